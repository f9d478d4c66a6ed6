//! A stretch of the data, copied so that each variable's values are adjacent and near zero.
//!
//! In that layout a lag is an offset, so every column is a plain slice.

use core::ops::Range;

use super::Data;
use crate::data::{Arena, Shape};
use crate::kernels::Rows;
use crate::linalg::Real;
use crate::slices::Slice;

/// How much of the series a panel holds.
#[derive(Clone, Copy)]
pub(crate) struct Blocking {
    /// Targets in one block, a multiple of eight. Sums are formed block by block, which also
    /// limits their rounding.
    pub(crate) block: usize,
    /// Targets in the panel: `block`, or all of them so that the copy is made only once.
    pub(crate) held: usize,
}

impl Blocking {
    /// The length of a row. An odd multiple of eight keeps rows aligned and spreads them over the
    /// sets of a cache.
    pub(crate) const fn stride(&self, lags: usize) -> usize {
        ((self.held + lags).div_ceil(8) | 1) * 8
    }
}

pub(super) struct Panel<'w, T> {
    pub(super) data: Data<'w, T>,
    pub(super) shape: Shape,
    pub(super) blocking: Blocking,
    /// What is subtracted from each variable and covariate.
    shifts: &'w mut [T],
    values: &'w mut [T],
    /// The target times that `values` serves.
    loaded: Range<usize>,
}

/// The targets at a run of consecutive times, with their inputs.
#[derive(Clone, Copy)]
pub(super) struct Block<'p, T> {
    pub(super) len: usize,
    pub(super) shifts: &'p [T],
    shape: Shape,
    stride: usize,
    /// Starts at the first variable's oldest lag.
    values: &'p [T],
}

/// Rows sampled for a shift. It need only be within a few standard deviations of the mean.
const SHIFT_SAMPLES: usize = 16;
/// Times copied for one variable before the next, so that both layouts stay in cache.
const COPY_RUN: usize = 64;

impl<'w, T: Real> Panel<'w, T> {
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        blocking: Blocking,
        data: Data<'w, T>,
    ) -> Self {
        let rows = shape.n_vars + shape.n_covariates;
        // The targets come after the lags. Skipping to a multiple of eight aligns them for SIMD.
        let values = arena.take(rows.saturating_mul(blocking.stride(shape.lags)).saturating_add(8));
        let values = values.get_mut(shape.lags.wrapping_neg() % 8..).unwrap_or_default();
        Self { data, shape, blocking, values, shifts: arena.take(rows), loaded: 0..0 }
    }

    /// Must come before any block is loaded.
    pub(super) fn choose_shifts(&mut self) {
        let data = &self.data;
        let n_targets = data.n_targets();
        let samples = SHIFT_SAMPLES.min(n_targets);
        let spacing = n_targets.checked_div(samples).unwrap_or(0);
        for (row, shift) in self.shifts.iter_mut().enumerate() {
            let (series, var, scale) = data.source(row);
            let value = |sample: usize| series.at(data.target_time(sample * spacing), var) * scale;
            // Averaging about one of the values gives a constant variable an exact shift.
            let first = value(0);
            let excess = (1..samples).fold(T::ZERO, |sum, sample| sum + (value(sample) - first));
            *shift = first + excess / T::count(samples);
        }
        self.loaded = 0..0;
    }

    /// The shift of each column in turn.
    pub(super) fn column_shifts(&self) -> impl Iterator<Item = T> {
        let (variables, covariates) =
            self.shifts.split_at_checked(self.shape.n_vars).unwrap_or_default();
        (0..self.shape.lags + 1).flat_map(move |_| variables).chain(covariates).copied()
    }

    /// Writes the shifted lags of the target at `time`, which may be one past the last.
    pub(super) fn inputs_at(&self, time: usize, out: &mut [T]) {
        let (series, _, scale) = self.data.source(0);
        for lag in 0..self.shape.lags {
            let values = series.observation(time - 1 - lag).zip(&*self.shifts);
            let out = out.row_mut(lag, self.shape.n_vars);
            out.iter_mut().zip(values).for_each(|(out, (y, &shift))| *out = y * scale - shift);
        }
    }

    /// Cuts the next block off the front of `times`, loading it if need be.
    pub(super) fn next_block(&mut self, times: &mut [Range<usize>]) -> Option<Block<'_, T>> {
        let times = times.iter_mut().find(|times| times.start < times.end)?;
        // Equal blocks, rather than full ones and a sliver.
        let blocks = times.len().div_ceil(self.blocking.block.max(1));
        let len = times.len().div_ceil(blocks.max(1)).next_multiple_of(8).min(times.len());
        let start = times.start;
        times.start += len;
        if start < self.loaded.start || start + len > self.loaded.end {
            let whole = self.shape.lags..self.data.series.n_times();
            self.load(if whole.len() <= self.blocking.held { whole } else { start..start + len });
        }
        let values = self.values.get(start - self.loaded.start..).unwrap_or_default();
        let stride = self.blocking.stride(self.shape.lags);
        Some(Block { len, shifts: self.shifts, shape: self.shape, stride, values })
    }

    fn load(&mut self, targets: Range<usize>) {
        let stride = self.blocking.stride(self.shape.lags);
        let first = targets.start - self.shape.lags;
        let by_columns = self.data.series.variable_slice(0).is_some();
        let run = if by_columns { stride } else { COPY_RUN };
        let mut from = first;
        while from < targets.end {
            let to = targets.end.min(from + run);
            for (row, &shift) in self.shifts.iter().enumerate() {
                let (series, var, scale) = self.data.source(row);
                let out = self.values.part_mut(row * stride + from - first, to - from);
                series.times(from..to).copy_variable(var, out, |value| value * scale - shift);
            }
            from = to;
        }
        self.loaded = targets;
    }
}

/// Where a column starts, counted from the start of a block's values.
pub(super) fn column_offset(shape: Shape, stride: usize, column: usize) -> usize {
    let lag = column.checked_div(shape.n_vars).unwrap_or(0);
    match column.checked_sub(shape.n_vars * (shape.lags + 1)) {
        None => (column - lag * shape.n_vars) * stride + shape.lags - lag,
        Some(covariate) => (shape.n_vars + covariate) * stride + shape.lags,
    }
}

impl<'p, T: Real> Block<'p, T> {
    /// The same targets with only their first `lags` lags.
    pub(super) fn with_lags(self, lags: usize) -> Self {
        let values = self.values.get(self.shape.lags - lags..).unwrap_or_default();
        Self { shape: Shape { lags, ..self.shape }, values, ..self }
    }

    /// The P variables at one lag; lag 0 gives the targets.
    pub(super) fn lagged(&self, lag: usize) -> Rows<'p, T> {
        Rows::new(self.values, self.shape.lags - lag, self.stride, self.shape.n_vars)
    }

    /// The targets of the variables from number `first` on.
    pub(super) fn targets_from(&self, first: usize) -> Rows<'p, T> {
        let start = first * self.stride + self.shape.lags;
        Rows::new(self.values, start, self.stride, self.shape.n_vars - first)
    }

    fn covariates(&self) -> Rows<'p, T> {
        let start = self.shape.n_vars * self.stride + self.shape.lags;
        Rows::new(self.values, start, self.stride, self.shape.n_covariates)
    }

    /// The columns at these offsets.
    pub(super) fn picked(&self, offsets: &'p [u32]) -> Rows<'p, T> {
        Rows::picked(self.values, 0, 1, offsets)
    }

    /// The columns from lag `from` on, as runs of evenly spaced rows, each with the number of its
    /// first column.
    pub(super) fn runs(&self, from: usize) -> impl Iterator<Item = (usize, Rows<'p, T>)> {
        let Shape { n_vars, lags, n_covariates, .. } = self.shape;
        (from..lags + 1 + n_covariates.min(1)).map(move |lag| {
            (lag * n_vars, if lag <= lags { self.lagged(lag) } else { self.covariates() })
        })
    }

    /// One variable from its oldest lag to its last target.
    pub(super) fn history(&self, var: usize) -> &'p [T] {
        self.values.part(var * self.stride, self.shape.lags + self.len)
    }
}

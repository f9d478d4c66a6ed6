//! A stretch of the data, copied so that each variable's values are adjacent and near zero.
//!
//! In that layout a lag is an offset, so every column is a plain slice. Between two lags that are
//! further apart than the panel has targets, the values that no column needs are left out.

use core::ops::Range;

use super::data::Data;
use crate::data::{Arena, Shape};
use crate::linalg::{Checked, MatrixMut, OrFault, Real, Rows, Vector, zip3};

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
    /// One block at a time.
    pub(crate) const fn of(block: usize) -> Self {
        Self { block, held: block }
    }

    /// The length of a row that has `span` values before its targets. An odd multiple of eight keeps
    /// rows aligned and spreads them over the sets of a cache.
    pub(crate) const fn stride(&self, span: usize) -> usize {
        ((self.held + span).div_ceil(8) | 1) * 8
    }
}

pub(super) struct Panel<'w, T> {
    pub(super) data: Data<'w, T>,
    n_covariates: usize,
    /// How many lags there are, and how many values of a row come before its targets.
    lags: usize,
    span: usize,
    stride: usize,
    blocking: Blocking,
    /// What is subtracted from each variable and covariate.
    shifts: &'w mut [T],
    /// After [`Self::padding`], a row for each variable and covariate.
    values: &'w mut [T],
    /// The target times that `values` serves.
    loaded: Range<usize>,
}

/// The targets at a run of consecutive times, with their inputs.
///
/// Its columns come in *groups*: the targets, each lag in turn, and any covariates.
#[derive(Clone, Copy)]
pub(super) struct Block<'p, T> {
    pub(super) len: usize,
    panel: &'p Panel<'p, T>,
    lags: usize,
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
        data: &Data<'w, T>,
    ) -> Self {
        let rows = shape.n_vars + shape.n_covariates;
        let span = data.lags.narrowed(shape.lags, blocking.held);
        let stride = blocking.stride(span);
        let values = arena.take(rows.saturating_mul(stride).saturating_add(8));
        let (shifts, data) = (arena.take(rows), Data { targets: data.stretches(), ..*data });
        let Shape { n_covariates, lags, .. } = shape;
        Self { data, n_covariates, lags, span, stride, blocking, values, shifts, loaded: 0..0 }
    }

    /// The targets come after the lags. Skipping to a multiple of eight aligns them for SIMD.
    fn padding(&self) -> usize {
        self.span.wrapping_neg() % 8
    }

    fn n_vars(&self) -> usize {
        self.data.series.n_vars()
    }

    /// Where lag number `k` starts in a row.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn start_of(&self, k: usize) -> usize {
        self.span - self.data.lags.narrowed(k, self.blocking.held)
    }

    /// Must come before any block is loaded.
    pub(super) fn choose_shifts(&mut self) -> Checked {
        let data = &self.data;
        let samples = SHIFT_SAMPLES.min(data.n_targets());
        let spacing = data.n_targets().checked_div(samples).or_fault()?;
        for (row, shift) in self.shifts.iter_mut().enumerate() {
            let (series, var, scale) = data.source(row);
            // Averaging about one of the values gives a constant variable an exact shift.
            let (mut first, mut excess) = (T::ZERO, T::ZERO);
            for sample in 0..samples {
                let value = series.at(data.target_time(sample * spacing), var)? * scale;
                first = if sample == 0 { value } else { first };
                excess += value - first;
            }
            *shift = first + excess / T::count(samples);
        }
        self.loaded = 0..0;
        Ok(())
    }

    /// What is subtracted from a column.
    pub(super) fn shift(&self, column: usize) -> Checked<T> {
        let (n_vars, lags) = (self.n_vars(), self.lags);
        self.shifts.at(column - column.checked_div(n_vars).or_fault()?.min(lags) * n_vars)
    }

    /// Where an input starts, counted from the start of a block's values.
    pub(super) fn locate(&self, input: usize) -> Checked<u32> {
        let (n_vars, lags) = (self.n_vars(), self.lags);
        let earlier = input.checked_div(n_vars).or_fault()?;
        let (row, k) = match input.checked_sub(n_vars * lags) {
            None => (input - earlier * n_vars, earlier + 1),
            Some(covariate) => (n_vars + covariate, 0),
        };
        (row * self.stride + self.start_of(k)).try_into().ok().or_fault()
    }

    /// Writes the shifted, consecutive lags of the target at `time`, which may be one past the last.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn inputs_at(&self, time: usize, out: &mut [T]) -> Checked {
        let (series, scale) = (&self.data.series, self.data.scale());
        let (n_vars, lags) = (self.n_vars(), self.lags);
        let mut out = MatrixMut::new(out, lags, n_vars)?;
        for lag in 0..lags {
            let values = series.observation(time - 1 - lag)?;
            for (out, y, &shift) in zip3(out.row_mut(lag)?, values, self.shifts.head(n_vars)?)? {
                *out = y * scale - shift;
            }
        }
        Ok(())
    }

    /// Cuts the next block off the front of `times`, loading it if need be.
    pub(super) fn next_block(
        &mut self,
        times: &mut [Range<usize>],
    ) -> Checked<Option<Block<'_, T>>> {
        let Some(times) = times.iter_mut().find(|times| times.start < times.end) else {
            return Ok(None);
        };
        // Equal blocks, rather than full ones and a sliver.
        let blocks = times.len().div_ceil(self.blocking.block.max(1));
        let len = times.len().div_ceil(blocks.max(1)).next_multiple_of(8).min(times.len());
        let start = times.start;
        times.start += len;
        if start < self.loaded.start || start + len > self.loaded.end {
            let whole = self.data.lags.lag(self.lags)..self.data.series.n_times();
            self.load(if whole.len() <= self.blocking.held { whole } else { start..start + len })?;
        }
        let values = self.values.tail(self.padding() + start - self.loaded.start)?;
        Ok(Some(Block { len, panel: self, lags: self.lags, values }))
    }

    /// Copies one window of the series for each run of lags whose values overlap.
    fn load(&mut self, targets: Range<usize>) -> Checked {
        let (set, mut end) = (self.data.lags, targets.end);
        for k in 0..self.lags + 1 {
            if k == self.lags || set.gap(k + 1) > self.blocking.held {
                self.copy(targets.start - set.lag(k)..end, self.start_of(k))?;
                end = targets.end.wrapping_sub(set.lag(k + 1));
            }
        }
        self.loaded = targets;
        Ok(())
    }

    /// Copies some `times` of every variable and covariate to its row, from `place` on.
    fn copy(&mut self, times: Range<usize>, place: usize) -> Checked {
        let values = self.values.tail_mut(self.padding())?;
        let mut values = MatrixMut::within(values, self.shifts.len(), self.stride)?;
        let by_columns = self.data.series.variable_slice(0).is_some();
        let run = if by_columns { self.stride } else { COPY_RUN };
        let mut from = times.start;
        while from < times.end {
            let to = times.end.min(from + run);
            for (row, &shift) in self.shifts.iter().enumerate() {
                let (series, var, scale) = self.data.source(row);
                let out = values.row_mut(row)?.part_mut(place + from - times.start, to - from)?;
                series.window(from..to)?.copy_variable(var, out, |y| y * scale - shift)?;
            }
            from = to;
        }
        Ok(())
    }
}

impl<'p, T: Real> Block<'p, T> {
    /// The same targets with only their first `lags` lags.
    pub(super) fn with_lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// What is subtracted from each variable and covariate.
    pub(super) fn shifts(&self) -> &'p [T] {
        self.panel.shifts
    }

    fn n_covariates(&self) -> usize {
        self.panel.n_covariates
    }

    pub(super) fn n_groups(&self) -> usize {
        self.lags + 1 + self.n_covariates().min(1)
    }

    /// The numbers of a group's columns.
    pub(super) fn columns(&self, group: usize) -> Range<usize> {
        let n_vars = self.panel.n_vars();
        let count = if group <= self.lags { n_vars } else { self.n_covariates() };
        group * n_vars..group * n_vars + count
    }

    /// A group's values, with a row for each of its columns.
    #[inline(always)]
    pub(super) fn group(&self, group: usize) -> Checked<Rows<'p, T>> {
        let n_vars = self.panel.n_vars();
        let (first, count, k) =
            if group <= self.lags { (0, n_vars, group) } else { (n_vars, self.n_covariates(), 0) };
        self.rows(first, count, k)
    }

    /// `count` variables from number `first` on, at lag number `k`. The covariates follow the
    /// variables.
    #[inline(always)]
    pub(super) fn rows(&self, first: usize, count: usize, k: usize) -> Checked<Rows<'p, T>> {
        let stride = self.panel.stride;
        let values = self.values.tail(first * stride + self.panel.start_of(k))?;
        Ok(Rows::strided(values, stride, count, self.len))
    }

    /// The inputs at these [places](Panel::locate).
    pub(super) fn picked(&self, places: &'p [u32]) -> Rows<'p, T> {
        Rows::strided(self.values, 1, 0, self.len).picked(places)
    }

    /// One variable from its oldest lag to its last target, if the lags are consecutive.
    pub(super) fn history(&self, var: usize) -> Checked<&'p [T]> {
        self.values.part(var * self.panel.stride, self.panel.span + self.len)
    }
}

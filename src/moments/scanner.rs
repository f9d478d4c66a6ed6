//! Passes over the series, for whatever is not in a table of moments.

use core::ops::Range;

use super::panel::{Block, Blocking, Panel, column_offset};
use super::{Data, Moments, Signals};
use crate::data::{Arena, Shape};
use crate::kernels::{self, Rows, Sums};
use crate::linalg::{Real, Total};
use crate::slices::{Slice, split};

pub(crate) struct Scanner<'w, T> {
    pub(super) panel: Panel<'w, T>,
    /// Each column's mean less its shift, which the mean alone would round away.
    pub(super) offsets: &'w mut [T],
    /// Two vectors of Q, and two blocks of Q signals.
    signals: &'w mut [T],
}

/// Adds each row of Θ, applied to the block's inputs, to a row of `out`.
fn add_coefficients<T: Real>(block: &Block<'_, T>, shape: Shape, theta: &[T], out: &mut [T]) {
    for q in 0..shape.rank {
        let weights = theta.row(q, shape.inputs() + 1);
        for (first, rows) in block.runs(1) {
            let weights = weights.part(first - shape.n_vars, rows.count());
            kernels::combine(out.row_mut(q, block.len), weights, rows);
        }
    }
}

/// Adds each factor's loadings, applied to the block's targets, to a row of `out`.
fn add_projections<T: Real>(block: &Block<'_, T>, shape: &Shape, basis: &[T], out: &mut [T]) {
    /// Variables that every factor reads in turn, while they are in the second-level cache.
    const GROUP: usize = 32;
    for first in (0..shape.n_vars.div_ceil(GROUP)).map(|group| group * GROUP) {
        for q in 0..shape.rank {
            let loadings = basis.part(q * shape.n_vars + first, GROUP.min(shape.n_vars - first));
            kernels::combine(out.row_mut(q, block.len), loadings, block.targets_from(first));
        }
    }
}

/// The Q signals over one block, which are also added to `totals`. `buffers` holds 2·Q blocks.
#[inline(never)]
fn evaluate<'b, T: Real>(
    block: &Block<'_, T>,
    shape: &Shape,
    signals: &Signals<'_, T>,
    totals: &mut [T],
    buffers: &'b mut [T],
) -> &'b [T] {
    let rank = shape.rank;
    let buffers = buffers.part_mut(0, 2 * rank * block.len);
    buffers.fill(T::ZERO);
    let (values, coefficients) = split(buffers, rank * block.len);
    match signals {
        Signals::Projections { .. } => {}
        Signals::Residuals { theta, .. } => add_coefficients(block, *shape, theta, coefficients),
        Signals::Coefficients { theta } => add_coefficients(block, *shape, theta, values),
    }
    if let Signals::Projections { basis } | Signals::Residuals { basis, .. } = signals {
        add_projections(block, shape, basis, values);
    }
    for (q, total) in totals.iter_mut().enumerate() {
        let signal = values.row_mut(q, block.len);
        if let Signals::Residuals { overlap, .. } = signals {
            let rows = Rows::new(coefficients, 0, block.len, rank);
            kernels::combine_scaled(signal, -T::ONE, overlap.row(q, rank), rows);
        }
        *total += kernels::sum(signal);
    }
    values
}

/// Adds the products of Q signals with the block's columns, from lag `from` on, to the rows of `out`.
#[inline(never)]
fn add_products<T: Real>(
    block: &Block<'_, T>,
    shape: &Shape,
    signals: &[T],
    from: usize,
    out: &mut [T],
) {
    for (first, rows) in block.runs(from) {
        let signals = Rows::new(signals, 0, block.len, shape.rank);
        kernels::dots(Sums::new(out, first, shape.columns()), signals, rows, block.len);
    }
}

impl<'w, T: Real> Scanner<'w, T> {
    /// Reads no data yet.
    #[inline(never)]
    pub(crate) fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        blocking: Blocking,
        data: Data<'w, T>,
    ) -> Self {
        Self {
            panel: Panel::carve(arena, shape, blocking, data),
            signals: arena.flat(2 * shape.rank, blocking.block + 1),
            offsets: arena.take(shape.columns()),
        }
    }

    pub(crate) fn data(&self) -> &Data<'w, T> {
        &self.panel.data
    }

    /// Chooses other targets in the same data.
    pub(crate) fn retarget(&mut self, targets: [Range<usize>; 2]) {
        self.panel.data.targets = targets;
    }

    /// Where the panel keeps an input, for [`Self::fill`].
    pub(crate) fn locate(&self, input: usize) -> u32 {
        let shape = self.panel.shape;
        column_offset(shape, self.panel.blocking.stride(shape.lags), shape.n_vars + input) as u32
    }

    /// See [`Moments::correlate`].
    #[inline(never)]
    pub(super) fn correlate(
        &mut self,
        signals: &Signals<'_, T>,
        moments: &Moments<'_, T>,
        out: &mut [T],
    ) {
        let shape = self.panel.shape;
        let first_lag = usize::from(!matches!(signals, Signals::Coefficients { .. }));
        let (totals, buffers) = split(self.signals, shape.rank);
        totals.fill(T::ZERO);
        out.part_mut(0, shape.rank * shape.columns()).fill(T::ZERO);
        let mut times = self.panel.data.targets.clone();
        while let Some(block) = self.panel.next_block(&mut times) {
            let values = evaluate(&block, &shape, signals, totals, buffers);
            add_products(&block, &shape, values, first_lag, out);
        }
        for (q, &total) in totals.iter().enumerate() {
            center(out.row_mut(q, shape.columns()), total, self.offsets, moments.scatters);
        }
    }

    /// Computes the table's rows for the slots from `first + known` on, and their mirror images.
    /// Slot `first + i` holds `inputs[i]`, which the panel keeps at `places[i]`.
    #[inline(never)]
    pub(crate) fn fill(
        &mut self,
        moments: &mut Moments<'_, T>,
        first: usize,
        inputs: &[u32],
        places: &[u32],
        known: usize,
    ) {
        let (n_vars, stride) = (moments.shape.n_vars, moments.stride);
        let Some((old, new @ [_, ..])) = places.split_at_checked(known) else { return };
        let (top, left) = ((first + known) * stride, n_vars + first);
        for row in 0..new.len() {
            moments.table.part_mut(top + row * stride, left + places.len()).fill(T::ZERO);
        }
        let mut times = self.panel.data.targets.clone();
        while let Some(block) = self.panel.next_block(&mut times) {
            let (table, new) = (&mut *moments.table, block.picked(new));
            kernels::dots(Sums::new(table, top, stride), new, block.lagged(0), block.len);
            kernels::dots(Sums::new(table, top + left, stride), new, block.picked(old), block.len);
            kernels::dots(
                Sums::new(table, top + left + known, stride).lower(),
                new,
                new,
                block.len,
            );
        }
        for (i, &input) in inputs.iter().enumerate().skip(known) {
            let column = n_vars + input as usize;
            let total = moments.weight * self.offsets.at(column);
            let varies = moments.scatters.at(column) > T::ZERO;
            let targets = moments.table.part_mut((first + i) * stride, n_vars);
            center(targets, total, self.offsets, moments.scatters);
            if !varies {
                targets.fill(T::ZERO);
            }
            for (j, &other) in inputs.iter().enumerate().take(i + 1) {
                let (other, here) = (n_vars + other as usize, (first + i) * stride + left + j);
                let scatter = match varies && moments.scatters.at(other) > T::ZERO {
                    true => moments.table.at(here) - total * self.offsets.at(other),
                    false => T::ZERO,
                };
                moments.table.put(here, scatter);
                moments.table.put((first + j) * stride + left + i, scatter);
            }
        }
    }

    /// The SSE of a model of this `shape` on the targets at `times`, from its residuals. The model
    /// may have a lower rank than the scanner and, without covariates, fewer lags.
    pub(crate) fn sse(&mut self, shape: Shape, params: &[T], times: &mut [Range<usize>]) -> T {
        let Shape { n_vars, rank, .. } = shape;
        let (basis, theta) = params.split_at_checked(shape.basis_len()).unwrap_or_default();
        let (levels, rest) = split(self.signals, rank);
        let (loadings, buffers) = split(rest, rank);
        for (q, level) in levels.iter_mut().enumerate() {
            let weights = theta.row(q, shape.inputs() + 1);
            let shifts = self.panel.column_shifts().skip(n_vars).take(shape.inputs());
            *level =
                shifts.zip(weights).fold(weights.at(shape.inputs()), |sum, (s, &w)| sum + s * w);
        }
        let mut sse = Total::default();
        while let Some(block) = self.panel.next_block(times) {
            let (coefficients, residuals) = split(buffers, rank * block.len);
            let residuals = residuals.part_mut(0, block.len);
            coefficients.fill(T::ZERO);
            add_coefficients(&block.with_lags(shape.lags), shape, theta, coefficients);
            for (p, &shift) in block.shifts.iter().enumerate().take(n_vars) {
                loadings.iter_mut().enumerate().for_each(|(q, x)| *x = basis.at(q * n_vars + p));
                let gap = shift - kernels::dot(loadings, levels);
                let targets = block.lagged(0).get(p, 0, block.len);
                residuals.iter_mut().zip(targets).for_each(|(residual, &y)| *residual = y + gap);
                let rows = Rows::new(coefficients, 0, block.len, rank);
                kernels::combine_scaled(residuals, -T::ONE, loadings, rows);
                sse.add(kernels::dot(residuals, residuals));
            }
        }
        sse.value()
    }
}

/// Turns one signal's products with the shifted columns into scatters, given the signal's `total`.
/// A column that does not vary gets an exact zero.
pub(super) fn center<T: Real>(products: &mut [T], total: T, offsets: &[T], scatters: &[T]) {
    for ((product, &offset), &scatter) in products.iter_mut().zip(offsets).zip(scatters) {
        *product = if scatter > T::ZERO { *product - total * offset } else { T::ZERO };
    }
}

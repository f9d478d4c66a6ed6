//! Passes over the series, for whatever is not in a table of moments.

use core::ops::Range;

use super::data::Data;
use super::panel::{Block, Blocking, Panel};
use super::table::{Moments, Signals};
use crate::data::{Arena, Shape};
use crate::linalg::{self, Checked, Matrix, MatrixMut, OrFault, Real, Total, Vector, zip, zip3};

pub(crate) struct Scanner<'w, T> {
    pub(super) panel: Panel<'w, T>,
    /// Each column's mean less its shift, which the mean alone would round away.
    pub(super) offsets: &'w mut [T],
    /// Two vectors of Q, and two blocks of Q signals.
    pub(super) scratch: &'w mut [T],
}

/// Adds each row of Θ, applied to the block's inputs, to a row of `out`.
fn add_coefficients<T: Real>(
    block: &Block<'_, T>,
    theta: &Matrix<'_, T>,
    out: &mut MatrixMut<'_, T>,
) -> Checked {
    for q in 0..theta.n_rows() {
        let (mut weights, out) = (theta.row(q)?, out.row_mut(q)?);
        for group in 1..block.n_groups() {
            let inputs = block.group(group)?;
            let own;
            (own, weights) = weights.cut(inputs.n_rows())?;
            linalg::combine(out, own, inputs)?;
        }
    }
    Ok(())
}

/// Adds each factor's loadings, applied to the block's targets, to a row of `out`.
fn add_projections<T: Real>(
    block: &Block<'_, T>,
    basis: &Matrix<'_, T>,
    out: &mut MatrixMut<'_, T>,
) -> Checked {
    /// Variables that every factor reads in turn, while they are in the second-level cache.
    const BAND: usize = 32;
    for first in (0..basis.n_cols().div_ceil(BAND)).map(|band| band * BAND) {
        let count = BAND.min(basis.n_cols() - first);
        for q in 0..basis.n_rows() {
            linalg::combine(
                out.row_mut(q)?,
                basis.row(q)?.part(first, count)?,
                block.rows(first, count, 0)?,
            )?;
        }
    }
    Ok(())
}

/// The Q signals over one block, which are also added to `totals`. `scratch` holds 2·Q blocks.
#[inline(never)]
pub(super) fn evaluate<'s, T: Real>(
    block: &Block<'_, T>,
    signals: &Signals<'_, T>,
    totals: &mut [T],
    scratch: &'s mut [T],
) -> Checked<MatrixMut<'s, T>> {
    let mut both = MatrixMut::within(scratch, 2 * totals.len(), block.len)?;
    both.fill(T::ZERO);
    let (mut values, mut coefficients) = both.cut(totals.len())?;
    match signals {
        Signals::Projections { .. } => {}
        Signals::Residuals { theta, .. } => add_coefficients(block, theta, &mut coefficients)?,
        Signals::Coefficients { theta } => add_coefficients(block, theta, &mut values)?,
    }
    if let Signals::Projections { basis } | Signals::Residuals { basis, .. } = signals {
        add_projections(block, basis, &mut values)?;
    }
    for (q, total) in totals.iter_mut().enumerate() {
        let signal = values.row_mut(q)?;
        if let Signals::Residuals { overlap, .. } = signals {
            linalg::combine_scaled(signal, -T::ONE, overlap.row(q)?, &coefficients)?;
        }
        *total += linalg::sum(signal);
    }
    Ok(values)
}

/// Adds the products of Q signals with the block's columns, from group `first` on, to `out`.
#[inline(never)]
fn add_products<T: Real>(
    block: &Block<'_, T>,
    signals: &MatrixMut<'_, T>,
    first: usize,
    out: &mut MatrixMut<'_, T>,
) -> Checked {
    /// Variables whose lags are read in turn, while they are in the second-level cache. A small chip has
    /// none.
    const BAND: usize = 96;
    if cfg!(target_os = "none") {
        return (first..block.n_groups()).try_for_each(|group| {
            linalg::dots(
                out.block_mut(0..out.n_rows(), block.columns(group))?,
                signals,
                block.group(group)?,
            )
        });
    }
    for from in (0..block.shifts().len().div_ceil(BAND)).map(|band| band * BAND) {
        for group in first..block.n_groups() {
            let columns = block.columns(group);
            let count = BAND.min(columns.len().saturating_sub(from));
            if count > 0 {
                let sums = out.block_mut(
                    0..out.n_rows(),
                    columns.start + from..columns.start + from + count,
                )?;
                linalg::dots(sums, signals, block.group(group)?.part(from, count)?)?;
            }
        }
    }
    Ok(())
}

impl<'w, T: Real> Scanner<'w, T> {
    /// Reads no data yet.
    #[inline(never)]
    pub(crate) fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        blocking: Blocking,
        data: &Data<'w, T>,
    ) -> Self {
        Self {
            panel: Panel::carve(arena, shape, blocking, data),
            scratch: arena.take((2 * shape.rank).saturating_mul(blocking.block + 1)),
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

    /// Where the panel keeps an input, for [`Slots`](super::Slots).
    pub(crate) fn locate(&self, input: usize) -> Checked<u32> {
        self.panel.locate(input)
    }

    /// [`Moments::correlate`] by a pass over the series.
    #[inline(never)]
    pub(crate) fn correlate(
        &mut self,
        signals: &Signals<'_, T>,
        moments: &Moments<'_, T>,
        out: &mut MatrixMut<'_, T>,
    ) -> Checked {
        let first = usize::from(!matches!(signals, Signals::Coefficients { .. }));
        let (totals, scratch) = self.scratch.cut_mut(out.n_rows())?;
        totals.fill(T::ZERO);
        out.fill(T::ZERO);
        let mut times = self.panel.data.stretches();
        while let Some(block) = self.panel.next_block(&mut times)? {
            add_products(&block, &evaluate(&block, signals, totals, scratch)?, first, out)?;
        }
        (totals.iter().enumerate()).try_for_each(|(q, &total)| {
            center(out.row_mut(q)?, total, self.offsets, moments.scatters)
        })
    }

    /// The SSE of a model of this `shape` on the targets at `times`, from its residuals. The model
    /// may have a lower rank than the scanner and, without covariates, fewer lags. On rows that it was
    /// not fitted to, the SSE may be infinite.
    pub(crate) fn sse(
        &mut self,
        shape: &Shape,
        params: &[T],
        times: &mut [Range<usize>],
    ) -> Checked<T> {
        let (basis, theta) = shape.split(params)?;
        let (levels, rest) = self.scratch.cut_mut(shape.rank)?;
        let (loadings, rest) = rest.cut_mut(shape.rank)?;
        for (q, level) in levels.iter_mut().enumerate() {
            let (&intercept, weights) = theta.row(q)?.split_last().or_fault()?;
            *level = intercept;
            // Most weights are zero.
            for (input, &weight) in weights.iter().enumerate().filter(|&(_, &w)| w != T::ZERO) {
                *level += self.panel.shift(shape.n_vars + input)? * weight;
            }
        }
        let mut sse = Total::default();
        while let Some(block) = self.panel.next_block(times)? {
            let (coefficients, residuals) = rest.cut_mut(shape.rank * block.len)?;
            let mut coefficients = MatrixMut::new(coefficients, shape.rank, block.len)?;
            let residuals = residuals.head_mut(block.len)?;
            coefficients.fill(T::ZERO);
            add_coefficients(&block.with_lags(shape.lags), &theta, &mut coefficients)?;
            for (p, &shift) in block.shifts().head(shape.n_vars)?.iter().enumerate() {
                zip(&mut *loadings, basis.column(p)?)?.for_each(|(to, from)| *to = from);
                let gap = shift - linalg::dot(loadings, levels)?;
                let targets = block.group(0)?.row(p)?;
                zip(&mut *residuals, targets)?.for_each(|(residual, &y)| *residual = y + gap);
                linalg::combine_scaled(residuals, -T::ONE, loadings, &coefficients)?;
                sse.add(linalg::dot(residuals, residuals)?);
                if sse.value() > T::MAX {
                    return Ok(T::infinity());
                }
            }
        }
        sse.value().finite()
    }
}

/// Turns one signal's products with the shifted columns into scatters, given the signal's `total`.
/// A column that does not vary gets an exact zero.
#[cfg_attr(target_os = "none", inline(never))]
pub(super) fn center<T: Real>(
    products: &mut [T],
    total: T,
    offsets: &[T],
    scatters: &[T],
) -> Checked {
    for (product, &offset, &scatter) in zip3(products, offsets, scatters)? {
        *product = if scatter > T::ZERO { *product - total * offset } else { T::ZERO };
    }
    Ok(())
}

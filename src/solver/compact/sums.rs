//! Weighted sums of rows, in one copy each. The general kernels would take a kilobyte more.

use crate::linalg::{self, Checked, MatrixMut, Real, check};

/// Adds `weight · row` to `out`. Most weights are zero, and cost nothing.
#[inline(never)]
pub(super) fn add_scaled<T: Real>(out: &mut [T], weight: T, row: &[T]) -> Checked {
    if weight == T::ZERO { Ok(()) } else { linalg::add_scaled(out, weight, row) }
}

/// Adds `factor` · Σ weight·row to `out`.
#[inline(never)]
pub(super) fn add_rows<T: Real>(
    out: &mut [T],
    factor: T,
    weights: &[T],
    rows: &MatrixMut<'_, T>,
) -> Checked {
    check(weights.len() == rows.n_rows())?;
    weights
        .iter()
        .enumerate()
        .try_for_each(|(i, &weight)| add_scaled(out, factor * weight, rows.row(i)?))
}

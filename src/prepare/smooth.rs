//! The centred moving average.

use super::steps::check_finite;
use crate::data::{ErrorKind, Result, Series, ensure, output_matrix};
use crate::linalg::{Checked, Real, Total, check};

/// Writes the centred moving average over `window` rows. With h = ⌊window / 2⌋ it has T − 2h rows,
/// and row t of `series` becomes `out[(t − h) * P + p]`.
///
/// An even window spans one more row and gives half weight to its two ends, which keeps it centred.
/// The average looks ahead, so it suits describing a series more than forecasting it.
///
/// # Errors
///
/// `InvalidWindow` if the window is zero or leaves no row, `OutputTooShort`, and [a bad
/// value](super).
pub fn moving_average<T: Real>(
    series: &Series<'_, T>,
    window: usize,
    allow_missing: bool,
    out: &mut [T],
) -> Result<()> {
    let (reach, n_vars) = (window / 2 * 2, series.n_vars());
    ensure(window > 0 && reach < series.n_times(), ErrorKind::InvalidWindow)?;
    let mut out = output_matrix(out, series.n_times() - reach, n_vars)?;
    check_finite(series, allow_missing)?;

    // Each window is summed afresh: a running sum would leave residue, even negative, after a
    // spike.
    let mean = |row: usize, var: usize, scale: T| -> Checked<T> {
        let mut total = Total::default();
        for (k, value) in series.window(row..row + reach + 1)?.variable(var)?.enumerate() {
            let halved = window == reach && (k == 0 || k == reach);
            total.add(value * if halved { scale * T::of(0.5) } else { scale });
        }
        Ok(total.value() / T::count(window) / scale)
    };
    for (row, out) in out.rows_mut().enumerate() {
        for (var, out) in out.iter_mut().enumerate() {
            *out = mean(row, var, T::ONE)?;
            if !out.is_finite() {
                // The sum may have overflowed, although a mean cannot. NaN passes through.
                *out = mean(row, var, T::power_of_two(-32))?.at_least(-T::MAX).at_most(T::MAX);
                check(allow_missing || !out.is_nan())?;
            }
        }
    }
    Ok(())
}

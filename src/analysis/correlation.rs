//! Lagged cross-correlations, as in the paper's section 4.3.

use crate::data::{ErrorKind, Result, Series, ensure, output_matrix};
use crate::linalg::{Checked, Real, Total, check, zip};
use crate::prepare::check_finite;

/// Correlates variable `reference` with every variable, shifted by −L to L rows, where L is
/// `max_lag`.
///
/// `out[(L + k) * P + p]` is Pearson's correlation of the reference at t with variable p at t + k,
/// over the times at which both exist, so a peak at k > 0 means that the reference leads. It is
/// zero where either is constant over those times. Values may be negative, so residuals serve as
/// well as observed or fitted values; with `allow_missing`, pairs that hold a NaN are left out.
///
/// # Errors
///
/// `InvalidOption` if `reference` is not a variable, `TooFewRows` unless T > L + 1, and
/// `OutputTooShort`. `InfiniteValue` or `NanValue`, with the value's position.
pub fn cross_correlations<T: Real>(
    series: &Series<'_, T>,
    reference: usize,
    max_lag: usize,
    allow_missing: bool,
    out: &mut [T],
) -> Result<()> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    ensure(reference < n_vars, ErrorKind::InvalidOption)?;
    ensure(max_lag < n_times.saturating_sub(1), ErrorKind::TooFewRows)?;
    let mut out = output_matrix(out, 2 * max_lag + 1, n_vars)?;
    check_finite(series, allow_missing)?;
    // One variable's values at `len` times from `start`, as a single row.
    let stretch = |var: usize, start: usize, len: usize| {
        series.window(start..start + len)?.transposed().window(var..var + 1)
    };
    for (row, out) in out.rows_mut().enumerate() {
        let len = n_times - row.abs_diff(max_lag);
        let fixed = stretch(reference, max_lag.saturating_sub(row), len)?;
        for (var, out) in out.iter_mut().enumerate() {
            *out = correlation(&fixed, &stretch(var, row.saturating_sub(max_lag), len)?)?;
        }
    }
    Ok(())
}

/// Visits the values of two series of one shape side by side, where neither is missing.
#[inline(always)]
fn each_pair<T: Real>([a, b]: [&Series<'_, T>; 2], mut visit: impl FnMut(T, T)) -> Checked {
    check(a.n_times() == b.n_times())?;
    for time in 0..a.n_times() {
        let pairs = zip(a.observation(time)?, b.observation(time)?)?;
        pairs.filter(|(a, b)| !a.is_nan() && !b.is_nan()).for_each(|(a, b)| visit(a, b));
    }
    Ok(())
}

/// Pearson's correlation of all values of `a` with those of `b`, in any units. It is zero if either
/// side is constant.
pub(crate) fn correlation<T: Real>(a: &Series<'_, T>, b: &Series<'_, T>) -> Checked<T> {
    let (mut largest_a, mut largest_b, mut count, mut first) = (T::ZERO, T::ZERO, 0, None);
    each_pair([a, b], |a, b| {
        (largest_a, largest_b) = (a.abs().at_least(largest_a), b.abs().at_least(largest_b));
        count += 1;
        first.get_or_insert((a, b));
    })?;
    let Some((first_a, first_b)) = first else { return Ok(T::ZERO) };
    // Scaling by a power of two is exact, and so is the shift of a constant to zero.
    let unit = |largest: T| T::power_of_two(-largest.exponent());
    let (unit_a, unit_b) = (unit(largest_a), unit(largest_b));
    let shift = |a: T, b: T| (a * unit_a - first_a * unit_a, b * unit_b - first_b * unit_b);

    let [mut sum_a, mut sum_b, mut aa, mut bb, mut ab] = [Total::default(); 5];
    each_pair([a, b], |a, b| {
        let (a, b) = shift(a, b);
        sum_a.add(a);
        sum_b.add(b);
    })?;
    let (mean_a, mean_b) = (sum_a.value() / T::count(count), sum_b.value() / T::count(count));
    each_pair([a, b], |a, b| {
        let (a, b) = shift(a, b);
        aa.add((a - mean_a).squared());
        bb.add((b - mean_b).squared());
        ab.add((a - mean_a) * (b - mean_b));
    })?;
    let spread = aa.value().sqrt() * bb.value().sqrt();
    ab.value().over(spread).at_least(-T::ONE).at_most(T::ONE).finite()
}

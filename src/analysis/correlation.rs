//! Lagged cross-correlations, as in the paper's section 4.3.

use crate::data::{ErrorKind, Result, Series, ensure, output};
use crate::linalg::{Real, Total};
use crate::prepare::check_finite;
use crate::slices::Slice;

/// Correlates variable `reference` with every variable, shifted by −L to L rows, where L is
/// `max_lag`.
///
/// `out[(L + k) * P + p]` is Pearson's correlation of the reference at t with variable p at t + k,
/// over the times at which both exist, so a peak at k > 0 means that the reference leads. It is
/// zero where either is constant over those times. Values may be negative, so residuals serve as
/// well as observed or fitted values; with `allow_missing`, pairs that hold a NaN are left out.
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
    let out = output(out, 2 * max_lag + 1, n_vars)?;
    check_finite(series, allow_missing)?;
    for row in 0..2 * max_lag + 1 {
        let fixed = series.times(max_lag.saturating_sub(row)..n_times);
        let shifted = series.times(row.saturating_sub(max_lag)..n_times);
        for (var, out) in out.row_mut(row, n_vars).iter_mut().enumerate() {
            *out = correlation(|| {
                let pairs = fixed.variable(reference).zip(shifted.variable(var));
                pairs.filter(|(a, b)| !a.is_nan() && !b.is_nan())
            });
        }
    }
    Ok(())
}

/// Pearson's correlation of finite pairs in any units, or zero if either side is constant.
pub(crate) fn correlation<T: Real, I: Iterator<Item = (T, T)>>(pairs: impl Fn() -> I) -> T {
    let (mut largest_a, mut largest_b, mut count) = (T::ZERO, T::ZERO, 0);
    for (a, b) in pairs() {
        (largest_a, largest_b) = (a.abs().at_least(largest_a), b.abs().at_least(largest_b));
        count += 1;
    }
    // Scaling by a power of two is exact, and so is the shift of a constant to zero.
    let unit = |largest: T| T::power_of_two(-largest.exponent());
    let (unit_a, unit_b) = (unit(largest_a), unit(largest_b));
    let (first_a, first_b) = pairs().next().unwrap_or_default();
    let shifted =
        || pairs().map(|(a, b)| (a * unit_a - first_a * unit_a, b * unit_b - first_b * unit_b));

    let [mut sum_a, mut sum_b, mut aa, mut bb, mut ab] = [Total::default(); 5];
    for (a, b) in shifted() {
        sum_a.add(a);
        sum_b.add(b);
    }
    let (mean_a, mean_b) =
        (sum_a.value().over(T::count(count)), sum_b.value().over(T::count(count)));
    for (a, b) in shifted().map(|(a, b)| (a - mean_a, b - mean_b)) {
        aa.add(a * a);
        bb.add(b * b);
        ab.add(a * b);
    }
    ab.value().over(aa.value().sqrt() * bb.value().sqrt()).at_least(-T::ONE).at_most(T::ONE)
}

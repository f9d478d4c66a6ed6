//! Sums over data that may have any units, and any length.

use crate::data::Series;
use crate::linalg::{Real, Total, larger};

/// Every value of a series, one observation after another.
pub(crate) fn values_of<T: Real>(series: Series<'_, T>) -> impl Iterator<Item = T> + Clone {
    (0..series.n_times()).flat_map(move |time| (0..).map_while(move |var| series.get(time, var)))
}

/// The power of two that brings the largest of `values` near one, so that squares stay in range.
/// NaN is passed over.
pub(crate) fn scale_of<T: Real>(values: impl Iterator<Item = T>) -> T {
    let largest = values.fold(T::ZERO, |largest, value| larger(value.abs(), largest));
    if largest > T::ZERO { T::power_of_two(-largest.exponent()) } else { T::ONE }
}

/// The count and the means of some rows of numbers. With no rows, the means are zero.
pub(crate) fn means<T: Real, const N: usize>(rows: impl Iterator<Item = [T; N]>) -> (T, [T; N]) {
    let (mut count, mut totals) = (0, [Total::default(); N]);
    for row in rows {
        count += 1;
        totals.iter_mut().zip(row).for_each(|(total, value)| total.add(value));
    }
    (T::count(count), totals.map(|total| total.value().over(T::count(count))))
}

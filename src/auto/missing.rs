//! Arithmetic that passes over NaN, which here stands for a missing value.

use crate::linalg::{Checked, Real, unless_nan, update};

/// `missing` if `value` is NaN, and otherwise `observed`.
#[inline(always)]
pub(super) fn if_missing<T: Real>(value: T, missing: T, observed: T) -> T {
    if value.is_nan() { missing } else { observed }
}

pub(super) fn has_gaps<T: Real>(values: &[T]) -> bool {
    values.iter().fold(false, |any, value| any | value.is_nan())
}

/// Adds one to each count whose value is not NaN.
#[inline(never)]
pub(super) fn tally<T: Real>(counts: &mut [T], values: &[T]) -> Checked {
    update(counts, [values], |count, [value]| count + unless_nan(value, T::ONE))
}

//! Any formula applied down the columns of a few rows, which the compiler vectorises.

use super::dispatch::{Kernel, dispatch};
use super::fault::{Checked, check};
use super::lanes::Lanes;
use super::real::Real;

/// Replaces each value of `out` by `formula` of it and of the values beside it in `rows`: one to
/// six, all as long as `out`.
#[inline(always)]
pub(crate) fn update<T: Real, const N: usize>(
    out: &mut [T],
    rows: [&[T]; N],
    formula: impl Fn(T, [T; N]) -> T,
) -> Checked {
    check(rows.iter().all(|row| row.len() == out.len()))?;
    dispatch(Update { out, rows, formula });
    Ok(())
}

/// Sets each value of `out` to `formula` of the values beside it in `rows`.
#[inline(always)]
pub(crate) fn assign<T: Real, const N: usize>(
    out: &mut [T],
    rows: [&[T]; N],
    formula: impl Fn([T; N]) -> T,
) -> Checked {
    update(out, rows, |_, values| formula(values))
}

struct Update<'a, T, F, const N: usize> {
    out: &'a mut [T],
    rows: [&'a [T]; N],
    formula: F,
}

impl<T: Real, F: Fn(T, [T; N]) -> T, const N: usize> Kernel<T> for Update<'_, T, F, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<T>>(self, _: V::Isa) {
        columns(self.out, self.rows, self.formula);
    }
}

#[inline(always)]
fn columns<T: Real, const N: usize>(
    out: &mut [T],
    rows: [&[T]; N],
    formula: impl Fn(T, [T; N]) -> T,
) {
    const { assert!(N >= 1 && N <= 6) };
    // Zipped slices need no bounds checks. The last row makes up the six, and is not read again.
    let row = |index: usize| rows[index.min(N - 1)].iter();
    let columns = row(0).zip(row(1)).zip(row(2)).zip(row(3)).zip(row(4)).zip(row(5));
    for (out, (((((&a, &b), &c), &d), &e), &f)) in out.iter_mut().zip(columns) {
        *out = formula(*out, core::array::from_fn(|index| [a, b, c, d, e, f][index.min(5)]));
    }
}

/// `value`, or zero for NaN. A formula that lets NaN run through it to this has no branch, and so
/// needs no masked load or store.
#[inline(always)]
pub(crate) fn or_zero<T: Real>(value: T) -> T {
    unless_nan(value, value)
}

/// `value`, or zero if `guard` is NaN.
#[inline(always)]
pub(crate) fn unless_nan<T: Real>(guard: T, value: T) -> T {
    if guard.is_nan() { T::ZERO } else { value }
}

/// The larger of the two, or `other` if either is NaN. On x86 this is one instruction.
#[inline(always)]
pub(crate) fn larger<T: Real>(value: T, other: T) -> T {
    if value > other { value } else { other }
}

/// The smaller of the two, or `other` if either is NaN.
#[inline(always)]
pub(crate) fn smaller<T: Real>(value: T, other: T) -> T {
    if value < other { value } else { other }
}

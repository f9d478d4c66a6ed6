//! Any formula applied down the columns of a few rows, which the compiler vectorises.

use super::dispatch::{Kernel, dispatch};
use super::vector::Vector;
use crate::real::Real;
use crate::slices::Slice;

/// Replaces each value of `out` by `formula` of it and of the values beside it in `rows`, which are
/// all as long as `out`.
#[inline(always)]
pub(crate) fn update<T: Real, const N: usize>(
    out: &mut [T],
    rows: [&[T]; N],
    formula: impl Fn(T, [T; N]) -> T,
) {
    debug_assert!(rows.iter().all(|row| row.len() == out.len()));
    dispatch(Update { out, rows, formula });
}

/// Sets each value of `out` to `formula` of the values beside it in `rows`.
#[inline(always)]
pub(crate) fn assign<T: Real, const N: usize>(
    out: &mut [T],
    rows: [&[T]; N],
    formula: impl Fn([T; N]) -> T,
) {
    update(out, rows, |_, values| formula(values));
}

struct Update<'a, T, F, const N: usize> {
    out: &'a mut [T],
    rows: [&'a [T]; N],
    formula: F,
}

impl<T: Real, F: Fn(T, [T; N]) -> T, const N: usize> Kernel<T> for Update<'_, T, F, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<T>>(self, _: V::Isa) {
        columns(self.out, self.rows, self.formula);
    }
}

#[inline(always)]
fn columns<T: Real, const N: usize>(
    out: &mut [T],
    rows: [&[T]; N],
    formula: impl Fn(T, [T; N]) -> T,
) {
    let len = out.len();
    // Never true. Once the compiler knows the lengths, the loop below needs no bounds checks.
    if rows.iter().any(|row| row.len() != len) {
        return;
    }
    for at in 0..len {
        let mut values = [T::ZERO; N];
        for (value, row) in values.iter_mut().zip(&rows) {
            *value = row.at(at);
        }
        out.put(at, formula(out.at(at), values));
    }
}

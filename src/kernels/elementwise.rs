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
    mut rows: [&[T]; N],
    formula: impl Fn(T, [T; N]) -> T,
) {
    // Once the compiler sees every row cut to one length, it can drop the loop's bounds checks.
    let len = out.len();
    for row in &mut rows {
        let Some(cut) = row.get(..len) else { return };
        *row = cut;
    }
    for at in 0..len {
        out.put(at, formula(out.at(at), core::array::from_fn(|row| rows.at(row).at(at))));
    }
}

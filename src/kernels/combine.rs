//! Linear combinations of rows.

use super::dispatch::{Kernel, dispatch};
use super::rows::Rows;
use super::vector::Vector;
use crate::linalg::Real;
use crate::slices::Slice;

/// Adds Σ weight·row to `out`. Rows with zero weight are not read.
#[inline(always)]
pub(crate) fn combine<T: Real>(out: &mut [T], weights: &[T], rows: Rows<'_, T>) {
    combine_scaled(out, T::ONE, weights, rows);
}

/// Adds `factor` · Σ weight·row to `out`.
#[inline(never)]
pub(crate) fn combine_scaled<T: Real>(out: &mut [T], factor: T, weights: &[T], rows: Rows<'_, T>) {
    dispatch(Combine { out, factor, weights, rows });
}

/// Adds `weight · row` to `out`, over as many values as both hold.
#[inline]
pub(crate) fn add_scaled<T: Real>(out: &mut [T], weight: T, row: &[T]) {
    out.iter_mut().zip(row).for_each(|(out, &value)| *out += weight * value);
}

/// Multiplies every value by `factor`.
#[inline]
pub(crate) fn scale<T: Real>(values: &mut [T], factor: T) {
    values.iter_mut().for_each(|value| *value *= factor);
}

pub(super) struct Combine<'a, T> {
    pub(super) out: &'a mut [T],
    pub(super) factor: T,
    pub(super) weights: &'a [T],
    pub(super) rows: Rows<'a, T>,
}

impl<T: Real> Kernel<T> for Combine<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<T>>(self, isa: V::Isa) {
        let Self { out, factor, weights, rows } = self;
        let len = out.len();
        let weights = weights.iter().take(rows.count()).map(|&weight| factor * weight);
        let terms = weights.enumerate().filter(|&(_, weight)| weight != T::ZERO);
        if len < V::LANES || V::LANES == 1 {
            return terms.for_each(|(i, weight)| add_scaled(out, weight, rows.get(i, 0, len)));
        }
        // Four rows at a time: each is read once, in order, and `out` a quarter as often.
        let mut group: [(T, &[T]); 4] = [(T::ZERO, &[]); 4];
        let mut filled = 0;
        for (i, weight) in terms {
            group.put(filled, (weight, rows.get(i, 0, len)));
            filled += 1;
            if filled == group.len() {
                add_group::<T, V, 4>(isa, out, group);
                filled = 0;
            }
        }
        let [first, second, third, _] = group;
        match filled {
            1 => add_group::<T, V, 1>(isa, out, [first]),
            2 => add_group::<T, V, 2>(isa, out, [first, second]),
            3 => add_group::<T, V, 3>(isa, out, [first, second, third]),
            _ => {}
        }
    }
}

#[inline(always)]
fn add_group<T: Real, V: Vector<T>, const N: usize>(
    isa: V::Isa,
    out: &mut [T],
    terms: [(T, &[T]); N],
) {
    let len = out.len();
    // Never true. Once the compiler knows the lengths, the loop below needs no bounds checks.
    if len < V::LANES || terms.iter().any(|(_, row)| row.len() != len) {
        return;
    }
    // The last vector may overlap the one before, so it is computed before either is stored.
    let last = len - V::LANES;
    let end = weighted::<T, V, N>(isa, out, &terms, last);
    let mut at = 0;
    while at < last {
        weighted::<T, V, N>(isa, out, &terms, at).store(out, at);
        at += V::LANES;
    }
    end.store(out, last);
}

#[inline(always)]
fn weighted<T: Real, V: Vector<T>, const N: usize>(
    isa: V::Isa,
    out: &[T],
    terms: &[(T, &[T]); N],
    at: usize,
) -> V {
    let mut sum = V::load(isa, out, at);
    for &(weight, row) in terms {
        sum = V::splat(isa, weight).mul_add(V::load(isa, row, at), sum);
    }
    sum
}

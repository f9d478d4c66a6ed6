//! Linear combinations of rows.

use super::dispatch::{Kernel, dispatch_wider};
use super::fault::{Checked, check};
use super::lanes::Lanes;
use super::real::Real;
use super::rows::Rows;
use super::vector::{Vector, zip};

/// Adds Σ weight·row to `out`. Rows with zero weight are not read.
#[inline(always)]
pub(crate) fn combine<'a, T: Real>(
    out: &mut [T],
    weights: &[T],
    rows: impl Into<Rows<'a, T>>,
) -> Checked {
    run(out, T::ONE, weights, &rows.into())
}

/// Adds `factor` · Σ weight·row to `out`.
#[inline(always)]
pub(crate) fn combine_scaled<'a, T: Real>(
    out: &mut [T],
    factor: T,
    weights: &[T],
    rows: impl Into<Rows<'a, T>>,
) -> Checked {
    run(out, factor, weights, &rows.into())
}

#[inline(never)]
fn run<T: Real>(out: &mut [T], factor: T, weights: &[T], rows: &Rows<'_, T>) -> Checked {
    dispatch_wider(Combine { out, factor, weights, rows }, rows.n_cols())
}

/// Adds `weight · row` to `out`.
#[inline]
pub(crate) fn add_scaled<T: Real>(out: &mut [T], weight: T, row: &[T]) -> Checked {
    zip(out, row)?.for_each(|(out, &value)| *out += weight * value);
    Ok(())
}

/// Multiplies every value by `factor`.
#[cfg_attr(target_os = "none", inline(never))]
#[cfg_attr(not(target_os = "none"), inline)]
pub(crate) fn scale<T: Real>(values: &mut [T], factor: T) {
    values.iter_mut().for_each(|value| *value *= factor);
}

pub(super) struct Combine<'a, T> {
    pub(super) out: &'a mut [T],
    pub(super) factor: T,
    pub(super) weights: &'a [T],
    pub(super) rows: &'a Rows<'a, T>,
}

impl<T: Real> Kernel<T> for Combine<'_, T> {
    type Output = Checked;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked {
        let Self { out, factor, weights, rows: &rows } = self;
        let len = out.len();
        check(weights.len() == rows.n_rows() && len == rows.n_cols())?;
        let weights = weights.iter().map(|&weight| factor * weight);
        let mut terms = weights.enumerate().filter(|&(_, weight)| weight != T::ZERO);
        if len < V::LANES || V::LANES == 1 {
            return terms
                .try_for_each(|(i, weight)| add_scaled(out, weight, rows.stretch(i, 0, len)?));
        }
        // Four rows at a time: each is read once, in order, and `out` a quarter as often.
        let mut group: [(T, &[T]); 4] = [(T::ZERO, &[]); 4];
        let mut filled = 0;
        for (i, weight) in terms {
            *group.at_mut(filled)? = (weight, rows.stretch(i, 0, len)?);
            filled += 1;
            if filled == group.len() {
                add_group::<T, V, 4>(isa, out, group)?;
                filled = 0;
            }
        }
        let [first, second, third, _] = group;
        match filled {
            1 => add_group::<T, V, 1>(isa, out, [first]),
            2 => add_group::<T, V, 2>(isa, out, [first, second]),
            3 => add_group::<T, V, 3>(isa, out, [first, second, third]),
            _ => Ok(()),
        }
    }
}

#[inline(always)]
fn add_group<T: Real, V: Lanes<T>, const N: usize>(
    isa: V::Isa,
    out: &mut [T],
    terms: [(T, &[T]); N],
) -> Checked {
    let len = out.len();
    // Once the compiler knows the lengths, the loop below needs no bounds checks.
    check(len >= V::LANES && terms.iter().all(|(_, row)| row.len() == len))?;
    // The last vector may overlap the one before, so it is computed before either is stored.
    let last = len - V::LANES;
    let end = weighted::<T, V, N>(isa, out, &terms, last)?;
    let mut at = 0;
    while at < last {
        weighted::<T, V, N>(isa, out, &terms, at)?.store(out, at)?;
        at += V::LANES;
    }
    end.store(out, last)
}

#[inline(always)]
fn weighted<T: Real, V: Lanes<T>, const N: usize>(
    isa: V::Isa,
    out: &[T],
    terms: &[(T, &[T]); N],
    at: usize,
) -> Checked<V> {
    let mut sum = V::load(isa, out, at)?;
    for &(weight, row) in terms {
        sum = V::splat(isa, weight).mul_add(V::load(isa, row, at)?, sum);
    }
    Ok(sum)
}

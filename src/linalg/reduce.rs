//! Reductions of one or two slices to a number.

use super::dispatch::{Kernel, dispatch};
use super::fault::{Checked, check};
use super::lanes::Lanes;
use super::real::Real;
use super::vector::zip;

/// Σ a·b.
#[cfg_attr(target_os = "none", inline(never))]
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> Checked<T> {
    #[cfg(all(test, debug_assertions))]
    if super::injection::strikes(super::injection::Site::Number) {
        return Ok(T::nan());
    }
    dispatch(Dot(a, b))
}

/// Σ a·b, which may be infinite or NaN, but NaN only if the sizes of its terms overflow in sum.
#[inline(always)]
pub(crate) fn dot_or_overflow<T: Real>(a: &[T], b: &[T]) -> Checked<T> {
    let product = dot(a, b)?;
    if product.is_nan() {
        check_overflows(a, b)?;
    }
    Ok(product)
}

#[cold]
fn check_overflows<T: Real>(a: &[T], b: &[T]) -> Checked {
    let size: T = zip(a, b)?.map(|(&a, &b)| (a * b).abs()).sum();
    check(!(size + size).is_finite())
}

/// Σ values.
pub(crate) fn sum<T: Real>(values: &[T]) -> T {
    #[cfg(all(test, debug_assertions))]
    if super::injection::strikes(super::injection::Site::Number) {
        return T::nan();
    }
    dispatch(Sum(values))
}

/// States that no value is NaN or infinite.
pub(crate) fn all_finite<T: Real>(values: &[T]) -> Checked {
    // With no early exit, the compiler vectorises the loop.
    check(values.iter().fold(true, |all, value| all & (value.abs() <= T::MAX)))
}

/// The largest value (zero for none), unless a value is negative, NaN or infinite.
pub(crate) fn largest_if_valid<T: Real>(values: &[T]) -> Option<T> {
    dispatch(LargestIfValid(values))
}

/// Independent accumulators, which hide the latency of an addition.
const CHAINS: usize = 4;

pub(super) struct Dot<'a, T>(pub(super) &'a [T], pub(super) &'a [T]);

impl<T: Real> Kernel<T> for Dot<'_, T> {
    type Output = Checked<T>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked<T> {
        let (Self(a, b), len) = (&self, self.0.len());
        check(b.len() == len)?;
        if len < V::LANES || V::LANES == 1 {
            return Ok(a.iter().zip(*b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b));
        }
        let mut sums = [V::splat(isa, T::ZERO); CHAINS];
        let (wide_a, wide_b) =
            (a.chunks_exact(CHAINS * V::LANES), b.chunks_exact(CHAINS * V::LANES));
        let rest = wide_a.remainder().chunks_exact(V::LANES);
        let rest = rest.zip(wide_b.remainder().chunks_exact(V::LANES));
        for (a, b) in wide_a.zip(wide_b) {
            for (chain, sum) in sums.iter_mut().enumerate() {
                let at = chain * V::LANES;
                *sum = V::load(isa, a, at)?.mul_add(V::load(isa, b, at)?, *sum);
            }
        }
        let [mut first, second, third, fourth] = sums;
        for (a, b) in rest {
            first = V::load(isa, a, 0)?.mul_add(V::load(isa, b, 0)?, first);
        }
        let last = len - V::LANES;
        let tail = V::load(isa, a, last)? * V::last_lanes(isa, len % V::LANES);
        Ok((tail.mul_add(V::load(isa, b, last)?, second) + (third + fourth) + first).sum())
    }
}

pub(super) struct Sum<'a, T>(pub(super) &'a [T]);

impl<T: Real> Kernel<T> for Sum<'_, T> {
    type Output = T;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> T {
        let pairs = self.0.chunks_exact(2 * V::LANES);
        let rest = pairs.remainder().iter().fold(T::ZERO, |sum, &value| sum + value);
        let (mut even, mut odd) = (V::splat(isa, T::ZERO), V::splat(isa, T::ZERO));
        for pair in pairs {
            let (first, second) = pair.split_at(V::LANES);
            even = even + V::from_slice(isa, first);
            odd = odd + V::from_slice(isa, second);
        }
        (even + odd).sum() + rest
    }
}

pub(super) struct LargestIfValid<'a, T>(pub(super) &'a [T]);

impl<T: Real> Kernel<T> for LargestIfValid<'_, T> {
    type Output = Option<T>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Option<T> {
        let (mut largest, mut rest) = (T::ZERO, self.0);
        if V::LANES > 1 {
            let zero = V::splat(isa, T::ZERO);
            let (mut highs, mut flaws) = ([zero; CHAINS], [zero; CHAINS]);
            let blocks = self.0.chunks_exact(CHAINS * V::LANES);
            rest = blocks.remainder();
            for block in blocks {
                let chains = highs.iter_mut().zip(&mut flaws);
                for ((high, flaw), lanes) in chains.zip(block.chunks_exact(V::LANES)) {
                    let value = V::from_slice(isa, lanes);
                    *high = high.max(value);
                    // Zero for a valid value, negative for a negative one, NaN for the rest.
                    *flaw = *flaw + (value - value.max(zero));
                }
            }
            let ([h0, h1, h2, h3], [f0, f1, f2, f3]) = (highs, flaws);
            if (f0 + f1 + f2 + f3).sum() != T::ZERO {
                return None;
            }
            largest = h0.max(h1).max(h2.max(h3)).largest();
        }
        rest.iter().try_fold(largest, |largest, &value| {
            (value >= T::ZERO && value <= T::MAX).then(|| value.at_least(largest))
        })
    }
}

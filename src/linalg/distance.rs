//! The squared distance between two rows that may have holes.

use super::dispatch::{Kernel, dispatch};
use super::fault::{Checked, check};
use super::lanes::Lanes;
use super::real::Real;

/// Σ (a − b)² over the pairs in which neither is NaN, and the number of those pairs.
pub(crate) fn squared_distance<T: Real>(a: &[T], b: &[T]) -> Checked<(T, T)> {
    dispatch(SquaredDistance(a, b))
}

pub(super) struct SquaredDistance<'a, T>(pub(super) &'a [T], pub(super) &'a [T]);

impl<T: Real> Kernel<T> for SquaredDistance<'_, T> {
    type Output = Checked<(T, T)>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked<(T, T)> {
        check(self.0.len() == self.1.len())?;
        let [zero, one, most] = [T::ZERO, T::ONE, T::MAX].map(|value| V::splat(isa, value));
        let (mut sums, mut counts) = ([zero; 2], [zero; 2]);
        let blocks = self.0.chunks_exact(2 * V::LANES).zip(self.1.chunks_exact(2 * V::LANES));
        let done = blocks.len() * 2 * V::LANES;
        for (a, b) in blocks {
            for (chain, (sum, count)) in sums.iter_mut().zip(&mut counts).enumerate() {
                let gap = V::load(isa, a, chain * V::LANES)? - V::load(isa, b, chain * V::LANES)?;
                let square = gap * gap;
                *sum = *sum + square.if_less(most, square, zero);
                *count = *count + square.if_less(most, one, zero);
            }
        }
        let [sum, count] = [sums, counts].map(|[even, odd]| (even + odd).sum());
        let rest = self.0.iter().zip(self.1).skip(done).map(|(&a, &b)| (a - b).squared());
        Ok(rest
            .filter(|&square| square < T::MAX)
            .fold((sum, count), |(sum, count), square| (sum + square, count + T::ONE)))
    }
}

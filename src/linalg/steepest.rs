//! Pricing: which input would lower the loss fastest.

use super::dispatch::{Kernel, dispatch};
use super::fault::{Checked, check};
use super::lanes::{Lanes, MAX_LANES};
use super::real::Real;
use super::vector::Vector;

/// Finds the index with the largest slope (target − product + multiplier·mean)·scale, if that is
/// above `threshold`. A tie goes to the first; a NaN never wins.
pub(crate) struct Steepest<'a, T> {
    pub(crate) targets: &'a [T],
    pub(crate) products: &'a [T],
    pub(crate) means: &'a [T],
    pub(crate) scales: &'a [T],
    pub(crate) multiplier: T,
    pub(crate) threshold: T,
}

impl<T: Real> Steepest<'_, T> {
    #[inline]
    pub(crate) fn find(self) -> Checked<Option<usize>> {
        dispatch(self)
    }
}

impl<T: Real> Kernel<T> for Steepest<'_, T> {
    type Output = Checked<Option<usize>>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked<Option<usize>> {
        let Self { targets, products, means, scales, multiplier, threshold } = self;
        let len = targets.len();
        check(products.len() == len && means.len() == len && scales.len() == len)?;
        let (mut steepest, mut found, mut at) = (threshold, None, 0);
        if V::LANES > 1 {
            // Once the support has formed, few vectors hold a new record.
            let pull = V::splat(isa, multiplier);
            let mut record = V::splat(isa, steepest);
            while at + V::LANES <= len {
                let slope = V::load(isa, targets, at)? - V::load(isa, products, at)?;
                let slope =
                    pull.mul_add(V::load(isa, means, at)?, slope) * V::load(isa, scales, at)?;
                if record.any_less(slope) {
                    let mut lanes = [T::ZERO; MAX_LANES];
                    slope.write(&mut lanes);
                    for (lane, &slope) in lanes.iter().take(V::LANES).enumerate() {
                        (steepest, found) = if slope > steepest {
                            (slope, Some(at + lane))
                        } else {
                            (steepest, found)
                        };
                    }
                    record = V::splat(isa, steepest);
                }
                at += V::LANES;
            }
        }
        for i in at..len {
            let slope =
                (targets.at(i)? - products.at(i)? + multiplier * means.at(i)?) * scales.at(i)?;
            if slope > steepest {
                (steepest, found) = (slope, Some(i));
            }
        }
        Ok(found)
    }
}

//! The working set: what each slot holds, and how weights move between the slots and Θ.
//!
//! A slot holds an input, the constant, or nothing. Once Θ may have weights outside the set, the first Q
//! slots hold *aggregates*: each factor's outside inputs, summed with their weights as one more input.

use super::layout::Layout;
use crate::data::Arena;
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Vector, zip};

pub(super) struct Slots<'w, T> {
    /// Each slot's column of Θ, which for the last slot is the intercept's, or else [`NO_INPUT`].
    pub(super) inputs: &'w mut [u32],
    /// A slot whose mean is zero is zero throughout.
    pub(super) means: &'w mut [T],
    /// Non-zero for a slot that has changed since its moments were taken.
    pub(super) stale: &'w mut [u8],
    /// Q, or zero while all of Θ is within the set.
    pub(super) aggregates: usize,
    /// The slot that was last given an input. They are given in turn, so the oldest go first.
    pub(super) newest: usize,
}

pub(super) const NO_INPUT: u32 = u32::MAX;

impl<'w, T: Real> Slots<'w, T> {
    #[inline(always)]
    pub(super) fn carve(arena: &mut Arena<'w>, &Layout { slots, .. }: &Layout) -> Self {
        let (inputs, means, stale) = (arena.take(slots), arena.take(slots), arena.take(slots));
        Self { inputs, means, stale, aggregates: 0, newest: 0 }
    }

    /// The constant's slot.
    pub(super) fn last(&self) -> usize {
        self.inputs.len().wrapping_sub(1)
    }

    #[inline(never)]
    pub(super) fn assign(&mut self, slot: usize, input: u32, mean: T) -> Checked {
        (*self.inputs.at_mut(slot)?, *self.means.at_mut(slot)?) = (input, mean);
        self.stale.at_mut(slot).map(|stale| *stale = 1)
    }

    /// Writes the whole of Θ to `theta`, which holds its outside weights if there are aggregates.
    #[inline(never)]
    pub(super) fn export(&self, weights: &Matrix<'_, T>, theta: &mut MatrixMut<'_, T>) -> Checked {
        for q in 0..weights.n_rows() {
            let (weights, row) = (weights.row(q)?, theta.row_mut(q)?);
            match q < self.aggregates {
                true => linalg::scale(row, weights.at(q)?),
                false => row.fill(T::ZERO),
            }
            for (&input, &weight) in zip(&*self.inputs, weights)? {
                if input != NO_INPUT {
                    *row.at_mut(input as usize)? = weight;
                }
            }
        }
        Ok(())
    }

    /// Moves the weights of the inputs held from `theta` to `weights`, and makes aggregates of the rest.
    /// `means` are the inputs'.
    #[inline(never)]
    pub(super) fn import(
        &mut self,
        weights: &mut MatrixMut<'_, T>,
        theta: &mut MatrixMut<'_, T>,
        means: &[T],
    ) -> Checked {
        for q in 0..weights.n_rows() {
            let (weights, row) = (weights.row_mut(q)?, theta.row_mut(q)?);
            for (&input, weight) in zip(&*self.inputs, &mut *weights)? {
                *weight = match input {
                    NO_INPUT => T::ZERO,
                    _ => core::mem::replace(row.at_mut(input as usize)?, T::ZERO),
                };
            }
            if q < self.aggregates {
                let mean = linalg::dot(row.head(means.len())?, means)?;
                *weights.at_mut(q)? = if mean == T::ZERO { T::ZERO } else { T::ONE };
                self.assign(q, NO_INPUT, mean)?;
            }
        }
        Ok(())
    }
}

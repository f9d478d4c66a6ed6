//! The arithmetic of one step: b = Θ·a, then X·b.
//!
//! The input a is never built. It comes as a list of observations: lag 1 to lag D, then any
//! covariates. Factors go four at a time, so that each input is loaded once for four products and
//! no scratch grows with the rank. Everything that steps a model goes through here, and the order
//! of the sums does not depend on strides, so equal inputs give equal bits.

mod block;
mod products;
mod spread;
#[cfg(test)]
#[path = "../../../tests/unit/step.rs"]
mod tests;
mod weigh;

use crate::linalg::{Checked, Matrix, Real};
pub(crate) use block::{BLOCK, blocks, high_bits};
pub(crate) use products::products;
pub(crate) use spread::{is_modest, spread};
pub(crate) use weigh::{Observation, Theta, weigh};

/// Writes the P values X·Θ·a to `out`, given Xᵀ. Only the shapes are checked.
#[inline(always)]
pub(crate) fn weigh_and_spread<T: Real>(
    basis: &Matrix<'_, T>,
    theta: &impl Theta<T>,
    inputs: impl Iterator<Item: Observation<T>> + Clone,
    out: &mut [T],
) -> Checked {
    let mut coefficients = [T::ZERO; BLOCK];
    for first in blocks(basis.n_rows()) {
        weigh(theta, first, inputs.clone(), &mut coefficients)?;
        spread(basis, first, &coefficients, out)?;
    }
    Ok(())
}

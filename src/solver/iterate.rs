//! An iterate: X, and Θ as a short list of weights for each factor.

use super::extrapolation::Momentum;
use super::plan::Plan;
use crate::data::Arena;
use crate::linalg::{self, Checked, MatrixMut, Real, Vector, check, zip};
use crate::moments::Moments;

/// Each matrix has a row for each factor. All but the basis have a column for each slot of the
/// working set.
pub(super) struct Iterate<'w, T> {
    pub(super) basis: MatrixMut<'w, T>,
    /// A factor's *support* is the slots on which it has a positive weight. Its rows of `slots` and
    /// `weights` begin with that many entries.
    pub(super) lens: &'w mut [u32],
    pub(super) slots: MatrixMut<'w, u32>,
    pub(super) weights: MatrixMut<'w, T>,
    pub(super) intercepts: &'w mut [T],
    /// The scatter of each factor's coefficient with each slot.
    pub(super) products: MatrixMut<'w, T>,
    /// The mean of each factor's coefficient.
    pub(super) levels: &'w mut [T],
}

/// Some slots, and the weight on each.
pub(super) type Support<'a, T> = (&'a [u32], &'a [T]);

/// Sets `products` to the scatter with each slot in use of the coefficient that a support gives.
pub(super) fn set_products<T: Real>(
    products: &mut [T],
    (slots, weights): Support<'_, T>,
    moments: &Moments<'_, T>,
) -> Checked {
    let n_vars = moments.shape.n_vars;
    let with_slots = moments.table.columns(n_vars..n_vars + products.len())?;
    products.fill(T::ZERO);
    linalg::combine(products, weights, with_slots.picked(slots))
}

/// `start` + Σ weight · (the value for its slot), over a support.
#[inline]
pub(super) fn weigh<T: Real>(start: T, support: Support<'_, T>, values: &[T]) -> Checked<T> {
    zip(support.0, support.1)?
        .try_fold(start, |sum, (&slot, &weight)| Ok(sum + weight * values.at(slot as usize)?))
}

impl<'w, T: Real> Iterate<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Self {
        let rank = plan.shape.rank;
        Self {
            basis: arena.matrix(rank, plan.shape.n_vars),
            lens: arena.take(rank),
            slots: arena.matrix(rank, plan.slots),
            weights: arena.matrix(rank, plan.slots),
            intercepts: arena.take(rank),
            products: arena.matrix(rank, plan.slots),
            levels: arena.take(rank),
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.basis.n_rows()
    }

    /// Factor `q`'s slots and their weights.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn support(&self, q: usize) -> Checked<Support<'_, T>> {
        let len = self.lens.at(q)? as usize;
        Ok((self.slots.row(q)?.head(len)?, self.weights.row(q)?.head(len)?))
    }

    /// Adds a slot to factor `q`'s support.
    pub(super) fn push(&mut self, q: usize, slot: usize, weight: T) -> Checked {
        let len = self.lens.at_mut(q)?;
        *self.slots.at_mut(q, *len as usize)? = slot as u32;
        *self.weights.at_mut(q, *len as usize)? = weight;
        *len += 1;
        Ok(())
    }

    /// Sets the products and the levels from the weights, given the mean of each slot in use.
    pub(super) fn refresh(&mut self, moments: &Moments<'_, T>, means: &[T]) -> Checked {
        (0..self.rank()).try_for_each(|q| {
            let len = self.lens.at(q)? as usize;
            let support = (self.slots.row(q)?.head(len)?, self.weights.row(q)?.head(len)?);
            *self.levels.at_mut(q)? = weigh(self.intercepts.at(q)?, support, means)?;
            set_products(self.products.row_mut(q)?.head_mut(means.len())?, support, moments)
        })
    }

    fn copy_supports(&mut self, other: &Self) -> Checked {
        check(self.slots.n_cols() == other.slots.n_cols())?;
        check(self.weights.n_cols() == other.weights.n_cols())?;
        self.lens.copy_from(other.lens)?;
        self.intercepts.copy_from(other.intercepts)?;
        for q in 0..self.rank() {
            let (slots, weights) = other.support(q)?;
            self.slots.row_mut(q)?.head_mut(slots.len())?.copy_from(slots)?;
            self.weights.row_mut(q)?.head_mut(slots.len())?.copy_from(weights)?;
        }
        Ok(())
    }

    /// Copies all but X. `used` slots are in use.
    pub(super) fn copy_theta(&mut self, other: &Self, used: usize) -> Checked {
        self.copy_supports(other)?;
        self.levels.copy_from(other.levels)?;
        (0..self.rank()).try_for_each(|q| {
            self.products.row_mut(q)?.head_mut(used)?.copy_from(other.products.row(q)?.head(used)?)
        })
    }

    /// Copies this iterate to `old`, and moves on from it the way that it came.
    pub(super) fn extrapolate(&mut self, old: &mut Self, by: Momentum<T>, used: usize) -> Checked {
        old.copy_supports(self)?;
        by.extrapolate(self.basis.values_mut(), old.basis.values_mut(), T::ZERO)?;
        by.extrapolate(self.levels, old.levels, -T::MAX)?;
        (0..self.rank()).try_for_each(|q| {
            let (new, old) = (self.products.row_mut(q)?, old.products.row_mut(q)?);
            by.extrapolate(new.head_mut(used)?, old.head_mut(used)?, -T::MAX)
        })
    }
}

//! An iterate: X, and Θ as a short list of weights for each factor.

use super::pool::Pool;
use crate::data::{Arena, Shape};
use crate::linalg::Real;
use crate::slices::Slice;

/// Factor q's row of each Q × `capacity` matrix is as in [`Row`](super::row::Row).
pub(super) struct Point<'w, T> {
    pub(super) capacity: usize,
    pub(super) basis: &'w mut [T],
    pub(super) lens: &'w mut [u32],
    pub(super) slots: &'w mut [u32],
    pub(super) weights: &'w mut [T],
    pub(super) intercepts: &'w mut [T],
    pub(super) products: &'w mut [T],
    pub(super) levels: &'w mut [T],
}

impl<'w, T: Real> Point<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, capacity: usize) -> Self {
        Self {
            capacity,
            basis: arena.take(shape.basis_len()),
            lens: arena.take(shape.rank),
            slots: arena.flat(shape.rank, capacity),
            weights: arena.flat(shape.rank, capacity),
            intercepts: arena.take(shape.rank),
            products: arena.flat(shape.rank, capacity),
            levels: arena.take(shape.rank),
        }
    }

    /// Factor `q`'s slots and their weights.
    pub(super) fn support(&self, q: usize) -> (&[u32], &[T]) {
        let (start, len) = (q * self.capacity, self.lens.at(q) as usize);
        (self.slots.part(start, len), self.weights.part(start, len))
    }

    /// Copies the other point's Θ.
    pub(super) fn copy_weights(&mut self, other: &Point<'_, T>) {
        self.lens.copy_in(other.lens);
        self.intercepts.copy_in(other.intercepts);
        for q in 0..self.lens.len() {
            let (slots, weights) = other.support(q);
            self.slots.row_mut(q, self.capacity).copy_in(slots);
            self.weights.row_mut(q, self.capacity).copy_in(weights);
        }
    }

    /// Calls `visit` with the factor, input and value of each weight that is not zero.
    pub(super) fn for_each_weight(
        &self,
        pool: &Pool<'_, T>,
        visit: &mut dyn FnMut(usize, usize, T),
    ) {
        for q in 0..self.lens.len() {
            let (slots, weights) = self.support(q);
            for (&slot, &weight) in slots.iter().zip(weights) {
                pool.for_each_input(slot as usize, &mut |input, share| {
                    visit(q, input, weight * share)
                });
            }
        }
    }

    /// Writes X and Θ out in a model's layout.
    pub(super) fn export(&self, pool: &Pool<'_, T>, shape: Shape, params: &mut [T]) {
        let width = shape.inputs() + 1;
        params.copy_in(self.basis);
        let theta = params.part_mut(shape.basis_len(), shape.theta_len());
        theta.fill(T::ZERO);
        self.for_each_weight(pool, &mut |q, input, weight| theta.put(q * width + input, weight));
        for (q, &intercept) in self.intercepts.iter().enumerate() {
            theta.put(q * width + width - 1, intercept);
        }
    }
}

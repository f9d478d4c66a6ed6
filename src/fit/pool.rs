//! The working set: the inputs whose moments are in the table.
//!
//! Θ is usually sparse, so a few inputs are enough, and a pass over the series finds those that are
//! missing. When Θ has more weights than there are slots, each factor's weights outside the pool
//! are *frozen* into one synthetic input, which the solver may still scale. The pool then rotates
//! through the inputs, and the fit is a block coordinate descent.

use super::point::Point;
use super::problem::Problem;
use crate::data::{Arena, Shape};
use crate::kernels;
use crate::linalg::Real;
use crate::moments::{Moments, Signals};
use crate::slices::Slice;

pub(super) struct Pool<'w, T> {
    pub(super) shape: Shape,
    /// Slots in use, the reserved ones included.
    pub(super) len: usize,
    /// Slot q < `reserved` is factor q's frozen input. A complete pool reserves none.
    pub(super) reserved: usize,
    /// Each slot's mean.
    pub(super) means: &'w mut [T],
    /// 1 / each slot's spread, or zero for a slot that is all zero.
    pub(super) scales: &'w mut [T],
    /// The input in each slot after the reserved ones, oldest first. Empty in a complete pool.
    pub(super) inputs: &'w mut [u32],
    /// Where the scanner finds those inputs.
    pub(super) places: &'w mut [u32],
    /// The frozen weights, laid out as Θ; during a refresh, all of Θ.
    pub(super) frozen: &'w mut [T],
}

/// See [`Pool::scales`]. An input with no scatter still has a level, which can serve as intercept.
pub(super) fn scale_of<T: Real>(weight: T, mean: T, scatter: T) -> T {
    let size = scatter + T::EPSILON * weight * mean.squared();
    if size * T::EPSILON.squared() > T::min_positive_value() {
        size.root().recip()
    } else {
        T::ZERO
    }
}

impl<'w, T: Real> Pool<'w, T> {
    #[inline(never)]
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        capacity: usize,
        complete: bool,
    ) -> Self {
        let (reserved, room) = if complete { (0, 0) } else { (shape.rank, capacity - shape.rank) };
        Self {
            shape,
            len: if complete { capacity } else { reserved },
            reserved,
            means: arena.take(capacity),
            scales: arena.take(capacity),
            inputs: arena.take(room),
            places: arena.take(room),
            frozen: arena.flat(reserved, shape.inputs() + 1),
        }
    }

    /// Empties the pool, or describes every slot of a complete one.
    pub(super) fn reset(&mut self, moments: &Moments<'_, T>) {
        if !moments.complete {
            self.len = self.reserved;
        }
        self.describe(moments, self.reserved);
    }

    /// The input in a slot that is not reserved.
    pub(super) fn input(&self, slot: usize) -> usize {
        self.inputs.get(slot - self.reserved).map_or(slot, |&input| input as usize)
    }

    /// Sets the means and scales of the slots from `first` on.
    pub(super) fn describe(&mut self, moments: &Moments<'_, T>, first: usize) {
        for slot in first..self.len {
            let mean = moments.input_means().at(self.input(slot));
            let scatter = moments.input_scatters().at(self.input(slot));
            self.means.put(slot, mean);
            self.scales.put(slot, scale_of(moments.weight, mean, scatter));
        }
    }

    /// Calls `visit` with each input of a slot and its share in it.
    pub(super) fn for_each_input(&self, slot: usize, visit: &mut dyn FnMut(usize, T)) {
        if slot >= self.reserved {
            return visit(self.input(slot), T::ONE);
        }
        let inputs = self.shape.inputs();
        let shares = self.frozen.part(slot * (inputs + 1), inputs).iter().enumerate();
        shares
            .filter(|&(_, &share)| share > T::ZERO)
            .for_each(|(input, &share)| visit(input, share));
    }

    /// Moves the point's weights in beside the frozen ones, which makes `frozen` all of Θ.
    #[inline(never)]
    pub(super) fn thaw(&mut self, point: &Point<'_, T>) {
        let width = self.shape.inputs() + 1;
        for q in 0..self.reserved {
            let (slots, weights) = point.support(q);
            let support = slots.iter().map(|&slot| slot as usize).zip(weights.iter().copied());
            let own = support.clone().find(|&(slot, _)| slot == q);
            kernels::scale(
                self.frozen.row_mut(q, width),
                own.map_or(T::ZERO, |(_, weight)| weight),
            );
            for (slot, weight) in support.filter(|&(slot, _)| slot != q) {
                self.frozen.put(q * width + self.input(slot), weight);
            }
            self.frozen.put(q * width + width - 1, point.intercepts.at(q));
        }
    }

    /// Gives `point` the Θ in `theta`, or in `frozen` if that is `None`, and freezes what has no
    /// slot. `wide` is Q × M scratch. Returns whether anything is frozen.
    pub(super) fn freeze(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        theta: Option<&[T]>,
        point: &mut Point<'_, T>,
        wide: &mut [T],
    ) -> bool {
        let any = self.deal(theta, point);
        if any {
            problem.correlate(&Signals::Coefficients { theta: self.frozen }, wide);
        } else if self.reserved > 0 {
            wide.fill(T::ZERO);
        }
        self.enlist_frozen(&mut problem.moments, point, wide);
        any
    }

    /// Moves the weights that have a slot to `point`. Returns whether `frozen` has any left.
    #[inline(never)]
    fn deal(&mut self, theta: Option<&[T]>, point: &mut Point<'_, T>) -> bool {
        let (inputs, mut any) = (self.shape.inputs(), false);
        for q in 0..self.shape.rank {
            let row = theta.unwrap_or(self.frozen).row(q, inputs + 1);
            let mut len = 0;
            for slot in self.reserved..self.len {
                let weight = row.at(self.input(slot));
                if weight > T::ZERO && self.scales.at(slot) > T::ZERO {
                    point.slots.put(q * point.capacity + len, slot as u32);
                    point.weights.put(q * point.capacity + len, weight);
                    len += 1;
                }
            }
            point.lens.put(q, len as u32);
            point.intercepts.put(q, row.at(inputs));
        }
        for q in 0..self.reserved {
            let row = self.frozen.row_mut(q, inputs + 1);
            let pooled = self.inputs.iter().take(self.len - self.reserved);
            pooled.for_each(|&input| row.put(input as usize, T::ZERO));
            row.put(inputs, T::ZERO);
            any |= row.iter().any(|&weight| weight > T::ZERO);
        }
        any
    }

    /// Enters each frozen input in the table, and in its factor's support.
    #[inline(never)]
    fn enlist_frozen(
        &mut self,
        moments: &mut Moments<'_, T>,
        point: &mut Point<'_, T>,
        wide: &[T],
    ) {
        for q in 0..self.reserved {
            self.describe_frozen(moments, q, wide.row(q, self.shape.columns()));
            if self.scales.at(q) > T::ZERO {
                let at = q * point.capacity + point.lens.at(q) as usize;
                point.slots.put(at, q as u32);
                point.weights.put(at, T::ONE);
                point.lens.update(q, |len| len + 1);
            }
        }
    }

    /// Enters frozen input `q` in the table, given its scatter with every column.
    fn describe_frozen(&mut self, moments: &mut Moments<'_, T>, q: usize, scatters: &[T]) {
        let (n_vars, inputs, stride) = (self.shape.n_vars, self.shape.inputs(), moments.stride);
        let with_inputs = scatters.part(n_vars, inputs);
        moments.table.part_mut(q * stride, n_vars).copy_in(scatters);
        for slot in 0..self.len {
            let scatter = match slot < self.reserved {
                true => kernels::dot(with_inputs, self.frozen.row(slot, inputs + 1)),
                false => with_inputs.at(self.input(slot)),
            };
            moments.table.put(q * stride + n_vars + slot, scatter);
            moments.table.put(slot * stride + n_vars + q, scatter);
        }
        let mean = moments.level(self.frozen.row(q, inputs + 1));
        let scatter = moments.table.at(q * stride + n_vars + q).at_least(T::ZERO);
        self.means.put(q, mean);
        self.scales.put(q, scale_of(moments.weight, mean, scatter));
    }
}

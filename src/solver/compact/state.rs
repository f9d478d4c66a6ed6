//! All that the compact solver keeps, and how it lies in the caller's memory.

use core::num::NonZeroU32;

use super::layout::Layout;
use super::reader::Reader;
use super::slots::Slots;
use crate::data::Arena;
use crate::linalg::{Checked, MatrixMut, Real};
use crate::moments::Moments;
use crate::solver::extrapolation::Momentum;
use crate::solver::normal::Normal;

/// X, and the weights of Θ on the slots.
pub(super) struct Iterate<'w, T> {
    pub(super) basis: MatrixMut<'w, T>,
    pub(super) weights: MatrixMut<'w, T>,
}

pub(super) struct State<'w, T> {
    pub(super) layout: Layout,
    pub(super) reader: &'w Reader<'w, T>,
    pub(super) seed: u64,
    pub(super) intercept: bool,
    /// Its table has a row for each slot.
    pub(super) moments: Moments<'w, T>,
    pub(super) normal: Normal<'w, T>,
    pub(super) slots: Slots<'w, T>,
    /// The last iterate that lowered the loss.
    pub(super) accepted: Iterate<'w, T>,
    /// Where a step begins, and then where it ends.
    pub(super) trial: Iterate<'w, T>,
    /// For each factor, the gradient in its mean, as it was last priced.
    pub(super) in_mean: &'w mut [T],
    /// The slots on which a row is being solved.
    pub(super) chosen: &'w mut [u32],
    pub(super) scratch: &'w mut [T],
    pub(super) momentum: Momentum<T>,
    /// The step at which the working set is next refreshed. Without one, that is at once.
    pub(super) next_refresh: Option<NonZeroU32>,
}

impl<'w, T: Real> Iterate<'w, T> {
    #[inline(never)]
    fn carve(arena: &mut Arena<'w>, &Layout { shape, slots }: &Layout) -> Self {
        let basis = arena.matrix(shape.rank, shape.n_vars);
        Self { basis, weights: arena.matrix(shape.rank, slots) }
    }

    #[inline(never)]
    pub(super) fn copy_from(&mut self, other: &Self) -> Checked {
        self.basis.copy_from(other.basis.view())?;
        self.weights.copy_from(other.weights.view())
    }
}

impl<'w, T: Real> State<'w, T> {
    #[inline(never)]
    pub(super) fn carve(arena: &mut Arena<'w>, layout: &Layout, reader: &'w Reader<'w, T>) -> Self {
        let Layout { shape, slots } = *layout;
        Self {
            layout: *layout,
            reader,
            seed: 0,
            intercept: false,
            moments: Moments::carve(arena, shape, slots, layout.is_complete()),
            // Only the test for redundant factors uses its `cross`.
            normal: Normal::carve_for(arena, shape, 2),
            slots: Slots::carve(arena, layout),
            accepted: Iterate::carve(arena, layout),
            trial: Iterate::carve(arena, layout),
            in_mean: arena.take(shape.rank),
            chosen: arena.take(layout.order()),
            scratch: arena.take(layout.scratch::<T>()),
            momentum: Momentum::NONE,
            next_refresh: None,
        }
    }
}

//! How the compact solver spends its memory. All follows from the number of slots.

use crate::data::Shape;
use crate::linalg::step::BLOCK;
use crate::linalg::{Nnls, Real};
use crate::solver::tuning::compact as tuning;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) shape: Shape,
    /// The size of the working set, with the constant's slot.
    pub(super) slots: usize,
}

impl Layout {
    /// The smallest. The header's `NMFVAR_FIT_COMPACT_MIN_WORK_BYTES` depends on it.
    pub(crate) fn least(shape: Shape) -> Self {
        Self { shape, slots: tuning::least_slots(shape.rank).min(shape.inputs() + 1) }
    }

    /// The next larger one, if that could be quicker.
    pub(super) fn larger(self) -> Option<Self> {
        let grows = !self.is_complete() && self.slots < tuning::MOST_SLOTS;
        grows.then_some(Self { slots: self.slots + 1, ..self })
    }

    /// Whether every input has a slot.
    pub(super) fn is_complete(&self) -> bool {
        self.slots > self.shape.inputs()
    }

    /// The most weights of one row that are solved for together.
    pub(super) fn order(&self) -> usize {
        tuning::order(self.slots, self.shape.rank)
    }

    /// The targets and the slots together.
    pub(super) fn width(&self) -> usize {
        self.shape.n_vars + self.slots
    }

    /// The values that the stages of a fit share, since no two run at once.
    pub(super) fn scratch<T: Real>(&self) -> usize {
        let (Shape { rank, lags, .. }, order) = (self.shape, self.order());
        let stretch = tuning::stretch(self.slots);
        let gradients = rank * self.shape.inputs() + (2 * rank + 1) * stretch + rank + lags;
        let filling = 2 * BLOCK * self.width() + (BLOCK + 1) * stretch;
        let solving = order * (order + 3) + Nnls::<T>::scratch_len(order);
        gradients.max(filling).max(solving + self.width() + 2 * self.slots)
    }
}

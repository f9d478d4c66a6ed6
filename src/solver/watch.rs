//! The caller's progress callback, as the solver calls it.

use super::options::{Progress, Watcher};
use crate::linalg::Real;
use crate::moments::Units;

pub(crate) struct Watch<'a, T> {
    progress: Option<Watcher<'a>>,
    units: Units,
    /// A step at the limit of rounding can show a loss an ulp above the last.
    lowest: T,
    /// Reported instead of the solver's loss, while the solver serves an outer method.
    pub(crate) outer_loss: Option<T>,
    pub(super) cancelled: bool,
}

impl<'a, T: Real> Watch<'a, T> {
    pub(crate) fn new(progress: Option<Watcher<'a>>, units: Units) -> Self {
        Self { progress, units, lowest: T::MAX, outer_loss: None, cancelled: false }
    }

    /// Reports an iteration, unless the caller has cancelled already.
    #[inline(never)]
    pub(super) fn report(&mut self, start: u32, iterations: u32, loss: T) {
        if let Some(progress) = self.progress.as_mut().filter(|_| !self.cancelled) {
            self.lowest = self.outer_loss.unwrap_or(loss).at_least(T::ZERO).at_most(self.lowest);
            let sse = self.units.squares(self.lowest);
            self.cancelled = progress(&Progress { start, iterations, sse }).is_break();
        }
    }
}

//! Alternation alone crawls along narrow valleys, so each iteration starts from a point beyond the
//! last iterate, by a share of the last change: the *momentum*.

use super::tuning;
use crate::linalg::{Checked, Real, zip};

#[derive(Clone, Copy)]
pub(crate) struct Momentum<T> {
    /// How far the step under way was extrapolated.
    pub(crate) current: T,
    /// The momentum to use next, which grows with each success up to the last that failed.
    next: T,
    ceiling: T,
}

impl<T: Real> Momentum<T> {
    pub(crate) const NONE: Self = Self { current: T::ZERO, next: T::ZERO, ceiling: T::ONE };

    pub(crate) fn is_on(&self) -> bool {
        self.current > T::ZERO
    }

    /// After a step that was kept.
    pub(crate) fn grow(&mut self) {
        self.next = match self.next > T::ZERO {
            true => (self.next * T::of(tuning::MOMENTUM_GROWTH)).at_most(self.ceiling),
            false => T::of(tuning::FIRST_MOMENTUM),
        };
        self.ceiling = (self.ceiling * T::of(tuning::CEILING_GROWTH)).at_most(T::ONE);
        self.current = self.next;
    }

    /// After a step that was taken back. The next one is not extrapolated.
    pub(crate) fn restart(&mut self) {
        (self.ceiling, self.current) = (self.current, T::ZERO);
        self.next *= T::of(tuning::MOMENTUM_CUT);
    }

    /// Moves `old` to `new`, and `new` on by the momentum times their difference, but not below
    /// `floor`.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn extrapolate(&self, new: &mut [T], old: &mut [T], floor: T) -> Checked {
        let momentum = self.current;
        for (new, old) in zip(new, old)? {
            (*old, *new) = (*new, (*new + momentum * (*new - *old)).at_least(floor));
        }
        Ok(())
    }

    /// Every number, for a descent that is paused.
    pub(super) fn numbers(&mut self) -> [&mut T; 3] {
        [&mut self.current, &mut self.next, &mut self.ceiling]
    }
}

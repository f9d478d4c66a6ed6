//! What the starts so far have shown, and whether that is enough.
//!
//! Starts that all end at one optimum suggest that there is no other, and a few of them settle the
//! search. Each that ends elsewhere raises the number that must agree. Where they seldom agree, the
//! search ends once it has long found nothing better.

use super::tuning;
use crate::data::Shape;
use crate::linalg::Real;

/// How much evidence a search asks for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub(crate) most_starts: u32,
    /// How many starts must agree if none differs, or zero if all the starts are to run.
    quorum: u16,
    /// How many must run, from the one that found the best optimum, if it was the first. An optimum
    /// that took long to find suggests that a better one would too, so each start before it adds one.
    patience: u16,
}

impl Effort {
    pub(crate) const fn exactly(starts: u32) -> Self {
        Self { most_starts: starts, quorum: 0, patience: 0 }
    }

    /// Enough for a fit that is only compared with others.
    pub(super) fn brief(rank: usize) -> Self {
        let quorum = tuning::BRIEF_QUORUM.max(rank as u16);
        Self { most_starts: tuning::BRIEF_STARTS, quorum, patience: u16::MAX }
    }

    /// Enough to find the best optimum, unless the number of starts is fixed.
    pub(crate) fn thorough(self, shape: &Shape) -> Self {
        let (quorum, patience) = (tuning::quorum(shape.rank), tuning::patience(shape.rank));
        if self.quorum == 0 {
            self
        } else {
            Self { most_starts: tuning::most_starts(shape), quorum, patience }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Evidence {
    /// How many starts have ended.
    pub(super) starts: u32,
    /// How many of them led to the best optimum.
    pub(super) agreeing: u32,
    /// How many had ended before the first that did. Only a search that is short enough reads it.
    pub(super) found_after: u16,
}

impl Evidence {
    pub(super) const NONE: Self = Self { starts: 0, agreeing: 0, found_after: 0 };

    /// Takes in a start that ended at `loss`, when the best before it was `best`.
    pub(super) fn record<T: Real>(&mut self, loss: T, best: T) {
        if (loss - best).abs() <= T::of(tuning::SAME_OPTIMUM) * loss.abs() {
            self.agreeing += 1;
        } else if loss < best {
            (self.agreeing, self.found_after) = (1, self.starts as u16);
        }
        self.starts += 1;
    }

    /// Whether the starts have shown that there are several optima.
    pub(super) fn is_divided(&self) -> bool {
        self.agreeing < self.starts && self.starts >= tuning::LEAST_FRESH_STARTS
    }

    pub(super) fn is_enough(&self, effort: Effort) -> bool {
        let Self { starts, agreeing, found_after } = *self;
        let found_after = u32::from(found_after);
        let Effort { most_starts, quorum, patience } = effort;
        let settled = agreeing
            >= u32::from(quorum) + (starts - agreeing) / tuning::DISSENTS_PER_VOTE
            || starts - found_after >= u32::from(patience) + found_after;
        starts >= most_starts || quorum > 0 && settled
    }
}

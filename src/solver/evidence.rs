//! What the starts so far have shown, and whether that is enough.
//!
//! Starts that all end at one optimum suggest that there is no other, and a few of them settle the
//! search. One that ends just beside the best shows that optima lie close together, and that more starts
//! are needed. Where they seldom agree, the search ends once it has long found nothing better.

use super::tuning;
use crate::data::Shape;
use crate::linalg::Real;

/// How much evidence a search asks for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub(crate) most_starts: u32,
    /// How many starts must run from the one that found the best optimum, if half of them agree and none
    /// has a rival. Zero if all the starts are to run.
    quorum: u16,
    /// How many must run otherwise. An optimum that took long to find suggests that a better one would
    /// too, so each start before it adds one. If this is zero, the whole quorum must agree.
    patience: u16,
}

impl Effort {
    pub(crate) const fn exactly(starts: u32) -> Self {
        Self { most_starts: starts, quorum: 0, patience: 0 }
    }

    /// Enough for a fit that is only compared with others, or whose every iteration reads the series.
    pub(super) fn brief(rank: usize) -> Self {
        let quorum = tuning::BRIEF_QUORUM.max(rank as u16);
        Self { most_starts: tuning::BRIEF_STARTS, quorum, patience: 0 }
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
    /// How many have ended from the first that did, itself included. This and the next stop at 255, which
    /// is more starts than a search that is free to stop ever makes.
    pub(super) since_best: u8,
    /// How many ended at a *rival*: another optimum that was close to the best.
    pub(super) rivals: u8,
}

impl Evidence {
    pub(super) const NONE: Self = Self { starts: 0, agreeing: 0, since_best: 0, rivals: 0 };

    /// Takes in a start that ended at `loss`, when the best before it was `best`.
    pub(super) fn record<T: Real>(&mut self, loss: T, best: T) {
        let is_within = |share: f64| (loss - best).abs() <= T::of(share) * loss.abs();
        if is_within(tuning::SAME_OPTIMUM) {
            self.agreeing += 1;
        } else {
            self.rivals = self.rivals.saturating_add(is_within(tuning::CLOSE).into());
            if loss < best {
                (self.agreeing, self.since_best) = (1, 0);
            }
        }
        self.starts += 1;
        self.since_best = self.since_best.saturating_add(1);
    }

    /// Whether the next start is to be a variation of the best. That takes starts that have disagreed.
    pub(super) fn calls_for_variation(&self) -> bool {
        self.agreeing < self.starts && !tuning::is_from_scratch(self.starts, self.since_best.into())
    }

    pub(super) fn is_enough(&self, effort: Effort) -> bool {
        let (Self { starts, agreeing, .. }, Effort { most_starts, .. }) = (*self, effort);
        if effort.patience == 0 {
            return starts >= most_starts || effort.quorum > 0 && agreeing >= effort.quorum.into();
        }
        let (since, rivals) = (u32::from(self.since_best), u32::from(self.rivals));
        let quorum = u32::from(effort.quorum) + tuning::STARTS_PER_RIVAL * rivals;
        let quorum = quorum.min(tuning::affordable_quorum(most_starts));
        let settled = since >= quorum && 2 * agreeing >= quorum
            || since >= u32::from(effort.patience) + (starts - since);
        starts >= most_starts || settled
    }
}

#[cfg(test)]
#[path = "../../tests/unit/evidence.rs"]
mod tests;

//! Which term stands in which row of the table of terms. Each row holds one value for each variable.
//!
//! The order makes three sets of rows contiguous: those that a variable's own rule weighs, those
//! that are seen through X, and those that the shared weights apply to.

use core::ops::Range;

/// How many averages of a variable are kept, from its last value to the slowest, which is the *base*.
pub(super) const LEVELS: usize = 4;

/// The two memories of a season.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recall {
    /// The value one season ago.
    Last,
    /// An average of the values at the same point of earlier seasons.
    Usual,
}

impl Recall {
    pub(super) const BOTH: [Self; 2] = [Self::Last, Self::Usual];
}

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) n_seasons: usize,
}

impl Layout {
    /// What the trend adds to a level, from that level's mean time to the target.
    pub(super) const fn drift(self, level: usize) -> usize {
        LEVELS - 1 - level
    }

    /// A level less the base. The base itself has no row.
    pub(super) const fn level(self, level: usize) -> usize {
        LEVELS * (1 + self.n_seasons) + level
    }

    /// What a season adds to a level, from now to the target.
    pub(super) const fn swing(self, recall: Recall, season: usize, level: usize) -> usize {
        let first = match recall {
            Recall::Last => LEVELS,
            Recall::Usual => self.level(LEVELS - 1),
        };
        first + LEVELS * season + level
    }

    /// The rows so far are all that a variable's own rule weighs.
    pub(super) const fn n_rule_terms(self) -> usize {
        self.swing(Recall::Usual, self.n_seasons, 0)
    }

    /// The value one or two rows before the last, less the base.
    pub(super) const fn earlier(self, back: usize) -> usize {
        self.n_rule_terms() + back - 1
    }

    /// What averaging over the neighbouring points of the season adds to the usual value.
    pub(super) const fn blur(self, season: usize) -> usize {
        self.earlier(3) + season
    }

    /// A season's memory of the target's point, less the base.
    pub(super) const fn recalled(self, recall: Recall, season: usize) -> usize {
        match recall {
            Recall::Usual => self.blur(self.n_seasons) + season,
            Recall::Last => self.blur(2 * self.n_seasons) + season,
        }
    }

    /// The forecast of the variable's own rule, less the base.
    pub(super) const fn rule(self) -> usize {
        self.recalled(Recall::Last, self.n_seasons)
    }

    /// The rows that are also seen through X.
    pub(super) const fn seen(self) -> Range<usize> {
        self.level(0)..self.recalled(Recall::Last, 0)
    }

    /// Those rows as they look through X.
    pub(super) const fn projected(self) -> Range<usize> {
        self.rule() + 1..self.rule() + 1 + self.seen().end - self.seen().start
    }

    /// Θ's forecast, less the rule's.
    pub(super) const fn theta(self) -> usize {
        self.projected().end
    }

    /// In a fit, the outcome less the rule's forecast. It is the last row.
    pub(super) const fn target(self) -> usize {
        self.theta() + 1
    }

    /// The rows that the shared weights apply to.
    pub(super) const fn weighed(self) -> Range<usize> {
        self.drift(0)..self.target()
    }

    pub(super) const fn n_weights(self) -> usize {
        self.weighed().end - self.weighed().start
    }
}

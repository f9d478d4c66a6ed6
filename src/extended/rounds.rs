//! Many fits that count as one.

use core::ops::ControlFlow;

use crate::data::{Result, Series};
use crate::fit::{Constraints, fit_constrained};
use crate::linalg::Real;
use crate::solver::{Options, Progress, Report, Settings, Start, Watcher};

/// The core's solver, called several times but watched and reported as one fit.
pub(super) struct Rounds<'a, 'c, T> {
    pub(super) options: &'a Options,
    pub(super) constraints: Constraints<'a, T>,
    pub(super) progress: Option<Watcher<'c>>,
    /// Where the next round begins: after the first, at `factors`, which are X and Θ.
    pub(super) start: &'a Start<'a, T>,
    pub(super) factors: &'a mut [T],
    pub(super) work: &'a mut [u8],
    /// That of the last round, but for four things. The iterations are those of all rounds, and so is
    /// a cancellation. The cap's cost is that of the last round that did not resume another. The
    /// counts of starts are the first round's, since the others go on from its best start.
    pub(super) report: &'a mut Report,
}

impl<T: Real> Rounds<'_, '_, T> {
    /// The tolerance that the caller asks for, or else the solver's own.
    #[inline(never)]
    pub(super) fn tolerance(&self) -> Result<T> {
        Ok(Settings::<T>::new(self.options)?.goal.root())
    }

    /// Fits X and Θ to a complete series, and updates the report. Once cancelled, every later call
    /// stops as soon as it can.
    #[inline(never)]
    pub(super) fn fit(&mut self, series: &Series<'_, T>) -> Result<()> {
        let Self { options, constraints, progress, start, factors, work, report } = self;
        let (Report { iterations, cancelled, .. }, watched) = (&mut **report, progress.is_some());
        let mut watch = |&state: &Progress| {
            let state =
                Progress { iterations: iterations.saturating_add(state.iterations), ..state };
            *cancelled =
                *cancelled || progress.as_mut().is_some_and(|watch| watch(&state).is_break());
            if *cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let watch = watched.then_some(&mut watch as Watcher<'_>);
        let start = core::mem::replace(start, &Start::Params);
        let round = &fit_constrained(series, options, constraints, start, watch, factors, work)?;
        self.record(round);
        Ok(())
    }

    fn record(&mut self, round: &Report) {
        let so_far = &*self.report;
        let first = if so_far.starts == 0 { round } else { so_far };
        *self.report = Report {
            iterations: so_far.iterations.saturating_add(round.iterations),
            cancelled: so_far.cancelled,
            converged: round.converged && !so_far.cancelled,
            cap_cost: if self.constraints.resume { so_far.cap_cost } else { round.cap_cost },
            starts: first.starts,
            starts_at_best: first.starts_at_best,
            ..*round
        };
    }
}

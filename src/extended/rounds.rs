//! Many fits that count as one.

use core::ops::ControlFlow;

use crate::data::{Result, Series};
use crate::fit::{Constraints, fit_constrained};
use crate::linalg::Real;
use crate::solver::{Control, Options, Progress, Report, Settings, Start, Watcher};

/// The core's solver, called several times but watched and reported as one fit.
pub(super) struct Rounds<'a, 'c, T> {
    pub(super) options: &'a Options,
    pub(super) constraints: Constraints<'a, T>,
    pub(super) progress: Option<Watcher<'c>>,
    /// Where the next round begins: after the first, at `factors`, which are X and Θ.
    pub(super) start: &'a Start<'a, T>,
    pub(super) factors: &'a mut [T],
    pub(super) work: &'a mut [u8],
    pub(super) so_far: SoFar,
}

/// What the report carries from one round to the next.
#[derive(Default)]
pub(super) struct SoFar {
    iterations: u32,
    cancelled: bool,
    /// That of the last fit that did not resume another.
    cap_cost: f64,
    /// Those of the first round. The others go on from its best start.
    starts: u32,
    starts_at_best: u32,
}

impl<T: Real> Rounds<'_, '_, T> {
    /// The tolerance that the caller asks for, or else the solver's own.
    #[inline(never)]
    pub(super) fn tolerance(&self) -> Result<T> {
        Ok(Settings::<T>::new(self.options)?.goal.root())
    }

    /// Fits X and Θ to a complete series. Once cancelled, every later call stops as soon as it can.
    #[inline(never)]
    pub(super) fn fit(&mut self, series: &Series<'_, T>) -> Result<Report> {
        let Self { options, constraints, progress, start, factors, work, so_far } = self;
        let SoFar { iterations, cancelled, cap_cost, starts, starts_at_best } = so_far;
        let watched = progress.is_some();
        let mut watch = |&state: &Progress| {
            let state =
                Progress { iterations: iterations.saturating_add(state.iterations), ..state };
            *cancelled =
                *cancelled || progress.as_mut().is_some_and(|watch| watch(&state).is_break());
            if *cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let control = Control { start: **start, progress: watched.then_some(&mut watch) };
        *start = &Start::Params;
        let report = fit_constrained(series, options, constraints, control, factors, work)?;
        *iterations = iterations.saturating_add(report.iterations);
        if !constraints.resume {
            *cap_cost = report.cap_cost;
        }
        if *starts == 0 {
            (*starts, *starts_at_best) = (report.starts, report.starts_at_best);
        }
        let SoFar { iterations, cancelled, cap_cost, starts, starts_at_best } = self.so_far;
        let converged = report.converged && !cancelled;
        Ok(Report { iterations, cancelled, cap_cost, starts, starts_at_best, converged, ..report })
    }
}

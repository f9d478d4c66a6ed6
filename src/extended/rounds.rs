//! The core's solver, called several times but watched and reported as one fit.

use core::ops::ControlFlow;

use crate::data::{Result, Series};
use crate::fit::{Constraints, fit_constrained};
use crate::linalg::Real;
use crate::solver::{Control, Options, Progress, Report, Start, Watcher};

pub(super) struct Rounds<'a, 'c, T> {
    pub(super) options: &'a Options,
    pub(super) constraints: Constraints<'a, T>,
    pub(super) progress: Option<Watcher<'c>>,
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
}

impl<T: Real> Rounds<'_, '_, T> {
    /// Fits X and Θ to a complete series. Once cancelled, every later call stops as soon as it can.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        series: &Series<'_, T>,
        start: &Start<'_, T>,
        params: &mut [T],
    ) -> Result<Report> {
        let SoFar { iterations, cancelled, cap_cost } = &mut self.so_far;
        let watched = self.progress.is_some();
        let mut watch = |&state: &Progress| {
            let state =
                Progress { iterations: iterations.saturating_add(state.iterations), ..state };
            *cancelled =
                *cancelled || self.progress.as_mut().is_some_and(|watch| watch(&state).is_break());
            if *cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let control = Control { start: *start, progress: watched.then_some(&mut watch) };
        let report =
            fit_constrained(series, self.options, &self.constraints, control, params, self.work)?;
        *iterations = iterations.saturating_add(report.iterations);
        if !self.constraints.resume {
            *cap_cost = report.cap_cost;
        }
        let SoFar { iterations, cancelled, cap_cost } = self.so_far;
        let converged = report.converged && !cancelled;
        Ok(Report { iterations, cancelled, cap_cost, converged, ..report })
    }
}

//! The core's solver, called several times but watched and reported as one fit.

use core::ops::ControlFlow;

use super::extras::Extras;
use crate::data::{Result, Series};
use crate::fit::{Constraints, fit_constrained};
use crate::linalg::Real;
use crate::solver::{Control, Options, Progress, Report, Start, Watcher};

pub(super) struct Rounds<'a, 'c, T> {
    pub(super) options: &'a Options,
    pub(super) constraints: Constraints<'a, T>,
    progress: Option<Watcher<'c>>,
    work: &'a mut [u8],
    iterations: u32,
    cancelled: bool,
    /// That of the last fit that did not resume another.
    cap_cost: f64,
}

impl<'a, 'c, T: Real> Rounds<'a, 'c, T> {
    pub(super) fn new(
        options: &'a Options,
        extras: &Extras<'a, T>,
        progress: Option<Watcher<'c>>,
        work: &'a mut [u8],
    ) -> Self {
        let constraints = extras.constraints();
        Self {
            options,
            constraints,
            progress,
            work,
            iterations: 0,
            cancelled: false,
            cap_cost: 0.0,
        }
    }

    /// Fits X and Θ to a complete series. Once cancelled, every later call stops as soon as it can.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        series: &Series<'_, T>,
        start: &Start<'_, T>,
        params: &mut [T],
    ) -> Result<Report> {
        let (before, watched) = (self.iterations, self.progress.is_some());
        let mut watch = |&progress: &Progress| {
            let progress =
                Progress { iterations: before.saturating_add(progress.iterations), ..progress };
            self.cancelled = self.cancelled
                || self.progress.as_mut().is_some_and(|watch| watch(&progress).is_break());
            if self.cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let control =
            Control { start: *start, progress: if watched { Some(&mut watch) } else { None } };
        let report =
            fit_constrained(series, self.options, &self.constraints, control, params, self.work)?;
        self.iterations = before.saturating_add(report.iterations);
        if !self.constraints.resume {
            self.cap_cost = report.cap_cost;
        }
        let (cancelled, converged) = (self.cancelled, report.converged && !self.cancelled);
        Ok(Report {
            iterations: self.iterations,
            cap_cost: self.cap_cost,
            cancelled,
            converged,
            ..report
        })
    }
}

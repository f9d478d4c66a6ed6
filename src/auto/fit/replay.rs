//! Runs the summaries through the fitted series, and stops at each origin and fitted step.

use super::plan::{Schedule, Stop};
use super::pulse::Pulse;
use crate::auto::model::{Outline, writing};
use crate::auto::terms::Terms;
use crate::data::{Arena, Result};
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

/// A forecast is scored only if the variable has had this many values.
const FEWEST_VALUES: f64 = 3.0;

pub(super) struct Replay<'w, T> {
    pub(super) outline: Outline,
    pub(super) schedule: Schedule,
    /// The series in standard values, by rows.
    pub(super) values: &'w mut [T],
    memory: &'w mut [T],
}

impl<'w, T: Real> Replay<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        Self {
            outline: *outline,
            schedule: Schedule::new(outline),
            values: arena.flat(outline.n_times, outline.n_vars),
            memory: arena.take(crate::auto::state::len(outline)),
        }
    }

    /// Hands `visit` each row's time and the summaries that end with it. `rules` fill the gaps.
    #[inline(always)]
    pub(super) fn each_row(
        &mut self,
        rules: &[T],
        pulse: &mut Pulse<'_>,
        mut visit: impl FnMut(usize, &mut Terms<&mut [T]>, &[T]),
    ) -> Result<()> {
        self.memory.fill(T::ZERO);
        let mut terms = Terms::carve(&self.outline, &mut writing(self.memory));
        for time in 0..self.outline.n_times {
            pulse.beat()?;
            terms.push(&self.outline, rules, self.values.row(time, self.outline.n_vars));
            visit(time, &mut terms, self.values);
        }
        Ok(())
    }

    /// Hands `visit` each origin's stops in turn, at the first `n_steps` fitted steps. The table's
    /// target row then holds the outcome less the base, or NaN where there is nothing to score.
    #[inline(always)]
    pub(super) fn each_stop(
        &mut self,
        rules: &[T],
        n_steps: usize,
        pulse: &mut Pulse<'_>,
        mut visit: impl FnMut(Stop, &mut Terms<&mut [T]>),
    ) -> Result<()> {
        let (schedule, layout, n_vars) =
            (self.schedule, self.outline.layout(), self.outline.n_vars);
        let mut origin = 0;
        self.each_row(rules, pulse, |time, terms, values| {
            if origin == schedule.n_origins || schedule.origin(origin) != time + 1 {
                return;
            }
            for stop in schedule.stops(origin, n_steps) {
                let target = terms.table.row_mut(layout.target(), n_vars);
                let now = &terms.summaries;
                let rows = [values.row(stop.time, n_vars), now.base(), now.count, now.gap];
                // After a long gap the forecast is really one of more steps.
                let longest_gap = T::count(stop.ahead / 2);
                kernels::assign(target, rows, |[outcome, base, count, gap]| {
                    let scored = count >= T::of(FEWEST_VALUES) && gap <= longest_gap;
                    if scored { outcome - base } else { T::nan() }
                });
                visit(stop, terms);
            }
            origin += 1;
        })
    }
}

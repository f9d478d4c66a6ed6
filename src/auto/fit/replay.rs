//! Runs the summaries through the fitted series, and stops at each origin and fitted step.

use super::plan::{Schedule, Stop};
use super::pulse::Pulse;
use crate::auto::outline::Outline;
use crate::auto::storage::{cut, measure};
use crate::auto::terms::Terms;
use crate::data::{Arena, Result};
use crate::linalg::{Checked, Matrix, MatrixMut, Real, assign};

/// A forecast is scored only if the variable has had this many values.
const FEWEST_VALUES: f64 = 3.0;

pub(super) struct Replay<'w, T> {
    pub(super) outline: Outline,
    pub(super) schedule: Schedule,
    /// The series in standard values, by rows.
    pub(super) values: MatrixMut<'w, T>,
    memory: &'w mut [T],
}

/// One copy serves every pass.
#[inline(never)]
fn cut_terms<'a, T>(outline: &Outline, memory: &'a mut [T]) -> Checked<Terms<&'a mut [T]>> {
    cut(memory, |cutter| Terms::carve(outline, cutter))
}

impl<'w, T: Real> Replay<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        Self {
            outline: *outline,
            schedule: Schedule::new(outline),
            values: arena.matrix(outline.n_times, outline.n_vars),
            memory: arena.take(measure(|cutter| Terms::carve(outline, cutter)).1),
        }
    }

    /// Hands `visit` each row's time and the summaries that end with it. `rules` fill the gaps.
    #[inline(always)]
    pub(super) fn each_row(
        &mut self,
        rules: Matrix<'_, T>,
        pulse: &mut Pulse<'_>,
        mut visit: impl FnMut(usize, &mut Terms<&mut [T]>, Matrix<'_, T>) -> Checked,
    ) -> Result<()> {
        self.memory.fill(T::ZERO);
        // Taken out of their `Result`, the views would lie on the stack twice, under every pass.
        let mut terms = cut_terms(&self.outline, self.memory);
        let terms = terms.as_mut().map_err(|fault| *fault)?;
        for time in 0..self.outline.n_times {
            pulse.beat()?;
            terms.push(&self.outline, rules, self.values.row(time)?)?;
            visit(time, terms, self.values.view())?;
        }
        Ok(())
    }

    /// Hands `visit` each origin's stops in turn, at the first `n_steps` fitted steps. The table's
    /// target row then holds the outcome less the base, or NaN where there is nothing to score.
    #[inline(always)]
    pub(super) fn each_stop(
        &mut self,
        rules: Matrix<'_, T>,
        n_steps: usize,
        pulse: &mut Pulse<'_>,
        mut visit: impl FnMut(Stop, &mut Terms<&mut [T]>) -> Checked,
    ) -> Result<()> {
        let (schedule, mut origin) = (self.schedule, 0);
        self.each_row(rules, pulse, |time, terms, values| {
            if origin == schedule.n_origins || schedule.origin(origin) != time + 1 {
                return Ok(());
            }
            for stop in schedule.stops(origin, n_steps) {
                let target = terms.table.row_mut(terms.layout.target())?;
                let now = &terms.summaries;
                let rows = [values.row(stop.time)?, now.base()?, now.count, now.gap];
                // After a long gap the forecast is really one of more steps.
                let longest_gap = T::count(stop.ahead / 2);
                assign(target, rows, |[outcome, base, count, gap]| {
                    let scored = count >= T::of(FEWEST_VALUES) && gap <= longest_gap;
                    if scored { outcome - base } else { T::nan() }
                })?;
                visit(stop, terms)?;
            }
            origin += 1;
            Ok(())
        })
    }
}

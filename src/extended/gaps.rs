//! Missing values: fill them from the model, refit from where it was, and repeat.
//!
//! When the fill stops changing, each missing target equals its fitted value, so it pulls on no
//! parameter: the model is optimal for the observed targets alone, given the filled lags.

use core::ops::ControlFlow;

use super::predictions::{Predictions, Stage};
use super::sums::{scale_of, values_of};
use crate::data::{Arena, Error, ErrorKind, LagShape, Model, Result, Series};
use crate::fit::{Constraints, fit_constrained};
use crate::linalg::{Checked, MatrixMut, Real, Total, Vector, smaller, zip, zip3};
use crate::solver::{Control, Options, Progress, Report, Start, Watcher};
use crate::stability::CorrectedRadius;

const MOST_ROUNDS: usize = 200;
/// Rounds after which a fill that neither settles nor lowers the SSE is given up.
const PATIENCE: usize = 30;
/// The fill has settled when a round moves it by this fraction of the residuals' norm.
const TOLERANCE: f64 = 1e-4;

/// Checks a series, and counts its missing values. Every variable must be observed as a target.
pub(super) fn count<T: Real>(predictions: &Predictions<'_, T>) -> Result<usize> {
    let series = &predictions.history.series;
    series.scan(true, T::LARGEST_DATUM)?;
    for var in 0..series.n_vars() {
        if predictions.targets(var)?.next().is_none() {
            return Err(Error::in_variable(ErrorKind::VariableNeverObserved, var));
        }
    }
    Ok(values_of(*series).filter(|value| value.is_nan()).count())
}

/// Writes the series by rows, with what the filter put in its gaps.
pub(super) fn write_filled<T: Real>(
    predictions: &Predictions<'_, T>,
    mut out: MatrixMut<'_, T>,
) -> Checked {
    let (series, lags) = (&predictions.history.series, predictions.first());
    write_lead_in(series, out.part_mut(0, lags)?)?;
    for time in lags..series.n_times() {
        let values = zip(out.row_mut(time)?, series.observation(time)?)?;
        for (var, (out, value)) in values.enumerate() {
            *out = if value.is_nan() { predictions.row(time)?.at(var)? } else { value };
        }
    }
    Ok(())
}

/// Writes the first rows, with the next observed value in each gap, or zero if there is none.
pub(crate) fn write_lead_in<T: Real>(series: &Series<'_, T>, mut out: MatrixMut<'_, T>) -> Checked {
    for (time, row) in out.rows_mut().enumerate() {
        for (var, out) in zip(0..series.n_vars(), row)? {
            *out = next_observed(series, time, var)?.map_or(T::ZERO, |(_, next)| next);
        }
    }
    Ok(())
}

/// The time and the value of a variable's first observation from row `from` on.
fn next_observed<T: Real>(
    series: &Series<'_, T>,
    from: usize,
    var: usize,
) -> Checked<Option<(usize, T)>> {
    let values = series.window(from..series.n_times())?.variable(var)?;
    Ok((from..).zip(values).find(|(_, value)| !value.is_nan()))
}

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
}

impl<T: Real> Rounds<'_, '_, T> {
    /// Fits X and Θ to a complete series. Once cancelled, every later call stops as soon as it can.
    #[inline(never)]
    pub(super) fn fit(&mut self, series: &Series<'_, T>) -> Result<Report> {
        let Self { options, constraints, progress, start, factors, work, so_far } = self;
        let SoFar { iterations, cancelled, cap_cost } = so_far;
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
        let SoFar { iterations, cancelled, cap_cost } = self.so_far;
        let converged = report.converged && !cancelled;
        Ok(Report { iterations, cancelled, cap_cost, converged, ..report })
    }
}

pub(super) struct Gaps<'w, T> {
    /// The series by rows, as the solver sees it.
    filled: MatrixMut<'w, T>,
    /// The X and Θ with the lowest SSE so far.
    best: &'w mut [T],
    /// Present if there is a cap.
    radius: Option<CorrectedRadius<'w, T>>,
}

impl<'w, T: Real> Gaps<'w, T> {
    pub(super) fn new(
        arena: &mut Arena<'w>,
        lagged: LagShape<'w>,
        n_times: usize,
        capped: bool,
    ) -> Self {
        let shape = lagged.compact();
        let (filled, best) = (arena.matrix(n_times, shape.n_vars), arena.take(shape.params_len()));
        Self { filled, best, radius: capped.then(|| CorrectedRadius::new(arena, lagged)) }
    }

    /// Fits X and Θ to a series with gaps.
    pub(super) fn fit(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &mut Predictions<'_, T>,
    ) -> Result<Report> {
        self.interpolate(&predictions.history.series, predictions.first())?;
        // The fill settles without the cap first, so that its cost is measured on observed values.
        let cap = solver.constraints.max_radius.take();
        let free = self.settle(solver, predictions);
        let Some((cap, radius)) = cap.zip(self.radius.as_mut()) else { return free };
        // A model that overflows in a long gap is just what the cap is for.
        let free = match free {
            Err(error) if error.kind() == ErrorKind::ForecastOverflow => None,
            free => Some(free?),
        };
        let [.., upper] =
            radius.find(&Model::in_params(predictions.shape.compact(), solver.factors)?)?;
        if let Some(free) = free.filter(|_| upper < cap) {
            return Ok(free);
        }
        solver.constraints.max_radius = Some(cap);
        // An explosive model that has flooded a gap never settles.
        if upper > T::ONE && !free.is_some_and(|free| free.converged) {
            self.interpolate(&predictions.history.series, predictions.first())?;
        }
        let capped = self.settle(solver, predictions)?;
        let cap_cost = free.map_or(capped.cap_cost, |free| T::wide_sum(capped.sse, -free.sse));
        Ok(Report { cap_cost, ..capped })
    }

    /// The first fill: straight lines across the gaps. The first D rows have no forecast, so there
    /// the next observed value stands in for good, as it does in a forecast's history.
    #[inline(never)]
    fn interpolate(&mut self, series: &Series<'_, T>, lags: usize) -> Checked {
        for var in 0..series.n_vars() {
            let (mut before, mut after) = (None, next_observed(series, 0, var)?);
            for time in 0..series.n_times() {
                if let Some((at, _)) = after.filter(|&(at, _)| at < time) {
                    (before, after) = (after, next_observed(series, at + 1, var)?);
                }
                let value = match (before, after) {
                    (Some((from, low)), Some((to, high))) if time >= lags && time < to => {
                        let share = T::count(time - from) / T::count(to - from);
                        (low + (high - low) * share).at_least(T::ZERO).at_most(T::LARGEST_DATUM)
                    }
                    _ => after.or(before).map_or(T::ZERO, |(_, value)| value),
                };
                *self.filled.at_mut(time, var)? = value;
            }
        }
        Ok(())
    }

    /// Alternates fitting and filling, and leaves X and Θ in the solver. Filled lags are not chosen to
    /// lower the loss, so it may rise: if the rounds do not settle, the best of them is kept.
    fn settle(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &mut Predictions<'_, T>,
    ) -> Result<Report> {
        let (series, shape) = (&predictions.history.series, predictions.shape.compact());
        let scale = scale_of(values_of(*series));
        let tolerance = T::of(solver.options.tolerance).at_least(T::of(TOLERANCE));
        let (mut best, mut last) = (Report::default(), Report::default());
        let (mut lowest, mut least_change, mut idle) = (T::infinity(), T::infinity(), 0);
        for round in 0..MOST_ROUNDS {
            // A cap has local optima: where the present one leads nowhere, search afresh.
            solver.constraints.resume = round > 0 && idle % (PATIENCE / 3) != PATIENCE / 3 - 1;
            last = solver.fit(&Series::of_matrix(self.filled.view()))?;
            match predictions.run(&Model::in_params(shape, solver.factors)?, Stage::Final) {
                Err(error) if round > 0 && error.kind() == ErrorKind::ForecastOverflow => break,
                ran => ran?,
            }
            let [error, change, level] = self.refill(predictions, scale)?;
            let rounding = (T::of(16.0) * T::EPSILON).squared() * level;
            // Under a cap, each round also takes the multipliers a little further.
            let at_rest = last.converged || solver.constraints.max_radius.is_none();
            if at_rest && change <= tolerance.squared() * error + rounding {
                predictions.score(&mut last)?;
                return Ok(last);
            }
            let progressed = change < least_change || error < lowest * (T::ONE - T::of(TOLERANCE));
            least_change = smaller(change, least_change);
            idle = if progressed { 0 } else { idle + 1 };
            if round == 0 || error < lowest {
                (best, lowest) = (last, error);
                self.best.copy_from(solver.factors)?;
            }
            if last.cancelled || idle == PATIENCE {
                break;
            }
        }
        solver.factors.copy_from(self.best)?;
        predictions.run(&Model::in_params(shape, solver.factors)?, Stage::Final)?;
        predictions.score(&mut best)?;
        let Report { iterations, cancelled, .. } = last;
        Ok(Report { iterations, cancelled, converged: false, ..best })
    }

    /// Puts the predictions in the gaps. Returns three sums of squares, times `scale²`: of the observed
    /// residuals, of the changes made, and of the values filled. A sum that overflows may be NaN.
    #[inline(never)]
    fn refill(&mut self, predictions: &Predictions<'_, T>, scale: T) -> Checked<[T; 3]> {
        let series = &predictions.history.series;
        // An explosive model would flood a long gap, and the next fit with it. Observed values are
        // below 2 / `scale`.
        let ceiling = (T::of(8.0) / scale).at_most(T::LARGEST_DATUM);
        let [mut error, mut change, mut level] = [Total::default(); 3];
        for time in predictions.first()..series.n_times() {
            let (filled, values) = (self.filled.row_mut(time)?, series.observation(time)?);
            for (filled, value, &predicted) in zip3(filled, values, predictions.row(time)?)? {
                if value.is_nan() {
                    let before = core::mem::replace(filled, predicted.at_most(ceiling));
                    change.add(((predicted - before) * scale).squared());
                    level.add((*filled * scale).squared());
                } else if predictions.is_target(time) {
                    error.add(((value - predicted) * scale).squared());
                }
            }
        }
        Ok([error, change, level].map(Total::value))
    }
}

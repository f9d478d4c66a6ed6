//! Missing values: fill them from the model, refit from where it was, and repeat.
//!
//! When the fill stops changing, each missing target equals its fitted value, so it pulls on no
//! parameter: the model is optimal for the observed targets alone, given the filled lags.
//!
//! A variable that is missing from a share s of its rows would come only 1 − s of the way in each
//! round, so the fills are extrapolated by [`Anderson`]'s method.

use super::anderson::{Anderson, Ring};
use super::fill::{Fill, Refilled};
use super::predictions::{Predictions, Stage};
use super::rounds::Rounds;
use super::sums::{scale_of, values_of};
use crate::data::{Arena, Error, ErrorKind, LagShape, Model, Result, ensure, unless_refused};
use crate::linalg::{OrFault, Real, Vector, smaller};
use crate::solver::Report;
use crate::stability::CorrectedRadius;

const MOST_ROUNDS: usize = 200;
/// Rounds after which a fill that neither settles nor lowers the SSE is given up.
const PATIENCE: usize = 30;
/// The fill has settled when a round moves it by this fraction of the residuals' norm.
const TOLERANCE: f64 = 1e-4;
/// This is enough for one of a validation's fits, whose score has a far larger error.
const VALIDATION_TOLERANCE: f64 = 1e-3;
/// Within this many times its tolerance, the next round may be the last.
const NEARLY: f64 = 5.0;
/// Until then the solver's tolerance is this share of the fill's last move, and at most the second. Even
/// that is finer than the goal to which starts are screened, so it leaves their ranking alone.
const ROUGHNESS: f64 = 1e-2;
const ROUGHEST: f64 = 1e-3;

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

pub(super) struct Gaps<'w, T> {
    fill: Fill<'w, T>,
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
        let (fill, best) =
            (Fill::new(arena, n_times, shape.n_vars), arena.take(shape.params_len()));
        Self { fill, best, radius: capped.then(|| CorrectedRadius::new(arena, lagged)) }
    }

    /// Fits X and Θ to a series with gaps, and leaves their forecasts in `predictions`.
    pub(super) fn fit(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &mut Predictions<'_, T>,
    ) -> Result<()> {
        self.fill.interpolate(&predictions.history.series, predictions.first())?;
        // The fill settles without the cap first, so that its cost is measured on observed values.
        let cap = solver.constraints.max_radius.take();
        let free = self.settle(solver, predictions);
        if cap.is_none() {
            return free;
        }
        // A model that overflows in a long gap is just what the cap is for.
        let free_sse = match free {
            Err(error) if error.kind() == ErrorKind::ForecastOverflow => None,
            free => free.map(|()| Some(solver.report.sse))?,
        };
        let upper = self.radius_bound(solver, predictions)?;
        if free_sse.is_some() && Some(upper) < cap {
            return Ok(());
        }
        solver.constraints.max_radius = cap;
        // An explosive model that has flooded a gap never settles.
        if upper > T::ONE && !(free_sse.is_some() && solver.report.converged) {
            self.fill.interpolate(&predictions.history.series, predictions.first())?;
        }
        self.settle(solver, predictions)?;
        if let Some(sse) = free_sse {
            solver.report.cap_cost = T::wide_sum(solver.report.sse, -sse);
        }
        Ok(())
    }

    #[inline(never)]
    fn radius_bound(
        &mut self,
        solver: &Rounds<'_, '_, T>,
        predictions: &Predictions<'_, T>,
    ) -> Result<T> {
        let model = &Model::in_params(predictions.shape.compact(), solver.factors)?;
        let [.., upper] = self.radius.as_mut().or_fault()?.find(model)?;
        Ok(upper)
    }

    /// Alternates fitting and filling. It leaves X, Θ and their report in the solver, and their
    /// forecasts in `predictions`.
    #[inline(never)]
    fn settle(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &mut Predictions<'_, T>,
    ) -> Result<()> {
        let course = &mut Course::new(solver, predictions, solver.tolerance()?);
        loop {
            solver.constraints.resume = course.round > 0 && !course.is_stuck();
            solver.constraints.rough = course.rough_tolerance();
            solver.fit(&self.fill.series())?;
            // The rounds have no other use for the forecasts' memory.
            let mut room = core::mem::take(&mut predictions.values);
            let over = self.end_round(solver, predictions, course, room.values_mut());
            predictions.values = room;
            if over? {
                return score(solver, predictions);
            }
        }
    }

    /// Fills the gaps from the model that the solver has just found, and returns whether the rounds
    /// are over. Filled lags are not chosen to lower the loss, so it may rise: if the rounds do not
    /// settle, the best of them takes the place of that model and its report.
    #[inline(never)]
    fn end_round(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &Predictions<'_, T>,
        course: &mut Course<T>,
        room: &mut [T],
    ) -> Result<bool> {
        let model = &Model::in_params(predictions.shape.compact(), solver.factors)?;
        let mut anderson = Anderson::within(room, self.fill.n_holes(), &mut course.ring)?;
        let sums = self.fill.forecast(model, predictions, course.scale, anderson.as_mut());
        let Some(sums) = unless_refused(sums)? else {
            // The model has overflowed, and left part of that in the fill.
            self.fill.interpolate(&predictions.history.series, predictions.first())?;
            ensure(course.round > 0, ErrorKind::ForecastOverflow)?;
            return self.give_up(solver, course);
        };
        let report = &*solver.report;
        // Under a cap, each round also takes the multipliers a little further.
        let at_rest = solver.constraints.rough.is_none() && (report.converged || !course.capped);
        let settled = at_rest && is_within(&sums, course.of_fill);
        // The earlier rounds mislead once the weights in use have changed much, which shows in a
        // greater change.
        if settled || sums.change > course.last.change {
            anderson.iter_mut().for_each(Anderson::restart);
        }
        self.fill.extrapolate(course.scale, anderson.as_mut())?;
        if course.round == 0 || sums.error < course.least_error {
            course.best = *report;
            self.best.copy_from(solver.factors)?;
        }
        course.record(sums);
        let hopeless = report.cancelled || course.idle == PATIENCE || course.round == MOST_ROUNDS;
        if hopeless && !settled { self.give_up(solver, course) } else { Ok(settled) }
    }

    fn give_up(&self, solver: &mut Rounds<'_, '_, T>, course: &Course<T>) -> Result<bool> {
        solver.factors.copy_from(self.best)?;
        let Report { iterations, cancelled, .. } = *solver.report;
        *solver.report = Report { iterations, cancelled, converged: false, ..course.best };
        Ok(true)
    }
}

/// Sets the forecasts of the solver's model, and puts their SSE and R² in its report.
#[inline(never)]
fn score<T: Real>(
    solver: &mut Rounds<'_, '_, T>,
    predictions: &mut Predictions<'_, T>,
) -> Result<()> {
    let model = &Model::in_params(predictions.shape.compact(), solver.factors)?;
    predictions.run(model, Stage::Final)?;
    predictions.score(solver.report)
}

/// Whether a round moved the fill by no more than `tolerance` allows, or than rounding does.
fn is_within<T: Real>(&Refilled { error, change, level }: &Refilled<T>, tolerance: T) -> bool {
    change <= tolerance.squared() * error + (T::of(16.0) * T::EPSILON).squared() * level
}

/// How the rounds have gone so far.
struct Course<T> {
    /// How many have ended.
    round: usize,
    /// The unit of the sums of squares.
    scale: T,
    /// The tolerances of the solver and of the fill.
    of_solver: T,
    of_fill: T,
    capped: bool,
    ring: Ring,
    /// The report of the round with the least error.
    best: Report,
    last: Refilled<T>,
    least_error: T,
    least_change: T,
    /// Rounds since either of those last fell.
    idle: usize,
}

impl<T: Real> Course<T> {
    #[inline(never)]
    fn new(solver: &Rounds<'_, '_, T>, predictions: &Predictions<'_, T>, of_solver: T) -> Self {
        let validates = solver.constraints.held_out != [0, 0];
        let least = if validates { VALIDATION_TOLERANCE } else { TOLERANCE };
        Self {
            round: 0,
            scale: scale_of(values_of(predictions.history.series)),
            ring: Ring::default(),
            best: Report::default(),
            of_solver,
            of_fill: T::of(solver.options.tolerance).at_least(T::of(least)),
            capped: solver.constraints.max_radius.is_some(),
            last: Refilled { error: T::ONE, change: T::infinity(), level: T::ZERO },
            least_error: T::infinity(),
            least_change: T::infinity(),
            idle: 0,
        }
    }

    fn record(&mut self, sums: Refilled<T>) {
        let progressed = sums.change < self.least_change
            || sums.error < self.least_error * (T::ONE - T::of(TOLERANCE));
        self.idle = if progressed { 0 } else { self.idle + 1 };
        self.least_change = smaller(sums.change, self.least_change);
        self.least_error = smaller(sums.error, self.least_error);
        (self.last, self.round) = (sums, self.round + 1);
    }

    /// A cap has local optima: where the present one leads nowhere, the next round searches afresh.
    fn is_stuck(&self) -> bool {
        self.idle % (PATIENCE / 3) == PATIENCE / 3 - 1
    }

    /// The tolerance that is enough for the next round, unless that needs the solver's own. It is idle
    /// to fit a fill much more closely than the fill is known.
    fn rough_tolerance(&self) -> Option<T> {
        let moved = (self.last.change / self.last.error).root();
        let rough = smaller(T::of(ROUGHNESS) * moved, T::of(ROUGHEST));
        let may_be_last = is_within(&self.last, T::of(NEARLY) * self.of_fill);
        (rough > self.of_solver && !may_be_last && !self.capped && self.idle == 0).then_some(rough)
    }
}

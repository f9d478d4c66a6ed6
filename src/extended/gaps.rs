//! Missing values: fill them from the model, refit from where it was, and repeat.
//!
//! When the fill stops changing, each missing target equals its fitted value, so it pulls on no
//! parameter: the model is optimal for the observed targets alone, given the filled lags.
//!
//! A variable that is missing from a share s of its rows would come only 1 − s of the way in each
//! round, so the fills are extrapolated by [`Anderson`]'s method.

use super::anderson::Anderson;
use super::fill::{Fill, Refilled};
use super::predictions::{Predictions, Stage};
use super::rounds::Rounds;
use super::sums::{scale_of, values_of};
use crate::data::{Arena, Error, ErrorKind, LagShape, Model, Result, ensure, unless_refused};
use crate::linalg::{Real, Vector, smaller};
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
    ) -> Result<Report> {
        self.fill.interpolate(&predictions.history.series, predictions.first())?;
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
            self.fill.interpolate(&predictions.history.series, predictions.first())?;
        }
        let capped = self.settle(solver, predictions)?;
        let cap_cost = free.map_or(capped.cap_cost, |free| T::wide_sum(capped.sse, -free.sse));
        Ok(Report { cap_cost, ..capped })
    }

    /// Alternates fitting and filling. It leaves X and Θ in the solver, and their forecasts in
    /// `predictions`.
    fn settle(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &mut Predictions<'_, T>,
    ) -> Result<Report> {
        // The rounds have no other use for the forecasts' memory.
        let mut room = core::mem::take(&mut predictions.values);
        let report = self.iterate(solver, predictions, room.values_mut());
        predictions.values = room;
        let mut report = report?;
        predictions
            .run(&Model::in_params(predictions.shape.compact(), solver.factors)?, Stage::Final)?;
        predictions.score(&mut report).map(|()| report)
    }

    /// The rounds of [`Self::settle`]. Filled lags are not chosen to lower the loss, so it may rise: if
    /// the rounds do not settle, the best of them is kept.
    fn iterate(
        &mut self,
        solver: &mut Rounds<'_, '_, T>,
        predictions: &Predictions<'_, T>,
        room: &mut [T],
    ) -> Result<Report> {
        let scale = scale_of(values_of(predictions.history.series));
        let (mut anderson, mut course) =
            (Anderson::within(room, self.fill.n_holes())?, Course::new(solver)?);
        let (mut best, mut last) = (Report::default(), Report::default());
        for round in 0..MOST_ROUNDS {
            solver.constraints.resume = round > 0 && !course.is_stuck();
            let rough = course.rough_tolerance();
            last = solver.fit(&self.fill.series(), rough)?;
            let Some(sums) = self.refill(solver, predictions, scale, anderson.as_mut())? else {
                ensure(round > 0, ErrorKind::ForecastOverflow)?;
                break;
            };
            // Under a cap, each round also takes the multipliers a little further.
            let at_rest = rough.is_none() && (last.converged || !course.capped);
            if at_rest && course.has_settled(&sums) {
                return Ok(last);
            }
            if round == 0 || sums.error < course.least_error {
                best = last;
                self.best.copy_from(solver.factors)?;
            }
            // The earlier rounds mislead once the weights in use have changed much, which shows in this.
            if sums.change > course.last.change {
                anderson.iter_mut().for_each(Anderson::restart);
            }
            self.fill.extrapolate(scale, anderson.as_mut())?;
            course.record(sums);
            if last.cancelled || course.idle == PATIENCE {
                break;
            }
        }
        solver.factors.copy_from(self.best)?;
        let Report { iterations, cancelled, .. } = last;
        Ok(Report { iterations, cancelled, converged: false, ..best })
    }

    /// Fills the gaps from the solver's model. If that overflows, the fill is the first one again.
    #[inline(never)]
    fn refill(
        &mut self,
        solver: &Rounds<'_, '_, T>,
        predictions: &Predictions<'_, T>,
        scale: T,
        anderson: Option<&mut Anderson<'_, T>>,
    ) -> Result<Option<Refilled<T>>> {
        let model = &Model::in_params(predictions.shape.compact(), solver.factors)?;
        let sums = unless_refused(self.fill.forecast(model, predictions, scale, anderson))?;
        if sums.is_none() {
            self.fill.interpolate(&predictions.history.series, predictions.first())?;
        }
        Ok(sums)
    }
}

/// How the rounds have gone so far.
struct Course<T> {
    /// The tolerances of the solver and of the fill.
    of_solver: T,
    of_fill: T,
    capped: bool,
    last: Refilled<T>,
    least_error: T,
    least_change: T,
    /// Rounds since either of those last fell.
    idle: usize,
}

impl<T: Real> Course<T> {
    fn new(solver: &Rounds<'_, '_, T>) -> Result<Self> {
        let validates = solver.constraints.held_out != [0, 0];
        let least = if validates { VALIDATION_TOLERANCE } else { TOLERANCE };
        Ok(Self {
            of_solver: solver.tolerance()?,
            of_fill: T::of(solver.options.tolerance).at_least(T::of(least)),
            capped: solver.constraints.max_radius.is_some(),
            last: Refilled { error: T::ONE, change: T::infinity(), level: T::ZERO },
            least_error: T::infinity(),
            least_change: T::infinity(),
            idle: 0,
        })
    }

    fn record(&mut self, sums: Refilled<T>) {
        let progressed = sums.change < self.least_change
            || sums.error < self.least_error * (T::ONE - T::of(TOLERANCE));
        self.idle = if progressed { 0 } else { self.idle + 1 };
        self.least_change = smaller(sums.change, self.least_change);
        self.least_error = smaller(sums.error, self.least_error);
        self.last = sums;
    }

    /// A cap has local optima: where the present one leads nowhere, the next round searches afresh.
    fn is_stuck(&self) -> bool {
        self.idle % (PATIENCE / 3) == PATIENCE / 3 - 1
    }

    /// Whether a round moved the fill by no more than `tolerance` allows, or than rounding does.
    fn is_within(&Refilled { error, change, level }: &Refilled<T>, tolerance: T) -> bool {
        change <= tolerance.squared() * error + (T::of(16.0) * T::EPSILON).squared() * level
    }

    fn has_settled(&self, sums: &Refilled<T>) -> bool {
        Self::is_within(sums, self.of_fill)
    }

    /// The tolerance that is enough for the next round, unless that needs the solver's own. It is idle
    /// to fit a fill much more closely than the fill is known.
    fn rough_tolerance(&self) -> Option<T> {
        let moved = (self.last.change / self.last.error).root();
        let rough = smaller(T::of(ROUGHNESS) * moved, T::of(ROUGHEST));
        let may_be_last = Self::is_within(&self.last, T::of(NEARLY) * self.of_fill);
        (rough > self.of_solver && !may_be_last && !self.capped && self.idle == 0).then_some(rough)
    }
}

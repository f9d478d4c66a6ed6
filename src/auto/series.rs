//! What is done with a model and a whole series. Each call runs a [`State`] through it.

use super::model::Model;
use super::state::{State, check_covariates};
use crate::data::{Arena, ErrorKind, Result, Series, ensure, limits, output};
use crate::forecast::Intervals;
use crate::inference::{Backtest, Scores, Tally};
use crate::linalg::Real;
use crate::slices::Slice;

/// The bytes of workspace that [`forecast`], [`fitted`] and [`standardize`] need.
pub fn work_bytes<T: Real>(model: &Model<'_, T>) -> Result<usize> {
    Arena::measure(|arena| arena.take::<T>(model.state_len()))
}

/// An empty state in `work`, which would accept every row of `series`.
fn open<'a, T: Real>(
    model: &'a Model<'a, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    work: &'a mut [u8],
) -> Result<State<'a, T>> {
    let mut state =
        State::start(model, Arena::carve(work, |arena| arena.take(model.state_len()))?)?;
    state.check(series, covariates)?;
    Ok(state)
}

/// The covariates from row `time` on.
fn from<'a, T: Real>(covariates: Option<&Series<'a, T>>, time: usize) -> Option<Series<'a, T>> {
    covariates.map(|known| known.times(time..usize::MAX))
}

/// Continues `history` for `horizon` steps, and writes step h of variable p to `out[h * P + p]`.
///
/// `covariates` has a row for each row of the history, and then one for each step. The history
/// need not be the fitted series, but it needs [`Outline::warm_up`](super::Outline::warm_up) rows,
/// and several seasons for the best result.
pub fn forecast<T: Real>(
    model: &Model<'_, T>,
    history: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    horizon: usize,
    out: &mut [T],
    intervals: Option<Intervals<'_, T>>,
    work: &mut [u8],
) -> Result<()> {
    let n_times = history.n_times();
    check_covariates(&model.outline, covariates, n_times.saturating_add(horizon))?;
    let mut state = open(model, history, covariates, work)?;
    (0..n_times).try_for_each(|time| state.push_row(history, covariates, time))?;
    let outcome = state.forecast(horizon, from(covariates, n_times).as_ref(), out, intervals);
    outcome.map_err(|error| error.later(n_times))
}

/// Writes the forecast of each row of `series` from the rows before it to `out[t * P + p]`. It is
/// NaN in the first [`Outline::warm_up`](super::Outline::warm_up) rows, and up to a variable's first
/// value.
pub fn fitted<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let (n_vars, warm_up) = (model.outline.n_vars, model.outline.warm_up());
    let mut state = open(model, series, covariates, work)?;
    let out = output(out, series.n_times(), n_vars)?;
    // The first run is dry, so that an overflow leaves `out` as it was.
    for writes in [false, true] {
        state.clear();
        if writes {
            out.fill(T::nan());
        }
        for time in 0..series.n_times() {
            let steps = usize::from(time >= warm_up);
            state.run(steps, from(covariates, time).as_ref(), None, |_, results| {
                if writes {
                    out.row_mut(time, n_vars).copy_in(results.row(0, n_vars));
                }
                Ok(())
            })?;
            state.push_row(series, covariates, time)?;
        }
    }
    Ok(())
}

/// Writes `series` as [`Model::factors`] sees it to `out[t * P + p]`: each variable on its own
/// scale, less the covariates' effects, with its gaps filled, and cut off at zero. Zero is the
/// variable's lowest value in the fit.
pub fn standardize<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let mut state = open(model, series, covariates, work)?;
    let out = output(out, series.n_times(), series.n_vars())?;
    (0..series.n_times()).try_for_each(|time| {
        state.push_row(series, covariates, time)?;
        let values = out.row_mut(time, series.n_vars()).iter_mut().zip(state.last_row());
        values.for_each(|(out, value)| *out = value.at_least(T::ZERO));
        Ok(())
    })
}

fn backtest_scratch<'w, T: Real>(
    arena: &mut Arena<'w>,
    model: &Model<'_, T>,
    horizon: usize,
) -> (Tally<'w, T>, &'w mut [T]) {
    (Tally::new(arena, model.outline.n_vars, horizon), arena.take(model.state_len()))
}

/// The bytes of workspace that [`backtest`] needs.
pub fn backtest_work_bytes<T: Real>(model: &Model<'_, T>, horizon: usize) -> Result<usize> {
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    Arena::measure(|arena| backtest_scratch(arena, model, horizon))
}

/// Scores the model's forecasts of `series`, as [`inference::backtest_model`] does. The test is fair
/// if the model was fitted to the rows before the first origin. It is never refitted.
///
/// [`inference::backtest_model`]: crate::inference::backtest_model
pub fn backtest<'w, T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    plan: &Backtest,
    work: &'w mut [u8],
) -> Result<Scores<'w, T>> {
    plan.check(series.n_times())?;
    ensure(plan.first_origin >= model.outline.warm_up(), ErrorKind::TooFewRows)?;
    let (mut tally, memory) =
        Arena::carve(work, |arena| backtest_scratch(arena, model, plan.horizon))?;
    let mut state = State::start(model, memory)?;
    state.check(series, covariates)?;

    tally.begin(series, plan.first_origin);
    let mut origin = plan.first_origin;
    for time in 0..series.n_times() {
        if time == origin {
            let steps = plan.horizon.min(series.n_times() - origin);
            state.run(steps, from(covariates, origin).as_ref(), None, |step, results| {
                tally.add(series, [origin, step, plan.season], |var| results.at(var))
            })?;
            origin = origin.saturating_add(plan.step.max(1));
        }
        state.push_row(series, covariates, time)?;
        if time >= plan.first_origin {
            tally.observe(series, time);
        }
    }
    Ok(tally.finish())
}

//! What is done with a model and a whole series. Each call runs a [`State`] through it.

use super::model::Model;
use super::running::check_covariates;
use super::state::State;
use crate::data::{Arena, ErrorKind, Result, Series, ensure, limits, output_matrix};
use crate::forecast::Intervals;
use crate::inference::{Backtest, Scores, Tally};
use crate::linalg::{Checked, Real, Vector, assign, larger};

/// The bytes of workspace that [`forecast`], [`fitted`] and [`standardize`] need.
///
/// # Errors
///
/// `SizeOverflow` if so many cannot be addressed.
pub fn work_bytes<T: Real>(model: &Model<'_, T>) -> Result<usize> {
    Arena::measure(|arena| arena.take::<T>(model.state_len()))
}

/// An empty state in `work`.
fn open<'a, T: Real>(model: &'a Model<'a, T>, work: &'a mut [u8]) -> Result<State<'a, T>> {
    let memory = Arena::carve(work, |arena| arena.take(model.state_len()))?;
    State::start(model, memory.head_mut(model.state_len())?)
}

/// The covariates from row `time` on.
fn from<'a, T: Real>(known: Option<&Series<'a, T>>, time: usize) -> Checked<Option<Series<'a, T>>> {
    known.map(|known| known.window(time..known.n_times())).transpose()
}

/// Continues `history` for `horizon` steps, and writes step h of variable p to `out[h * P + p]`.
///
/// `covariates` has a row for each row of the history, and then one for each step. The history
/// need not be the fitted series, but it needs [`Outline::warm_up`](super::Outline::warm_up) rows,
/// and several seasons for the best result.
///
/// # Errors
///
/// Those of [`State::start`], [`State::extend`] and [`State::forecast`].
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
    let mut state = open(model, work)?;
    state.extend(history, covariates)?;
    let outcome = state.forecast(horizon, from(covariates, n_times)?.as_ref(), out, intervals);
    outcome.map_err(|error| error.later(n_times))
}

/// Writes the forecast of each row of `series` from the rows before it to `out[t * P + p]`. It is
/// NaN in the first [`Outline::warm_up`](super::Outline::warm_up) rows, and up to a variable's first
/// value.
///
/// # Errors
///
/// Those of [`State::start`] and [`State::extend`], `OutputTooShort` and `ForecastOverflow`.
pub fn fitted<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let mut state = open(model, work)?;
    state.with(|running| running.check(series, covariates))?;
    let mut out = output_matrix(out, series.n_times(), series.n_vars())?;
    // The first run is dry, so that an overflow leaves `out` as it was.
    for writes in [false, true] {
        state.clear()?;
        if writes {
            out.fill(T::nan());
        }
        state.with(|running| {
            out.rows_mut().enumerate().try_for_each(|(time, out)| {
                let steps = usize::from(time >= model.outline.warm_up());
                running.run(steps, from(covariates, time)?.as_ref(), None, |_, results| {
                    if writes { Ok(out.copy_from(results.row(0)?)?) } else { Ok(()) }
                })?;
                running.push(series, covariates, time)
            })
        })?;
    }
    Ok(())
}

/// Writes `series` as [`Model::factors`] sees it to `out[t * P + p]`: each variable on its own
/// scale, less the covariates' effects, with its gaps filled, and cut off at zero. Zero is the
/// variable's lowest value in the fit.
///
/// # Errors
///
/// Those of [`State::start`] and [`State::extend`], and `OutputTooShort`.
pub fn standardize<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    open(model, work)?.with(|running| {
        running.check(series, covariates)?;
        let mut out = output_matrix(out, series.n_times(), series.n_vars())?;
        out.rows_mut().enumerate().try_for_each(|(time, out)| {
            running.push(series, covariates, time)?;
            Ok(assign(out, [running.last_row()?], |[value]| larger(value, T::ZERO))?)
        })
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
///
/// # Errors
///
/// `DimensionTooLarge` or `SizeOverflow` if the horizon is too long.
pub fn backtest_work_bytes<T: Real>(model: &Model<'_, T>, horizon: usize) -> Result<usize> {
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    Arena::measure(|arena| backtest_scratch(arena, model, horizon))
}

/// Scores the model's forecasts of `series`, as [`inference::backtest_model`] does. The test is fair
/// if the model was fitted to the rows before the first origin. It is never refitted.
///
/// # Errors
///
/// Those of [`State::start`] and [`State::extend`], those of [`inference::backtest_model`] for the
/// plan, `TooFewRows` if the first origin lies within the warm-up, and `ForecastOverflow`.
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
    State::start(model, memory.head_mut(model.state_len())?)?.with(|running| {
        running.check(series, covariates)?;
        tally.begin(series, plan.first_origin)?;
        let mut origin = plan.first_origin;
        for time in 0..series.n_times() {
            if time == origin {
                let steps = plan.horizon.min(series.n_times() - origin);
                running.run(steps, from(covariates, origin)?.as_ref(), None, |step, results| {
                    let forecasts = results.row(0)?;
                    tally.add(series, [origin, step, plan.season], |var| forecasts.at(var))
                })?;
                origin = origin.saturating_add(plan.step.max(1));
            }
            running.push(series, covariates, time)?;
            if time >= plan.first_origin {
                tally.observe(series, time)?;
            }
        }
        Ok(())
    })?;
    Ok(tally.finish())
}

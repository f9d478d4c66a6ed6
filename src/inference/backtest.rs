//! The rolling-origin backtest.

use core::ops::ControlFlow;

use super::origins::Backtest;
use super::scorer::Scorer;
use super::scores::Scores;
use crate::data::{Arena, ErrorKind, Model, Result, Series, ensure, limits};
use crate::extended::{self, Extras, Layout};
use crate::forecast::History;
use crate::linalg::{Real, check};
use crate::solver::{Control, Options, Progress, Start, Watcher};

/// The bytes of workspace that [`backtest_model`] needs.
///
/// # Errors
///
/// `DimensionTooLarge` or `SizeOverflow` for too long a horizon.
pub fn backtest_model_work_bytes<T: Real>(model: &Model<'_, T>, horizon: usize) -> Result<usize> {
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    Arena::measure(|arena| {
        Scorer::<T>::new(arena, model.shape, model.preparation.differences, horizon)
    })
}

/// Scores a given model's forecasts of `history`, in the user's units, beside those of the last value
/// and the seasonal last value. The test is fair if the model has seen only rows before the first
/// origin. Covariates count as known in advance.
///
/// # Errors
///
/// `InvalidOption` for a horizon of zero, `TooFewRows` before or after the first origin, `InvalidWindow`
/// for too long a season, and those of [`one_step`](crate::forecast::one_step).
pub fn backtest_model<'w, T: Real>(
    model: &Model<'_, T>,
    history: &History<'_, T>,
    plan: &Backtest,
    work: &'w mut [u8],
) -> Result<Scores<'w, T>> {
    plan.check(history.series.n_times())?;
    history.check_whole(model)?;
    let differences = model.preparation.differences;
    let mut scorer =
        Arena::carve(work, |arena| Scorer::new(arena, model.shape, differences, plan.horizon));
    // Borrowed where it lands: moving it out would put a second copy on the stack.
    let scorer = scorer.as_mut().map_err(|error| *error)?;
    scorer.tally.begin(&history.series, plan.first_origin)?;
    scorer.add(model, history, plan, plan.first_origin..history.series.n_times())?;
    Ok(scorer.tally.finish())
}

fn scratch<'w, T: Real>(
    arena: &mut Arena<'w>,
    layout: Layout,
    horizon: usize,
    fit_bytes: usize,
) -> (Scorer<'w, T>, &'w mut [T], &'w mut [u8]) {
    (
        Scorer::new(arena, layout.shape, 0, horizon),
        arena.take(layout.params_len()),
        arena.rest(fit_bytes),
    )
}

/// The size of workspace in which [`backtest`] runs fastest. It also accepts one that is smaller by as
/// much as [`extended::fit`] can spare.
///
/// # Errors
///
/// Those of [`backtest_model_work_bytes`] and [`extended::fit_work_bytes`].
pub fn backtest_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
    horizon: usize,
) -> Result<usize> {
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    let layout = Layout::new(Some(n_times), n_vars, options, extras)?;
    let fit_bytes = extended::fit_work_bytes(n_times, n_vars, options, extras)?;
    Arena::measure(|arena| scratch::<T>(arena, layout, horizon, fit_bytes))
}

/// Fits the model to the rows before the first origin, and scores it like [`backtest_model`]. Each
/// refit sees all the rows before its origin, and starts from the fit before.
///
/// `progress` watches every fit.
///
/// # Errors
///
/// Those of [`backtest_model`] and [`extended::fit`], and [`ErrorKind::Cancelled`] if `progress` ends
/// a fit.
pub fn backtest<'w, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    plan: &Backtest,
    mut progress: Option<Watcher<'_>>,
    work: &'w mut [u8],
) -> Result<Scores<'w, T>> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let mut extras = Extras { noise: false, ..*extras };
    let layout = Layout::new(Some(n_times), n_vars, options, &extras)?;
    plan.check(n_times)?;
    let least = extended::fit_min_work_bytes(n_times, n_vars, options, &extras)?;
    let (mut scorer, params, work) =
        Arena::carve(work, |arena| scratch(arena, layout, plan.horizon, least))?;
    check(params.len() == layout.params_len())?;
    let history =
        History { covariates: extras.covariates, missing: extras.missing, ..History::new(*series) };

    scorer.tally.begin(series, plan.first_origin)?;
    let span = if plan.refit_every == 0 {
        n_times
    } else {
        plan.refit_every.saturating_mul(plan.step.max(1))
    };
    let mut origin = plan.first_origin;
    while origin < n_times {
        let known = history.until(origin)?;
        extras.covariates = known.covariates;
        let mut watch = |state: &Progress| {
            progress.as_mut().map_or(ControlFlow::Continue(()), |watch| watch(state))
        };
        let start = if origin == plan.first_origin { Start::KMeans } else { Start::Params };
        let control = Control { start, progress: Some(&mut watch) };
        let fit = extended::fit(&known.series, options, &extras, control, params, None, work)?;
        ensure(!fit.report.cancelled, ErrorKind::Cancelled)?;
        if origin == plan.first_origin {
            history.check_whole(&fit.model)?;
        }
        let end = origin.saturating_add(span).min(n_times);
        scorer.add(&fit.model, &history, plan, origin..end)?;
        origin = end;
    }
    Ok(scorer.tally.finish())
}

//! The rolling-origin backtest. An `origin` is a number of rows that are known: the forecast made there
//! is for the rows that follow.

use core::ops::Range;

use super::scores::{Scores, Tally};
use crate::data::{Arena, ErrorKind, LagShape, Model, Result, Series, UsedLags, ensure, limits};
use crate::extended::{self, Extras, Layout};
use crate::forecast::{Filter, History, rows_needed};
use crate::linalg::{Real, check};
use crate::solver::{Options, Start, Watcher};

/// Where a backtest forecasts from, and how far. Start from [`Backtest::new`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backtest {
    /// The rows that are known at the first origin. At least `horizon` more must follow.
    pub first_origin: usize,
    /// The steps that are forecast from each origin, as far as the series goes.
    pub horizon: usize,
    /// The rows from one origin to the next. Zero means one.
    pub step: usize,
    /// The period of the seasonal last-value forecast, at most `first_origin`. Zero means one.
    pub season: usize,
    /// [`backtest`] refits at every this many origins. Zero keeps the first fit throughout.
    pub refit_every: usize,
}

impl Backtest {
    /// Forecasts from every row after the first `first_origin`, with no refits and no season.
    pub const fn new(first_origin: usize, horizon: usize) -> Self {
        Self { first_origin, horizon, step: 1, season: 1, refit_every: 0 }
    }

    pub(crate) fn check(&self, n_times: usize) -> Result<()> {
        ensure(self.horizon > 0, ErrorKind::InvalidOption)?;
        let fits =
            self.first_origin > 0 && self.first_origin.saturating_add(self.horizon) <= n_times;
        ensure(fits, ErrorKind::TooFewRows)?;
        ensure(self.season <= self.first_origin, ErrorKind::InvalidWindow)
    }
}

/// The bytes of workspace that [`backtest_model`] needs.
///
/// # Errors
///
/// `DimensionTooLarge` or `SizeOverflow` for too long a horizon.
pub fn backtest_model_work_bytes<T: Real>(model: &Model<'_, T>, horizon: usize) -> Result<usize> {
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    let differences = model.preparation.differences;
    Arena::measure(|arena| Scorer::<T>::new(arena, model.shape.into(), differences, horizon))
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
    let used = &mut UsedLags::default();
    let shape = used.find(model)?;
    let mut scorer =
        Arena::carve(work, |arena| Scorer::new(arena, shape, differences, plan.horizon));
    // Borrowed where it lands: moving it out would put a second copy on the stack.
    let scorer = scorer.as_mut().map_err(|error| *error)?;
    scorer.tally.begin(&history.series, plan.first_origin)?;
    scorer.add(model, history, plan, plan.first_origin..history.series.n_times())?;
    Ok(scorer.tally.finish())
}

/// The scorer, the parameters, and the workspace of the fits.
type Scratch<'w, 's, T> = (Scorer<'w, 's, T>, &'w mut [T], &'w mut [u8]);

fn carve<'w: 's, 's, T: Real>(
    arena: &mut Arena<'w>,
    layout: &Layout<'s>,
    horizon: usize,
    fit_bytes: usize,
) -> Scratch<'w, 's, T> {
    let scorer = Scorer::new(arena, layout.shape, 0, horizon);
    (scorer, arena.take(layout.params_len()), arena.rest(fit_bytes))
}

/// Checks a backtest, and lays it out in `work`. Never inlined, so that its locals have left the
/// stack when the fits run.
#[inline(never)]
fn open<'w: 's, 's, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'s, T>,
    plan: &Backtest,
    work: &'w mut [u8],
) -> Result<Scratch<'w, 's, T>> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let layout = &Layout::new(Some(n_times), n_vars, options, extras)?;
    plan.check(n_times)?;
    let least = extended::fit_min_work_bytes(n_times, n_vars, options, extras)?;
    let (mut scorer, params, work) =
        Arena::carve(work, |arena| carve(arena, layout, plan.horizon, least))?;
    check(params.len() == layout.params_len())?;
    scorer.tally.begin(series, plan.first_origin)?;
    Ok((scorer, params, work))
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
    let layout = &Layout::new(Some(n_times), n_vars, options, extras)?;
    let fit_bytes = extended::fit_work_bytes(n_times, n_vars, options, extras)?;
    Arena::measure(|arena| carve::<T>(arena, layout, horizon, fit_bytes))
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
    let so_far = &mut Extras { noise: false, ..*extras };
    let mut scratch = open(series, options, so_far, plan, work);
    // Borrowed where it lands, like each fit: a move would put a second copy on the stack.
    let (scorer, params, work) = scratch.as_mut().map_err(|error| *error)?;

    let n_times = series.n_times();
    let origins_per_fit = if plan.refit_every == 0 { n_times } else { plan.refit_every };
    let span = origins_per_fit.saturating_mul(plan.step.max(1));
    let mut origin = plan.first_origin;
    while origin < n_times {
        let History { series: known, covariates, .. } = extras.history(*series).until(origin)?;
        so_far.covariates = covariates;
        let start = if origin == plan.first_origin { &Start::KMeans } else { &Start::Params };
        let watch = progress.as_deref_mut().map(|watch| watch as _);
        let fit = extended::fit_from(&known, options, so_far, start, watch, params, None, work);
        let fit = fit.as_ref().map_err(|error| *error)?;
        ensure(!fit.report.cancelled, ErrorKind::Cancelled)?;
        let end = origin.saturating_add(span).min(n_times);
        scorer.add_fit(&fit.model, series, extras, plan, origin..end)?;
        origin = end;
    }
    Ok(scorer.tally.finish())
}

/// Runs an NMF-VAR through the origins.
struct Scorer<'w, 's, T> {
    /// One filter follows the observations. At each origin the other takes its state and runs ahead.
    observed: Filter<'s, T>,
    ahead: Filter<'s, T>,
    tally: Tally<'w, T>,
}

impl<'w: 's, 's, T: Real> Scorer<'w, 's, T> {
    fn new(arena: &mut Arena<'w>, shape: LagShape<'s>, differences: usize, horizon: usize) -> Self {
        Self {
            observed: Filter::new(arena, shape, differences),
            ahead: Filter::new(arena, shape, differences),
            tally: Tally::new(arena, shape.dense.n_vars, horizon),
        }
    }

    /// [`Self::add`] for a model that was fitted with `extras`. The first one also checks the series.
    #[inline(never)]
    fn add_fit(
        &mut self,
        model: &Model<'_, T>,
        series: &Series<'_, T>,
        extras: &Extras<'_, T>,
        plan: &Backtest,
        origins: Range<usize>,
    ) -> Result<()> {
        let history = &extras.history(*series);
        if origins.start == plan.first_origin {
            history.check_whole(model)?;
        }
        self.add(model, history, plan, origins)
    }

    /// Scores the origins from the start of `origins`, a step apart, on a checked history.
    fn add(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        plan: &Backtest,
        origins: Range<usize>,
    ) -> Result<()> {
        let (series, known) = (&history.series, history.until(origins.start)?);
        ensure(origins.start >= rows_needed(model), ErrorKind::TooFewRows)?;
        self.observed.run(model, &known, known.check_for_forecast(model, 0)?, |_, _| Ok(()))?;
        let (mut origin, mut moved) = (origins.start, None);
        for time in origins {
            if time == origin {
                self.ahead.copy_from(&self.observed, moved)?;
                moved = Some(plan.horizon.max(plan.step));
                for step in 0..plan.horizon.min(series.n_times() - origin) {
                    self.ahead.expect(model, history.covariates.as_ref(), origin + step)?;
                    let forecast = |var| self.ahead.value(model, var);
                    self.tally.add(series, [origin, step, plan.season], forecast)?;
                    self.ahead.accept(model)?;
                }
                origin = origin.saturating_add(plan.step.max(1));
            }
            self.observed.expect(model, history.covariates.as_ref(), time)?;
            self.observed.observe(model, series.observation(time)?)?;
            self.tally.observe(series, time)?;
        }
        Ok(())
    }
}

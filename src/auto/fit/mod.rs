//! Fitting the automatic model. This file checks a call and runs its stages in order.
//!
//! Every choice is made on rows that were held out: the targets are cut into four blocks, and the
//! rules, the factors and the weights that forecast a block are fitted to the other three.

mod calibrate;
mod design;
mod factors;
mod findings;
mod held_out;
mod options;
mod plan;
mod prepare;
mod pulse;
mod replay;
mod rules;
mod season;
mod variogram;
mod weights;

pub use options::{Fit, Options, Report, Variable, Variables};

use super::missing::has_gaps;
use super::model::{Model, Parts};
use super::outline::{FactorUse, Outline};
use super::running::check_covariates;
use crate::data::{Arena, ErrorKind, Placed, Result, Series, ensure};
use crate::format::frame::single;
use crate::linalg::{Real, Vector, all_finite};
use crate::solver::Watcher;
use calibrate::Calibration;
use design::Design;
use held_out::HeldOut;
use prepare::Preparer;
use pulse::{Pulse, Stage};
use replay::Replay;
use variogram::Variogram;
use weights::Weights;

/// The length of a `params` buffer that [`fit`] accepts, in elements. The model may use less.
///
/// # Errors
///
/// - `NoVariables`, `TooFewRows` or `RankTooLarge` if the series is too small for the options.
/// - `DimensionTooLarge` or `SizeOverflow` past the [`limits`](crate::limits).
pub fn params_len(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: &Options,
) -> Result<usize> {
    plan::most_params(&plan::largest([n_times, n_vars, n_covariates], options)?, options)
}

/// The bytes of workspace that [`fit`] needs. They grow at most in proportion to the rows and to the
/// variables.
///
/// # Errors
///
/// Those of [`params_len`].
pub fn fit_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: &Options,
) -> Result<usize> {
    let largest = plan::largest([n_times, n_vars, n_covariates], options)?;
    let stages = stage_bytes::<T>(&largest, options)?;
    Arena::measure(|arena| (Shared::<T>::carve(arena, &largest), arena.rest(stages)))
}

/// Fits the automatic model to `series`, which needs at least 8 rows. Its values may have any sign
/// and any units, and NaN is a missing value.
///
/// `covariates` has a row for each row of `series`; further rows are ignored.
///
/// `progress` is called often. Its `start` is the stage, from 0 to 5, its `iterations` count the
/// calls, and its `sse` is NaN.
///
/// # Errors
///
/// - Those of [`params_len`], `ParamsTooShort`, `WorkTooSmall` and `CovariateRows`.
/// - `InfiniteValue`, `ValueTooLarge`, `CovariateNotFinite` or `VariableNeverObserved`, with the
///   position.
/// - `Cancelled` if `progress` ends the fit.
pub fn fit<'p, 'w, T: Real>(
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    options: &Options,
    progress: Option<Watcher<'_>>,
    params: &'p mut [T],
    work: &'w mut [u8],
) -> Result<Fit<'p, 'w, T>> {
    let (mut job, work) = Job::open(series, covariates, options, progress, params.len(), work)?;
    let outline = job.outline(options, work)?;
    // The model grows in the workspace, so that a refusal at any stage leaves `params` as it was.
    let mut stages = Arena::recarve(work, |arena| Stages::carve(arena, &outline, options))??;
    job.fit_units(&mut stages)?;
    job.fit_rules(&mut stages)?;
    job.fit_held_out_factors(&mut stages, options)?;
    let trust = job.fit_weights(&mut stages)?;
    job.gather_errors(&mut stages)?;
    job.fit_bands(&mut stages, trust)?;
    job.fit_factors(&mut stages)?;
    stages.finish(&job.report, params)
}

/// The memory that is in use both before and after the seasons are known.
struct Shared<'w, T> {
    preparer: Preparer<'w, T>,
    keys: &'w mut [T],
    /// The variables, in an order that does not depend on the caller's.
    order: &'w mut [u32],
}

impl<'w, T: Real> Shared<'w, T> {
    fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Result<Placed<'w, Self>> {
        arena.place(|arena| Self {
            preparer: Preparer::carve(arena, outline.n_times, outline.n_covariates),
            keys: arena.take(outline.n_vars),
            order: arena.take(outline.n_vars),
        })
    }
}

/// The memory of the stages that follow the search for the seasons.
struct Stages<'w, T> {
    /// The parameters as if Θ had no seasonal lag. Their lens is left blank.
    draft: &'w mut [T],
    replay: Replay<'w, T>,
    design: Design<'w, T>,
    weights: Weights<'w, T>,
    held_out: HeldOut<'w, T>,
    calibration: Calibration<'w, T>,
    findings: &'w mut [options::Findings<T>],
}

impl<'w, T: Real> Stages<'w, T> {
    fn carve(
        arena: &mut Arena<'w>,
        outline: &Outline,
        options: &Options,
    ) -> Result<Placed<'w, Self>> {
        let widest = &plan::widest(outline, plan::longest_lag(outline, options));
        // Measuring the solver takes a deep stack, so it is done before the views lie there too.
        let solver_bytes = factors::Factors::<T>::work_bytes(widest);
        arena.place(|arena| Self {
            // A length that overflows makes the size of the workspace overflow, which is refused.
            draft: arena.take(outline.params_len().unwrap_or(usize::MAX)),
            replay: Replay::carve(arena, outline),
            design: Design::carve(arena, outline, widest, solver_bytes),
            weights: Weights::carve(arena, outline),
            held_out: HeldOut::carve(arena, outline),
            calibration: Calibration::carve(arena, outline),
            findings: arena.take(outline.n_vars),
        })
    }

    #[inline(never)]
    fn finish<'p>(&mut self, report: &Report, params: &'p mut [T]) -> Result<Fit<'p, 'w, T>> {
        let (factors, fitted) = (&self.design.factors, &self.replay.outline);
        let (lens, rest) = (factors.kept(0)?, self.draft.tail(factors::lens_len(fitted.shape()))?);
        all_finite(lens).and(all_finite(rest))?;
        // Fowler, Noll and Vo's hash, a word at a time. The top bit is clear, so it is a C `long`.
        let words = lens.iter().chain(rest).map(|&value| single(value).to_bits());
        let id = words
            .fold(0x811c_9dc5_u32, |id, word| (id.rotate_left(5) ^ word).wrapping_mul(0x0100_0193))
            >> 1;
        let outline = Outline { id, seasonal_lags: factors.outline.seasonal_lags, ..*fitted };
        let params = params.head_mut(outline.params_len()?)?;
        let (head, tail) = params.cut_mut(factors::lens_len(outline.shape()))?;
        factors.expand(0, head)?;
        tail.copy_from(rest)?;
        let model = Model::new(&outline, params)?;
        let findings = core::mem::take(&mut self.findings);
        Ok(Fit { model, report: *report, variables: Variables(findings.iter()) })
    }
}

/// The search for the seasons and the later stages take turns in the same bytes.
#[inline(never)]
fn stage_bytes<T: Real>(largest: &Outline, options: &Options) -> Result<usize> {
    let stages = Arena::measure(|arena| Stages::<T>::carve(arena, largest, options))?;
    if plan::given_seasons(largest.n_times, options).is_some() {
        return Ok(stages);
    }
    let search =
        Arena::measure(|arena| Variogram::<T>::carve(arena, largest.n_times, largest.n_vars));
    Ok(stages.max(search?))
}

/// One call: its data, its callback and its report so far.
struct Job<'a, 'c, 'w, T> {
    series: &'a Series<'a, T>,
    covariates: Option<Series<'a, T>>,
    pulse: Pulse<'c>,
    shared: Placed<'w, Shared<'w, T>>,
    report: Report,
}

impl<'a, 'c, 'w, T: Real> Job<'a, 'c, 'w, T> {
    /// Checks a call. Returns it, and the bytes for its stages.
    #[inline(never)]
    fn open(
        series: &'a Series<'a, T>,
        covariates: Option<&Series<'a, T>>,
        options: &Options,
        progress: Option<Watcher<'c>>,
        params_len: usize,
        work: &'w mut [u8],
    ) -> Result<(Self, &'w mut [u8])> {
        let (n_times, n_covariates) = (series.n_times(), covariates.map_or(0, Series::n_vars));
        let largest = plan::largest([n_times, series.n_vars(), n_covariates], options)?;
        check_covariates(&largest, covariates, n_times)?;
        ensure(params_len >= plan::most_params(&largest, options)?, ErrorKind::ParamsTooShort)?;
        let stages = stage_bytes::<T>(&largest, options)?;
        let (shared, work) =
            Arena::carve(work, |arena| (Shared::carve(arena, &largest), arena.rest(stages)))?;
        let covariates = covariates.map(|known| known.window(0..n_times)).transpose()?;
        let n_missing = prepare::check(series, covariates.as_ref())?;

        let mut shared = shared?;
        let Shared { preparer, keys, order } = &mut *shared;
        if let Some(known) = &covariates {
            preparer.begin(known)?;
        }
        factors::write_order(series, keys, order)?;
        let report = Report { n_missing, season_evidence: [f64::NAN; 2], ..Report::default() };
        Ok((Self { series, covariates, pulse: Pulse::new(progress), shared, report }, work))
    }

    /// Finds the seasons unless they were given. All else in the outline follows from them.
    #[inline(never)]
    fn outline(&mut self, options: &Options, work: &mut [u8]) -> Result<Outline> {
        let (n_times, n_vars) = (self.series.n_times(), self.series.n_vars());
        let dimensions = [n_times, n_vars, self.covariates.map_or(0, |known| known.n_vars())];
        if let Some(seasons) = plan::given_seasons(n_times, options) {
            return plan::outline(dimensions, options, seasons);
        }
        self.pulse.enter(Stage::Seasons);
        let mut variogram = Arena::recarve(work, |arena| Variogram::carve(arena, n_times, n_vars))?;
        let Shared { preparer, order, .. } = &mut *self.shared;
        variogram.measure(self.series, order, preparer, &mut self.pulse)?;
        let found = season::find(&variogram, n_times)?;
        self.report.season_evidence =
            found.map(|dip| if dip.length > 0 { dip.evidence.wide() } else { f64::NAN });
        plan::outline(dimensions, options, found.map(|dip| dip.length))
    }

    /// Fits each variable's units, and puts the series in them.
    #[inline(never)]
    fn fit_units(&mut self, Stages { draft, replay, .. }: &mut Stages<'_, T>) -> Result<()> {
        self.pulse.enter(Stage::Units);
        let (outline, covariates) = (&replay.outline, self.covariates.as_ref());
        let mut units = Parts::cut(outline, &mut **draft)?.units;
        self.shared.preparer.describe_covariates(&mut units)?;
        for var in 0..outline.n_vars {
            self.pulse.beat()?;
            self.shared.preparer.fit(self.series, var, outline.seasons, &mut units)?;
        }
        let units = Parts::cut(outline, &**draft)?.units;
        (0..outline.n_times).try_for_each(|time| {
            units.standardize(self.series, covariates, time, replay.values.row_mut(time)?)
        })
    }

    #[inline(never)]
    fn fit_rules(&mut self, stages: &mut Stages<'_, T>) -> Result<()> {
        self.pulse.enter(Stage::Rules);
        let Stages { draft, replay, design, .. } = stages;
        let mut rules = Parts::cut(&replay.outline, &mut **draft)?.rules;
        design.rules.fit(replay, &mut rules, &mut self.pulse)?;
        // The solver takes no gaps, so the rules fill them.
        let mut write = |time, row: &[T]| design.factors.write_input(time, row, self.shared.order);
        if !has_gaps(replay.values.values()) {
            let mut rows = replay.values.rows().enumerate();
            return Ok(rows.try_for_each(|(time, row)| write(time, row))?);
        }
        replay.each_row(rules.view(), &mut self.pulse, |time, terms, _| {
            write(time, terms.summaries.recent.row(0)?)
        })
    }

    /// Fits the NMF-VAR to all but each block, if the forecast may use factors.
    #[inline(never)]
    fn fit_held_out_factors(
        &mut self,
        stages: &mut Stages<'_, T>,
        options: &Options,
    ) -> Result<()> {
        self.pulse.enter(Stage::Factors);
        let Stages { replay: Replay { outline, schedule, .. }, design, .. } = stages;
        if outline.factors == FactorUse::None {
            // The callback still hears of this stage.
            return self.pulse.beat();
        }
        let longest_lag = plan::longest_lag(outline, options);
        design.factors.fit_held_out(schedule, longest_lag, self.shared.order, &mut self.pulse)
    }

    /// Fits the shared weights. Returns the most of their correction that any variable takes.
    #[inline(never)]
    fn fit_weights(&mut self, stages: &mut Stages<'_, T>) -> Result<T> {
        self.pulse.enter(Stage::Weights);
        let Stages { draft, replay, design, weights, .. } = stages;
        let outline = replay.outline;
        let Parts { rules, units, .. } = Parts::cut(&outline, &**draft)?;
        weights.clear();
        replay.each_stop(rules, outline.n_steps, &mut self.pulse, |stop, terms| {
            design.write(&outline, units.movement, stop, terms)?;
            weights.add(stop, &mut terms.table)
        })?;
        let trust = weights.choose(&replay.schedule, &mut self.report)?;
        weights.fit(&mut Parts::cut(&outline, &mut **draft)?.weights)?;
        replay.outline.factors = weights.factors;
        self.report.n_origins = replay.schedule.n_origins;
        Ok(trust)
    }

    /// Forecasts each target with all that was fitted without it.
    #[inline(never)]
    fn gather_errors(&mut self, stages: &mut Stages<'_, T>) -> Result<()> {
        self.pulse.enter(Stage::Errors);
        let Stages { draft, replay, design, weights, held_out, .. } = stages;
        let outline = replay.outline;
        let Parts { rules, units, .. } = Parts::cut(&outline, &**draft)?;
        replay.each_stop(rules, outline.n_steps, &mut self.pulse, |stop, terms| {
            design.write(&outline, units.movement, stop, terms)?;
            held_out.add(&outline, stop, terms, weights.without(stop.step, stop.fold)?, units.roots)
        })
    }

    /// Fits all that rests on those errors: each variable's trust, its intervals and its findings.
    #[inline(never)]
    fn fit_bands(&self, stages: &mut Stages<'_, T>, most_trust: T) -> Result<()> {
        let Stages { draft, replay, held_out, calibration, findings, .. } = stages;
        let (outline, values) = (&replay.outline, replay.values.view());
        let trust = Parts::cut(outline, &mut **draft)?.trust;
        held_out.settle(most_trust, trust, &mut calibration.rows)?;
        let parts = Parts::cut(outline, &**draft)?;
        held_out.add_effects(values, self.covariates.as_ref(), &parts.units)?;
        findings::write(outline, held_out, self.series, &parts, findings)?;
        Ok(calibration.fit(held_out, values, &mut Parts::cut(outline, &mut **draft)?)?)
    }

    /// Fits the NMF-VAR to all the rows. It takes the place of the first block's, whose work is done.
    #[inline(never)]
    fn fit_factors(&mut self, stages: &mut Stages<'_, T>) -> Result<()> {
        let factors = &mut stages.design.factors;
        // Seasonal lags serve only Θ's own forecast.
        if stages.replay.outline.factors < FactorUse::Theta {
            factors.outline.seasonal_lags = [false; 2];
        }
        self.report.factors = factors.fit(None, &mut self.pulse)?;
        Ok(factors.keep(self.shared.order, 0)?)
    }
}

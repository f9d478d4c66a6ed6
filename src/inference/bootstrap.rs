//! The bootstrap: refits to resampled data. A `draw` is the X and Θ of one such refit.

use core::ops::Range;

use super::resample::Resampler;
use crate::data::{
    Arena, ErrorKind, LagShape, Model, Result, Series, Shape, ensure, output_matrix,
};
use crate::extended::{self, Extras, Layout};
use crate::linalg::{Real, check, zip};
use crate::random::Random;
use crate::solver::{Options, Progress, Start, Watcher};

/// How a replicate's data are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resampling {
    /// `Rows`, or `Residuals` under a cap on the radius.
    #[default]
    Auto,
    /// Blocks of observations are drawn, each observation with its own lags and covariates. This
    /// does not assume that the model is right, or stationary, or its errors of constant size. It
    /// cannot honour a cap.
    Rows,
    /// A new series is run from the model, with blocks of its centred residuals as errors, and cut off
    /// at zero. This assumes that the model is right, and it must be stationary.
    Residuals,
}

/// Which replicates to run, and how. Start from [`Bootstrap::new`] and change fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bootstrap {
    /// A replicate depends only on `seed` and its own number, so ranges can run on separate threads.
    pub replicates: Range<u32>,
    /// Chooses the resamples.
    pub seed: u64,
    /// How they are made.
    pub resampling: Resampling,
    /// How many consecutive rows are drawn together, which keeps their dependence. Zero means the cube
    /// root of the number of rows.
    pub block_len: usize,
}

impl Bootstrap {
    /// The defaults for these replicates, such as `0..500`.
    pub const fn new(replicates: Range<u32>) -> Self {
        Self { replicates, seed: 0, resampling: Resampling::Auto, block_len: 0 }
    }
}

/// The problem that each replicate solves.
struct Refit<'a, T> {
    /// Those of the original fit.
    options: &'a Options,
    extras: &'a Extras<'a, T>,
    shape: LagShape<'a>,
    /// The number of targets.
    rows: usize,
    by_rows: bool,
}

/// The memory of a bootstrap. It is carved again for each replicate, since these views would
/// otherwise lie under every fit on the stack.
struct Scratch<'w, T> {
    resampler: Resampler<'w, T>,
    /// Where the refits are compact: their start, the result of one, and any mask.
    start: &'w mut [T],
    result: &'w mut [T],
    mask: &'w mut [u8],
    work: &'w mut [u8],
}

/// The arguments of one replicate's fit.
struct Replicate<'w, T> {
    series: Series<'w, T>,
    options: Options,
    extras: Extras<'w, T>,
    start: Start<'w, T>,
    result: &'w mut [T],
    work: &'w mut [u8],
}

/// What comes before a fit is never inlined, so that its locals do not lie under the fit on the stack.
impl<'a, T: Real> Refit<'a, T> {
    #[inline(never)]
    fn new(
        n_times: usize,
        n_vars: usize,
        options: &'a Options,
        extras: &'a Extras<'a, T>,
        plan: &Bootstrap,
    ) -> Result<Self> {
        let shape = Layout::new(Some(n_times), n_vars, options, extras)?.shape;
        let by_rows = match plan.resampling {
            Resampling::Auto => extras.max_radius.is_none(),
            chosen => chosen == Resampling::Rows,
        };
        ensure(!by_rows || extras.max_radius.is_none(), ErrorKind::IncompatibleOptions)?;
        let rows = n_times - options.lags;
        ensure(plan.block_len <= rows, ErrorKind::InvalidWindow)?;
        let refit = Self { options, extras, shape, rows, by_rows };
        // The lags may be too many to become covariates.
        refit.settings().and(Ok(refit))
    }

    /// The options and extras of a refit. With `by_rows`, the lags have become covariates, which
    /// leaves Θ's layout as it was, or makes it compact.
    fn settings(&self) -> Result<(Options, Extras<'a, T>)> {
        let mut options = *self.options;
        let mut extras = Extras { correct_residuals: false, noise: false, ..*self.extras };
        if self.by_rows {
            // Until there is a resample, only the number of covariates matters.
            extras.covariates = Some(Series::new(&[], 0, self.shape.compact().inputs(), 1, 1)?);
            (options.lags, extras.use_lags) = (0, None);
        }
        Ok((options, extras))
    }

    /// The workspace of one refit, as `measure` gives it.
    fn fit_bytes(
        &self,
        measure: impl Fn(usize, usize, &Options, &Extras<'a, T>) -> Result<usize>,
    ) -> Result<usize> {
        let (options, extras) = &self.settings()?;
        measure(self.rows + options.lags, self.shape.dense.n_vars, options, extras)
    }

    fn is_compact(&self) -> bool {
        self.by_rows && self.shape.leaves_lags_out()
    }

    /// The lengths of the compact parameters and of the compact mask, or zero where there are none.
    fn compact_lens(&self) -> (usize, usize) {
        let compact = self.shape.compact();
        let mask_len = self.extras.mask.map_or(0, |_| compact.theta_len());
        if self.is_compact() { (compact.params_len(), mask_len) } else { (0, 0) }
    }

    /// The scratch, with the workspace of a fit that needs `bytes`.
    fn carve(&self, arena: &mut Arena<'a>, bytes: usize) -> Scratch<'a, T> {
        let (params_len, mask_len) = self.compact_lens();
        Scratch {
            resampler: Resampler::new(arena, self.shape, self.rows, self.by_rows),
            start: arena.take(params_len),
            result: arena.take(params_len),
            mask: arena.take(mask_len),
            work: arena.rest(bytes),
        }
    }

    /// Checks the workspace and the data, and leaves in `work` what every replicate draws on.
    #[inline(never)]
    fn prepare(
        &self,
        model: &Model<'_, T>,
        series: &Series<'a, T>,
        work: &'a mut [u8],
    ) -> Result<()> {
        let least = self.fit_bytes(extended::fit_min_work_bytes)?;
        let (Self { extras, shape, .. }, model) = (self, &unprepared(model));
        let Scratch { resampler, start, mask, .. } =
            &mut Arena::carve(work, |arena| self.carve(arena, least))?;
        let history = &extras.history(*series);
        history.check_whole(model)?;
        series.scan(extras.missing, T::LARGEST_DATUM)?;
        resampler.prepare(model, history)?;
        if self.is_compact() {
            shape.compress(model, start)?;
            if let Some(dense) = extras.mask {
                ensure(dense.len() >= shape.dense.theta_len(), ErrorKind::InputTooShort)?;
                shape.gather(dense, mask)?;
            }
        }
        Ok(())
    }

    /// Draws the data of replicate `number` in the `work` that has been prepared.
    #[inline(never)]
    fn resample(
        &self,
        model: &Model<'a, T>,
        series: &Series<'a, T>,
        plan: &Bootstrap,
        number: u32,
        work: &'a mut [u8],
    ) -> Result<Replicate<'a, T>> {
        let Scratch { resampler, start, result, mask, work } =
            Arena::recarve(work, |arena| self.carve(arena, 0))?;
        check((result.len(), mask.len()) == self.compact_lens())?;
        let (mut model, history) = (unprepared(model), self.extras.history(*series));
        let random = Random::new(plan.seed, number);
        let (series, covariates) = resampler.draw(&model, &history, plan.block_len, random)?;
        let (options, mut extras) = self.settings()?;
        extras.covariates = covariates;
        if self.is_compact() {
            model = Model::in_params(self.shape.compact(), start)?;
            extras.mask = extras.mask.and(Some(mask));
        }
        let (Shape { n_vars, rank, .. }, lags) = (model.shape, options.lags);
        let shape = Shape::new(n_vars, rank, lags, model.shape.inputs() - n_vars * lags)?;
        let start = Start::Model(Model::of_shape(shape, model.basis, model.theta)?);
        Ok(Replicate { series, options, extras, start, result, work })
    }

    /// Writes a replicate's X and Θ to `draw`, and returns its fit's iterations and SSE.
    fn solve(&self, replicate: &mut Replicate<'_, T>, draw: &mut [T]) -> Result<(u32, f64)> {
        let Replicate { series, options, extras, start, result, work } = replicate;
        let params = if self.is_compact() { &mut **result } else { &mut *draw };
        let fit = extended::fit_from(series, options, extras, start, None, params, None, work);
        let outcome = fit.map(|fit| (fit.report.iterations, fit.report.sse))?;
        if self.is_compact() {
            self.shape.expand(result, draw)?;
        }
        Ok(outcome)
    }
}

/// The size of workspace in which [`bootstrap`] runs fastest. It also accepts one that is smaller by
/// as much as [`extended::fit`] can spare. Resampling rows takes room for D + 2 copies of the series,
/// where a set of lags counts only its own.
///
/// # Errors
///
/// Those of [`bootstrap`] that concern dimensions and options.
pub fn bootstrap_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
    plan: &Bootstrap,
) -> Result<usize> {
    let refit = Refit::new(n_times, n_vars, options, extras, plan)?;
    let fit_bytes = refit.fit_bytes(extended::fit_work_bytes)?;
    Arena::measure(|arena| refit.carve(arena, fit_bytes))
}

/// Refits X and Θ to resamples of `series`, starting from `model`, which was fitted to `series` with
/// these `options` and `extras`. A preparation is ignored: `series` is the prepared one.
///
/// Each replicate writes [`Model::parameter_count`] values to `draws`: X, then Θ. One that cannot be
/// fitted writes NaN. Hand them all to [`summarize`](super::summarize).
///
/// `progress` is called after each replicate, with its number as `start`, and may end the call.
/// Returns the number of replicates written.
///
/// # Errors
///
/// - `ShapeMismatch` if `model` is not the one that `options` and `extras` describe, and `InvalidModel`.
/// - `IncompatibleOptions` for rows resampled under a cap, and `NotStationary` for residuals
///   resampled from a model that is not stationary.
/// - `InvalidWindow` for a block longer than the series, and `OutputTooShort`.
/// - Those of [`extended::fit`].
#[allow(clippy::too_many_arguments, reason = "the fit's own arguments, and the bootstrap's")]
pub fn bootstrap<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    plan: &Bootstrap,
    mut progress: Option<Watcher<'_>>,
    draws: &mut [T],
    work: &mut [u8],
) -> Result<usize> {
    let refit = Refit::new(series.n_times(), series.n_vars(), options, extras, plan);
    // Borrowed where it lands, like each replicate: a move would put a second copy on the stack.
    let refit = refit.as_ref().map_err(|error| *error)?;
    ensure(refit.shape.dense == model.shape, ErrorKind::ShapeMismatch)?;
    let mut draws = output_matrix(draws, plan.replicates.len(), model.parameter_count())?;
    refit.prepare(model, series, work)?;

    let mut iterations = 0_u32;
    for (index, (number, draw)) in zip(plan.replicates.clone(), draws.rows_mut())?.enumerate() {
        let outcome = match &mut refit.resample(model, series, plan, number, work) {
            Ok(replicate) => refit.solve(replicate, draw),
            Err(error) => Err(*error),
        };
        let sse = match outcome {
            Ok((more, sse)) => {
                iterations = iterations.saturating_add(more);
                sse
            }
            Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
            // Any other refusal is about the arguments, not about this resample.
            Err(error) if index == 0 && !is_chance(error.kind()) => return Err(error),
            Err(_) => {
                draw.fill(T::nan());
                f64::NAN
            }
        };
        let state = Progress { start: number, iterations, sse };
        if progress.as_mut().is_some_and(|watch| watch(&state).is_break()) {
            return Ok(index + 1);
        }
    }
    Ok(plan.replicates.len())
}

/// The model as one of the prepared series.
fn unprepared<'a, T: Real>(model: &Model<'a, T>) -> Model<'a, T> {
    Model { preparation: Default::default(), ..*model }
}

fn is_chance(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::VariableNeverObserved | ErrorKind::ForecastOverflow)
}

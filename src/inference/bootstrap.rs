//! The bootstrap: refits to resampled data. A `draw` is the X and Θ of one such refit.

use core::ops::Range;

use super::resample::Resampler;
use crate::data::{
    Arena, ErrorKind, LagShape, Model, Result, Series, Shape, ensure, output_matrix,
};
use crate::extended::{self, Extras, Layout};
use crate::linalg::{Real, zip};
use crate::random::Random;
use crate::solver::{Control, Options, Progress, Start, Watcher};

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
    /// With `by_rows`, the lags have become covariates, which leaves Θ's layout as it was, or
    /// makes it compact.
    options: Options,
    extras: Extras<'a, T>,
    n_times: usize,
    by_rows: bool,
    shape: LagShape<'a>,
}

/// The memory of a bootstrap.
struct Scratch<'w, T> {
    resampler: Resampler<'w, T>,
    /// Where the refits are compact: their start, the result of one, and any mask.
    start: &'w mut [T],
    result: &'w mut [T],
    mask: &'w mut [u8],
    work: &'w mut [u8],
}

impl<'a, T: Real> Refit<'a, T> {
    fn new(
        mut n_times: usize,
        n_vars: usize,
        options: &Options,
        extras: &Extras<'a, T>,
        plan: &Bootstrap,
    ) -> Result<Self> {
        let mut extras = Extras { correct_residuals: false, noise: false, ..*extras };
        let shape = Layout::new(Some(n_times), n_vars, options, &extras)?.shape;
        let by_rows = match plan.resampling {
            Resampling::Auto => extras.max_radius.is_none(),
            chosen => chosen == Resampling::Rows,
        };
        ensure(!by_rows || extras.max_radius.is_none(), ErrorKind::IncompatibleOptions)?;
        ensure(plan.block_len <= n_times - options.lags, ErrorKind::InvalidWindow)?;
        let mut options = *options;
        if by_rows {
            // Until there is a resample, only the number of covariates matters.
            extras.covariates = Some(Series::new(&[], 0, shape.compact().inputs(), 1, 1)?);
            extras.use_lags = None;
            (n_times, options.lags) = (n_times - options.lags, 0);
        }
        Ok(Self { options, extras, n_times, by_rows, shape })
    }

    fn is_compact(&self) -> bool {
        self.by_rows && self.shape.leaves_lags_out()
    }

    /// The scratch, with the workspace of a fit that needs `bytes`.
    fn carve(&self, arena: &mut Arena<'a>, bytes: usize) -> Scratch<'a, T> {
        let (rows, compact) = (self.n_times - self.options.lags, self.shape.compact());
        let params_len = if self.is_compact() { compact.params_len() } else { 0 };
        let masked = self.is_compact() && self.extras.mask.is_some();
        Scratch {
            resampler: Resampler::new(arena, self.shape, rows, self.by_rows),
            start: arena.take(params_len),
            result: arena.take(params_len),
            mask: arena.take(if masked { compact.theta_len() } else { 0 }),
            work: arena.rest(bytes),
        }
    }

    /// The start of every refit. If they are compact, it is written to `params`, and the mask to `mask`.
    #[inline(never)]
    fn start(
        &mut self,
        model: &Model<'a, T>,
        params: &'a mut [T],
        mask: &'a mut [u8],
    ) -> Result<Start<'a, T>> {
        let (lags, mut model) = (self.options.lags, *model);
        if self.is_compact() {
            self.shape.compress(&model, params)?;
            model = Model::in_params(self.shape.compact(), params)?;
            if let Some(dense) = self.extras.mask {
                ensure(dense.len() >= self.shape.dense.theta_len(), ErrorKind::InputTooShort)?;
                self.shape.gather(dense, mask)?;
                self.extras.mask = Some(mask);
            }
        }
        let Shape { n_vars, rank, .. } = model.shape;
        let shape = Shape::new(n_vars, rank, lags, model.shape.inputs() - n_vars * lags)?;
        Ok(Start::Model(Model::of_shape(shape, model.basis, model.theta)?))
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
    let fit_bytes = extended::fit_work_bytes(refit.n_times, n_vars, &refit.options, &refit.extras)?;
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
    let (model, n_vars) = (Model { preparation: Default::default(), ..*model }, series.n_vars());
    let mut refit = Refit::new(series.n_times(), n_vars, options, extras, plan)?;
    ensure(refit.shape.dense == model.shape, ErrorKind::ShapeMismatch)?;
    let mut draws = output_matrix(draws, plan.replicates.len(), model.parameter_count())?;
    let least = extended::fit_min_work_bytes(refit.n_times, n_vars, &refit.options, &refit.extras)?;
    let Scratch { mut resampler, start, result, mask, work } =
        Arena::carve(work, |arena| refit.carve(arena, least))?;
    let history = extras.history(*series);
    history.check_whole(&model)?;
    series.scan(extras.missing, T::LARGEST_DATUM)?;
    resampler.prepare(&model, &history)?;

    let start = refit.start(&model, start, mask)?;
    let mut iterations = 0_u32;
    for (index, (replicate, draw)) in zip(plan.replicates.clone(), draws.rows_mut())?.enumerate() {
        let random = Random::new(plan.seed, replicate);
        let data = resampler.draw(&model, &history, plan.block_len, random);
        let fit = data.and_then(|(series, covariates)| {
            let control = Control { start, progress: None };
            let extras = Extras { covariates, ..refit.extras };
            let params = if refit.is_compact() { &mut *result } else { &mut *draw };
            let report =
                extended::fit(&series, &refit.options, &extras, control, params, None, work)?
                    .report;
            if refit.is_compact() {
                refit.shape.expand(result, draw)?;
            }
            Ok(report)
        });
        let sse = match fit {
            Ok(report) => {
                iterations = iterations.saturating_add(report.iterations);
                report.sse
            }
            Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
            // Any other refusal is about the arguments, not about this resample.
            Err(error) if index == 0 && !is_chance(error.kind()) => return Err(error),
            Err(_) => {
                draw.fill(T::nan());
                f64::NAN
            }
        };
        let state = Progress { start: replicate, iterations, sse };
        if progress.as_mut().is_some_and(|watch| watch(&state).is_break()) {
            return Ok(index + 1);
        }
    }
    Ok(plan.replicates.len())
}

fn is_chance(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::VariableNeverObserved | ErrorKind::ForecastOverflow)
}

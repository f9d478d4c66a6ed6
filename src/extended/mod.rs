//! One fit call for everything beyond the paper's model.
//!
//! [`Extras`] adds known covariates, a set of lags, a fixed basis, a mask, penalties, a cap on the
//! spectral radius, missing values, a residual correction and the noise summary that prediction
//! intervals need. With none of them it is [`crate::fit`]. The model that comes back goes to
//! [`crate::forecast::forecast`].
//!
//! ```
//! use nmfvar::extended::{self, Extras};
//! use nmfvar::{Control, Options, Series};
//!
//! // y_t = 0.5·y_{t−1} + 1, with a hole.
//! let series = Series::from_rows(&[0.0, 1.0, f64::NAN, 1.75, 1.875, 1.9375], 1)?;
//! let (options, mut extras) = (Options::new(1, 1), Extras::default());
//! extras.missing = true;
//!
//! let mut params = vec![0.0; extended::params_len(1, &options, &extras)?];
//! let mut work = vec![0; extended::fit_work_bytes(6, 1, &options, &extras)?];
//! let mut filled = [0.0; 6];
//! let control = Control::default();
//! extended::fit(&series, &options, &extras, control, &mut params, Some(&mut filled), &mut work)?;
//! assert!((filled[2] - 1.5).abs() < 1e-6);
//! # Ok::<(), nmfvar::Error>(())
//! ```

mod anderson;
mod correction;
mod extras;
mod fill;
mod gaps;
mod layout;
mod noise;
mod predictions;
mod rounds;
mod sums;

use crate::data::{Arena, ErrorKind, LagShape, Model, Placed, Result, Series, output_matrix};
use crate::fit::constrained_work_bytes;
use crate::forecast::History;
use crate::linalg::{MatrixMut, Real, Vector, check};
use crate::solver::{Control, Options, Report, Start, Watcher, check_start};
use correction::{Corrector, Data};
pub use extras::{Extras, Fit};
pub(crate) use fill::write_lead_in;
pub(crate) use layout::Layout;
use layout::Scratch;
use predictions::Stage;
use rounds::Rounds;
pub(crate) use sums::{means, scale_of, values_of};

/// The length of the `params` buffer that [`fit`] needs: X, Θ, and then any correction and noise.
///
/// # Errors
///
/// Those of [`crate::params_len`], and `InvalidLagSet`.
pub fn params_len<T: Real>(
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
) -> Result<usize> {
    Ok(Layout::new(None, n_vars, options, extras)?.params_len())
}

/// The size of workspace in which [`fit`] runs fastest.
///
/// # Errors
///
/// Those of [`fit`] that concern dimensions and options.
pub fn fit_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
) -> Result<usize> {
    let solver = constrained_work_bytes(n_times, n_vars, options, &extras.constraints(), true)?;
    with_scratch(solver, n_times, n_vars, options, extras)
}

/// The least workspace that [`fit`] accepts. A correction, a noise summary or missing values add
/// room for one copy of the series, and missing values for a second.
///
/// # Errors
///
/// Those of [`fit`] that concern dimensions and options.
pub fn fit_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
) -> Result<usize> {
    let solver = constrained_work_bytes(n_times, n_vars, options, &extras.constraints(), false)?;
    with_scratch(solver, n_times, n_vars, options, extras)
}

/// The workspace of a fit whose `solver` needs so many bytes.
#[inline(never)]
fn with_scratch<T: Real>(
    solver: usize,
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
) -> Result<usize> {
    let layout = &Layout::new(Some(n_times), n_vars, options, extras)?;
    let unread = &const { History::new(Series::EMPTY) };
    Arena::measure(|arena| Scratch::new(arena, layout, n_times, unread, extras, solver))
}

/// Fits the model that `options` and `extras` describe, writing it to `params`.
///
/// `filled`, if given, receives the series by rows, with the model's one-step forecast in place of
/// each missing value. A warm start supplies only X and Θ. After a cancellation the cap still holds,
/// and the correction and the noise are fitted to the best factors so far.
///
/// # Errors
///
/// Those of [`crate::fit()`], and:
///
/// - `InvalidLagSet`, `InvalidPenalty`, `InvalidRadiusCap` or `IncompatibleOptions` for the extras.
/// - `CovariateRows` or `InvalidCovariate` for the covariates; `InputTooShort` or `InvalidModel` for a
///   fixed basis or a mask; `OutputTooShort` for `filled`.
/// - `VariableNeverObserved`, and `ForecastOverflow` if the model explodes across a gap.
pub fn fit<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    control: Control<'_, T>,
    params: &'p mut [T],
    filled: Option<&mut [T]>,
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    fit_from(series, options, extras, &control.start, control.progress, params, filled, work)
}

/// [`fit`] with its control in two parts. A start is as large as a model, so it is only lent.
///
/// All that this and its callers hold lies under the solver on the stack. So each stage before and
/// after the solver is a function that is never inlined, and takes its locals with it.
#[allow(clippy::too_many_arguments, reason = "those of `fit`")]
#[inline(never)]
pub(crate) fn fit_from<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    start: &Start<'_, T>,
    progress: Option<Watcher<'_>>,
    params: &'p mut [T],
    filled: Option<&mut [T]>,
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let layout = &Layout::new(Some(n_times), n_vars, options, extras)?;
    let history = &extras.history(*series);
    let params = params.get_mut(..layout.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let filled = filled.map(|filled| output_matrix(filled, n_times, n_vars)).transpose()?;
    // The model grows in `draft`, so that a refusal at any stage leaves `params` as it was.
    let (scratch, work) = &mut open(layout, history, options, extras, work)?;
    let Scratch { draft, predictions, gaps, .. } = &mut **scratch;
    let n_missing = if extras.missing { gaps::count(predictions)? } else { 0 };
    predictions.has_gaps = n_missing > 0;

    let factors = draft.head_mut(layout.shape.compact().params_len())?;
    let start = first_start(start, &layout.shape, params, factors)?;
    let (constraints, report) = (extras.constraints(), &mut Report::default());
    let solver = &mut Rounds { options, constraints, progress, start, factors, work, report };
    match gaps.as_mut().filter(|_| n_missing > 0) {
        Some(gaps) => gaps.fit(solver, predictions)?,
        None => solver.fit(series)?,
    }
    let factor_sse = report.sse;
    if extras.correct_residuals {
        correct(scratch, layout, extras.max_radius, work)?;
    }
    complete(scratch, layout, extras, filled, report)?;
    deliver(layout, scratch.draft, params, (report, factor_sse, n_missing))
}

/// Lays out a fit's scratch, and returns the rest of `work` for the solver.
#[inline(never)]
fn open<'w, T: Real>(
    layout: &Layout<'w>,
    history: &'w History<'w, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    work: &'w mut [u8],
) -> Result<(Placed<'w, Scratch<'w, T>>, &'w mut [u8])> {
    let (n_times, n_vars) = (history.series.n_times(), history.series.n_vars());
    let least = constrained_work_bytes(n_times, n_vars, options, &extras.constraints(), false)?;
    let (scratch, work) =
        Arena::carve(work, |arena| Scratch::new(arena, layout, n_times, history, extras, least))?;
    let scratch = scratch?;
    check(scratch.draft.len() == layout.draft_len())?;
    Ok((scratch, work))
}

/// Writes the finished `draft` to `params`, with a place for every lag.
#[inline(never)]
fn deliver<'p, T: Real>(
    layout: &Layout<'_>,
    draft: &[T],
    params: &'p mut [T],
    (&report, factor_sse, n_missing): (&Report, f64, usize),
) -> Result<Fit<'p, T>> {
    layout.shape.expand(draft, params)?;
    Ok(Fit { model: layout.model(params)?, report, factor_sse, n_missing })
}

/// Where the solver begins. A warm start that lies in `params`, or must be made compact, is put in
/// `factors`.
#[inline(never)]
fn first_start<'a, T: Real>(
    start: &'a Start<'a, T>,
    shape: &LagShape<'_>,
    params: &[T],
    factors: &mut [T],
) -> Result<&'a Start<'a, T>> {
    let model = match start {
        Start::Params => &Model::in_params(shape.dense, params)?,
        Start::Model(model) if shape.leaves_lags_out() => model,
        _ => return Ok(start),
    };
    // The solver checks its start, but it sees only the lags in use.
    if shape.leaves_lags_out() {
        check_start(start, shape.dense, params)?;
    }
    shape.compress(model, factors)?;
    Ok(&Start::Params)
}

/// Adds the correction to the factors in the draft.
#[inline(never)]
fn correct<T: Real>(
    Scratch { draft, predictions, .. }: &mut Scratch<'_, T>,
    layout: &Layout<'_>,
    max_radius: Option<f64>,
    work: &mut [u8],
) -> Result<()> {
    let (factors, rest) = draft.cut_mut(layout.shape.compact().params_len())?;
    let model = &Model::in_params(layout.shape.compact(), factors)?;
    let correction = rest.head_mut(layout.correction_len())?;
    let mut corrector = Corrector::within(work, &layout.shape);
    // Borrowed where it lands: moving it out would put a second copy on the stack.
    let corrector = corrector.as_mut().map_err(|error| *error)?;
    if !predictions.has_gaps {
        predictions.run(model, Stage::Factors)?;
    }
    corrector.fit(&Data { model, predictions }, correction)?;
    if predictions.has_gaps {
        // A corrected model fills the gaps better, and so changes what the factors see.
        predictions.run(&model.with_correction(correction)?, Stage::Factors)?;
        corrector.fit(&Data { model, predictions }, correction)?;
    }
    if let Some(cap) = max_radius {
        corrector.hold_below(T::of(cap), &Data { model, predictions }, correction)?;
    }
    Ok(())
}

/// Scores the model in the draft, adds its noise, and writes `filled`.
#[inline(never)]
fn complete<T: Real>(
    Scratch { draft, predictions, noise, .. }: &mut Scratch<'_, T>,
    layout: &Layout<'_>,
    extras: &Extras<'_, T>,
    filled: Option<MatrixMut<'_, T>>,
    report: &mut Report,
) -> Result<()> {
    let shape = layout.shape.compact();
    let (fitted, summary) = draft.cut_mut(shape.params_len() + layout.correction_len())?;
    let model = layout.noiseless(shape, fitted)?;
    // Filling gaps has left the factors' forecasts.
    if extras.correct_residuals || extras.noise && !predictions.has_gaps {
        predictions.run(&model, Stage::Final)?;
    }
    if extras.correct_residuals {
        predictions.score(report)?;
    }
    // Nothing is refused from here on.
    if let Some(filled) = filled {
        fill::write_filled(predictions, filled)?;
    }
    if let Some(noise) = noise {
        noise.fit(&model, predictions, summary)?;
    }
    Ok(())
}

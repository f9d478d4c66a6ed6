//! The extended fit, stage by stage, and the sizes of its buffers.

use super::correction::{Corrector, Data};
use super::extras::{Extras, Fit};
use super::gaps;
use super::layout::{Layout, Scratch};
use super::predictions::Stage;
use super::rounds::Rounds;
use crate::data::{Arena, ErrorKind, Result, Series, output_matrix};
use crate::forecast::History;
use crate::linalg::{MatrixMut, Real, Vector, check};
use crate::solver::{Control, Options, Report, Start};

/// The length of the `params` buffer that [`fit`] needs: X, Θ, and then any correction and noise.
///
/// # Errors
///
/// Those of [`crate::params_len`].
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
    let layout = Layout::new(Some(n_times), n_vars, options, extras)?;
    let solver =
        crate::fit::constrained_work_bytes(n_times, n_vars, options, &extras.constraints())?;
    Arena::measure(|arena| Scratch::new(arena, layout, n_times, extras, solver))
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
    let layout = Layout::new(Some(n_times), n_vars, options, extras)?;
    let solver =
        crate::fit::constrained_min_work_bytes(n_times, n_vars, options, &extras.constraints())?;
    Arena::measure(|arena| Scratch::new(arena, layout, n_times, extras, solver))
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
/// - `InvalidPenalty`, `InvalidRadiusCap` or `IncompatibleOptions` for the extras.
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
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let layout = Layout::new(Some(n_times), n_vars, options, extras)?;

    let params = params.get_mut(..layout.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let filled = filled.map(|filled| output_matrix(filled, n_times, n_vars)).transpose()?;
    let least =
        crate::fit::constrained_min_work_bytes(n_times, n_vars, options, &extras.constraints())?;
    // The model grows in `draft`, so that a refusal at any stage leaves `params` as it was.
    let (scratch, work) =
        Arena::carve(work, |arena| Scratch::new(arena, layout, n_times, extras, least))?;
    let scratch = &mut *scratch?;
    check(scratch.draft.len() == params.len())?;
    let n_missing = if extras.missing { gaps::count(series, &scratch.predictions)? } else { 0 };

    let mut history = History::new(*series);
    (history.covariates, history.missing) = (extras.covariates, extras.missing);

    let Scratch { draft, predictions, gaps, radius, .. } = scratch;
    let factors = draft.head_mut(layout.shape.params_len())?;
    let start = match control.start {
        Start::Params => Start::Model(layout.factors(params)?),
        start => start,
    };
    let mut solver = Rounds::new(options, extras, control.progress, work);
    let mut report = match gaps.as_mut().filter(|_| n_missing > 0) {
        Some(gaps) => {
            gaps.fit(&mut solver, &start, &history, predictions, radius.as_mut(), factors)?
        }
        None => solver.fit(series, &start, factors)?,
    };
    let factor_sse = report.sse;
    if extras.correct_residuals {
        correct(scratch, layout, &history, extras.max_radius, n_missing > 0, work)?;
    }
    complete(scratch, layout, &history, extras, n_missing > 0, filled, &mut report)?;
    params.copy_from(scratch.draft)?;
    Ok(Fit { model: layout.model(params)?, report, factor_sse, n_missing })
}

/// Adds the correction to the factors in the draft.
#[inline(never)]
fn correct<T: Real>(
    Scratch { draft, predictions, .. }: &mut Scratch<'_, T>,
    layout: Layout,
    history: &History<'_, T>,
    max_radius: Option<f64>,
    has_gaps: bool,
    work: &mut [u8],
) -> Result<()> {
    let (factors, rest) = draft.cut_mut(layout.shape.params_len())?;
    let (model, correction) = (&layout.factors(factors)?, rest.head_mut(layout.correction_len())?);
    let mut corrector = Arena::carve(work, |arena| Corrector::new(arena, layout.shape))?;
    predictions.run(model, history, Stage::Factors)?;
    corrector.fit(&Data { model, history, predictions }, correction)?;
    if has_gaps {
        // A corrected model fills the gaps better, and so changes what the factors see.
        predictions.run(&model.with_correction(correction)?, history, Stage::Factors)?;
        corrector.fit(&Data { model, history, predictions }, correction)?;
    }
    if let Some(cap) = max_radius {
        corrector.hold_below(T::of(cap), &Data { model, history, predictions }, correction)?;
    }
    Ok(())
}

/// Scores the model in the draft, adds its noise, and writes `filled`.
#[inline(never)]
fn complete<T: Real>(
    scratch: &mut Scratch<'_, T>,
    layout: Layout,
    history: &History<'_, T>,
    extras: &Extras<'_, T>,
    has_gaps: bool,
    filled: Option<MatrixMut<'_, T>>,
    report: &mut Report,
) -> Result<()> {
    let (Scratch { draft, predictions, noise, .. }, series) = (scratch, &history.series);
    let (factors, rest) = draft.cut_mut(layout.shape.params_len())?;
    let (correction, summary) = rest.cut_mut(layout.correction_len())?;
    let mut model = layout.factors(factors)?;
    if extras.correct_residuals {
        model = model.with_correction(correction)?;
    }
    if extras.correct_residuals || extras.noise || has_gaps {
        predictions.run(&model, history, Stage::Final)?;
    }
    if extras.correct_residuals {
        predictions.score(series, report)?;
    }
    // Nothing is refused from here on.
    if let Some(filled) = filled {
        gaps::write_filled(series, predictions, filled)?;
    }
    if let Some(noise) = noise {
        noise.fit(&model, series, predictions, summary)?;
    }
    Ok(())
}

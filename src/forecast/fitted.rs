//! What a model makes of a whole series: B = Θ·A, Ŷ = X·B and Y − Ŷ.

use super::step::{SKIPS_LAGS, inputs, observations, padded};
use crate::data::{Error, ErrorKind, Model, Result, Series, UsedLags, ensure, output_matrix};
use crate::linalg::step::{BLOCK, blocks, weigh, weigh_and_spread};
use crate::linalg::{Checked, MatrixMut, Real, Vector, largest_if_valid, zip};

/// Writes the T − D fitted values: `out[(t − D) * P + p]` has the same bits as [`predict`] gives
/// for one step from the rows before t.
///
/// A model with covariates needs `covariates`, with one row for each row of `series`.
///
/// # Errors
///
/// - [`ErrorKind::NeedsForecast`] for a model with a correction or a preparation.
/// - `HistoryWidth`, `TooFewRows`, `ShapeMismatch`, `CovariateRows` or `OutputTooShort` for a size that
///   does not suit the model.
/// - `NegativeValue`, `NanValue`, `InfiniteValue` or `InvalidCovariate`, with the position.
/// - `InvalidModel` and `ResultOverflow`.
///
/// [`predict`]: super::predict()
pub fn fitted<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
) -> Result<()> {
    ensure(model.correction.is_none(), ErrorKind::NeedsForecast)?;
    let mut out = check(model, series, covariates, out, model.n_vars())?;
    if may_skip(model, series) && over_used_lags(model, series, covariates, &mut out, true)? {
        return Ok(());
    }
    let (basis, theta) = (&model.basis_rows()?, &model.theta_rows()?);
    for (time, out) in (model.lags()..).zip(out.rows_mut()) {
        let inputs = observations(inputs(series, time, model.lags(), covariates));
        weigh_and_spread(basis, theta, inputs, out)?;
    }
    Ok(())
}

/// Writes the T − D residuals, observed less [`fitted`], to `out[(t − D) * P + p]`.
///
/// # Errors
///
/// Those of [`fitted`].
pub fn residuals<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
) -> Result<()> {
    fitted(model, series, covariates, out)?;
    let mut out = output_matrix(out, series.n_times() - model.lags(), model.n_vars())?;
    for (time, row) in (model.lags()..).zip(out.rows_mut()) {
        zip(row, series.observation(time)?)?.for_each(|(out, observed)| *out = observed - *out);
    }
    Ok(())
}

/// Writes the T − D coefficient vectors b_t to `out[(t − D) * Q + q]`, in the data's units.
///
/// The arguments are those of [`fitted`]. A correction acts after the factors, so it is ignored.
///
/// # Errors
///
/// The others of [`fitted`].
pub fn coefficients<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
) -> Result<()> {
    let mut out = check(model, series, covariates, out, model.rank())?;
    if may_skip(model, series) && over_used_lags(model, series, covariates, &mut out, false)? {
        return Ok(());
    }
    let (theta, mut block) = (&model.theta_rows()?, [T::ZERO; BLOCK]);
    for (time, out) in (model.lags()..).zip(out.rows_mut()) {
        let inputs = observations(inputs(series, time, model.lags(), covariates));
        for (first, out) in zip(blocks(model.rank()), out.chunks_mut(BLOCK))? {
            weigh(theta, first, inputs.clone(), &mut block)?;
            out.copy_from(block.head(out.len())?)?;
        }
    }
    Ok(())
}

/// Whether to look for lags that have no weights. Passing over them needs a series by rows.
#[inline(always)]
fn may_skip<T: Real>(model: &Model<'_, T>, series: &Series<'_, T>) -> bool {
    SKIPS_LAGS && UsedLags::are_sought(model) && series.observation_slice(0).is_some()
}

/// If few lags have weights, reads only those to write the fitted values, or else the coefficients if
/// they are not to be `spread`. Returns whether it has.
#[inline(never)]
fn over_used_lags<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut MatrixMut<'_, T>,
    spread: bool,
) -> Checked<bool> {
    let used = &mut UsedLags::default();
    let set = used.find_for(model, out.n_rows())?.set;
    if !set.is_listed() {
        return Ok(false);
    }
    let (basis, theta, mut block) = (&model.basis_rows()?, &model.theta_rows()?, [T::ZERO; BLOCK]);
    for (time, out) in (model.lags()..).zip(out.rows_mut()) {
        let known = covariates.map(|known| (known, time));
        let inputs = padded(model, set, |lag| (series, time - lag), known);
        if spread {
            weigh_and_spread(basis, theta, inputs, out)?;
            continue;
        }
        for (first, out) in zip(blocks(model.rank()), out.chunks_mut(BLOCK))? {
            weigh(theta, first, inputs.clone(), &mut block)?;
            out.copy_from(block.head(out.len())?)?;
        }
    }
    Ok(true)
}

/// Refuses shapes that do not suit the model, invalid values, and results that would overflow.
/// Returns `out` with a row of `width` values for each time from D on.
// Inlined, so that its frame does not lie between the caller's and the kernel's.
#[inline(always)]
fn check<'o, T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &'o mut [T],
    width: usize,
) -> Result<MatrixMut<'o, T>> {
    let (n_times, lags) = (series.n_times(), model.lags());
    ensure(model.preparation.is_identity(), ErrorKind::NeedsForecast)?;
    ensure(series.n_vars() == model.n_vars(), ErrorKind::HistoryWidth)?;
    ensure(n_times > lags, ErrorKind::TooFewRows)?;
    ensure(covariates.map_or(0, Series::n_vars) == model.n_covariates(), ErrorKind::ShapeMismatch)?;
    ensure(covariates.is_none_or(|known| known.n_times() == n_times), ErrorKind::CovariateRows)?;
    let out = output_matrix(out, n_times - lags, width)?;

    let largest = |values| largest_if_valid(values).ok_or(ErrorKind::InvalidModel);
    let (loading, weight) = (largest(model.basis)?.at_least(T::ONE), largest(model.theta)?);
    let mut input = series.largest(false)?.at_least(T::ONE);
    if let Some(known) = covariates {
        input = known.largest(false).map_err(Error::as_covariate)?.at_least(input);
    }
    if (weight * input * loading * T::count(2 * model.theta.len())).is_finite() {
        return Ok(out);
    }
    let rounding = T::ONE + T::count(model.rank()) * T::EPSILON;
    for time in lags..n_times {
        let (mut total, mut block) = (T::ZERO, [T::ZERO; BLOCK]);
        for first in blocks(model.rank()) {
            let inputs = observations(inputs(series, time, lags, covariates));
            weigh(&model.theta_rows()?, first, inputs, &mut block)?;
            block.into_iter().for_each(|coefficient| total += coefficient);
        }
        ensure((total * loading * rounding).is_finite(), ErrorKind::ResultOverflow)?;
    }
    Ok(out)
}

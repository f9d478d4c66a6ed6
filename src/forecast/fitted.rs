//! What a model makes of a whole series: B = Θ·A, Ŷ = X·B and Y − Ŷ.

use super::step::{Padded, inputs, observations, padded};
use crate::data::{
    Error, ErrorKind, LagSet, Model, Result, Series, UsedLags, ensure, output_matrix,
};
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
    let (basis, theta) = (&model.basis_rows()?, &model.theta_rows()?);
    let used = &mut UsedLags::default();
    let set = lags_to_read(used, model, series)?;
    for (time, out) in (model.lags()..).zip(out.rows_mut()) {
        if set.is_listed() {
            weigh_and_spread(basis, theta, used_inputs(model, set, series, time, covariates), out)?;
        } else {
            let inputs = observations(inputs(series, time, model.lags(), covariates));
            weigh_and_spread(basis, theta, inputs, out)?;
        }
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
    let (theta, mut block) = (&model.theta_rows()?, [T::ZERO; BLOCK]);
    let used = &mut UsedLags::default();
    let set = lags_to_read(used, model, series)?;
    for (time, out) in (model.lags()..).zip(out.rows_mut()) {
        let inputs = observations(inputs(series, time, model.lags(), covariates));
        for (first, out) in zip(blocks(model.rank()), out.chunks_mut(BLOCK))? {
            match set.is_listed() {
                true => weigh(
                    theta,
                    first,
                    used_inputs(model, set, series, time, covariates),
                    &mut block,
                ),
                false => weigh(theta, first, inputs.clone(), &mut block),
            }?;
            out.copy_from(block.head(out.len())?)?;
        }
    }
    Ok(())
}

/// The lags that have weights, if the others can be passed over. That needs a series by rows.
#[inline(always)]
fn lags_to_read<'u, T: Real>(
    used: &'u mut UsedLags,
    model: &Model<'_, T>,
    series: &Series<'_, T>,
) -> Checked<LagSet<'u>> {
    let steps = series.observation_slice(0).map_or(0, |_| series.n_times() - model.lags());
    Ok(used.find_for(model, steps)?.set)
}

/// What predicts row `time`, where the model weighs only the lags of a `set`.
#[inline(always)]
fn used_inputs<'a, T: Real>(
    model: &Model<'_, T>,
    set: LagSet<'a>,
    series: &'a Series<'a, T>,
    time: usize,
    covariates: Option<&'a Series<'a, T>>,
) -> impl Iterator<Item = Padded<'a, T>> + Clone {
    padded(model, set, move |lag| (series, time - lag), covariates.map(|known| (known, time)))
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

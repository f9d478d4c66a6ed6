//! What a model makes of a whole series: B = Θ·A, Ŷ = X·B and Y − Ŷ.

use super::step::{self, Inputs};
use crate::data::{Error, ErrorKind, Model, Result, Series, ensure, output_matrix};
use crate::linalg::step::{BLOCK, blocks, weigh};
use crate::linalg::{Real, largest_if_valid, zip};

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
    let design = Design::new(model, series, covariates)?;
    let mut out = output_matrix(out, design.rows(), model.n_vars())?;
    design.check()?;
    for (row, out) in out.rows_mut().enumerate() {
        step::step(model, design.inputs(row), out)?;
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
    let design = Design::new(model, series, covariates)?;
    let mut out = output_matrix(out, design.rows(), model.rank())?;
    design.check()?;
    for (row, out) in out.rows_mut().enumerate() {
        step::coefficients(model, design.inputs(row), out)?;
    }
    Ok(())
}

/// The paper's A, for a series and covariates whose shapes suit the model.
struct Design<'a, T> {
    model: &'a Model<'a, T>,
    series: &'a Series<'a, T>,
    covariates: Option<&'a Series<'a, T>>,
}

impl<'a, T: Real> Design<'a, T> {
    fn new(
        model: &'a Model<'a, T>,
        series: &'a Series<'a, T>,
        covariates: Option<&'a Series<'a, T>>,
    ) -> Result<Self> {
        ensure(model.preparation.is_identity(), ErrorKind::NeedsForecast)?;
        ensure(series.n_vars() == model.n_vars(), ErrorKind::HistoryWidth)?;
        ensure(series.n_times() > model.lags(), ErrorKind::TooFewRows)?;
        let given = covariates.map_or(0, Series::n_vars);
        ensure(given == model.n_covariates(), ErrorKind::ShapeMismatch)?;
        let aligned = covariates.is_none_or(|known| known.n_times() == series.n_times());
        ensure(aligned, ErrorKind::CovariateRows)?;
        Ok(Self { model, series, covariates })
    }

    fn rows(&self) -> usize {
        self.series.n_times() - self.model.lags()
    }

    fn inputs(&self, row: usize) -> impl Inputs<'a, T> {
        let time = row + self.model.lags();
        let known = self.covariates.map(|known| (known, time));
        step::inputs(self.series, time, self.model.lags(), known)
    }

    /// Refuses invalid values, and results that would overflow.
    fn check(&self) -> Result<()> {
        let model = self.model;
        let largest = |values| largest_if_valid(values).ok_or(ErrorKind::InvalidModel);
        let (loading, weight) = (largest(model.basis)?.at_least(T::ONE), largest(model.theta)?);
        let mut input = self.series.largest(false)?.at_least(T::ONE);
        if let Some(known) = self.covariates {
            input = known.largest(false).map_err(Error::as_covariate)?.at_least(input);
        }
        if (weight * input * loading * T::count(2 * model.theta.len())).is_finite() {
            return Ok(());
        }
        let rounding = T::ONE + T::count(model.rank()) * T::EPSILON;
        for row in 0..self.rows() {
            let (mut total, mut block) = (T::ZERO, [T::ZERO; BLOCK]);
            for first in blocks(model.rank()) {
                let inputs = step::observations(self.inputs(row));
                weigh(&model.theta_rows()?, first, inputs, &mut block)?;
                block.into_iter().for_each(|coefficient| total += coefficient);
            }
            ensure((total * loading * rounding).is_finite(), ErrorKind::ResultOverflow)?;
        }
        Ok(())
    }
}

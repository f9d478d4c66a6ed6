//! What a model makes of a whole series: B = Θ·A, Ŷ = X·B and Y − Ŷ.

use super::step::{self, Inputs, blocks, weigh};
use crate::data::{Error, ErrorKind, Model, Result, Series, ensure, output};
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

/// Writes the T − D fitted values: `out[(t − D) * P + p]` has the same bits as [`predict`] gives
/// for one step from the rows before t.
///
/// A model with covariates needs `covariates`, with one row for each row of `series`. A model with
/// a correction or a preparation is refused with [`ErrorKind::NeedsForecast`].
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
    let out = output(out, design.rows(), model.n_vars())?;
    design.check()?;
    for row in 0..design.rows() {
        step::step(model, design.inputs(row), out.row_mut(row, model.n_vars()));
    }
    Ok(())
}

/// Writes the T − D residuals, observed less [`fitted`], to `out[(t − D) * P + p]`.
pub fn residuals<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
) -> Result<()> {
    fitted(model, series, covariates, out)?;
    for (row, time) in (model.lags()..series.n_times()).enumerate() {
        let row = out.row_mut(row, model.n_vars()).iter_mut();
        row.zip(series.observation(time)).for_each(|(out, observed)| *out = observed - *out);
    }
    Ok(())
}

/// Writes the T − D coefficient vectors b_t to `out[(t − D) * Q + q]`, in the data's units.
///
/// The arguments are those of [`fitted`]. A correction acts after the factors, so it is ignored.
pub fn coefficients<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
) -> Result<()> {
    let design = Design::new(model, series, covariates)?;
    let out = output(out, design.rows(), model.rank())?;
    design.check()?;
    for row in 0..design.rows() {
        step::coefficients(model, design.inputs(row), out.row_mut(row, model.rank()));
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
        let largest = |values| kernels::largest_if_valid(values).ok_or(ErrorKind::InvalidModel);
        let (loading, weight) = (largest(model.basis)?.at_least(T::ONE), largest(model.theta)?);
        let mut input = self.series.largest(false)?.at_least(T::ONE);
        if let Some(known) = self.covariates {
            input = known.largest(false).map_err(as_covariate)?.at_least(input);
        }
        if (weight * input * loading * T::count(2 * model.theta.len())).is_finite() {
            return Ok(());
        }
        for row in 0..self.rows() {
            let all = blocks(model).flat_map(|q| weigh(model, q, self.inputs(row)).coefficients);
            let rounding = T::ONE + T::count(model.rank()) * T::EPSILON;
            ensure((all.sum::<T>() * loading * rounding).is_finite(), ErrorKind::ResultOverflow)?;
        }
        Ok(())
    }
}

fn as_covariate(error: Error) -> Error {
    let (time, var) = (error.time().unwrap_or_default(), error.var().unwrap_or_default());
    Error::at(ErrorKind::InvalidCovariate, time, var)
}

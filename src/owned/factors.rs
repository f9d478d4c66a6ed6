//! Reading the factors of either kind of model.

use nalgebra::DMatrixView;

use super::forecast::{history, one_step};
use super::memory;
use super::model::{Model, View};
use super::table::Table;
use crate::extended::write_lead_in;
use crate::linalg::MatrixMut;
use crate::stability::{self, Stability};
use crate::{ErrorKind, Preparation, Real, Result, Series, auto, forecast, prepare};

impl<T: Real> Model<T> {
    /// The paper's X, as a P × Q matrix: entry (p, q) is the share of factor q that goes to variable
    /// p. For Θ, see [`Self::factors`].
    pub fn loadings(&self) -> DMatrixView<'_, T> {
        self.factors().basis()
    }

    /// The size of each factor over time: row t holds b_t = Θ·(y_{t−1}, …, y_{t−D}, covariates, 1),
    /// and X·b_t is the factors' forecast of row t of `series`. The first rows, which have too few
    /// before them, hold NaN.
    ///
    /// Here y is the series as the factors see it: prepared, with its gaps filled as in the fit, or
    /// for an automatic model [standardized](auto::standardize).
    ///
    /// # Errors
    ///
    /// Those of [`Self::fitted`]. A value that the model's preparation makes negative, as one below
    /// the fitted series' least can be, is an [`ErrorKind::NegativeValue`].
    pub fn coefficients(
        &self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<Table<T>> {
        if series.n_vars() != self.n_vars() {
            return Err(ErrorKind::HistoryWidth.into());
        }
        let factors = self.factors().with_preparation(Preparation::default())?;
        let lost = self.factors().preparation().differences;
        let mut seen = Table::new(series.n_times().saturating_sub(lost), series.n_vars())?;
        let known = match self.view()? {
            View::Paper(model) => {
                let known = covariates.map(|known| known.times(lost..series.n_times()));
                prepare::apply(&model.preparation(), series, true, seen.rows_from(0)?)?;
                fill_gaps(&factors, &mut seen, known.as_ref())
                    .map_err(|error| error.later(lost))?;
                known
            }
            View::Automatic(model) => {
                let mut work = memory::bytes(auto::work_bytes(&model)?)?;
                auto::standardize(&model, series, covariates, seen.rows_from(0)?, &mut work)?;
                None
            }
        };
        let mut coefficients = Table::new(series.n_times(), factors.rank())?;
        let out = coefficients.rows_from(lost + factors.lags())?;
        forecast::coefficients(&factors, &seen.series()?, known.as_ref(), out)
            .map_err(|error| error.later(lost))?;
        Ok(coefficients)
    }

    /// The spectral radius of [`Self::factors`], with any correction. Below 1, the forecasts of the
    /// prepared series settle.
    ///
    /// # Errors
    ///
    /// Only a lack of memory.
    pub fn spectral_radius(&self) -> Result<Stability> {
        let bytes =
            stability::corrected_radius_work_bytes::<T>(self.n_vars(), self.rank(), self.lags())?;
        stability::corrected_radius(&self.factors(), &mut memory::bytes(bytes)?)
    }
}

/// Puts the model's forecast in place of each NaN of a prepared series. The first rows have no
/// forecast, so there the variable's next observed value stands in.
fn fill_gaps<T: Real>(
    model: &crate::Model<'_, T>,
    table: &mut Table<T>,
    covariates: Option<&Series<'_, T>>,
) -> Result<()> {
    if !table.values().iter().any(|value| value.is_nan()) {
        return Ok(());
    }
    let series = table.series()?;
    let mut stand_ins = one_step(model, &history(&series, covariates))?;
    let first_rows = MatrixMut::within(stand_ins.rows_from(0)?, model.lags(), model.n_vars())?;
    write_lead_in(&series, first_rows)?;
    let values = table.rows_from(0)?.iter_mut().zip(stand_ins.values());
    values.filter(|(value, _)| value.is_nan()).for_each(|(value, &stand_in)| *value = stand_in);
    Ok(())
}

//! Forecasts, fitted values and backtests of either kind of model.

use alloc::vec::Vec;

use super::memory;
use super::model::{Model, View};
use super::table::Table;
use crate::forecast::{self, History, Intervals, forecast_work_bytes, lead_in};
use crate::inference::{self, Backtest, Score};
use crate::{Error, ErrorKind, Real, Result, Series, auto};

/// Forecasts with their intervals. Row 0 of each table is one step ahead, and each variable has a
/// column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast<T = f64> {
    /// The forecasts. Under a log transform they are medians.
    pub mean: Table<T>,
    /// The lower ends of the intervals.
    pub lower: Table<T>,
    /// The upper ends.
    pub upper: Table<T>,
}

impl<T: Real> Model<T> {
    /// Continues `history` for `horizon` steps, with intervals that should hold the outcome with
    /// probability `level`, such as 0.9. [`Intervals`] says what they assume.
    ///
    /// The history need not be the fitted series. `covariates` has a row for each of its rows, and
    /// then one for each step.
    ///
    /// # Errors
    ///
    /// Those of [`Self::predict`], and [`ErrorKind::InvalidLevel`]. A model that is not automatic
    /// and was fitted without [`noise`](crate::extended::Extras::noise) has no intervals, which is an
    /// [`ErrorKind::IncompatibleOptions`]: call [`Self::predict`] for it.
    pub fn forecast(
        &self,
        history: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        horizon: usize,
        level: f64,
    ) -> Result<Forecast<T>> {
        let table = || Table::new(horizon, self.n_vars());
        let (mut mean, mut lower, mut upper) = (table()?, table()?, table()?);
        let intervals = Intervals::new(level, lower.rows_from(0)?, upper.rows_from(0)?);
        self.write_forecast(history, covariates, &mut mean, Some(intervals))?;
        Ok(Forecast { mean, lower, upper })
    }

    /// The `mean` of [`Self::forecast`] alone, which every model can give.
    ///
    /// # Errors
    ///
    /// - A history with other variables than the model's, or fewer rows than it looks back.
    /// - Covariates that are absent, too few or invalid. An error's row counts from the history's
    ///   first.
    /// - A value that the fit would have refused, among those that the forecast reads.
    /// - [`ErrorKind::ForecastOverflow`] if an explosive model leaves the range of `T`.
    pub fn predict(
        &self,
        history: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        horizon: usize,
    ) -> Result<Table<T>> {
        let mut mean = Table::new(horizon, self.n_vars())?;
        self.write_forecast(history, covariates, &mut mean, None)?;
        Ok(mean)
    }

    fn write_forecast(
        &self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        mean: &mut Table<T>,
        intervals: Option<Intervals<'_, T>>,
    ) -> Result<()> {
        let (horizon, out) = (mean.n_rows(), mean.rows_from(0)?);
        match self.view()? {
            View::Paper(model) => {
                let history = history(series, covariates);
                let mut work = memory::bytes(forecast_work_bytes(&model, horizon)?)?;
                forecast::forecast(&model, &history, horizon, out, intervals, &mut work)
                    .map_err(|error| counted_from_the_start(error, &history, horizon))
            }
            View::Automatic(model) => {
                let mut work = memory::bytes(auto::work_bytes(&model)?)?;
                auto::forecast(&model, series, covariates, horizon, out, intervals, &mut work)
            }
        }
    }

    /// The forecast of each row of `series` from the rows before it. Row t of the result belongs to
    /// row t of the series, so the first rows, which have no forecast, hold NaN.
    ///
    /// # Errors
    ///
    /// Those of [`Self::predict`], for every row. A model that is not automatic refuses a series in
    /// which no row has a forecast, with [`ErrorKind::TooFewRows`].
    pub fn fitted(
        &self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<Table<T>> {
        match self.view()? {
            View::Paper(model) => one_step(&model, &history(series, covariates)),
            View::Automatic(model) => {
                let mut fitted = Table::new(series.n_times(), model.outline().n_vars)?;
                let mut work = memory::bytes(auto::work_bytes(&model)?)?;
                auto::fitted(&model, series, covariates, fitted.rows_from(0)?, &mut work)?;
                Ok(fitted)
            }
        }
    }

    /// Scores the model's forecasts of `series` beside the naive ones, for each step ahead in turn.
    ///
    /// The test is fair if the model was fitted to the rows before the plan's first origin. It is
    /// never refitted; [`inference::backtest`] does that.
    ///
    /// # Errors
    ///
    /// Those of [`Self::fitted`], and a plan whose first origin, horizon or season does not fit in the
    /// series. A plan that asks for refits is an [`ErrorKind::InvalidOption`].
    pub fn backtest(
        &self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        plan: &Backtest,
    ) -> Result<Vec<Score>> {
        if plan.refit_every > 0 {
            return Err(ErrorKind::InvalidOption.into());
        }
        // A horizon past the series is refused, so it needs no memory.
        let horizon = plan.horizon.min(series.n_times());
        match self.view()? {
            View::Paper(model) => {
                let history = history(series, covariates);
                let mut work =
                    memory::bytes(inference::backtest_model_work_bytes(&model, horizon)?)?;
                memory::collect(inference::backtest_model(&model, &history, plan, &mut work)?)
            }
            View::Automatic(model) => {
                let mut work = memory::bytes(auto::backtest_work_bytes(&model, horizon)?)?;
                memory::collect(auto::backtest(&model, series, covariates, plan, &mut work)?)
            }
        }
    }
}

/// A series that may have gaps, with its covariates cut into those beside it and those after it.
pub(super) fn history<'a, T: Real>(
    series: &Series<'a, T>,
    covariates: Option<&Series<'a, T>>,
) -> History<'a, T> {
    let mut history = History::new(*series);
    history.covariates = covariates.map(|known| known.times(0..series.n_times()));
    history.future_covariates = covariates.map(|known| known.times(series.n_times()..usize::MAX));
    history.missing = true;
    history
}

/// [`forecast::one_step`], with a row for each row of the history.
pub(super) fn one_step<T: Real>(
    model: &crate::Model<'_, T>,
    history: &History<'_, T>,
) -> Result<Table<T>> {
    let mut fitted = Table::new(history.series.n_times(), model.n_vars())?;
    let mut work = memory::bytes(forecast_work_bytes(model, 0)?)?;
    forecast::one_step(model, history, fitted.rows_from(lead_in(model))?, &mut work)?;
    Ok(fitted)
}

/// A forecast checks the future covariates first, and counts their rows from the first step ahead.
/// The caller gave one table, and looks for the row in that.
fn counted_from_the_start<T: Real>(
    error: Error,
    history: &History<'_, T>,
    horizon: usize,
) -> Error {
    let is_invalid = |future: Series<'_, T>| future.times(0..horizon).check(false).is_err();
    let in_future = error.kind() == ErrorKind::InvalidCovariate
        && history.future_covariates.is_some_and(is_invalid);
    if in_future { error.later(history.series.n_times()) } else { error }
}

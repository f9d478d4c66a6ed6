//! A model's one-step forecasts of the series that is being fitted, and their score.

use super::sums::{means, scale_of, values_of};
use crate::data::{ErrorKind, Model, Result, Shape, ensure, unless_refused};
use crate::forecast::{Filter, History, fitted};
use crate::linalg::{Checked, MatrixMut, Real, Total, Vector, check};
use crate::solver::Report;
use crate::solver::report::Squares;

/// Which of a corrected model's two forecasts to keep.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Factors,
    Final,
}

pub(super) struct Predictions<'w, T> {
    pub(super) shape: Shape,
    pub(super) history: &'w History<'w, T>,
    pub(super) held_out: [usize; 2],
    pub(super) filter: Filter<'w, T>,
    /// A row for each time from D on.
    pub(super) values: MatrixMut<'w, T>,
}

impl<T: Real> Predictions<'_, T> {
    /// Forecasts every row of the history, which the solver has accepted.
    pub(super) fn run(&mut self, model: &Model<'_, T>, stage: Stage) -> Result<()> {
        // Much the quicker, but it refuses a correction and missing values.
        let (History { series, covariates, .. }, out) = (self.history, self.values.values_mut());
        if unless_refused(fitted(model, series, covariates.as_ref(), out))?.is_some() {
            return Ok(());
        }
        self.filter.run(model, self.history, 0, |filter, time| {
            let row = self.values.row_mut(time - model.lags())?;
            Ok(match stage {
                Stage::Factors => row.copy_from(filter.factors),
                Stage::Final => filter.write_values(model, row),
            }?)
        })
    }

    /// Whether the row at `time` counts in the loss.
    pub(super) fn is_target(&self, time: usize) -> bool {
        let [start, end] = self.held_out;
        time >= self.shape.lags && !(start..end).contains(&time)
    }

    /// The observed values of a variable that count in the loss.
    pub(super) fn targets(&self, var: usize) -> Checked<impl Iterator<Item = T>> {
        let values = self.history.series.variable(var)?.enumerate();
        Ok(values.filter(|&(time, y)| self.is_target(time) && !y.is_nan()).map(|(_, y)| y))
    }

    /// The forecasts of the row at `time`.
    pub(super) fn row(&self, time: usize) -> Checked<&[T]> {
        self.values.row(time - self.shape.lags)
    }

    /// Sets the SSE and both R², over the observed values.
    pub(super) fn score(&self, report: &mut Report) -> Result<()> {
        let (series, forecasts) = (&self.history.series, &self.values);
        let targets = series.window(self.shape.lags..series.n_times())?;
        check((forecasts.n_rows(), forecasts.n_cols()) == (targets.n_times(), targets.n_vars()))?;
        let scale = scale_of(values_of(targets));
        let observed = |&[y, _]: &[T; 2]| !y.is_nan();
        let all =
            || values_of(targets).zip(forecasts.values()).map(|(y, &f)| [y * scale, f * scale]);
        let (count, [y_mean, f_mean]) = means(all().filter(observed));
        let (_, [error, level, y_spread, f_spread, shared]) =
            means(all().filter(observed).map(|[y, f]| {
                let (dy, df) = (y - y_mean, f - f_mean);
                [(y - f).squared(), y.squared(), dy.squared(), df.squared(), dy * df]
            }));
        // Forecasts that come out of a long gap can be finite, and their squares not.
        ensure((error * count).is_finite(), ErrorKind::ForecastOverflow)?;
        let mut within = Total::default();
        for var in 0..targets.n_vars() {
            let own = targets.variable(var)?.filter(|y| !y.is_nan()).map(|y| y * scale);
            let (_, [mean]) = means(own.clone().map(|y| [y]));
            own.for_each(|y| within.add((y - mean).squared()));
        }

        let (rounding, within) = (Squares::rounding_of(level), within.value() / count);
        // The means of constant variables are rounded too.
        let within = if within * T::of(256.0) > rounding { within } else { T::ZERO };
        Squares { error, within, pooled: [y_spread, f_spread, shared], rounding }.score(report)?;
        report.sse = (error * count).wide_scaled(-2 * scale.exponent());
        Ok(())
    }
}

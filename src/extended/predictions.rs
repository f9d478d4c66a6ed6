//! A model's one-step forecasts of the series that is being fitted, and their score.

use super::sums::{means, scale_of, values_of};
use crate::data::{ErrorKind, LagShape, Model, Result, ensure};
use crate::forecast::step::step_at;
use crate::forecast::{Filter, History};
use crate::linalg::{Checked, MatrixMut, OrFault, Real, Total, Vector, check};
use crate::solver::Report;
use crate::solver::report::Squares;

/// Which of a corrected model's two forecasts to keep.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Factors,
    Final,
}

/// Its models are compact.
pub(super) struct Predictions<'w, T> {
    pub(super) shape: LagShape<'w>,
    pub(super) history: &'w History<'w, T>,
    pub(super) held_out: [usize; 2],
    pub(super) has_gaps: bool,
    /// Present if there may be gaps or a correction.
    pub(super) filter: Option<Filter<'w, T>>,
    /// A row for each time from D on.
    pub(super) values: MatrixMut<'w, T>,
}

impl<T: Real> Predictions<'_, T> {
    /// The time of the first forecast: D.
    pub(super) fn first(&self) -> usize {
        self.shape.dense.lags
    }

    /// Forecasts every row of the history, which the solver has accepted.
    pub(super) fn run(&mut self, model: &Model<'_, T>, stage: Stage) -> Result<()> {
        let (first, History { series, covariates, .. }) = (self.first(), self.history);
        if !self.has_gaps && model.correction.is_none() {
            // Much the quicker.
            for (time, row) in (first..).zip(self.values.rows_mut()) {
                step_at(model, self.shape.set, (series, time), covariates.as_ref(), row)?;
            }
            let finite = self.values.values().iter().fold(true, |all, y| all & y.is_finite());
            return ensure(finite, ErrorKind::ForecastOverflow);
        }
        self.filter.as_mut().or_fault()?.run(model, self.history, 0, |filter, time| {
            let row = self.values.row_mut(time - first)?;
            Ok(match stage {
                Stage::Factors => row.copy_from(filter.factors),
                Stage::Final => filter.write_values(model, row),
            }?)
        })
    }

    /// Whether the row at `time` counts in the loss.
    pub(super) fn is_target(&self, time: usize) -> bool {
        let [start, end] = self.held_out;
        time >= self.first() && !(start..end).contains(&time)
    }

    /// The observed values of a variable that count in the loss.
    pub(super) fn targets(&self, var: usize) -> Checked<impl Iterator<Item = T>> {
        let values = self.history.series.variable(var)?.enumerate();
        Ok(values.filter(|&(time, y)| self.is_target(time) && !y.is_nan()).map(|(_, y)| y))
    }

    /// The forecasts of the row at `time`.
    pub(super) fn row(&self, time: usize) -> Checked<&[T]> {
        self.values.row(time - self.first())
    }

    /// Sets the SSE and both R², over the observed values.
    pub(super) fn score(&self, report: &mut Report) -> Result<()> {
        let (series, forecasts) = (&self.history.series, &self.values);
        let targets = series.window(self.first()..series.n_times())?;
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

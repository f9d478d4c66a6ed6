//! A model's one-step forecasts of the series that is being fitted, and their score.

use super::sums::{means, scale_of};
use crate::data::{Arena, Model, Result, Series, Shape};
use crate::fit::Report;
use crate::fit::finish::Squares;
use crate::forecast::{Filter, History, fitted};
use crate::linalg::{Real, Total};
use crate::slices::Slice;

/// Which of a corrected model's two forecasts to keep.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Factors,
    Final,
}

pub(super) struct Predictions<'w, T> {
    pub(super) shape: Shape,
    held_out: [usize; 2],
    filter: Filter<'w, T>,
    /// A row for each time from D on.
    pub(super) values: &'w mut [T],
}

impl<'w, T: Real> Predictions<'w, T> {
    pub(super) fn new(
        arena: &mut Arena<'w>,
        shape: Shape,
        rows: usize,
        held_out: [usize; 2],
    ) -> Self {
        Self {
            shape,
            held_out,
            filter: Filter::new(arena, shape, 0),
            values: arena.flat(rows, shape.n_vars),
        }
    }

    /// Forecasts every row of a history that the solver has accepted.
    pub(super) fn run(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        stage: Stage,
    ) -> Result<()> {
        // Much the quicker, but it refuses a correction and missing values.
        if fitted(model, &history.series, history.covariates.as_ref(), self.values).is_ok() {
            return Ok(());
        }
        self.filter.run(model, history, 0, |filter, time| {
            let row = self.values.row_mut(time - model.lags(), model.n_vars());
            match stage {
                Stage::Factors => row.copy_in(filter.factors()),
                Stage::Final => filter.write_values(model, row),
            }
            Ok(())
        })
    }

    /// Whether the row at `time` counts in the loss.
    pub(super) fn is_target(&self, time: usize) -> bool {
        let [start, end] = self.held_out;
        time >= self.shape.lags && !(start..end).contains(&time)
    }

    pub(super) fn at(&self, time: usize, var: usize) -> T {
        self.values.at((time - self.shape.lags) * self.shape.n_vars + var)
    }

    /// Sets the SSE and both R², over the observed values.
    pub(super) fn score(&self, series: &Series<'_, T>, report: &mut Report) {
        let (times, n_vars) = (self.shape.lags..series.n_times(), self.shape.n_vars);
        let scale = scale_of(times.clone().flat_map(|time| series.observation(time)));
        let pair = |time, var| [series.at(time, var) * scale, self.at(time, var) * scale];
        let observed = |&[y, _]: &[T; 2]| !y.is_nan();
        let all = || times.clone().flat_map(|time| (0..n_vars).map(move |var| pair(time, var)));
        let (count, [y_mean, f_mean]) = means(all().filter(observed));
        let (_, [error, level, y_spread, f_spread, shared]) =
            means(all().filter(observed).map(|[y, f]| {
                let (dy, df) = (y - y_mean, f - f_mean);
                [(y - f).squared(), y.squared(), dy.squared(), df.squared(), dy * df]
            }));
        let mut within = Total::default();
        for var in 0..n_vars {
            let own = || times.clone().map(|time| pair(time, var)).filter(observed);
            let (_, [mean, _]) = means(own());
            own().for_each(|[y, _]| within.add((y - mean).squared()));
        }

        let (rounding, within) = (Squares::rounding_of(level), within.value() / count);
        // The means of constant variables are rounded too.
        let within = if within * T::of(256.0) > rounding { within } else { T::ZERO };
        Squares { error, within, pooled: [y_spread, f_spread, shared], rounding }.score(report);
        report.sse = (error * count).wide_scaled(-2 * scale.exponent());
    }
}

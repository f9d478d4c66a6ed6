//! Errors by horizon, of a model and of the two forecasts that it has to beat.

use core::ops::Range;

use super::Backtest;
use crate::error::{ErrorKind, Result, ensure};
use crate::extended::scale_of;
use crate::forecast::{Filter, History, lead_in};
use crate::model::{Model, Shape};
use crate::real::Real;
use crate::series::Series;
use crate::slices::Slice;
use crate::workspace::Arena;

/// The size of some errors, in the data's units, pooled over variables and origins.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The root of their mean square.
    pub rmse: f64,
    /// Their mean absolute value.
    pub mae: f64,
}

/// How three forecasts did at one horizon, all on the same values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The values scored: those that were observed, and that all three could forecast. With none, the
    /// errors are NaN.
    pub count: u64,
    /// The model.
    pub model: Accuracy,
    /// The last value observed before the origin.
    pub last_value: Accuracy,
    /// The last value observed before the origin at the same point of the season.
    pub seasonal: Accuracy,
}

/// The sums of the squared and the absolute errors of each of the three forecasts.
type Errors<T> = [[T; 2]; 3];

/// The [`Score`] of each horizon in turn, from one step ahead. It borrows the workspace.
#[derive(Clone, Debug)]
pub struct Scores<'w, T> {
    errors: core::slice::Iter<'w, Errors<T>>,
    counts: core::slice::Iter<'w, u64>,
    scale: T,
}

impl<T: Real> Iterator for Scores<'_, T> {
    type Item = Score;

    fn next(&mut self) -> Option<Score> {
        let (errors, &count) = self.errors.next().zip(self.counts.next())?;
        let (n, exponent) = (num_traits::cast::<u64, T>(count)?, -self.scale.exponent());
        let [model, last_value, seasonal] = errors.map(|[squares, sizes]| Accuracy {
            rmse: (squares / n).sqrt().wide_scaled(exponent),
            mae: (sizes / n).wide_scaled(exponent),
        });
        Some(Score { count, model, last_value, seasonal })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.counts.size_hint()
    }
}

impl<T: Real> ExactSizeIterator for Scores<'_, T> {}

pub(super) struct Scorer<'w, T> {
    /// One filter follows the observations. At each origin the other takes its state and runs ahead.
    observed: Filter<'w, T>,
    ahead: Filter<'w, T>,
    /// Each variable's last observed value.
    latest: &'w mut [T],
    errors: &'w mut [Errors<T>],
    counts: &'w mut [u64],
    /// Errors are multiplied by this, so that their squares stay in range.
    scale: T,
}

impl<'w, T: Real> Scorer<'w, T> {
    pub(super) fn new(
        arena: &mut Arena<'w>,
        shape: Shape,
        differences: usize,
        horizon: usize,
    ) -> Self {
        Self {
            observed: Filter::new(arena, shape, differences),
            ahead: Filter::new(arena, shape, differences),
            latest: arena.take(shape.n_vars),
            errors: arena.take(horizon),
            counts: arena.take(horizon),
            scale: T::ONE,
        }
    }

    pub(super) fn begin(&mut self, series: &Series<'_, T>) {
        self.errors.fill(Errors::default());
        self.counts.fill(0);
        self.scale = scale_of((0..series.n_times()).flat_map(|time| series.observation(time)));
    }

    /// Scores the origins from the start of `origins`, a step apart, on a checked history.
    pub(super) fn add(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        plan: &Backtest,
        origins: Range<usize>,
    ) -> Result<()> {
        let (series, known) = (&history.series, history.until(origins.start));
        ensure(
            origins.start >= lead_in(model) + usize::from(model.correction.is_some()),
            ErrorKind::TooFewRows,
        )?;
        self.observed.run(model, &known, known.check_for_forecast(model, 0)?, |_, _| Ok(()))?;
        for (var, latest) in self.latest.iter_mut().enumerate() {
            *latest = last_observed(series, origins.start - 1, 1, var);
        }
        let mut origin = origins.start;
        for time in origins {
            if time == origin {
                self.score_origin(model, history, plan, origin)?;
                origin = origin.saturating_add(plan.step.max(1));
            }
            self.observed.expect(model, history.covariates.as_ref(), time)?;
            self.observed.observe(model, series.observation(time));
            let values = self.latest.iter_mut().zip(series.observation(time));
            values.filter(|(_, value)| !value.is_nan()).for_each(|(latest, value)| *latest = value);
        }
        Ok(())
    }

    fn score_origin(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        plan: &Backtest,
        origin: usize,
    ) -> Result<()> {
        let (series, season) = (&history.series, plan.season.max(1));
        self.ahead.copy_from(&self.observed);
        let mut same_phase = origin - season;
        let horizons = self.errors.iter_mut().zip(&mut *self.counts);
        for (time, (errors, count)) in (origin..series.n_times()).zip(horizons) {
            self.ahead.expect(model, history.covariates.as_ref(), time)?;
            // A row is summed on its own first, which keeps single precision accurate for longer.
            let mut row = Errors::<T>::default();
            for (var, actual) in series.observation(time).enumerate().filter(|(_, y)| !y.is_nan()) {
                let (forecast, latest) = (self.ahead.value(model, var), self.latest.at(var));
                ensure(forecast.is_finite(), ErrorKind::ForecastOverflow)?;
                let seasonal = if season == 1 {
                    latest
                } else {
                    last_observed(series, same_phase, season, var)
                };
                if seasonal.is_nan() {
                    continue;
                }
                *count += 1;
                for ([squares, sizes], forecast) in row.iter_mut().zip([forecast, latest, seasonal])
                {
                    let error = actual * self.scale - forecast * self.scale;
                    *squares += error.squared();
                    *sizes += error.abs();
                }
            }
            let sums = errors.as_flattened_mut().iter_mut();
            sums.zip(row.as_flattened()).for_each(|(sum, &part)| *sum += part);
            let finite = errors.as_flattened().iter().all(|sum| sum.is_finite());
            ensure(finite, ErrorKind::ForecastOverflow)?;
            self.ahead.accept(model);
            same_phase = if same_phase + 1 < origin { same_phase + 1 } else { origin - season };
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Scores<'w, T> {
        Scores { errors: self.errors.iter(), counts: self.counts.iter(), scale: self.scale }
    }
}

/// The first observed value at `time`, `time − period`, and so on back; or NaN.
fn last_observed<T: Real>(series: &Series<'_, T>, time: usize, period: usize, var: usize) -> T {
    let times = core::iter::successors(Some(time), |time| time.checked_sub(period));
    times.map(|time| series.at(time, var)).find(|value| !value.is_nan()).unwrap_or(T::nan())
}

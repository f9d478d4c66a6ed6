//! Errors by horizon, of a model and of the two forecasts that it has to beat.

use core::mem::take;

use crate::data::{Arena, ErrorKind, Result, Series, ensure};
use crate::extended::{scale_of, values_of};
use crate::linalg::{Checked, Real, Vector, zip};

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

/// Adds up the errors of a backtest, whatever kind of model makes the forecasts.
pub(crate) struct Tally<'w, T> {
    /// Each variable's last observed value.
    latest: &'w mut [T],
    errors: &'w mut [Errors<T>],
    counts: &'w mut [u64],
    /// Errors are multiplied by this, so that their squares stay in range.
    scale: T,
}

impl<'w, T: Real> Tally<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, n_vars: usize, horizon: usize) -> Self {
        let (latest, errors) = (arena.take(n_vars), arena.take(horizon));
        Self { latest, errors, counts: arena.take(horizon), scale: T::ONE }
    }

    /// Begins with the rows before `first_origin` known.
    pub(crate) fn begin(&mut self, series: &Series<'_, T>, first_origin: usize) -> Checked {
        zip(&mut *self.errors, &mut *self.counts)?
            .for_each(|(errors, count)| (*errors, *count) = Default::default());
        self.scale = scale_of(values_of(*series));
        for (var, latest) in zip(0..series.n_vars(), &mut *self.latest)? {
            *latest = last_observed(series, first_origin - 1, 1, var)?;
        }
        Ok(())
    }

    /// Row `time` becomes known.
    pub(crate) fn observe(&mut self, series: &Series<'_, T>, time: usize) -> Checked {
        let values = zip(&mut *self.latest, series.observation(time)?)?;
        values.filter(|(_, value)| !value.is_nan()).for_each(|(latest, value)| *latest = value);
        Ok(())
    }

    /// Scores each variable's `forecast` of the row that lies `step` rows after `origin`.
    #[inline(never)]
    pub(crate) fn add(
        &mut self,
        series: &Series<'_, T>,
        [origin, step, season]: [usize; 3],
        forecast: impl Fn(usize) -> Checked<T>,
    ) -> Result<()> {
        let (season, mut count) = (season.max(1), 0);
        // A row is summed on its own first, which keeps single precision accurate for longer.
        let mut row = Errors::<T>::default();
        let values = zip(series.observation(origin + step)?, &*self.latest)?;
        for (var, (actual, &latest)) in values.enumerate() {
            let seasonal = match season {
                _ if actual.is_nan() => continue,
                1 => latest,
                _ => last_observed(series, origin - season + step % season, season, var)?,
            };
            if seasonal.is_nan() {
                continue;
            }
            count += 1;
            for ([squares, sizes], forecast) in zip(&mut row, [forecast(var)?, latest, seasonal])? {
                let error = actual * self.scale - forecast * self.scale;
                *squares += error.squared();
                *sizes += error.abs();
            }
        }
        *self.counts.at_mut(step)? += count;
        let sums = self.errors.at_mut(step)?.as_flattened_mut();
        zip(&mut *sums, row.as_flattened())?.for_each(|(sum, &part)| *sum += part);
        ensure(sums.iter().all(|sum| sum.is_finite()), ErrorKind::ForecastOverflow)
    }

    pub(crate) fn finish(&mut self) -> Scores<'w, T> {
        let (errors, counts) = (take(&mut self.errors), take(&mut self.counts));
        Scores { errors: errors.iter(), counts: counts.iter(), scale: self.scale }
    }
}

/// The first observed value at `time`, `time − period`, and so on back; or NaN.
pub(crate) fn last_observed<T: Real>(
    series: &Series<'_, T>,
    mut time: usize,
    period: usize,
    var: usize,
) -> Checked<T> {
    while series.at(time, var)?.is_nan() && time >= period {
        time -= period;
    }
    series.at(time, var)
}

//! The values that stand in for those that are missing.

use super::anderson::Anderson;
use super::predictions::Predictions;
use crate::data::{Arena, ErrorKind, Model, Result, Series, ensure};
use crate::forecast::step::step_at;
use crate::linalg::{
    Checked, MatrixMut, Real, Total, Vector, dot_or_overflow, or_zero, update, zip,
};

/// A series with no gaps, as the solver sees it.
pub(super) struct Fill<'w, T> {
    /// A row for each time.
    values: MatrixMut<'w, T>,
    /// A bit for each of those values, set where it is missing from a row that has a forecast.
    holes: &'w mut [u32],
    /// The forecast of one row.
    row: &'w mut [T],
}

/// What a new fill shows. Each is a sum of squares in the units of a `scale`, and may be NaN if it
/// has overflowed.
pub(super) struct Refilled<T> {
    /// Of the observed residuals.
    pub(super) error: T,
    /// Of the changes made.
    pub(super) change: T,
    /// Of the values filled.
    pub(super) level: T,
}

impl<'w, T: Real> Fill<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, n_times: usize, n_vars: usize) -> Self {
        Self {
            values: arena.matrix(n_times, n_vars),
            holes: arena.take(n_times.saturating_mul(n_vars).div_ceil(32)),
            row: arena.take(n_vars),
        }
    }

    pub(super) fn series(&self) -> Series<'_, T> {
        Series::of_matrix(self.values.view())
    }

    /// How many values [`Self::forecast`] replaces.
    pub(super) fn n_holes(&self) -> usize {
        self.holes.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The first fill: straight lines across the gaps. The first D rows have no forecast, so there
    /// the next observed value stands in for good, as it does in a forecast's history.
    #[inline(never)]
    pub(super) fn interpolate(&mut self, series: &Series<'_, T>, lags: usize) -> Checked {
        self.holes.fill(0);
        for var in 0..series.n_vars() {
            let (mut before, mut after) = (None, next_observed(series, 0, var)?);
            for time in 0..series.n_times() {
                if let Some((at, _)) = after.filter(|&(at, _)| at < time) {
                    (before, after) = (after, next_observed(series, at + 1, var)?);
                }
                let value = match (before, after) {
                    (Some((from, low)), Some((to, high))) if time >= lags && time < to => {
                        let share = T::count(time - from) / T::count(to - from);
                        (low + (high - low) * share).at_least(T::ZERO).at_most(T::LARGEST_DATUM)
                    }
                    _ => after.or(before).map_or(T::ZERO, |(_, value)| value),
                };
                *self.values.at_mut(time, var)? = value;
                let (place, missing) =
                    (time * series.n_vars() + var, after.is_none_or(|(at, _)| at > time));
                *self.holes.at_mut(place / 32)? |=
                    u32::from(missing && time >= lags) << (place % 32);
            }
        }
        Ok(())
    }

    /// Puts the model's forecasts in the gaps, from the first row to the last, and notes them for
    /// `anderson`. Observed values are below 2 / `scale`.
    #[inline(never)]
    pub(super) fn forecast(
        &mut self,
        model: &Model<'_, T>,
        predictions: &Predictions<'_, T>,
        scale: T,
        mut anderson: Option<&mut Anderson<'_, T>>,
    ) -> Result<Refilled<T>> {
        let (set, known) = (predictions.shape.set, predictions.history.covariates.as_ref());
        let ([mut error, mut change, mut level], ceiling) = ([Total::default(); 3], ceiling(scale));
        let mut holes = places(self.holes).enumerate().peekable();
        for time in predictions.first()..self.values.n_rows() {
            step_at(model, set, (&Series::of_matrix(self.values.view()), time), known, self.row)?;
            let finite = self.row.iter().fold(true, |all, forecast| all & forecast.is_finite());
            ensure(finite, ErrorKind::ForecastOverflow)?;
            let (values, first) = (self.values.row_mut(time)?, time * model.n_vars());
            while let Some((index, place)) = holes.next_if(|&(_, at)| at < first + values.len()) {
                let forecast = self.row.at(place - first)?;
                let before = core::mem::replace(values.at_mut(place - first)?, forecast);
                let [moved, size] =
                    [forecast - before, forecast.at_most(ceiling)].map(|y| y * scale);
                change.add(moved.squared());
                level.add(size.squared());
                anderson.as_mut().map_or(Ok(()), |anderson| anderson.note(index, [moved, size]))?;
            }
            if predictions.is_target(time) {
                update(self.row, [values], |forecast, [value]| (value - forecast) * scale)?;
                error.add(dot_or_overflow(self.row, self.row)?);
            }
        }
        Ok(Refilled { error: error.value(), change: change.value(), level: level.value() })
    }

    /// Makes those forecasts fit for the solver: moved on by `anderson`, and within bounds.
    #[inline(never)]
    pub(super) fn extrapolate(
        &mut self,
        scale: T,
        anderson: Option<&mut Anderson<'_, T>>,
    ) -> Checked {
        let (values, ceiling) = (self.values.values_mut(), ceiling(scale));
        let Some(anderson) = anderson else {
            return places(self.holes)
                .try_for_each(|at| values.at_mut(at).map(|y| *y = y.at_most(ceiling)));
        };
        let shares = anderson.shares()?;
        for (index, place) in places(self.holes).enumerate() {
            let value = values.at_mut(place)?;
            let mixed = anderson.mix(index, value.at_most(ceiling), &shares)?;
            *value = or_zero(mixed).at_least(T::ZERO).at_most(ceiling);
        }
        anderson.advance()
    }
}

/// The most that the solver sees in a gap. An explosive model would flood a long one, and the next fit
/// with it.
fn ceiling<T: Real>(scale: T) -> T {
    (T::of(8.0) / scale).at_most(T::LARGEST_DATUM)
}

/// The places of the bits that are set, in order.
fn places(words: &[u32]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(at, &(mut word))| {
        core::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(32 * at + bit)
        })
    })
}

/// Writes the series by rows, with what the filter put in its gaps.
pub(super) fn write_filled<T: Real>(
    predictions: &Predictions<'_, T>,
    mut out: MatrixMut<'_, T>,
) -> Checked {
    let (series, lags) = (&predictions.history.series, predictions.first());
    write_lead_in(series, out.part_mut(0, lags)?)?;
    for time in lags..series.n_times() {
        let values = zip(out.row_mut(time)?, series.observation(time)?)?;
        for (var, (out, value)) in values.enumerate() {
            *out = if value.is_nan() { predictions.row(time)?.at(var)? } else { value };
        }
    }
    Ok(())
}

/// Writes the first rows, with the next observed value in each gap, or zero if there is none.
pub(crate) fn write_lead_in<T: Real>(series: &Series<'_, T>, mut out: MatrixMut<'_, T>) -> Checked {
    for (time, row) in out.rows_mut().enumerate() {
        for (var, out) in zip(0..series.n_vars(), row)? {
            *out = next_observed(series, time, var)?.map_or(T::ZERO, |(_, next)| next);
        }
    }
    Ok(())
}

/// The time and the value of a variable's first observation from row `from` on.
fn next_observed<T: Real>(
    series: &Series<'_, T>,
    from: usize,
    var: usize,
) -> Checked<Option<(usize, T)>> {
    let values = series.window(from..series.n_times())?.variable(var)?;
    Ok((from..).zip(values).find(|(_, value)| !value.is_nan()))
}

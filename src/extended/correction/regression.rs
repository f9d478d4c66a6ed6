//! One variable's least-squares correction.
//!
//! With f the factors' forecast, y_t is regressed on f_t, f_{t−1}, y_{t−1} and a constant. On slowly
//! moving data those are nearly one and the same, so the regression is posed in an equivalent form
//! whose terms are not: the residual y_t − f_t on the last residual, the step f_t − f_{t−1}, and
//! f_{t−1}, each about its mean. A term that adds nothing to those before it gets no weight, so with
//! nothing to learn the forecast stays f_t.

use super::evidence::growth;
use crate::data::Model;
use crate::extended::predictions::Predictions;
use crate::extended::sums::{means, scale_of};
use crate::linalg::{Checked, Real, Total, Vector, add_scaled, zip};

const TERMS: usize = Model::<f32>::CORRECTION_TERMS;
/// The regressors beside the constant. The target comes after them.
const SLOPES: usize = TERMS - 1;
/// A variable with fewer pairs of consecutive observations has no regression.
const FEWEST_ROWS: usize = 3 * TERMS;
/// A term with more of its variance in one row would be fitted to that row alone.
const MOST_LEVERAGE: f64 = 0.5;

/// One variable's weights on f_t, f_{t−1}, y_{t−1} and one.
pub(super) type Weights<T> = [T; TERMS];

/// The weights that leave the factors' forecast as it is.
pub(super) const fn unchanged<T: Real>() -> Weights<T> {
    [T::ONE, T::ZERO, T::ZERO, T::ZERO]
}

/// The weights that always forecast `value`.
pub(super) const fn constant<T: Real>(value: T) -> Weights<T> {
    [T::ZERO, T::ZERO, T::ZERO, value]
}

/// The weights that lie `share` of the way from `from` to `to`.
pub(super) fn blend<T: Real>(mut from: Weights<T>, to: Weights<T>, share: T) -> Weights<T> {
    from.iter_mut().zip(to).for_each(|(from, to)| *from = (T::ONE - share) * *from + share * to);
    from
}

/// The weight on the variable's own last value.
pub(super) const fn own<T: Real>([_, _, own, _]: Weights<T>) -> T {
    own
}

/// What a regression may not choose.
#[derive(Clone, Copy, Default)]
pub(super) struct Fixed<T> {
    /// The weight of the variable's own last value.
    pub(super) persistence: Option<T>,
    /// Whether f_t keeps a weight of one, so that only the residual is forecast.
    pub(super) factors: bool,
}

/// What a correction is fitted to: X and Θ alone, and their forecasts of the series.
pub(in crate::extended) struct Data<'a, T> {
    pub(in crate::extended) model: &'a Model<'a, T>,
    pub(in crate::extended) predictions: &'a Predictions<'a, T>,
}

impl<T: Real> Data<'_, T> {
    /// The mean of a variable's observed targets.
    #[inline(never)]
    pub(super) fn mean(&self, var: usize) -> Checked<T> {
        let (_, [mean]) = means(self.predictions.targets(var)?.map(|y| [y]));
        Ok(mean)
    }

    /// The best weights under which a variable, on its own, grows no faster than it has been seen to.
    pub(super) fn regress_stably(&self, var: usize, fixed: Fixed<T>) -> Checked<Weights<T>> {
        let (weights, series) = (self.regress(var, fixed)?, &self.predictions.history.series);
        let own = own(weights);
        let most = if own > T::ONE { growth(series, var)? } else { T::ONE };
        let held = own.at_least(-T::ONE).at_most(most);
        if held == own {
            return Ok(weights);
        }
        self.regress(var, Fixed { persistence: Some(held), ..fixed })
    }

    /// The best weights for `var`, or those that change nothing if there are too few rows.
    #[inline(never)]
    fn regress(&self, var: usize, fixed: Fixed<T>) -> Checked<Weights<T>> {
        let (predictions, series) = (self.predictions, &self.predictions.history.series);
        let (scale, first) = (scale_of(series.variable(var)?), predictions.first());
        let targets = series.window(first..series.n_times())?.variable(var)?;
        let pairs =
            zip(targets, predictions.values.column(var)?)?.map(|(y, f)| [y * scale, f * scale]);
        let persistence = fixed.persistence.unwrap_or(T::ZERO);
        let unless = |held: bool, term: T| if held { T::ZERO } else { term };
        // Each row is paired with the one before it.
        let rows = (first..).zip(pairs).scan([T::nan(); 2], |earlier, (time, pair)| {
            Some((time, pair, core::mem::replace(earlier, pair)))
        });
        let rows = rows
            .filter(|&(time, [y, _], [last, _])| {
                predictions.is_target(time) && !(y + last).is_nan()
            })
            .map(|(_, [y, now], [last, before])| {
                [
                    unless(fixed.persistence.is_some(), last - before),
                    unless(fixed.factors, now - before),
                    unless(fixed.factors, before),
                    y - now - persistence * (last - before),
                ]
            });
        let weights = solve(rows)?.map(|[residual, step, level, constant]| {
            let own = persistence + residual;
            [T::ONE + step, level - step - own, own, constant / scale]
        });
        // Forecasts that come out of a long gap can make the sums overflow.
        Ok(weights.filter(|weights| weights.iter().all(|w| w.is_finite())).unwrap_or(unchanged()))
    }
}

/// The least-squares slopes and constant.
fn solve<T: Real>(rows: impl Iterator<Item = [T; TERMS]> + Clone) -> Checked<Option<[T; TERMS]>> {
    let (count, centre) = means(rows.clone());
    if count < T::count(FEWEST_ROWS) {
        return Ok(None);
    }
    let rows = rows.map(|mut row| {
        row.iter_mut().zip(centre).for_each(|(value, mean)| *value -= mean);
        row
    });
    let mut totals = [[Total::default(); TERMS]; SLOPES];
    for row in rows.clone() {
        for (totals, factor) in totals.iter_mut().zip(row) {
            totals.iter_mut().zip(row).for_each(|(total, value)| total.add(factor * value));
        }
    }
    let mut system = totals.map(|totals| totals.map(|total| total.value() / count));

    // A term must vary by more than the rounding errors of the sums, and of the forecasts themselves.
    let [last_residual, _, level, residual] = centre;
    let [[first, ..], [_, second, ..], [_, _, third, _]] = system;
    let size = level.abs() + last_residual.abs() + third.sqrt();
    let noise = (T::of(8.0) * T::EPSILON * size).squared();
    for (k, variance) in [first, second, third].into_iter().enumerate() {
        // By now column k holds the regression of term k on the terms before it, and what is left.
        let mut largest = T::ZERO;
        for row in rows.clone() {
            let mut explained = T::ZERO;
            for (earlier, &value) in zip(system.head(k)?, row.head(k)?)? {
                explained += earlier.at(k)? * value;
            }
            largest = largest.at_least((row.at(k)? - explained).squared());
        }
        let (source, left) = (system.at(k)?, system.at(k)?.at(k)?);
        let useful = left > noise + T::of(256.0) * T::EPSILON * variance
            && largest <= T::of(MOST_LEVERAGE) * count * left;
        let source = source.map(|value| if useful { value / left } else { T::ZERO });
        for row in &mut system {
            let factor = row.at(k)?;
            add_scaled(row, -factor, &source)?;
        }
        *system.at_mut(k)? = source;
    }
    let slopes @ [first, second, third] = system.map(|[.., slope]| slope);
    let explained = slopes.iter().zip(centre).map(|(&slope, mean)| slope * mean).sum::<T>();
    Ok(Some([first, second, third, residual - explained]))
}

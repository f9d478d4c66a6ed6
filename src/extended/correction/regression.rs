//! One variable's least-squares correction.
//!
//! With f the factors' forecast, y_t is regressed on f_t, f_{t−1}, y_{t−1} and a constant. On slowly
//! moving data those are nearly one and the same, so the regression is posed in an equivalent form
//! whose terms are not: the residual y_t − f_t on the last residual, the step f_t − f_{t−1}, and
//! f_{t−1}, each about its mean. A term that adds nothing to those before it gets no weight, so with
//! nothing to learn the forecast stays f_t.

use core::array::from_fn;

use super::{TERMS, Weights};
use crate::data::Series;
use crate::extended::predictions::Predictions;
use crate::extended::sums::{means, scale_of};
use crate::kernels;
use crate::linalg::{Real, Total};
use crate::slices::Slice;

/// The regressors beside the constant. The target comes after them.
const SLOPES: usize = TERMS - 1;
/// A variable with fewer pairs of consecutive observations has no regression.
const FEWEST_ROWS: usize = 3 * TERMS;
/// A term with more of its variance in one row would be fitted to that row alone.
const MOST_LEVERAGE: f64 = 0.5;

/// What a regression may not choose.
#[derive(Clone, Copy, Default)]
pub(super) struct Fixed<T> {
    /// The weight of the variable's own last value.
    pub(super) persistence: Option<T>,
    /// Whether f_t keeps a weight of one, so that only the residual is forecast.
    pub(super) factors: bool,
}

/// The best weights for `var`, or those that change nothing if there are too few rows.
#[inline(never)]
pub(super) fn fit<T: Real>(
    predictions: &Predictions<'_, T>,
    series: &Series<'_, T>,
    var: usize,
    fixed: Fixed<T>,
) -> Weights<T> {
    let scale = scale_of(series.variable(var));
    let persistence = fixed.persistence.unwrap_or(T::ZERO);
    let unless = |held: bool, term: T| if held { T::ZERO } else { term };
    let rows = (predictions.shape.lags + 1..series.n_times()).filter_map(|time| {
        let [y, last] = [time, time - 1].map(|time| series.at(time, var) * scale);
        let [now, before] = [time, time - 1].map(|time| predictions.at(time, var) * scale);
        (predictions.is_target(time) && !(y + last).is_nan()).then(|| {
            [
                unless(fixed.persistence.is_some(), last - before),
                unless(fixed.factors, now - before),
                unless(fixed.factors, before),
                y - now - persistence * (last - before),
            ]
        })
    });
    let weights = regress(rows).map(|[residual, step, level, constant]| {
        let own = persistence + residual;
        [T::ONE + step, level - step - own, own, constant / scale]
    });
    weights.filter(|weights| weights.iter().all(|w| w.is_finite())).unwrap_or(super::unchanged())
}

/// The least-squares slopes and constant.
fn regress<T: Real>(rows: impl Iterator<Item = [T; TERMS]> + Clone) -> Option<[T; TERMS]> {
    let (count, centre) = means(rows.clone());
    if count < T::count(FEWEST_ROWS) {
        return None;
    }
    let rows = rows.map(|row| from_fn::<T, TERMS, _>(|i| row.at(i) - centre.at(i)));
    let mut totals = [[Total::default(); TERMS]; SLOPES];
    for row in rows.clone() {
        for (totals, factor) in totals.iter_mut().zip(row) {
            totals.iter_mut().zip(row).for_each(|(total, value)| total.add(factor * value));
        }
    }
    let mut system = totals.map(|totals| totals.map(|total| total.value() / count));

    // A term must vary by more than the rounding errors of the sums, and of the forecasts themselves.
    let [last_residual, _, level, residual] = centre;
    let size = level.abs() + last_residual.abs() + system.at(SLOPES - 1).at(SLOPES - 1).sqrt();
    let noise = (T::of(8.0) * T::EPSILON * size).squared();
    let least: [T; SLOPES] = from_fn(|k| noise + T::of(256.0) * T::EPSILON * system.at(k).at(k));
    for k in 0..SLOPES {
        // By now column k holds the regression of term k on the terms before it, and what is left.
        let explained = |row: [T; TERMS]| (0..k).map(|j| system.at(j).at(k) * row.at(j)).sum::<T>();
        let left = rows.clone().map(|row| (row.at(k) - explained(row)).squared());
        let (source, largest) = (system.at(k), left.fold(T::ZERO, T::at_least));
        let useful =
            source.at(k) > least.at(k) && largest <= T::of(MOST_LEVERAGE) * count * source.at(k);
        let source = source.map(|value| if useful { value / source.at(k) } else { T::ZERO });
        for row in &mut system {
            let factor = row.at(k);
            kernels::add_scaled(row, -factor, &source);
        }
        system.put(k, source);
    }
    let slopes = system.map(|row| row.at(SLOPES));
    let explained = slopes.iter().zip(centre).map(|(&slope, mean)| slope * mean).sum::<T>();
    let [first, second, third] = slopes;
    Some([first, second, third, residual - explained])
}

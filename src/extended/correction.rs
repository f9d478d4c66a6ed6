//! The residual correction: one small regression for each variable.
//!
//! With f the factors' forecast, y_t is regressed on f_t, f_{t−1}, y_{t−1} and a constant. On slowly
//! moving data those are nearly one and the same, so the regression is posed in an equivalent form
//! whose terms are not: the residual y_t − f_t on the last residual, the step f_t − f_{t−1}, and
//! f_{t−1}, each about its mean. A term that adds nothing to those before it gets no weight, so with
//! nothing to learn the forecast stays f_t.

use core::array::from_fn;

use super::predictions::Predictions;
use super::sums::{means, scale_of};
use crate::kernels;
use crate::model::Model;
use crate::real::{Real, Total};
use crate::series::Series;
use crate::slices::Slice;
use crate::stability::CorrectedRadius;

const TERMS: usize = Model::<f32>::CORRECTION_TERMS;
/// The regressors beside the constant. The target comes after them.
const SLOPES: usize = TERMS - 1;
/// A variable with fewer pairs of consecutive observations is left uncorrected.
const FEWEST_ROWS: usize = 3 * TERMS;

/// Writes the weights of every variable, given the factors' forecasts.
pub(super) fn fit<T: Real>(
    predictions: &Predictions<'_, T>,
    series: &Series<'_, T>,
    out: &mut [T],
) {
    for (var, out) in out.chunks_exact_mut(TERMS).enumerate() {
        let scale = scale_of(series.variable(var));
        let rows = (predictions.shape.lags + 1..series.n_times()).filter_map(|time| {
            let [y, last] = [time, time - 1].map(|time| series.at(time, var) * scale);
            let [now, before] = [time, time - 1].map(|time| predictions.at(time, var) * scale);
            (predictions.is_target(time) && !(y + last).is_nan())
                .then(|| [last - before, now - before, before, y - now])
        });
        let weights = regress(rows).map(|[residual, step, level, constant]| {
            [T::ONE + step, level - step - residual, residual, constant / scale]
        });
        let weights = weights.filter(|weights| weights.iter().all(|weight| weight.is_finite()));
        out.copy_in(&weights.unwrap_or([T::ONE, T::ZERO, T::ZERO, T::ZERO]));
    }
}

/// The least-squares slopes and constant.
fn regress<T: Real>(rows: impl Iterator<Item = [T; TERMS]> + Clone) -> Option<[T; TERMS]> {
    let (count, centre) = means(rows.clone());
    if count < T::count(FEWEST_ROWS) {
        return None;
    }
    let mut totals = [[Total::default(); TERMS]; SLOPES];
    for row in rows {
        let row: [T; TERMS] = from_fn(|i| row.at(i) - centre.at(i));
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
        let source = system.at(k);
        let useful = source.at(k) > least.at(k);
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

/// Draws the corrected forecasts towards each variable's mean, as little as it can find, until their
/// radius is proved to be below `cap`. Drawn all the way in, they have radius zero.
pub(super) fn hold_below<T: Real>(
    cap: T,
    model: &Model<'_, T>,
    (predictions, series): (&Predictions<'_, T>, &Series<'_, T>),
    radius: &mut CorrectedRadius<'_, T>,
    correction: &mut [T],
    trial: &mut [T],
) {
    // The margin lets a later search for the radius close its bracket under the cap.
    let bound = cap * (T::ONE - T::EPSILON.sqrt());
    if radius.is_below(model, correction, bound) {
        return;
    }
    let shrink = |weights: &mut [T], var: usize, share: T| {
        let targets = (0..series.n_times()).filter(|&time| predictions.is_target(time));
        let observed = targets.map(|time| series.at(time, var)).filter(|value| !value.is_nan());
        let (_, [mean]) = means(observed.map(|value| [value]));
        kernels::scale(weights, share);
        weights.update(SLOPES, |constant| constant + (T::ONE - share) * mean);
    };
    // A variable that is too persistent on its own pays for that alone.
    for (var, weights) in correction.chunks_exact_mut(TERMS).enumerate() {
        let share = bound * (T::ONE - T::EPSILON.sqrt()) / weights.at(2).abs();
        if share < T::ONE {
            shrink(weights, var, share);
        }
    }
    let (mut safe, mut unproved, mut share) = (T::ZERO, T::ONE, T::ONE);
    while unproved - safe > T::of(1e-5) {
        trial.copy_in(correction);
        kernels::scale(trial, share);
        if radius.is_below(model, trial, bound) {
            safe = share
        } else {
            unproved = share
        }
        share = (safe + unproved) * T::of(0.5);
    }
    correction
        .chunks_exact_mut(TERMS)
        .enumerate()
        .for_each(|(var, weights)| shrink(weights, var, safe));
}

//! Prediction intervals.
//!
//! The model's noise lists independent shocks: one for each variable, and the shared rows of L. The
//! variance h steps ahead is the sum, over shocks and over the steps so far, of the squared response
//! to each. Responses are followed one shock at a time, so no P × P matrix is needed.

use super::filter::{floor, restore, scaling};
use crate::error::{ErrorKind, Result, ensure};
use crate::kernels;
use crate::model::{Model, Noise};
use crate::real::Real;
use crate::slices::Slice;
use crate::workspace::{Arena, output};

/// Asks a forecast for a central interval round each of its values, laid out as they are.
///
/// The intervals assume that the model's parameters are exact, that filled values are too, and that
/// the one-step errors of the prepared series are normal, independent over time and of constant
/// covariance. `lower` stops at zero, unless the model's preparation admits signed data.
#[derive(Debug)]
pub struct Intervals<'a, T> {
    level: f64,
    lower: &'a mut [T],
    upper: &'a mut [T],
}

impl<'a, T: Real> Intervals<'a, T> {
    /// Intervals that should hold the outcome with probability `level`, such as 0.9.
    pub const fn new(level: f64, lower: &'a mut [T], upper: &'a mut [T]) -> Self {
        Self { level, lower, upper }
    }

    pub(super) fn check(self, model: &Model<'_, T>, horizon: usize) -> Result<Self> {
        ensure(self.level > 0.0 && self.level < 1.0, ErrorKind::InvalidLevel)?;
        ensure(model.noise.is_some(), ErrorKind::IncompatibleOptions)?;
        let fit = |bounds| output(bounds, horizon, model.n_vars());
        Ok(Self { level: self.level, lower: fit(self.lower)?, upper: fit(self.upper)? })
    }
}

/// The z for which a standard normal variate lies beyond ±z with probability `tails`.
fn normal_quantile<T: Real>(tails: T) -> T {
    let erfc = |x: T| match x.to_f32() {
        Some(single) if size_of::<T>() == 4 => {
            num_traits::cast(libm::erfcf(single)).unwrap_or_default()
        }
        _ => T::of(libm::erfc(x.wide())),
    };
    // Newton's method on ln erfc, which is concave, falls to the root from this upper bound.
    let target = tails.ln();
    let mut x = (-target).sqrt();
    for _ in 0..8 {
        let slope = T::of(core::f64::consts::FRAC_2_SQRT_PI) * (-x.squared()).exp() / erfc(x);
        x += (erfc(x).ln() - target) / slope;
    }
    x.at_least(T::ZERO) * T::of(core::f64::consts::SQRT_2)
}

pub(super) struct Spread<'w, T> {
    /// For each step and variable: the squared responses, then the interval's half-width.
    widths: &'w mut [T],
    /// The last max(D, 1) responses of the prepared series, newest first.
    responses: &'w mut [T],
    /// The factors' response at this step and the one before.
    factors: &'w mut [T],
    earlier: &'w mut [T],
    /// For each variable, the sums that undo the differences.
    sums: &'w mut [T],
}

impl<'w, T: Real> Spread<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, model: &Model<'_, T>, horizon: usize) -> Self {
        let n_vars = model.n_vars();
        Self {
            widths: arena.matrix(horizon, n_vars),
            responses: arena.matrix(model.lags().max(1), n_vars),
            factors: arena.take(n_vars),
            earlier: arena.take(n_vars),
            sums: arena.matrix(n_vars, model.preparation.differences),
        }
    }

    /// Writes the intervals round `levels`, unless one of them overflows.
    pub(super) fn write(
        &mut self,
        model: &Model<'_, T>,
        levels: &[T],
        intervals: Intervals<'_, T>,
    ) -> Result<()> {
        let noise = model.noise.ok_or(ErrorKind::IncompatibleOptions)?;
        // Shocks are followed in this unit, so that their squares stay in range.
        let largest = noise.values.iter().fold(T::ZERO, |most, value| value.abs().at_least(most));
        let unit = T::power_of_two(largest.exponent());
        let horizon = levels.len().checked_div(model.n_vars()).unwrap_or_default();
        self.add_shocks(model, noise, unit.recip(), horizon);

        let quantile = normal_quantile(T::of(T::wide_sum(1.0, -intervals.level)));
        for var in 0..model.n_vars() {
            let (mut variance, range) = (T::ZERO, scaling(model, var).1);
            for at in (0..horizon).map(|step| step * model.n_vars() + var) {
                variance += self.widths.at(at);
                let width = quantile * variance.sqrt() * unit * range;
                let reach = restore(model, levels.at(at) + width) + (levels.at(at) - width);
                ensure(reach.is_finite(), ErrorKind::ForecastOverflow)?;
                self.widths.put(at, width);
            }
        }
        let bounds = intervals.lower.iter_mut().zip(intervals.upper);
        for ((lower, upper), (&level, &width)) in bounds.zip(levels.iter().zip(&*self.widths)) {
            *lower = restore(model, (level - width).at_least(floor(model).at_most(level)));
            *upper = restore(model, level + width);
        }
        Ok(())
    }

    fn add_shocks(&mut self, model: &Model<'_, T>, noise: Noise<'_, T>, scale: T, horizon: usize) {
        let n_vars = model.n_vars();
        self.widths.fill(T::ZERO);
        for shared in 1..=noise.rank {
            self.responses.fill(T::ZERO);
            kernels::add_scaled(self.responses, scale, noise.values.row(shared, n_vars));
            self.follow(model, horizon);
        }
        for var in 0..n_vars {
            let shock = noise.values.at(var) * scale;
            let weighs =
                |q| (0..model.lags()).any(|d| model.weights(q).at(d * n_vars + var) > T::ZERO);
            if (0..model.rank()).any(weighs) {
                self.responses.fill(T::ZERO);
                self.responses.put(var, shock);
                self.follow(model, horizon);
                continue;
            }
            // No factor weighs most variables, so their shocks persist only through the correction.
            let persistence = model.correction.map_or(T::ZERO, |correction| {
                correction.row(var, Model::<T>::CORRECTION_TERMS).at(2)
            });
            self.sums.row_mut(var, model.preparation.differences).fill(T::ZERO);
            (0..horizon).fold(shock, |response, step| {
                self.record(model, step, var, response);
                response * persistence
            });
        }
    }

    /// Follows the shock that `responses` holds through the model without its constants.
    fn follow(&mut self, model: &Model<'_, T>, horizon: usize) {
        let n_vars = model.n_vars();
        self.sums.fill(T::ZERO);
        self.factors.fill(T::ZERO);
        for step in 0..horizon {
            (0..n_vars).for_each(|var| self.record(model, step, var, self.responses.at(var)));
            if step + 1 == horizon {
                break;
            }
            core::mem::swap(&mut self.factors, &mut self.earlier);
            self.factors.fill(T::ZERO);
            let reached = model.lags().min(step + 1) * n_vars;
            for q in 0..model.rank() {
                let coefficient = kernels::dot(model.weights(q).part(0, reached), self.responses);
                kernels::add_scaled(self.factors, coefficient, model.loadings(q));
            }
            for at in (n_vars..self.responses.len().min(reached + n_vars)).rev() {
                self.responses.put(at, self.responses.at(at - n_vars));
            }
            for var in 0..n_vars {
                let (now, before) = (self.factors.at(var), self.earlier.at(var));
                self.responses.update(var, |last| {
                    model.correction.map_or(now, |correction| {
                        let c = correction.row(var, Model::<T>::CORRECTION_TERMS);
                        c.at(0) * now + c.at(1) * before + c.at(2) * last
                    })
                });
            }
        }
    }

    /// Counts the next response of one prepared variable, once its differences are undone.
    fn record(&mut self, model: &Model<'_, T>, step: usize, var: usize, mut response: T) {
        for sum in self.sums.row_mut(var, model.preparation.differences) {
            *sum += response;
            response = *sum;
        }
        self.widths.update(step * model.n_vars() + var, |sum| sum + response.squared());
    }
}

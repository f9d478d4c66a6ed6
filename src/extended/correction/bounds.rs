//! Whether corrected forecasts stay in bounds: in one step, and when they feed on each other.

use super::evidence::extremes;
use super::regression::{Data, Weights, blend, constant};
use crate::data::{Arena, ErrorKind, LagShape, Model, Result, by_lag, ensure, unless_refused};
use crate::forecast::{Filter, History};
use crate::linalg::{Checked, OrFault, Real, Vector, add_scaled, or_zero, zip};
use crate::stability::CorrectedRadius;

/// The length of a trial forecast, beyond the model's lags.
const TRIAL_STEPS: usize = 48;
/// How far it may rise above a variable's greatest value, in multiples of its range, before growth.
const TRIAL_MARGIN: f64 = 1.0;

/// The highest forecast that a correction can make from values like those in the series.
///
/// X and Θ are non-negative, so the factors' forecast is least when every input is at its least
/// observed value, and greatest when each is at its greatest.
pub(super) struct Reach<'w, T> {
    /// For each variable, the least and the greatest of its values, and of its factors' forecasts.
    values: &'w mut [[T; 2]],
    factors: &'w mut [[T; 2]],
}

impl<T: Real> Reach<'_, T> {
    #[inline(never)]
    pub(super) fn load(&mut self, model: &Model<'_, T>, history: &History<'_, T>) -> Checked {
        for (var, bounds) in self.values.iter_mut().enumerate() {
            *bounds = extremes(&history.series, var)?;
        }
        self.factors.fill([T::ZERO; 2]);
        for (weights, loadings) in zip(model.theta_rows()?.rows(), model.basis_rows()?.rows())? {
            let (lags, rest) = by_lag(weights, model.lags(), model.n_vars())?;
            let ((&intercept, known), mut coefficient) =
                (rest.split_last().or_fault()?, [T::ZERO; 2]);
            for weights in lags.rows() {
                for (&weight, bounds) in zip(weights, &*self.values)? {
                    add_scaled(&mut coefficient, weight, bounds)?;
                }
            }
            for (var, &weight) in known.iter().enumerate() {
                let bounds = extremes(history.covariates.as_ref().or_fault()?, var)?;
                add_scaled(&mut coefficient, weight, &bounds)?;
            }
            for (bounds, &loading) in zip(&mut *self.factors, loadings)? {
                add_scaled(bounds, loading, &coefficient.map(|sum| sum + intercept))?;
            }
        }
        Ok(())
    }

    /// Infinite or NaN where the factors' greatest forecast overflows.
    fn highest(&self, var: usize, [now, before, last, constant]: Weights<T>) -> Checked<T> {
        let most = |weight: T, [low, high]: [T; 2]| (weight * high).at_least(weight * low);
        let (factors, own) = (self.factors.at(var)?, self.values.at(var)?);
        Ok(most(now, factors) + most(before, factors) + most(last, own) + constant)
    }

    /// A variable's greatest value, and `margin` times its range more.
    pub(super) fn ceiling(&self, var: usize, margin: T) -> Checked<T> {
        self.values.at(var).map(|[low, high]| high + margin * (high - low))
    }

    /// Whether no forecast of `var` passes its ceiling.
    pub(super) fn holds(&self, var: usize, weights: Weights<T>, margin: T) -> Checked<bool> {
        Ok(self.highest(var, weights)? <= self.ceiling(var, margin)?)
    }

    /// Draws `weights` towards the variable's `mean`, just far enough that [`Self::holds`].
    pub(super) fn confine(
        &self,
        var: usize,
        weights: Weights<T>,
        margin: T,
        mean: T,
    ) -> Checked<Weights<T>> {
        if self.holds(var, weights, margin)? {
            return Ok(weights);
        }
        let share = (self.ceiling(var, margin)? - mean).over(self.highest(var, weights)? - mean);
        Ok(blend(constant(mean), weights, or_zero(share).at_least(T::ZERO).at_most(T::ONE)))
    }
}

pub(super) struct Recursion<'w, T> {
    pub(super) reach: Reach<'w, T>,
    pub(super) radius: CorrectedRadius<'w, T>,
    filter: Filter<'w, T>,
}

impl<'w, T: Real> Recursion<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, shape: LagShape<'w>) -> Self {
        let reach = Reach {
            values: arena.take(shape.dense.n_vars),
            factors: arena.take(shape.dense.n_vars),
        };
        let radius = CorrectedRadius::new(arena, shape);
        Self { reach, radius, filter: Filter::new(arena, shape, 0) }
    }

    /// Whether forecasts grow by no more than a factor of `rate` at each step. The radius alone does
    /// not say so: a spike can swell for a while as it passes from one variable to another, and the
    /// cut at zero can take away the negative weights that kept the radius low.
    pub(super) fn is_tame(&mut self, data: &Data<'_, T>, weights: &[T], rate: T) -> Result<bool> {
        let trial = unless_refused(self.trial_forecast(data, weights, rate))?;
        Ok(trial.is_some() && self.radius.is_below(&data.model.with_correction(weights)?, rate)?)
    }

    /// Continues the series, with any covariates played again from their first row.
    #[inline(never)]
    fn trial_forecast(&mut self, data: &Data<'_, T>, weights: &[T], rate: T) -> Result<()> {
        let (model, history) = (&data.model.with_correction(weights)?, data.predictions.history);
        let lags = data.predictions.first();
        model.check()?;
        self.filter.run(model, history, history.first_remembered(lags + 1)?, |_, _| Ok(()))?;
        let (margin, mut growth) = (T::of(TRIAL_MARGIN), T::ONE);
        for time in (0..history.series.n_times()).cycle().take(lags + TRIAL_STEPS) {
            growth *= rate;
            let ceiling = |var| self.reach.ceiling(var, margin).map(|most| most * growth);
            for var in 0..model.n_vars() {
                // Growth that the series shows can outrun the range of the numbers.
                if ceiling(var)? > T::MAX * T::EPSILON {
                    return Ok(());
                }
            }
            self.filter.expect(model, history.covariates.as_ref(), time)?;
            for var in 0..model.n_vars() {
                let is_within = self.filter.value(model, var)? <= ceiling(var)?;
                ensure(is_within, ErrorKind::ForecastOverflow)?;
            }
            self.filter.accept(model)?;
        }
        Ok(())
    }
}

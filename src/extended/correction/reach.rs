//! The highest forecast that a correction can make from values like those in the series.
//!
//! X and Θ are non-negative, so the factors' forecast is least when every input is at its least
//! observed value, and greatest when each is at its greatest.

use super::evidence::extremes;
use super::regression::{Weights, blend, constant};
use crate::data::{Arena, Model, Shape};
use crate::forecast::History;
use crate::forecast::step::by_lag;
use crate::linalg::{Checked, OrFault, Real, Vector, add_scaled, or_zero, zip};

pub(super) struct Reach<'w, T> {
    /// For each variable, the least and the greatest of its values, and of its factors' forecasts.
    values: &'w mut [[T; 2]],
    factors: &'w mut [[T; 2]],
}

impl<'w, T: Real> Reach<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self { values: arena.take(shape.n_vars), factors: arena.take(shape.n_vars) }
    }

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

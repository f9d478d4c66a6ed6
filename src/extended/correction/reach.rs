//! The highest forecast that a correction can make from values like those in the series.
//!
//! X and Θ are non-negative, so the factors' forecast is least when every input is at its least
//! observed value, and greatest when each is at its greatest.

use super::evidence::extremes;
use super::{Weights, blend, constant};
use crate::data::{Arena, Model, Shape};
use crate::forecast::History;
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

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
    pub(super) fn load(&mut self, model: &Model<'_, T>, history: &History<'_, T>) {
        let values = self.values.iter_mut().enumerate();
        values.for_each(|(var, bounds)| *bounds = extremes(&history.series, var));
        self.factors.fill([T::ZERO; 2]);
        for q in 0..model.rank() {
            let lagged = (0..model.lags()).flat_map(|_| self.values.iter().copied());
            let known = history
                .covariates
                .iter()
                .flat_map(|known| (0..known.n_vars()).map(|var| extremes(known, var)));
            let mut coefficient = [T::ZERO; 2];
            for (bounds, &weight) in lagged.chain(known).chain([[T::ONE; 2]]).zip(model.weights(q))
            {
                kernels::add_scaled(&mut coefficient, weight, &bounds);
            }
            for (bounds, &loading) in self.factors.iter_mut().zip(model.loadings(q)) {
                kernels::add_scaled(bounds, loading, &coefficient);
            }
        }
    }

    fn highest(&self, var: usize, [now, before, last, constant]: Weights<T>) -> T {
        let most = |weight: T, [low, high]: [T; 2]| (weight * low).at_least(weight * high);
        let (factors, own) = (self.factors.at(var), self.values.at(var));
        most(now, factors) + most(before, factors) + most(last, own) + constant
    }

    /// A variable's greatest value, and `margin` times its range more.
    pub(super) fn ceiling(&self, var: usize, margin: T) -> T {
        let [low, high] = self.values.at(var);
        high + margin * (high - low)
    }

    /// Whether no forecast of `var` passes its ceiling.
    pub(super) fn holds(&self, var: usize, weights: Weights<T>, margin: T) -> bool {
        self.highest(var, weights) <= self.ceiling(var, margin)
    }

    /// Draws `weights` towards the variable's `mean`, just far enough that [`Self::holds`].
    pub(super) fn confine(
        &self,
        var: usize,
        weights: Weights<T>,
        margin: T,
        mean: T,
    ) -> Weights<T> {
        if self.holds(var, weights, margin) {
            return weights;
        }
        let share = (self.ceiling(var, margin) - mean).over(self.highest(var, weights) - mean);
        blend(constant(mean), weights, share.at_least(T::ZERO).at_most(T::ONE))
    }
}

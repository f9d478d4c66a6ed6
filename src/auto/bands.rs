//! Prediction intervals: a quantile of the held-out errors, times a spread that follows the
//! variable, the step ahead, the forecast's level and the recent movement.

use core::ops::Deref;

use super::model::{Outline, Take};
use super::steps::{self, Between};
use crate::real::Real;
use crate::slices::Slice;

/// The quantiles that are kept on each side. Number k leaves 2^−(1 + k/2) of the errors beyond it.
pub(super) const QUANTILES: usize = 20;
/// The most that the level or the movement can widen a spread, which matters for a sparse variable.
const MOST_WIDENING: f64 = 8.0;
/// Past the last fitted step, the variance grows by at least this share for each such stretch.
const LEAST_GROWTH: f64 = 0.1;

pub(super) struct Bands<R> {
    /// The mean size of each variable's errors, one row for each fitted step.
    pub(super) spreads: R,
    /// Each variable's mean movement.
    pub(super) movement: R,
    /// The weight of each of [`Bands::conditions`].
    pub(super) mix: R,
    /// The sizes of the lower quantiles and then of the upper, in spreads.
    pub(super) quantiles: R,
}

impl<R> Bands<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        Self {
            spreads: take(outline.n_steps, outline.n_vars),
            movement: take(1, outline.n_vars),
            mix: take(1, 3),
            quantiles: take(2, QUANTILES),
        }
    }
}

impl<T: Real, R: Deref<Target = [T]>> Bands<R> {
    /// How many spreads below and above the forecast an interval reaches, if it leaves out the
    /// share `tails`. Past the last quantile the tail is taken to be exponential.
    pub(super) fn reach(&self, tails: T) -> [T; 2] {
        let position = -tails.ln() * T::of(2.0 / core::f64::consts::LN_2);
        let below = position.to_usize().unwrap_or_default().min(QUANTILES - 2);
        [0, 1].map(|side| {
            let [from, to] = [below, below + 1].map(|k| self.quantiles.at(side * QUANTILES + k));
            (from + (position - T::count(below)) * (to - from)).at_least(T::ZERO)
        })
    }

    /// What a spread may follow, each one on average: a constant, the level and the movement.
    pub(super) fn conditions(&self, var: usize, height: T, movement: T) -> [T; 3] {
        let movement = movement.over(self.movement.at(var));
        [T::ONE, height.at_most(T::of(MOST_WIDENING)), movement.at_most(T::of(MOST_WIDENING))]
    }

    pub(super) fn widening(&self, conditions: [T; 3]) -> T {
        conditions.iter().zip(&*self.mix).map(|(&condition, &weight)| condition * weight).sum()
    }

    /// The spread of a variable's forecast `ahead` steps after its last observed value.
    pub(super) fn spread(
        &self,
        outline: &Outline,
        var: usize,
        ahead: usize,
        height: T,
        movement: T,
    ) -> T {
        let fitted = |index| self.spreads.at(index * outline.n_vars + var);
        let mut spread = Between::new(ahead, outline.n_steps).blend(fitted);
        if spread == T::ZERO {
            // The variable never varied in the fit. If it has since, take it for a random walk.
            return movement * T::count(ahead).root();
        }
        let last = steps::step(outline.n_steps.saturating_sub(1));
        if ahead > last {
            // The variance goes on growing as it did over the fitted steps.
            let grown = (T::ONE - (fitted(0) / spread).squared()).over(T::count(last - 1));
            let rate = grown.at_least(T::of(LEAST_GROWTH) / T::count(last));
            spread *= (T::ONE + rate * T::count(ahead - last)).root();
        }
        spread * self.widening(self.conditions(var, height, movement))
    }
}

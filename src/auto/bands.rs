//! Prediction intervals: a quantile of the held-out errors, times a spread that follows the
//! variable, the step ahead, the forecast's level and the recent movement.

use core::ops::Deref;

use super::model::{Outline, Take};
use super::steps::{self, Between};
use crate::kernels::update;
use crate::linalg::Real;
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
    /// The weights of a constant and of the two [`condition`]s: the level, and the recent movement.
    pub(super) mix: R,
    /// The sizes of the lower quantiles and then of the upper, in spreads.
    pub(super) quantiles: R,
}

impl<R> Bands<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        Self {
            spreads: take(outline.n_steps, outline.n_vars),
            mix: take(1, 3),
            quantiles: take(2, QUANTILES),
        }
    }
}

/// What a spread may follow: a value over its mean.
#[inline(always)]
pub(super) fn condition<T: Real>(value: T, mean: T) -> T {
    value.over(mean).at_most(T::of(MOST_WIDENING))
}

impl<T: Real, R: Deref<Target = [T]>> Bands<R> {
    /// How many spreads below and above the forecast an interval reaches, if it leaves out the
    /// share `tails`. Past the last quantile the tail is taken to be exponential.
    #[inline(never)]
    pub(super) fn reach(&self, tails: T) -> [T; 2] {
        let position = -tails.ln() * T::of(2.0 / core::f64::consts::LN_2);
        let below = position.to_usize().unwrap_or_default().min(QUANTILES - 2);
        [0, 1].map(|side| {
            let [from, to] = [below, below + 1].map(|k| self.quantiles.at(side * QUANTILES + k));
            (from + (position - T::count(below)) * (to - from)).at_least(T::ZERO)
        })
    }

    /// Writes each variable's widening. `out` starts as the heights of its forecasts.
    pub(super) fn write_widening(&self, out: &mut [T], movement: &[T], usual_movement: &[T]) {
        let [constant, by_height, by_movement] = [0, 1, 2].map(|index| self.mix.at(index));
        update(out, [movement, usual_movement], |height, [movement, usual]| {
            constant
                + by_height * condition(height, T::ONE)
                + by_movement * condition(movement, usual)
        });
    }

    /// The spread of a variable's forecast `ahead` steps after its last observed value.
    pub(super) fn spread(
        &self,
        outline: &Outline,
        var: usize,
        ahead: usize,
        widening: T,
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
        spread * widening
    }
}

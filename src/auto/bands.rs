//! Prediction intervals: a quantile of the held-out errors, times a spread that follows the
//! variable, the step ahead, the forecast's level and the recent movement.

use core::ops::Deref;

use super::outline::Outline;
use super::steps;
use super::storage::{Cutter, Storage};
use crate::linalg::{Checked, OrFault, Real, Vector, update};

/// The quantiles that are kept on each side. Number k leaves 2^−(1 + k/2) of the errors beyond it.
pub(super) const QUANTILES: usize = 20;
/// The most that the level or the movement can widen a spread, which matters for a sparse variable.
const MOST_WIDENING: f64 = 8.0;
/// Past the last fitted step, the variance grows by at least this share for each such stretch.
const LEAST_GROWTH: f64 = 0.1;

pub(super) struct Bands<R: Storage> {
    /// The mean size of each variable's errors, one row for each fitted step.
    pub(super) spreads: R::Matrix,
    /// The weights of a constant and of the two [`condition`]s: the level, and the recent movement.
    pub(super) mix: R,
    /// A row of the sizes of the lower quantiles and one of the upper, in spreads.
    pub(super) quantiles: R::Matrix,
}

impl<R: Storage> Bands<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        Self {
            spreads: cutter.matrix(outline.n_steps, outline.n_vars),
            mix: cutter.vector(3),
            quantiles: cutter.matrix(2, QUANTILES),
        }
    }
}

impl<T: Real, R: Storage + Deref<Target = [T]>> Bands<R> {
    /// Writes each variable's widening. `out` starts as the heights of its forecasts.
    pub(super) fn write_widening(&self, out: &mut [T], movement: &[T], usual: &[T]) -> Checked {
        let &[constant, by_height, by_movement] = self.mix.first_chunk().or_fault()?;
        update(out, [movement, usual], |height, [movement, usual]| {
            let (height, movement) = (condition(height, T::ONE), condition(movement, usual));
            constant + by_height * height + by_movement * movement
        })
    }
}

/// What a spread may follow: a value over its mean.
#[inline(always)]
pub(super) fn condition<T: Real>(value: T, mean: T) -> T {
    value.over(mean).at_most(T::of(MOST_WIDENING))
}

impl<T: Real> Bands<&[T]> {
    /// How many spreads below and above the forecast an interval reaches, if it leaves out the
    /// share `tails`. Past the last quantile the tail is taken to be exponential.
    #[inline(never)]
    pub(super) fn reach(&self, tails: T) -> Checked<[T; 2]> {
        let position = -tails.ln() * T::of(2.0 / core::f64::consts::LN_2);
        let below = position.to_usize().or_fault()?.min(QUANTILES - 2);
        let reach = |side| {
            let quantiles = self.quantiles.row(side)?;
            let (from, to) = (quantiles.at(below)?, quantiles.at(below + 1)?);
            Ok((from + (position - T::count(below)) * (to - from)).at_least(T::ZERO))
        };
        Ok([reach(0)?, reach(1)?])
    }

    /// The spread of a variable's forecast `ahead` steps after its last observed value.
    pub(super) fn spread(&self, var: usize, ahead: usize, widening: T, movement: T) -> Checked<T> {
        let spreads = self.spreads;
        let mut spread = steps::blend(ahead, spreads.n_rows(), |step| spreads.at(step, var))?;
        if spread == T::ZERO {
            // The variable never varied in the fit. If it has since, take it for a random walk.
            return Ok(movement * T::count(ahead).root());
        }
        let last = steps::step(spreads.n_rows() - 1);
        if ahead > last {
            // The variance goes on growing as it did over the fitted steps.
            let grown =
                (T::ONE - (spreads.at(0, var)? / spread).squared()).over(T::count(last - 1));
            let rate = grown.at_least(T::of(LEAST_GROWTH) / T::count(last));
            spread *= (T::ONE + rate * T::count(ahead - last)).root();
        }
        Ok(spread * widening)
    }
}

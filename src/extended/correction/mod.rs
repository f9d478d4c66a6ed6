//! The residual correction: one small regression for each variable, kept from exploding.
//!
//! Least squares judges one step at a time, on the rows that it has seen. A forecast feeds its results
//! back in, so weights that rest on little evidence can take it anywhere. They are restrained in turn:
//! each variable's weight on itself, how far one step can reach, and the growth of the whole recursion.
//! Weights that need no restraint are exactly those of least squares.

mod evidence;
mod reach;
mod recursion;
mod regression;

use core::array::from_fn;

use super::predictions::Predictions;
use super::sums::means;
use crate::data::{Arena, Model, Shape};
use crate::forecast::History;
use crate::linalg::Real;
use crate::slices::Slice;
use reach::Reach;
use recursion::Recursion;
use regression::Fixed;

const TERMS: usize = Model::<f32>::CORRECTION_TERMS;
/// The place of the weight on a variable's own last value.
const OWN: usize = 2;
/// How far one step may reach above a variable's greatest value, in multiples of its range.
const MARGIN: f64 = 4.0;
/// Growth for each step that needs no evidence, since a random walk's estimate often has as much.
const FREE_GROWTH: f64 = 0.01;
/// The precision to which a share of the weights is searched for.
const SHARE_PRECISION: f64 = 1e-5;

/// One variable's weights on f_t, f_{t−1}, y_{t−1} and one.
type Weights<T> = [T; TERMS];

/// The weights that leave the factors' forecast as it is.
const fn unchanged<T: Real>() -> Weights<T> {
    [T::ONE, T::ZERO, T::ZERO, T::ZERO]
}

/// The weights that always forecast `value`.
const fn constant<T: Real>(value: T) -> Weights<T> {
    [T::ZERO, T::ZERO, T::ZERO, value]
}

/// The weights that lie `share` of the way from `from` to `to`.
fn blend<T: Real>(from: Weights<T>, to: Weights<T>, share: T) -> Weights<T> {
    from_fn(|k| (T::ONE - share) * from.at(k) + share * to.at(k))
}

/// What a correction is fitted to.
pub(super) struct Data<'a, T> {
    /// X and Θ alone.
    pub(super) model: &'a Model<'a, T>,
    pub(super) history: &'a History<'a, T>,
    /// The factors' forecasts.
    pub(super) predictions: &'a Predictions<'a, T>,
}

impl<T: Real> Data<'_, T> {
    fn regress(&self, var: usize, fixed: Fixed<T>) -> Weights<T> {
        regression::fit(self.predictions, &self.history.series, var, fixed)
    }

    fn growth(&self, var: usize) -> T {
        evidence::growth(&self.history.series, var)
    }

    /// The mean of a variable's observed targets.
    #[inline(never)]
    fn mean(&self, var: usize) -> T {
        let values = self.history.series.variable(var).enumerate();
        let targets = values.filter(|&(time, y)| self.predictions.is_target(time) && !y.is_nan());
        let (_, [mean]) = means(targets.map(|(_, y)| [y]));
        mean
    }

    /// The best weights under which a variable, on its own, grows no faster than it has been seen to.
    fn regress_stably(&self, var: usize, fixed: Fixed<T>) -> Weights<T> {
        let weights = self.regress(var, fixed);
        let own = weights.at(OWN);
        let most = if own > T::ONE { self.growth(var) } else { T::ONE };
        let held = own.at_least(-T::ONE).at_most(most);
        if held == own {
            return weights;
        }
        self.regress(var, Fixed { persistence: Some(held), ..fixed })
    }
}

/// Safer weights to fall back on, and a blend with them that is being tried.
struct Retreat<'w, T> {
    fallback: &'w mut [Weights<T>],
    trial: &'w mut [Weights<T>],
}

impl<T: Real> Retreat<'_, T> {
    fn aim_at_means(&mut self, data: &Data<'_, T>) {
        let fallbacks = self.fallback.iter_mut().enumerate();
        fallbacks.for_each(|(var, weights)| *weights = constant(data.mean(var)));
    }

    /// Moves `correction` towards the fallback, which is safe, as little as it can find to be so too.
    fn draw_in(
        &mut self,
        correction: &mut [Weights<T>],
        mut is_safe: impl FnMut(&[Weights<T>]) -> bool,
    ) {
        let (mut safe, mut unproved, mut share) = (T::ZERO, T::ONE, T::ONE);
        while unproved - safe > T::of(SHARE_PRECISION) {
            let ends = self.fallback.iter().zip(&*correction);
            for (trial, (&fallback, &weights)) in self.trial.iter_mut().zip(ends) {
                *trial = blend(fallback, weights, share);
            }
            if is_safe(self.trial) {
                safe = share
            } else {
                unproved = share
            }
            share = (safe + unproved) * T::of(0.5);
        }
        for (weights, &fallback) in correction.iter_mut().zip(&*self.fallback) {
            *weights = blend(fallback, *weights, safe);
        }
    }
}

pub(super) struct Corrector<'w, T> {
    reach: Reach<'w, T>,
    recursion: Recursion<'w, T>,
    retreat: Retreat<'w, T>,
}

impl<'w, T: Real> Corrector<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self {
            reach: Reach::new(arena, shape),
            recursion: Recursion::new(arena, shape),
            retreat: Retreat {
                fallback: arena.take(shape.n_vars),
                trial: arena.take(shape.n_vars),
            },
        }
    }

    /// Writes the weights of every variable.
    pub(super) fn fit(&mut self, data: &Data<'_, T>, out: &mut [T]) {
        let (correction, margin) = (out.as_chunks_mut().0, T::of(MARGIN));
        self.reach.load(data.model, data.history);
        for (var, weights) in correction.iter_mut().enumerate() {
            *weights = data.regress_stably(var, Fixed::default());
            if !self.reach.holds(var, *weights, margin) {
                // Factors that hardly moved in these rows can have been given any weight.
                let modest = data.regress_stably(var, Fixed { factors: true, persistence: None });
                let safer = if self.reach.holds(var, modest, margin) { modest } else { *weights };
                *weights = self.reach.confine(var, safer, margin, data.mean(var));
            }
        }
        self.hold_to_seen_growth(data, correction);
    }

    /// Keeps forecasts from growing faster than any variable has, by the mildest cure that works.
    fn hold_to_seen_growth(&mut self, data: &Data<'_, T>, correction: &mut [Weights<T>]) {
        let (Self { reach, recursion, retreat }, free) = (self, T::of(1.0 + FREE_GROWTH));
        if recursion.is_tame(data, reach, correction, free) {
            return;
        }
        // The factors can fit one spike exactly, and explode by it. A sparse variable that cannot pass
        // its greatest value feeds no such growth, and the other variables keep their weights.
        let mut fastest = T::ONE;
        let pairs = correction.iter_mut().zip(&mut *retreat.fallback);
        for (var, (weights, fallback)) in pairs.enumerate() {
            let (growth, mean) = (data.growth(var), data.mean(var));
            fastest = fastest.at_least(growth);
            if growth <= T::ONE && evidence::is_sparse(&data.history.series, var) {
                *weights = reach.confine(var, *weights, T::ZERO, mean);
                *fallback = *weights;
            } else {
                *fallback = reach.confine(var, unchanged(), T::of(MARGIN), mean);
            }
        }
        let rate = free * fastest;
        let mut is_tame = |weights: &[Weights<T>]| recursion.is_tame(data, reach, weights, rate);
        if is_tame(correction) {
            return;
        }
        if !is_tame(retreat.fallback) {
            retreat.aim_at_means(data);
        }
        retreat.draw_in(correction, is_tame);
    }

    /// Draws the corrected forecasts towards each variable's mean until their radius is proved to be
    /// below `cap`. Drawn all the way in, they have radius zero.
    pub(super) fn hold_below(&mut self, cap: T, data: &Data<'_, T>, out: &mut [T]) {
        let (Self { recursion, retreat, .. }, correction) = (self, out.as_chunks_mut().0);
        // The margin lets a later search for the radius close its bracket under the cap.
        let bound = cap * (T::ONE - T::EPSILON.sqrt());
        let mut is_below = |weights: &[Weights<T>]| recursion.is_below(data.model, weights, bound);
        if is_below(correction) {
            return;
        }
        retreat.aim_at_means(data);
        // A variable that is too persistent on its own pays for that alone.
        for (weights, &mean) in correction.iter_mut().zip(&*retreat.fallback) {
            let share = bound * (T::ONE - T::EPSILON.sqrt()) / weights.at(OWN).abs();
            if share < T::ONE {
                *weights = blend(mean, *weights, share);
            }
        }
        retreat.draw_in(correction, is_below);
    }
}

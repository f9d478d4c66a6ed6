//! The residual correction: one small regression for each variable, kept from exploding.
//!
//! Least squares judges one step at a time, on the rows that it has seen. A forecast feeds its results
//! back in, so weights that rest on little evidence can take it anywhere. They are restrained in turn:
//! each variable's weight on itself, how far one step can reach, and the growth of the whole recursion.
//! Weights that need no restraint are exactly those of least squares.

mod bounds;
mod evidence;
mod regression;

use crate::data::{Arena, LagShape, Result};
use crate::linalg::{Checked, Real, zip, zip3};
use bounds::Recursion;
pub(super) use regression::Data;
use regression::{Fixed, Weights, blend, constant, own, unchanged};

/// How far one step may reach above a variable's greatest value, in multiples of its range.
const MARGIN: f64 = 4.0;
/// Growth for each step that needs no evidence, since a random walk's estimate often has as much.
const FREE_GROWTH: f64 = 0.01;
/// The precision to which a share of the weights is searched for.
const SHARE_PRECISION: f64 = 1e-5;

/// Safer weights to fall back on, and a blend with them that is being tried.
struct Retreat<'w, T> {
    fallback: &'w mut [Weights<T>],
    trial: &'w mut [Weights<T>],
}

impl<T: Real> Retreat<'_, T> {
    fn aim_at_means(&mut self, data: &Data<'_, T>) -> Checked {
        for (var, weights) in self.fallback.iter_mut().enumerate() {
            *weights = constant(data.mean(var)?);
        }
        Ok(())
    }

    /// Moves `correction` towards the fallback, which is safe, as little as it can find to be so too.
    fn draw_in(
        &mut self,
        correction: &mut [Weights<T>],
        mut is_safe: impl FnMut(&[T]) -> Result<bool>,
    ) -> Result<()> {
        let (mut safe, mut unproved, mut share) = (T::ZERO, T::ONE, T::ONE);
        while unproved - safe > T::of(SHARE_PRECISION) {
            for (trial, &from, &to) in zip3(&mut *self.trial, &*self.fallback, &*correction)? {
                *trial = blend(from, to, share);
            }
            let holds = is_safe(self.trial.as_flattened())?;
            (safe, unproved) = if holds { (share, unproved) } else { (safe, share) };
            share = (safe + unproved) * T::of(0.5);
        }
        for (weights, &fallback) in zip(correction, &*self.fallback)? {
            *weights = blend(fallback, *weights, safe);
        }
        Ok(())
    }
}

pub(super) struct Corrector<'w, T> {
    recursion: Recursion<'w, T>,
    retreat: Retreat<'w, T>,
}

impl<'w, T: Real> Corrector<'w, T> {
    // Inlined, so that measuring it builds nothing on the stack.
    #[inline(always)]
    fn new(arena: &mut Arena<'w>, shape: LagShape<'w>) -> Self {
        let recursion = Recursion::new(arena, shape);
        let (fallback, trial) = (arena.take(shape.dense.n_vars), arena.take(shape.dense.n_vars));
        Self { recursion, retreat: Retreat { fallback, trial } }
    }

    /// Lays it out in `work`. Never inlined, so that the copies made on the way leave the stack.
    #[inline(never)]
    pub(super) fn within(work: &'w mut [u8], shape: &LagShape<'w>) -> Result<Self> {
        Arena::carve(work, |arena| Self::new(arena, *shape))
    }

    /// The bytes that it needs, or `usize::MAX` if they are too many to address.
    #[inline(never)]
    pub(super) fn bytes(shape: LagShape<'w>) -> usize {
        Arena::measure(|arena| Self::new(arena, shape)).unwrap_or(usize::MAX)
    }

    /// Writes the weights of every variable.
    pub(super) fn fit(&mut self, data: &Data<'_, T>, out: &mut [T]) -> Result<()> {
        let (reach, margin) = (&mut self.recursion.reach, T::of(MARGIN));
        reach.load(data.model, data.predictions.history)?;
        for (var, weights) in out.as_chunks_mut().0.iter_mut().enumerate() {
            *weights = data.regress_stably(var, Fixed::default())?;
            if !reach.holds(var, *weights, margin)? {
                // Factors that hardly moved in these rows can have been given any weight.
                let fixed = Fixed { factors: true, persistence: None };
                let modest = data.regress_stably(var, fixed)?;
                let safer = if reach.holds(var, modest, margin)? { modest } else { *weights };
                *weights = reach.confine(var, safer, margin, data.mean(var)?)?;
            }
        }
        self.hold_to_seen_growth(data, out)
    }

    /// Keeps forecasts from growing faster than any variable has, by the mildest cure that works.
    fn hold_to_seen_growth(&mut self, data: &Data<'_, T>, out: &mut [T]) -> Result<()> {
        let (Self { recursion, retreat }, free) = (self, T::of(1.0 + FREE_GROWTH));
        if recursion.is_tame(data, out, free)? {
            return Ok(());
        }
        // The factors can fit one spike exactly, and explode by it. A sparse variable that cannot pass
        // its greatest value feeds no such growth, and the other variables keep their weights.
        let (reach, series) = (&recursion.reach, &data.predictions.history.series);
        let pairs = zip(out.as_chunks_mut().0, &mut *retreat.fallback)?;
        let mut fastest = T::ONE;
        for (var, (weights, fallback)) in pairs.enumerate() {
            let (growth, mean) = (evidence::growth(series, var)?, data.mean(var)?);
            fastest = fastest.at_least(growth);
            if growth <= T::ONE && evidence::is_sparse(series, var)? {
                *weights = reach.confine(var, *weights, T::ZERO, mean)?;
                *fallback = *weights;
            } else {
                *fallback = reach.confine(var, unchanged(), T::of(MARGIN), mean)?;
            }
        }
        let mut is_tame = |weights: &[T]| recursion.is_tame(data, weights, free * fastest);
        if is_tame(out)? {
            return Ok(());
        }
        if !is_tame(retreat.fallback.as_flattened())? {
            retreat.aim_at_means(data)?;
        }
        retreat.draw_in(out.as_chunks_mut().0, is_tame)
    }

    /// Draws the corrected forecasts towards each variable's mean until their radius is proved to be
    /// below `cap`. Drawn all the way in, they have radius zero.
    pub(super) fn hold_below(&mut self, cap: T, data: &Data<'_, T>, out: &mut [T]) -> Result<()> {
        let (Self { recursion, retreat }, correction) = (self, out.as_chunks_mut().0);
        // The margin lets a later search for the radius close its bracket under the cap.
        let bound = cap * (T::ONE - T::EPSILON.sqrt());
        let mut is_below = |weights: &[T]| {
            Ok(recursion.radius.is_below(&data.model.with_correction(weights)?, bound)?)
        };
        if is_below(correction.as_flattened())? {
            return Ok(());
        }
        retreat.aim_at_means(data)?;
        // A variable that is too persistent on its own pays for that alone.
        for (weights, &mean) in zip(&mut *correction, &*retreat.fallback)? {
            let share = bound * (T::ONE - T::EPSILON.sqrt()) / own(*weights).abs();
            if share < T::ONE {
                *weights = blend(mean, *weights, share);
            }
        }
        retreat.draw_in(correction, is_below)
    }
}

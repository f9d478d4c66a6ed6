//! The constraints behind a cap on the spectral radius, and their multipliers.
//!
//! With M = Σ_d λ⁻ᵈ·Θ_d·X, the radius is at most λ exactly when some v > 0 has Mv ≤ v. That is one
//! constraint for each factor, on the *ratio* (Mv)_q / v_q, and it stays smooth when several roots
//! reach λ together.

use super::penalties::Penalties;
use crate::data::Arena;
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Vector, or_zero, zip, zip3};
use crate::solver::tuning::cap as tuning;

/// A quantity that moves once a round, by an amount that adapts: its value, its last change, and
/// its rate.
type Adaptive<T> = [T; 3];

/// Moves to `value`. The rate falls after an overshoot, and rises up to `fastest` while creeping.
fn adapt<T: Real>(adaptive: &mut Adaptive<T>, value: T, change: T, fastest: T) {
    let [_, last, rate] = *adaptive;
    let factor = match change * last {
        product if product < T::ZERO => T::of(tuning::RATE_CUT),
        product if product > T::of(tuning::CREEPING) * last.squared() => T::of(tuning::RATE_GROWTH),
        _ => T::ONE,
    };
    *adaptive = [value, change, (rate * factor).at_most(fastest)];
}

/// Keeps v within its bounds.
fn bounded<T: Real>(v: T) -> T {
    v.at_least(T::of(tuning::WIDEST).recip()).at_most(T::of(tuning::WIDEST))
}

/// How v begins in an attempt to meet the cap: see [`tuning::SLOW`].
#[derive(Clone, Copy)]
pub(super) enum Attempt {
    Slow,
    Free,
    TiltedUp,
    TiltedDown,
}

impl Attempt {
    pub(super) const ALL: [Self; 4] = [Self::Slow, Self::Free, Self::TiltedUp, Self::TiltedDown];

    /// The rate at which v may move, and the ratio of each factor's v to the last one's.
    fn rate_and_tilt<T: Real>(self) -> (T, T) {
        let (slow, tilt) = (T::of(tuning::SLOW), T::of(tuning::TILT));
        match self {
            Self::Slow => (slow, T::ONE),
            Self::Free => (T::of(tuning::FREE), T::ONE),
            Self::TiltedUp => (slow, tilt),
            Self::TiltedDown => (slow, tilt.recip()),
        }
    }
}

pub(super) struct Lagrangian<'w, T> {
    /// M.
    transitions: MatrixMut<'w, T>,
    /// v. A round may change it by a factor of up to 1 + rate: where M is nearly reducible, the best
    /// v for one iterate is extreme, and sets prices that ruin the next.
    scales: &'w mut [Adaptive<T>],
    /// The v that is being chosen.
    trial: &'w mut [T],
    /// Each moves by its rate times the excess of its ratio over one.
    multipliers: &'w mut [Adaptive<T>],
    ratios: &'w mut [T],
    /// The Λ, and the scales and the multipliers, that led to the best model.
    kept_prices: MatrixMut<'w, T>,
    kept: MatrixMut<'w, Adaptive<T>>,
}

impl<'w, T: Real> Lagrangian<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, rank: usize) -> Self {
        Self {
            transitions: arena.matrix(rank, rank),
            scales: arena.take(rank),
            trial: arena.take(rank),
            multipliers: arena.take(rank),
            ratios: arena.take(rank),
            kept_prices: arena.matrix(rank, rank),
            kept: arena.matrix(2, rank),
        }
    }

    /// Sets v for an `attempt`, and the multipliers to zero.
    pub(super) fn begin(
        &mut self,
        attempt: Attempt,
        stiffness: impl Fn(usize) -> Checked<T>,
    ) -> Checked {
        let (mut v, (rate, tilt)) = (T::ONE, attempt.rate_and_tilt());
        for (q, (scale, multiplier)) in zip(&mut *self.scales, &mut *self.multipliers)?.enumerate()
        {
            *scale = [v, T::ZERO, rate];
            v = bounded(v * tilt);
            // Scaling a factor by 1 + ε moves its ratio by ε, and costs its stiffness times ε².
            *multiplier = [T::ZERO, T::ZERO, T::of(tuning::FIRST_RATE) * stiffness(q)?];
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn keep(&mut self, penalties: &Penalties<'_, T>) -> Checked {
        self.kept_prices.copy_from(penalties.multipliers.view())?;
        self.kept.row_mut(0)?.copy_from(self.scales)?;
        self.kept.row_mut(1)?.copy_from(self.multipliers)
    }

    #[inline(never)]
    pub(super) fn return_to_kept(&mut self, penalties: &mut Penalties<'_, T>) -> Checked {
        penalties.multipliers.copy_from(self.kept_prices.view())?;
        self.scales.copy_from(self.kept.row(0)?)?;
        self.multipliers.copy_from(self.kept.row(1)?)
    }

    /// Chooses v for the model that `penalties` has noted, and moves the multipliers. Returns the loss
    /// that is at stake in the constraints' excess or slack.
    #[inline(never)]
    pub(super) fn update(
        &mut self,
        basis: Matrix<'_, T>,
        penalties: &mut Penalties<'_, T>,
    ) -> Checked<T> {
        self.transitions.fill(T::ZERO);
        linalg::dots(self.transitions.sums(), &penalties.folded, basis)?;
        zip(&mut *self.trial, &*self.scales)?.for_each(|(trial, &[v, ..])| *trial = v);
        for _ in 0..tuning::BALANCING_SWEEPS {
            self.set_ratios()?;
            let moved = (0..self.trial.len())
                .try_fold(T::ZERO, |most, r| self.balance(r).map(|moved| moved.at_least(most)))?;
            // Steps far below √ε change the Lagrangian by less than rounding.
            if moved <= T::EPSILON.root() * T::of(0.01) {
                break;
            }
        }
        self.set_ratios()?;
        let mut slack = T::ZERO;
        for (q, prices) in penalties.multipliers.rows_mut().enumerate() {
            let (new, v) = (self.next_multiplier(q)?, self.trial.at(q)?);
            let (multiplier, scale) = (self.multipliers.at_mut(q)?, self.scales.at_mut(q)?);
            let ([old, ..], [old_v, _, rate]) = (*multiplier, *scale);
            adapt(multiplier, new, new - old, T::MAX.root().root());
            adapt(scale, v, v / old_v - T::ONE, rate.at_least(T::ONE));
            slack += new.at_least(old) * (self.ratios.at(q)? - T::ONE).abs();
            zip(prices, &*self.trial)?.for_each(|(price, &other)| *price = new * other / v);
        }
        Ok(slack)
    }

    fn set_ratios(&mut self) -> Checked {
        for (ratio, row, &v) in zip3(&mut *self.ratios, self.transitions.rows(), &*self.trial)? {
            *ratio = (linalg::dot(row, self.trial)? / v).finite()?;
        }
        Ok(())
    }

    fn next_multiplier(&self, q: usize) -> Checked<T> {
        let [multiplier, _, rate] = self.multipliers.at(q)?;
        let next = multiplier + rate * (self.ratios.at(q)? - T::ONE);
        Ok(next.at_least(T::ZERO).at_most(T::MAX.root().root()))
    }

    /// How much of factor `q`'s ratio is proportional to v_r; of its own, inversely proportional.
    fn share(&self, q: usize, r: usize) -> Checked<T> {
        let (entry, v) = (self.transitions.at(q, r)?, &*self.trial);
        Ok(if q == r { entry - self.ratios.at(r)? } else { entry * v.at(r)? / v.at(q)? })
    }

    /// One Newton step in ln v_r on the augmented Lagrangian, which is convex in ln v. Returns the
    /// step's size.
    fn balance(&mut self, r: usize) -> Checked<T> {
        let (mut gradient, mut curvature) = (T::ZERO, T::ZERO);
        for (q, &[.., rate]) in self.multipliers.iter().enumerate() {
            let (share, next) = (self.share(q, r)?, self.next_multiplier(q)?);
            gradient -= next * share;
            curvature += next * share.abs() + rate * share.squared();
        }
        // If both have overflowed, v stays. The quadratic holds only nearby, so a step is at most half.
        let step = or_zero(gradient.over(curvature)).at_least(T::of(-0.5)).at_most(T::of(0.5));
        let (v, [start, _, rate]) = (self.trial.at(r)?, self.scales.at(r)?);
        let (least, most) = (bounded(start / (T::ONE + rate)), bounded(start * (T::ONE + rate)));
        let moved = (v * (T::ONE + step)).at_least(least).at_most(most);
        for q in 0..self.ratios.len() {
            let growth = if q == r { T::ONE - v / moved } else { moved / v - T::ONE };
            let added = self.share(q, r)? * growth;
            *self.ratios.at_mut(q)? += added;
        }
        *self.trial.at_mut(r)? = moved;
        Ok((moved / v - T::ONE).abs())
    }
}

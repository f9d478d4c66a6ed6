//! The record of one descent's losses, and the tests that end it.

use super::tuning;
use crate::linalg::{Checked, Real, check};
use crate::moments::Moments;

/// What an iteration achieved.
#[derive(Clone, Copy)]
pub(crate) struct Step<T> {
    pub(crate) loss: T,
    /// How far the loss fell from the point at which the step began, free of cancellation.
    pub(crate) gain: T,
}

/// What rounding allows a descent to see.
#[derive(Clone, Copy)]
pub(crate) struct Resolution<T> {
    /// The error in a loss, which is a difference of large terms.
    loss: T,
    /// The gain that a step shows at an exact optimum.
    gain: T,
}

impl<T: Real> Resolution<T> {
    pub(crate) fn of(moments: &Moments<'_, T>) -> Checked<Self> {
        Ok(Self::new(moments.target_scatter()?, moments.target_level()?))
    }

    /// For targets whose sum of squares is `scatter` about their means and `level` more about zero.
    pub(super) fn new(scatter: T, level: T) -> Self {
        let [of_spread, of_level] = tuning::GAIN_ROUNDINGS;
        let squares = T::of(of_spread).squared() * scatter + T::of(of_level).squared() * level;
        let gain = T::EPSILON.squared() * squares;
        Self { loss: T::of(tuning::LOSS_ROUNDINGS) * T::EPSILON * scatter + gain, gain }
    }

    /// The gain below which a descent at `loss` has met `goal`.
    pub(super) fn negligible(self, loss: T, goal: T) -> T {
        goal * loss.at_least(self.loss) + self.gain
    }
}

#[derive(Clone, Copy)]
pub(super) struct History<T> {
    /// The loss of the last step that was kept.
    pub(super) loss: T,
    /// A running mean of how much a step lowers it.
    rate: T,
    /// The loss and the gain when either last made measurable progress.
    mark: Step<T>,
    /// Steps since then.
    idle: u32,
    /// The steps of this descent, and of any screening that it goes on from.
    pub(super) steps: u32,
}

impl<T: Real> History<T> {
    pub(super) const EMPTY: Self = Self {
        loss: T::MAX,
        rate: T::ZERO,
        mark: Step { loss: T::MAX, gain: T::MAX },
        idle: 0,
        steps: 0,
    };

    /// Records a step, and returns whether to keep it. One that was not `extrapolated` cannot have
    /// raised the loss, whatever rounding says, and cannot have overflowed but through a bug.
    pub(super) fn record(
        &mut self,
        Step { loss, gain }: Step<T>,
        extrapolated: bool,
        resolution: Resolution<T>,
    ) -> Checked<bool> {
        let (mark, falling) = (&mut self.mark, T::of(tuning::MEASURABLE_FALL));
        (self.idle, self.steps) = (self.idle + 1, self.steps + 1);
        if loss < mark.loss - resolution.loss || gain < falling * mark.gain {
            (*mark, self.idle) = (Step { loss, gain: gain.at_most(mark.gain) }, 0);
        }
        let lower = loss.is_finite() && loss < self.loss + resolution.loss;
        if extrapolated && !lower {
            return Ok(false);
        }
        check(loss.is_finite() && !gain.is_nan())?;
        if self.loss < T::MAX {
            let fall = (self.loss - loss).at_least(T::ZERO);
            self.rate += T::of(tuning::RATE_SMOOTHING) * (fall - self.rate);
        }
        self.loss = loss;
        Ok(true)
    }

    /// Whether a step with this gain meets `goal`, or only rounding is left.
    pub(super) fn has_converged(&self, gain: T, goal: T, resolution: Resolution<T>) -> bool {
        gain <= resolution.negligible(self.loss, goal) || self.idle > tuning::PATIENCE
    }

    /// Whether the descent is bound for the `best` loss so far, or too far behind to catch up even
    /// with a `bonus`.
    pub(super) fn is_decided(&self, best: T, bonus: T) -> bool {
        let (behind, ahead) = (self.loss - best, T::of(tuning::STEPS_AHEAD) * self.rate);
        let tied = behind.abs() + T::of(0.5) * ahead <= T::of(tuning::SAME_OPTIMUM) * self.loss;
        tied || behind > ahead + bonus
    }

    /// Every number, for a descent that is paused.
    pub(super) fn numbers(&mut self) -> ([&mut T; 4], [&mut u32; 2]) {
        (
            [&mut self.loss, &mut self.rate, &mut self.mark.loss, &mut self.mark.gain],
            [&mut self.idle, &mut self.steps],
        )
    }
}

//! The step-by-step decisions of one descent: whether to keep a step, how far to extrapolate the
//! next, and whether it has come to rest.

use crate::linalg::Real;

/// What rounding allows a descent to see.
#[derive(Clone, Copy)]
pub(crate) struct Resolution<T> {
    /// The error in a loss, which is a difference of large terms.
    loss: T,
    /// The gain that a step shows at an exact optimum.
    gain: T,
}

impl<T: Real> Resolution<T> {
    /// For targets whose sum of squares is `scatter` about their means and `level` more about zero.
    pub(crate) fn new(scatter: T, level: T) -> Self {
        let gain = T::EPSILON.squared() * (T::of(256.0) * scatter + T::of(4.0) * level);
        Self { loss: T::of(16.0) * T::EPSILON * scatter + gain, gain }
    }

    /// The gain below which a descent at `loss` has met `goal`.
    pub(crate) fn negligible(self, loss: T, goal: T) -> T {
        goal * loss.at_least(self.loss) + self.gain
    }
}

/// Steps without measurable progress after which only rounding is left.
const PATIENCE: u32 = 40;
/// A start is near enough to its optimum to be ranked once a step gains this fraction of the loss.
const RACING_GOAL: f64 = 2e-5;
/// Two starts whose losses are this close have found the same optimum, or one as good.
const SAME_OPTIMUM: f64 = 4e-4;
/// A start is expected to gain at most this many more steps' worth at its present rate.
const STEPS_AHEAD: f64 = 20.0;

#[derive(Clone, Copy)]
pub(crate) struct Pace<T> {
    /// The loss of the last step that was kept.
    pub(crate) loss: T,
    /// A running mean of how much a step lowers it.
    rate: T,
    /// How far the last step was extrapolated.
    momentum: T,
    /// The momentum to use next, which grows with each success up to the last that failed.
    next: T,
    ceiling: T,
    /// The loss and the gain when either last made measurable progress.
    marked_loss: T,
    marked_gain: T,
    /// Steps since then.
    idle: u32,
}

impl<T: Real> Pace<T> {
    pub(crate) const REALS: usize = 7;
    pub(crate) const START: Self = Self {
        loss: T::MAX,
        rate: T::ZERO,
        momentum: T::ZERO,
        next: T::ZERO,
        ceiling: T::ONE,
        marked_loss: T::MAX,
        marked_gain: T::MAX,
        idle: 0,
    };

    /// Judges a step. Returns the momentum to go on with if it is kept.
    pub(crate) fn judge(&mut self, loss: T, gain: T, resolution: Resolution<T>) -> Option<T> {
        self.idle += 1;
        if loss < self.marked_loss - resolution.loss || gain < T::of(0.5) * self.marked_gain {
            (self.marked_loss, self.marked_gain) = (loss, gain.at_most(self.marked_gain));
            self.idle = 0;
        }
        // A step that was not extrapolated cannot have raised the loss, whatever rounding says.
        let limit = if self.momentum > T::ZERO { self.loss + resolution.loss } else { T::MAX };
        let kept = loss < limit;
        if !kept {
            (self.ceiling, self.momentum) = (self.momentum, T::ZERO);
            self.next *= T::of(0.67);
            return None;
        }
        if self.loss < T::MAX {
            self.rate += T::of(0.3) * ((self.loss - loss).at_least(T::ZERO) - self.rate);
        }
        self.loss = loss;
        self.next = if self.next > T::ZERO {
            (self.next * T::of(1.05)).at_most(self.ceiling)
        } else {
            T::of(0.5)
        };
        self.ceiling = (self.ceiling * T::of(1.01)).at_most(T::ONE);
        self.momentum = self.next;
        Some(self.momentum)
    }

    /// Records a step of a descent that does not extrapolate.
    pub(crate) fn note(&mut self, loss: T, gain: T, resolution: Resolution<T>) {
        self.momentum = T::ZERO;
        self.judge(loss, gain, resolution);
    }

    /// Whether a step with this gain ends the descent.
    pub(crate) fn is_settled(&self, gain: T, goal: T, resolution: Resolution<T>) -> bool {
        gain <= resolution.negligible(self.loss, goal) || self.idle > PATIENCE
    }

    /// Whether a start that has taken `steps` steps has its place in the race: it is near its own
    /// optimum, or near the `best` loss so far, or too far behind that to catch up.
    pub(crate) fn has_placed(
        &self,
        gain: T,
        steps: u32,
        best: T,
        goal: T,
        resolution: Resolution<T>,
    ) -> bool {
        let (behind, ahead) = (self.loss - best, T::of(STEPS_AHEAD) * self.rate);
        let tied = behind.abs() + T::of(0.5) * ahead <= T::of(SAME_OPTIMUM) * self.loss;
        self.is_settled(gain, goal.at_least(T::of(RACING_GOAL)), resolution)
            || (steps >= 4 && (tied || behind > ahead))
    }

    /// How many starts have reached the best optimum, once this one has placed. `before` of them
    /// had reached the one with loss `best`.
    pub(crate) fn sightings(&self, best: T, before: u32) -> u32 {
        if (self.loss - best).abs() <= T::of(SAME_OPTIMUM) * self.loss.abs() {
            before + 1
        } else if self.loss < best {
            1
        } else {
            before
        }
    }

    pub(crate) fn to_words(self) -> ([T; 7], u32) {
        let Self { loss, rate, momentum, next, ceiling, marked_loss, marked_gain, idle } = self;
        ([loss, rate, momentum, next, ceiling, marked_loss, marked_gain], idle)
    }

    pub(crate) fn from_words(reals: [T; 7], idle: u32) -> Self {
        let [loss, rate, momentum, next, ceiling, marked_loss, marked_gain] = reals;
        Self { loss, rate, momentum, next, ceiling, marked_loss, marked_gain, idle }
    }
}

/// Moves `old` to `new`, and `new` as far again times `momentum`, but not below `floor`.
pub(crate) fn advance<T: Real>(new: &mut [T], old: &mut [T], momentum: T, floor: T) {
    for (new, old) in new.iter_mut().zip(old) {
        (*old, *new) = (*new, (*new + momentum * (*new - *old)).at_least(floor));
    }
}

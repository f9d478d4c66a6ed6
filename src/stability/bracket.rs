//! The search for the λ at which the pivot test changes its verdict.

use super::transitions::Transitions;
use crate::linalg::{Checked, Real};

pub(super) struct Bracket<T> {
    /// The test failed here, or this is zero.
    pub(super) below: T,
    /// The test passed here, or this is infinite.
    pub(super) above: T,
    /// How far each end is from the change, on a scale from 0 to 1.
    distances: [T; 2],
    /// Whether the last test passed.
    passed: bool,
}

impl<T: Real> Bracket<T> {
    /// Tests the two `guesses`, which may be any numbers, then narrows the bracket to a few ulps.
    #[inline(never)]
    pub(super) fn close(transitions: &mut Transitions<'_, T>, guesses: [T; 2]) -> Checked<Self> {
        let mut bracket =
            Self { below: T::ZERO, above: T::infinity(), distances: [T::ONE; 2], passed: false };
        // Between these, λ and its reciprocal are both normal.
        let (smallest, largest) = (T::min_positive_value(), T::min_positive_value().recip());
        let (half, mut reach, mut width) = (T::of(0.5), T::of(1.125), T::infinity());
        for step in 0_usize.. {
            let Self { below, above, distances: [under, over], .. } = bracket;
            let lambda = if let Some(&guess) = guesses.get(step) {
                guess
            } else if below == T::ZERO || above > largest {
                reach = reach.squared();
                if below == T::ZERO { above / reach } else { below * reach }
            } else if above > below * T::of(4.0) {
                T::power_of_two((below.exponent() + above.exponent()) >> 1)
            } else {
                let (gap, ulp) = (above - below, above * T::EPSILON);
                if gap <= ulp + ulp {
                    break;
                }
                // False position, with a bisection whenever three steps have not halved the gap.
                let stalled = step % 3 == 0 && gap > core::mem::replace(&mut width, gap) * half;
                let share = if stalled { half } else { under.over(under + over) };
                (below + gap * share).at_least(below + ulp).at_most(above - ulp)
            };
            let lambda = lambda.at_least(smallest).at_most(largest);
            if below < lambda && lambda < above {
                bracket.record(lambda, transitions.least_pivot(lambda)?);
            } else if step >= guesses.len() {
                break;
            }
        }
        Ok(bracket)
    }

    fn record(&mut self, lambda: T, pivot: T) {
        // A pivot is 1 − a, where a may vary like λ^(−365). (1 − a)/(1 + a) is far straighter.
        let distance =
            if pivot.is_finite() { (pivot / (T::of(2.0) - pivot)).abs() } else { T::ONE };
        let passed = pivot > T::ZERO;
        // The Illinois rule: an end that stays put twice running counts half.
        let weight = if passed == self.passed { T::of(0.5) } else { T::ONE };
        let [under, over] = self.distances;
        if passed {
            (self.above, self.distances) = (lambda, [under * weight, distance]);
        } else {
            (self.below, self.distances) = (lambda, [distance, over * weight]);
        }
        self.passed = passed;
    }
}

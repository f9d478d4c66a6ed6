//! A bracket on ρ: power iteration proposes it, and the pivot test closes it.

use super::transitions::{Lags, Transitions};
use crate::linalg::{Checked, Real, Vector, larger, smaller, zip};

/// Steps that are taken whatever they gain, while the start washes out.
const PATIENCE: usize = 3;
/// At a quarter gained in each, enough to reach the rounding error of `f64`.
const MOST_STEPS: usize = 128;

/// The least and greatest ratio of an iterate's entries to those of the one before, which bracket
/// ρ (Collatz and Wielandt). It stops once a step gains less than a pivot test would. The pivot
/// test checks both ends, so nothing here has to allow for rounding.
pub(super) fn propose<T: Real>(
    transitions: &Transitions<'_, T, impl Lags>,
    vector: &mut [T],
) -> Checked<[T; 2]> {
    let (rank, mut ends, mut width) = (transitions.rank(), [T::ONE; 2], T::infinity());
    vector.fill(T::ONE);
    for step in 0..MOST_STEPS {
        // The iterate fills the last D blocks. Its product is the first D: one new block, and the
        // others moved down by one.
        let (head, iterate) = vector.cut_mut(rank)?;
        head.fill(T::ZERO);
        for (lag, matrix) in transitions.matrices.rows().enumerate() {
            let block = iterate.part(lag * rank, rank)?;
            for (q, sum) in head.iter_mut().enumerate() {
                zip(matrix.part(q * rank, rank)?, block)?.for_each(|(&g, &v)| *sum += g * v);
            }
        }
        let [mut least, mut greatest] = [T::infinity(), T::ZERO];
        let shrink = ends[1].recip();
        for at in (0..iterate.len()).rev() {
            let (product, entry) = (vector.at(at)?, vector.at_mut(at + rank)?);
            // 0/0, from a factor that has died out, is NaN and loses both comparisons.
            let ratio = product / *entry;
            (least, greatest) = (smaller(ratio, least), larger(ratio, greatest));
            *entry = product * shrink;
        }
        let before = core::mem::replace(&mut width, greatest - least);
        if !width.is_finite() {
            break;
        }
        ends = [least, greatest];
        if step >= PATIENCE && width >= before * T::of(0.75) {
            break;
        }
    }
    Ok(ends)
}

/// The ends between which the pivot test changes its verdict.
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
    pub(super) fn close(
        transitions: &mut Transitions<'_, T, impl Lags>,
        guesses: [T; 2],
    ) -> Checked<Self> {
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

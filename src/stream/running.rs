//! Weighted means and scatters of the M columns (y_t, y_{t−1}, …, y_{t−D}), one sample at a time.
//!
//! Three things keep them accurate in single precision for ever. They are kept about the running
//! mean (West's update, and Chan's to merge), so an offset in the data costs nothing. Each is a
//! compensated sum, so the error does not grow with the number of samples. And they are in units of
//! a power of two near the data's size, so no square overflows or underflows.

use core::ops::Deref;

use crate::data::Shape;
use crate::fit::resumable::Source;
use crate::kernels::{self, Kernel, Vector};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// The values open with three numbers in the user's units: the power of two that is the unit of
/// the rest, the size of the data that are still remembered, and the largest value ever observed.
const UNIT: usize = 0;
const SIZE: usize = 1;
const RECORD: usize = 2;
const SCALARS: usize = 3;

/// The unit follows data that shrink once they are this many powers of two below it.
const SLACK: i32 = 4;

/// After the scalars come the sums: the weight, the M means, and the lower triangle of the scatter
/// matrix by rows. Then, for each sum, the amount by which rounding has left it too large.
pub(super) struct Running<V> {
    pub(super) values: V,
    shape: Shape,
}

/// How many values there are. It saturates.
pub(super) fn len(columns: usize) -> usize {
    columns.saturating_mul(columns + 3).saturating_add(2 + SCALARS)
}

/// One step of Kahan's summation.
#[inline(always)]
fn add<T: Real>(sum: &mut T, excess: &mut T, term: T) {
    let term = term - *excess;
    let total = *sum + term;
    *excess = (total - *sum) - term;
    *sum = total;
}

impl<T: Real, V: Deref<Target = [T]>> Running<V> {
    pub(super) fn new(values: V, shape: Shape) -> Self {
        Self { values, shape }
    }

    /// The sums and their excesses.
    fn halves(&self) -> (&[T], &[T]) {
        let both = self.values.get(SCALARS..).unwrap_or_default();
        both.split_at_checked(both.len() / 2).unwrap_or_default()
    }

    fn sum(&self, index: usize) -> T {
        let (sums, excesses) = self.halves();
        sums.at(index) - excesses.at(index)
    }

    pub(super) fn record(&self) -> T {
        self.values.at(RECORD)
    }
}

/// Forgetting leaves an ever fainter trace of a variable that has stopped moving. Far below
/// rounding error it is read as zero, which keeps subnormal numbers from the solver.
impl<T: Real, V: Deref<Target = [T]>> Source<T> for Running<V> {
    fn weight(&self) -> T {
        self.sum(0)
    }

    fn exponent(&self) -> i32 {
        self.values.at(UNIT).exponent()
    }

    fn mean(&self, column: usize) -> T {
        without_trace(self.sum(1 + column))
    }

    fn scatter(&self, a: usize, b: usize) -> T {
        let (row, column) = (a.max(b), a.min(b));
        without_trace(self.sum(1 + self.shape.columns() + row * (row + 1) / 2 + column))
    }
}

fn without_trace<T: Real>(value: T) -> T {
    if value.abs() < T::EPSILON.squared().squared() { T::ZERO } else { value }
}

impl<T: Real> Running<&mut [T]> {
    fn halves_mut(&mut self) -> (&mut [T], &mut [T]) {
        let both = split(self.values, SCALARS).1;
        split(both, both.len() / 2)
    }

    /// Records the largest observed value of a sample.
    pub(super) fn observe(&mut self, largest: T) {
        self.values.update(RECORD, |record| record.at_least(largest));
    }

    /// Changes the unit, which is exact short of underflow.
    fn set_exponent(&mut self, exponent: i32) {
        let (factor, columns) = (ratio::<T>(self.exponent(), exponent), self.shape.columns());
        self.values.put(UNIT, T::power_of_two(exponent));
        let (sums, excesses) = self.halves_mut();
        for half in [sums, excesses] {
            let scaled = split(half, 1).1;
            kernels::scale(scaled, factor);
            kernels::scale(split(scaled, columns).1, factor);
        }
    }

    /// Multiplies the weights so far by `forgetting`, and adds the newest sample of `window` with
    /// the D before it at weight one. `deltas` holds M values.
    pub(super) fn learn(&mut self, window: &[T], forgetting: T, deltas: &mut [T]) {
        let Shape { n_vars, lags, .. } = self.shape;
        let largest = window.iter().fold(T::ZERO, |largest, &value| value.at_least(largest));
        // A value's share of the scatter fades as `forgetting`, and so its size as the root of
        // that.
        let size = largest.at_least(self.values.at(SIZE) * forgetting.sqrt());
        self.values.put(SIZE, size);
        if size.exponent() > self.exponent() {
            self.set_exponent(size.exponent());
        }

        let (scale, decay) = (T::power_of_two(-self.exponent()), T::ONE - forgetting);
        let columns = (0..=lags).rev().flat_map(|time| window.row(time, n_vars));
        let (sums, excesses) = self.halves_mut();
        let ([weight, sums @ ..], [weight_excess, excesses @ ..]) = (sums, excesses) else {
            return;
        };
        let earlier = *weight * forgetting;
        add(weight, weight_excess, T::ONE - decay * *weight);
        let share = weight.recip();
        let (means, sums) = split(sums, deltas.len());
        let (mean_excesses, excesses) = split(excesses, deltas.len());
        let means = means.iter_mut().zip(mean_excesses);
        for ((delta, &value), (mean, excess)) in deltas.iter_mut().zip(columns).zip(means) {
            *delta = (value * scale - *mean) + *excess;
            add(mean, excess, *delta * share);
        }
        kernels::dispatch(AddOuter { sums, excesses, deltas, gain: earlier * share, decay });

        if size.exponent() < self.exponent() - SLACK {
            self.set_exponent(self.exponent() - 1);
        }
    }

    /// Adds the samples of `other`, which has the same columns. `deltas` holds M values.
    pub(super) fn merge(&mut self, other: &Running<&[T]>, deltas: &mut [T]) {
        for scalar in [SIZE, RECORD] {
            self.values.update(scalar, |own| own.at_least(other.values.at(scalar)));
        }
        if other.exponent() > self.exponent() {
            self.set_exponent(other.exponent());
        }
        let factor = ratio::<T>(other.exponent(), self.exponent());
        let (own_weight, columns) = (self.weight(), deltas.len());
        let share = other.weight().over(own_weight + other.weight());
        let ((sums, excesses), (other_sums, other_excesses)) = (self.halves_mut(), other.halves());
        let pairs = sums.iter_mut().zip(&mut *excesses).zip(other_sums.iter().zip(other_excesses));
        for (index, ((sum, excess), (&theirs, &their_excess))) in pairs.enumerate() {
            if (1..=columns).contains(&index) {
                let delta = (theirs * factor - *sum) + (*excess - their_excess * factor);
                deltas.put(index - 1, delta);
                add(sum, excess, delta * share);
            } else {
                let factor = if index == 0 { T::ONE } else { factor };
                *excess += their_excess * factor * factor;
                add(sum, excess, theirs * factor * factor);
            }
        }
        let (sums, excesses) = (split(sums, 1 + columns).1, split(excesses, 1 + columns).1);
        let gain = own_weight * share;
        kernels::dispatch(AddOuter { sums, excesses, deltas, gain, decay: T::ZERO });
    }
}

/// 2^`from` / 2^`to`, or zero if that is not a normal number.
fn ratio<T: Real>(from: i32, to: i32) -> T {
    if to - from > T::MAX.exponent() { T::ZERO } else { T::power_of_two(from - to) }
}

/// Multiplies a packed lower triangle by 1 − `decay`, and adds `gain`·δδᵀ.
struct AddOuter<'a, T> {
    sums: &'a mut [T],
    excesses: &'a mut [T],
    deltas: &'a [T],
    gain: T,
    decay: T,
}

impl<T: Real> Kernel<T> for AddOuter<'_, T> {
    type Output = ();

    /// The compiler widens the inner loop itself, and fuses nothing, so every CPU gives one answer.
    #[inline(always)]
    fn run<V: Vector<T>>(self, _: V::Isa) {
        let Self { mut sums, mut excesses, deltas, gain, decay } = self;
        for (row, &delta) in deltas.iter().enumerate() {
            let row_sums = sums.split_off_mut(..=row).unwrap_or_default();
            let row_excesses = excesses.split_off_mut(..=row).unwrap_or_default();
            let weighted = gain * delta;
            for ((sum, excess), &other) in row_sums.iter_mut().zip(row_excesses).zip(deltas) {
                add(sum, excess, weighted * other - decay * *sum);
            }
        }
    }
}

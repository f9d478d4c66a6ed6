//! Weighted means and scatters of the M columns (y_t, y_{t−1}, …, y_{t−D}), one sample at a time.
//!
//! Three things keep them accurate in single precision for ever. They are kept about the running
//! mean (West's update, and Chan's to merge), so an offset in the data costs nothing. Each is a
//! compensated sum, so the error does not grow with the number of samples. And they are in units of
//! a power of two near the data's size, so no square overflows or underflows.

use core::ops::Deref;

use crate::linalg::{
    Checked, Kernel, Lanes, Matrix, OrFault, Real, Vector, add_compensated, check, dispatch, scale,
    zip, zip3,
};
use crate::moments::is_present;

/// The values open with three numbers in the user's units: the power of two that is the unit of
/// the rest, the size of the data that are still remembered, and the largest value ever observed.
const UNIT: usize = 0;
const SIZE: usize = 1;
pub(super) const RECORD: usize = 2;
const SCALARS: usize = 3;
/// The first of the sums.
const WEIGHT: usize = 0;

/// The unit follows data that shrink once they are this many powers of two below it.
const SLACK: i32 = 4;

/// After the scalars come the sums: the weight, the M means, and the lower triangle of the scatter
/// matrix by rows. Then, for each sum, the amount by which rounding has left it too large.
pub(super) struct Running<V> {
    pub(super) values: V,
    pub(super) columns: usize,
}

/// How many values there are. It saturates.
pub(super) fn len(columns: usize) -> usize {
    columns.saturating_mul(columns + 3).saturating_add(2 + SCALARS)
}

impl<T: Real, V: Deref<Target = [T]>> Running<V> {
    /// The sums and their excesses.
    fn halves(&self) -> Checked<(&[T], &[T])> {
        let both = self.values.tail(SCALARS)?;
        both.cut(both.len() / 2)
    }

    /// One of the sums, less its excess.
    fn sum(&self, index: usize) -> Checked<T> {
        let (sums, excesses) = self.halves()?;
        Ok(sums.at(index)? - excesses.at(index)?)
    }

    pub(super) fn weight(&self) -> Checked<T> {
        self.sum(WEIGHT)
    }

    /// The means and scatters are in units of two to this power.
    pub(super) fn exponent(&self) -> Checked<i32> {
        self.values.at(UNIT).map(T::exponent)
    }

    pub(super) fn mean(&self, column: usize) -> Checked<T> {
        check(column < self.columns)?;
        self.without_trace(self.sum(1 + column)?, [column, column])
    }

    pub(super) fn scatter(&self, a: usize, b: usize) -> Checked<T> {
        self.without_trace(self.whole_scatter(a, b)?, [a, b])
    }

    fn whole_scatter(&self, a: usize, b: usize) -> Checked<T> {
        let (row, column) = (a.max(b), a.min(b));
        self.sum(1 + self.columns + row * (row + 1) / 2 + column)
    }

    /// Forgetting leaves an ever fainter trace of a variable that has stopped moving. Far below
    /// rounding error it is read as zero, which keeps subnormal numbers from the solver.
    fn without_trace(&self, moment: T, [a, b]: [usize; 2]) -> Checked<T> {
        let faint = moment != T::ZERO && moment.abs() < T::EPSILON.squared().squared();
        Ok(if faint && !self.is_small(a)? && !self.is_small(b)? { T::ZERO } else { moment })
    }

    /// Whether a column's moments may be faint because its values themselves are so small.
    #[cold]
    fn is_small(&self, column: usize) -> Checked<bool> {
        let (mean, scatter) = (self.sum(1 + column)?, self.whole_scatter(column, column)?);
        Ok(mean < T::EPSILON && is_present(self.weight()?, mean, scatter.at_least(T::ZERO)))
    }
}

impl<T: Real> Running<&mut [T]> {
    fn halves_mut(&mut self) -> Checked<(&mut [T], &mut [T])> {
        let both = self.values.tail_mut(SCALARS)?;
        both.cut_mut(both.len() / 2)
    }

    /// Changes the unit, which is exact short of underflow.
    fn set_exponent(&mut self, exponent: i32) -> Checked {
        let (factor, columns) = (ratio::<T>(self.exponent()?, exponent), self.columns);
        *self.values.at_mut(UNIT)? = T::power_of_two(exponent);
        for half in <[_; 2]>::from(self.halves_mut()?) {
            // The scatters are scaled twice, since the square of the factor could underflow.
            scale(half.tail_mut(1)?, factor);
            scale(half.tail_mut(1 + columns)?, factor);
        }
        Ok(())
    }

    /// Multiplies the weights so far by `factor`, and adds the newest sample of `window` with the D
    /// before it at weight one. `deltas` holds M values.
    pub(super) fn learn(&mut self, window: Matrix<'_, T>, factor: T, deltas: &mut [T]) -> Checked {
        let largest = window.values().iter().fold(T::ZERO, |largest, &y| y.at_least(largest));
        // A value's share of the scatter fades as `factor`, and so its size as the root of that.
        let size = self.values.at_mut(SIZE)?;
        *size = largest.at_least(*size * factor.root());
        let wanted = size.exponent();
        if wanted > self.exponent()? {
            self.set_exponent(wanted)?;
        }

        let exponent = self.exponent()?;
        let (scale, decay) = (T::power_of_two(-exponent), T::ONE - factor);
        let ((sums, excesses), len) = (self.halves_mut()?, window.values().len());
        let weight = sums.at_mut(WEIGHT)?;
        let earlier = *weight * factor;
        add_compensated(weight, excesses.at_mut(WEIGHT)?, T::ONE - decay * *weight);
        let share = weight.recip();
        let means = zip(sums.part_mut(1, len)?, excesses.part_mut(1, len)?)?;
        let mut columns = zip(&mut *deltas, means)?;
        for time in (0..window.n_rows()).rev() {
            for &value in window.row(time)? {
                let (delta, (mean, excess)) = columns.next().or_fault()?;
                *delta = (value * scale - *mean) + *excess;
                add_compensated(mean, excess, *delta * share);
            }
        }
        dispatch(AddOuter { sums, excesses, deltas, gain: earlier * share, decay })?;

        if wanted < exponent - SLACK {
            self.set_exponent(exponent - 1)?;
        }
        Ok(())
    }

    /// Adds the samples of `other`, which has the same columns. `deltas` holds M values.
    #[inline(never)]
    pub(super) fn merge(&mut self, other: &Running<&[T]>, deltas: &mut [T]) -> Checked {
        for scalar in [SIZE, RECORD] {
            let own = self.values.at_mut(scalar)?;
            *own = own.at_least(other.values.at(scalar)?);
        }
        if other.exponent()? > self.exponent()? {
            self.set_exponent(other.exponent()?)?;
        }
        let factor = ratio::<T>(other.exponent()?, self.exponent()?);
        let (own_weight, other_weight) = (self.weight()?, other.weight()?);
        let share = other_weight.over(own_weight + other_weight);
        let ((sums, excesses), (other_sums, other_excesses)) =
            (self.halves_mut()?, other.halves()?);
        let pairs = zip3(&mut *sums, &mut *excesses, zip(other_sums, other_excesses)?)?;
        for (index, (sum, excess, (&theirs, &their_excess))) in pairs.enumerate() {
            if (1..=deltas.len()).contains(&index) {
                let delta = deltas.at_mut(index - 1)?;
                *delta = (theirs * factor - *sum) + (*excess - their_excess * factor);
                add_compensated(sum, excess, *delta * share);
            } else {
                let factor = if index == WEIGHT { T::ONE } else { factor };
                *excess += their_excess * factor * factor;
                add_compensated(sum, excess, theirs * factor * factor);
            }
        }
        dispatch(AddOuter { sums, excesses, deltas, gain: own_weight * share, decay: T::ZERO })
    }
}

/// 2^`from` / 2^`to`, or zero if that is not a normal number.
fn ratio<T: Real>(from: i32, to: i32) -> T {
    if to - from > T::MAX.exponent() { T::ZERO } else { T::power_of_two(from - to) }
}

/// Multiplies the scatters, which end the sums, by 1 − `decay`, and adds `gain`·δδᵀ.
struct AddOuter<'a, T> {
    sums: &'a mut [T],
    excesses: &'a mut [T],
    deltas: &'a [T],
    gain: T,
    decay: T,
}

impl<T: Real> Kernel<T> for AddOuter<'_, T> {
    type Output = Checked;

    /// The compiler widens the inner loop itself, and fuses nothing, so every CPU gives one answer.
    #[inline(always)]
    fn run<V: Lanes<T>>(self, _: V::Isa) -> Checked {
        let Self { deltas, gain, decay, .. } = self;
        let mut sums = self.sums.tail_mut(1 + deltas.len())?;
        let mut excesses = self.excesses.tail_mut(1 + deltas.len())?;
        for (row, &delta) in deltas.iter().enumerate() {
            let (row_sums, row_excesses);
            (row_sums, sums) = sums.cut_mut(row + 1)?;
            (row_excesses, excesses) = excesses.cut_mut(row + 1)?;
            let weighted = gain * delta;
            for (sum, excess, &other) in zip3(row_sums, row_excesses, deltas.head(row + 1)?)? {
                add_compensated(sum, excess, weighted * other - decay * *sum);
            }
        }
        check(sums.is_empty())
    }
}

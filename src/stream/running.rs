//! Weighted means and scatters of the M columns (y_t, y_{t−1}, …, y_{t−D}), one sample at a time.
//!
//! Three things keep them accurate in single precision for ever. They are kept about the running
//! mean (West's update, and Chan's to merge), so an offset in the data costs nothing. Each is a
//! compensated sum, so the error does not grow with the number of samples. And they are in units of
//! a power of two near the data's size, so no square overflows or underflows.

use core::ops::Deref;

use crate::linalg::{
    Checked, Kernel, Lanes, Matrix, OrFault, Real, Vector, check, dispatch, scale, zip, zip3,
};

/// The values open with three numbers in the user's units: the power of two that is the unit of
/// the rest, the size of the data that are still remembered, and the largest value ever observed.
const UNIT: usize = 0;
const SIZE: usize = 1;
const RECORD: usize = 2;
const SCALARS: usize = 3;
/// The first of the sums.
pub(super) const WEIGHT: usize = 0;

/// The unit follows data that shrink once they are this many powers of two below it.
const SLACK: i32 = 4;

/// After the scalars come the sums: the weight, the M means, and the lower triangle of the scatter
/// matrix by rows. Then, for each sum, the amount by which rounding has left it too large.
pub(super) struct Running<V> {
    pub(super) values: V,
    columns: usize,
}

/// The sums, or their excesses.
struct Half<'a, T> {
    weight: &'a mut T,
    means: &'a mut [T],
    scatters: &'a mut [T],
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
    pub(super) fn new(values: V, columns: usize) -> Self {
        Self { values, columns }
    }

    /// One of the sums, less its excess.
    pub(super) fn sum(&self, index: usize) -> Option<T> {
        let both = self.values.get(SCALARS..)?;
        let (sums, excesses) = both.split_at_checked(both.len() / 2)?;
        Some(*sums.get(index)? - *excesses.get(index)?)
    }

    pub(super) fn weight(&self) -> Checked<T> {
        self.sum(WEIGHT).or_fault()
    }

    /// The means and scatters are in units of two to this power.
    pub(super) fn exponent(&self) -> Checked<i32> {
        self.values.at(UNIT).map(T::exponent)
    }

    pub(super) fn mean(&self, column: usize) -> Checked<T> {
        check(column < self.columns)?;
        self.sum(1 + column).map(without_trace).or_fault()
    }

    pub(super) fn scatter(&self, a: usize, b: usize) -> Checked<T> {
        let (row, column) = (a.max(b), a.min(b));
        self.sum(1 + self.columns + row * (row + 1) / 2 + column).map(without_trace).or_fault()
    }
}

/// Forgetting leaves an ever fainter trace of a variable that has stopped moving. Far below
/// rounding error it is read as zero, which keeps subnormal numbers from the solver.
fn without_trace<T: Real>(value: T) -> T {
    if value.abs() < T::EPSILON.squared().squared() { T::ZERO } else { value }
}

impl<'a, T: Real> Half<'a, T> {
    #[inline(always)]
    fn new(values: &'a mut [T], columns: usize) -> Checked<Self> {
        let (weight, rest) = values.split_first_mut().or_fault()?;
        let (means, scatters) = rest.cut_mut(columns)?;
        Ok(Self { weight, means, scatters })
    }
}

impl<T: Real> Running<&mut [T]> {
    /// The sums and their excesses.
    #[inline(always)]
    fn halves(&mut self) -> Checked<[Half<'_, T>; 2]> {
        let both = self.values.tail_mut(SCALARS)?;
        let (sums, excesses) = both.cut_mut(both.len() / 2)?;
        Ok([Half::new(sums, self.columns)?, Half::new(excesses, self.columns)?])
    }

    /// The largest value ever observed, for the caller to raise.
    pub(super) fn record_mut(&mut self) -> Checked<&mut T> {
        self.values.at_mut(RECORD)
    }

    /// Changes the unit, which is exact short of underflow.
    fn set_exponent(&mut self, exponent: i32) -> Checked {
        let factor = ratio::<T>(self.exponent()?, exponent);
        *self.values.at_mut(UNIT)? = T::power_of_two(exponent);
        for Half { means, scatters, .. } in self.halves()? {
            scale(means, factor);
            // The square of the factor could underflow.
            scatters.iter_mut().for_each(|scatter| *scatter = *scatter * factor * factor);
        }
        Ok(())
    }

    /// Multiplies the weights so far by `forgetting`, and adds the newest sample of `window` with
    /// the D before it at weight one. `deltas` holds M values.
    pub(super) fn learn(
        &mut self,
        window: Matrix<'_, T>,
        forgetting: T,
        deltas: &mut [T],
    ) -> Checked {
        let largest = window.values().iter().fold(T::ZERO, |largest, &y| y.at_least(largest));
        // A value's share of the scatter fades as `forgetting`, and so its size as the root of
        // that.
        let size = self.values.at_mut(SIZE)?;
        *size = largest.at_least(*size * forgetting.sqrt());
        let wanted = size.exponent();
        if wanted > self.exponent()? {
            self.set_exponent(wanted)?;
        }

        let exponent = self.exponent()?;
        let (scale, decay) = (T::power_of_two(-exponent), T::ONE - forgetting);
        let [sums, excesses] = self.halves()?;
        let earlier = *sums.weight * forgetting;
        add(sums.weight, excesses.weight, T::ONE - decay * *sums.weight);
        let share = sums.weight.recip();
        check(window.values().len() == deltas.len())?;
        let mut columns = zip(&mut *deltas, zip(sums.means, excesses.means)?)?;
        for time in (0..window.n_rows()).rev() {
            for &value in window.row(time)? {
                let (delta, (mean, excess)) = columns.next().or_fault()?;
                *delta = (value * scale - *mean) + *excess;
                add(mean, excess, *delta * share);
            }
        }
        let (sums, excesses) = (sums.scatters, excesses.scatters);
        dispatch(AddOuter { sums, excesses, deltas, gain: earlier * share, decay })?;

        if wanted < exponent - SLACK {
            self.set_exponent(exponent - 1)?;
        }
        Ok(())
    }

    /// Adds the samples of `other`, which has the same columns. `deltas` holds M values.
    pub(super) fn merge(&mut self, other: &Running<&[T]>, deltas: &mut [T]) -> Checked {
        check(self.values.len() == other.values.len())?;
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
        let [sums, excesses] = self.halves()?;
        let both = other.values.tail(SCALARS)?;
        let (other_sums, other_excesses) = both.cut(both.len() / 2)?;
        let mut others = zip(other_sums, other_excesses)?;

        let (&weight, &weight_excess) = others.next().or_fault()?;
        *excesses.weight += weight_excess;
        add(sums.weight, excesses.weight, weight);
        for (delta, mean, excess) in zip3(&mut *deltas, sums.means, excesses.means)? {
            let (&theirs, &their_excess) = others.next().or_fault()?;
            *delta = (theirs * factor - *mean) + (*excess - their_excess * factor);
            add(mean, excess, *delta * share);
        }
        let (sums, excesses) = (sums.scatters, excesses.scatters);
        for (sum, excess, (&theirs, &their_excess)) in zip3(&mut *sums, &mut *excesses, others)? {
            *excess += their_excess * factor * factor;
            add(sum, excess, theirs * factor * factor);
        }
        dispatch(AddOuter { sums, excesses, deltas, gain: own_weight * share, decay: T::ZERO })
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
    type Output = Checked;

    /// The compiler widens the inner loop itself, and fuses nothing, so every CPU gives one answer.
    #[inline(always)]
    fn run<V: Lanes<T>>(self, _: V::Isa) -> Checked {
        let Self { mut sums, mut excesses, deltas, gain, decay } = self;
        for (row, &delta) in deltas.iter().enumerate() {
            let (row_sums, row_excesses);
            (row_sums, sums) = sums.cut_mut(row + 1)?;
            (row_excesses, excesses) = excesses.cut_mut(row + 1)?;
            let weighted = gain * delta;
            for (sum, excess, &other) in zip3(row_sums, row_excesses, deltas.head(row + 1)?)? {
                add(sum, excess, weighted * other - decay * *sum);
            }
        }
        check(sums.is_empty())
    }
}

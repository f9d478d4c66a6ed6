//! The first half of a step: the coefficients b = Θ·a of one block of factors.

use super::block::{BLOCK, add_quads, columns, four_rows, high_bits};
use crate::linalg::{Checked, Kernel, Lanes, MAX_LANES, Matrix, Real, Vector, check, dispatch};

/// Θ, however it is stored.
pub(crate) trait Theta<T>: Copy {
    /// A row for each factor, and how many of its first columns weigh the inputs.
    fn weights(&self) -> (Matrix<'_, T>, usize);
    fn intercept(&self, factor: usize) -> Checked<T>;
}

/// Each row ends with its intercept.
impl<T: Real> Theta<T> for Matrix<'_, T> {
    #[inline(always)]
    fn weights(&self) -> (Matrix<'_, T>, usize) {
        (*self, self.n_cols().wrapping_sub(1))
    }

    #[inline(always)]
    fn intercept(&self, factor: usize) -> Checked<T> {
        self.values().at(((factor + 1) * self.n_cols()).wrapping_sub(1))
    }
}

/// The intercepts lie apart.
impl<T: Real> Theta<T> for (Matrix<'_, T>, &[T]) {
    #[inline(always)]
    fn weights(&self) -> (Matrix<'_, T>, usize) {
        (self.0, self.0.n_cols())
    }

    #[inline(always)]
    fn intercept(&self, factor: usize) -> Checked<T> {
        self.1.at(factor)
    }
}

/// The values of some variables at one time, which need not be adjacent.
pub(crate) trait Observation<T: Real>: Copy {
    fn count(&self) -> usize;
    fn value(&self, var: usize) -> Checked<T>;
    /// The values as a slice, if they are adjacent.
    fn adjacent(&self) -> Option<&[T]>;

    /// A vector of the values from `start`.
    #[inline(always)]
    fn load<V: Lanes<T>>(&self, isa: V::Isa, start: usize) -> Checked<V> {
        let mut gathered = [T::ZERO; MAX_LANES];
        for (lane, value) in gathered.head_mut(V::LANES)?.iter_mut().enumerate() {
            *value = self.value(start + lane)?;
        }
        Ok(V::read(isa, &gathered))
    }
}

impl<T: Real> Observation<T> for &[T] {
    #[inline(always)]
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn value(&self, var: usize) -> Checked<T> {
        self.at(var)
    }

    #[inline(always)]
    fn adjacent(&self) -> Option<&[T]> {
        Some(self)
    }

    #[inline(always)]
    fn load<V: Lanes<T>>(&self, isa: V::Isa, start: usize) -> Checked<V> {
        V::load(isa, self, start)
    }
}

/// Writes the coefficients of the factors from `first`, and zeros past the last factor. The `inputs`
/// must fill Θ's columns exactly.
///
/// Returns true if an input is negative; −0 may count too. A NaN or infinite input or weight leaves
/// its mark in `out`.
// The operands and the results stay where they are: copying them costs a fifth of a short step.
#[inline(always)]
pub(crate) fn weigh<T: Real>(
    theta: &impl Theta<T>,
    first: usize,
    inputs: impl Iterator<Item: Observation<T>>,
    out: &mut [T; BLOCK],
) -> Checked<bool> {
    dispatch(Weigh { theta, first, inputs, out })
}

pub(super) struct Weigh<'a, T, W, I> {
    pub(super) theta: &'a W,
    pub(super) first: usize,
    pub(super) inputs: I,
    pub(super) out: &'a mut [T; BLOCK],
}

impl<T: Real, W: Theta<T>, I: Iterator<Item: Observation<T>>> Kernel<T> for Weigh<'_, T, W, I> {
    type Output = Checked<bool>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Self::Output {
        let Self { theta: &theta, first, inputs, out } = self;
        let ((weights, n_inputs), zero) = (theta.weights(), V::splat(isa, T::ZERO));
        let mut sums =
            Sums { lanes: [zero; BLOCK], lowest: zero, scalars: [T::ZERO; BLOCK], signs: 0 };
        let (rows, mut start) = (four_rows(weights, first)?, 0);
        for observation in inputs {
            // Scalars gain too little from a loop of their own for adjacent values.
            match observation.adjacent().filter(|_| V::LANES > 1) {
                Some(values) => sums.add(isa, rows, start, values)?,
                None => sums.add(isa, rows, start, observation)?,
            }
            start += observation.count();
        }
        check(start == n_inputs)?;

        let (mut coefficients, mut suspect) = (sums.scalars, sums.signs >> 31 != 0);
        if V::LANES > 1 {
            suspect |= (zero - sums.lowest).largest() > T::ZERO;
            for (sum, lanes) in coefficients.iter_mut().zip(sums.lanes) {
                *sum += lanes.sum();
            }
        }
        for (factor, (out, sum)) in (first..).zip(out.iter_mut().zip(coefficients)) {
            *out = if factor < weights.n_rows() { sum + theta.intercept(factor)? } else { T::ZERO };
        }
        Ok(suspect)
    }
}

/// Four running sums of products, and a watch on the inputs' signs. Observations shorter than a
/// vector go to the scalar half.
struct Sums<T, V> {
    lanes: [V; BLOCK],
    lowest: V,
    scalars: [T; BLOCK],
    /// On a small chip an integer OR is half the cost of comparing floats.
    signs: u32,
}

impl<T: Real, V: Lanes<T>> Sums<T, V> {
    /// Adds the products of `values` with `rows` from column `start`.
    #[inline(always)]
    fn add(
        &mut self,
        isa: V::Isa,
        rows: [&[T]; BLOCK],
        start: usize,
        values: impl Observation<T>,
    ) -> Checked {
        let len = values.count();
        let weights @ [w0, w1, w2, w3] = columns(rows, start, len)?;
        if V::LANES == 1 || len < V::LANES {
            let done = add_quads(&mut self.scalars, &mut self.signs, weights, values.adjacent())
                .unwrap_or(0);
            let [s0, s1, s2, s3] = &mut self.scalars;
            for var in done..len {
                let value = values.value(var)?;
                self.signs |= high_bits(value);
                *s0 += w0.at(var)? * value;
                *s1 += w1.at(var)? * value;
                *s2 += w2.at(var)? * value;
                *s3 += w3.at(var)? * value;
            }
            return Ok(());
        }
        // Each observation starts its own chains of additions, so that the CPU can overlap them.
        let last = len - V::LANES;
        let tail = values.load::<V>(isa, last)? * V::last_lanes(isa, len % V::LANES);
        let (mut lowest, mut sums) = (tail, [tail; BLOCK]);
        for (sum, row) in sums.iter_mut().zip(weights) {
            *sum = *sum * V::load(isa, row, last)?;
        }
        let mut at = 0;
        while at + V::LANES <= len {
            let values = values.load::<V>(isa, at)?;
            lowest = lowest.min(values);
            for (sum, row) in sums.iter_mut().zip(weights) {
                *sum = V::load(isa, row, at)?.mul_add(values, *sum);
            }
            at += V::LANES;
        }
        self.lowest = self.lowest.min(lowest);
        for (total, sum) in self.lanes.iter_mut().zip(sums) {
            *total = *total + sum;
        }
        Ok(())
    }
}

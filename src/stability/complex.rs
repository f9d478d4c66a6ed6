//! A small complex matrix in caller memory, and its LU factors.

use nalgebra::Complex;

use crate::data::Arena;
use crate::linalg::Real;
use crate::slices::Slice;

/// An upper bound on |z|, at most √2 times too large.
pub(super) fn size<T: Real>(z: Complex<T>) -> T {
    z.re.abs() + z.im.abs()
}

/// Complex numbers, held as the pairs that an arena can hand out.
pub(super) struct Values<'w, T>(&'w mut [[T; 2]]);

impl<'w, T: Real> Values<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, len: usize) -> Self {
        Self(arena.take(len))
    }

    pub(super) fn get(&self, at: usize) -> Complex<T> {
        let [re, im] = self.0.at(at);
        Complex::new(re, im)
    }

    pub(super) fn set(&mut self, at: usize, z: Complex<T>) {
        self.0.put(at, [z.re, z.im]);
    }

    pub(super) fn add(&mut self, at: usize, z: Complex<T>) {
        self.set(at, self.get(at) + z);
    }

    pub(super) fn clear(&mut self) {
        self.0.fill([T::ZERO; 2]);
    }
}

pub(super) struct Lu<'w, T> {
    order: usize,
    /// The matrix by rows, and then its factors.
    pub(super) entries: Values<'w, T>,
    /// The row of the matrix that each row of the factors came from.
    sources: &'w mut [u32],
    solution: Values<'w, T>,
}

impl<'w, T: Real> Lu<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, order: usize) -> Self {
        Self {
            order,
            entries: Values::new(arena, order * order),
            sources: arena.take(order),
            solution: Values::new(arena, order),
        }
    }

    /// Factorises with row exchanges, and returns the determinant scaled to a size of one. The
    /// diagonal is left holding the reciprocals of the pivots.
    #[inline(never)]
    pub(super) fn factorise(&mut self) -> Option<Complex<T>> {
        let (n, lu) = (self.order, &mut self.entries);
        self.sources.iter_mut().zip(0..).for_each(|(source, row)| *source = row);
        let mut phase = Complex::from(T::ONE);
        for k in 0..n {
            let height = |row: usize| size(lu.get(row * n + k));
            let best =
                (k..n).fold(k, |best, row| if height(row) > height(best) { row } else { best });
            if best != k {
                for j in 0..n {
                    let (upper, lower) = (lu.get(k * n + j), lu.get(best * n + j));
                    lu.set(k * n + j, lower);
                    lu.set(best * n + j, upper);
                }
                let source = self.sources.at(k);
                self.sources.put(k, self.sources.at(best));
                self.sources.put(best, source);
                phase = -phase;
            }
            let pivot = lu.get(k * n + k);
            // Its reciprocal is found through its square.
            if !pivot.norm_sqr().is_normal() {
                return None;
            }
            phase = phase * pivot / size(phase * pivot);
            lu.set(k * n + k, pivot.inv());
            for i in k + 1..n {
                let multiplier = lu.get(i * n + k) * lu.get(k * n + k);
                lu.set(i * n + k, multiplier);
                (k + 1..n).for_each(|j| lu.add(i * n + j, -multiplier * lu.get(k * n + j)));
            }
        }
        Some(phase)
    }

    /// The sum of the sizes of the solution's entries, for the right-hand side `given`.
    pub(super) fn solution_size(&mut self, given: impl Fn(usize) -> Complex<T>) -> T {
        let (n, lu, x) = (self.order, &self.entries, &mut self.solution);
        for i in 0..n {
            let start = given(self.sources.at(i) as usize);
            x.set(i, (0..i).fold(start, |sum, k| sum - lu.get(i * n + k) * x.get(k)));
        }
        let mut total = T::ZERO;
        for i in (0..n).rev() {
            let sum = (i + 1..n).fold(x.get(i), |sum, k| sum - lu.get(i * n + k) * x.get(k));
            x.set(i, sum * lu.get(i * n + i));
            total += size(x.get(i));
        }
        total
    }

    /// Factorising and solving are exact for a matrix whose rows each differ by this much in sum:
    /// a multiple of |L|·|U|, where no entry of L is above √2.
    pub(super) fn backward_error(&self) -> T {
        let n = self.order;
        let row = |i: usize| {
            let above = (i + 1..n).map(|j| size(self.entries.get(i * n + j)));
            above.sum::<T>() + size(self.entries.get(i * n + i).inv())
        };
        (0..n).map(row).sum::<T>() * T::count(3 * n + 12) * T::EPSILON
    }
}

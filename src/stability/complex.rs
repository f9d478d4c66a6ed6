//! A small complex matrix in caller memory, and its LU factors.

use core::mem::swap;

use nalgebra::Complex;

use super::transitions::from_column;
use crate::data::Arena;
use crate::linalg::{Checked, MatrixMut, Real, Vector, zip};

/// An upper bound on |z|, at most √2 times too large.
pub(super) fn size<T: Real>(z: Complex<T>) -> T {
    z.re.abs() + z.im.abs()
}

/// A complex number as an arena can hand it out: its real part, then its imaginary part.
pub(super) type Pair<T> = [T; 2];

pub(super) fn pair<T>(z: Complex<T>) -> Pair<T> {
    [z.re, z.im]
}

pub(super) fn complex<T>([re, im]: Pair<T>) -> Complex<T> {
    Complex::new(re, im)
}

pub(super) fn add<T: Real>(sum: &mut Pair<T>, z: Complex<T>) {
    *sum = pair(complex(*sum) + z);
}

pub(super) struct Lu<'w, T> {
    /// The matrix, and then its factors.
    pub(super) entries: MatrixMut<'w, Pair<T>>,
    /// The row of the matrix that each row of the factors came from.
    sources: &'w mut [u32],
    solution: &'w mut [Pair<T>],
}

impl<'w, T: Real> Lu<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, order: usize) -> Self {
        let entries = arena.matrix(order, order);
        Self { entries, sources: arena.take(order), solution: arena.take(order) }
    }

    /// Factorises with row exchanges, and returns the determinant scaled to a size of one, or `None`
    /// if a pivot is out of range. The diagonal is left holding the reciprocals of the pivots.
    #[inline(never)]
    pub(super) fn factorise(&mut self) -> Checked<Option<Complex<T>>> {
        let (order, sources) = (self.entries.n_rows(), &mut *self.sources);
        zip(&mut *sources, 0..order)?.for_each(|(source, row)| *source = row as u32);
        let mut phase = Complex::from(T::ONE);
        for k in 0..order {
            let (mut done, mut rest) = self.entries.view_mut().cut(k + 1)?;
            let top = done.row_mut(k)?;
            let (mut best, mut height) = (None, size(complex(top.at(k)?)));
            for (below, entry) in rest.column(k)?.map(complex).enumerate() {
                if size(entry) > height {
                    (best, height) = (Some(below), size(entry));
                }
            }
            if let Some(below) = best {
                zip(&mut *top, rest.row_mut(below)?)?.for_each(|(a, b)| swap(a, b));
                let (source, later) = from_column(sources, k)?;
                swap(source, later.at_mut(below)?);
                phase = -phase;
            }
            let (diagonal, top) = from_column(top, k)?;
            let pivot = complex(*diagonal);
            // Its reciprocal is found through its square.
            if !pivot.norm_sqr().is_normal() {
                return Ok(None);
            }
            phase = phase * pivot / size(phase * pivot);
            *diagonal = pair(pivot.inv());
            for row in rest.rows_mut() {
                let (first, row) = from_column(row, k)?;
                let multiplier = complex(*first) * complex(*diagonal);
                *first = pair(multiplier);
                zip(row, &*top)?.for_each(|(entry, &u)| add(entry, -multiplier * complex(u)));
            }
        }
        Ok(Some(phase))
    }

    /// The sum of the sizes of the solution's entries, for the right-hand side `given`.
    pub(super) fn solution_size(
        &mut self,
        given: impl Fn(usize) -> Checked<Complex<T>>,
    ) -> Checked<T> {
        let less = |start: Complex<T>, row: &[Pair<T>], x: &[Pair<T>]| {
            Ok(zip(row, x)?.fold(start, |sum, (&entry, &x)| sum - complex(entry) * complex(x)))
        };
        let x = &mut *self.solution;
        for (i, (row, &source)) in zip(self.entries.rows(), &*self.sources)?.enumerate() {
            *x.at_mut(i)? = pair(less(given(source as usize)?, row.head(i)?, x.head(i)?)?);
        }
        let mut total = T::ZERO;
        for i in (0..x.len()).rev() {
            let (row, (entry, later)) = (self.entries.row(i)?, from_column(x, i)?);
            *entry = pair(less(complex(*entry), row.tail(i + 1)?, later)? * complex(row.at(i)?));
            total += size(complex(*entry));
        }
        Ok(total)
    }

    /// Factorising and solving are exact for a matrix whose rows each differ by this much in sum:
    /// a multiple of |L|·|U|, where no entry of L is above √2.
    pub(super) fn backward_error(&self) -> Checked<T> {
        let mut total = T::ZERO;
        for (i, row) in self.entries.rows().enumerate() {
            let above = row.tail(i + 1)?.iter().map(|&entry| size(complex(entry)));
            total += above.sum::<T>() + size(complex(row.at(i)?).inv());
        }
        Ok(total * T::count(3 * self.entries.n_rows() + 12) * T::EPSILON)
    }
}

//! Least squares by Givens rotations, one observation at a time.
//!
//! Lagged regressors are nearly collinear, and the normal equations would square their condition
//! number. Callers scale their data to about one, so that squares stay in range.

use crate::data::Arena;
use crate::linalg::{Checked, MatrixMut, Real, Vector, add_scaled, zip};

pub(super) struct LeastSquares<'w, T> {
    /// For each input, a row of the triangular factor R and then the same row of QᵀY.
    rows: MatrixMut<'w, T>,
    /// The observation on its way in: its inputs, then its targets.
    next: &'w mut [T],
}

impl<'w, T: Real> LeastSquares<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, inputs: usize, targets: usize) -> Self {
        Self { rows: arena.matrix(inputs, inputs + targets), next: arena.take(inputs + targets) }
    }

    /// Forgets all observations. The loss starts as `ridge` times the squares of the weights.
    pub(super) fn start(&mut self, ridge: T) -> Checked {
        self.rows.fill(T::ZERO);
        let mut rows = self.rows.rows_mut().enumerate();
        rows.try_for_each(|(k, row)| row.at_mut(k).map(|diagonal| *diagonal = ridge.sqrt()))
    }

    /// Adds the observation whose inputs and targets `write` fills in.
    pub(super) fn add(&mut self, write: impl FnOnce(&mut [T], &mut [T]) -> Checked) -> Checked {
        let (inputs, targets) = self.next.cut_mut(self.rows.n_rows())?;
        write(inputs, targets)?;
        self.rotate_in(0)
    }

    /// Solves for the weights. An input that the earlier ones already explain, to within rounding,
    /// gets the weight zero. Returns how many did.
    pub(super) fn solve(&mut self) -> Checked<usize> {
        let (inputs, tolerance) = (self.rows.n_rows(), T::EPSILON.powf(T::of(0.7)));
        let mut dropped = 0;
        for k in 0..inputs {
            let norm = self.rows.part(0, k + 1)?.column(k)?.map(T::squared).sum::<T>().sqrt();
            let row = self.rows.row_mut(k)?;
            if row.at(k)? <= tolerance * norm {
                // The rest of this row is still evidence about the later inputs.
                self.next.copy_from(row)?;
                row.fill(T::ZERO);
                self.rotate_in(k + 1)?;
                dropped += 1;
            }
        }
        for k in (0..inputs).rev() {
            let (mut upper, solved) = self.rows.view_mut().cut(k + 1)?;
            let (factor, weights) = upper.row_mut(k)?.cut_mut(inputs)?;
            for (&entry, row) in zip(factor.tail(k + 1)?, solved.rows())? {
                add_scaled(weights, -entry, row.tail(inputs)?)?;
            }
            let diagonal = factor.at(k)?;
            weights.iter_mut().for_each(|weight| *weight = weight.over(diagonal));
        }
        Ok(dropped)
    }

    /// After [`Self::solve`], the weight of each input in the regression of `target`.
    pub(super) fn weights(&self, target: usize) -> Checked<impl ExactSizeIterator<Item = T>> {
        self.rows.column(self.rows.n_rows() + target)
    }

    /// Rotates `next`, from column `first` on, into the triangle.
    fn rotate_in(&mut self, first: usize) -> Checked {
        for k in first..self.rows.n_rows() {
            let (row, next) = (self.rows.row_mut(k)?.tail_mut(k)?, self.next.tail_mut(k)?);
            let (diagonal, entry) = (row.at(0)?, next.at(0)?);
            let length = (diagonal.squared() + entry.squared()).sqrt();
            // A shorter pair has lost digits to underflow, and is far below rounding error.
            if length > T::min_positive_value().sqrt() {
                let (cos, sin) = (diagonal / length, entry / length);
                for (kept, new) in zip(row, next)? {
                    (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
                }
            }
        }
        Ok(())
    }
}

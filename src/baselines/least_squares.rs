//! Least squares by Givens rotations, one observation at a time.
//!
//! Lagged regressors are nearly collinear, and the normal equations would square their condition
//! number. Callers scale their data to about one, so that squares stay in range.

use crate::data::Arena;
use crate::kernels::add_scaled;
use crate::linalg::Real;
use crate::slices::{Slice, split};

pub(super) struct LeastSquares<'w, T> {
    inputs: usize,
    /// Each row is a row of the triangular factor R, then the same row of QᵀY.
    rows: &'w mut [T],
    /// The observation on its way in: its inputs, then its targets.
    next: &'w mut [T],
}

impl<'w, T: Real> LeastSquares<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, inputs: usize, targets: usize) -> Self {
        let width = inputs + targets;
        Self { inputs, rows: arena.flat(inputs, width), next: arena.take(width) }
    }

    /// Forgets all observations. The loss starts as `ridge` times the squares of the weights.
    pub(super) fn start(&mut self, ridge: T) {
        self.rows.fill(T::ZERO);
        for k in 0..self.inputs {
            self.rows.put(k * self.next.len() + k, ridge.sqrt());
        }
    }

    /// Adds an observation: its inputs, then its targets.
    pub(super) fn add(&mut self, values: impl Iterator<Item = T>) {
        self.next.iter_mut().zip(values).for_each(|(to, value)| *to = value);
        self.rotate_in(0);
    }

    /// Solves for the weights. An input that the earlier ones already explain, to within rounding,
    /// gets the weight zero. Returns how many did.
    pub(super) fn solve(&mut self) -> usize {
        let (inputs, width) = (self.inputs, self.next.len());
        let tolerance = T::EPSILON.powf(T::of(0.7));
        let mut dropped = 0;
        for k in 0..inputs {
            let norm = (0..k + 1).map(|i| self.rows.at(i * width + k).squared()).sum::<T>().sqrt();
            let row = self.rows.row_mut(k, width);
            if row.at(k) <= tolerance * norm {
                // The rest of this row is still evidence about the later inputs.
                self.next.copy_in(row);
                row.fill(T::ZERO);
                self.rotate_in(k + 1);
                dropped += 1;
            }
        }
        for k in (0..inputs).rev() {
            let (upper, solved) = split(self.rows, (k + 1) * width);
            let (factor, weights) = split(upper.row_mut(k, width), inputs);
            for (i, &entry) in factor.iter().skip(k + 1).enumerate() {
                add_scaled(weights, -entry, solved.part(i * width + inputs, width - inputs));
            }
            weights.iter_mut().for_each(|weight| *weight = weight.over(factor.at(k)));
        }
        dropped
    }

    /// After [`Self::solve`], the weight of `input` in the regression of `target`.
    pub(super) fn weight(&self, input: usize, target: usize) -> T {
        self.rows.at(input * self.next.len() + self.inputs + target)
    }

    /// Rotates `next`, from column `first` on, into the triangle.
    fn rotate_in(&mut self, first: usize) {
        let width = self.next.len();
        for k in first..self.inputs {
            let row = self.rows.part_mut(k * width + k, width - k);
            let next = self.next.part_mut(k, width - k);
            let length = (row.at(0).squared() + next.at(0).squared()).sqrt();
            // A shorter pair has lost digits to underflow, and is far below rounding error.
            if length > T::min_positive_value().sqrt() {
                let (cos, sin) = (row.at(0) / length, next.at(0) / length);
                for (kept, new) in row.iter_mut().zip(next) {
                    (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
                }
            }
        }
    }
}

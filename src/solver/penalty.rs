//! What the solver needs to know of a penalty.

use crate::linalg::{Checked, Matrix, MatrixMut};

/// A penalty, if there is one. It is a trait object so that a program with no penalty links none.
pub(crate) type Penalized<'p, T> = Option<&'p mut dyn Penalty<T>>;

/// A term added to the loss that, for a given X, is 2·price·θ + ridge·θ² in each weight θ.
pub(crate) trait Penalty<T> {
    /// Sets X, and forgets the weights noted so far.
    fn set_basis(&mut self, basis: Matrix<'_, T>) -> Checked;
    /// The price and the ridge of factor `q`'s weight on `input`. An infinite price holds the
    /// weight at zero; the input after the last is the intercept, for which only that counts.
    fn terms(&self, q: usize, input: usize) -> Checked<(T, T)>;
    /// Records a weight that is not zero, for [`Self::majorize`].
    fn note(&mut self, q: usize, input: usize, weight: T) -> Checked;
    /// Sets X and notes every weight of a whole Θ.
    fn note_all(&mut self, basis: Matrix<'_, T>, theta: Matrix<'_, T>) -> Checked;
    /// Adds to X's normal equations a quadratic that touches the term at `basis` and lies above it
    /// elsewhere, and returns its constant.
    fn majorize(
        &mut self,
        basis: Matrix<'_, T>,
        gram: &mut MatrixMut<'_, T>,
        linear: &mut MatrixMut<'_, T>,
    ) -> Checked<T>;
    /// Keeps the term's value when factor `q`'s loadings are divided by `total` and its weights
    /// multiplied by it.
    fn rescale(&mut self, q: usize, total: T) -> Checked;
}

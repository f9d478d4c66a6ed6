//! Cutting one run of numbers into the vectors and matrices that are stored in it.
//!
//! The parameters and the running state are each described once, by a function that takes their
//! parts from a [`Cutter`]. The same function then gives views to read, views to write, or a size.

use core::mem::take;
use core::ops::{Deref, Range};

use crate::linalg::{Checked, Matrix, MatrixMut, check};

/// Numbers to read, numbers to write, or only their positions.
pub(super) trait Storage: Default {
    type Matrix: Default;

    /// The first `len` numbers and the rest, if there are so many.
    fn divide(self, len: usize) -> Option<(Self, Self)>;
    fn into_matrix(self, rows: usize, cols: usize) -> Checked<Self::Matrix>;
}

/// Storage that holds numbers.
pub(super) trait Readable: Storage + Deref<Target = [<Self as Readable>::Value]> {
    type Value;

    fn view(matrix: &Self::Matrix) -> Matrix<'_, Self::Value>;
}

impl<'a, T> Storage for &'a [T] {
    type Matrix = Matrix<'a, T>;

    fn divide(self, len: usize) -> Option<(Self, Self)> {
        self.split_at_checked(len)
    }

    fn into_matrix(self, rows: usize, cols: usize) -> Checked<Self::Matrix> {
        Matrix::new(self, rows, cols)
    }
}

impl<'a, T> Storage for &'a mut [T] {
    type Matrix = MatrixMut<'a, T>;

    fn divide(self, len: usize) -> Option<(Self, Self)> {
        self.split_at_mut_checked(len)
    }

    fn into_matrix(self, rows: usize, cols: usize) -> Checked<Self::Matrix> {
        MatrixMut::new(self, rows, cols)
    }
}

/// Positions never run out: they stop at `usize::MAX`.
impl Storage for Range<usize> {
    type Matrix = Self;

    fn divide(self, len: usize) -> Option<(Self, Self)> {
        let middle = self.start.saturating_add(len);
        Some((self.start..middle, middle..self.end))
    }

    fn into_matrix(self, _: usize, _: usize) -> Checked<Self> {
        Ok(self)
    }
}

impl<T: Copy> Readable for &[T] {
    type Value = T;

    fn view(matrix: &Self::Matrix) -> Matrix<'_, T> {
        *matrix
    }
}

impl<T: Copy> Readable for &mut [T] {
    type Value = T;

    fn view(matrix: &Self::Matrix) -> Matrix<'_, T> {
        matrix.view()
    }
}

/// Hands out the parts of some storage in order. [`Self::finish`] says whether they were whole.
pub(super) struct Cutter<R> {
    rest: R,
    short: bool,
}

impl<R: Storage> Cutter<R> {
    pub(super) fn new(storage: R) -> Self {
        Self { rest: storage, short: false }
    }

    #[inline]
    pub(super) fn vector(&mut self, len: usize) -> R {
        let Some((vector, rest)) = take(&mut self.rest).divide(len) else {
            self.short = true;
            return R::default();
        };
        self.rest = rest;
        vector
    }

    #[inline]
    pub(super) fn matrix(&mut self, rows: usize, cols: usize) -> R::Matrix {
        let matrix = self.vector(rows.saturating_mul(cols)).into_matrix(rows, cols);
        self.short |= matrix.is_err();
        matrix.unwrap_or_default()
    }

    /// States that the parts were whole, and took all of the storage.
    pub(super) fn finish(self) -> Checked
    where
        R: Readable,
    {
        check(!self.short && self.rest.is_empty())
    }
}

/// The parts that `carve` cuts all of `storage` into.
#[inline(always)]
pub(super) fn cut<R: Readable, S>(
    storage: R,
    carve: impl FnOnce(&mut Cutter<R>) -> S,
) -> Checked<S> {
    let mut cutter = Cutter::new(storage);
    let parts = carve(&mut cutter);
    cutter.finish().map(|()| parts)
}

/// Where the parts that `carve` takes lie, and how many numbers they hold, up to `usize::MAX`.
#[inline(always)]
pub(super) fn measure<S>(carve: impl FnOnce(&mut Cutter<Range<usize>>) -> S) -> (S, usize) {
    let mut cutter = Cutter::new(0..usize::MAX);
    (carve(&mut cutter), cutter.rest.start)
}

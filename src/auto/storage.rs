//! Cutting one run of numbers into the vectors and matrices that are stored in it.
//!
//! The parameters and the running state are each described once, by a function that takes their
//! parts from a [`Cutter`]. The same function then gives views to read, views to write, or a size.

use core::mem::take;
use core::ops::{Deref, Range};

use crate::linalg::{Checked, Matrix, MatrixMut, check};

/// Numbers to read, numbers to write, or only their positions.
pub(super) trait Storage: Sized {
    type Matrix;

    fn vector(cutter: &mut Cutter<Self>, len: usize) -> Self;
    fn matrix(cutter: &mut Cutter<Self>, rows: usize, cols: usize) -> Self::Matrix;
}

// On bare metal all callers share one copy of each function, which saves flash.
macro_rules! slice_storage {
    ($slice:ty, $matrix:ident, $split:ident) => {
        impl<'a, T> Storage for $slice {
            type Matrix = $matrix<'a, T>;

            #[cfg_attr(target_os = "none", inline(never))]
            fn vector(cutter: &mut Cutter<Self>, len: usize) -> Self {
                let parts = take(&mut cutter.rest).$split(len);
                cutter.short |= parts.is_none();
                let vector;
                (vector, cutter.rest) = parts.unwrap_or_default();
                vector
            }

            #[cfg_attr(target_os = "none", inline(never))]
            fn matrix(cutter: &mut Cutter<Self>, rows: usize, cols: usize) -> Self::Matrix {
                let matrix = $matrix::new(cutter.vector(rows.wrapping_mul(cols)), rows, cols);
                cutter.short |= matrix.is_err();
                matrix.unwrap_or_default()
            }
        }
    };
}

slice_storage!(&'a [T], Matrix, split_at_checked);
slice_storage!(&'a mut [T], MatrixMut, split_at_mut_checked);

/// Positions never run out: they stop at `usize::MAX`.
impl Storage for Range<usize> {
    type Matrix = Self;

    #[inline(always)]
    fn vector(cutter: &mut Cutter<Self>, len: usize) -> Self {
        let start = cutter.rest.start;
        cutter.rest.start = start.saturating_add(len);
        start..cutter.rest.start
    }

    #[inline(always)]
    fn matrix(cutter: &mut Cutter<Self>, rows: usize, cols: usize) -> Self {
        cutter.vector(rows.saturating_mul(cols))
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

    #[inline(always)]
    pub(super) fn vector(&mut self, len: usize) -> R {
        R::vector(self, len)
    }

    #[inline(always)]
    pub(super) fn matrix(&mut self, rows: usize, cols: usize) -> R::Matrix {
        R::matrix(self, rows, cols)
    }
}

impl<T, R: Deref<Target = [T]>> Cutter<R> {
    /// States that the parts were whole, and took all of the storage.
    pub(super) fn finish(self) -> Checked {
        check(!self.short && self.rest.is_empty())
    }
}

/// The parts that `carve` cuts all of `storage` into.
#[inline(always)]
pub(super) fn cut<T, R, S>(storage: R, carve: impl FnOnce(&mut Cutter<R>) -> S) -> Checked<S>
where
    R: Storage + Deref<Target = [T]>,
{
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

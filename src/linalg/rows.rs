//! The operands of the matrix kernels: blocks whose rows need not be adjacent.
//!
//! A matrix converts to either kind as a whole, and a vector as a single row.

use core::ops::Range;

use super::fault::{Checked, check};
use super::matrix::{Matrix, MatrixMut};
use super::vector::Vector;

/// Equally long rows to read, evenly spaced or picked by an index.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, T> {
    values: &'a [T],
    stride: usize,
    count: usize,
    len: usize,
    picks: Option<&'a [u32]>,
}

impl<'a, T: Copy> Rows<'a, T> {
    /// `count` rows of `len` values, of which row i starts at `values[i * stride]`. They may overlap.
    /// A row that lies past the end is a fault when it is read.
    #[inline(always)]
    pub(crate) fn strided(values: &'a [T], stride: usize, count: usize, len: usize) -> Self {
        Self { values, stride, count, len, picks: None }
    }

    /// The rows with these numbers.
    #[inline(always)]
    pub(crate) fn picked(self, picks: &'a [u32]) -> Self {
        Self { picks: Some(picks), count: picks.len(), ..self }
    }

    /// `count` evenly spaced rows from row `first`.
    #[inline(always)]
    pub(crate) fn part(self, first: usize, count: usize) -> Checked<Self> {
        check(self.picks.is_none() && first + count <= self.count)?;
        Ok(Self { values: self.values.tail(first * self.stride)?, count, ..self })
    }

    #[inline(always)]
    pub(crate) fn n_rows(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(crate) fn n_cols(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn row(&self, index: usize) -> Checked<&'a [T]> {
        check(index < self.count)?;
        self.stretch(index, 0, self.len)
    }

    /// `len` values of a row from column `from`, for a kernel whose loops keep within the shape.
    #[inline(always)]
    pub(super) fn stretch(&self, index: usize, from: usize, len: usize) -> Checked<&'a [T]> {
        let row = match self.picks {
            Some(picks) => picks.at(index)? as usize,
            None => index,
        };
        self.values.part(row * self.stride + from, len)
    }
}

/// Evenly spaced rows to which a kernel adds its results.
pub(crate) struct Sums<'a, T> {
    values: &'a mut [T],
    stride: usize,
    pub(super) count: usize,
    pub(super) len: usize,
    pub(super) lower: bool,
}

impl<T: Copy> Sums<'_, T> {
    /// Asks only for the lower triangle. What is added above the diagonal is then unspecified.
    #[inline(always)]
    pub(crate) fn lower(self) -> Self {
        Self { lower: true, ..self }
    }

    /// `len` values of a row from column `from`, for a kernel whose loops keep within the shape.
    #[inline(always)]
    pub(super) fn stretch(&mut self, index: usize, from: usize, len: usize) -> Checked<&mut [T]> {
        self.values.part_mut(index * self.stride + from, len)
    }

    /// Copies the lower triangle of a square block to the upper, in bands that stay in cache.
    pub(crate) fn mirror(self) -> Checked {
        let Self { values, stride, count: order, len, .. } = self;
        check(order == len)?;
        // A small chip has no cache, and takes the block as one band.
        let band = if cfg!(target_os = "none") { usize::MAX } else { 16 };
        for first in (0..order).step_by(band) {
            let rows = first..order.min(first.saturating_add(band));
            for column in 0..rows.end {
                for row in rows.start.max(column + 1)..rows.end {
                    *values.at_mut(column * stride + row)? = values.at(row * stride + column)?;
                }
            }
        }
        Ok(())
    }
}

/// Where a block of a matrix starts, or its end if the block is empty, and its numbers of rows and columns.
#[inline(always)]
fn locate<T: Copy>(
    matrix: Matrix<'_, T>,
    rows: Range<usize>,
    cols: Range<usize>,
) -> Checked<(usize, usize, usize)> {
    check(rows.end <= matrix.n_rows() && cols.end <= matrix.n_cols())?;
    // A range that runs backwards gives a size that no operand has, and no row that can be read.
    let (count, len) = (rows.end.wrapping_sub(rows.start), cols.end.wrapping_sub(cols.start));
    Ok(((rows.start * matrix.n_cols() + cols.start).min(matrix.values().len()), count, len))
}

impl<'a, T: Copy> Matrix<'a, T> {
    /// Some columns of some rows.
    #[inline(always)]
    pub(crate) fn block(&self, rows: Range<usize>, cols: Range<usize>) -> Checked<Rows<'a, T>> {
        let (start, count, len) = locate(*self, rows, cols)?;
        Ok(Rows::strided(self.values().tail(start)?, self.n_cols(), count, len))
    }

    /// Some columns of every row.
    #[inline(always)]
    pub(crate) fn columns(&self, cols: Range<usize>) -> Checked<Rows<'a, T>> {
        self.block(0..self.n_rows(), cols)
    }
}

impl<T: Copy> MatrixMut<'_, T> {
    /// Some columns of some rows.
    #[inline(always)]
    pub(crate) fn block(&self, rows: Range<usize>, cols: Range<usize>) -> Checked<Rows<'_, T>> {
        self.view().block(rows, cols)
    }

    /// Some columns of every row.
    #[inline(always)]
    pub(crate) fn columns(&self, cols: Range<usize>) -> Checked<Rows<'_, T>> {
        self.block(0..self.n_rows(), cols)
    }

    /// Some columns of some rows, to add to.
    #[inline(always)]
    pub(crate) fn block_mut(
        &mut self,
        rows: Range<usize>,
        cols: Range<usize>,
    ) -> Checked<Sums<'_, T>> {
        let ((start, count, len), stride) = (locate(self.view(), rows, cols)?, self.n_cols());
        Ok(Sums { values: self.values_mut().tail_mut(start)?, stride, count, len, lower: false })
    }

    /// The whole matrix, to add to.
    #[inline(always)]
    pub(crate) fn sums(&mut self) -> Sums<'_, T> {
        let (count, len) = (self.n_rows(), self.n_cols());
        Sums { values: self.values_mut(), stride: len, count, len, lower: false }
    }
}

impl<'a, T: Copy> From<Matrix<'a, T>> for Rows<'a, T> {
    #[inline(always)]
    fn from(matrix: Matrix<'a, T>) -> Self {
        Self::strided(matrix.values(), matrix.n_cols(), matrix.n_rows(), matrix.n_cols())
    }
}

impl<'a, T: Copy> From<&'a MatrixMut<'_, T>> for Rows<'a, T> {
    #[inline(always)]
    fn from(matrix: &'a MatrixMut<'_, T>) -> Self {
        matrix.view().into()
    }
}

impl<'a, T: Copy> From<&'a [T]> for Rows<'a, T> {
    #[inline(always)]
    fn from(row: &'a [T]) -> Self {
        Self::strided(row, 0, 1, row.len())
    }
}

impl<'a, T> From<&'a mut [T]> for Sums<'a, T> {
    #[inline(always)]
    fn from(row: &'a mut [T]) -> Self {
        Self { stride: 0, count: 1, len: row.len(), values: row, lower: false }
    }
}

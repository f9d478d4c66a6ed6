//! A borrowed matrix, stored one row after another, that knows its shape.
//!
//! The shape is checked against the memory once, when the view is made. Walking the rows then needs
//! no check, and picking one needs one.

use core::mem::take;
use core::ops::Range;

use super::fault::{Checked, OrFault, check};
use super::vector::Vector;

/// What [`Matrix`] and [`MatrixMut`] share. Invariant: `values` holds exactly `rows` · `cols` values.
#[derive(Clone, Copy, Default)]
pub(crate) struct View<S> {
    values: S,
    // A solver keeps some twenty views in the caller's workspace, whose size is a promise.
    rows: u32,
    cols: u32,
}

pub(crate) type Matrix<'a, T> = View<&'a [T]>;
pub(crate) type MatrixMut<'a, T> = View<&'a mut [T]>;

impl<S> View<S> {
    /// Views `values`, which must be exactly `rows` · `cols` long.
    #[inline(always)]
    pub(crate) fn new<T>(values: S, rows: usize, cols: usize) -> Checked<Self>
    where
        S: core::ops::Deref<Target = [T]>,
    {
        let (rows, cols) = u32::try_from(rows).ok().zip(u32::try_from(cols).ok()).or_fault()?;
        check((rows as usize).checked_mul(cols as usize) == Some(values.len()))?;
        Ok(Self { values, rows, cols })
    }

    #[inline(always)]
    pub(crate) const fn n_rows(&self) -> usize {
        self.rows as usize
    }

    #[inline(always)]
    pub(crate) const fn n_cols(&self) -> usize {
        self.cols as usize
    }

    /// Where a row lies in `values`.
    #[inline(always)]
    fn span(&self, row: usize) -> Checked<Range<usize>> {
        check(row < self.n_rows())?;
        Ok(row * self.n_cols()..row * self.n_cols() + self.n_cols())
    }

    /// Where an entry lies in `values`.
    #[inline(always)]
    fn index(&self, row: usize, col: usize) -> Checked<usize> {
        check(row < self.n_rows() && col < self.n_cols())?;
        Ok(row * self.n_cols() + col)
    }
}

impl<'a, T: Copy> Matrix<'a, T> {
    /// Every entry, one row after another.
    #[inline(always)]
    pub(crate) fn values(&self) -> &'a [T] {
        self.values
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn at(&self, row: usize, col: usize) -> Checked<T> {
        self.values.at(self.index(row, col)?)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn row(&self, row: usize) -> Checked<&'a [T]> {
        self.values.get(self.span(row)?).or_fault()
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> RowIter<&'a [T]> {
        RowIter(*self)
    }

    #[inline(always)]
    pub(crate) fn column(&self, col: usize) -> Checked<Column<'a, T>> {
        check(col < self.n_cols())?;
        Ok(Column { matrix: *self, next: col })
    }

    /// `count` rows from `start`.
    #[inline(always)]
    pub(crate) fn part(&self, start: usize, count: usize) -> Checked<Self> {
        check(start <= self.n_rows() && count <= self.n_rows() - start)?;
        let values = self.values.part(start * self.n_cols(), count * self.n_cols())?;
        Ok(Self { values, rows: count as u32, ..*self })
    }
}

impl<'a, T: Copy> MatrixMut<'a, T> {
    /// Views the front of `scratch`.
    #[inline(always)]
    pub(crate) fn within(scratch: &'a mut [T], rows: usize, cols: usize) -> Checked<Self> {
        Self::new(scratch.head_mut(rows.wrapping_mul(cols))?, rows, cols)
    }

    /// The same matrix, to read.
    #[inline(always)]
    pub(crate) fn view(&self) -> Matrix<'_, T> {
        Matrix { values: self.values, rows: self.rows, cols: self.cols }
    }

    /// The same matrix, to lend.
    #[inline(always)]
    pub(crate) fn view_mut(&mut self) -> MatrixMut<'_, T> {
        MatrixMut { values: self.values, rows: self.rows, cols: self.cols }
    }

    #[inline(always)]
    pub(crate) fn values(&self) -> &[T] {
        self.values
    }

    #[inline(always)]
    pub(crate) fn values_mut(&mut self) -> &mut [T] {
        self.values
    }

    #[inline(always)]
    pub(crate) fn into_values(self) -> &'a mut [T] {
        self.values
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn at(&self, row: usize, col: usize) -> Checked<T> {
        self.values.at(self.index(row, col)?)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn at_mut(&mut self, row: usize, col: usize) -> Checked<&mut T> {
        self.values.at_mut(self.index(row, col)?)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn row(&self, row: usize) -> Checked<&[T]> {
        self.values.get(self.span(row)?).or_fault()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn row_mut(&mut self, row: usize) -> Checked<&mut [T]> {
        self.values.get_mut(self.span(row)?).or_fault()
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> RowIter<&[T]> {
        RowIter(self.view())
    }

    #[inline(always)]
    pub(crate) fn rows_mut(&mut self) -> RowIter<&mut [T]> {
        RowIter(self.view_mut())
    }

    #[inline(always)]
    pub(crate) fn column(&self, col: usize) -> Checked<Column<'_, T>> {
        self.view().column(col)
    }

    /// `count` rows from `start`.
    #[inline(always)]
    pub(crate) fn part(&self, start: usize, count: usize) -> Checked<Matrix<'_, T>> {
        self.view().part(start, count)
    }

    #[inline(always)]
    pub(crate) fn part_mut(&mut self, start: usize, count: usize) -> Checked<MatrixMut<'_, T>> {
        Ok(self.view_mut().cut(start)?.1.cut(count)?.0)
    }

    /// The first `count` rows, and the rest.
    #[inline(always)]
    pub(crate) fn cut(self, count: usize) -> Checked<(Self, Self)> {
        check(count <= self.n_rows())?;
        let (rows, cols) = (count as u32, self.cols);
        let (above, below) = self.values.cut_mut(count * cols as usize)?;
        Ok((
            Self { values: above, rows, cols },
            Self { values: below, rows: self.rows - rows, cols },
        ))
    }

    /// The rows before `row`, and that row.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn up_to(&mut self, row: usize) -> Checked<(MatrixMut<'_, T>, &mut [T])> {
        let (before, rest) = self.view_mut().cut(row)?;
        Ok((before, rest.cut(1)?.0.into_values()))
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn fill(&mut self, value: T) {
        self.values.fill(value);
    }

    /// Copies a matrix of the same shape.
    #[inline(always)]
    pub(crate) fn copy_from(&mut self, source: Matrix<'_, T>) -> Checked {
        check(self.cols == source.cols)?;
        self.values.copy_from(source.values)
    }
}

/// The rows that are left of a matrix, in order.
#[derive(Clone)]
pub(crate) struct RowIter<S>(View<S>);

macro_rules! row_iterator {
    ($row:ty, $split:ident) => {
        impl<'a, T> Iterator for RowIter<$row> {
            type Item = $row;

            #[inline(always)]
            fn next(&mut self) -> Option<$row> {
                let matrix = &mut self.0;
                matrix.rows = matrix.rows.checked_sub(1)?;
                let (row, rest) = take(&mut matrix.values).$split(matrix.n_cols())?;
                matrix.values = rest;
                Some(row)
            }

            #[inline(always)]
            fn size_hint(&self) -> (usize, Option<usize>) {
                (self.0.n_rows(), Some(self.0.n_rows()))
            }
        }

        impl<'a, T> ExactSizeIterator for RowIter<$row> {}
    };
}

row_iterator!(&'a [T], split_at_checked);
row_iterator!(&'a mut [T], split_at_mut_checked);

/// The entries that are left of one column, from the top.
#[derive(Clone)]
pub(crate) struct Column<'a, T> {
    /// Its `rows` counts down.
    matrix: Matrix<'a, T>,
    next: usize,
}

impl<T: Copy> Iterator for Column<'_, T> {
    type Item = T;

    #[inline(always)]
    fn next(&mut self) -> Option<T> {
        let value = *self.matrix.values.get(self.next)?;
        self.next += self.matrix.n_cols();
        self.matrix.rows -= 1;
        Some(value)
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.matrix.n_rows(), Some(self.matrix.n_rows()))
    }
}

impl<T: Copy> ExactSizeIterator for Column<'_, T> {}

//! A result that has time in its rows.

use alloc::vec::Vec;

use super::memory;
use crate::{ErrorKind, Real, Result, Series, limits};

/// Values with a row for each time point or step ahead, and a column for each variable or factor.
#[derive(Clone, Debug, PartialEq)]
pub struct Table<T = f64> {
    values: Vec<T>,
    /// At least one.
    n_columns: usize,
}

impl<T: Real> Table<T> {
    /// A table of NaN, which is what a row that no call writes should hold.
    pub(super) fn new(n_rows: usize, n_columns: usize) -> Result<Self> {
        if n_columns == 0 {
            return Err(ErrorKind::NoVariables.into());
        }
        if n_rows > limits::MAX_TIMES {
            return Err(ErrorKind::DimensionTooLarge.into());
        }
        let len = n_rows.checked_mul(n_columns).ok_or(ErrorKind::SizeOverflow)?;
        Ok(Self { values: memory::repeat(T::nan(), len)?, n_columns })
    }

    /// The values to write, from row `first` on.
    pub(super) fn rows_from(&mut self, first: usize) -> Result<&mut [T]> {
        let start = first.saturating_mul(self.n_columns);
        Ok(self.values.get_mut(start..).ok_or(ErrorKind::TooFewRows)?)
    }

    pub(super) fn series(&self) -> Result<Series<'_, T>> {
        Series::from_rows(&self.values, self.n_columns)
    }

    /// The number of time points or steps.
    pub fn n_rows(&self) -> usize {
        self.rows().len()
    }

    /// The number of variables or factors.
    pub fn n_columns(&self) -> usize {
        self.n_columns
    }

    /// One value, if both indices are in range. They count from zero.
    pub fn get(&self, row: usize, column: usize) -> Option<T> {
        self.rows().nth(row)?.get(column).copied()
    }

    /// Each row in turn.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[T]> + DoubleEndedIterator {
        self.values.chunks_exact(self.n_columns)
    }

    /// One column, from the first row to the last. It is empty if there is no such column.
    pub fn column(&self, column: usize) -> impl DoubleEndedIterator<Item = T> {
        self.rows().filter_map(move |row| row.get(column).copied())
    }

    /// All the values, one row after another, as [`Series::from_rows`] takes them.
    pub fn values(&self) -> &[T] {
        &self.values
    }
}

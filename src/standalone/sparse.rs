//! A table of which only the entries that are not zero are written.

use crate::data::Result;
use crate::format::frame::{Width, rounded};
use crate::format::template::Source;
use crate::linalg::{Checked, Matrix, Real};

/// Rows of values, which may differ in length.
pub(crate) trait Rows {
    type Value: Real;

    fn n_rows(&self) -> usize;
    fn n_columns(&self, row: usize) -> usize;
    fn entry(&self, row: usize, column: usize) -> Checked<Self::Value>;
}

/// The entries of some rows that are not zero in the file's precision.
pub(crate) struct Sparse<R> {
    pub(crate) rows: R,
    width: Width,
    /// How many are kept.
    pub(crate) len: usize,
    /// C has no empty array, so a table of zeros keeps its first entry.
    is_zero: bool,
}

impl<R: Rows> Sparse<R> {
    pub(crate) fn new(rows: R, width: Width) -> Checked<Self> {
        let mut sparse = Self { rows, width, len: 0, is_zero: false };
        for row in 0..sparse.rows.n_rows() {
            sparse.len += sparse.kept_in(row)?;
        }
        Ok(Self { len: sparse.len.max(1), is_zero: sparse.len == 0, ..sparse })
    }

    fn keeps(&self, row: usize, column: usize) -> Checked<bool> {
        let size = rounded(self.rows.entry(row, column)?, self.width).abs();
        Ok(size.to_bits() != 0 || (self.is_zero && row == 0 && column == 0))
    }

    #[inline(never)]
    pub(crate) fn kept_in(&self, row: usize) -> Checked<usize> {
        (0..self.rows.n_columns(row))
            .try_fold(0, |kept, column| Ok(kept + usize::from(self.keeps(row, column)?)))
    }

    /// Writes the values that are kept, with each row on a new line.
    pub(crate) fn write_values(&self, source: &mut Source<'_, '_>) -> Result<()> {
        self.write(source, |source, row, column| source.value(self.rows.entry(row, column)?))
    }

    /// Writes the column of each, laid out likewise.
    pub(crate) fn write_columns(&self, source: &mut Source<'_, '_>) -> Result<()> {
        self.write(source, |source, _, column| source.count(column))
    }

    #[inline(never)]
    fn write(
        &self,
        source: &mut Source<'_, '_>,
        item: impl Fn(&mut Source<'_, '_>, usize, usize) -> Result<()>,
    ) -> Result<()> {
        source.open();
        for row in 0..self.rows.n_rows() {
            if self.kept_in(row)? > 0 {
                source.line();
            }
            for column in 0..self.rows.n_columns(row) {
                if self.keeps(row, column)? {
                    item(source, row, column)?;
                }
            }
        }
        source.close()
    }

    /// Writes where each row starts among those values, and where the last ends.
    pub(crate) fn write_starts(&self, source: &mut Source<'_, '_>) -> Result<()> {
        write_totals(source, self.rows.n_rows(), |row| self.kept_in(row))
    }
}

/// Writes zero, and then the running total of `count` lengths.
#[inline(never)]
pub(crate) fn write_totals(
    source: &mut Source<'_, '_>,
    count: usize,
    len: impl Fn(usize) -> Checked<usize>,
) -> Result<()> {
    source.open();
    source.line();
    let mut total = 0;
    for at in 0..count {
        source.count(total)?;
        total += len(at)?;
    }
    source.count(total)?;
    source.close()
}

/// The columns of a matrix, as rows.
pub(crate) struct Columns<'a, T>(pub(crate) Matrix<'a, T>);

impl<T: Real> Rows for Columns<'_, T> {
    type Value = T;

    fn n_rows(&self) -> usize {
        self.0.n_cols()
    }

    fn n_columns(&self, _: usize) -> usize {
        self.0.n_rows()
    }

    fn entry(&self, row: usize, column: usize) -> Checked<T> {
        self.0.at(column, row)
    }
}

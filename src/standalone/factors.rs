//! The tables of X and Θ, which fill the blanks of [`c::factors`](super::c::factors).

use super::sparse::{Columns, Rows, Sparse, write_totals};
use crate::data::{ErrorKind, Model, Result, Shape};
use crate::format::frame::Width;
use crate::format::template::Source;
use crate::linalg::{Checked, Fault, Matrix, Real};

/// X is written whole if it has at most so many factors, and most of its loadings are not zero. The
/// coefficients then stay in registers, and the zeros cost less time than an index for each loading.
const MOST_UNROLLED: usize = 8;

/// Θ's weights with a row for each *group*: a lag and a factor. They are in the order of the lags,
/// and the covariates come first as lag zero.
struct Groups<'a, T> {
    theta: Matrix<'a, T>,
    shape: Shape,
}

impl<T: Real> Groups<'_, T> {
    fn first_lag(&self) -> usize {
        usize::from(self.shape.n_covariates == 0)
    }

    fn lag_and_factor(&self, row: usize) -> (usize, usize) {
        let rank = self.shape.rank.max(1);
        (self.first_lag() + row / rank, row % rank)
    }

    fn row(&self, lag: usize, q: usize) -> usize {
        (lag - self.first_lag()) * self.shape.rank + q
    }
}

impl<T: Real> Rows for Groups<'_, T> {
    type Value = T;

    fn n_rows(&self) -> usize {
        self.row(self.shape.lags + 1, 0)
    }

    fn n_columns(&self, row: usize) -> usize {
        if self.lag_and_factor(row).0 == 0 { self.shape.n_covariates } else { self.shape.n_vars }
    }

    fn entry(&self, row: usize, column: usize) -> Checked<T> {
        let (lag, q) = self.lag_and_factor(row);
        let before = lag.checked_sub(1).unwrap_or(self.shape.lags);
        self.theta.at(q, before * self.shape.n_vars + column)
    }
}

/// A model's X and Θ, as a standalone forecaster holds them.
pub(crate) struct Factors<'a, T> {
    shape: Shape,
    weights: Sparse<Groups<'a, T>>,
    loadings: Sparse<Columns<'a, T>>,
}

impl<'a, T: Real> Factors<'a, T> {
    #[inline(never)]
    pub(crate) fn new(model: &Model<'a, T>, width: Width) -> Checked<Self> {
        let (theta, shape) = (model.theta_rows()?, model.shape);
        let weights = Sparse::new(Groups { theta, shape }, width)?;
        Ok(Self { shape, weights, loadings: Sparse::new(Columns(model.basis_rows()?), width)? })
    }

    /// Whether factor `q` has a weight at `lag`.
    pub(crate) fn weighs(&self, lag: usize, q: usize) -> Checked<bool> {
        Ok(self.weights.kept_in(self.weights.rows.row(lag, q))? > 0)
    }

    /// The groups that have a weight at a lag up to `longest`.
    pub(crate) fn n_groups(&self, longest: usize) -> Checked<usize> {
        (0..self.weights.rows.row(longest + 1, 0))
            .try_fold(0, |count, row| Ok(count + usize::from(self.weights.kept_in(row)? > 0)))
    }

    /// The steps ahead to which a row adds through factor `q`: its longest lag, and at least one.
    fn reach(&self, q: usize) -> Checked<usize> {
        let mut lag = self.shape.lags.max(1);
        while lag > 1 && !self.weighs(lag, q)? {
            lag -= 1;
        }
        Ok(lag)
    }

    fn n_pending(&self) -> Checked<usize> {
        (0..self.shape.rank).try_fold(0, |total, q| Ok(total + self.reach(q)?))
    }

    pub(crate) fn has_whole_basis(&self) -> bool {
        self.shape.rank <= MOST_UNROLLED && 2 * self.loadings.len > self.shape.basis_len()
    }

    /// The largest number in any table of places.
    pub(crate) fn largest_index(&self) -> Checked<usize> {
        let loadings = if self.has_whole_basis() { 0 } else { self.loadings.len };
        let columns = self.shape.n_vars.max(self.shape.n_covariates) - 1;
        Ok(self.n_pending()?.max(self.weights.len).max(loadings).max(columns))
    }

    /// What a row adds to factor `q`'s coefficient at `lag`. It reads only the values that are weighed.
    pub(crate) fn weigh(
        &self,
        lag: usize,
        q: usize,
        value: impl Fn(usize) -> Checked<T>,
    ) -> Checked<T> {
        let (groups, mut sum) = (&self.weights.rows, T::ZERO);
        let row = groups.row(lag, q);
        for column in 0..groups.n_columns(row) {
            let weight = groups.entry(row, column)?;
            if weight != T::ZERO {
                sum += weight * value(column)?;
            }
        }
        Ok(sum)
    }

    pub(crate) fn intercept(&self, q: usize) -> Checked<T> {
        self.weights.rows.theta.at(q, self.shape.inputs())
    }

    /// Writes the fields `now` and `pending` of a state. `echo(lag, q, back)` is what the row that
    /// has `back` others after it adds to factor `q` at `lag`.
    #[inline(never)]
    pub(crate) fn write_pending(
        &self,
        source: &mut Source<'_, '_>,
        echo: impl Fn(usize, usize, usize) -> Checked<T>,
    ) -> Result<()> {
        /// So many steps share one search for the lags that have weights, which may be few of many.
        const BLOCK: usize = 16;
        source.field("now");
        source.count(0)?;
        source.field("pending");
        source.open();
        for q in 0..self.shape.rank {
            let reach = self.reach(q)?;
            for first in (0..reach.div_ceil(BLOCK)).map(|block| block * BLOCK) {
                let mut sums = [T::ZERO; BLOCK];
                for lag in first + 1..reach.min(self.shape.lags) + 1 {
                    let steps = first..if self.weighs(lag, q)? { lag } else { first };
                    for (sum, step) in sums.iter_mut().zip(steps) {
                        *sum += echo(lag, q, lag - 1 - step)?;
                    }
                }
                sums.iter().take(reach - first).try_for_each(|&sum| source.value(sum))?;
            }
        }
        source.close()
    }

    #[inline(never)]
    pub(crate) fn fill(&self, blank: &[u8], source: &mut Source<'_, '_>) -> Result<()> {
        let Shape { n_vars, rank, lags, .. } = self.shape;
        match blank {
            b"n_vars" => source.count(n_vars),
            b"rank" => source.count(rank),
            b"n_weights" => source.count(self.weights.len),
            b"n_pending" => source.count(self.n_pending()?),
            b"n_groups" => source.count(self.n_groups(lags)?),
            b"groups" => self.write_groups(source),
            b"weights" => self.weights.write_values(source),
            b"weighed" => self.weights.write_columns(source),
            b"intercepts" => source.list(rank, |q| self.intercept(q)),
            b"parts" => write_totals(source, rank, |q| self.reach(q)),
            b"basis" => source.table([n_vars, rank], |var, q| self.loadings.rows.entry(var, q)),
            b"loadings" => self.loadings.write_values(source),
            b"loaded" => self.loadings.write_columns(source),
            b"first_loading" => self.loadings.write_starts(source),
            b"coefficients" => self.write_each_factor(source, [", ", "b", " = b[", "]"]),
            b"products" => {
                self.write_each_factor(source, ["\n            + ", "b", " * $_VALUE((*x)[", "])"])
            }
            _ => Err(Fault::new().into()),
        }
    }

    fn write_groups(&self, source: &mut Source<'_, '_>) -> Result<()> {
        let (groups, mut first) = (&self.weights.rows, 0);
        source.open();
        for row in 0..groups.n_rows() {
            let ((lag, q), end) = (groups.lag_and_factor(row), first + self.weights.kept_in(row)?);
            if end > first {
                source.line();
                source.open();
                [lag, q, first, end].into_iter().try_for_each(|field| source.count(field))?;
                source.close()?;
            }
            first = end;
        }
        source.close()
    }

    /// Writes an expression with each factor's number in two places.
    fn write_each_factor(&self, source: &mut Source<'_, '_>, parts: [&str; 4]) -> Result<()> {
        let [between, before, middle, after] = parts.map(str::as_bytes);
        for q in 0..self.shape.rank {
            source.code(if q == 0 { b"" } else { between });
            source.code(before);
            source.number(q);
            source.code(middle);
            source.number(q);
            source.code(after);
        }
        Ok(())
    }
}

/// The narrowest of C's unsigned types that holds every place in a file's tables.
#[derive(Clone, Copy)]
pub(crate) struct IndexType {
    bits: usize,
    /// What avr-libc calls it.
    reader: &'static str,
}

impl IndexType {
    pub(crate) fn holding(largest: usize) -> Result<Self> {
        let (bits, reader) = match u32::try_from(largest).map_err(|_| ErrorKind::SizeOverflow)? {
            0..=0xff => (8, "byte"),
            0x100..=0xffff => (16, "word"),
            _ => (32, "dword"),
        };
        Ok(Self { bits, reader })
    }

    pub(crate) fn is_wide(self) -> bool {
        self.bits > 16
    }

    pub(crate) fn write_bits(self, source: &mut Source<'_, '_>) -> Result<()> {
        source.count(self.bits)
    }

    pub(crate) fn write_reader(self, source: &mut Source<'_, '_>) -> Result<()> {
        source.code(self.reader.as_bytes());
        Ok(())
    }
}

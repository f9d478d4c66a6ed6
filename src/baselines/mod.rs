//! The two other models of the paper's Table 1, to compare NMF-VAR with: the least-squares [`Var`]
//! and temporal regularised matrix factorisation, [`Trmf`].
//!
//! Neither constrains signs, so both accept negative data and may forecast negative values. They
//! have no C interface.

mod least_squares;
mod trmf;
mod var;

pub use trmf::{Trmf, TrmfOptions};
pub use var::Var;

use crate::analysis::correlation;
use crate::data::{ErrorKind, Result, Series, ensure};
use crate::linalg::Real;
use crate::prepare::check_finite;
use crate::slices::Slice;

/// The paper's R²: the squared correlation of all observed with all fitted values, pooled.
///
/// The rows of `fitted` stand for the last rows of `observed`. Missing (NaN) observations are left
/// out. It is zero if either side is constant.
pub fn r_squared<T: Real>(observed: &Series<'_, T>, fitted: &Series<'_, T>) -> Result<T> {
    let first = observed.n_times().checked_sub(fitted.n_times()).ok_or(ErrorKind::ShapeMismatch)?;
    ensure(observed.n_vars() == fitted.n_vars(), ErrorKind::ShapeMismatch)?;
    check_finite(observed, true)?;
    check_finite(fitted, false)?;
    let row = |time| observed.observation(first + time).zip(fitted.observation(time));
    let pairs = || (0..fitted.n_times()).flat_map(row).filter(|(observed, _)| !observed.is_nan());
    Ok(correlation(pairs).squared())
}

/// Copies `values` to `out`, unless one of them has overflowed.
fn deliver<T: Real>(values: &[T], out: &mut [T], overflow: ErrorKind) -> Result<()> {
    ensure(values.iter().all(|value| value.is_finite()), overflow)?;
    out.copy_in(values);
    Ok(())
}

/// Each of `rows` with each of `width` columns, row by row.
fn cells(rows: impl Iterator<Item = usize>, width: usize) -> impl Iterator<Item = (usize, usize)> {
    rows.flat_map(move |row| (0..width).map(move |column| (row, column)))
}

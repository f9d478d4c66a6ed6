//! The two other models of the paper's Table 1, to compare NMF-VAR with: the least-squares [`Var`]
//! and temporal regularised matrix factorisation, [`Trmf`].
//!
//! ```
//! use nmfvar::{Series, baselines::{Var, r_squared}};
//!
//! // y_t = 1 − 0.5·y_{t−1}
//! let series = Series::from_rows(&[8.0, -3.0, 2.5, -0.25, 1.125], 1)?;
//! let mut params = vec![0.0_f64; Var::<f64>::params_len(1, 1)?];
//! let mut work = vec![0; Var::<f64>::work_bytes(1, 1)?];
//! let var = Var::fit(&series, 1, &mut params, &mut work)?;
//! assert!((var.coefficients_transposed()[(0, 0)] + 0.5).abs() < 1e-12);
//!
//! let mut fitted = [0.0; 4];
//! var.fitted(&series, &mut fitted)?;
//! assert!(r_squared(&series, &Series::from_rows(&fitted, 1)?)? > 0.999);
//! # Ok::<(), nmfvar::Error>(())
//! ```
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

/// The paper's R²: the squared correlation of all observed with all fitted values, pooled.
///
/// The rows of `fitted` stand for the last rows of `observed`. Missing (NaN) observations are left
/// out. It is zero if either side is constant.
///
/// # Errors
///
/// `ShapeMismatch` if `fitted` has other variables or more rows; `InfiniteValue`, or `NanValue` in
/// `fitted`, with the value's position.
pub fn r_squared<T: Real>(observed: &Series<'_, T>, fitted: &Series<'_, T>) -> Result<T> {
    let first = observed.n_times().checked_sub(fitted.n_times()).ok_or(ErrorKind::ShapeMismatch)?;
    ensure(observed.n_vars() == fitted.n_vars(), ErrorKind::ShapeMismatch)?;
    check_finite(observed, true)?;
    check_finite(fitted, false)?;
    Ok(correlation(&observed.window(first..observed.n_times())?, fitted)?.squared())
}

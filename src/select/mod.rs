//! Choosing the lags D and the rank Q: by validation over a grid, or by Bai and Ng's IC_p.
//!
//! ```
//! use nmfvar::select::{Score, Validation, validate, validate_work_bytes};
//! use nmfvar::{Options, Series};
//!
//! // A pattern that repeats every three rows.
//! let values: Vec<f64> = (0..30).map(|t| [1.0, 5.0, 2.0][t % 3]).collect();
//! let series = Series::from_rows(&values, 1)?;
//!
//! // Try one factor with one, two and three lags.
//! let (options, validation) = (Options::new(1, 1), Validation::new(&[1], &[1, 2, 3]));
//! let mut scores = [Score::default(); 3];
//! let mut work = vec![0; validate_work_bytes::<f64>(30, 1, &options, &validation)?];
//! let chosen = validate(&series, &options, &validation, None, &mut scores, &mut work)?;
//! assert_eq!(scores[chosen.best].lags, 3);
//! # Ok::<(), nmfvar::Error>(())
//! ```

mod extended;
mod folds;
mod plain;
mod tally;

use crate::data::{ErrorKind, Result, ensure};
pub use extended::{validate_extended, validate_extended_work_bytes};
pub use folds::{Scheme, Validation};
pub use plain::{validate, validate_min_work_bytes, validate_work_bytes};
pub use tally::{Score, Selection, choose};

/// Bai and Ng's (2002) IC_p1, IC_p2 and IC_p3 for a fit of `rank` factors with this `sse` on
/// `n_rows` rows (T − D) of `n_vars` variables. Among fits to the same rows, the lowest is best.
///
/// Each is ln(SSE / (P·N)) plus a penalty for every factor. They assume that P and N are both large.
///
/// # Errors
///
/// `NoVariables`, `TooFewRows`, `RankZero`, `RankTooLarge`, and `InvalidOption` for an `sse` that is
/// negative or not finite.
pub fn ic_p(sse: f64, n_rows: usize, n_vars: usize, rank: usize) -> Result<[f64; 3]> {
    ensure(n_vars > 0, ErrorKind::NoVariables)?;
    ensure(n_rows > 0, ErrorKind::TooFewRows)?;
    ensure(rank > 0, ErrorKind::RankZero)?;
    ensure(rank <= n_rows.min(n_vars), ErrorKind::RankTooLarge)?;
    ensure(sse >= 0.0 && sse.is_finite(), ErrorKind::InvalidOption)?;
    let (rows, vars, smaller) = (n_rows as f64, n_vars as f64, n_rows.min(n_vars) as f64);
    let share = (rows + vars) / (rows * vars);
    let fit = libm::log((sse / (rows * vars)).max(f64::MIN_POSITIVE));
    let penalties =
        [-share * libm::log(share), share * libm::log(smaller), libm::log(smaller) / smaller];
    Ok(penalties.map(|penalty| fit + rank as f64 * penalty))
}

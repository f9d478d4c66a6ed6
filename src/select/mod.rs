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
mod validation;

use crate::data::{ErrorKind, Result, Series, ensure, output};
use crate::extended::Extras;
use crate::linalg::{OrFault, Real};
use crate::solver::{Options, Watcher};
use extended::Extended;
use folds::Folds;
pub use validation::{Scheme, Score, Validation};

/// Two choices, as indices into the scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The lowest error.
    pub best: usize,
    /// The fewest parameters among those within one standard error of the best.
    pub simplest: usize,
}

/// The size of workspace in which [`validate`] runs fastest.
///
/// # Errors
///
/// Those of [`validate`] that concern dimensions and the grid.
pub fn validate_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    validation: &Validation<'_>,
) -> Result<usize> {
    plain::fastest_bytes::<T>(&Folds::new(n_times, n_vars, 0, options, validation)?)
}

/// The least workspace that [`validate`] accepts. In it, every fit reads the series afresh.
///
/// # Errors
///
/// Those of [`validate_work_bytes`].
pub fn validate_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    validation: &Validation<'_>,
) -> Result<usize> {
    plain::least_bytes::<T>(&Folds::new(n_times, n_vars, 0, options, validation)?)
}

/// Fits every candidate on every fold with `options`, whose rank and lags are ignored, and writes
/// one score for each candidate. The moments are computed once and shared by all the fits.
///
/// `progress` is called after each iteration, with the number of the fit as its `start`.
///
/// # Errors
///
/// - `InvalidGrid` for an empty grid, a bad `only` or fewer than two folds; `TooFewRows` for more folds
///   than rows; `OutputTooShort` for `scores`.
/// - Those of [`crate::fit()`], for any candidate on its training rows.
/// - [`ErrorKind::Cancelled`] if `progress` returns `Break`.
pub fn validate<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    validation: &Validation<'_>,
    progress: Option<Watcher<'_>>,
    scores: &mut [Score],
    work: &mut [u8],
) -> Result<Selection> {
    let folds = Folds::new(series.n_times(), series.n_vars(), 0, options, validation)?;
    let scores = output(scores, folds.candidates.len(), 1)?;
    plain::score(&folds, series, progress, scores, work)?;
    pick::<T>(scores)
}

/// The size of workspace in which [`validate_extended`] runs fastest. It also accepts one that is
/// smaller by as much as [`extended::fit`](crate::extended::fit) can spare.
///
/// # Errors
///
/// Those of [`validate_extended`] that concern dimensions, options and the grid.
pub fn validate_extended_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    extras: &Extras<'_, T>,
    validation: &Validation<'_>,
) -> Result<usize> {
    Extended::new(n_times, n_vars, options, extras, validation)?.fastest_bytes()
}

/// [`validate`] for a model with `extras`. The fits share no moments, so it is slower.
///
/// A fixed basis and a mask are those of the highest rank, and a lower one takes their first
/// factors. With a mask the grid has one number of lags. Missing values are not scored, and a block
/// with nothing else is passed over. Every variable must be observed in the training rows of every
/// fold.
///
/// # Errors
///
/// Those of [`validate`] and of [`extended::fit`](crate::extended::fit), and `IncompatibleOptions` for
/// a mask with several numbers of lags.
pub fn validate_extended<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    validation: &Validation<'_>,
    progress: Option<Watcher<'_>>,
    scores: &mut [Score],
    work: &mut [u8],
) -> Result<Selection> {
    let call = Extended::new(series.n_times(), series.n_vars(), options, extras, validation)?;
    let scores = output(scores, call.folds.candidates.len(), 1)?;
    call.score(series, progress, scores, work)?;
    pick::<T>(scores)
}

/// Picks from `scores`. A tie goes to the fewer parameters, and then to the earlier candidate.
///
/// # Errors
///
/// `InvalidGrid` if there is no score, and `NanValue` if one is NaN or negative.
pub fn choose(scores: &[Score]) -> Result<Selection> {
    pick::<f64>(scores)
}

/// [`choose`] for scores from fits in precision `T`.
#[inline(never)]
fn pick<T: Real>(scores: &[Score]) -> Result<Selection> {
    let valid = |score: &Score| score.mse >= 0.0 && score.standard_error >= 0.0;
    ensure(scores.iter().all(valid), ErrorKind::NanValue)?;
    let least = |limit: f64, key: fn(&Score) -> (f64, f64)| {
        let eligible = scores.iter().enumerate().filter(|(_, score)| score.mse <= limit);
        eligible.reduce(|least, next| if key(next.1) < key(least.1) { next } else { least })
    };
    let (best, score) =
        least(f64::INFINITY, |s| (s.mse, s.parameters as f64)).ok_or(ErrorKind::InvalidGrid)?;
    let simplest =
        least(T::wide_sum(score.mse, score.standard_error), |s| (s.parameters as f64, s.mse));
    Ok(Selection { best, simplest: simplest.or_fault()?.0 })
}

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

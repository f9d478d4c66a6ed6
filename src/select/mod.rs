//! Choosing the lags D and the rank Q: by validation over a grid, or by Bai and Ng's IC_p.

mod extended;
mod folds;
mod plain;
mod tally;

use core::ops::Range;

use crate::data::{ErrorKind, Result, Series, ensure, output};
use crate::extended::Extras;
use crate::fit::{Options, Watcher};
use crate::linalg::Real;
use extended::Extended;
use folds::Folds;

/// Which rows each fold is trained and scored on. The rows are those after the grid's longest lag,
/// for every candidate alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// The rows are cut into contiguous blocks, and each is scored by a fit to all the others.
    #[default]
    Blocks,
    /// The later half of the rows is cut into blocks, and each is scored by a fit to the rows
    /// before it.
    RollingOrigin,
}

/// The candidates, and how they are compared. Start from [`Validation::new`] and change fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Validation<'a> {
    /// Candidate `i * lags.len() + j` has rank `ranks[i]` and lags `lags[j]`.
    pub ranks: &'a [usize],
    /// Each at least 1, so that every candidate can forecast; with covariates, 0 can too.
    pub lags: &'a [usize],
    /// The number of blocks, at least 2.
    pub folds: usize,
    /// How the rows are divided.
    pub scheme: Scheme,
    /// Scores only these candidates. Their scores are the same bits as in a run over all of them
    /// with the same size of workspace, so threads can share a grid and [`choose`] afterwards.
    pub only: Option<Range<usize>>,
}

impl<'a> Validation<'a> {
    /// Ten folds in contiguous blocks, over every pair of these ranks and lags.
    pub const fn new(ranks: &'a [usize], lags: &'a [usize]) -> Self {
        Self { ranks, lags, folds: 10, scheme: Scheme::Blocks, only: None }
    }
}

/// How one candidate did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
// The C interface shares this layout, and so hands its array over without a copy.
#[repr(C)]
pub struct Score {
    /// Q.
    pub rank: usize,
    /// D.
    pub lags: usize,
    /// The paper's equation (6).
    pub parameters: usize,
    /// The mean over the folds of the mean squared one-step error on the held-out rows.
    pub mse: f64,
    /// The standard deviation of those errors over the folds, divided by √folds.
    pub standard_error: f64,
    reserved: [usize; 3],
}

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
pub fn validate_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    validation: &Validation<'_>,
) -> Result<usize> {
    plain::fastest_bytes::<T>(&Folds::new(n_times, n_vars, 0, options, validation)?)
}

/// The least workspace that [`validate`] accepts. In it, every fit reads the series afresh.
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
/// `progress` is called after each iteration, with the number of the fit as its `start`. `Break`
/// ends the call with [`ErrorKind::Cancelled`].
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
    Ok(Selection { best, simplest: simplest.map_or(best, |(index, _)| index) })
}

/// Bai and Ng's (2002) IC_p1, IC_p2 and IC_p3 for a fit of `rank` factors with this `sse` on
/// `n_rows` rows (T − D) of `n_vars` variables. Among fits to the same rows, the lowest is best.
///
/// Each is ln(SSE / (P·N)) plus a penalty for every factor. They assume that P and N are both large.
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

//! What a caller asks of a validation, and the score of each candidate.

use core::ops::Range;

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
    /// with the same size of workspace, so threads can share a grid and [`choose`](super::choose) afterwards.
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
    pub(super) reserved: [usize; 3],
}

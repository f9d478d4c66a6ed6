//! What a caller asks of a validation: its candidates, and the rows of each fold.

use core::num::{NonZeroU32, NonZeroU64};
use core::ops::Range;

use crate::data::{ErrorKind, Result, Shape, ensure};
use crate::fit;
use crate::linalg::{Checked, OrFault, Vector};
use crate::solver::Options;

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

/// A checked validation.
pub(super) struct Folds<'a> {
    options: &'a Options,
    pub(super) validation: &'a Validation<'a>,
    pub(super) candidates: Range<usize>,
    /// The highest rank with the longest lag.
    pub(super) largest: Shape,
    pub(super) n_times: usize,
    /// The rows that are cut into blocks.
    scored: Range<usize>,
    n_blocks: NonZeroU32,
}

impl<'a> Folds<'a> {
    #[inline(never)]
    pub(super) fn new(
        n_times: usize,
        n_vars: usize,
        n_covariates: usize,
        options: &'a Options,
        validation: &'a Validation<'a>,
    ) -> Result<Self> {
        let Validation { ranks, lags, folds, scheme, .. } = *validation;
        let count = ranks.len().checked_mul(lags.len()).ok_or(ErrorKind::SizeOverflow)?;
        let candidates = validation.only.clone().unwrap_or(0..count);
        let valid = candidates.start < candidates.end && candidates.end <= count && folds >= 2;
        ensure(valid, ErrorKind::InvalidGrid)?;
        ensure(!ranks.contains(&0), ErrorKind::RankZero)?;
        ensure(!lags.contains(&0) || n_covariates > 0, ErrorKind::LagsZero)?;
        let most = |values: &[usize]| values.iter().copied().fold(0, usize::max);
        let largest = Options { rank: most(ranks), lags: most(lags), ..*options };
        let largest = fit::shape_of(Some(n_times), n_vars, &largest, n_covariates)?;
        let rows = n_times - largest.lags;
        let skipped = if scheme == Scheme::RollingOrigin { rows.div_ceil(2) } else { 0 };
        ensure(folds <= rows - skipped, ErrorKind::TooFewRows)?;
        let fewest =
            if scheme == Scheme::RollingOrigin { skipped } else { rows - rows.div_ceil(folds) };
        ensure(largest.rank <= fewest, ErrorKind::RankTooLarge)?;
        let scored = largest.lags + skipped..n_times;
        let n_blocks = NonZeroU32::new(folds as u32).or_fault()?;
        Ok(Self { options, validation, candidates, largest, n_times, scored, n_blocks })
    }

    /// The size of the whole grid, whichever part of it is scored.
    pub(super) fn grid_len(&self) -> usize {
        self.validation.ranks.len() * self.validation.lags.len()
    }

    pub(super) fn shape(&self, candidate: usize) -> Checked<Shape> {
        let Validation { ranks, lags, .. } = *self.validation;
        let row = candidate.checked_div(lags.len()).or_fault()?;
        let (rank, lags) = (ranks.at(row)?, lags.at(candidate - row * lags.len())?);
        Ok(Shape { rank, lags, ..self.largest })
    }

    pub(super) fn options(&self, shape: Shape) -> Options {
        Options { rank: shape.rank, lags: shape.lags, ..*self.options }
    }

    /// The most `bytes` that any candidate of the grid needs.
    pub(super) fn most(&self, bytes: impl Fn(Shape) -> Result<usize>) -> Result<usize> {
        (0..self.grid_len())
            .try_fold(0, |most, candidate| Ok(most.max(bytes(self.shape(candidate)?)?)))
    }

    /// Block k starts ⌊k·rows / folds⌋ rows into those that are scored.
    pub(super) fn block(&self, fold: usize) -> Range<usize> {
        let (rows, blocks) = (self.scored.len() as u64, NonZeroU64::from(self.n_blocks));
        let edge = |fold: usize| self.scored.start + (fold as u64 * rows / blocks) as usize;
        edge(fold)..edge(fold + 1)
    }

    pub(super) fn training(&self, fold: usize) -> [Range<usize>; 2] {
        let block = self.block(fold);
        let end = if self.validation.scheme == Scheme::Blocks { self.n_times } else { block.end };
        [self.largest.lags..block.start, block.end..end]
    }
}

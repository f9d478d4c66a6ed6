//! A checked validation: its candidates, and the rows of each fold.

use core::num::{NonZeroU32, NonZeroU64};
use core::ops::Range;

use super::validation::{Scheme, Validation};
use crate::data::{ErrorKind, Result, Shape, ensure};
use crate::fit;
use crate::linalg::{Checked, OrFault, Vector};
use crate::solver::Options;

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
        Ok(Shape {
            rank: ranks.at(row)?,
            lags: lags.at(candidate - row * lags.len())?,
            ..self.largest
        })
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

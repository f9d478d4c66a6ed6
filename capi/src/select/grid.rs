//! The candidates of a validation.

use nmfvar::Options;
use nmfvar::extended::Extras;
use nmfvar::select::{Scheme, Validation};

use crate::prelude::*;

/// The rows are cut into contiguous blocks, and each is scored by a fit to all the others.
pub const NMFVAR_SCHEME_BLOCKS: u32 = 0;
/// The later half of the rows is cut into blocks, and each is scored by a fit to the rows before it.
pub const NMFVAR_SCHEME_ROLLING_ORIGIN: u32 = 1;

/// A grid of candidates, and how they are compared. All are trained and scored on the rows after
/// the grid's longest lag. Candidate `i * n_lags + j` has rank `ranks[i]` and lags `lags[j]`.
#[repr(C)]
pub struct nmfvar_validation {
    /// The ranks to try.
    pub ranks: *const usize,
    /// How many there are.
    pub n_ranks: usize,
    /// The lags to try, each at least 1 unless there are covariates.
    pub lags: *const usize,
    /// How many there are.
    pub n_lags: usize,
    /// The number of blocks, at least 2. 0 means 10.
    pub folds: usize,
    /// The first candidate to score, when `n_candidates` is not 0.
    pub first_candidate: usize,
    /// 0 for all, or how many to score. Their scores are the same bits as in a run over all with
    /// the same `work_bytes`, so threads can share a grid and call `nmfvar_choose` afterwards.
    pub n_candidates: usize,
    /// An `NMFVAR_SCHEME_*`.
    pub scheme: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

impl Buffers {
    /// A grid that the call reads.
    pub(super) unsafe fn validation<'a>(
        &mut self,
        validation: *const nmfvar_validation,
    ) -> Checked<Validation<'a>> {
        // SAFETY: the caller's contract is passed on.
        let (c, mut validation) = unsafe {
            let c = read(validation)?;
            (c, Validation::new(self.input(c.ranks, c.n_ranks)?, self.input(c.lags, c.n_lags)?))
        };
        ensure_unused(&c.reserved)?;
        if c.folds > 0 {
            validation.folds = c.folds;
        }
        let end = c.first_candidate.saturating_add(c.n_candidates);
        validation.only = (c.n_candidates > 0).then_some(c.first_candidate..end);
        validation.scheme = match c.scheme {
            NMFVAR_SCHEME_BLOCKS => Scheme::Blocks,
            NMFVAR_SCHEME_ROLLING_ORIGIN => Scheme::RollingOrigin,
            _ => return Err(ErrorKind::InvalidOption.into()),
        };
        Ok(validation)
    }

    /// The options, and extras whose basis and mask are those of the grid's largest model.
    pub(super) unsafe fn grid_settings<'a, T: Real>(
        &mut self,
        n_vars: usize,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        grid: &Validation<'_>,
    ) -> Checked<(Options, Extras<'a, T>)> {
        let most = |values: &[usize]| values.iter().copied().max().ok_or(ErrorKind::InvalidGrid);
        let (rank, lags) = (most(grid.ranks)?, most(grid.lags)?);
        // SAFETY: the caller's contract is passed on.
        unsafe { self.settings(n_vars, &nmfvar_options { rank, lags, ..*read(options)? }, extras) }
    }
}

//! Choosing the lags and the rank.

use core::ffi::c_void;

use nmfvar::extended::Extras;
use nmfvar::select::{self, Scheme, Score, Selection, Validation};
use nmfvar::{ErrorKind, Options, Real, Series, Watcher};

use crate::buffers::{Buffers, read};
use crate::extended::{nmfvar_extras, nmfvar_extras_f32, nmfvar_extras_of};
use crate::options::{nmfvar_options, nmfvar_report, read_options, read_watcher, with_arguments};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure_unused, nmfvar_status, size, status};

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

/// How one candidate did.
#[repr(C)]
pub struct nmfvar_score {
    /// Q.
    pub rank: usize,
    /// D.
    pub lags: usize,
    /// The number of parameters.
    pub parameters: usize,
    /// The mean over the folds of the mean squared one-step error on the held-out rows.
    pub mse: f64,
    /// The standard deviation of those errors over the folds, divided by sqrt(folds).
    pub standard_error: f64,
    /// Room to grow.
    pub reserved: [usize; 3],
}

// Arrays of scores cross the boundary without a copy.
const _: () = {
    use core::mem::offset_of;
    assert!(size_of::<nmfvar_score>() == size_of::<Score>());
    assert!(offset_of!(nmfvar_score, lags) == offset_of!(Score, lags));
    assert!(offset_of!(nmfvar_score, parameters) == offset_of!(Score, parameters));
    assert!(offset_of!(nmfvar_score, mse) == offset_of!(Score, mse));
    assert!(offset_of!(nmfvar_score, standard_error) == offset_of!(Score, standard_error));
};

/// Two choices, as indices into the scores.
#[repr(C)]
pub struct nmfvar_selection {
    /// The lowest error.
    pub best: usize,
    /// The fewest parameters among those within one standard error of the best.
    pub simplest: usize,
    /// Room to grow.
    pub reserved: [usize; 2],
}

impl From<Selection> for nmfvar_selection {
    fn from(Selection { best, simplest, .. }: Selection) -> Self {
        Self { best, simplest, reserved: [0; 2] }
    }
}

impl Buffers {
    unsafe fn validation<'a>(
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
}

unsafe fn work_bytes(
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
    measure: impl FnOnce(&Options, &Validation<'_>) -> Checked<usize>,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| unsafe { measure(&read_options(options)?, &Buffers::new().validation(validation)?) })
}

/// `settings` reads the options and any extras for a grid, and `run` validates with them.
#[inline(always)]
unsafe fn validate_with<'a, T: Real, S>(
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
    (scores, scores_len): (*mut nmfvar_score, usize),
    (work, work_bytes): (*mut c_void, usize),
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
    settings: impl FnOnce(&mut Buffers, usize, &Validation<'a>) -> Checked<S>,
    run: impl FnOnce(
        &Series<'a, T>,
        &S,
        &Validation<'a>,
        Option<Watcher<'_>>,
        &mut [Score],
        &mut [u8],
    ) -> Checked<Selection>,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on, and the two score types have one layout.
    unsafe {
        with_arguments(
            report,
            |buffers| {
                let (series, grid) = (buffers.series(series)?, buffers.validation(validation)?);
                let (settings, watcher) =
                    (settings(buffers, series.n_vars(), &grid)?, read_watcher(options)?);
                let scores = buffers.output(scores.cast::<Score>(), scores_len)?;
                let (work, selection) =
                    (buffers.work(work, work_bytes)?, buffers.optional_result(selection)?);
                Ok((series, settings, grid, watcher, scores, work, selection))
            },
            |(series, settings, grid, watcher, scores, work, selection)| {
                let progress = watcher.as_mut().map(|watcher| watcher as _);
                let chosen = run(series, settings, grid, progress, scores, work)?;
                selection.as_mut().map(|selection| selection.write(chosen.into()));
                Ok(None)
            },
        )
    }
}

#[inline(always)]
unsafe fn validate<T: Real>(
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
    scores: (*mut nmfvar_score, usize),
    work: (*mut c_void, usize),
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        validate_with(
            series,
            options,
            validation,
            scores,
            work,
            selection,
            report,
            |_, _, _| read_options(options),
            select::validate,
        )
    }
}

/// The size of workspace in which `nmfvar_validate` runs fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        work_bytes(options, validation, |o, v| {
            select::validate_work_bytes::<f64>(n_times, n_vars, o, v)
        })
    }
}

/// `nmfvar_validate_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        work_bytes(options, validation, |o, v| {
            select::validate_work_bytes::<f32>(n_times, n_vars, o, v)
        })
    }
}

/// The least workspace that `nmfvar_validate` accepts. In it, every fit reads the series afresh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_min_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        work_bytes(options, validation, |o, v| {
            select::validate_min_work_bytes::<f64>(n_times, n_vars, o, v)
        })
    }
}

/// `nmfvar_validate_min_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_min_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        work_bytes(options, validation, |o, v| {
            select::validate_min_work_bytes::<f32>(n_times, n_vars, o, v)
        })
    }
}

/// Fits every candidate on every fold with `options`, whose rank and lags are ignored, and writes one
/// score for each candidate that it was asked for, from `scores[0]` on.
///
/// `selection` may be NULL. So may `report`, which receives only the position of a refused value.
/// The progress callback gets the number of the running fit as `start`; cancelling returns
/// `NMFVAR_ERROR_CANCELLED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
    scores: *mut nmfvar_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        validate(
            series,
            options,
            validation,
            (scores, scores_len),
            (work, work_bytes),
            selection,
            report,
        )
    }
}

/// `nmfvar_validate` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    validation: *const nmfvar_validation,
    scores: *mut nmfvar_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        validate(
            series,
            options,
            validation,
            (scores, scores_len),
            (work, work_bytes),
            selection,
            report,
        )
    }
}

impl Buffers {
    /// The options, and extras whose basis and mask are those of the grid's largest model.
    unsafe fn grid_settings<'a, T: Real>(
        &mut self,
        n_vars: usize,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        grid: &Validation<'_>,
    ) -> Checked<(Options, Extras<'a, T>)> {
        let most = |values: &[usize]| values.iter().copied().max().ok_or(ErrorKind::InvalidGrid);
        // SAFETY: the caller's contract is passed on.
        unsafe {
            let largest = nmfvar_options {
                rank: most(grid.ranks)?,
                lags: most(grid.lags)?,
                ..*read(options)?
            };
            self.settings(n_vars, &largest, extras)
        }
    }
}

unsafe fn validate_extended_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| unsafe {
        let mut buffers = Buffers::new();
        let grid = buffers.validation(validation)?;
        let (options, extras) = buffers.grid_settings(n_vars, options, extras, &grid)?;
        select::validate_extended_work_bytes(n_times, n_vars, &options, &extras, &grid)
    })
}

/// The size of workspace in which `nmfvar_validate_extended` runs fastest. It also accepts one that
/// is smaller by as much as `nmfvar_fit_extended` can spare.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_extended_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { validate_extended_work_bytes(n_times, n_vars, options, extras, validation) }
}

/// `nmfvar_validate_extended_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_extended_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    validation: *const nmfvar_validation,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { validate_extended_work_bytes(n_times, n_vars, options, extras, validation) }
}

unsafe fn validate_extended<T: Real>(
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    validation: *const nmfvar_validation,
    scores: (*mut nmfvar_score, usize),
    work: (*mut c_void, usize),
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        validate_with(
            series,
            options,
            validation,
            scores,
            work,
            selection,
            report,
            |buffers, n_vars, grid| buffers.grid_settings(n_vars, options, extras, grid),
            |series, (options, extras), grid, progress, scores, work| {
                select::validate_extended(series, options, extras, grid, progress, scores, work)
            },
        )
    }
}

/// `nmfvar_validate` for a model with `extras`. The fits share no moments, so it is slower.
///
/// A fixed basis and a mask are those of the highest rank, and a lower one takes their first
/// factors. With a mask the grid has one number of lags. Missing values are not scored, and a block
/// with nothing else is passed over. A variable that is not observed in the training rows of every
/// fold gives `NMFVAR_ERROR_VARIABLE_NEVER_OBSERVED`, and is named in `report->error_var`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_extended(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    validation: *const nmfvar_validation,
    scores: *mut nmfvar_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        validate_extended(
            series,
            options,
            extras,
            validation,
            (scores, scores_len),
            (work, work_bytes),
            selection,
            report,
        )
    }
}

/// `nmfvar_validate_extended` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_validate_extended_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    validation: *const nmfvar_validation,
    scores: *mut nmfvar_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    selection: *mut nmfvar_selection,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        validate_extended(
            series,
            options,
            extras,
            validation,
            (scores, scores_len),
            (work, work_bytes),
            selection,
            report,
        )
    }
}

/// Picks from `scores`. A tie goes to the fewer parameters, and then to the earlier candidate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_choose(
    scores: *const nmfvar_score,
    scores_len: usize,
    selection: *mut nmfvar_selection,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on, and the two score types have one layout.
    status(|| unsafe {
        let mut buffers = Buffers::new();
        let scores = buffers.input(scores.cast::<Score>(), scores_len)?;
        buffers.result(selection)?.write(select::choose(scores)?.into());
        Ok(())
    })
}

/// Writes Bai and Ng's IC_p1, IC_p2 and IC_p3 to `criteria[0..3]`, for a fit of `rank` factors with
/// this `sse` on `n_rows` rows (T - D). Among fits to the same rows, the lowest is best.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_ic_p(
    sse: f64,
    n_rows: usize,
    n_vars: usize,
    rank: usize,
    criteria: *mut f64,
) -> nmfvar_status {
    status(|| {
        // SAFETY: the caller's contract is passed on.
        let criteria = unsafe { Buffers::new().result(criteria.cast::<[f64; 3]>()) }?;
        criteria.write(select::ic_p(sse, n_rows, n_vars, rank)?);
        Ok(())
    })
}

//! Scoring candidates, by cross-validation or by information criteria.

use nmfvar::select::{self, validate_extended};

use crate::prelude::*;
use crate::select::grid::nmfvar_validation;
use crate::select::scores::{as_core, nmfvar_score, nmfvar_selection};

twins!(
    /// Fits every candidate on every fold with `options`, whose rank and lags are ignored, and
    /// writes one score for each candidate that it was asked for, from `scores[0]` on.
    ///
    /// `selection` may be NULL. So may `report`, which receives only the position of a refused
    /// value. The progress callback gets the number of the running fit as `start`; cancelling
    /// returns `NMFVAR_ERROR_CANCELLED`.
    fn nmfvar_validate<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        validation: *const nmfvar_validation,
        (scores, scores_len): (*mut nmfvar_score, usize),
        (work, work_bytes): (*mut c_void, usize),
        selection: *mut nmfvar_selection,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (series, grid) = (buffers.series(series)?, buffers.validation(validation)?);
            let (options, watcher) = (buffers.options(options)?, read_watcher(options)?);
            let memory = (buffers.output(scores, scores_len)?, buffers.work(work, work_bytes)?);
            Ok((series, options, grid, watcher, memory, buffers.optional_result(selection)?))
        };
        with_arguments(report, claim, |(series, options, grid, watcher, (scores, work), to)| {
            let (progress, scores) = (progress(watcher), as_core(scores));
            put_optional(to, select::validate(series, options, grid, progress, scores, work)?);
            Ok(None)
        })
    }

    /// The size of workspace in which `nmfvar_validate` runs fastest.
    fn nmfvar_validate_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        options: Options,
        validation: *const nmfvar_validation,
    ) -> Size {
        let grid = alone(|buffers| buffers.validation(validation))?;
        select::validate_work_bytes::<T>(n_times, n_vars, &options, &grid)
    }

    /// The least workspace that `nmfvar_validate` accepts. In it, every fit reads the series
    /// afresh.
    fn nmfvar_validate_min_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        options: Options,
        validation: *const nmfvar_validation,
    ) -> Size {
        let grid = alone(|buffers| buffers.validation(validation))?;
        select::validate_min_work_bytes::<T>(n_times, n_vars, &options, &grid)
    }

    /// `nmfvar_validate` for a model with `extras`. The fits share no moments, so it is slower.
    ///
    /// A fixed basis and a mask are those of the highest rank, and a lower one takes their first
    /// factors. With a mask the grid has one number of lags. `use_lags` is the set of the longest
    /// candidate, and each other takes those lags that it reaches. Missing values are not scored, and a
    /// block with nothing else is passed over. A variable that is not observed in the training rows
    /// of every fold gives `NMFVAR_ERROR_VARIABLE_NEVER_OBSERVED`, and is named in
    /// `report->error_var`.
    fn nmfvar_validate_extended<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        validation: *const nmfvar_validation,
        (scores, scores_len): (*mut nmfvar_score, usize),
        (work, work_bytes): (*mut c_void, usize),
        selection: *mut nmfvar_selection,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (series, grid) = (buffers.series(series)?, buffers.validation(validation)?);
            let settings = buffers.grid_settings(series.n_vars(), options, extras, &grid)?;
            let watcher = read_watcher(options)?;
            let memory = (buffers.output(scores, scores_len)?, buffers.work(work, work_bytes)?);
            Ok((series, settings, grid, watcher, memory, buffers.optional_result(selection)?))
        };
        with_arguments(report, claim, |(series, settings, grid, watcher, (scores, work), to)| {
            let ((options, extras), progress, scores) =
                (settings, progress(watcher), as_core(scores));
            let chosen = validate_extended(series, options, extras, grid, progress, scores, work)?;
            put_optional(to, chosen);
            Ok(None)
        })
    }

    /// The size of workspace in which `nmfvar_validate_extended` runs fastest. It also accepts one
    /// that is smaller by as much as `nmfvar_fit_extended` can spare.
    fn nmfvar_validate_extended_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        validation: *const nmfvar_validation,
    ) -> Size {
        let grid = alone(|buffers| buffers.validation(validation))?;
        let settings = with_buffers(|all| all.grid_settings(n_vars, options, extras, &grid));
        let (options, extras) = settings.as_ref().map_err(|error| *error)?;
        select::validate_extended_work_bytes(n_times, n_vars, options, extras, &grid)
    }
);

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
    // SAFETY: the caller's contract is passed on.
    let criteria = unsafe { Buffers::new().result(criteria.cast::<[f64; 3]>()) };
    status(|_| put(criteria?, select::ic_p(sse, n_rows, n_vars, rank)?))
}

//! Cross-validation.

use nmfvar::select::{self, Score, Selection, Validation};
use nmfvar::{Series, Watcher};

use crate::prelude::*;
use crate::select::grid::nmfvar_validation;
use crate::select::scores::{as_core_scores, nmfvar_score, nmfvar_selection};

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
        validate_with(
            (series, options, validation),
            ((scores, scores_len), (work, work_bytes), selection, report),
            |_, _, _| read_options(options),
            select::validate,
        )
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
    /// factors. With a mask the grid has one number of lags. Missing values are not scored, and a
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
        validate_with(
            (series, options, validation),
            ((scores, scores_len), (work, work_bytes), selection, report),
            |buffers, n_vars, grid| buffers.grid_settings(n_vars, options, extras, grid),
            |series, (options, extras), grid, progress, scores, work| {
                select::validate_extended(series, options, extras, grid, progress, scores, work)
            },
        )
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
        let mut buffers = Buffers::new();
        let grid = buffers.validation(validation)?;
        let (options, extras) = buffers.grid_settings(n_vars, options, extras, &grid)?;
        select::validate_extended_work_bytes(n_times, n_vars, &options, &extras, &grid)
    }
);

/// The series, the options and the grid.
type Inputs<T> = (*const nmfvar_series_of<T>, *const nmfvar_options, *const nmfvar_validation);
/// The scores and the workspace, each with its length, then the selection and the report.
type Outputs =
    ((*mut nmfvar_score, usize), (*mut c_void, usize), *mut nmfvar_selection, *mut nmfvar_report);

/// `settings` reads the options and any extras for a grid, and `run` validates with them.
#[inline(always)]
unsafe fn validate_with<'a, T: Real, S>(
    (series, options, validation): Inputs<T>,
    ((scores, scores_len), (work, work_bytes), selection, report): Outputs,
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
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let claim = |buffers: &mut Buffers| {
            let (series, grid) = (buffers.series(series)?, buffers.validation(validation)?);
            let settings = settings(buffers, series.n_vars(), &grid)?;
            let watcher = read_watcher(options)?;
            let scores = as_core_scores(buffers.output(scores, scores_len)?);
            let work = buffers.work(work, work_bytes)?;
            Ok((series, settings, grid, watcher, scores, work, buffers.optional_result(selection)?))
        };
        with_arguments(report, claim, |(series, settings, grid, watcher, scores, work, choice)| {
            let progress = watcher.as_mut().map(|watcher| watcher as _);
            let chosen = run(series, settings, grid, progress, scores, work)?;
            if let Some(choice) = choice {
                choice.write(chosen.into());
            }
            Ok(None)
        })
    }
}

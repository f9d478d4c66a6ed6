//! The rolling-origin backtest.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use nmfvar::inference::{self, Backtest, Score, Scores};
use nmfvar::{ErrorKind, Real};

use crate::buffers::{Buffers, read};
use crate::extended::{nmfvar_extras, nmfvar_extras_f32, nmfvar_extras_of};
use crate::forecast::{nmfvar_context, nmfvar_context_f32, nmfvar_context_of};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{nmfvar_options, nmfvar_report, read_watcher, with_arguments, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure, ensure_unused, nmfvar_status, size};

/// Where a backtest forecasts from, and how far. An origin is a number of rows that are known.
#[repr(C)]
pub struct nmfvar_backtest_plan {
    /// The rows that are known at the first origin. At least `horizon` more must follow.
    pub first_origin: usize,
    /// The steps that are forecast from each origin, as far as the series goes. At least 1.
    pub horizon: usize,
    /// The rows from one origin to the next. 0 means 1.
    pub step: usize,
    /// The period of the seasonal last-value forecast, at most `first_origin`. 0 means 1.
    pub season: usize,
    /// `nmfvar_backtest` refits at every this many origins. 0 keeps the first fit throughout.
    pub refit_every: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

/// How three forecasts did at one horizon, all on the same values. Errors are in the data's units,
/// pooled over variables and origins.
#[repr(C)]
pub struct nmfvar_backtest_score {
    /// The values scored: those that were observed, and that all three could forecast. With none,
    /// the errors are NaN.
    pub count: u64,
    /// The model's root mean square error.
    pub rmse: f64,
    /// The model's mean absolute error.
    pub mae: f64,
    /// The RMSE of the last value observed before the origin.
    pub last_value_rmse: f64,
    /// Its mean absolute error.
    pub last_value_mae: f64,
    /// The RMSE of the last value observed before the origin at the same point of the season.
    pub seasonal_rmse: f64,
    /// Its mean absolute error.
    pub seasonal_mae: f64,
    /// Room to grow.
    pub reserved: [usize; 8],
}

type Slots<'a> = &'a mut [MaybeUninit<nmfvar_backtest_score>];

/// The plan, and the room for its scores.
pub(crate) unsafe fn plan_and_slots<'a>(
    buffers: &mut Buffers,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
) -> Checked<(Backtest, Slots<'a>)> {
    // SAFETY: the caller's contract is passed on.
    let c = unsafe { read(plan) }?;
    ensure_unused(&c.reserved)?;
    let mut plan = Backtest::new(c.first_origin, c.horizon);
    (plan.step, plan.season, plan.refit_every) = (c.step, c.season, c.refit_every);
    ensure(scores_len >= plan.horizon, ErrorKind::OutputTooShort)?;
    // SAFETY: as above.
    Ok((plan, unsafe { buffers.output(scores.cast(), scores_len) }?))
}

pub(crate) fn write<T: Real>(scores: Scores<'_, T>, slots: Slots<'_>) {
    for (slot, Score { count, model, last_value, seasonal, .. }) in slots.iter_mut().zip(scores) {
        slot.write(nmfvar_backtest_score {
            count,
            rmse: model.rmse,
            mae: model.mae,
            last_value_rmse: last_value.rmse,
            last_value_mae: last_value.mae,
            seasonal_rmse: seasonal.rmse,
            seasonal_mae: seasonal.mae,
            reserved: [0; 8],
        });
    }
}

unsafe fn backtest_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    horizon: usize,
) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let (options, extras) = unsafe { Buffers::new().settings(n_vars, options, extras) }?;
        inference::backtest_work_bytes(n_times, n_vars, &options, &extras, horizon)
    })
}

/// The size of workspace in which `nmfvar_backtest` runs fastest. It also accepts one that is smaller
/// by as much as `nmfvar_fit_extended` can spare.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest_work_bytes(n_times, n_vars, options, extras, horizon) }
}

/// `nmfvar_backtest_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest_work_bytes(n_times, n_vars, options, extras, horizon) }
}

unsafe fn backtest<T: Real>(
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_arguments(
            report,
            |buffers| {
                let (series, watcher) = (buffers.series(series)?, read_watcher(options)?);
                let settings = buffers.settings(series.n_vars(), options, extras)?;
                let (plan, slots) = plan_and_slots(buffers, plan, scores, scores_len)?;
                Ok((series, settings, plan, watcher, slots, buffers.work(work, work_bytes)?))
            },
            |(series, (options, extras), plan, watcher, slots, work)| {
                let progress = watcher.as_mut().map(|watcher| watcher as _);
                write(inference::backtest(series, options, extras, plan, progress, work)?, slots);
                Ok(None)
            },
        )
    }
}

/// Fits the model to the rows before the first origin, forecasts from each origin, and writes the
/// score of h steps ahead to `scores[h - 1]`. Each refit sees all the rows before its origin.
/// Covariates count as known in advance.
///
/// `options->progress` watches every fit; if it ends one, the status is `NMFVAR_ERROR_CANCELLED`.
/// `extras` may be NULL. `report` may be NULL, and receives only the position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest(series, options, extras, plan, scores, scores_len, work, work_bytes, report) }
}

/// `nmfvar_backtest` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest(series, options, extras, plan, scores, scores_len, work, work_bytes, report) }
}

unsafe fn backtest_model_work_bytes<T: Real>(
    model: *const nmfvar_model_of<T>,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| inference::backtest_model_work_bytes(&unsafe { Buffers::new().model(model) }?, horizon))
}

/// The bytes of workspace that `nmfvar_backtest_model` needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_model_work_bytes(
    model: *const nmfvar_model,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest_model_work_bytes(model, horizon) }
}

/// `nmfvar_backtest_model_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_model_work_bytes_f32(
    model: *const nmfvar_model_f32,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest_model_work_bytes(model, horizon) }
}

unsafe fn backtest_model<T: Real>(
    model: *const nmfvar_model_of<T>,
    series: *const nmfvar_series_of<T>,
    context: *const nmfvar_context_of<T>,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, history) = (buffers.model(model)?, buffers.history(series, context)?);
            let (plan, slots) = plan_and_slots(buffers, plan, scores, scores_len)?;
            let work = buffers.work(work, work_bytes)?;
            write(inference::backtest_model(&model, &history, &plan, work)?, slots);
            Ok(None)
        })
    }
}

/// Like `nmfvar_backtest`, for any given model, with `series` and the errors in the user's units. The
/// test is fair if the model has seen only rows before the first origin. `context` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_model(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    context: *const nmfvar_context,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        backtest_model(model, series, context, plan, scores, scores_len, work, work_bytes, report)
    }
}

/// `nmfvar_backtest_model` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_backtest_model_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    context: *const nmfvar_context_f32,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        backtest_model(model, series, context, plan, scores, scores_len, work, work_bytes, report)
    }
}

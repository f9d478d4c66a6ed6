//! The running state of an automatic model.

use nmfvar::Real;
use nmfvar::auto::State;

use super::model::{nmfvar_auto_model, nmfvar_auto_model_f32, nmfvar_auto_model_of};
use crate::buffers::Buffers;
use crate::options::{nmfvar_report, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{nmfvar_status, size, status};

unsafe fn state_len<T: Real>(model: *const nmfvar_auto_model_of<T>) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| Ok(unsafe { Buffers::new().auto_model(model) }?.state_len()))
}

/// The elements of a running state: all that `model` needs to know of a history, however long.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_state_len(model: *const nmfvar_auto_model) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { state_len(model) }
}

/// `nmfvar_auto_state_len` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_state_len_f32(model: *const nmfvar_auto_model_f32) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { state_len(model) }
}

unsafe fn start<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    state: *mut T,
    state_len: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, state) =
            unsafe { (buffers.auto_model(model)?, buffers.output(state, state_len)?) };
        State::start(&model, state).map(drop)
    })
}

/// Makes `state` a running state with no history. It holds plain numbers and no address, so it may be
/// copied or moved. The calls below refuse it with any other model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_start(
    model: *const nmfvar_auto_model,
    state: *mut f64,
    state_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { start(model, state, state_len) }
}

/// `nmfvar_auto_start` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_start_f32(
    model: *const nmfvar_auto_model_f32,
    state: *mut f32,
    state_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { start(model, state, state_len) }
}

unsafe fn push<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    state: *mut T,
    state_len: usize,
    row: *const T,
    covariates: *const T,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let mut buffers = Buffers::new();
        let (model, state) = (buffers.auto_model(model)?, buffers.output(state, state_len)?);
        let row = buffers.input(row, model.outline().n_vars)?;
        let covariates = buffers.input(covariates, model.outline().n_covariates)?;
        State::resume(&model, state)?.push(row, covariates)
    })
}

/// Appends `row`, P values, to a running state. NaN is a missing value, and a skipped time is a row
/// of NaN. `covariates` is that row's E values, or NULL if the model has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_push(
    model: *const nmfvar_auto_model,
    state: *mut f64,
    state_len: usize,
    row: *const f64,
    covariates: *const f64,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { push(model, state, state_len, row, covariates) }
}

/// `nmfvar_auto_push` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_push_f32(
    model: *const nmfvar_auto_model_f32,
    state: *mut f32,
    state_len: usize,
    row: *const f32,
    covariates: *const f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { push(model, state, state_len, row, covariates) }
}

unsafe fn extend<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    state: *mut T,
    state_len: usize,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, state) = (buffers.auto_model(model)?, buffers.output(state, state_len)?);
            let (series, covariates) =
                (buffers.series(series)?, buffers.optional_series(covariates)?);
            State::resume(&model, state)?.extend(&series, covariates.as_ref()).map(|()| None)
        })
    }
}

/// Appends every row of `series` to a running state, or none if one is refused. `covariates` and
/// `report` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_extend(
    model: *const nmfvar_auto_model,
    state: *mut f64,
    state_len: usize,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { extend(model, state, state_len, series, covariates, report) }
}

/// `nmfvar_auto_extend` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_extend_f32(
    model: *const nmfvar_auto_model_f32,
    state: *mut f32,
    state_len: usize,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { extend(model, state, state_len, series, covariates, report) }
}

unsafe fn predict<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    state: *mut T,
    state_len: usize,
    covariates: *const nmfvar_series_of<T>,
    horizon: usize,
    level: f64,
    mean: *mut T,
    lower: *mut T,
    upper: *mut T,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let mut buffers = Buffers::new();
        let (model, state) = (buffers.auto_model(model)?, buffers.output(state, state_len)?);
        let (covariates, mean) =
            (buffers.optional_series(covariates)?, buffers.output(mean, out_len)?);
        let intervals = buffers.intervals(level, lower, upper, out_len)?;
        State::resume(&model, state)?.forecast(horizon, covariates.as_ref(), mean, intervals)
    })
}

/// `nmfvar_auto_forecast` from a running state, with the same result, in a time that does not depend
/// on the history. `covariates` is NULL, or has a row for each step. The state also serves as
/// workspace, but what it remembers stays as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_predict(
    model: *const nmfvar_auto_model,
    state: *mut f64,
    state_len: usize,
    covariates: *const nmfvar_series,
    horizon: usize,
    level: f64,
    mean: *mut f64,
    lower: *mut f64,
    upper: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        predict(model, state, state_len, covariates, horizon, level, mean, lower, upper, out_len)
    }
}

/// `nmfvar_auto_predict` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_predict_f32(
    model: *const nmfvar_auto_model_f32,
    state: *mut f32,
    state_len: usize,
    covariates: *const nmfvar_series_f32,
    horizon: usize,
    level: f64,
    mean: *mut f32,
    lower: *mut f32,
    upper: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        predict(model, state, state_len, covariates, horizon, level, mean, lower, upper, out_len)
    }
}

//! A stream's model: refitting it, reading it and forecasting with it.

use core::ffi::c_void;

use nmfvar::Real;

use crate::buffers::Buffers;
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{nmfvar_report, with_arguments};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{nmfvar_status, status};

unsafe fn refit<T: Real>(
    stream: *mut c_void,
    stream_bytes: usize,
    max_iterations: u32,
    done: *mut u32,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let read = |buffers: &mut Buffers| {
            Ok((buffers.optional_result(done)?, buffers.stream_mut::<T>(stream, stream_bytes)?))
        };
        with_arguments(report, read, |(done, stream)| {
            let report = stream.refit(max_iterations)?;
            if let Some(done) = done {
                done.write(report.is_some().into());
            }
            Ok(report)
        })
    }
}

/// Does at most `max_iterations` iterations of a refit, beginning one if none is in progress; 0
/// runs it to its end. A refit fits the samples that were learned when it began, from the last
/// model or, without one, from k-means starts. Other calls may come between its slices; they use
/// the last model, and the new X and Theta depend neither on them nor on the slicing.
///
/// When the refit ends its model replaces the last, `*done` is 1 and `report` is filled in; the SSE
/// is weighted as the samples are. Until then `*done` is 0. Either pointer may be NULL.
///
/// Refusals: `TOO_FEW_ROWS` before Q samples have been learned; `VARIABLE_NEVER_OBSERVED`, which
/// `report` locates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_refit(
    stream: *mut c_void,
    stream_bytes: usize,
    max_iterations: u32,
    done: *mut u32,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { refit::<f64>(stream, stream_bytes, max_iterations, done, report) }
}

/// `nmfvar_stream_refit` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_refit_f32(
    stream: *mut c_void,
    stream_bytes: usize,
    max_iterations: u32,
    done: *mut u32,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { refit::<f32>(stream, stream_bytes, max_iterations, done, report) }
}

unsafe fn restart<T: Real>(stream: *mut c_void, stream_bytes: usize) -> nmfvar_status {
    status(|| {
        // SAFETY: the caller's contract is passed on.
        unsafe { Buffers::new().stream_mut::<T>(stream, stream_bytes) }?.restart();
        Ok(())
    })
}

/// Makes the next refit begin from k-means starts, and drops one in progress. Refits from the last
/// model can stay in a local optimum that the first few samples chose; this leaves it. The last
/// model serves until that refit ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_restart(
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { restart::<f64>(stream, stream_bytes) }
}

/// `nmfvar_stream_restart` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_restart_f32(
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { restart::<f32>(stream, stream_bytes) }
}

unsafe fn view_model<T: Real>(
    stream: *const c_void,
    stream_bytes: usize,
    model: *mut nmfvar_model_of<T>,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (stream, model) =
            unsafe { (buffers.stream(stream, stream_bytes)?, buffers.result(model)?) };
        model.write(stream.model()?.into());
        Ok(())
    })
}

/// Makes `model` a view of the stream's model, which changes when a refit ends. Its noise holds the
/// deviations that scores are measured in, once they are known.
///
/// Refusals: `NO_MODEL_YET`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_model(
    stream: *const c_void,
    stream_bytes: usize,
    model: *mut nmfvar_model,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { view_model(stream, stream_bytes, model) }
}

/// `nmfvar_stream_model` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_model_f32(
    stream: *const c_void,
    stream_bytes: usize,
    model: *mut nmfvar_model_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { view_model(stream, stream_bytes, model) }
}

unsafe fn set_model<T: Real>(
    stream: *mut c_void,
    stream_bytes: usize,
    model: *const nmfvar_model_of<T>,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, mut stream) =
            unsafe { (buffers.model(model)?, buffers.stream_mut(stream, stream_bytes)?) };
        stream.set_model(&model)
    })
}

/// Copies a model of the stream's dimensions, such as one trained on a desktop, to forecast with
/// and to refit from, and drops a refit in progress. Samples are scored against the model's noise
/// or, if it has none, against its errors on what the stream has learned.
///
/// Refusals: `SHAPE_MISMATCH`; `INVALID_MODEL`; `NEEDS_FORECAST` for a model with covariates, a
/// correction or a preparation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_set_model(
    stream: *mut c_void,
    stream_bytes: usize,
    model: *const nmfvar_model,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { set_model(stream, stream_bytes, model) }
}

/// `nmfvar_stream_set_model` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_set_model_f32(
    stream: *mut c_void,
    stream_bytes: usize,
    model: *const nmfvar_model_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { set_model(stream, stream_bytes, model) }
}

unsafe fn view_history<T: Real>(
    stream: *const c_void,
    stream_bytes: usize,
    history: *mut nmfvar_series_of<T>,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (stream, to) =
            unsafe { (buffers.stream::<T>(stream, stream_bytes)?, buffers.result(history)?) };
        let (rows, n_vars) = (stream.history(), stream.info().n_vars);
        let n_times = rows.len().checked_div(n_vars).unwrap_or(0);
        to.write(nmfvar_series_of {
            data: rows.as_ptr(),
            n_times,
            n_vars,
            time_stride: n_vars,
            var_stride: 1,
            reserved: [0; 2],
        });
        Ok(())
    })
}

/// Makes `history` a view of the last samples since a gap, at most D, with their missing values
/// filled. With `nmfvar_stream_model` it serves any call that forecasts. The next push changes it.
/// Intervals from it take the filled values as observed. To count their errors, forecast from the
/// samples as they came, with NaN in the gaps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_history(
    stream: *const c_void,
    stream_bytes: usize,
    history: *mut nmfvar_series,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { view_history(stream, stream_bytes, history) }
}

/// `nmfvar_stream_history` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_history_f32(
    stream: *const c_void,
    stream_bytes: usize,
    history: *mut nmfvar_series_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { view_history(stream, stream_bytes, history) }
}

unsafe fn predict<T: Real>(
    stream: *const c_void,
    stream_bytes: usize,
    horizon: usize,
    out: *mut T,
    out_len: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (stream, out) =
            unsafe { (buffers.stream(stream, stream_bytes)?, buffers.output(out, out_len)?) };
        stream.predict(horizon, out)
    })
}

/// `nmfvar_predict` with the stream's own model and history.
///
/// Refusals: `NO_MODEL_YET`; `HISTORY_TOO_SHORT` for D samples after a gap; `OUTPUT_TOO_SHORT`;
/// `FORECAST_OVERFLOW`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_predict(
    stream: *const c_void,
    stream_bytes: usize,
    horizon: usize,
    out: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { predict(stream, stream_bytes, horizon, out, out_len) }
}

/// `nmfvar_stream_predict` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_predict_f32(
    stream: *const c_void,
    stream_bytes: usize,
    horizon: usize,
    out: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { predict(stream, stream_bytes, horizon, out, out_len) }
}

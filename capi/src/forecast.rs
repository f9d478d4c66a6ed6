//! Forecasts, fitted values and simulated paths of any model.

use core::ffi::c_void;

use nmfvar::forecast::{self, History, Intervals};
use nmfvar::{ErrorKind, Real};

use crate::buffers::{Buffers, read};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{flag, nmfvar_report, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure_unused, nmfvar_status, size};

/// What is known beside a history. NULL or all zero: nothing.
#[repr(C)]
pub struct nmfvar_context_of<T> {
    /// NULL, or the model's covariates, one row for each row of the history. A forecast reads them
    /// only for a correction or to fill missing values.
    pub covariates: *const nmfvar_series_of<T>,
    /// NULL, or the model's covariates from the first step ahead, at least one row for each step.
    pub future_covariates: *const nmfvar_series_of<T>,
    /// 1 if NaN in the history means missing. The model's forecast of a missing value stands in for
    /// it; in the very first rows, which have none, the variable's nearest observed value does.
    pub missing: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

/// A context in doubles.
pub type nmfvar_context = nmfvar_context_of<f64>;
/// A context in floats.
pub type nmfvar_context_f32 = nmfvar_context_of<f32>;

impl Buffers {
    /// A history that the call reads, with its optional context.
    pub(crate) unsafe fn history<'a, T: Real>(
        &mut self,
        series: *const nmfvar_series_of<T>,
        context: *const nmfvar_context_of<T>,
    ) -> Checked<History<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        unsafe {
            let mut history = History::new(self.series(series)?);
            if !context.is_null() {
                let c = read(context)?;
                ensure_unused(&c.reserved)?;
                history.covariates = self.optional_series(c.covariates)?;
                history.future_covariates = self.optional_series(c.future_covariates)?;
                history.missing = flag(c.missing)?;
            }
            Ok(history)
        }
    }

    /// The ends of the intervals that the call writes, unless both are null.
    #[inline(always)]
    pub(crate) unsafe fn intervals<'a, T: Real>(
        &mut self,
        level: f64,
        lower: *mut T,
        upper: *mut T,
        len: usize,
    ) -> Checked<Option<Intervals<'a, T>>> {
        if lower.is_null() && upper.is_null() {
            return Ok(None);
        }
        // SAFETY: the caller's contract is passed on.
        unsafe {
            Ok(Some(Intervals::new(level, self.output(lower, len)?, self.output(upper, len)?)))
        }
    }
}

unsafe fn forecast_work_bytes<T: Real>(model: *const nmfvar_model_of<T>, horizon: usize) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| forecast::forecast_work_bytes(&unsafe { Buffers::new().model(model) }?, horizon))
}

/// The bytes of workspace that `nmfvar_forecast` needs. `nmfvar_one_step` and `nmfvar_simulate` need
/// only what a `horizon` of 0 does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_forecast_work_bytes(
    model: *const nmfvar_model,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { forecast_work_bytes(model, horizon) }
}

/// `nmfvar_forecast_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_forecast_work_bytes_f32(
    model: *const nmfvar_model_f32,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { forecast_work_bytes(model, horizon) }
}

unsafe fn forecast<T: Real>(
    model: *const nmfvar_model_of<T>,
    history: *const nmfvar_series_of<T>,
    context: *const nmfvar_context_of<T>,
    horizon: usize,
    level: f64,
    mean: *mut T,
    lower: *mut T,
    upper: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, history) = (buffers.model(model)?, buffers.history(history, context)?);
            let (mean, work) = (buffers.output(mean, out_len)?, buffers.work(work, work_bytes)?);
            let intervals = buffers.intervals(level, lower, upper, out_len)?;
            forecast::forecast(&model, &history, horizon, mean, intervals, work).map(|()| None)
        })
    }
}

/// Continues `history` for `horizon` steps with any model, and writes `mean[h * P + p]`.
///
/// The history needs D rows, one more for each difference, and one more with a correction. It and
/// the results are in the user's units: the model's transform, differences and scaling are applied
/// and undone. Under a log transform `mean` is therefore a median.
///
/// `lower` and `upper` are both NULL, or receive central intervals that should hold the outcome with
/// probability `level`. They count the errors of the forecasts that stood in for missing values.
/// They assume that the parameters are exact, and that the one-step errors are normal, independent
/// over time and of constant covariance. `lower` stops at zero, unless the model has differences,
/// scaling or the log transform. A model without `noise` gives `NMFVAR_ERROR_INCOMPATIBLE_OPTIONS`.
///
/// `out_len` is the length of each output. `context` may be NULL. `report` may be NULL, and receives
/// only the position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_forecast(
    model: *const nmfvar_model,
    history: *const nmfvar_series,
    context: *const nmfvar_context,
    horizon: usize,
    level: f64,
    mean: *mut f64,
    lower: *mut f64,
    upper: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        forecast(
            model, history, context, horizon, level, mean, lower, upper, out_len, work, work_bytes,
            report,
        )
    }
}

/// `nmfvar_forecast` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_forecast_f32(
    model: *const nmfvar_model_f32,
    history: *const nmfvar_series_f32,
    context: *const nmfvar_context_f32,
    horizon: usize,
    level: f64,
    mean: *mut f32,
    lower: *mut f32,
    upper: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        forecast(
            model, history, context, horizon, level, mean, lower, upper, out_len, work, work_bytes,
            report,
        )
    }
}

unsafe fn one_step<T: Real>(
    model: *const nmfvar_model_of<T>,
    series: *const nmfvar_series_of<T>,
    context: *const nmfvar_context_of<T>,
    out: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, history) = (buffers.model(model)?, buffers.history(series, context)?);
            let (out, work) = (buffers.output(out, out_len)?, buffers.work(work, work_bytes)?);
            forecast::one_step(&model, &history, out, work).map(|()| None)
        })
    }
}

/// The fitted values of any model, in the user's units: the forecast of each row of `series` from
/// the rows before it.
///
/// The first S = D + `differences` rows have none, so row t goes to `out[(t - S) * P + p]`. Row S is
/// not corrected, since no fitted value comes before it. Where the series has a missing value, the
/// result is what stood in for it. `context` and `report` are as for `nmfvar_forecast`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_one_step(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    context: *const nmfvar_context,
    out: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { one_step(model, series, context, out, out_len, work, work_bytes, report) }
}

/// `nmfvar_one_step` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_one_step_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    context: *const nmfvar_context_f32,
    out: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { one_step(model, series, context, out, out_len, work, work_bytes, report) }
}

unsafe fn simulate<T: Real>(
    model: *const nmfvar_model_of<T>,
    history: *const nmfvar_series_of<T>,
    context: *const nmfvar_context_of<T>,
    horizon: usize,
    seed: u64,
    first_path: u32,
    n_paths: u32,
    out: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, history) = (buffers.model(model)?, buffers.history(history, context)?);
            let (out, work) = (buffers.output(out, out_len)?, buffers.work(work, work_bytes)?);
            let paths =
                first_path..first_path.checked_add(n_paths).ok_or(ErrorKind::SizeOverflow)?;
            forecast::simulate(&model, &history, horizon, seed, paths, out, work).map(|()| None)
        })
    }
}

/// Like `nmfvar_forecast`, with a normal error drawn from the model's `noise` at every step, and
/// for every missing value of the history.
///
/// Path `first_path + i` goes to `out[(i * horizon + h) * P + p]`, for i below `n_paths`. A path depends
/// only on `seed` and its own number. To simulate a series like the one that was fitted, continue
/// its first rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_simulate(
    model: *const nmfvar_model,
    history: *const nmfvar_series,
    context: *const nmfvar_context,
    horizon: usize,
    seed: u64,
    first_path: u32,
    n_paths: u32,
    out: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        simulate(
            model, history, context, horizon, seed, first_path, n_paths, out, out_len, work,
            work_bytes, report,
        )
    }
}

/// `nmfvar_simulate` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_simulate_f32(
    model: *const nmfvar_model_f32,
    history: *const nmfvar_series_f32,
    context: *const nmfvar_context_f32,
    horizon: usize,
    seed: u64,
    first_path: u32,
    n_paths: u32,
    out: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        simulate(
            model, history, context, horizon, seed, first_path, n_paths, out, out_len, work,
            work_bytes, report,
        )
    }
}

//! What is done with an automatic model and a whole series.

use core::ffi::c_void;

use nmfvar::auto::{self, Model};
use nmfvar::{Real, Series};

use super::model::{nmfvar_auto_model, nmfvar_auto_model_f32, nmfvar_auto_model_of};
use crate::buffers::Buffers;
use crate::inference::backtest::{
    nmfvar_backtest_plan, nmfvar_backtest_score, plan_and_slots, write,
};
use crate::options::{nmfvar_report, with_arguments, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, nmfvar_status, size};

/// A call that writes one value for each of a series'.
type Transform<T> =
    fn(&Model<'_, T>, &Series<'_, T>, Option<&Series<'_, T>>, &mut [T], &mut [u8]) -> Checked<()>;

#[inline(always)]
unsafe fn transform<T: Real>(
    call: Transform<T>,
    model: *const nmfvar_auto_model_of<T>,
    [series, covariates]: [*const nmfvar_series_of<T>; 2],
    (out, out_len): (*mut T, usize),
    (work, work_bytes): (*mut c_void, usize),
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_arguments(
            report,
            |buffers| {
                let (model, series) = (buffers.auto_model(model)?, buffers.series(series)?);
                let (covariates, out) =
                    (buffers.optional_series(covariates)?, buffers.output(out, out_len)?);
                Ok((model, series, covariates, out, buffers.work(work, work_bytes)?))
            },
            |(model, series, covariates, out, work)| {
                call(model, series, covariates.as_ref(), out, work).map(|()| None)
            },
        )
    }
}

unsafe fn work_bytes<T: Real>(model: *const nmfvar_auto_model_of<T>) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| auto::work_bytes(&unsafe { Buffers::new().auto_model(model) }?))
}

/// The bytes of workspace that `nmfvar_auto_forecast`, `nmfvar_auto_fitted` and
/// `nmfvar_auto_standardize` need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_work_bytes(model: *const nmfvar_auto_model) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { work_bytes(model) }
}

/// `nmfvar_auto_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_work_bytes_f32(model: *const nmfvar_auto_model_f32) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { work_bytes(model) }
}

unsafe fn forecast<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    history: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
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
        with_arguments(
            report,
            |buffers| {
                let (model, history) = (buffers.auto_model(model)?, buffers.series(history)?);
                let (covariates, mean) =
                    (buffers.optional_series(covariates)?, buffers.output(mean, out_len)?);
                let intervals = buffers.intervals(level, lower, upper, out_len)?;
                Ok((model, history, covariates, mean, intervals, buffers.work(work, work_bytes)?))
            },
            |(model, history, covariates, mean, intervals, work)| {
                auto::forecast(
                    model,
                    history,
                    covariates.as_ref(),
                    horizon,
                    mean,
                    intervals.take(),
                    work,
                )
                .map(|()| None)
            },
        )
    }
}

/// Continues `history` for `horizon` steps, and writes step h of variable p to `mean[h * P + p]`.
///
/// The history need not be the fitted series. It needs one row more than the shorter season, at least
/// three and D, and a value of every variable; several seasons give the best result. `covariates` is
/// NULL, or has a row for each row of the history and then one for each step.
///
/// `lower` and `upper` are both NULL, or receive intervals that should hold the outcome with
/// probability `level`. Each output has `out_len` elements. `report` may be NULL, and receives the
/// position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_forecast(
    model: *const nmfvar_auto_model,
    history: *const nmfvar_series,
    covariates: *const nmfvar_series,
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
            model, history, covariates, horizon, level, mean, lower, upper, out_len, work,
            work_bytes, report,
        )
    }
}

/// `nmfvar_auto_forecast` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_forecast_f32(
    model: *const nmfvar_auto_model_f32,
    history: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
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
            model, history, covariates, horizon, level, mean, lower, upper, out_len, work,
            work_bytes, report,
        )
    }
}

unsafe fn fitted<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    out: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        transform(
            auto::fitted,
            model,
            [series, covariates],
            (out, out_len),
            (work, work_bytes),
            report,
        )
    }
}

/// Writes the forecast of each row of `series` from the rows before it to `out[t * P + p]`. It is NaN
/// until the history is long enough for `nmfvar_auto_forecast`, and up to a variable's first value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_fitted(
    model: *const nmfvar_auto_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    out: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { fitted(model, series, covariates, out, out_len, work, work_bytes, report) }
}

/// `nmfvar_auto_fitted` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_fitted_f32(
    model: *const nmfvar_auto_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    out: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { fitted(model, series, covariates, out, out_len, work, work_bytes, report) }
}

unsafe fn standardize<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    out: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        transform(
            auto::standardize,
            model,
            [series, covariates],
            (out, out_len),
            (work, work_bytes),
            report,
        )
    }
}

/// Writes `series` as the model's factors see it to `out[t * P + p]`: each variable on its own scale,
/// less the covariates' effects, with its gaps filled, and cut off at zero. Zero is the variable's
/// lowest value in the fit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_standardize(
    model: *const nmfvar_auto_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    out: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { standardize(model, series, covariates, out, out_len, work, work_bytes, report) }
}

/// `nmfvar_auto_standardize` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_standardize_f32(
    model: *const nmfvar_auto_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    out: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { standardize(model, series, covariates, out, out_len, work, work_bytes, report) }
}

unsafe fn backtest_work_bytes<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| auto::backtest_work_bytes(&unsafe { Buffers::new().auto_model(model) }?, horizon))
}

/// The bytes of workspace that `nmfvar_auto_backtest` needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_backtest_work_bytes(
    model: *const nmfvar_auto_model,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest_work_bytes(model, horizon) }
}

/// `nmfvar_auto_backtest_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_backtest_work_bytes_f32(
    model: *const nmfvar_auto_model_f32,
    horizon: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { backtest_work_bytes(model, horizon) }
}

unsafe fn backtest<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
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
            let (model, series) = (buffers.auto_model(model)?, buffers.series(series)?);
            let covariates = buffers.optional_series(covariates)?;
            let (plan, slots) = plan_and_slots(buffers, plan, scores, scores_len)?;
            let work = buffers.work(work, work_bytes)?;
            write(auto::backtest(&model, &series, covariates.as_ref(), &plan, work)?, slots);
            Ok(None)
        })
    }
}

/// `nmfvar_backtest_model` for an automatic model: writes a score for each step of the plan's horizon.
/// The test is fair if the model was fitted to the rows before the first origin. It is never refitted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_backtest(
    model: *const nmfvar_auto_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        backtest(model, series, covariates, plan, scores, scores_len, work, work_bytes, report)
    }
}

/// `nmfvar_auto_backtest` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_backtest_f32(
    model: *const nmfvar_auto_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    plan: *const nmfvar_backtest_plan,
    scores: *mut nmfvar_backtest_score,
    scores_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        backtest(model, series, covariates, plan, scores, scores_len, work, work_bytes, report)
    }
}

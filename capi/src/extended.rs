//! The fit with everything beyond the paper's model.

use core::ffi::c_void;

use nmfvar::extended::{self, Extras};
use nmfvar::{Control, Model, Options, Real, Series, Start};

use crate::buffers::{Buffers, read};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{
    flag, nmfvar_options, nmfvar_report, read_options, read_watcher, with_arguments,
};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure_unused, nmfvar_status, size};

/// What a fit has beyond the paper's model. NULL or all zero: nothing.
#[repr(C)]
pub struct nmfvar_extras_of<T> {
    /// NULL, or E known non-negative covariates, of which row t helps to explain observation t. With
    /// them, `lags` may be 0.
    pub covariates: *const nmfvar_series_of<T>,
    /// NULL, or a fixed X: Q * P values in the model's layout. Only Theta is fitted.
    pub basis: *const T,
    /// NULL, or Q * (P*D + E + 1) bytes in Theta's layout. A 0 holds that entry at zero.
    pub mask: *const u8,
    /// NULL, or a model of the same dimensions whose X and Theta are the only start. It must not lie
    /// in `params`. Validations, backtests and bootstraps ignore it.
    pub start: *const nmfvar_model_of<T>,
    /// Adds l1 times the sum of Theta's weights, less the intercepts, to the loss.
    pub l1: f64,
    /// Adds l2 times the sum of their squares.
    pub l2: f64,
    /// 0, or the most that the spectral radius may be. With a correction, it holds both for the factors
    /// and for the corrected model. The report's `cap_cost` is what it cost the factors in SSE.
    pub max_radius: f64,
    /// 1 if NaN in the series means missing. A missing target carries no weight, and a missing lag is
    /// filled with the model's forecast of it. Covariates must be complete.
    pub missing: u32,
    /// 1 to fit the model's `correction`, which restores each variable's own persistence.
    pub correct_residuals: u32,
    /// 1 to fit the model's `noise`, for prediction intervals and simulation.
    pub noise: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 8],
}

/// Extras in doubles.
pub type nmfvar_extras = nmfvar_extras_of<f64>;
/// Extras in floats.
pub type nmfvar_extras_f32 = nmfvar_extras_of<f32>;

/// What an extended fit reports beside `nmfvar_report`. Every SSE counts observed values only.
#[repr(C)]
pub struct nmfvar_extended_report {
    /// The SSE of the factors, without the correction.
    pub factor_sse: f64,
    /// How many values were missing.
    pub n_missing: usize,
    /// Room to grow.
    pub reserved: [usize; 8],
}

impl Buffers {
    /// The options and extras of a fit to `n_vars` variables.
    pub(crate) unsafe fn settings<'a, T: Real>(
        &mut self,
        n_vars: usize,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
    ) -> Checked<(Options, Extras<'a, T>)> {
        // SAFETY: the caller's contract is passed on, with the lengths that the header documents.
        unsafe {
            let (options, mut all) = (read_options(options)?, Extras::default());
            if extras.is_null() {
                return Ok((options, all));
            }
            let c = read(extras)?;
            ensure_unused(&c.reserved)?;
            all.covariates = self.optional_series(c.covariates)?;
            let n_covariates = all.covariates.as_ref().map_or(0, Series::n_vars);
            let params = Model::<T>::params_len(n_vars, options.rank, options.lags, n_covariates)?;
            all.basis = self.optional_input(c.basis, n_vars * options.rank)?;
            all.mask = self.optional_input(c.mask, params - n_vars * options.rank)?;
            (all.l1, all.l2) = (c.l1, c.l2);
            all.max_radius = (c.max_radius != 0.0).then_some(c.max_radius);
            all.missing = flag(c.missing)?;
            all.correct_residuals = flag(c.correct_residuals)?;
            all.noise = flag(c.noise)?;
            Ok((options, all))
        }
    }
}

unsafe fn extended_params_len<T: Real>(
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let (options, extras) = unsafe { Buffers::new().settings(n_vars, options, extras) }?;
        extended::params_len(n_vars, &options, &extras)
    })
}

/// The length of the `params` buffer that `nmfvar_fit_extended` needs, in elements: X, Theta, and then
/// any correction and noise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_extended_params_len(
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { extended_params_len(n_vars, options, extras) }
}

/// `nmfvar_extended_params_len` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_extended_params_len_f32(
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { extended_params_len(n_vars, options, extras) }
}

unsafe fn fit_extended_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let (options, extras) = unsafe { Buffers::new().settings(n_vars, options, extras) }?;
        extended::fit_work_bytes(n_times, n_vars, &options, &extras)
    })
}

/// The size of workspace in which `nmfvar_fit_extended` runs fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_extended_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit_extended_work_bytes(n_times, n_vars, options, extras) }
}

/// `nmfvar_fit_extended_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_extended_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit_extended_work_bytes(n_times, n_vars, options, extras) }
}

unsafe fn fit_extended_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let (options, extras) = unsafe { Buffers::new().settings(n_vars, options, extras) }?;
        extended::fit_min_work_bytes(n_times, n_vars, &options, &extras)
    })
}

/// The least workspace that `nmfvar_fit_extended` accepts. A correction, noise or missing values add
/// room for one copy of the series, and missing values for a second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_extended_min_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit_extended_min_work_bytes(n_times, n_vars, options, extras) }
}

/// `nmfvar_fit_extended_min_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_extended_min_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit_extended_min_work_bytes(n_times, n_vars, options, extras) }
}

unsafe fn fit_extended<T: Real>(
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    params: *mut T,
    params_len: usize,
    filled: *mut T,
    filled_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model_of<T>,
    report: *mut nmfvar_report,
    extended_report: *mut nmfvar_extended_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_arguments(
            report,
            |buffers| {
                let (series, watcher) = (buffers.series(series)?, read_watcher(options)?);
                let mut start = Start::KMeans;
                if !extras.is_null() && !read(extras)?.start.is_null() {
                    start = Start::Model(buffers.factors(read(read(extras)?.start)?)?);
                }
                let settings = buffers.settings(series.n_vars(), options, extras)?;
                let params = buffers.output(params, params_len)?;
                let filled = buffers.optional_output(filled, filled_len)?;
                let (work, model) = (buffers.work(work, work_bytes)?, buffers.result(model)?);
                let results = (params, filled, model, buffers.optional_result(extended_report)?);
                Ok((series, settings, watcher, start, work, results))
            },
            |(series, (options, extras), watcher, start, work, results)| {
                let (params, filled, model, extended_report) = results;
                let mut control = Control::default();
                control.start = *start;
                control.progress = watcher.as_mut().map(|watcher| watcher as _);
                let fit =
                    extended::fit(series, options, extras, control, params, filled.take(), work);
                let fit @ &extended::Fit { factor_sse, n_missing, .. } =
                    fit.as_ref().map_err(|&error| error)?;
                model.write(fit.model.into());
                if let Some(extended_report) = extended_report {
                    extended_report.write(nmfvar_extended_report {
                        factor_sse,
                        n_missing,
                        reserved: [0; 8],
                    });
                }
                Ok(Some(fit.report))
            },
        )
    }
}

/// `nmfvar_fit` with `extras`. Forecast from the model with `nmfvar_forecast`.
///
/// `filled` is NULL, or receives the series as `filled[t * P + p]`, with the model's one-step forecast
/// in place of each missing value. The SSE and R^2 in `report` count observed values only, and are
/// those of the model with its correction; the rest of it is about the factors. Either report may be
/// NULL. After a cancellation the cap still holds.
///
/// A variable with no observed value after the first D rows gives
/// `NMFVAR_ERROR_VARIABLE_NEVER_OBSERVED`, and is named in `report->error_var`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_extended(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    params: *mut f64,
    params_len: usize,
    filled: *mut f64,
    filled_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model,
    report: *mut nmfvar_report,
    extended_report: *mut nmfvar_extended_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        fit_extended(
            series,
            options,
            extras,
            params,
            params_len,
            filled,
            filled_len,
            work,
            work_bytes,
            model,
            report,
            extended_report,
        )
    }
}

/// `nmfvar_fit_extended` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_extended_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    params: *mut f32,
    params_len: usize,
    filled: *mut f32,
    filled_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model_f32,
    report: *mut nmfvar_report,
    extended_report: *mut nmfvar_extended_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        fit_extended(
            series,
            options,
            extras,
            params,
            params_len,
            filled,
            filled_len,
            work,
            work_bytes,
            model,
            report,
            extended_report,
        )
    }
}

//! Fitting the paper's model.

use core::ffi::c_void;

use nmfvar::{Control, Real, Start};

use crate::buffers::{Buffers, read};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{nmfvar_options, nmfvar_report, read_options, read_watcher, with_arguments};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure, ensure_unused, nmfvar_status, size};

impl Buffers {
    /// A warm start, which may be the model that `params` holds from an earlier fit.
    pub(crate) unsafe fn start<'a, T: Real>(
        &mut self,
        start: *const nmfvar_model_of<T>,
        params: *const T,
        [n_vars, rank, lags, n_covariates]: [usize; 4],
    ) -> Checked<Start<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        let c = unsafe { read(start) }?;
        let same = [c.n_vars, c.rank, c.lags, c.n_covariates] == [n_vars, rank, lags, n_covariates];
        ensure(same, nmfvar::ErrorKind::ShapeMismatch)?;
        if c.basis == params && c.theta == params.wrapping_add(n_vars.wrapping_mul(rank)) {
            ensure_unused(&c.reserved)?;
            return Ok(Start::Params);
        }
        // SAFETY: as above.
        unsafe { self.factors(c) }.map(Start::Model)
    }
}

/// `start` reads the start for some dimensions. Firmware with no warm start links none of its checks.
#[inline(always)]
unsafe fn fit<'a, T: Real>(
    series: *const nmfvar_series_of<T>,
    c_options: *const nmfvar_options,
    start: impl FnOnce(&mut Buffers, [usize; 4]) -> Checked<Start<'a, T>>,
    (params, params_len): (*mut T, usize),
    (work, work_bytes): (*mut c_void, usize),
    model: *mut nmfvar_model_of<T>,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_arguments(
            report,
            |buffers| {
                let series = buffers.series(series)?;
                let (options, watcher) = (read_options(c_options)?, read_watcher(c_options)?);
                let start = start(buffers, [series.n_vars(), options.rank, options.lags, 0])?;
                let (params, work) =
                    (buffers.output(params, params_len)?, buffers.work(work, work_bytes)?);
                Ok((series, options, watcher, start, params, work, buffers.result(model)?))
            },
            |(series, options, watcher, start, params, work, model)| {
                let mut control = Control::default();
                control.start = *start;
                control.progress = watcher.as_mut().map(|watcher| watcher as _);
                match &nmfvar::fit_with(series, options, control, params, work) {
                    Ok(fit) => {
                        model.write(fit.model.into());
                        Ok(Some(fit.report))
                    }
                    &Err(error) => Err(error),
                }
            },
        )
    }
}

/// The length of `params` for a fit, in elements: Q * (P + P*D + 1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_params_len(n_vars: usize, options: *const nmfvar_options) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| nmfvar::params_len(n_vars, &unsafe { read_options(options) }?))
}

/// The same as `nmfvar_params_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_params_len_f32(
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { nmfvar_params_len(n_vars, options) }
}

/// The size of workspace in which `nmfvar_fit` runs fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| nmfvar::fit_work_bytes::<f64>(n_times, n_vars, &unsafe { read_options(options) }?))
}

/// `nmfvar_fit_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| nmfvar::fit_work_bytes::<f32>(n_times, n_vars, &unsafe { read_options(options) }?))
}

/// The least workspace that `nmfvar_fit` accepts. It grows with neither T nor (P*D)^2. Any size
/// from here up reaches the same optimum; more only buys speed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_min_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| nmfvar::fit_min_work_bytes::<f64>(n_times, n_vars, &unsafe { read_options(options) }?))
}

/// `nmfvar_fit_min_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_min_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| nmfvar::fit_min_work_bytes::<f32>(n_times, n_vars, &unsafe { read_options(options) }?))
}

/// Fits the model to `series`, whose values must be finite and not negative.
///
/// X and Theta are written to `params`, and `model` becomes a view of them. `report` may be NULL.
/// Running out of iterations, or being cancelled, is no error: the best model so far comes back
/// with `converged` 0. For a refused value, `report` receives its position.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    params: *mut f64,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        fit(
            series,
            options,
            |_, _| Ok(Start::KMeans),
            (params, params_len),
            (work, work_bytes),
            model,
            report,
        )
    }
}

/// `nmfvar_fit` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fit_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    params: *mut f32,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model_f32,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        fit(
            series,
            options,
            |_, _| Ok(Start::KMeans),
            (params, params_len),
            (work, work_bytes),
            model,
            report,
        )
    }
}

/// `nmfvar_fit` from the model `start` alone, instead of k-means starts. It must have the
/// dimensions being fitted. It may be the model of an earlier fit into the same `params`, and may
/// be the same struct as `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_refit(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    start: *const nmfvar_model,
    params: *mut f64,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let start = |buffers: &mut Buffers, shape| buffers.start(start, params, shape);
        fit(series, options, start, (params, params_len), (work, work_bytes), model, report)
    }
}

/// `nmfvar_refit` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_refit_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    start: *const nmfvar_model_f32,
    params: *mut f32,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_model_f32,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let start = |buffers: &mut Buffers, shape| buffers.start(start, params, shape);
        fit(series, options, start, (params, params_len), (work, work_bytes), model, report)
    }
}

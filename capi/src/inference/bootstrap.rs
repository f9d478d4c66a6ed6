//! The bootstrap, and its summaries.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use nmfvar::inference::{self, Bootstrap, Estimate, Resampling, Statistic, Summary};
use nmfvar::{ErrorKind, Real};

use crate::buffers::{Buffers, read};
use crate::extended::{nmfvar_extras, nmfvar_extras_f32, nmfvar_extras_of};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{nmfvar_options, nmfvar_report, read_watcher, with_arguments};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure, ensure_unused, nmfvar_status, size};

/// Rows, or residuals under a cap on the radius.
pub const NMFVAR_RESAMPLING_AUTO: u32 = 0;
/// Blocks of observations are drawn, each observation with its own lags and covariates. This does not
/// assume that the model is right, or stationary, or its errors of constant size. It cannot honour a
/// cap.
pub const NMFVAR_RESAMPLING_ROWS: u32 = 1;
/// A new series is run from the model, with blocks of its centred residuals as errors, and cut off at
/// zero. This assumes that the model is right, and it must be stationary.
pub const NMFVAR_RESAMPLING_RESIDUALS: u32 = 2;

/// The spectral radius: one value.
pub const NMFVAR_STATISTIC_RADIUS: u32 = 0;
/// The long-run mean of a model without covariates: P values, infinite unless it is stationary.
pub const NMFVAR_STATISTIC_LONG_RUN_MEAN: u32 = 1;
/// Xi_d and xi, in the order of `nmfvar_var_matrices`: P * (P*D + E + 1) values.
pub const NMFVAR_STATISTIC_VAR_MATRICES: u32 = 2;

/// Which replicates to run, and how. A replicate depends only on `seed` and its own number, so ranges
/// can run on separate threads, in workspaces of one size, with the same result.
#[repr(C)]
pub struct nmfvar_bootstrap_plan {
    /// The number of the first replicate to run.
    pub first: u32,
    /// How many to run.
    pub count: u32,
    /// Chooses the resamples.
    pub seed: u64,
    /// How many consecutive rows are drawn together, which keeps their dependence. 0 means the cube
    /// root of the number of rows.
    pub block_len: usize,
    /// An `NMFVAR_RESAMPLING_*`.
    pub resampling: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

/// One quantity and its uncertainty.
#[repr(C)]
pub struct nmfvar_estimate {
    /// Its value in the fitted model.
    pub value: f64,
    /// Its standard deviation over the draws in which it is finite; NaN with fewer than two.
    pub standard_error: f64,
    /// The lower end of the percentile interval.
    pub lower: f64,
    /// The upper end. A draw in which the quantity is infinite counts as above all others.
    pub upper: f64,
    /// The draws in which it is finite.
    pub n_finite: usize,
    /// Room to grow.
    pub reserved: [usize; 3],
}

unsafe fn read_plan(plan: *const nmfvar_bootstrap_plan) -> Checked<Bootstrap> {
    // SAFETY: the caller's contract is passed on.
    let c = unsafe { read(plan) }?;
    ensure_unused(&c.reserved)?;
    let mut plan =
        Bootstrap::new(c.first..c.first.checked_add(c.count).ok_or(ErrorKind::SizeOverflow)?);
    (plan.seed, plan.block_len) = (c.seed, c.block_len);
    plan.resampling = match c.resampling {
        NMFVAR_RESAMPLING_AUTO => Resampling::Auto,
        NMFVAR_RESAMPLING_ROWS => Resampling::Rows,
        NMFVAR_RESAMPLING_RESIDUALS => Resampling::Residuals,
        _ => return Err(ErrorKind::InvalidOption.into()),
    };
    Ok(plan)
}

unsafe fn bootstrap_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    plan: *const nmfvar_bootstrap_plan,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| unsafe {
        let (options, extras) = Buffers::new().settings(n_vars, options, extras)?;
        inference::bootstrap_work_bytes(n_times, n_vars, &options, &extras, &read_plan(plan)?)
    })
}

/// The size of workspace in which `nmfvar_bootstrap` runs fastest. It also accepts one that is smaller
/// by as much as `nmfvar_fit_extended` can spare. Resampling rows takes room for D + 2 copies of the
/// series.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_bootstrap_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    plan: *const nmfvar_bootstrap_plan,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { bootstrap_work_bytes(n_times, n_vars, options, extras, plan) }
}

/// `nmfvar_bootstrap_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_bootstrap_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    plan: *const nmfvar_bootstrap_plan,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { bootstrap_work_bytes(n_times, n_vars, options, extras, plan) }
}

unsafe fn bootstrap<T: Real>(
    model: *const nmfvar_model_of<T>,
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_of<T>,
    plan: *const nmfvar_bootstrap_plan,
    draws: *mut T,
    draws_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    n_done: *mut usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_arguments(
            report,
            |buffers| {
                let (model, series) = (buffers.model(model)?, buffers.series(series)?);
                let (plan, watcher) = (read_plan(plan)?, read_watcher(options)?);
                let settings = buffers.settings(series.n_vars(), options, extras)?;
                let (draws, work) =
                    (buffers.output(draws, draws_len)?, buffers.work(work, work_bytes)?);
                Ok((model, series, settings, plan, watcher, draws, work, buffers.result(n_done)?))
            },
            |(model, series, (options, extras), plan, watcher, draws, work, n_done)| {
                let progress = watcher.as_mut().map(|watcher| watcher as _);
                n_done.write(inference::bootstrap(
                    model, series, options, extras, plan, progress, draws, work,
                )?);
                Ok(None)
            },
        )
    }
}

/// Refits X and Theta to resamples of `series`, starting from `model`, which was fitted to `series`
/// with these `options` and `extras`. If the model has a transform, differences or scaling, `series` is
/// the prepared one.
///
/// Each replicate writes Q*P + Q*(P*D + E + 1) values to `draws`: X, then Theta. One that cannot be
/// fitted writes NaN. Hand them all to `nmfvar_summarize`.
///
/// `options->progress` is called after each replicate, with its number as `start`, and may end the
/// call, which is no error: `*n_done` receives the number of replicates written. `extras` may be NULL.
/// `report` may be NULL, and receives only the position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_bootstrap(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras,
    plan: *const nmfvar_bootstrap_plan,
    draws: *mut f64,
    draws_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    n_done: *mut usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        bootstrap(
            model, series, options, extras, plan, draws, draws_len, work, work_bytes, n_done,
            report,
        )
    }
}

/// `nmfvar_bootstrap` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_bootstrap_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    extras: *const nmfvar_extras_f32,
    plan: *const nmfvar_bootstrap_plan,
    draws: *mut f32,
    draws_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    n_done: *mut usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        bootstrap(
            model, series, options, extras, plan, draws, draws_len, work, work_bytes, n_done,
            report,
        )
    }
}

unsafe fn summarize_work_bytes<T: Real>(model: *const nmfvar_model_of<T>, n_draws: usize) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| inference::summarize_work_bytes(&unsafe { Buffers::new().model(model) }?, n_draws))
}

/// The bytes of workspace that `nmfvar_summarize` needs for `n_draws` replicates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_summarize_work_bytes(
    model: *const nmfvar_model,
    n_draws: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { summarize_work_bytes(model, n_draws) }
}

/// `nmfvar_summarize_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_summarize_work_bytes_f32(
    model: *const nmfvar_model_f32,
    n_draws: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { summarize_work_bytes(model, n_draws) }
}

/// Fills `slots` with the estimates from number `first` on.
#[inline(never)]
fn write<T: Real>(
    summary: &mut Summary<'_, T>,
    first: usize,
    slots: &mut [MaybeUninit<nmfvar_estimate>],
) -> Checked<()> {
    ensure(first.saturating_add(slots.len()) <= summary.len(), ErrorKind::ShapeMismatch)?;
    for (slot, estimate) in slots.iter_mut().zip(summary.skip(first)) {
        let Estimate { value, standard_error, lower, upper, n_finite, .. } = estimate;
        slot.write(nmfvar_estimate {
            value,
            standard_error,
            lower,
            upper,
            n_finite,
            reserved: [0; 3],
        });
    }
    Ok(())
}

unsafe fn summarize<T: Real>(
    model: *const nmfvar_model_of<T>,
    draws: *const T,
    draws_len: usize,
    statistic: u32,
    level: f64,
    first: usize,
    count: usize,
    estimates: *mut nmfvar_estimate,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_arguments(
            core::ptr::null_mut(),
            |buffers| {
                let (model, draws) = (buffers.model(model)?, buffers.input(draws, draws_len)?);
                let statistic = match statistic {
                    NMFVAR_STATISTIC_RADIUS => Statistic::Radius,
                    NMFVAR_STATISTIC_LONG_RUN_MEAN => Statistic::LongRunMean,
                    NMFVAR_STATISTIC_VAR_MATRICES => Statistic::VarMatrices,
                    _ => return Err(ErrorKind::InvalidOption.into()),
                };
                let slots =
                    buffers.output(estimates.cast::<MaybeUninit<nmfvar_estimate>>(), count)?;
                Ok((model, draws, statistic, slots, buffers.work(work, work_bytes)?))
            },
            |(model, draws, statistic, slots, work)| {
                write(
                    &mut inference::summarize(model, draws, *statistic, level, work)?,
                    first,
                    slots,
                )
                .map(|()| None)
            },
        )
    }
}

/// Summarises the draws that `nmfvar_bootstrap` made for `model`: `draws_len` values in all, from at
/// least two replicates in any order. Those that failed are passed over.
///
/// `statistic` is an `NMFVAR_STATISTIC_*`. Each is a function of X * Theta: a correction and a
/// preparation play no part. `estimates` receives its values from number `first` on, `count` of them,
/// with intervals at a `level` such as 0.95. A range past its last value gives
/// `NMFVAR_ERROR_SHAPE_MISMATCH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_summarize(
    model: *const nmfvar_model,
    draws: *const f64,
    draws_len: usize,
    statistic: u32,
    level: f64,
    first: usize,
    count: usize,
    estimates: *mut nmfvar_estimate,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        summarize(
            model, draws, draws_len, statistic, level, first, count, estimates, work, work_bytes,
        )
    }
}

/// `nmfvar_summarize` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_summarize_f32(
    model: *const nmfvar_model_f32,
    draws: *const f32,
    draws_len: usize,
    statistic: u32,
    level: f64,
    first: usize,
    count: usize,
    estimates: *mut nmfvar_estimate,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        summarize(
            model, draws, draws_len, statistic, level, first, count, estimates, work, work_bytes,
        )
    }
}

//! Fitting the automatic model.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use nmfvar::auto::{self, FactorUse, Fit, Options, Report, Variable};
use nmfvar::{ErrorKind, Real};

use super::model::{nmfvar_auto_model, nmfvar_auto_model_f32, nmfvar_auto_model_of};
use crate::buffers::read;
use crate::options::{answer, flag, nmfvar_progress_fn, nmfvar_report, watcher, with_buffers};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure, ensure_unused, nmfvar_status, size};

/// What an automatic fit found for one variable. The errors are mean absolute errors in the
/// variable's units, all on the same held-out values up to the horizon; with none they are NaN.
#[repr(C)]
pub struct nmfvar_auto_variable {
    /// The model's error.
    pub error: f64,
    /// That of repeating the last value.
    pub last_value_error: f64,
    /// That of repeating the last of the shorter season. Without one, the last value's.
    pub seasonal_error: f64,
    /// The power that the variable was raised to: 1, 0.5 or 0.25.
    pub power: f64,
    /// The share of its own rule that follows a season, from 0 to 1.
    pub season_share: f64,
    /// The share of its trend that its own rule follows, from 0 to 1.
    pub trend_share: f64,
    /// The share of the shared weights' correction that it takes, from 0 to 1.
    pub trust: f64,
    /// How many held-out values were scored.
    pub count: usize,
    /// Room to grow.
    pub reserved: [usize; 5],
}

/// The settings of an automatic fit. NULL or all zero leaves everything to it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nmfvar_auto_options {
    /// The steps ahead that matter most. 0 means one season, but from 12 to 60 steps, and at most a
    /// third of the rows.
    pub horizon: usize,
    /// The lengths of up to two seasons in rows. {0, 0} has them found from the data, and {1, 0}
    /// says that there is none. A season is left out unless the series holds one and a half of it,
    /// and four rows more than one.
    pub seasons: [usize; 2],
    /// Q, at most P and (T - D) / 2. 0 chooses up to 8.
    pub rank: usize,
    /// D, at most T / 4. 0 chooses from 2 to 4.
    pub lags: usize,
    /// 1 keeps the factors out of the forecast.
    pub without_factors: u32,
    /// 1 keeps Theta's own forecast out of it.
    pub without_theta: u32,
    /// NULL, or a function that is called often. Its `start` is the stage, from 0 to 5, `iterations`
    /// counts the calls, and `sse` is NaN. If it ends the fit, the call is refused with CANCELLED.
    pub progress: nmfvar_progress_fn,
    /// Passed to `progress`.
    pub progress_context: *mut c_void,
    /// NULL, or where the fit writes what it found for each variable.
    pub variables: *mut nmfvar_auto_variable,
    /// The room there, at least P.
    pub variables_len: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 8],
}

/// Why an automatic fit chose what its model shows.
#[repr(C)]
pub struct nmfvar_auto_report {
    /// How well the NMF-VAR fits the standardized series. After a refusal only its `error_time` and
    /// `error_var` are set, to the position of the bad value or covariate.
    pub fit: nmfvar_report,
    /// How strongly the data repeat at each season that was found, in standard errors. A season
    /// needs 3 if its length is common in calendars, and otherwise 4.5. NaN if it was not found.
    pub season_evidence: [f64; 2],
    /// For each `NMFVAR_FACTORS_*`, the held-out squared error of the shared weights over that of
    /// the variables' own rules alone. NaN for a use that was not tried.
    pub layer_errors: [f64; 3],
    /// The share by which Theta's forecast had to lower that error to be kept. It also had to lower
    /// it in every block of rows.
    pub theta_margin: f64,
    /// The strength of the ridge on the shared weights.
    pub ridge: f64,
    /// How many forecast origins the weights and the intervals rest on.
    pub n_origins: usize,
    /// How many values were missing.
    pub n_missing: usize,
    /// Room to grow.
    pub reserved: [usize; 8],
}

impl From<Variable> for nmfvar_auto_variable {
    fn from(found: Variable) -> Self {
        let Variable {
            error,
            last_value_error,
            seasonal_error,
            power,
            season_share,
            trend_share,
            trust,
            count,
            ..
        } = found;
        Self {
            error,
            last_value_error,
            seasonal_error,
            power,
            season_share,
            trend_share,
            trust,
            count,
            reserved: [0; 5],
        }
    }
}

impl From<Report> for nmfvar_auto_report {
    fn from(report: Report) -> Self {
        let Report {
            season_evidence,
            layer_errors,
            theta_margin,
            ridge,
            n_origins,
            n_missing,
            factors,
            ..
        } = report;
        Self {
            fit: factors.into(),
            season_evidence,
            layer_errors,
            theta_margin,
            ridge,
            n_origins,
            n_missing,
            reserved: [0; 8],
        }
    }
}

/// The caller's options, and the same as the core's.
unsafe fn read_options(
    options: *const nmfvar_auto_options,
) -> Checked<(nmfvar_auto_options, Options)> {
    // SAFETY: all zeros are valid options, and otherwise the caller's contract is passed on.
    let c = unsafe { if options.is_null() { core::mem::zeroed() } else { *read(options)? } };
    ensure_unused(&c.reserved)?;
    let mut options = Options::default();
    (options.horizon, options.seasons) = (c.horizon, c.seasons);
    (options.rank, options.lags) = (c.rank, c.lags);
    options.factors = match (flag(c.without_factors)?, flag(c.without_theta)?) {
        (true, _) => FactorUse::None,
        (false, true) => FactorUse::Basis,
        (false, false) => FactorUse::Theta,
    };
    Ok((c, options))
}

/// The length of `params` for an automatic fit, in elements. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_params_len(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: *const nmfvar_auto_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| auto::params_len(n_times, n_vars, n_covariates, &unsafe { read_options(options) }?.1))
}

/// The same as `nmfvar_auto_params_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_params_len_f32(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: *const nmfvar_auto_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { nmfvar_auto_params_len(n_times, n_vars, n_covariates, options) }
}

unsafe fn fit_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: *const nmfvar_auto_options,
) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let (_, options) = unsafe { read_options(options) }?;
        auto::fit_work_bytes::<T>(n_times, n_vars, n_covariates, &options)
    })
}

/// The bytes of workspace that `nmfvar_auto_fit` needs. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_fit_work_bytes(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: *const nmfvar_auto_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit_work_bytes::<f64>(n_times, n_vars, n_covariates, options) }
}

/// `nmfvar_auto_fit_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_fit_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    n_covariates: usize,
    options: *const nmfvar_auto_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit_work_bytes::<f32>(n_times, n_vars, n_covariates, options) }
}

unsafe fn fit<T: Real>(
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    options: *const nmfvar_auto_options,
    params: *mut T,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_auto_model_of<T>,
    report: *mut nmfvar_auto_report,
) -> nmfvar_status {
    let mut claimed = None;
    // SAFETY: the caller's contract is passed on.
    let mut arguments = with_buffers(|buffers| unsafe {
        claimed = buffers.optional_result(report)?;
        let (series, covariates) = (buffers.series(series)?, buffers.optional_series(covariates)?);
        let (c, options) = read_options(options)?;
        let variables: Option<&mut [MaybeUninit<nmfvar_auto_variable>]> =
            buffers.optional_output(c.variables.cast(), c.variables_len)?;
        ensure(
            variables.is_none() || c.variables_len >= series.n_vars(),
            ErrorKind::OutputTooShort,
        )?;
        let memory = (buffers.output(params, params_len)?, buffers.work(work, work_bytes)?);
        let results = (buffers.result(model)?, variables.unwrap_or_default());
        Ok((series, covariates, options, watcher(c.progress, c.progress_context), memory, results))
    });
    let outcome = arguments.as_mut().map_err(|&mut error| error).and_then(|arguments| {
        let (series, covariates, options, watcher, (params, work), (model, variables)) = arguments;
        let progress = watcher.as_mut().map(|watcher| watcher as _);
        let mut fit = auto::fit(series, covariates.as_ref(), options, progress, params, work);
        write(fit.as_mut().map_err(|&mut error| error)?, model, variables, claimed.as_deref_mut());
        Ok(None)
    });
    // SAFETY: the struct is `repr(C)`, and begins with its `fit`.
    answer(claimed.map(|report| unsafe { &mut *report.as_mut_ptr().cast() }), &outcome)
}

#[inline(never)]
fn write<T: Real>(
    fit: &mut Fit<'_, '_, T>,
    model: &mut MaybeUninit<nmfvar_auto_model_of<T>>,
    variables: &mut [MaybeUninit<nmfvar_auto_variable>],
    report: Option<&mut MaybeUninit<nmfvar_auto_report>>,
) {
    model.write(fit.model.into());
    variables
        .iter_mut()
        .zip(&mut fit.variables)
        .for_each(|(slot, found)| _ = slot.write(found.into()));
    if let Some(report) = report {
        report.write(fit.report.into());
    }
}

/// Fits the automatic model to `series`, which needs at least 8 rows. Its values may have any sign
/// and any units, and NaN is a missing value.
///
/// `covariates` is NULL, or has a row of known values for each row of `series`; further rows are
/// ignored. `options` and `report` may be NULL. `model` becomes a view of `params`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_fit(
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    options: *const nmfvar_auto_options,
    params: *mut f64,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_auto_model,
    report: *mut nmfvar_auto_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit(series, covariates, options, params, params_len, work, work_bytes, model, report) }
}

/// `nmfvar_auto_fit` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_fit_f32(
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    options: *const nmfvar_auto_options,
    params: *mut f32,
    params_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    model: *mut nmfvar_auto_model_f32,
    report: *mut nmfvar_auto_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { fit(series, covariates, options, params, params_len, work, work_bytes, model, report) }
}

//! Forecasts and fitted values of the paper's model.

use nmfvar::{ErrorKind, Model, Real, Series, forecast};

use crate::buffers::{Buffers, read};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{nmfvar_report, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure, nmfvar_status, size, status};

#[inline(always)]
unsafe fn predict<T: Real>(
    model: *const nmfvar_model_of<T>,
    history: *const nmfvar_series_of<T>,
    horizon: usize,
    out: *mut T,
    out_len: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        unsafe {
            let c = read(model)?;
            let extras = c.n_covariates
                | c.correction.addr()
                | c.scaling.addr()
                | (c.transform | c.differences) as usize;
            ensure(extras == 0, ErrorKind::NeedsForecast)?;
            // Borrowed where they land: moving them out would cost a tenth of a short forecast.
            let model = buffers.factors(c);
            let model = model.as_ref().map_err(|&error| error)?;
            let history = buffers.series(history);
            let history = history.as_ref().map_err(|&error| error)?;
            forecast::predict(model, history, horizon, buffers.output(out, out_len)?)
        }
    })
}

/// Forecasts `horizon` steps from the end of `history`, and writes step h of variable p to
/// `out[h * P + p]`, in the data's units. It needs no workspace, and reads only the last D rows.
///
/// Refusals: `HISTORY_WIDTH`; `HISTORY_TOO_SHORT`; `OUTPUT_TOO_SHORT`; `NEGATIVE_VALUE`,
/// `NAN_VALUE` or `INFINITE_VALUE`, which `nmfvar_check_series` locates; `NEEDS_FORECAST` for a
/// model with covariates, a correction or a preparation; `INVALID_MODEL`; `FORECAST_OVERFLOW`.
///
/// A forecast is never negative, NaN or infinite, although a single step may overlook a negative
/// weight in Theta that the others outweigh. Overflow is judged by an upper bound that grows as the
/// model's fastest mode does, so a forecast within a few powers of ten of it may be refused too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_predict(
    model: *const nmfvar_model,
    history: *const nmfvar_series,
    horizon: usize,
    out: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { predict(model, history, horizon, out, out_len) }
}

/// `nmfvar_predict` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_predict_f32(
    model: *const nmfvar_model_f32,
    history: *const nmfvar_series_f32,
    horizon: usize,
    out: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { predict(model, history, horizon, out, out_len) }
}

/// A core call that writes one row for each time after the lags.
type OverSeries<T> =
    fn(&Model<'_, T>, &Series<'_, T>, Option<&Series<'_, T>>, &mut [T]) -> Checked<()>;

unsafe fn over_series<T: Real>(
    call: OverSeries<T>,
    model: *const nmfvar_model_of<T>,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    out: *mut T,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, series) = (buffers.model(model)?, buffers.series(series)?);
            let covariates = buffers.optional_series(covariates)?;
            call(&model, &series, covariates.as_ref(), buffers.output(out, out_len)?).map(|()| None)
        })
    }
}

/// Writes the (T - D) * P fitted values: `out[(t - D) * P + p]` has the same bits as a one-step
/// `nmfvar_predict` from the rows before t.
///
/// `covariates` is NULL, or for a model that has them, T rows of E. A model with a correction or a
/// preparation is refused with `NEEDS_FORECAST`. `report` may be NULL; it receives only the
/// position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fitted(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    out: *mut f64,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { over_series(forecast::fitted, model, series, covariates, out, out_len, report) }
}

/// `nmfvar_fitted` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_fitted_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    out: *mut f32,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { over_series(forecast::fitted, model, series, covariates, out, out_len, report) }
}

/// Like `nmfvar_fitted`, but writes observed less fitted values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_residuals(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    out: *mut f64,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { over_series(forecast::residuals, model, series, covariates, out, out_len, report) }
}

/// `nmfvar_residuals` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_residuals_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    out: *mut f32,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { over_series(forecast::residuals, model, series, covariates, out, out_len, report) }
}

/// Like `nmfvar_fitted`, but writes the (T - D) * Q coefficients b(t) to `out[(t - D) * Q + q]`, in
/// the data's units. A correction acts after the factors, so it is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_coefficients(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    out: *mut f64,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { over_series(forecast::coefficients, model, series, covariates, out, out_len, report) }
}

/// `nmfvar_coefficients` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_coefficients_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    out: *mut f32,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { over_series(forecast::coefficients, model, series, covariates, out, out_len, report) }
}

unsafe fn var_matrices<T: Real>(
    model: *const nmfvar_model_of<T>,
    out: *mut T,
    out_len: usize,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        forecast::var_matrices(&buffers.model(model)?, buffers.output(out, out_len)?)
    })
}

/// Writes X * Theta, the P * (P*D + E + 1) coefficients of the equivalent VAR, in the layout of
/// Theta: `out[i * (P*D + E + 1) + (d-1) * P + j]` is Xi_d(i, j), the effect of variable j at lag d
/// on variable i. Each row goes on with its covariate weights and ends with its intercept xi(i).
///
/// With a preparation, the VAR is that of the prepared series. A model with a correction is refused
/// with `INCOMPATIBLE_OPTIONS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_var_matrices(
    model: *const nmfvar_model,
    out: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { var_matrices(model, out, out_len) }
}

/// `nmfvar_var_matrices` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_var_matrices_f32(
    model: *const nmfvar_model_f32,
    out: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { var_matrices(model, out, out_len) }
}

/// The number of parameters in X and Theta, P*Q + Q*(P*D + E + 1), or 0 for invalid dimensions. An
/// unrestricted VAR has P*(P*D + E + 1).
#[unsafe(no_mangle)]
pub extern "C" fn nmfvar_parameter_count(
    n_vars: usize,
    rank: usize,
    lags: usize,
    n_covariates: usize,
) -> usize {
    size(|| Model::<f64>::params_len(n_vars, rank, lags, n_covariates))
}

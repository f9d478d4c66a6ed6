//! Fitted values, residuals and coefficients of the paper's model.

use nmfvar::{Model, Series, forecast};

use crate::prelude::*;

twins!(
    /// Writes the (T - D) * P fitted values: `out[(t - D) * P + p]` has the same bits as a one-step
    /// `nmfvar_predict` from the rows before t.
    ///
    /// `covariates` is NULL, or for a model that has them, T rows of E. A model with a correction
    /// or a preparation is refused with `NEEDS_FORECAST`. `report` may be NULL; it receives only
    /// the position of a refused value.
    unsafe fn nmfvar_fitted<T>(
        model: *const nmfvar_model_of<T>,
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        (out, out_len): (*mut T, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        over_series(forecast::fitted, model, series, covariates, (out, out_len), report)
    }

    /// Like `nmfvar_fitted`, but writes observed less fitted values.
    unsafe fn nmfvar_residuals<T>(
        model: *const nmfvar_model_of<T>,
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        (out, out_len): (*mut T, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        over_series(forecast::residuals, model, series, covariates, (out, out_len), report)
    }

    /// Like `nmfvar_fitted`, but writes the (T - D) * Q coefficients b(t) to
    /// `out[(t - D) * Q + q]`, in the data's units. A correction acts after the factors, so it is
    /// ignored.
    unsafe fn nmfvar_coefficients<T>(
        model: *const nmfvar_model_of<T>,
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        (out, out_len): (*mut T, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        over_series(forecast::coefficients, model, series, covariates, (out, out_len), report)
    }

    /// Writes X * Theta, the P * (P*D + E + 1) coefficients of the equivalent VAR, in the layout of
    /// Theta: `out[i * (P*D + E + 1) + (d-1) * P + j]` is Xi_d(i, j), the effect of variable j at
    /// lag d on variable i. Each row goes on with its covariate weights and ends with its intercept
    /// xi(i).
    ///
    /// With a preparation, the VAR is that of the prepared series. A model with a correction is
    /// refused with `INCOMPATIBLE_OPTIONS`.
    unsafe fn nmfvar_var_matrices<T>(
        model: *const nmfvar_model_of<T>,
        (out, out_len): (*mut T, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            forecast::var_matrices(&buffers.model(model)?, buffers.output(out, out_len)?)
        })
    }
);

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

/// A core call that writes one row for each time after the lags.
type OverSeries<T> =
    fn(&Model<'_, T>, &Series<'_, T>, Option<&Series<'_, T>>, &mut [T]) -> Checked<()>;

unsafe fn over_series<T: Real>(
    call: OverSeries<T>,
    model: *const nmfvar_model_of<T>,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    (out, out_len): (*mut T, usize),
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, series) = (buffers.model(model)?, buffers.series(series)?);
            let covariates = buffers.optional_series(covariates)?;
            call(&model, &series, covariates.as_ref(), buffers.output(out, out_len)?)
        })
    }
}

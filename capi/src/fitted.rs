//! Fitted values, residuals and coefficients of the paper's model.

use nmfvar::{Model, forecast};

use crate::prelude::*;

twins!(
    /// Writes the (T - D) * P fitted values: `out[(t - D) * P + p]` has the same bits as a one-step
    /// `nmfvar_predict` from the rows before t.
    ///
    /// `covariates` is NULL, or for a model that has them, T rows of E. A model with a correction
    /// or a preparation is refused with `NEEDS_FORECAST`. `report` may be NULL; it receives only
    /// the position of a refused value.
    fn nmfvar_fitted<T>(
        model: Model<T>,
        series: Series<T>,
        covariates: Option<Series<T>>,
        out: &mut [T],
        report: Position,
    ) -> Status {
        forecast::fitted(&model, &series, covariates.as_ref(), out)
    }

    /// Like `nmfvar_fitted`, but writes observed less fitted values.
    fn nmfvar_residuals<T>(
        model: Model<T>,
        series: Series<T>,
        covariates: Option<Series<T>>,
        out: &mut [T],
        report: Position,
    ) -> Status {
        forecast::residuals(&model, &series, covariates.as_ref(), out)
    }

    /// Like `nmfvar_fitted`, but writes the (T - D) * Q coefficients b(t) to
    /// `out[(t - D) * Q + q]`, in the data's units. A correction acts after the factors, so it is
    /// ignored.
    fn nmfvar_coefficients<T>(
        model: Model<T>,
        series: Series<T>,
        covariates: Option<Series<T>>,
        out: &mut [T],
        report: Position,
    ) -> Status {
        forecast::coefficients(&model, &series, covariates.as_ref(), out)
    }

    /// Writes X * Theta, the P * (P*D + E + 1) coefficients of the equivalent VAR, in the layout of
    /// Theta: `out[i * (P*D + E + 1) + (d-1) * P + j]` is Xi_d(i, j), the effect of variable j at
    /// lag d on variable i. Each row goes on with its covariate weights and ends with its intercept
    /// xi(i).
    ///
    /// With a preparation, the VAR is that of the prepared series. A model with a correction is
    /// refused with `INCOMPATIBLE_OPTIONS`.
    fn nmfvar_var_matrices<T>(model: Model<T>, out: &mut [T]) -> Status {
        forecast::var_matrices(&model, out)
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

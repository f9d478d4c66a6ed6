//! Forecasts of the paper's model.

use nmfvar::forecast;

use crate::prelude::*;

twins!(
    /// Forecasts `horizon` steps from the end of `history`, and writes step h of variable p to
    /// `out[h * P + p]`, in the data's units. It reads only the last D rows, and needs no
    /// workspace.
    ///
    /// Refusals: `HISTORY_WIDTH`; `HISTORY_TOO_SHORT`; `OUTPUT_TOO_SHORT`; `NEGATIVE_VALUE`,
    /// `NAN_VALUE` or `INFINITE_VALUE`, which `nmfvar_check_series` locates; `INVALID_MODEL`;
    /// `FORECAST_OVERFLOW`; `NEEDS_FORECAST` for a model with covariates, a correction or a
    /// preparation, which `nmfvar_forecast` takes.
    ///
    /// A forecast is never negative, NaN or infinite, although a single step may overlook a
    /// negative weight in Theta that the others outweigh. Overflow is judged by an upper bound that
    /// grows as the model's fastest mode does, so a forecast within a few powers of ten of it may
    /// be refused too.
    fn nmfvar_predict<T>(
        model: *const nmfvar_model_of<T>,
        history: *const nmfvar_series_of<T>,
        horizon: usize,
        (out, out_len): (*mut T, usize),
    ) -> nmfvar_status {
        status(|buffers| {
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
        })
    }
);

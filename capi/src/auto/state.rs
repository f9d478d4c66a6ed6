//! The running state of an automatic model.

use nmfvar::auto::State;

use crate::auto::model::nmfvar_auto_model_of;
use crate::prelude::*;

twins!(
    /// The elements of a running state: all that `model` needs to know of a history, however long.
    unsafe fn nmfvar_auto_state_len<T>(model: *const nmfvar_auto_model_of<T>) -> usize {
        size(|| Ok(alone(|b| b.auto_model(model))?.state_len()))
    }

    /// Makes `state` a running state with no history. It holds plain numbers and no address, so it
    /// may be copied or moved. The calls below refuse it with any other model.
    unsafe fn nmfvar_auto_start<T>(
        model: *const nmfvar_auto_model_of<T>,
        (state, state_len): (*mut T, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            State::start(&buffers.auto_model(model)?, buffers.output(state, state_len)?).map(drop)
        })
    }

    /// Appends `row`, P values, to a running state. NaN is a missing value, and a skipped time is a
    /// row of NaN. `covariates` is that row's E values, or NULL if the model has none.
    unsafe fn nmfvar_auto_push<T>(
        model: *const nmfvar_auto_model_of<T>,
        (state, state_len): (*mut T, usize),
        row: *const T,
        covariates: *const T,
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, state) = (buffers.auto_model(model)?, buffers.output(state, state_len)?);
            let row = buffers.input(row, model.outline().n_vars)?;
            let covariates = buffers.input(covariates, model.outline().n_covariates)?;
            State::resume(&model, state)?.push(row, covariates)
        })
    }

    /// Appends every row of `series` to a running state, or none if one is refused. `covariates`
    /// and `report` may be NULL.
    unsafe fn nmfvar_auto_extend<T>(
        model: *const nmfvar_auto_model_of<T>,
        (state, state_len): (*mut T, usize),
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        with_position(report, |buffers| {
            let model = buffers.auto_model(model)?;
            let (state, series) = (buffers.output(state, state_len)?, buffers.series(series)?);
            let covariates = buffers.optional_series(covariates)?;
            State::resume(&model, state)?.extend(&series, covariates.as_ref())
        })
    }

    /// `nmfvar_auto_forecast` from a running state, with the same result, in a time that does not
    /// depend on the history. `covariates` is NULL, or has a row for each step. The state also
    /// serves as workspace, but what it remembers stays as it was.
    unsafe fn nmfvar_auto_predict<T>(
        model: *const nmfvar_auto_model_of<T>,
        (state, state_len): (*mut T, usize),
        covariates: *const nmfvar_series_of<T>,
        horizon: usize,
        level: f64,
        mean: *mut T,
        lower: *mut T,
        upper: *mut T,
        out_len: usize,
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, state) = (buffers.auto_model(model)?, buffers.output(state, state_len)?);
            let covariates = buffers.optional_series(covariates)?;
            let mean = buffers.output(mean, out_len)?;
            let intervals = buffers.intervals(level, lower, upper, out_len)?;
            State::resume(&model, state)?.forecast(horizon, covariates.as_ref(), mean, intervals)
        })
    }
);

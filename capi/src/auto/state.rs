//! The running state of an automatic model.

use nmfvar::auto::State;

use crate::auto::model::nmfvar_auto_model_of;
use crate::prelude::*;

twins!(
    /// The elements of a running state: all that `model` needs to know of a history, however long.
    fn nmfvar_auto_state_len<T>(model: AutoModel<T>) -> Size {
        Ok(model.state_len())
    }

    /// Makes `state` a running state with no history. It holds plain numbers and no address, so it
    /// may be copied or moved. The calls below refuse it with any other model.
    fn nmfvar_auto_start<T>(model: AutoModel<T>, state: &mut [T]) -> Status {
        State::start(&model, state).map(drop)
    }

    /// Appends `row`, P values, to a running state. NaN is a missing value, and a skipped time is a
    /// row of NaN. `covariates` is that row's E values, or NULL if the model has none.
    fn nmfvar_auto_push<T>(
        model: AutoModel<T>,
        state: &mut [T],
        row: *const T,
        covariates: *const T,
        buffers: &mut Buffers,
    ) -> Status {
        let row = buffers.input(row, model.outline().n_vars)?;
        let covariates = buffers.input(covariates, model.outline().n_covariates)?;
        State::resume(&model, state)?.push(row, covariates)
    }

    /// Appends every row of `series` to a running state, or none if one is refused. `covariates`
    /// and `report` may be NULL.
    fn nmfvar_auto_extend<T>(
        model: AutoModel<T>,
        state: &mut [T],
        series: Series<T>,
        covariates: Option<Series<T>>,
        report: Position,
    ) -> Status {
        State::resume(&model, state)?.extend(&series, covariates.as_ref())
    }

    /// `nmfvar_auto_forecast` from a running state, with the same result, in a time that does not
    /// depend on the history. `covariates` is NULL, or has a row for each step. The state also
    /// serves as workspace, but what it remembers stays as it was.
    fn nmfvar_auto_predict<T>(
        model: AutoModel<T>,
        state: &mut [T],
        covariates: Option<Series<T>>,
        horizon: usize,
        level: f64,
        mean: *mut T,
        lower: *mut T,
        upper: *mut T,
        out_len: usize,
        buffers: &mut Buffers,
    ) -> Status {
        let mean = buffers.output(mean, out_len)?;
        let intervals = buffers.intervals(level, lower, upper, out_len)?;
        State::resume(&model, state)?.forecast(horizon, covariates.as_ref(), mean, intervals)
    }
);

//! The rolling-origin backtest.

use nmfvar::inference::{self, Backtest, Score, backtest};

use crate::prelude::*;

/// Where a backtest forecasts from, and how far. An origin is a number of rows that are known.
#[repr(C)]
pub struct nmfvar_backtest_plan {
    /// The rows that are known at the first origin. At least `horizon` more must follow.
    pub first_origin: usize,
    /// The steps that are forecast from each origin, as far as the series goes. At least 1.
    pub horizon: usize,
    /// The rows from one origin to the next. 0 means 1.
    pub step: usize,
    /// The period of the seasonal last-value forecast, at most `first_origin`. 0 means 1.
    pub season: usize,
    /// `nmfvar_backtest` refits at every this many origins. 0 keeps the first fit throughout.
    pub refit_every: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

/// How three forecasts did at one horizon, all on the same values. Errors are in the data's units,
/// pooled over variables and origins.
#[repr(C)]
pub struct nmfvar_backtest_score {
    /// The values scored: those that were observed, and that all three could forecast. With none,
    /// the errors are NaN.
    pub count: u64,
    /// The model's root mean square error.
    pub rmse: f64,
    /// The model's mean absolute error.
    pub mae: f64,
    /// The RMSE of the last value observed before the origin.
    pub last_value_rmse: f64,
    /// Its mean absolute error.
    pub last_value_mae: f64,
    /// The RMSE of the last value observed before the origin at the same point of the season.
    pub seasonal_rmse: f64,
    /// Its mean absolute error.
    pub seasonal_mae: f64,
    /// Room to grow.
    pub reserved: [usize; 8],
}

impl From<Score> for nmfvar_backtest_score {
    fn from(Score { count, model, last_value, seasonal, .. }: Score) -> Self {
        Self {
            count,
            rmse: model.rmse,
            mae: model.mae,
            last_value_rmse: last_value.rmse,
            last_value_mae: last_value.mae,
            seasonal_rmse: seasonal.rmse,
            seasonal_mae: seasonal.mae,
            reserved: [0; 8],
        }
    }
}

impl Buffers {
    /// The plan, and the room for its scores.
    pub(crate) unsafe fn backtest<'a>(
        &mut self,
        plan: *const nmfvar_backtest_plan,
        scores: *mut nmfvar_backtest_score,
        scores_len: usize,
    ) -> Checked<(Backtest, Slots<'a, nmfvar_backtest_score>)> {
        // SAFETY: the caller's contract is passed on.
        let c = unsafe { read(plan) }?;
        ensure_unused(&c.reserved)?;
        let mut plan = Backtest::new(c.first_origin, c.horizon);
        (plan.step, plan.season, plan.refit_every) = (c.step, c.season, c.refit_every);
        ensure(scores_len >= plan.horizon, ErrorKind::OutputTooShort)?;
        // SAFETY: as above.
        Ok((plan, unsafe { self.slots(scores, scores_len) }?))
    }
}

twins!(
    /// Fits the model to the rows before the first origin, forecasts from each origin, and writes
    /// the score of h steps ahead to `scores[h - 1]`. Each refit sees all the rows before its
    /// origin. Covariates count as known in advance.
    ///
    /// `options->progress` watches every fit; if it ends one, the status is
    /// `NMFVAR_ERROR_CANCELLED`. `extras` may be NULL. `report` may be NULL, and receives only the
    /// position of a refused value.
    fn nmfvar_backtest<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        plan: *const nmfvar_backtest_plan,
        (scores, scores_len): (*mut nmfvar_backtest_score, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (series, watcher) = (buffers.series(series)?, read_watcher(options)?);
            let settings = buffers.settings(series.n_vars(), options, extras)?;
            let (plan, slots) = buffers.backtest(plan, scores, scores_len)?;
            Ok((series, settings, plan, watcher, slots, buffers.work(work, work_bytes)?))
        };
        with_arguments(report, claim, |(series, settings, plan, watcher, slots, work)| {
            let (options, extras) = settings;
            let scores = backtest(series, options, extras, plan, progress(watcher), work)?;
            fill(slots, plan.horizon, scores).map(|()| None)
        })
    }

    /// The size of workspace in which `nmfvar_backtest` runs fastest. It also accepts one that is
    /// smaller by as much as `nmfvar_fit_extended` can spare.
    fn nmfvar_backtest_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        (options, extras): Settings<n_vars>,
        horizon: usize,
    ) -> Size {
        inference::backtest_work_bytes(n_times, n_vars, &options, &extras, horizon)
    }

    /// Like `nmfvar_backtest`, for any given model, with `series` and the errors in the user's
    /// units. The test is fair if the model has seen only rows before the first origin. `context`
    /// may be NULL.
    fn nmfvar_backtest_model<T>(
        model: Model<T>,
        (series, context): History<T>,
        plan: *const nmfvar_backtest_plan,
        (scores, scores_len): (*mut nmfvar_backtest_score, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: Position,
        buffers: &mut Buffers,
    ) -> Status {
        let (plan, slots) = buffers.backtest(plan, scores, scores_len)?;
        let work = buffers.work(work, work_bytes)?;
        fill(slots, plan.horizon, inference::backtest_model(&model, &series, &plan, work)?)
    }

    /// The bytes of workspace that `nmfvar_backtest_model` needs.
    fn nmfvar_backtest_model_work_bytes<T>(model: Model<T>, horizon: usize) -> Size {
        inference::backtest_model_work_bytes(&model, horizon)
    }
);

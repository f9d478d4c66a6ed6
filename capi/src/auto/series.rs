//! What is done with an automatic model and a whole series.

use nmfvar::Series;
use nmfvar::auto::{self, Model};

use crate::auto::model::nmfvar_auto_model_of;
use crate::inference::backtest::{nmfvar_backtest_plan, nmfvar_backtest_score};
use crate::prelude::*;

twins!(
    /// Continues `history` for `horizon` steps, and writes step h of variable p to
    /// `mean[h * P + p]`.
    ///
    /// The history need not be the fitted series. It needs one row more than the shorter season, at
    /// least three and D, and a value of every variable; several seasons give the best result.
    /// `covariates` is NULL, or has a row for each row of the history and then one for each step.
    ///
    /// `lower` and `upper` are both NULL, or receive intervals that should hold the outcome with
    /// probability `level`. Each output has `out_len` elements. `report` may be NULL, and receives
    /// the position of a refused value.
    fn nmfvar_auto_forecast<T>(
        model: *const nmfvar_auto_model_of<T>,
        history: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        horizon: usize,
        level: f64,
        mean: *mut T,
        lower: *mut T,
        upper: *mut T,
        out_len: usize,
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (model, history) = (buffers.auto_model(model)?, buffers.series(history)?);
            let known = buffers.optional_series(covariates)?;
            let mean = buffers.output(mean, out_len)?;
            let intervals = buffers.intervals(level, lower, upper, out_len)?;
            Ok((model, history, known, mean, intervals, buffers.work(work, work_bytes)?))
        };
        with_arguments(report, claim, |(model, history, known, mean, intervals, work)| {
            let (known, intervals) = (known.as_ref(), intervals.take());
            auto::forecast(model, history, known, horizon, mean, intervals, work).map(|()| None)
        })
    }

    /// The bytes of workspace that `nmfvar_auto_forecast`, `nmfvar_auto_fitted` and
    /// `nmfvar_auto_standardize` need.
    fn nmfvar_auto_work_bytes<T>(model: AutoModel<T>) -> Size {
        auto::work_bytes(&model)
    }

    /// Writes the forecast of each row of `series` from the rows before it to `out[t * P + p]`. It
    /// is NaN until the history is long enough for `nmfvar_auto_forecast`, and up to a variable's
    /// first value.
    fn nmfvar_auto_fitted<T>(
        model: *const nmfvar_auto_model_of<T>,
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        (out, out_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let (out, work) = ((out, out_len), (work, work_bytes));
        transform(auto::fitted, model, [series, covariates], out, work, report)
    }

    /// Writes `series` as the model's factors see it to `out[t * P + p]`: each variable on its own
    /// scale, less the covariates' effects, with its gaps filled, and cut off at zero. Zero is the
    /// variable's lowest value in the fit.
    fn nmfvar_auto_standardize<T>(
        model: *const nmfvar_auto_model_of<T>,
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        (out, out_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let (out, work) = ((out, out_len), (work, work_bytes));
        transform(auto::standardize, model, [series, covariates], out, work, report)
    }

    /// `nmfvar_backtest_model` for an automatic model: writes a score for each step of the plan's
    /// horizon. The test is fair if the model was fitted to the rows before the first origin. It is
    /// never refitted.
    fn nmfvar_auto_backtest<T>(
        model: *const nmfvar_auto_model_of<T>,
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        plan: *const nmfvar_backtest_plan,
        (scores, scores_len): (*mut nmfvar_backtest_score, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        with_position(report, |buffers| {
            let (model, series) = (buffers.auto_model(model)?, buffers.series(series)?);
            let covariates = buffers.optional_series(covariates)?;
            let (plan, slots) = buffers.backtest(plan, scores, scores_len)?;
            let work = buffers.work(work, work_bytes)?;
            let scores = auto::backtest(&model, &series, covariates.as_ref(), &plan, work)?;
            fill(slots, plan.horizon, scores)
        })
    }

    /// The bytes of workspace that `nmfvar_auto_backtest` needs.
    fn nmfvar_auto_backtest_work_bytes<T>(model: AutoModel<T>, horizon: usize) -> Size {
        auto::backtest_work_bytes(&model, horizon)
    }
);

/// A call that writes one value for each of a series'.
type Transform<T> =
    fn(&Model<'_, T>, &Series<'_, T>, Option<&Series<'_, T>>, &mut [T], &mut [u8]) -> Checked<()>;

#[inline(always)]
unsafe fn transform<T: Real>(
    call: Transform<T>,
    model: *const nmfvar_auto_model_of<T>,
    [series, covariates]: [*const nmfvar_series_of<T>; 2],
    (out, out_len): (*mut T, usize),
    (work, work_bytes): (*mut c_void, usize),
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let claim = |buffers: &mut Buffers| {
            let (model, series) = (buffers.auto_model(model)?, buffers.series(series)?);
            let known = buffers.optional_series(covariates)?;
            let out = buffers.output(out, out_len)?;
            Ok((model, series, known, out, buffers.work(work, work_bytes)?))
        };
        with_arguments(report, claim, |(model, series, known, out, work)| {
            call(model, series, known.as_ref(), out, work).map(|()| None)
        })
    }
}

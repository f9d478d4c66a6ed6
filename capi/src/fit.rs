//! Fitting the paper's model, and forecasting with it.

use nmfvar::{Control, Start, forecast};

use crate::prelude::*;

twins!(
    /// Fits the model to `series`, whose values must be finite and not negative.
    ///
    /// X and Theta are written to `params`, and `model` becomes a view of them. `report` may be
    /// NULL. Running out of iterations, or being cancelled, is no error: the best model so far
    /// comes back with `converged` 0. For a refused value, `report` receives its position.
    fn nmfvar_fit<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        (params, params_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        model: *mut nmfvar_model_of<T>,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let start = |_: &mut Buffers, _| Ok(|| Start::KMeans);
        let buffers = ((params, params_len), (work, work_bytes));
        fit::<T, _, false>(series, options, start, buffers, model, report)
    }

    /// The length of `params` for a fit, in elements: Q * (P + P*D + 1).
    fn nmfvar_params_len<T>(n_vars: usize, options: Options) -> Size {
        nmfvar::params_len(n_vars, &options)
    }

    /// The size of workspace in which `nmfvar_fit` runs fastest: at most three times the series' own
    /// size, or 16 MiB, unless the least is more. A Theta with over a thousand weights in use may gain
    /// from more.
    fn nmfvar_fit_work_bytes<T>(n_times: usize, n_vars: usize, options: Options) -> Size {
        nmfvar::fit_work_bytes::<T>(n_times, n_vars, &options)
    }

    /// The least workspace that `nmfvar_fit` accepts. It grows with neither T nor (P*D)^2. Any size
    /// from here up ends at an optimum, by the same test, and more is quicker. The size does change the
    /// path of the search, as the seed does, so where optima lie close together it may change which one.
    fn nmfvar_fit_min_work_bytes<T>(n_times: usize, n_vars: usize, options: Options) -> Size {
        nmfvar::fit_min_work_bytes::<T>(n_times, n_vars, &options)
    }

    /// `nmfvar_fit` from the model `start` alone, instead of k-means starts. It must have the
    /// dimensions being fitted. It may be the model of an earlier fit into the same `params`, and
    /// may be the same struct as `model`.
    fn nmfvar_refit<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        start: *const nmfvar_model_of<T>,
        (params, params_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        model: *mut nmfvar_model_of<T>,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let start = |buffers: &mut Buffers, shape| {
            buffers.start(start, params, shape).map(|start| move || start)
        };
        let buffers = ((params, params_len), (work, work_bytes));
        fit::<T, _, false>(series, options, start, buffers, model, report)
    }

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
        buffers: &mut Buffers,
    ) -> Status {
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
);

/// `start` reads the start for some dimensions. It returns it as a closure, whose type then tells
/// the compiler if there is never a warm start: such firmware links none of the code for one.
#[inline(always)]
pub(crate) unsafe fn fit<'a, T: Real, S: Fn() -> Start<'a, T>, const COMPACT: bool>(
    series: *const nmfvar_series_of<T>,
    options: *const nmfvar_options,
    start: impl FnOnce(&mut Buffers, [usize; 4]) -> Checked<S>,
    ((params, params_len), (work, work_bytes)): ((*mut T, usize), (*mut c_void, usize)),
    model: *mut nmfvar_model_of<T>,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let claim = |buffers: &mut Buffers| {
            let series = buffers.series(series)?;
            let (options, watcher) = (buffers.options(options)?, read_watcher(options)?);
            let start = start(buffers, [series.n_vars(), options.rank, options.lags, 0])?;
            let params = buffers.output(params, params_len)?;
            let work = buffers.work(work, work_bytes)?;
            Ok((series, options, watcher, start, params, work, buffers.result(model)?))
        };
        with_arguments(report, claim, |(series, options, watcher, start, params, work, model)| {
            let mut control = Control::default();
            control.start = start();
            control.progress = progress(watcher);
            let fit = match COMPACT {
                true => nmfvar::fit_compact(series, options, control, params, work),
                false => nmfvar::fit_with(series, options, control, params, work),
            };
            let fit = fit.as_ref().map_err(|&error| error)?;
            model.write(fit.model.into());
            Ok(Some(fit.report))
        })
    }
}

impl Buffers {
    /// A warm start, which may be the model that `params` holds from an earlier fit.
    pub(crate) unsafe fn start<'a, T: Real>(
        &mut self,
        start: *const nmfvar_model_of<T>,
        params: *const T,
        [n_vars, rank, lags, n_covariates]: [usize; 4],
    ) -> Checked<Start<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        let c = unsafe { read(start) }?;
        let same = [c.n_vars, c.rank, c.lags, c.n_covariates] == [n_vars, rank, lags, n_covariates];
        ensure(same, ErrorKind::ShapeMismatch)?;
        if c.basis == params && c.theta == params.wrapping_add(n_vars.wrapping_mul(rank)) {
            ensure_unused(&c.reserved)?;
            return Ok(Start::Params);
        }
        // SAFETY: as above.
        unsafe { self.factors(c) }.map(Start::Model)
    }
}

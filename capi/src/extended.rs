//! The fit with everything beyond the paper's model.

use nmfvar::{Control, Start, extended};

use crate::prelude::*;

/// What an extended fit reports beside `nmfvar_report`. Every SSE counts observed values only.
#[repr(C)]
pub struct nmfvar_extended_report {
    /// The SSE of the factors, without the correction.
    pub factor_sse: f64,
    /// How many values were missing.
    pub n_missing: usize,
    /// Room to grow.
    pub reserved: [usize; 8],
}

twins!(
    /// `nmfvar_fit` with `extras`. Forecast from the model with `nmfvar_forecast`.
    ///
    /// `filled` is NULL, or receives the series as `filled[t * P + p]`, with the model's one-step
    /// forecast in place of each missing value. The SSE and R^2 in `report` count observed values
    /// only, and are those of the model with its correction; the rest of it is about the factors.
    /// Either report may be NULL. After a cancellation the cap still holds.
    ///
    /// A variable with no observed value after the first D rows gives
    /// `NMFVAR_ERROR_VARIABLE_NEVER_OBSERVED`, and is named in `report->error_var`.
    fn nmfvar_fit_extended<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        (params, params_len): (*mut T, usize),
        (filled, filled_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        model: *mut nmfvar_model_of<T>,
        report: *mut nmfvar_report,
        extended_report: *mut nmfvar_extended_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (series, watcher) = (buffers.series(series)?, read_watcher(options)?);
            let mut start = Start::KMeans;
            if !extras.is_null() && !read(extras)?.start.is_null() {
                start = Start::Model(buffers.factors(read(read(extras)?.start)?)?);
            }
            let settings = buffers.settings(series.n_vars(), options, extras)?;
            let params = buffers.output(params, params_len)?;
            let filled = buffers.optional_output(filled, filled_len)?;
            let (work, model) = (buffers.work(work, work_bytes)?, buffers.result(model)?);
            let results = (params, filled, model, buffers.optional_result(extended_report)?);
            Ok((series, settings, watcher, start, work, results))
        };
        with_arguments(report, claim, |(series, settings, watcher, start, work, results)| {
            let ((options, extras), (params, filled, model, more)) = (settings, results);
            let mut control = Control::default();
            control.start = *start;
            control.progress = progress(watcher);
            let fit = extended::fit(series, options, extras, control, params, filled.take(), work);
            let fit @ &extended::Fit { factor_sse, n_missing, .. } =
                fit.as_ref().map_err(|&error| error)?;
            model.write(fit.model.into());
            put_optional(more, nmfvar_extended_report { factor_sse, n_missing, reserved: [0; 8] });
            Ok(Some(fit.report))
        })
    }

    /// The length of the `params` buffer that `nmfvar_fit_extended` needs, in elements: X, Theta,
    /// and then any correction and noise.
    fn nmfvar_extended_params_len<T>(n_vars: usize, (options, extras): Settings<n_vars>) -> Size {
        extended::params_len(n_vars, &options, &extras)
    }

    /// The size of workspace in which `nmfvar_fit_extended` runs fastest.
    fn nmfvar_fit_extended_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        (options, extras): Settings<n_vars>,
    ) -> Size {
        extended::fit_work_bytes(n_times, n_vars, &options, &extras)
    }

    /// The least workspace that `nmfvar_fit_extended` accepts. A correction, noise or missing
    /// values add room for one copy of the series, and missing values for a second.
    fn nmfvar_fit_extended_min_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        (options, extras): Settings<n_vars>,
    ) -> Size {
        extended::fit_min_work_bytes(n_times, n_vars, &options, &extras)
    }
);

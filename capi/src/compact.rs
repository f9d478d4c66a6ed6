//! Fitting the paper's model in the least flash and memory.

use nmfvar::Start;

use crate::fit::fit;
use crate::prelude::*;

twins!(
    /// `nmfvar_fit` for a microcontroller: the same arguments, model and report from about half the
    /// code. It is several times quicker in a small workspace. Where memory is ample,
    /// `nmfvar_fit` is the quicker. `options.solver` must be the default.
    ///
    /// Any workspace from the least up ends at an optimum, by the same test. More is quicker, and ranks
    /// the starts more exactly, which matters where optima lie close together.
    fn nmfvar_fit_compact<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        (params, params_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        model: *mut nmfvar_model_of<T>,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let start = |_: &mut Buffers, _| Ok(|| Start::KMeans);
        let buffers = ((params, params_len), (work, work_bytes));
        fit::<T, _, true>(series, options, start, buffers, model, report)
    }

    /// The least workspace that `nmfvar_fit_compact` accepts. It grows with neither T nor (P*D)^2.
    fn nmfvar_fit_compact_min_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        options: Options,
    ) -> Size {
        nmfvar::fit_compact_min_work_bytes::<T>(n_times, n_vars, &options)
    }

    /// `nmfvar_fit_compact` from the model `start` alone, as in `nmfvar_refit`.
    fn nmfvar_refit_compact<T>(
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
        fit::<T, _, true>(series, options, start, buffers, model, report)
    }
);

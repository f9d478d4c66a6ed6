//! Fitting the automatic model.

use core::mem::MaybeUninit;

use nmfvar::auto::{self, Fit};

use crate::auto::model::nmfvar_auto_model_of;
use crate::auto::options::{nmfvar_auto_options, read_auto_options};
use crate::auto::report::{nmfvar_auto_report, nmfvar_auto_variable};
use crate::call::{answer, with_buffers};
use crate::prelude::*;
use crate::types::progress::watcher;

twins!(
    /// Fits the automatic model to `series`, which needs at least 8 rows. Its values may have any
    /// sign and any units, and NaN is a missing value.
    ///
    /// `covariates` is NULL, or has a row of known values for each row of `series`; further rows
    /// are ignored. `options` and `report` may be NULL. `model` becomes a view of `params`.
    fn nmfvar_auto_fit<T>(
        series: *const nmfvar_series_of<T>,
        covariates: *const nmfvar_series_of<T>,
        options: *const nmfvar_auto_options,
        (params, params_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        model: *mut nmfvar_auto_model_of<T>,
        report: *mut nmfvar_auto_report,
    ) -> nmfvar_status {
        let mut claimed = None;
        let mut arguments = with_buffers(|buffers| {
            claimed = buffers.optional_result(report)?;
            let series = buffers.series(series)?;
            let covariates = buffers.optional_series(covariates)?;
            let (c, options) = read_auto_options(options)?;
            let mut variables = None;
            if !c.variables.is_null() {
                variables = Some(buffers.slots(c.variables, c.variables_len)?);
                ensure(c.variables_len >= series.n_vars(), ErrorKind::OutputTooShort)?;
            }
            let memory = (buffers.output(params, params_len)?, buffers.work(work, work_bytes)?);
            let progress = watcher(c.progress, c.progress_context);
            Ok((series, covariates, options, progress, memory, buffers.result(model)?, variables))
        });
        let outcome = arguments.as_mut().map_err(|&mut error| error).and_then(|arguments| {
            let (series, covariates, options, watcher, (params, work), model, variables) =
                arguments;
            let progress = watcher.as_mut().map(|watcher| watcher as _);
            let mut fit = auto::fit(series, covariates.as_ref(), options, progress, params, work);
            let fit = fit.as_mut().map_err(|&mut error| error)?;
            write(fit, model, variables.take(), claimed.as_deref_mut()).map(|()| None)
        });
        // The cast is sound because the struct is `repr(C)`, and begins with its `fit`.
        answer(claimed.map(|report| &mut *report.as_mut_ptr().cast()), &outcome)
    }

    /// The length of `params` for an automatic fit, in elements. `options` may be NULL.
    fn nmfvar_auto_params_len<T>(
        n_times: usize,
        n_vars: usize,
        n_covariates: usize,
        options: *const nmfvar_auto_options,
    ) -> Size {
        auto::params_len(n_times, n_vars, n_covariates, &read_auto_options(options)?.1)
    }

    /// The bytes of workspace that `nmfvar_auto_fit` needs. `options` may be NULL.
    fn nmfvar_auto_fit_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        n_covariates: usize,
        options: *const nmfvar_auto_options,
    ) -> Size {
        auto::fit_work_bytes::<T>(n_times, n_vars, n_covariates, &read_auto_options(options)?.1)
    }
);

#[inline(never)]
fn write<T: Real>(
    fit: &mut Fit<'_, '_, T>,
    model: &mut MaybeUninit<nmfvar_auto_model_of<T>>,
    variables: Option<Slots<'_, nmfvar_auto_variable>>,
    report: Option<&mut MaybeUninit<nmfvar_auto_report>>,
) -> Checked<()> {
    model.write(fit.model.into());
    if let Some(report) = report {
        report.write(fit.report.into());
    }
    variables.map_or(Ok(()), |slots| fill(slots, fit.model.outline().n_vars, &mut fit.variables))
}

//! Fitting the automatic model.

use core::mem::MaybeUninit;

use nmfvar::auto::{self, FactorUse, Fit, Options};

use crate::auto::model::nmfvar_auto_model_of;
use crate::auto::report::{nmfvar_auto_report, nmfvar_auto_variable};
use crate::call::answer;
use crate::prelude::*;
use crate::types::options::{nmfvar_progress_fn, watcher};

/// The settings of an automatic fit. NULL or all zero leaves everything to it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nmfvar_auto_options {
    /// The steps ahead that matter most. 0 means one season, but from 12 to 60 steps, and at most a
    /// third of the rows.
    pub horizon: usize,
    /// The lengths of up to two seasons in rows. {0, 0} has them found from the data, and {1, 0}
    /// says that there is none. A season is left out unless the series holds one and a half of it,
    /// and four rows more than one.
    pub seasons: [usize; 2],
    /// Q, at most P and (T - D) / 2. 0 chooses up to 8.
    pub rank: usize,
    /// D, at most T / 4. 0 chooses from 2 to 4, and adds the lag of a season where that helps.
    pub lags: usize,
    /// 1 keeps the factors out of the forecast.
    pub without_factors: u32,
    /// 1 keeps Theta's own forecast out of it.
    pub without_theta: u32,
    /// NULL, or a function that is called often. Its `start` is the stage, from 0 to 5, `iterations`
    /// counts the calls, and `sse` is NaN. If it ends the fit, the call is refused with CANCELLED.
    pub progress: nmfvar_progress_fn,
    /// Passed to `progress`.
    pub progress_context: *mut c_void,
    /// NULL, or where the fit writes what it found for each variable.
    pub variables: *mut nmfvar_auto_variable,
    /// The room there, at least P.
    pub variables_len: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 8],
}

/// The caller's options, and the same as the core's.
unsafe fn read_auto_options(
    options: *const nmfvar_auto_options,
) -> Checked<(nmfvar_auto_options, Options)> {
    // SAFETY: all zeros are valid options, and otherwise the caller's contract is passed on.
    let c = unsafe { if options.is_null() { core::mem::zeroed() } else { *read(options)? } };
    ensure_unused(&c.reserved)?;
    let mut options = Options::default();
    (options.horizon, options.seasons) = (c.horizon, c.seasons);
    (options.rank, options.lags) = (c.rank, c.lags);
    options.factors = match (flag(c.without_factors)?, flag(c.without_theta)?) {
        (true, _) => FactorUse::None,
        (false, true) => FactorUse::Basis,
        (false, false) => FactorUse::Theta,
    };
    Ok((c, options))
}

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
            let watcher = watcher(c.progress, c.progress_context);
            Ok((series, covariates, options, watcher, memory, buffers.result(model)?, variables))
        });
        let outcome = arguments.as_mut().map_err(|&mut error| error).and_then(|arguments| {
            let (series, known, options, watcher, (params, work), model, variables) = arguments;
            let mut fit =
                auto::fit(series, known.as_ref(), options, progress(watcher), params, work);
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
        let (_, options) = read_auto_options(options)?;
        auto::fit_work_bytes::<T>(n_times, n_vars, n_covariates, &options)
    }
);

#[inline(never)]
fn write<T: Real>(
    fit: &mut Fit<'_, '_, T>,
    model: &mut MaybeUninit<nmfvar_auto_model_of<T>>,
    variables: Option<Slots<'_, nmfvar_auto_variable>>,
    mut report: Option<&mut MaybeUninit<nmfvar_auto_report>>,
) -> Checked<()> {
    model.write(fit.model.into());
    put_optional(&mut report, fit.report);
    variables.map_or(Ok(()), |slots| fill(slots, fit.model.outline().n_vars, &mut fit.variables))
}

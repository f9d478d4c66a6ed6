//! The bootstrap.

use nmfvar::inference::{self, Bootstrap, Resampling, bootstrap};

use crate::prelude::*;

/// Rows, or residuals under a cap on the radius.
pub const NMFVAR_RESAMPLING_AUTO: u32 = 0;
/// Blocks of observations are drawn, each observation with its own lags and covariates. This does not
/// assume that the model is right, or stationary, or its errors of constant size. It cannot honour a
/// cap.
pub const NMFVAR_RESAMPLING_ROWS: u32 = 1;
/// A new series is run from the model, with blocks of its centred residuals as errors, and cut off at
/// zero. This assumes that the model is right, and it must be stationary.
pub const NMFVAR_RESAMPLING_RESIDUALS: u32 = 2;

/// Which replicates to run, and how. A replicate depends only on `seed` and its own number, so ranges
/// can run on separate threads, in workspaces of one size, with the same result.
#[repr(C)]
pub struct nmfvar_bootstrap_plan {
    /// The number of the first replicate to run.
    pub first: u32,
    /// How many to run.
    pub count: u32,
    /// Chooses the resamples.
    pub seed: u64,
    /// How many consecutive rows are drawn together, which keeps their dependence. 0 means the cube
    /// root of the number of rows.
    pub block_len: usize,
    /// An `NMFVAR_RESAMPLING_*`.
    pub resampling: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

unsafe fn read_plan(plan: *const nmfvar_bootstrap_plan) -> Checked<Bootstrap> {
    // SAFETY: the caller's contract is passed on.
    let c = unsafe { read(plan) }?;
    ensure_unused(&c.reserved)?;
    let mut plan =
        Bootstrap::new(c.first..c.first.checked_add(c.count).ok_or(ErrorKind::SizeOverflow)?);
    (plan.seed, plan.block_len) = (c.seed, c.block_len);
    plan.resampling = match c.resampling {
        NMFVAR_RESAMPLING_AUTO => Resampling::Auto,
        NMFVAR_RESAMPLING_ROWS => Resampling::Rows,
        NMFVAR_RESAMPLING_RESIDUALS => Resampling::Residuals,
        _ => return Err(ErrorKind::InvalidOption.into()),
    };
    Ok(plan)
}

twins!(
    /// Refits X and Theta to resamples of `series`, starting from `model`, which was fitted to
    /// `series` with these `options` and `extras`. If the model has a transform, differences or
    /// scaling, `series` is the prepared one.
    ///
    /// Each replicate writes Q*P + Q*(P*D + E + 1) values to `draws`: X, then Theta. One that
    /// cannot be fitted writes NaN. Hand them all to `nmfvar_summarize`.
    ///
    /// `options->progress` is called after each replicate, with its number as `start`, and may end
    /// the call, which is no error: `*n_done` receives the number of replicates written. `extras`
    /// may be NULL. `report` may be NULL, and receives only the position of a refused value.
    fn nmfvar_bootstrap<T>(
        model: *const nmfvar_model_of<T>,
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
        plan: *const nmfvar_bootstrap_plan,
        (draws, draws_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        n_done: *mut usize,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (model, series) = (buffers.model(model)?, buffers.series(series)?);
            let (plan, watcher) = (read_plan(plan)?, read_watcher(options)?);
            let settings = buffers.settings(series.n_vars(), options, extras)?;
            let memory = (buffers.output(draws, draws_len)?, buffers.work(work, work_bytes)?);
            Ok((model, series, settings, plan, watcher, memory, buffers.result(n_done)?))
        };
        with_arguments(report, claim, |(model, series, settings, plan, watcher, memory, n)| {
            let ((options, extras), (draws, work)) = (settings, memory);
            let progress = progress(watcher);
            let done = bootstrap(model, series, options, extras, plan, progress, draws, work)?;
            put(n, done).map(|()| None)
        })
    }

    /// The size of workspace in which `nmfvar_bootstrap` runs fastest. It also accepts one that is
    /// smaller by as much as `nmfvar_fit_extended` can spare. Resampling rows takes room for D + 2
    /// copies of the series.
    fn nmfvar_bootstrap_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        (options, extras): Settings<n_vars>,
        plan: *const nmfvar_bootstrap_plan,
    ) -> Size {
        inference::bootstrap_work_bytes(n_times, n_vars, &options, &extras, &read_plan(plan)?)
    }
);

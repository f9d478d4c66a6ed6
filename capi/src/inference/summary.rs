//! Standard errors and intervals from the bootstrap's draws.

use core::ptr::null_mut;

use nmfvar::inference::{self, Estimate, Statistic, Summary};

use crate::prelude::*;

/// The spectral radius: one value.
pub const NMFVAR_STATISTIC_RADIUS: u32 = 0;
/// The long-run mean of a model without covariates: P values, infinite unless it is stationary.
pub const NMFVAR_STATISTIC_LONG_RUN_MEAN: u32 = 1;
/// Xi_d and xi, in the order of `nmfvar_var_matrices`: P * (P*D + E + 1) values.
pub const NMFVAR_STATISTIC_VAR_MATRICES: u32 = 2;

/// One quantity and its uncertainty.
#[repr(C)]
pub struct nmfvar_estimate {
    /// Its value in the fitted model.
    pub value: f64,
    /// Its standard deviation over the draws in which it is finite; NaN with fewer than two.
    pub standard_error: f64,
    /// The lower end of the percentile interval.
    pub lower: f64,
    /// The upper end. A draw in which the quantity is infinite counts as above all others.
    pub upper: f64,
    /// The draws in which it is finite.
    pub n_finite: usize,
    /// Room to grow.
    pub reserved: [usize; 3],
}

impl From<Estimate> for nmfvar_estimate {
    fn from(Estimate { value, standard_error, lower, upper, n_finite, .. }: Estimate) -> Self {
        Self { value, standard_error, lower, upper, n_finite, reserved: [0; 3] }
    }
}

twins!(
    /// Summarises the draws that `nmfvar_bootstrap` made for `model`: `draws_len` values in all,
    /// from at least two replicates in any order. Those that failed are passed over.
    ///
    /// `statistic` is an `NMFVAR_STATISTIC_*`. Each is a function of X * Theta: a correction and a
    /// preparation play no part. `estimates` receives its values from number `first` on, `count` of
    /// them, with intervals at a `level` such as 0.95. A range past its last value gives
    /// `NMFVAR_ERROR_SHAPE_MISMATCH`.
    fn nmfvar_summarize<T>(
        model: *const nmfvar_model_of<T>,
        (draws, draws_len): (*const T, usize),
        statistic: u32,
        level: f64,
        first: usize,
        count: usize,
        estimates: *mut nmfvar_estimate,
        (work, work_bytes): (*mut c_void, usize),
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (model, draws) = (buffers.model(model)?, buffers.input(draws, draws_len)?);
            let statistic = match statistic {
                NMFVAR_STATISTIC_RADIUS => Statistic::Radius,
                NMFVAR_STATISTIC_LONG_RUN_MEAN => Statistic::LongRunMean,
                NMFVAR_STATISTIC_VAR_MATRICES => Statistic::VarMatrices,
                _ => return Err(ErrorKind::InvalidOption.into()),
            };
            let slots = buffers.slots(estimates, count)?;
            Ok((model, draws, statistic, slots, buffers.work(work, work_bytes)?))
        };
        with_arguments(null_mut(), claim, |(model, draws, statistic, slots, work)| {
            let summary = &mut inference::summarize(model, draws, *statistic, level, work)?;
            write(summary, first, slots).map(|()| None)
        })
    }

    /// The bytes of workspace that `nmfvar_summarize` needs for `n_draws` replicates.
    fn nmfvar_summarize_work_bytes<T>(model: Model<T>, n_draws: usize) -> Size {
        inference::summarize_work_bytes(&model, n_draws)
    }
);

/// Fills `slots` with the estimates from number `first` on.
#[inline(never)]
fn write<T: Real>(
    summary: &mut Summary<'_, T>,
    first: usize,
    slots: Slots<'_, nmfvar_estimate>,
) -> Checked<()> {
    ensure(first.saturating_add(slots.len()) <= summary.len(), ErrorKind::ShapeMismatch)?;
    for (at, slot) in (first..).zip(slots) {
        slot.write(summary.estimate(at)?.into());
    }
    Ok(())
}

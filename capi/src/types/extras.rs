//! What a fit may have beyond the paper's model.

use nmfvar::extended::Extras;
use nmfvar::{Model, Options, Real, Series};

use crate::buffers::{Buffers, Checked, ensure_unused, flag, read};
use crate::types::model::nmfvar_model_of;
use crate::types::options::nmfvar_options;
use crate::types::series::nmfvar_series_of;

/// What a fit has beyond the paper's model. NULL or all zero: nothing.
#[repr(C)]
pub struct nmfvar_extras_of<T> {
    /// NULL, or E known non-negative covariates, of which row t helps to explain observation t. With
    /// them, `lags` may be 0.
    pub covariates: *const nmfvar_series_of<T>,
    /// NULL, or a fixed X: Q * P values in the model's layout. Only Theta is fitted.
    pub basis: *const T,
    /// NULL, or Q * (P*D + E + 1) bytes in Theta's layout. A 0 holds that entry at zero.
    pub mask: *const u8,
    /// NULL, or a model of the same dimensions whose X and Theta are the only start. It must not lie
    /// in `params`. Validations, backtests and bootstraps ignore it.
    pub start: *const nmfvar_model_of<T>,
    /// Adds l1 times the sum of Theta's weights, less the intercepts, to the loss.
    pub l1: f64,
    /// Adds l2 times the sum of their squares.
    pub l2: f64,
    /// 0, or the most that the spectral radius may be. With a correction, it holds both for the factors
    /// and for the corrected model. The report's `cap_cost` is what it cost the factors in SSE.
    pub max_radius: f64,
    /// 1 if NaN in the series means missing. A missing target carries no weight, and a missing lag is
    /// filled with the model's forecast of it. Covariates must be complete.
    pub missing: u32,
    /// 1 to fit the model's `correction`, which restores each variable's own persistence.
    pub correct_residuals: u32,
    /// 1 to fit the model's `noise`, for prediction intervals and simulation.
    pub noise: u32,
    /// NULL, or the only lags that have weights, such as {1, 2, 24, 168}: in increasing order, and each
    /// from 1 to `lags`. The fit costs what so many consecutive lags would. The model, `mask` and
    /// `start` still have a place for every lag, and the model has zeros at the others.
    pub use_lags: *const usize,
    /// How many there are, or 0 with NULL.
    pub n_use_lags: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 6],
}

impl Buffers {
    /// The options and extras of a fit to `n_vars` variables.
    pub(crate) unsafe fn settings<'a, T: Real>(
        &mut self,
        n_vars: usize,
        options: *const nmfvar_options,
        extras: *const nmfvar_extras_of<T>,
    ) -> Checked<(Options, Extras<'a, T>)> {
        // SAFETY: the caller's contract is passed on, with the lengths that the header documents.
        unsafe {
            let (options, mut all) = (self.options(options)?, Extras::default());
            if extras.is_null() {
                return Ok((options, all));
            }
            let c = read(extras)?;
            ensure_unused(&c.reserved)?;
            all.covariates = self.optional_series(c.covariates)?;
            let n_covariates = all.covariates.as_ref().map_or(0, Series::n_vars);
            let params = Model::<T>::params_len(n_vars, options.rank, options.lags, n_covariates)?;
            if !c.use_lags.is_null() || c.n_use_lags > 0 {
                all.use_lags = Some(self.input(c.use_lags, c.n_use_lags)?);
            }
            all.basis = self.optional_input(c.basis, n_vars * options.rank)?;
            all.mask = self.optional_input(c.mask, params - n_vars * options.rank)?;
            (all.l1, all.l2) = (c.l1, c.l2);
            all.max_radius = (c.max_radius != 0.0).then_some(c.max_radius);
            all.missing = flag(c.missing)?;
            all.correct_residuals = flag(c.correct_residuals)?;
            all.noise = flag(c.noise)?;
            Ok((options, all))
        }
    }
}

//! An automatic model as C describes it.

use nmfvar::auto::{FactorUse, Model, Outline};

use crate::prelude::*;

/// Each variable is forecast from its own history.
pub const NMFVAR_FACTORS_NONE: u32 = 0;
/// The history is also seen through X.
pub const NMFVAR_FACTORS_BASIS: u32 = 1;
/// Theta's own forecast is weighed as well.
pub const NMFVAR_FACTORS_THETA: u32 = 2;

/// An automatic model: an NMF-VAR and a forecast layer over it, as a read-only view of parameters
/// that the caller owns. It comes from `nmfvar_auto_fit`, `nmfvar_auto_load` or emitted C source.
#[repr(C)]
pub struct nmfvar_auto_model_of<T> {
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D: Theta has the lags from 1 to this, and any `seasonal_lags`.
    pub lags: usize,
    /// E, the number of known covariates.
    pub n_covariates: usize,
    /// The lengths of the seasons in rows, shorter first. 0 for none.
    pub seasons: [usize; 2],
    /// The horizon that it was fitted for. It also forecasts further.
    pub horizon: usize,
    /// How many of the steps 1, 2, 3, 4, 6, 8, 12, 16, ... have weights of their own.
    pub n_steps: usize,
    /// The rows that it was fitted to.
    pub n_times: usize,
    /// An `NMFVAR_FACTORS_*`: what the factors do for the forecast.
    pub factors: u32,
    /// A digest of the fit, by which a running state knows its model.
    pub id: u32,
    /// The parameters.
    pub params: *const T,
    /// How many they are, which may be fewer than the fit's buffer had room for.
    pub params_len: usize,
    /// 1 if Theta also has the lag `seasons[0]`, plus 2 if it has the lag `seasons[1]`.
    pub seasonal_lags: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 3],
}

impl<T: Real> From<Model<'_, T>> for nmfvar_auto_model_of<T> {
    fn from(model: Model<'_, T>) -> Self {
        let outline = model.outline();
        Self {
            n_vars: outline.n_vars,
            rank: outline.rank,
            lags: outline.lags,
            n_covariates: outline.n_covariates,
            seasons: outline.seasons,
            horizon: outline.horizon,
            n_steps: outline.n_steps,
            n_times: outline.n_times,
            factors: outline.factors as u32,
            id: outline.id,
            params: model.params().as_ptr(),
            params_len: model.params().len(),
            seasonal_lags: outline.seasonal_code() as usize,
            reserved: [0; 3],
        }
    }
}

impl Buffers {
    /// An automatic model that the call reads.
    #[inline(never)]
    pub(super) unsafe fn auto_model<'a, T: Real>(
        &mut self,
        model: *const nmfvar_auto_model_of<T>,
    ) -> Checked<Model<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        let c = unsafe { read(model) }?;
        ensure_unused(&c.reserved)?;
        let mut outline = Outline::default();
        (outline.n_vars, outline.rank, outline.lags) = (c.n_vars, c.rank, c.lags);
        (outline.n_covariates, outline.seasons, outline.id) = (c.n_covariates, c.seasons, c.id);
        (outline.horizon, outline.n_steps, outline.n_times) = (c.horizon, c.n_steps, c.n_times);
        outline.factors = FactorUse::from_code(c.factors).ok_or(ErrorKind::InvalidOption)?;
        let seasonal_lags = c.seasonal_lags.try_into().ok().and_then(Outline::seasonal_lags_of);
        outline.seasonal_lags = seasonal_lags.ok_or(ErrorKind::InvalidOption)?;
        // SAFETY: as above.
        Model::new(&outline, unsafe { self.input(c.params, c.params_len) }?)
    }
}

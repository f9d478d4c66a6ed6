//! An automatic model as C describes it, and what can be read from one.

use nmfvar::auto::{FactorUse, Model, Outline};
use nmfvar::{ErrorKind, Real};

use crate::buffers::{Buffers, read};
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::status::{Checked, ensure, ensure_unused, nmfvar_status, status};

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
    /// D, the number of lags of Theta.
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
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

/// An automatic model in doubles.
pub type nmfvar_auto_model = nmfvar_auto_model_of<f64>;
/// An automatic model in floats.
pub type nmfvar_auto_model_f32 = nmfvar_auto_model_of<f32>;

impl<T: Real> From<Model<'_, T>> for nmfvar_auto_model_of<T> {
    fn from(model: Model<'_, T>) -> Self {
        let Outline {
            n_vars,
            rank,
            lags,
            n_covariates,
            seasons,
            horizon,
            n_steps,
            n_times,
            factors,
            id,
            ..
        } = *model.outline();
        Self {
            n_vars,
            rank,
            lags,
            n_covariates,
            seasons,
            horizon,
            n_steps,
            n_times,
            factors: factors as u32,
            id,
            params: model.params().as_ptr(),
            params_len: model.params().len(),
            reserved: [0; 4],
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
        // SAFETY: as above.
        Model::new(&outline, unsafe { self.input(c.params, c.params_len) }?)
    }
}

unsafe fn inner<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    factors: *mut nmfvar_model_of<T>,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, factors) = unsafe { (buffers.auto_model(model)?, buffers.result(factors)?) };
        factors.write(model.factors().into());
        Ok(())
    })
}

/// Makes `factors` a view of the NMF-VAR inside `model`, for the calls that read one: clusters, the
/// spectral radius, responses. It describes the series that `nmfvar_auto_standardize` gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_factors(
    model: *const nmfvar_auto_model,
    factors: *mut nmfvar_model,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { inner(model, factors) }
}

/// `nmfvar_auto_factors` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_factors_f32(
    model: *const nmfvar_auto_model_f32,
    factors: *mut nmfvar_model_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { inner(model, factors) }
}

unsafe fn effects<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    out: *mut T,
    out_len: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, out) = unsafe { (buffers.auto_model(model)?, buffers.output(out, out_len)?) };
        let Outline { n_vars, n_covariates, .. } = *model.outline();
        ensure(out.len() >= n_covariates * n_vars, ErrorKind::OutputTooShort)?;
        let effects =
            || (0..n_covariates).flat_map(|e| (0..n_vars).map(move |var| model.effect(var, e)));
        effects().try_for_each(|effect| effect.map(drop))?;
        out.iter_mut().zip(effects().flatten()).for_each(|(out, effect)| *out = effect);
        Ok(())
    })
}

/// Writes to `out[e * P + p]` what one more unit of covariate e adds to variable p, in the user's
/// units. That is over the covariate's fitted range, with all else at its mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_effects(
    model: *const nmfvar_auto_model,
    out: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { effects(model, out, out_len) }
}

/// `nmfvar_auto_effects` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_effects_f32(
    model: *const nmfvar_auto_model_f32,
    out: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { effects(model, out, out_len) }
}

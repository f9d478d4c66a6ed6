//! A model as C describes it.

use core::ptr::null;

use nmfvar::{Model, Preparation, Real};

use crate::buffers::{Buffers, Checked, ensure_unused, read};
use crate::types::transform::transform_from_code;

/// A model: a read-only view of parameters that the caller owns, in RAM or in flash. The first
/// five fields are the paper's model; leave the others zero to write one down by hand.
#[repr(C)]
pub struct nmfvar_model_of<T> {
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D, the number of lags. Zero only with covariates.
    pub lags: usize,
    /// X(p, q) is `basis[q * P + p]`. A fit makes each factor's loadings sum to one, and orders
    /// the factors by their mean coefficient, largest first.
    pub basis: *const T,
    /// Theta_d(q, p) is `theta[q * (P*D + E + 1) + (d-1) * P + p]`. Each factor goes on with its E
    /// covariate weights and ends with its intercept, which is in the data's units.
    pub theta: *const T,
    /// E, the number of known covariates beside the lags.
    pub n_covariates: usize,
    /// NULL, or a residual correction: with f the factors' forecast and c = `correction + 4 * p`,
    /// variable p is forecast as max(0, c0 f(t) + c1 f(t-1) + c2 y(t-1) + c3).
    pub correction: *const T,
    /// NULL, or the covariance of one-step errors, diag(s^2) + L'L, for prediction intervals: the
    /// P standard deviations s, then the `noise_rank` rows of L, P values each.
    pub noise: *const T,
    /// The number of rows of L.
    pub noise_rank: usize,
    /// NULL, or P offsets and then P ranges: the model saw (value - offset) / range, after the
    /// transform and the differences.
    pub scaling: *const T,
    /// The `NMFVAR_TRANSFORM_*` that was applied to each value first.
    pub transform: u32,
    /// How many times first differences were taken after the transform, at most 4.
    pub differences: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

impl<T: Real> From<Model<'_, T>> for nmfvar_model_of<T> {
    fn from(model: Model<'_, T>) -> Self {
        let pointer = |values: Option<&[T]>| values.map_or(null(), <[T]>::as_ptr);
        let preparation = model.preparation();
        Self {
            n_vars: model.n_vars(),
            rank: model.rank(),
            lags: model.lags(),
            basis: model.basis_slice().as_ptr(),
            theta: model.theta_slice().as_ptr(),
            n_covariates: model.n_covariates(),
            correction: pointer(model.correction()),
            noise: pointer(model.noise().map(|noise| noise.values)),
            noise_rank: model.noise().map_or(0, |noise| noise.rank),
            scaling: pointer(preparation.scaling),
            transform: preparation.transform as u32,
            differences: preparation.differences as u32,
            reserved: [0; 4],
        }
    }
}

impl Buffers {
    /// X and Θ of a model that the call reads, without whatever else the model has.
    #[inline(always)]
    pub(crate) unsafe fn factors<'a, T: Real>(
        &mut self,
        c: &nmfvar_model_of<T>,
    ) -> Checked<Model<'a, T>> {
        ensure_unused(&c.reserved)?;
        let params = Model::<T>::params_len(c.n_vars, c.rank, c.lags, c.n_covariates)?;
        let basis_len = c.n_vars * c.rank;
        // SAFETY: these are the lengths that the caller's dimensions vouch for.
        let (basis, theta) =
            unsafe { (self.input(c.basis, basis_len)?, self.input(c.theta, params - basis_len)?) };
        Model::with_covariates(c.n_vars, c.rank, c.lags, c.n_covariates, basis, theta)
    }

    /// A model that the call reads.
    pub(crate) unsafe fn model<'a, T: Real>(
        &mut self,
        model: *const nmfvar_model_of<T>,
    ) -> Checked<Model<'a, T>> {
        // SAFETY: the caller's contract is passed on, with the lengths that the header documents.
        unsafe {
            let c = read(model)?;
            let mut model = self.factors(c)?;
            let correction_len = Model::<T>::CORRECTION_TERMS * c.n_vars;
            if let Some(correction) = self.optional_input(c.correction, correction_len)? {
                model = model.with_correction(correction)?;
            }
            let noise_len = c.noise_rank.saturating_add(1).saturating_mul(c.n_vars);
            if let Some(noise) = self.optional_input(c.noise, noise_len)? {
                model = model.with_noise(c.noise_rank, noise)?;
            }
            let scaling = self.optional_input(c.scaling, 2 * c.n_vars)?;
            let transform = transform_from_code(c.transform)?;
            model.with_preparation(Preparation::new(transform, c.differences as usize, scaling))
        }
    }
}

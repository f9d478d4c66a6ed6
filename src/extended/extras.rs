//! What a caller asks of an extended fit, and what it reports.

use crate::data::{Model, Series};
use crate::fit::Constraints;
use crate::forecast::History;
use crate::linalg::Real;
use crate::solver::Report;

/// What a fit has beyond the paper's model. Start from the default, which adds nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Extras<'a, T> {
    /// Known non-negative covariates, of which row t helps to explain observation t. With them,
    /// `lags` may be zero.
    pub covariates: Option<Series<'a, T>>,
    /// The only lags that have weights, such as `&[1, 2, 24, 168]`: in increasing order, and each
    /// from 1 to `options.lags`. The fit costs what so many consecutive lags would. The model, a
    /// mask and a warm start still have a place for every lag, and the model has zeros at the others.
    pub use_lags: Option<&'a [usize]>,
    /// A fixed X, in the layout of [`Model::new`]. Only Θ is fitted.
    pub basis: Option<&'a [T]>,
    /// One byte for each entry of Θ, in its layout. Zero holds that entry at zero.
    pub mask: Option<&'a [u8]>,
    /// Adds l1·Σθ to the loss, over all weights but the intercepts.
    pub l1: f64,
    /// Adds l2·Σθ² to the loss, over all weights but the intercepts.
    pub l2: f64,
    /// The most that the spectral radius may be. With a correction, it holds both for the factors
    /// and for the corrected model. The report's `cap_cost` is what it cost the factors in SSE.
    pub max_radius: Option<f64>,
    /// Whether NaN in the series means missing. A missing target carries no weight, and a missing
    /// lag is filled with the model's forecast of it. Covariates must be complete.
    pub missing: bool,
    /// Whether to regress each variable on its fitted values at t and t − 1, its own last value and a
    /// constant, which restores the persistence that the factors miss: see [`Model::with_correction`].
    /// The weights are restrained where they would make forecasts grow as the series has not.
    pub correct_residuals: bool,
    /// Whether to summarise the one-step errors, for prediction intervals and simulation: see
    /// [`Model::with_noise`].
    pub noise: bool,
    /// The start and end of the rows that a validation keeps out of the loss, but not of the lags.
    pub(crate) held_out: [usize; 2],
}

impl<'a, T: Real> Extras<'a, T> {
    /// `series` with its covariates, as a forecast takes it.
    pub(crate) fn history(&self, series: Series<'a, T>) -> History<'a, T> {
        History { covariates: self.covariates, missing: self.missing, ..History::new(series) }
    }

    /// What the solver itself takes care of.
    pub(super) fn constraints(&self) -> Constraints<'a, T> {
        let Self { covariates, use_lags, basis, mask, held_out, .. } = *self;
        let (l1, l2) = (T::of(self.l1), T::of(self.l2));
        let max_radius = self.max_radius.map(rounded_down);
        Constraints {
            covariates,
            use_lags,
            basis,
            mask,
            l1,
            l2,
            max_radius,
            resume: false,
            rough: None,
            held_out,
        }
    }
}

fn rounded_down<T: Real>(value: f64) -> T {
    let nearest = T::of(value);
    if nearest.wide() > value { nearest * (T::ONE - T::EPSILON) } else { nearest }
}

/// The result of an extended fit. Every SSE and R² counts observed values only.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fit<'p, T> {
    /// A view into the caller's `params`.
    pub model: Model<'p, T>,
    /// The SSE and R² are those of `model`, with its correction. The rest is about the factors.
    pub report: Report,
    /// The SSE of the factors, without the correction.
    pub factor_sse: f64,
    /// How many values were missing.
    pub n_missing: usize,
}

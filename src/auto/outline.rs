//! The dimensions of an automatic model, and what its fit chose.

use super::layout::Layout;
use crate::data::Shape;

/// What the factors do for the forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FactorUse {
    /// Nothing: each variable is forecast from its own history.
    #[default]
    None = 0,
    /// The history is also seen through X.
    Basis = 1,
    /// Θ's own forecast is weighed as well.
    Theta = 2,
}

impl FactorUse {
    /// The use whose discriminant is `code`.
    pub const fn from_code(code: u32) -> Option<Self> {
        match code {
            0 => Some(Self::None),
            1 => Some(Self::Basis),
            2 => Some(Self::Theta),
            _ => None,
        }
    }

    /// How many of the weighed rows it fills.
    pub(super) const fn n_weights(self, layout: Layout) -> usize {
        match self {
            Self::None => layout.projected().start - layout.weighed().start,
            Self::Basis => layout.theta() - layout.weighed().start,
            Self::Theta => layout.n_weights(),
        }
    }
}

/// All of an automatic model but its parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outline {
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D, the number of lags of Θ.
    pub lags: usize,
    /// E, the number of known covariates.
    pub n_covariates: usize,
    /// The lengths of the seasons in rows, shorter first. Zero for none.
    pub seasons: [usize; 2],
    /// The horizon that it was fitted for. It also forecasts further.
    pub horizon: usize,
    /// How many of the steps 1, 2, 3, 4, 6, 8, 12, 16, … have weights of their own.
    pub n_steps: usize,
    /// The rows that it was fitted to.
    pub n_times: usize,
    /// What the factors do for the forecast.
    pub factors: FactorUse,
    /// A digest of the fit, by which a running state knows its model.
    pub id: u32,
}

impl Outline {
    /// The rows that a history needs before it can be forecast: one more than the shorter season,
    /// and at least three and the lags.
    pub fn warm_up(&self) -> usize {
        let [short, _] = self.seasons;
        short.saturating_add(1).max(3).max(self.lags)
    }

    pub(crate) const fn shape(&self) -> Shape {
        Shape { n_vars: self.n_vars, rank: self.rank, lags: self.lags, n_covariates: 0 }
    }

    pub(super) fn layout(&self) -> Layout {
        Layout { n_seasons: self.seasons.iter().filter(|&&season| season > 0).count() }
    }
}

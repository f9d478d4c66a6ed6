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
    /// D: Θ has the lags from 1 to this.
    pub lags: usize,
    /// For each season, whether Θ also has the lag of its length.
    pub seasonal_lags: [bool; 2],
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

    /// [`Self::seasonal_lags`] as a number: 1 for the shorter season's, plus 2 for the longer one's.
    pub const fn seasonal_code(&self) -> u32 {
        self.seasonal_lags[0] as u32 + 2 * self.seasonal_lags[1] as u32
    }

    /// The [`Self::seasonal_lags`] that have this [code](Self::seasonal_code).
    pub const fn seasonal_lags_of(code: u32) -> Option<[bool; 2]> {
        if code < 4 { Some([code & 1 > 0, code & 2 > 0]) } else { None }
    }

    /// The lag that each season adds to Θ, or zero.
    pub(super) const fn far_lags(&self) -> [usize; 2] {
        let ([short, long], [has_short, has_long]) = (self.seasons, self.seasonal_lags);
        [if has_short { short } else { 0 }, if has_long { long } else { 0 }]
    }

    /// The number and the length of each season that adds a lag.
    pub(super) fn each_far_lag(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..2).filter_map(|season| {
            let lag = *self.seasons.get(season)?;
            self.seasonal_lags.get(season)?.then_some((season, lag))
        })
    }

    /// The NMF-VAR as any other is laid out: with every lag up to its longest.
    pub(crate) fn shape(&self) -> Shape {
        let [short, long] = self.far_lags();
        Shape { lags: self.lags.max(short).max(long), ..self.compact_shape() }
    }

    /// The NMF-VAR with only the lags that it has, one after the other.
    pub(super) const fn compact_shape(&self) -> Shape {
        let lags = self.lags.saturating_add(self.seasonal_code().count_ones() as usize);
        Shape { n_vars: self.n_vars, rank: self.rank, lags, n_covariates: 0 }
    }

    pub(super) fn layout(&self) -> Layout {
        Layout { n_seasons: self.seasons.iter().filter(|&&season| season > 0).count() }
    }
}

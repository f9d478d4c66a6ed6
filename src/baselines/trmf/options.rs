//! The settings of a TRMF fit, and the loss that they define.

use crate::data::{ErrorKind, Result, Shape, ensure, limits};
use crate::linalg::Real;

/// The settings of a [`Trmf`](super::Trmf) fit. Start from [`TrmfOptions::new`] and change fields.
///
/// With the series scaled to a root mean square of one, so that the penalties have no units, the
/// fit minimises
///
/// Σ (y_tp − f_p·x_t)² + λ_f‖F‖² + λ_x Σ_t ‖x_t − Σ_l w_l ⊙ x_{t−l}‖² + λ_x·η‖X‖² + λ_w‖W‖².
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrmfOptions<'a> {
    /// Q, the number of factors: from 1 to min(P, T).
    pub rank: usize,
    /// The lags on which each state depends, in rising order, such as 1, 2 and 24.
    pub lags: &'a [usize],
    /// λ_f. One by default.
    pub basis_penalty: f64,
    /// λ_x, how closely the states must follow their autoregressions. One by default.
    pub temporal_penalty: f64,
    /// η. 0.03 by default.
    pub state_penalty: f64,
    /// λ_w. One by default.
    pub weight_penalty: f64,
    /// Whether NaN is a missing value, which carries no weight. False by default.
    pub allow_missing: bool,
    /// Chooses the start.
    pub seed: u64,
    /// The most rounds of alternation. 2,000 by default.
    pub max_iterations: u32,
    /// The fit has converged when a round lowers the loss by less than this share of it. 10⁻⁷ by
    /// default.
    pub tolerance: f64,
}

impl<'a> TrmfOptions<'a> {
    /// The defaults for `rank` factors and these `lags`.
    pub const fn new(rank: usize, lags: &'a [usize]) -> Self {
        Self {
            rank,
            lags,
            basis_penalty: 1.0,
            temporal_penalty: 1.0,
            state_penalty: 0.03,
            weight_penalty: 1.0,
            allow_missing: false,
            seed: 0,
            max_iterations: 2000,
            tolerance: 1e-7,
        }
    }

    /// Zero if there is none, which [`Self::check`] refuses.
    pub(super) fn longest_lag(&self) -> usize {
        self.lags.last().copied().unwrap_or_default()
    }

    pub(super) fn check<T: Real>(&self, n_times: usize, n_vars: usize) -> Result<()> {
        Shape::new(n_vars, self.rank, self.longest_lag(), 0)?;
        ensure(n_times <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
        ensure(!self.lags.contains(&0), ErrorKind::LagsZero)?;
        ensure(self.lags.is_sorted_by(|a, b| a < b), ErrorKind::InvalidOption)?;
        ensure(n_times > self.longest_lag(), ErrorKind::TooFewRows)?;
        ensure(self.rank <= n_vars.min(n_times), ErrorKind::RankTooLarge)?;
        let valid = |value: f64| value >= 0.0 && T::of(value).is_finite();
        let penalties =
            [self.basis_penalty, self.temporal_penalty, self.state_penalty, self.weight_penalty];
        ensure(penalties.into_iter().all(valid), ErrorKind::InvalidPenalty)?;
        ensure(valid(self.tolerance), ErrorKind::InvalidTolerance)?;
        ensure(self.max_iterations > 0, ErrorKind::InvalidOption)
    }
}

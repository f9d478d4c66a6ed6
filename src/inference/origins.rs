//! The origins of a backtest. An `origin` is a number of rows that are known: the forecast made there
//! is for the rows that follow.

use crate::data::{ErrorKind, Result, ensure};

/// Where a backtest forecasts from, and how far. Start from [`Backtest::new`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backtest {
    /// The rows that are known at the first origin. At least `horizon` more must follow.
    pub first_origin: usize,
    /// The steps that are forecast from each origin, as far as the series goes.
    pub horizon: usize,
    /// The rows from one origin to the next. Zero means one.
    pub step: usize,
    /// The period of the seasonal last-value forecast, at most `first_origin`. Zero means one.
    pub season: usize,
    /// [`backtest`](super::backtest()) refits at every this many origins. Zero keeps the first fit throughout.
    pub refit_every: usize,
}

impl Backtest {
    /// Forecasts from every row after the first `first_origin`, with no refits and no season.
    pub const fn new(first_origin: usize, horizon: usize) -> Self {
        Self { first_origin, horizon, step: 1, season: 1, refit_every: 0 }
    }

    pub(crate) fn check(&self, n_times: usize) -> Result<()> {
        ensure(self.horizon > 0, ErrorKind::InvalidOption)?;
        let fits =
            self.first_origin > 0 && self.first_origin.saturating_add(self.horizon) <= n_times;
        ensure(fits, ErrorKind::TooFewRows)?;
        ensure(self.season <= self.first_origin, ErrorKind::InvalidWindow)
    }
}

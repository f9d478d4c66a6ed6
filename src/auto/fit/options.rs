//! What a caller may ask of an automatic fit, and what the fit reports.

use crate::auto::model::Model;
use crate::auto::outline::FactorUse;
use crate::auto::summaries::whole;
use crate::linalg::Real;

/// The settings of an automatic fit. The default, in which every count is zero, leaves all to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The steps ahead that matter most. Zero means one season, but from 12 to 60 steps, and at most
    /// a third of the rows.
    pub horizon: usize,
    /// The lengths of up to two seasons in rows, in either order. Two zeros have them found from
    /// the data, and `[1, 0]` says that there is none. A season is left out unless the series holds
    /// one and a half of it, and four rows more than one.
    pub seasons: [usize; 2],
    /// Q, at most the number of variables and half the rows after the lags. Zero chooses up to 8.
    pub rank: usize,
    /// D, at most a quarter of the rows. Zero chooses from 2 to 4, and adds the lag of a season
    /// where that helps.
    pub lags: usize,
    /// The most that the factors may do for the forecast. The default allows everything.
    pub factors: FactorUse,
}

impl Default for Options {
    fn default() -> Self {
        Self { horizon: 0, seasons: [0; 2], rank: 0, lags: 0, factors: FactorUse::Theta }
    }
}

/// Why a fit chose what its model's [`Outline`](crate::auto::Outline) shows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How strongly the data repeat at each season that was found, in standard errors. A season
    /// needs 3 if its length is common in calendars, and otherwise 4.5. NaN if it was not found.
    pub season_evidence: [f64; 2],
    /// The held-out squared error of the shared weights under each [`FactorUse`], over that of the
    /// variables' own rules alone. NaN for a use that was not tried.
    pub layer_errors: [f64; 3],
    /// The share by which Θ's forecast had to lower that error to be kept. It also had to lower it
    /// in every block of rows.
    pub theta_margin: f64,
    /// The strength of the ridge on the shared weights.
    pub ridge: f64,
    /// How many forecast origins the weights and the intervals rest on.
    pub n_origins: usize,
    /// How many values were missing.
    pub n_missing: usize,
    /// How well the NMF-VAR fits the standardized series.
    pub factors: crate::Report,
}

/// What a fit found for one variable.
///
/// The errors are mean absolute errors in the variable's units, all on the same held-out values up
/// to the horizon. With no such value they are NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// The model's error.
    pub error: f64,
    /// That of repeating the last value.
    pub last_value_error: f64,
    /// That of repeating the last of the shorter season. Without one, the last value's.
    pub seasonal_error: f64,
    /// The power that the variable was raised to: 1, ½ or ¼.
    pub power: f64,
    /// The share of its own rule that follows a season, from 0 to 1.
    pub season_share: f64,
    /// The share of its trend that its own rule follows, from 0 to 1.
    pub trend_share: f64,
    /// The share of the shared weights' correction that it takes, from 0 to 1.
    pub trust: f64,
    /// How many held-out values were scored.
    pub count: usize,
}

/// The fields of a [`Variable`], in their order.
pub(super) type Findings<T> = [T; 8];

/// Each [`Variable`] in turn. It borrows the workspace.
#[derive(Clone, Debug)]
pub struct Variables<'w, T>(pub(super) core::slice::Iter<'w, Findings<T>>);

impl<T: Real> Iterator for Variables<'_, T> {
    type Item = Variable;

    fn next(&mut self) -> Option<Variable> {
        let &[values @ .., count] = self.0.next()?;
        let [error, last_value_error, seasonal_error, power, season_share, trend_share, trust] =
            values.map(T::wide);
        let errors = Variable { error, last_value_error, seasonal_error, ..Variable::default() };
        Some(Variable { power, season_share, trend_share, trust, count: whole(count), ..errors })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T: Real> ExactSizeIterator for Variables<'_, T> {}

/// A fitted automatic model and its report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit<'p, 'w, T> {
    /// A view into the caller's `params`.
    pub model: Model<'p, T>,
    /// What was chosen, and why.
    pub report: Report,
    /// What was found for each variable.
    pub variables: Variables<'w, T>,
}

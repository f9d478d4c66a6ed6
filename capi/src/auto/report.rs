//! What an automatic fit found.

use nmfvar::auto::{Report, Variable};

use crate::prelude::*;

/// What an automatic fit found for one variable. The errors are mean absolute errors in the
/// variable's units, all on the same held-out values up to the horizon; with none they are NaN.
#[repr(C)]
pub struct nmfvar_auto_variable {
    /// The model's error.
    pub error: f64,
    /// That of repeating the last value.
    pub last_value_error: f64,
    /// That of repeating the last of the shorter season. Without one, the last value's.
    pub seasonal_error: f64,
    /// The power that the variable was raised to: 1, 0.5 or 0.25.
    pub power: f64,
    /// The share of its own rule that follows a season, from 0 to 1.
    pub season_share: f64,
    /// The share of its trend that its own rule follows, from 0 to 1.
    pub trend_share: f64,
    /// The share of the shared weights' correction that it takes, from 0 to 1.
    pub trust: f64,
    /// How many held-out values were scored.
    pub count: usize,
    /// Room to grow.
    pub reserved: [usize; 5],
}

/// Why an automatic fit chose what its model shows.
#[repr(C)]
pub struct nmfvar_auto_report {
    /// How well the NMF-VAR fits the standardized series. After a refusal only its `error_time` and
    /// `error_var` are set, to the position of the bad value or covariate.
    pub fit: nmfvar_report,
    /// How strongly the data repeat at each season that was found, in standard errors. A season
    /// needs 3 if its length is common in calendars, and otherwise 4.5. NaN if it was not found.
    pub season_evidence: [f64; 2],
    /// For each `NMFVAR_FACTORS_*`, the held-out squared error of the shared weights over that of
    /// the variables' own rules alone. NaN for a use that was not tried.
    pub layer_errors: [f64; 3],
    /// The share by which Theta's forecast had to lower that error to be kept. It also had to lower
    /// it in every block of rows.
    pub theta_margin: f64,
    /// The strength of the ridge on the shared weights.
    pub ridge: f64,
    /// How many forecast origins the weights and the intervals rest on.
    pub n_origins: usize,
    /// How many values were missing.
    pub n_missing: usize,
    /// Room to grow.
    pub reserved: [usize; 8],
}

impl From<Variable> for nmfvar_auto_variable {
    fn from(found: Variable) -> Self {
        Self {
            error: found.error,
            last_value_error: found.last_value_error,
            seasonal_error: found.seasonal_error,
            power: found.power,
            season_share: found.season_share,
            trend_share: found.trend_share,
            trust: found.trust,
            count: found.count,
            reserved: [0; 5],
        }
    }
}

impl From<Report> for nmfvar_auto_report {
    fn from(report: Report) -> Self {
        Self {
            fit: report.factors.into(),
            season_evidence: report.season_evidence,
            layer_errors: report.layer_errors,
            theta_margin: report.theta_margin,
            ridge: report.ridge,
            n_origins: report.n_origins,
            n_missing: report.n_missing,
            reserved: [0; 8],
        }
    }
}

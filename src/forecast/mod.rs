//! Forecasts and fitted values.
//!
//! ```
//! use nmfvar::forecast::{predict, residuals};
//! use nmfvar::{Model, Series};
//!
//! // One factor, b_t = 0.5·y₀(t−1) + 0.25·y₁(t−1) + 1, shared out as a quarter and three quarters.
//! let model = Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0])?;
//! let series = Series::from_rows(&[4.0, 4.0, 2.0, 8.0], 2)?;
//!
//! // The model expected (1, 3) in the second row.
//! let mut errors = [0.0; 2];
//! residuals(&model, &series, None, &mut errors)?;
//! assert_eq!(errors, [1.0, 5.0]);
//!
//! let mut ahead = [0.0; 2 * 2];
//! predict(&model, &series, 2, &mut ahead)?;
//! assert_eq!(ahead, [1.0, 3.0, 0.5625, 1.6875]);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! The paper's equation (2) gives the `coefficients` b_t = Θ·(y_{t−1}, …, y_{t−D}, 1), and X·b_t is
//! the `fitted` value of y_t. [`predict`] feeds its own results back in as the lags.
//! [`var_matrices`] multiplies out Ξ_d = X·Θ_d and ξ = X·θ.
//!
//! Those calls need no workspace. [`forecast()`], [`one_step`] and [`simulate`] need one, and take any
//! model: with covariates, a correction, a preparation or missing values. Every output has time in
//! its rows.

mod envelope;
mod fitted;
mod full;
mod predict;
pub(crate) mod step;
mod var;

pub use fitted::{coefficients, fitted, residuals};
pub use full::*;
pub use predict::predict;
pub use var::var_matrices;

//! Forecasts and fitted values.
//!
//! The paper's equation (2) gives the `coefficients` b_t = Θ·(y_{t−1}, …, y_{t−D}, 1), and X·b_t is
//! the `fitted` value of y_t. [`predict`] feeds its own results back in as the lags.
//! [`var_matrices`] multiplies out Ξ_d = X·Θ_d and ξ = X·θ.
//!
//! Every output has time in its rows.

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

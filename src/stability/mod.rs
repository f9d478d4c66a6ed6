//! The spectral radius ρ of a model's companion matrix, with a bracket that is sure to hold it.
//!
//! ```
//! use nmfvar::{Model, stability};
//!
//! // y_t = 0.25·y_{t−2} + 1
//! let model = Model::new(1, 1, 2, &[1.0], &[0.0, 0.25, 1.0])?;
//! let mut work = vec![0; stability::spectral_radius_work_bytes::<f64>(1, 2)?];
//! let found = stability::spectral_radius(&model, &mut work)?;
//! assert!(found.lower <= 0.5 && 0.5 <= found.upper && found.stationary);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! The model is stationary, and its forecasts settle, when ρ < 1. The paper's PD × PD companion
//! matrix has the same non-zero eigenvalues as the QD × QD one whose first block row holds the
//! `transitions` G_d = Θ_d·X. Neither is formed. Power iteration on the second proposes a bracket,
//! and a Q × Q pivot test proves it and closes it where power iteration stalls: on seasonal,
//! reducible and long-lag models.
//!
//! A residual correction needs other tools, so it has its own call, [`corrected_radius`], which
//! firmware for the paper's model does not link.

mod bracket;
mod complex;
mod corrected;
mod radius;
mod transitions;
mod winding;

pub(crate) use corrected::CorrectedRadius;
pub use corrected::{corrected_radius, corrected_radius_work_bytes};
pub(crate) use radius::Radius;
pub use radius::{Stability, spectral_radius, spectral_radius_work_bytes};
pub(crate) use transitions::{Side, Transitions};
pub(crate) use winding::terms_of;

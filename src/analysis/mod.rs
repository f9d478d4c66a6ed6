//! Reading a fit: clusters, dynamics and lagged correlations.
//!
//! ```
//! use nmfvar::{Model, analysis};
//!
//! // One factor, shared one to three by two variables: b_t = 0.5·(y₁ + y₂)_{t−1} + 2.
//! let model = Model::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.5, 2.0])?;
//! let mut carried = [0.0];
//! analysis::transitions(&model, &mut carried)?;
//! assert_eq!(carried, [0.5]); // half of the factor lasts to the next step
//!
//! let mut work = vec![0; analysis::long_run_mean_work_bytes(&model)?];
//! let mut mean = [0.0; 2];
//! analysis::long_run_mean(&model, &[], &mut mean, &mut work)?;
//! assert_eq!(mean, [1.0, 3.0]);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! `memberships` are the shares of the paper's equation (12), and `transitions` are Θ_d·X.
//!
//! | call | covariates | correction | preparation |
//! |---|---|---|---|
//! | [`time_clusters`] | given, one row a time | ignored | refused: pass the model and series as fitted |
//! | [`variable_clusters`] | no part | ignored | no part |
//! | [`transitions`] | no part | ignored | no part |
//! | [`impulse_response`] | no part | followed | in prepared units |
//! | [`long_run_mean`] | held at given levels | followed | in prepared units |

mod clusters;
mod correlation;
mod dynamics;
mod mean;
mod overflow;

pub use clusters::{NO_CLUSTER, clusters, time_clusters, variable_clusters};
pub(crate) use correlation::correlation;
pub use correlation::cross_correlations;
pub use dynamics::{impulse_response, impulse_response_work_bytes, transitions};
pub use mean::{long_run_mean, long_run_mean_work_bytes};
pub(crate) use overflow::{refuse_overflow, write_finite};

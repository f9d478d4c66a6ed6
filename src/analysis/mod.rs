//! Reading a fit: clusters, dynamics and lagged correlations.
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

pub use clusters::{NO_CLUSTER, clusters, time_clusters, variable_clusters};
pub(crate) use correlation::correlation;
pub use correlation::cross_correlations;
pub use dynamics::{impulse_response, impulse_response_work_bytes, transitions};
pub use mean::{long_run_mean, long_run_mean_work_bytes};

//! The solver: minimise ‖Y − XΘA‖² over X, Θ ≥ 0.
//!
//! There is one way in. A caller chooses a [`Plan`] for the memory, opens an [`Optimizer`] on a series
//! or on a table of moments, and calls [`Optimizer::solve`]. That hands a method of descent to
//! [`Multistart::run`], which tries its starts. The default method's main loop is in [`alternating`],
//! and the paper's in [`multiplicative`]. Every constant that was chosen by trial is in [`tuning`].
//!
//! Throughout, a *gradient* is halved and points downhill, as the right side of a least-squares
//! problem does. A step's *gain* is how far it lowered the loss.
//!
//! A microcontroller has 2 KiB of stack for a fit. A function that is inlined leaves its locals under
//! every call that its caller makes, so the stages of a fit are kept out of line.

mod active_set;
mod alternating;
mod basis_step;
mod convergence;
mod evidence;
mod iterate;
mod multiplicative;
mod multistart;
mod normal;
mod optimizer;
mod options;
mod penalty;
mod plan;
mod problem;
mod refresh;
mod settings;
mod sizing;
mod theta_step;
mod variations;
mod warm;
mod watch;
mod working_set;

pub(crate) mod compact;
pub(crate) mod tuning;

// The models in `related` have descents of their own, which they build from these.
pub(crate) mod canonical;
pub(crate) mod extrapolation;
pub(crate) mod optimality;
pub(crate) mod report;
pub(crate) mod starts;
pub(crate) use convergence::{Resolution, Step};
pub(crate) use evidence::Effort;
pub(crate) use multistart::{Descent, Multistart, Origin, Outcome, Run, Screening};
pub(crate) use normal::Normal;

pub(crate) use optimizer::{Input, Optimizer, Pause};
pub use options::{Control, Fit, Options, Progress, Report, Solver, Start, Watcher};
pub(crate) use penalty::{Penalized, Penalty};
pub(crate) use plan::Plan;
pub(crate) use settings::Settings;
pub(crate) use warm::check_start;
pub(crate) use watch::Watch;

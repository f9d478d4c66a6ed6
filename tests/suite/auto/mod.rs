//! The automatic model.

mod intervals;
mod lags;
mod properties;
mod reference;
mod refusals;
mod saved;
mod seasons;
mod state;
pub mod support;
mod truths;

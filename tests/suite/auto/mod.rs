//! The automatic model.

mod intervals;
mod lags;
mod properties;
mod reference;
mod refusals;
mod saved;
mod seasons;
mod state;
mod support;
mod truths;

//! The automatic model.

mod intervals;
mod properties;
mod reference;
mod refusals;
mod saved;
mod seasons;
mod state;
mod support;
mod truths;

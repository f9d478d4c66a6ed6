//! The automatic model.

#[path = "../common/mod.rs"]
mod common;
mod intervals;
mod properties;
mod reference;
mod refusals;
mod saved;
mod seasons;
mod state;
mod support;
mod truths;

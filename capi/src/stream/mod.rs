//! Online learning in fixed memory.

pub mod models;
pub mod samples;
pub mod setup;

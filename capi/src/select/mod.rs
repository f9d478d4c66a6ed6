//! Choosing the lags and the rank.

pub mod grid;
pub mod scores;
pub mod validate;

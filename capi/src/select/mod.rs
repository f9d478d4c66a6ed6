//! Choosing the lags and the rank.

pub mod criteria;
pub mod grid;
pub mod scores;
pub mod validate;

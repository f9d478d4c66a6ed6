//! How far to trust a fit.

pub mod backtest;
pub mod bootstrap;
pub mod summary;

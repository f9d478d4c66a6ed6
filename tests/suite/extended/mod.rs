//! The extended fit, and forecasts of the models that it makes.

mod cap;
mod correction;
mod fit;
mod forecast;
mod holes;
mod lag_sets;
pub mod missing;
mod noise;
mod restraint;

//! The extended fit, and forecasts of the models that it makes.

mod cap;
#[path = "../common/mod.rs"]
mod common;
mod correction;
mod fit;
mod fitted;
mod forecast;
mod holes;
mod missing;
mod noise;
mod restraint;

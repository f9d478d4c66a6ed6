//! The automatic model. The header lists its calls in this order.

pub mod model;

pub mod fit;

pub mod series;

pub mod state;

pub mod file;

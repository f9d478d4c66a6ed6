//! The automatic model.

pub mod contents;
pub mod fit;
pub mod model;
pub mod report;
pub mod series;
pub mod state;

//! The automatic model.

pub mod file;
pub mod fit;
pub mod inside;
pub mod model;
pub mod options;
pub mod report;
pub mod series;
pub mod state;

//! The types that several topics share, and their conversions to and from the core's.

pub mod context;
pub mod extras;
pub mod model;
pub mod options;
pub mod report;
pub mod series;
pub mod status;
pub mod transform;

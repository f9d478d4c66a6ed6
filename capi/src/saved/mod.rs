//! Storing a model.

pub mod bytes;
pub mod source;

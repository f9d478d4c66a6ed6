//! Reading a fit.

pub mod clusters;
pub mod dynamics;

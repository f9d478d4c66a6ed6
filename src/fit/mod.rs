//! The calls that fit the paper's model. They check their arguments, and hand over to the solver.

mod compact;
mod constrained;
mod plain;
mod shape;

pub use compact::{fit_compact, fit_compact_min_work_bytes};
pub(crate) use constrained::{Constraints, constrained_work_bytes, fit_constrained};
pub use plain::{fit, fit_min_work_bytes, fit_with, fit_work_bytes, params_len};
pub(crate) use shape::shape_of;

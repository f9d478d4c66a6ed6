//! The calls that fit the paper's model. They check their arguments, and hand over to the solver.

pub(crate) mod bounded;
mod constrained;
mod plain;
mod shape;

pub(crate) use constrained::{
    Constraints, constrained_min_work_bytes, constrained_work_bytes, fit_constrained,
};
pub use plain::{fit, fit_min_work_bytes, fit_with, fit_work_bytes, params_len};
pub(crate) use shape::shape_of;

// MIGRATION
pub use crate::solver::{Control, Fit, Options, Progress, Report, Solver, Start, Watcher};
pub(crate) mod finish {
    pub(crate) use crate::solver::report::Squares;
}
pub(crate) fn model_in<T: crate::Real>(
    shape: crate::data::Shape,
    params: &[T],
) -> crate::Result<crate::Model<'_, T>> {
    crate::Model::in_params(shape, params)
}

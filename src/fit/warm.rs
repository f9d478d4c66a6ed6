//! Starting from a model that the caller gives.

use super::options::Start;
use super::problem::Problem;
use super::{model_in, tidy};
use crate::data::{ErrorKind, Result, Shape, ensure};
use crate::kernels;
use crate::linalg::Real;
use crate::moments::Units;
use crate::slices::{Slice, split};

pub(super) fn check_start<T: Real>(start: &Start<'_, T>, shape: Shape, params: &[T]) -> Result<()> {
    let model = match start {
        Start::KMeans => return Ok(()),
        Start::Model(model) => *model,
        Start::Params => model_in(shape, params)?,
    };
    ensure(model.shape == shape, ErrorKind::ShapeMismatch)?;
    let valid = |values: &[T]| kernels::largest_if_valid(values).is_some();
    ensure(valid(model.basis) && valid(model.theta), ErrorKind::InvalidModel)
}

/// Puts a checked warm start in `params`, in the solver's units. Returns whether there is one.
#[inline(never)]
pub(super) fn load_start<T: Real>(
    start: &Start<'_, T>,
    problem: &Problem<'_, '_, T>,
    units: Units,
    params: &mut [T],
) -> bool {
    let shape = problem.moments.shape;
    let (basis, theta) = split(params, shape.basis_len());
    match start {
        Start::KMeans => return false,
        Start::Params => {}
        Start::Model(model) => {
            basis.copy_in(model.basis);
            theta.copy_in(model.theta);
        }
    }
    units.convert(shape, theta, -1);
    if !problem.settings.fixed_basis {
        basis.iter_mut().for_each(|x| *x = x.at_most(T::LARGEST_DATUM));
        tidy::normalize(shape.rank, basis, theta);
    }
    let scale = kernels::sum(problem.moments.target_means());
    for q in 0..shape.rank {
        let total = kernels::sum(params.row(q, shape.n_vars));
        let weights =
            params.part_mut(shape.basis_len() + q * (shape.inputs() + 1), shape.inputs() + 1);
        // Weights that are orders of magnitude too large for these data would only cost precision.
        let plausible = problem.moments.level(weights) * total <= T::of(64.0) * scale;
        for (input, weight) in weights.iter_mut().enumerate() {
            let allowed = problem.terms(q, input).0 < T::MAX
                && (input < shape.inputs() || problem.settings.intercept);
            *weight = if plausible && allowed { *weight } else { T::ZERO };
        }
    }
    true
}

//! Starting from a model that the caller gives.

use super::canonical;
use super::options::Start;
use super::problem::Problem;
use super::tuning;
use crate::data::{ErrorKind, Model, Result, Shape, ensure};
use crate::linalg::{self, Checked, Real};
use crate::moments::Units;

/// Refuses a warm start of other dimensions, or with an invalid parameter.
pub(crate) fn check_start<T: Real>(start: &Start<'_, T>, shape: Shape, params: &[T]) -> Result<()> {
    let model = match start {
        Start::KMeans => return Ok(()),
        Start::Model(model) => *model,
        Start::Params => Model::in_params(shape, params)?,
    };
    ensure(model.shape == shape, ErrorKind::ShapeMismatch)?;
    let valid = |values: &[T]| linalg::largest_if_valid(values).is_some();
    ensure(valid(model.basis) && valid(model.theta), ErrorKind::InvalidModel)
}

/// Puts a checked warm start in `params`, in the solver's units.
#[inline(never)]
pub(super) fn load_start<T: Real>(
    start: &Start<'_, T>,
    problem: &Problem<'_, '_, T>,
    units: Units,
    params: &mut [T],
) -> Checked {
    let (basis, theta) = &mut problem.shape().split_mut(params)?;
    if let Start::Model(model) = start {
        basis.copy_from(model.basis_rows()?)?;
        theta.copy_from(model.theta_rows()?)?;
    }
    units.convert(problem.shape(), theta, -1)?;
    if !problem.settings.fixed_basis {
        basis.values_mut().iter_mut().for_each(|x| *x = x.at_most(T::LARGEST_DATUM));
        canonical::normalize(basis, theta)?;
    }
    let most = T::of(tuning::IMPLAUSIBLE_LEVEL) * linalg::sum(problem.moments.target_means()?);
    for q in 0..basis.n_rows() {
        let weights = theta.row_mut(q)?;
        // Weights that have overflowed in these units fail this too.
        let plausible = problem.moments.level(weights)? * linalg::sum(basis.row(q)?) <= most;
        for (input, weight) in weights.iter_mut().enumerate() {
            *weight = if plausible && problem.allows(q, input)? { *weight } else { T::ZERO };
        }
    }
    Ok(())
}

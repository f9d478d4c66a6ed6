//! The X step: the best X for the trial's Θ.

use super::canonical;
use super::convergence::Step;
use super::iterate::{Iterate, weigh};
use super::normal::Task;
use super::problem::Problem;
use super::working_set::WorkingSet;
use crate::linalg::{self, Checked, Real, Solved, Vector};

/// Solves for X, unless it is fixed. `turn` varies what a factor that has died tries next.
#[inline(never)]
pub(super) fn step_basis<T: Real>(
    task: &mut Task<'_, '_, T>,
    set: &WorkingSet<'_, T>,
    trial: &mut Iterate<'_, T>,
    turn: usize,
) -> Checked<Step<T>> {
    set_equations(task, trial)?;
    let Task { problem, normal, .. } = task;
    let mut constant = T::ZERO;
    if let Some(penalty) = &mut problem.penalty {
        set.for_each_weight(trial, &mut |q, input, weight| penalty.note(q, input, weight))?;
        constant = penalty.majorize(trial.basis.view(), &mut normal.gram, &mut normal.linear)?;
    }
    if problem.settings.fixed_basis {
        normal.set_basis(problem.moments, &trial.basis.view())?;
        let loss = constant + normal.loss(problem.moments, trial.basis.values())?;
        return Ok(Step { loss, gain: T::ZERO });
    }
    let Solved { value, gain } = normal.solve_basis(problem.moments, &mut trial.basis)?;
    normalize(problem, trial, set.len, turn)?;
    Ok(Step { loss: constant + value, gain })
}

/// Sets B's mean, its scatter with Y and its scatter with itself.
#[inline(never)]
fn set_equations<T: Real>(task: &mut Task<'_, '_, T>, trial: &Iterate<'_, T>) -> Checked {
    let Task { problem, normal, .. } = task;
    let with_targets = problem.moments.table.columns(0..problem.shape().n_vars)?;
    normal.levels.copy_from(trial.levels)?;
    normal.linear.fill(T::ZERO);
    for q in 0..trial.rank() {
        let (slots, weights) = trial.support(q)?;
        linalg::combine(normal.linear.row_mut(q)?, weights, with_targets.picked(slots))?;
        for r in 0..q + 1 {
            let scatter = weigh(T::ZERO, (slots, weights), trial.products.row(r)?)?;
            *normal.gram.at_mut(q, r)? = scatter;
            *normal.gram.at_mut(r, q)? = scatter;
        }
    }
    Ok(())
}

/// Makes each factor's loadings sum to one, and scales its row of Θ the other way.
#[inline(never)]
fn normalize<T: Real>(
    problem: &mut Problem<'_, '_, T>,
    trial: &mut Iterate<'_, T>,
    used: usize,
    turn: usize,
) -> Checked {
    for q in 0..trial.rank() {
        let (len, level) = (trial.lens.at_mut(q)?, trial.levels.at_mut(q)?);
        let total = canonical::normalize_or_revive(trial.basis.row_mut(q)?, *level, turn + q)?;
        if total == T::ZERO {
            *len = 0;
        } else if let Some(penalty) = &mut problem.penalty {
            penalty.rescale(q, total)?;
        }
        linalg::scale(trial.weights.row_mut(q)?.head_mut(*len as usize)?, total);
        linalg::scale(trial.products.row_mut(q)?.head_mut(used)?, total);
        *trial.intercepts.at_mut(q)? *= total;
        *level *= total;
    }
    Ok(())
}

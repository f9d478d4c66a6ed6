//! From a descent's last iterate to the model and report that the caller sees.

use super::canonical;
use super::multistart::Outcome;
use super::normal::{Normal, Task};
use super::optimality::Violation;
use super::options::Report;
use super::problem::Observations;
use super::tuning;
use crate::linalg::{self, Checked, OrFault, Real, Vector, zip};
use crate::moments::{Moments, Units};

/// Brings the best model to its canonical form, judges it, and converts it to the user's units.
pub(super) fn finish<T: Real>(
    task: &mut Task<'_, '_, T>,
    units: Units,
    outcome: Outcome,
) -> Checked<Report> {
    // Each pass but the last drops a factor.
    while simplify(task)? {}
    let sse = sse(task)?;
    let (basis, theta) = &task.problem.shape().split(task.best)?;
    task.normal.correlate_residuals(&mut task.problem, basis, theta)?;
    conclude(task, sse, units, outcome)
}

/// From the residuals, if the series can be read: the moments give only a difference of large terms.
#[inline(never)]
fn sse<T: Real>(Task { problem, normal, best }: &mut Task<'_, '_, T>) -> Checked<T> {
    let shape = &problem.moments.shape;
    if let Observations::Scanned(scanner) = problem.observations {
        let mut targets = scanner.data().stretches();
        return scanner.sse(shape, best, &mut targets);
    }
    Ok(normal.loss(problem.moments, best.head(shape.basis_len())?)?.at_least(T::ZERO))
}

/// The rest of [`finish`], once `normal` is set for the model and holds its residuals' scatters.
#[inline(never)]
fn conclude<T: Real>(
    Task { problem, normal, best }: &mut Task<'_, '_, T>,
    sse: T,
    units: Units,
    outcome: Outcome,
) -> Checked<Report> {
    let shape = &problem.moments.shape;
    let ((basis, theta), mut worst) = (&mut shape.split_mut(best)?, Violation::default());
    let mut report = report(problem.moments, normal, basis.values(), sse, units, outcome)?;
    if let Some(penalty) = &mut problem.penalty {
        penalty.note_all(basis.view(), theta.view())?;
        penalty.majorize(basis.view(), &mut normal.gram, &mut normal.linear)?;
    }
    if !problem.settings.fixed_basis {
        worst.include_basis(problem.moments, normal, &basis.view())?;
    }
    worst.include_theta(problem, normal, &theta.view())?;
    report.kkt_violation = worst.relative(problem.moments, sse)?;
    if !problem.settings.ordered {
        canonical::sort_factors(normal.levels, [basis, theta])?;
    }
    units.convert(shape, theta, 1)?;
    linalg::largest_if_valid(best).or_fault().map(|_| report)
}

/// Normalises the model and sets `normal` for it. Returns whether a redundant factor was then dropped.
#[inline(never)]
fn simplify<T: Real>(Task { problem, normal, best }: &mut Task<'_, '_, T>) -> Checked<bool> {
    let free = !problem.settings.fixed_basis;
    if free {
        let (basis, theta) = &mut problem.shape().split_mut(best)?;
        canonical::normalize(basis, theta)?;
    }
    normal.set_model(problem, best)?;
    let (basis, theta) = &mut problem.shape().split_mut(best)?;
    // A penalty tells factors apart that the loss does not.
    let mixable = free && problem.penalty.is_none();
    canonical::drop_redundant(problem.moments, normal, basis, theta, mixable)
}

/// The sums of squares of a fit, all in one unit.
pub(crate) struct Squares<T> {
    pub(crate) error: T,
    /// Of the observed values about each variable's own mean.
    pub(crate) within: T,
    /// Of the observed and of the fitted values about their grand means, and of their products.
    pub(crate) pooled: [T; 3],
    /// What rounding alone could leave, from [`Self::rounding_of`].
    pub(crate) rounding: T,
}

impl<T: Real> Squares<T> {
    /// For values whose squares about zero sum to `level`.
    pub(crate) fn rounding_of(level: T) -> T {
        (T::of(tuning::EXACT_ROUNDINGS) * T::EPSILON).squared() * level
    }

    /// Sets both R². Where the data leave nothing to explain, an exact fit scores one and any other
    /// zero.
    pub(crate) fn score(&self, report: &mut Report) -> Checked {
        let Self { error, within, pooled: [observed, fitted, shared], rounding } = *self;
        let exact = if error <= rounding { T::ONE } else { T::ZERO };
        let pooled = (shared.over(observed) * shared.over(fitted)).at_most(T::ONE);
        let pooled = if within > T::ZERO || observed > rounding { pooled } else { exact };
        let centered = if within > T::ZERO { T::ONE - error / within } else { exact };
        report.r_squared = pooled.finite()?.wide();
        report.r_squared_centered = centered.at_least(-T::MAX).finite()?.wide();
        Ok(())
    }
}

/// All of a report but the optimality conditions, for the model that `normal` is set for.
#[inline(never)]
pub(crate) fn report<T: Real>(
    moments: &Moments<'_, T>,
    normal: &Normal<'_, T>,
    basis: &[T],
    sse: T,
    units: Units,
    outcome: Outcome,
) -> Checked<Report> {
    let (means, scatter) = (moments.target_means()?, moments.target_scatter()?);
    let grand = |values: &[T]| linalg::sum(values) / T::count(values.len());
    let (grand_mean, grand_gap) = (grand(means), grand(normal.gaps));
    let mut fitted = linalg::dot(normal.overlap.values(), normal.gram.values())?;
    let (mut observed, mut shared) = (scatter, linalg::dot(basis, normal.linear.values())?);
    for (&mean, &gap) in zip(means, &*normal.gaps)? {
        let (y, f) = (mean - grand_mean, (mean - grand_mean) - (gap - grand_gap));
        observed += moments.weight * y * y;
        fitted += moments.weight * f * f;
        shared += moments.weight * y * f;
    }
    let mut report = Report {
        sse: units.squares(sse.finite()?),
        iterations: outcome.iterations,
        starts: outcome.starts,
        starts_at_best: outcome.starts_at_best,
        unused_factors: normal.levels.iter().filter(|&&level| level == T::ZERO).count() as u32,
        converged: outcome.converged && !outcome.cancelled && !moments.has_faint_input()?,
        cancelled: outcome.cancelled,
        ..Report::default()
    };
    let (pooled, rounding) =
        ([observed, fitted, shared], Squares::rounding_of(moments.target_level()?));
    Squares { error: sse, within: scatter, pooled, rounding }.score(&mut report).map(|()| report)
}

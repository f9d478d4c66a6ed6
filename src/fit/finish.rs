//! From a solver's last iterate to the model and report that the caller sees.

use super::job::Outcome;
use super::normal::Normal;
use super::options::Report;
use super::problem::Problem;
use super::tidy;
use crate::data::Shape;
use crate::kernels;
use crate::linalg::Real;
use crate::moments::{Moments, Signals, Units};
use crate::slices::{Slice, split};

/// Tidies the model in `params`, judges it, and converts it to the user's units.
pub(crate) fn finish<T: Real>(
    problem: &mut Problem<'_, '_, T>,
    normal: &mut Normal<'_, T>,
    params: &mut [T],
    units: Units,
    outcome: Outcome,
) -> Report {
    let shape = problem.moments.shape;
    let (basis, theta) = split(params, shape.basis_len());
    // A penalty tells factors apart that the loss does not.
    let mixable = problem.penalty.is_none() && !problem.settings.fixed_basis;
    // Each pass but the last drops a factor.
    loop {
        if !problem.settings.fixed_basis {
            tidy::normalize(shape.rank, basis, theta);
        }
        normal.set_theta(problem, theta);
        normal.set_basis(&problem.moments, basis);
        if !tidy::drop_redundant(&problem.moments, normal, basis, theta, mixable) {
            break;
        }
    }
    // The moments give the SSE only as a difference of large terms.
    let sse = match &mut problem.scanner {
        Some(scanner) => scanner.sse(shape, params, &mut scanner.data().targets.clone()),
        None => normal.loss(&problem.moments, params.part(0, shape.basis_len())).at_least(T::ZERO),
    };
    let (basis, theta) = split(params, shape.basis_len());
    let mut report = report(&problem.moments, normal, basis, sse, units, outcome);
    problem.correlate(&Signals::Residuals { basis, theta, overlap: normal.overlap }, normal.wide);
    let worst = worst_slope(problem, normal, basis, theta);
    report.kkt_violation = relative(&problem.moments, worst, sse).wide();
    if !problem.settings.ordered {
        tidy::sort_factors(normal.levels, [(basis, shape.n_vars), (theta, shape.inputs() + 1)]);
    }
    units.convert(shape, theta, 1);
    report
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
        (T::of(64.0) * T::EPSILON).squared() * level
    }

    /// Sets both R². Where the data leave nothing to explain, an exact fit scores one and any other
    /// zero.
    pub(crate) fn score(&self, report: &mut Report) {
        let Self { error, within, pooled: [observed, fitted, shared], rounding } = *self;
        let exact = if error <= rounding { T::ONE } else { T::ZERO };
        let pooled = (shared.over(observed) * shared.over(fitted)).at_most(T::ONE);
        let centered = (T::ONE - error / within).at_least(-T::MAX);
        report.r_squared =
            if within > T::ZERO || observed > rounding { pooled } else { exact }.wide();
        report.r_squared_centered = if within > T::ZERO { centered } else { exact }.wide();
    }
}

/// All of a report but the optimality conditions, for the model that `normal` is set for.
pub(crate) fn report<T: Real>(
    moments: &Moments<'_, T>,
    normal: &Normal<'_, T>,
    basis: &[T],
    sse: T,
    units: Units,
    outcome: Outcome,
) -> Report {
    let (means, scatter) = (moments.target_means(), moments.target_scatter());
    let grand = |values: &[T]| kernels::sum(values) / T::count(values.len());
    let (grand_mean, grand_gap) = (grand(means), grand(normal.gaps));
    let (mut observed, mut fitted) = (scatter, kernels::dot(normal.overlap, normal.gram));
    let mut shared = kernels::dot(basis, normal.linear);
    for (&mean, &gap) in means.iter().zip(&*normal.gaps) {
        let (y, f) = (mean - grand_mean, (mean - grand_mean) - (gap - grand_gap));
        observed += moments.weight * y * y;
        fitted += moments.weight * f * f;
        shared += moments.weight * y * f;
    }
    let mut report = Report {
        sse: units.squares(sse),
        iterations: outcome.iterations,
        unused_factors: normal.levels.iter().filter(|&&level| level == T::ZERO).count() as u32,
        converged: outcome.converged && !outcome.cancelled,
        cancelled: outcome.cancelled,
        ..Report::default()
    };
    let rounding = Squares::rounding_of(moments.target_level());
    Squares { error: sse, within: scatter, pooled: [observed, fitted, shared], rounding }
        .score(&mut report);
    report
}

/// The squared change in the fitted values if one parameter alone moved to its best value.
pub(crate) fn violation<T: Real>(value: T, slope: T, curvature: T) -> T {
    slope.at_least(-value * curvature).squared().over(curvature)
}

/// Turns a [`violation`] into a fraction of the residuals' norm.
pub(crate) fn relative<T: Real>(moments: &Moments<'_, T>, violation: T, sse: T) -> T {
    // The residuals of an exact fit are rounding errors, whose direction means nothing.
    let floor = T::EPSILON * (moments.target_scatter() + moments.target_level());
    violation.over(sse.at_least(floor)).root().at_most(T::ONE)
}

/// The worst [`violation`] in X, for the model that `normal` is set for.
pub(crate) fn basis_violation<T: Real>(
    moments: &Moments<'_, T>,
    normal: &Normal<'_, T>,
    basis: &[T],
) -> T {
    let (Shape { n_vars, rank, .. }, mut worst) = (moments.shape, T::ZERO);
    for q in 0..rank {
        let (gram, level) = (normal.gram.row(q, rank), normal.levels.at(q));
        let mass = moments.weight * level;
        for (p, &gap) in normal.gaps.iter().enumerate() {
            let explained = gram.iter().enumerate().map(|(r, &g)| g * basis.at(r * n_vars + p));
            let slope = normal.linear.at(q * n_vars + p) - explained.sum::<T>() + mass * gap;
            worst = violation(basis.at(q * n_vars + p), slope, gram.at(q) + mass * level)
                .at_least(worst);
        }
    }
    worst
}

/// The worst [`violation`] in X and Θ, penalty included. `wide` holds the residuals' scatters.
#[inline(never)]
fn worst_slope<T: Real>(
    problem: &mut Problem<'_, '_, T>,
    normal: &mut Normal<'_, T>,
    basis: &[T],
    theta: &[T],
) -> T {
    let shape = problem.moments.shape;
    let (Shape { n_vars, rank, .. }, inputs) = (shape, shape.inputs());
    if let Some(penalty) = &mut problem.penalty {
        penalty.note_all(basis, theta);
        penalty.charge_basis(basis, normal.gram, normal.linear);
    }
    let moments = &problem.moments;
    let mut worst = if problem.settings.fixed_basis {
        T::ZERO
    } else {
        basis_violation(moments, normal, basis)
    };
    for q in 0..rank {
        let (overlap, pull) =
            (normal.overlap.at(q * rank + q), moments.weight * normal.pulls.at(q));
        let slopes = normal.wide.part(q * shape.columns() + n_vars, inputs);
        let weights = theta.row(q, inputs + 1);
        let columns = moments.input_means().iter().zip(moments.input_scatters());
        for (input, ((&slope, &weight), (&mean, &scatter))) in
            slopes.iter().zip(weights).zip(columns).enumerate()
        {
            let (price, ridge) = problem.terms(q, input);
            let curvature = overlap * (scatter + moments.weight * mean.squared());
            worst = violation(weight, slope + pull * mean - price - ridge * weight, curvature)
                .at_least(worst);
        }
        if problem.has_intercept(q) {
            worst = violation(weights.at(inputs), pull, overlap * moments.weight).at_least(worst);
        }
    }
    worst
}

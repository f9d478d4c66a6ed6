//! How far a model is from the optimality (KKT) conditions.

use super::normal::Normal;
use super::problem::Problem;
use crate::linalg::{Checked, Matrix, OrFault, Real, Vector, zip, zip3};
use crate::moments::Moments;

/// The largest squared change in the fitted values if one parameter alone moved to its best value.
#[derive(Clone, Copy, Default)]
pub(crate) struct Violation<T>(pub(crate) T);

impl<T: Real> Violation<T> {
    /// Takes in a parameter that may not go below zero.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn include(&mut self, value: T, gradient: T, curvature: T) -> Checked {
        let change = gradient.at_least(-value * curvature).squared().over(curvature);
        self.0 = change.at_most(T::MAX).finite()?.at_least(self.0);
        Ok(())
    }

    /// Takes in X, for the model that `normal` is set for.
    pub(crate) fn include_basis(
        &mut self,
        moments: &Moments<'_, T>,
        normal: &Normal<'_, T>,
        basis: &Matrix<'_, T>,
    ) -> Checked {
        for (q, &level) in normal.levels.iter().enumerate() {
            let (gram, mass) = (normal.gram.row(q)?, moments.weight * level);
            let variables = zip3(basis.row(q)?, normal.linear.row(q)?, &*normal.gaps)?;
            for (p, (&x, &linear, &gap)) in variables.enumerate() {
                let explained: T = zip(gram, basis.column(p)?)?.map(|(&g, x)| g * x).sum();
                self.include(x, linear - explained + mass * gap, gram.at(q)? + mass * level)?;
            }
        }
        Ok(())
    }

    /// Takes in Θ, penalty included. `cross` holds the residuals' scatters.
    pub(super) fn include_theta(
        &mut self,
        problem: &Problem<'_, '_, T>,
        normal: &Normal<'_, T>,
        theta: &Matrix<'_, T>,
    ) -> Checked {
        let moments = &*problem.moments;
        for (q, &in_mean) in normal.level_gradient.iter().enumerate() {
            let (overlap, in_mean) = (normal.overlap.at(q, q)?, moments.weight * in_mean);
            let (&intercept, weights) = theta.row(q)?.split_last().or_fault()?;
            let gradients = normal.cross.row(q)?.tail(moments.shape.n_vars)?;
            let inputs = zip(moments.input_means()?, moments.input_scatters()?)?;
            for (i, (&weight, &gradient, (&mean, &scatter))) in
                zip3(weights, gradients, inputs)?.enumerate()
            {
                let (price, ridge) = problem.terms(q, i)?;
                let curvature = overlap * (scatter + moments.weight * mean.squared());
                self.include(
                    weight,
                    gradient + in_mean * mean - price - ridge * weight,
                    curvature,
                )?;
            }
            if problem.has_intercept(q)? {
                self.include(intercept, in_mean, overlap * moments.weight)?;
            }
        }
        Ok(())
    }

    /// The report's `kkt_violation`: the change, as a fraction of the residuals' norm.
    pub(crate) fn relative(self, moments: &Moments<'_, T>, sse: T) -> Checked<f64> {
        // The residuals of an exact fit are rounding errors, whose direction means nothing.
        let floor = T::EPSILON * (moments.target_scatter()? + moments.target_level()?);
        Ok(self.0.over(sse.at_least(floor)).root().at_most(T::ONE).finite()?.wide())
    }
}

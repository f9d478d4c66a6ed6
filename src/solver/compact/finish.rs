//! From the best model to the one that the caller sees, and its report.

use super::state::State;
use crate::linalg::{self, Checked, OrFault, Real, Vector, zip};
use crate::solver::canonical;
use crate::solver::multistart::Outcome;
use crate::solver::optimality::Violation;
use crate::solver::options::Report;
use crate::solver::report;

impl<T: Real> State<'_, T> {
    /// Brings the best model to its canonical form, judges it, and converts it to the user's units.
    #[inline(never)]
    pub(super) fn finish(
        &mut self,
        params: &mut [T],
        outcome: &Outcome,
        report: &mut Report,
    ) -> Checked {
        // Each pass but the last drops a factor.
        let centered = loop {
            let (basis, theta) = &mut self.layout.shape.split_mut(params)?;
            canonical::normalize(basis, theta)?;
            let centered = self.measure(params)?;
            let (basis, theta) = &mut self.layout.shape.split_mut(params)?;
            if !canonical::drop_redundant(&self.moments, &mut self.normal, basis, theta, true)? {
                break centered;
            }
        };
        self.conclude(params, centered, outcome, report)
    }

    /// Sets `normal` and the gradients for the model in `params`, and returns its SSE about the means.
    #[inline(never)]
    fn measure(&mut self, params: &mut [T]) -> Checked<T> {
        self.load(params)?;
        self.set_equations()?;
        self.set_basis()?;
        let theta = &mut self.layout.shape.split_mut(params)?.1;
        let centered = self.correlate_residuals(&theta.view())?;
        self.slots.export(&self.trial.weights.view(), theta).map(|()| centered)
    }

    #[inline(never)]
    fn conclude(
        &mut self,
        params: &mut [T],
        centered: T,
        outcome: &Outcome,
        report: &mut Report,
    ) -> Checked {
        let (shape, weight) = (self.layout.shape, self.moments.weight);
        let (basis, theta) = &mut shape.split_mut(params)?;
        let sse = centered + weight * linalg::dot(self.normal.gaps, self.normal.gaps)?;
        *report = report::report(
            &self.moments,
            &self.normal,
            basis.values(),
            sse,
            self.reader.units(),
            *outcome,
        )?;

        // Every iteration ends with the best X for its Θ, so only Θ can be short of optimal.
        let mut worst = Violation::default();
        for (q, (in_mean, &gradient)) in
            zip(&mut *self.in_mean, &*self.normal.level_gradient)?.enumerate()
        {
            *in_mean = weight * gradient;
            let intercept = theta.at_mut(q, shape.inputs())?;
            if self.intercept {
                worst.include(*intercept, *in_mean, self.normal.overlap.at(q, q)? * weight)?;
            }
            *intercept *= T::power_of_two(self.reader.unit);
        }
        self.score(Some(&theta.view()), T::ONE)?;
        let scores = self.scratch.head(shape.rank * shape.inputs())?;
        let worst = Violation(scores.iter().fold(worst.0, |worst, score| score.at_least(worst)));
        report.kkt_violation = worst.relative(&self.moments, sse)?;
        canonical::sort_factors(self.normal.levels, [basis, theta])?;
        linalg::largest_if_valid(params).or_fault().map(drop)
    }
}

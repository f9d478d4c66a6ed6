//! The best fit whose spectral radius is at most λ, by the method of multipliers.
//!
//! Each round moves the multipliers of the [`Lagrangian`], and lets the ordinary solver take a few
//! steps with them as a price on Θ and X. The iterates approach the cap from either side, so each is
//! shrunk to meet it, and the best of those is the answer.
//!
//! Filling gaps takes many fits to nearly the same data. Each may *resume* from the best model
//! of the one before, whose multipliers have stayed in the workspace.

use num_traits::pow;

use super::lagrangian::{Attempt, Lagrangian};
use super::penalties::Penalties;
use crate::data::{Arena, LagSet, LagShape, Model, Shape};
use crate::linalg::{self, Checked, MatrixMut, OrFault, Real, Vector};
use crate::moments::Units;
use crate::solver::tuning::cap as tuning;
use crate::solver::{Optimizer, Outcome, Penalty, Watch};
use crate::stability::Radius;

pub(super) struct Cap<'w, T> {
    shape: Shape,
    set: LagSet<'w>,
    /// A little below the caller's bound, so that rounding cannot carry a model past that.
    bound: T,
    radius: Radius<'w, T, LagSet<'w>>,
    lagrangian: Lagrangian<'w, T>,
    /// The solver's iterate, which may be above the cap, and a copy that is not.
    iterate: &'w mut [T],
    shrunk: &'w mut [T],
    uncapped: &'w mut [T],
    /// 1 if there is an attempt to resume, and then the exponents of its units.
    resumable: &'w mut [i32],
}

impl<'w, T: Real> Cap<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, lagged: LagShape<'w>, bound: T) -> Self {
        let shape = lagged.compact();
        let margin = T::EPSILON * T::count(2 * shape.n_vars + 16 * shape.rank + 64);
        Self {
            shape,
            set: lagged.set,
            bound: bound * (T::ONE - margin.at_most(T::of(0.5))),
            radius: Radius::over(arena, lagged),
            lagrangian: Lagrangian::carve(arena, shape.rank),
            iterate: arena.take(shape.params_len()),
            shrunk: arena.take(shape.params_len()),
            uncapped: arena.take(shape.params_len()),
            resumable: arena.take(3),
        }
    }

    /// Whether the last fit in this memory had to enforce the cap, and in the same units.
    pub(super) fn can_resume(&self, units: Units) -> bool {
        *self.resumable == [1, units.series, units.covariates]
    }

    /// Whether the model's radius is proved to be within the cap.
    #[inline(never)]
    pub(super) fn admits(&mut self, params: &[T]) -> Checked<bool> {
        self.resumable.fill(0);
        Ok(upper_radius(&mut self.radius, self.shape, params)? <= self.bound)
    }

    /// Replaces the uncapped optimum in `params` by the best model found within the cap. Without
    /// that optimum's SSE, it resumes instead.
    #[inline(never)]
    pub(super) fn enforce(
        &mut self,
        optimizer: &mut Optimizer<'_, T>,
        penalties: &mut Penalties<'_, T>,
        params: &mut [T],
        (mut outcome, uncapped_sse): (Outcome, Option<T>),
        watch: &mut Watch<'_, T>,
    ) -> Checked<Outcome> {
        self.set_discounts(penalties.discounts);
        self.uncapped.copy_from(params)?;
        let (fresh, settings) = (uncapped_sse.is_some(), optimizer.settings());
        let most_rounds = if fresh { tuning::MOST_ROUNDS } else { tuning::RESUMED_ROUNDS };
        let most_rounds = most_rounds.min(2 + settings.max_iterations / tuning::STEPS_PER_ROUND);
        let precision = settings.goal.root().at_least(T::of(tuning::FINEST_CHANGE));
        let (mut best, mut converged) = (T::MAX, false);
        for attempt in Attempt::ALL {
            let cheap = |sse: T| best - sse <= T::of(tuning::NEGLIGIBLE_COST) * sse;
            if best < T::MAX && (uncapped_sse.is_none_or(cheap) || outcome.cancelled) {
                break;
            }
            if fresh {
                self.iterate.copy_from(self.uncapped)?;
            }
            penalties.multipliers.fill(T::ZERO);
            let (mut last, mut calm) = (T::MAX, 0);
            for round in 0..most_rounds {
                let beginning = (fresh && round == 0).then_some(attempt);
                self.shrink(optimizer, penalties)?;
                let (loss, slack) = self.evaluate(optimizer, penalties, beginning)?;
                let unchanged = slack + (loss - last).abs() <= precision * loss.abs();
                (last, calm) = (loss, if unchanged { calm + 1 } else { 0 });
                let at_rest = calm == tuning::CALM_ROUNDS;
                let allowance = if at_rest { T::of(tuning::REST_ALLOWANCE) } else { T::ZERO };
                if loss - allowance * loss.abs() < best {
                    (best, converged) = (loss - allowance * loss.abs(), at_rest);
                    params.copy_from(self.shrunk)?;
                    self.lagrangian.keep(penalties)?;
                }
                if at_rest || outcome.cancelled {
                    break;
                }
                watch.outer_loss = Some(loss);
                optimizer.reopen(tuning::STEPS_PER_ROUND);
                outcome =
                    optimizer.advance(penalties.if_any(), self.iterate, watch, None)?.or_fault()?;
            }
        }
        // A later fit resumes from here.
        let units = optimizer.units();
        self.lagrangian.return_to_kept(penalties)?;
        self.iterate.copy_from(params)?;
        self.resumable.copy_from(&[1, units.series, units.covariates])?;
        Ok(Outcome { converged, ..outcome })
    }

    /// Sets λ⁻ᵈ for each lag d.
    #[inline(never)]
    fn set_discounts(&self, discounts: &mut [T]) {
        let mut discount = T::ONE;
        for (k, entry) in (1..).zip(discounts) {
            discount = (discount / pow(self.bound, self.set.gap(k))).at_most(T::EPSILON.recip());
            *entry = discount;
        }
    }

    /// Moves the multipliers by the iterate, after `beginning` an attempt if one is given.
    /// Returns the loss of the shrunk model, and the loss that is at stake in the constraints.
    #[inline(never)]
    fn evaluate(
        &mut self,
        optimizer: &mut Optimizer<'_, T>,
        penalties: &mut Penalties<'_, T>,
        beginning: Option<Attempt>,
    ) -> Checked<(T, T)> {
        let sse = optimizer.loss(self.shrunk)?;
        if let Some(attempt) = beginning {
            let scatter = optimizer.moments().target_scatter()?;
            let floor = T::of(tuning::LEAST_STIFFNESS) * scatter + T::min_positive_value();
            self.lagrangian.begin(attempt, |q| Ok(optimizer.stiffness(q)?.at_least(floor)))?;
        }
        let (basis, theta) = self.shape.split(self.shrunk)?;
        penalties.note_all(basis, theta)?;
        let loss = (sse + penalties.value()?).finite()?;
        let (basis, theta) = self.shape.split(self.iterate)?;
        penalties.note_all(basis, theta)?;
        Ok((loss, self.lagrangian.update(basis, penalties)?))
    }

    /// Sets `shrunk` to the iterate with every root scaled to within the cap. Each intercept makes
    /// up the level that its factor loses.
    #[inline(never)]
    fn shrink(&mut self, optimizer: &Optimizer<'_, T>, penalties: &Penalties<'_, T>) -> Checked {
        let (shape, moments) = (self.shape, optimizer.moments());
        self.shrunk.copy_from(self.iterate)?;
        // Once is enough unless rounding interferes; the last attempt leaves no lags at all.
        for margin in [4.0, 64.0, 4096.0, f64::INFINITY] {
            let radius = upper_radius(&mut self.radius, shape, self.shrunk)?;
            if radius <= self.bound {
                break;
            }
            let ratio =
                self.bound / radius * (T::ONE - T::of(margin) * T::EPSILON).at_least(T::ZERO);
            for (q, row) in shape.split_mut(self.shrunk)?.1.rows_mut().enumerate() {
                let (level, mut power) = (moments.level(row)?, T::ONE);
                let mut lags = MatrixMut::within(row, shape.lags, shape.n_vars)?;
                for (k, weights) in (1..).zip(lags.rows_mut()) {
                    power *= pow(ratio, self.set.gap(k));
                    linalg::scale(weights, power);
                }
                let slight =
                    ratio > T::of(tuning::SLIGHT_SHRINK) && row.at(shape.inputs())? == T::ZERO;
                let unmasked = penalties.terms(q, shape.inputs())?.0 < T::MAX;
                if optimizer.settings().intercept && unmasked && !slight {
                    let lost = (level - moments.level(row)?).at_least(T::ZERO);
                    *row.at_mut(shape.inputs())? += lost;
                }
            }
        }
        Ok(())
    }
}

fn upper_radius<T: Real>(
    radius: &mut Radius<'_, T, LagSet<'_>>,
    shape: Shape,
    params: &[T],
) -> Checked<T> {
    let (basis, theta) = shape.split(params)?;
    linalg::all_finite(params)?;
    let [_, _, upper] = radius.of_factors(&Model::plain(shape, basis.values(), theta.values()))?;
    Ok(upper)
}

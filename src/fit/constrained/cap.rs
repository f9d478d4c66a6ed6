//! The best fit whose spectral radius is at most λ, by the method of multipliers.
//!
//! With M = Σ_d λ⁻ᵈ·Θ_d·X, the radius is at most λ exactly when some v > 0 has Mv ≤ v. That is one
//! constraint for each factor, on the *ratio* (Mv)_q / v_q, and it stays smooth when several roots
//! reach λ together. Each round chooses v, moves the constraints' multipliers, and lets the
//! ordinary solver take a few steps with them as a price on Θ and X. The iterates approach the cap
//! from either side, so each is shrunk to meet it, and the best of those is the answer.
//!
//! Filling gaps takes many fits to nearly the same data. Each may *resume* from the best model
//! of the one before, whose multipliers have stayed in the workspace.

use super::charges::Charges;
use crate::data::{Arena, Shape};
use crate::fit::job::{Engine, Job, Outcome, Watch};
use crate::fit::model_in;
use crate::fit::problem::{Penalty, Problem};
use crate::kernels::{self, Rows, Sums};
use crate::linalg::Real;
use crate::moments::Units;
use crate::slices::{Slice, split};
use crate::stability::Radius;

const MOST_ROUNDS: u32 = 400;
const RESUMED_ROUNDS: u32 = 24;
const STEPS_PER_ROUND: u32 = 12;
/// An attempt is at rest after this many rounds without change.
const CALM_ROUNDS: u32 = 3;
/// v stays within this factor of one.
const WIDEST: f64 = 1e4;
const BALANCING_SWEEPS: usize = 100;

/// The problem has local optima, so there are several attempts: how fast v may move at first, and
/// the ratio between neighbouring factors' v. A slow v stays near the uncapped fit. A tilted one
/// finds the fits where factors draw freely on others that ignore them, which adds no radius.
fn attempts<T: Real>() -> [(T, T); 4] {
    let (slow, free, tilt) = (T::of(0.5), T::of(10.0), T::of(30.0));
    [(slow, T::ONE), (free, T::ONE), (slow, tilt), (slow, tilt.recip())]
}

/// A quantity that moves once a round, by an amount that adapts: its value, its last change, and
/// its pace.
type Adaptive<T> = [T; 3];

/// The right pace is unknown, so it slows down after an overshoot and speeds up while creeping.
fn adapt<T: Real>([_, last, pace]: Adaptive<T>, value: T, change: T, fastest: T) -> Adaptive<T> {
    let factor = match change * last {
        product if product < T::ZERO => 0.5,
        product if product > T::of(0.4) * last.squared() => 1.25,
        _ => 1.0,
    };
    [value, change, (pace * T::of(factor)).at_most(fastest)]
}

pub(super) struct Cap<'w, T> {
    shape: Shape,
    /// A little below the caller's bound, so that rounding cannot carry a model past that.
    bound: T,
    radius: Radius<'w, T>,
    /// M.
    transitions: &'w mut [T],
    /// v. A round may change it by a factor of up to 1 + pace: where M is nearly reducible, the best
    /// v for one iterate is extreme, and sets prices that ruin the next.
    scales: &'w mut [Adaptive<T>],
    /// The v that is being chosen.
    trial: &'w mut [T],
    /// Each moves by its pace times the excess of its ratio over one.
    multipliers: &'w mut [Adaptive<T>],
    ratios: &'w mut [T],
    /// The solver's iterate, which may be above the cap, and a copy that is not.
    iterate: &'w mut [T],
    shrunk: &'w mut [T],
    uncapped: &'w mut [T],
    /// The Λ, the scales and the multipliers that led to the best model.
    prices: &'w mut [T],
    kept: &'w mut [Adaptive<T>],
    /// 1 if there is an attempt to resume, and then the exponents of its units.
    resumable: &'w mut [i32],
}

impl<'w, T: Real> Cap<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, bound: T) -> Self {
        let margin = T::EPSILON * T::count(2 * shape.n_vars + 16 * shape.rank + 64);
        Self {
            shape,
            bound: bound * (T::ONE - margin.at_most(T::of(0.5))),
            radius: Radius::new(arena, shape.rank, shape.lags),
            transitions: arena.flat(shape.rank, shape.rank),
            scales: arena.take(shape.rank),
            trial: arena.take(shape.rank),
            multipliers: arena.take(shape.rank),
            ratios: arena.take(shape.rank),
            iterate: arena.take(shape.params_len()),
            shrunk: arena.take(shape.params_len()),
            uncapped: arena.take(shape.params_len()),
            prices: arena.flat(shape.rank, shape.rank),
            kept: arena.flat(2, shape.rank),
            resumable: arena.take(3),
        }
    }

    /// Whether the last fit in this memory had to enforce the cap, and in the same units.
    pub(super) fn can_resume(&self, units: Units) -> bool {
        *self.resumable == [1, units.series, units.covariates]
    }

    /// Whether the model's radius is proved to be within the cap.
    #[inline(never)]
    pub(super) fn admits(&mut self, params: &[T]) -> bool {
        self.resumable.fill(0);
        upper_radius(&mut self.radius, self.shape, params) <= self.bound
    }

    /// Replaces the uncapped optimum in `params` by the best model found within the cap. Without
    /// that optimum's SSE, it resumes instead.
    #[inline(never)]
    pub(super) fn enforce(
        &mut self,
        job: &mut Job<'_, T>,
        charges: &mut Charges<'_, T>,
        params: &mut [T],
        (mut outcome, uncapped_sse): (Outcome, Option<T>),
        watch: &mut Watch<'_, T>,
    ) -> Outcome {
        let mut discount = T::ONE;
        for entry in charges.discounts.iter_mut() {
            discount = (discount / self.bound).at_most(T::EPSILON.recip());
            *entry = discount;
        }
        self.uncapped.copy_in(params);
        let fresh = uncapped_sse.is_some();
        let most_rounds = if fresh { MOST_ROUNDS } else { RESUMED_ROUNDS };
        let most_rounds = most_rounds.min(2 + job.settings().max_iterations / STEPS_PER_ROUND);
        let precision = job.settings().goal.root().at_least(T::of(1e-7));
        let (mut best, mut converged) = (T::MAX, false);
        for attempt in attempts::<T>() {
            // No other attempt can gain more than the cap has cost.
            let enough = uncapped_sse.is_none_or(|sse| best - sse <= T::of(1e-3) * sse);
            if best < T::MAX && (enough || outcome.cancelled) {
                break;
            }
            if fresh {
                self.iterate.copy_in(self.uncapped);
            }
            charges.multipliers.fill(T::ZERO);
            let (mut last, mut calm) = (T::MAX, 0);
            for round in 0..most_rounds {
                let loss = self.evaluate(job, charges, (fresh && round == 0).then_some(attempt));
                let slack = self.move_multipliers(charges);
                calm = if slack + (loss - last).abs() <= precision * loss.abs() {
                    calm + 1
                } else {
                    0
                };
                last = loss;
                // A model at rest is preferred to one that was a hair better in passing.
                let allowance =
                    if calm == CALM_ROUNDS { T::of(1e-4) * loss.abs() } else { T::ZERO };
                if loss - allowance < best || best == T::MAX {
                    (best, converged) = (loss - allowance, calm == CALM_ROUNDS);
                    params.copy_in(self.shrunk);
                    self.keep(charges);
                }
                if calm == CALM_ROUNDS || outcome.cancelled {
                    break;
                }
                if let (mut problem, normal, Engine::Search(search)) =
                    job.parts(charges.as_penalty(true))
                {
                    problem.settings.max_iterations = STEPS_PER_ROUND;
                    search.reopen();
                    let mut watch = |start, iterations, _| watch(start, iterations, last);
                    outcome = search.run(&mut problem, normal, self.iterate, &mut watch);
                }
            }
        }
        charges.multipliers.copy_in(self.prices);
        self.return_to_best(params, job.data().units);
        Outcome { converged, ..outcome }
    }

    #[inline(never)]
    fn keep(&mut self, charges: &Charges<'_, T>) {
        let (scales, multipliers) = split(self.kept, self.shape.rank);
        self.prices.copy_in(charges.multipliers);
        scales.copy_in(self.scales);
        multipliers.copy_in(self.multipliers);
    }

    /// Leaves the state from which a later fit resumes.
    #[inline(never)]
    fn return_to_best(&mut self, params: &[T], units: Units) {
        let (scales, multipliers) = split(self.kept, self.shape.rank);
        self.scales.copy_in(scales);
        self.multipliers.copy_in(multipliers);
        self.iterate.copy_in(params);
        self.resumable.copy_in(&[1, units.series, units.covariates]);
    }

    /// Shrinks the iterate, and returns the loss of the result. With an `attempt`, begins it.
    #[inline(never)]
    fn evaluate(
        &mut self,
        job: &mut Job<'_, T>,
        charges: &mut Charges<'_, T>,
        attempt: Option<(T, T)>,
    ) -> T {
        let (mut problem, normal, _) = job.parts(charges.as_penalty(true));
        self.shrink(&problem);
        let (basis, theta) = split(self.shrunk, self.shape.basis_len());
        normal.set_theta(&mut problem, theta);
        normal.set_basis(&problem.moments, basis);
        let sse = normal.loss(&problem.moments, basis);
        if let Some((freedom, tilt)) = attempt {
            let mut v = T::ONE;
            for scale in self.scales.iter_mut() {
                *scale = [v, T::ZERO, freedom];
                v = (v * tilt).at_least(T::of(WIDEST).recip()).at_most(T::of(WIDEST));
            }
            let floor = T::of(1e-6) * problem.moments.target_scatter() + T::min_positive_value();
            for (q, multiplier) in self.multipliers.iter_mut().enumerate() {
                // Scaling a factor by 1 + ε moves its ratio by ε and costs this much times ε².
                let diagonal = q * self.shape.rank + q;
                let stiffness = normal.overlap.at(diagonal) * normal.gram.at(diagonal);
                *multiplier = [T::ZERO, T::ZERO, T::of(0.05) * stiffness.at_least(floor)];
            }
        }
        charges.note_all(basis, theta);
        sse + charges.value()
    }

    /// Sets `shrunk` to the iterate with every root scaled to within the cap. Each intercept makes
    /// up the level that its factor loses.
    fn shrink(&mut self, problem: &Problem<'_, '_, T>) {
        let shape = self.shape;
        self.shrunk.copy_in(self.iterate);
        // Once is enough unless rounding interferes; the last attempt leaves no lags at all.
        for margin in [4.0, 64.0, 4096.0, f64::INFINITY] {
            let radius = upper_radius(&mut self.radius, shape, self.shrunk);
            if radius <= self.bound {
                return;
            }
            let ratio =
                (self.bound / radius * (T::ONE - T::of(margin) * T::EPSILON)).at_least(T::ZERO);
            let theta = self.shrunk.part_mut(shape.basis_len(), shape.theta_len());
            for q in 0..shape.rank {
                let row = theta.row_mut(q, shape.inputs() + 1);
                let (level, mut power) = (problem.moments.level(row), T::ONE);
                for lag in 0..shape.lags {
                    power *= ratio;
                    kernels::scale(row.row_mut(lag, shape.n_vars), power);
                }
                // The last trace of an excess is not worth an intercept that was exactly zero.
                let slight = ratio > T::of(0.9999) && row.at(shape.inputs()) == T::ZERO;
                if problem.has_intercept(q) && !slight {
                    let lost = (level - problem.moments.level(row)).at_least(T::ZERO);
                    row.update(shape.inputs(), |intercept| intercept + lost);
                }
            }
        }
    }

    /// Chooses v for the iterate and moves the multipliers. Returns the loss that is at stake in
    /// the constraints' excess or slack.
    #[inline(never)]
    fn move_multipliers(&mut self, charges: &mut Charges<'_, T>) -> T {
        let Shape { n_vars, rank, .. } = self.shape;
        let (basis, theta) = split(self.iterate, self.shape.basis_len());
        charges.note_all(basis, theta);
        self.transitions.fill(T::ZERO);
        let (folded, loadings) =
            (Rows::new(charges.folded, 0, n_vars, rank), Rows::new(basis, 0, n_vars, rank));
        kernels::dots(Sums::new(self.transitions, 0, rank), folded, loadings, n_vars);
        self.trial.iter_mut().zip(&*self.scales).for_each(|(trial, &[v, ..])| *trial = v);
        for _ in 0..BALANCING_SWEEPS {
            self.set_ratios();
            let moved = (0..rank).map(|r| self.balance(r)).fold(T::ZERO, T::at_least);
            if moved <= T::EPSILON.root() * T::of(0.01) {
                break;
            }
        }
        self.set_ratios();
        let mut slack = T::ZERO;
        for q in 0..rank {
            let ([old, ..], new, v) =
                (self.multipliers.at(q), self.next_multiplier(q), self.trial.at(q));
            self.multipliers
                .update(q, |multiplier| adapt(multiplier, new, new - old, T::MAX.root().root()));
            self.scales.update(q, |scale| {
                adapt(scale, v, v / scale[0] - T::ONE, scale[2].at_least(T::ONE))
            });
            slack += new.at_least(old) * (self.ratios.at(q) - T::ONE).abs();
            for (r, &other) in self.trial.iter().enumerate() {
                charges.multipliers.put(q * rank + r, new * other / v);
            }
        }
        slack
    }

    fn set_ratios(&mut self) {
        for (q, ratio) in self.ratios.iter_mut().enumerate() {
            *ratio = kernels::dot(self.transitions.row(q, self.shape.rank), self.trial)
                / self.trial.at(q);
        }
    }

    fn next_multiplier(&self, q: usize) -> T {
        let [multiplier, _, pace] = self.multipliers.at(q);
        (multiplier + pace * (self.ratios.at(q) - T::ONE))
            .at_least(T::ZERO)
            .at_most(T::MAX.root().root())
    }

    /// One Newton step in ln v_r on the augmented Lagrangian, which is convex in ln v. Returns the
    /// step's size.
    fn balance(&mut self, r: usize) -> T {
        let (rank, v) = (self.shape.rank, self.trial.at(r));
        // How much of factor q's ratio is proportional to v_r; of its own, inversely proportional.
        let share = |cap: &Self, q: usize| match q == r {
            true => cap.transitions.at(r * rank + r) - cap.ratios.at(r),
            false => cap.transitions.at(q * rank + r) * v / cap.trial.at(q),
        };
        let (mut slope, mut curvature) = (T::ZERO, T::ZERO);
        for q in 0..rank {
            let (share, next, [.., pace]) =
                (share(self, q), self.next_multiplier(q), self.multipliers.at(q));
            slope += next * share;
            curvature += next * share.abs() + pace * share.squared();
        }
        let step = (-slope).over(curvature).at_least(T::of(-0.5)).at_most(T::of(0.5));
        let [start, _, pace] = self.scales.at(r);
        let (least, most) = (
            (start / (T::ONE + pace)).at_least(T::of(WIDEST).recip()),
            (start * (T::ONE + pace)).at_most(T::of(WIDEST)),
        );
        let moved = (v * (T::ONE + step)).at_least(least).at_most(most);
        for q in 0..rank {
            let growth = if q == r { T::ONE - v / moved } else { moved / v - T::ONE };
            let added = share(self, q) * growth;
            self.ratios.update(q, |ratio| ratio + added);
        }
        self.trial.put(r, moved);
        (moved / v - T::ONE).abs()
    }
}

fn upper_radius<T: Real>(radius: &mut Radius<'_, T>, shape: Shape, params: &[T]) -> T {
    model_in(shape, params).map_or(T::ZERO, |model| radius.of_factors(&model)[2])
}

//! The shared weights: one ridge regression for each fitted step, of what the variables' own rules
//! miss on the terms. All that it needs of the data is a Gram matrix for each step and block, so
//! every ridge and every use of the factors is scored on held-out blocks without another pass.

use super::design::Design;
use super::plan::{FOLDS, Schedule};
use super::pulse::Pulse;
use super::replay::Replay;
use crate::auto::lens::n_weights_for;
use crate::auto::model::{FactorUse, Outline};
use crate::auto::steps;
use crate::data::{Arena, Result};
use crate::kernels::{self, Ldl, Rows, Sums};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// A ridge of r takes each weight to be about 1/√r before one origin's errors are seen.
const RIDGES: [f64; 7] = [0.25, 1.0, 4.0, 16.0, 64.0, 256.0, 1024.0];
/// Few variables give too little evidence to choose a weak ridge: it is at least this over P.
const LEAST_RIDGE: f64 = 16.0;
/// What is seen through X has fewer independent values, and this many times the ridge.
const PROJECTED_RIDGE: f64 = 4.0;
/// Θ has many parameters, and its forecast is the term most likely to mislead. It must lower the
/// error by the first share, and by the second number over the count of independent errors.
const THETA_MARGIN: [f64; 2] = [0.03, 7.0];
/// The evidence for the weights at which a variable takes half of their correction.
const HALF_EVIDENCE: f64 = 8.0;

const USES: [FactorUse; 3] = [FactorUse::None, FactorUse::Basis, FactorUse::Theta];

/// A ridge, and its held-out error in each block as a share of the rules' error in all.
#[derive(Clone, Copy, Default)]
struct Trial<T> {
    ridge: T,
    errors: [T; FOLDS],
}

impl<T: Real> Trial<T> {
    fn error(&self) -> T {
        self.errors.into_iter().sum()
    }
}

/// What the held-out blocks chose.
#[derive(Clone, Copy, Default)]
pub(super) struct Choice<T> {
    pub(super) factors: FactorUse,
    pub(super) ridge: T,
    /// The least error under each use of the factors, or NaN.
    pub(super) errors: [T; 3],
    pub(super) theta_margin: T,
    /// The most of the correction that any variable takes.
    pub(super) trust: T,
}

pub(super) struct Weights<'w, T> {
    /// The order of a Gram matrix: the weighed rows and the target.
    order: usize,
    /// For each step and block, the Gram matrix and how many origins it holds.
    grams: &'w mut [T],
    counts: &'w mut [T],
    /// For each step and block, the weights that were fitted without that block.
    pub(super) held_out: &'w mut [T],
    /// Scratch: a sum of Gram matrices, its factorisation, and two vectors.
    sum: &'w mut [T],
    ldl: &'w mut [T],
    forward: &'w mut [T],
    solution: &'w mut [T],
}

impl<'w, T: Real> Weights<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let (n_weights, n_grams) = (outline.layout().n_weights(), outline.n_steps * FOLDS);
        let order = n_weights + 1;
        Self {
            order,
            grams: arena.flat(n_grams, order * order),
            counts: arena.take(n_grams),
            held_out: arena.flat(n_grams, n_weights),
            sum: arena.flat(order, order),
            ldl: arena.take(Ldl::<T>::len(n_weights)),
            forward: arena.take(n_weights),
            solution: arena.take(n_weights),
        }
    }

    /// Makes the pass over the data.
    #[inline(never)]
    pub(super) fn gather(
        &mut self,
        replay: &mut Replay<'_, T>,
        design: &mut Design<'_, T>,
        rules: &[T],
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        let (layout, n_vars, order) = (replay.outline.layout(), replay.outline.n_vars, self.order);
        self.grams.fill(T::ZERO);
        self.counts.fill(T::ZERO);
        replay.each_stop(rules, replay.outline.n_steps, pulse, |stop, terms| {
            design.write(stop, terms);
            let (table, target) = split(terms.table, layout.target() * n_vars);
            if kernels::sum(target).is_nan() {
                for row in layout.weighed() {
                    let blank = |term, [target]: [T; 1]| kernels::unless_nan(target, term);
                    kernels::update(table.row_mut(row, n_vars), [target], blank);
                }
                target
                    .iter_mut()
                    .filter(|target| target.is_nan())
                    .for_each(|target| *target = T::ZERO);
            }
            let (at, rows) = (
                stop.step * FOLDS + stop.fold,
                Rows::new(terms.table, layout.weighed().start * n_vars, n_vars, order),
            );
            kernels::dots(
                Sums::new(self.grams, at * order * order, order).lower(),
                rows,
                rows,
                n_vars,
            );
            self.counts.update(at, |count| count + T::ONE);
        })?;
        for at in 0..self.counts.len() {
            kernels::mirror(self.grams.row_mut(at, order * order), order, order);
        }
        Ok(())
    }

    /// Chooses the ridge and the use of the factors, up to the outline's.
    #[inline(never)]
    pub(super) fn choose(&mut self, outline: &Outline, schedule: &Schedule) -> Choice<T> {
        let mut best: [Option<Trial<T>>; 3] = [None; 3];
        let least = T::of(LEAST_RIDGE) / T::count(outline.n_vars);
        for ridge in RIDGES.map(T::of).into_iter().filter(|&ridge| ridge >= least) {
            let trials = self.try_ridge(outline, schedule.n_judged, ridge);
            for (best, trial) in best.iter_mut().zip(trials).take(outline.factors as usize + 1) {
                // Of two that tie, the stronger ridge is the safer.
                *best = best.filter(|best| is_below(best.error(), trial.error())).or(Some(trial));
            }
        }

        let (evidence, [least_margin, margin]) =
            (schedule.evidence::<T>(), THETA_MARGIN.map(T::of));
        let theta_margin = (margin / evidence).at_least(least_margin).at_most(T::of(0.5));
        let [own, basis, theta] = best;
        let (mut factors, mut chosen) = (FactorUse::None, own.unwrap_or_default());
        if let Some(basis) = basis.filter(|basis| is_below(basis.error(), chosen.error())) {
            (factors, chosen) = (FactorUse::Basis, basis);
        }
        if let Some(theta) = theta
            && theta.error() < (T::ONE - theta_margin) * chosen.error()
            && theta.errors.iter().zip(&chosen.errors).all(|(with, without)| with <= without)
        {
            (factors, chosen) = (FactorUse::Theta, theta);
        }
        let gain = (T::ONE - chosen.error()).at_least(T::ZERO)
            * evidence
            * T::count(outline.n_vars).root();
        Choice {
            factors,
            ridge: chosen.ridge,
            errors: best.map(|best| best.map_or(T::nan(), |best| best.error())),
            theta_margin,
            trust: gain.squared() / (gain.squared() + T::of(HALF_EVIDENCE * HALF_EVIDENCE)),
        }
    }

    /// Scores one ridge under each use of the factors. Each judged step counts alike.
    fn try_ridge(&mut self, outline: &Outline, n_judged: usize, ridge: T) -> [Trial<T>; 3] {
        let mut trials = [Trial { ridge, errors: [T::ZERO; FOLDS] }; 3];
        let (order, size) = (self.order, self.order * self.order);
        for step in 0..n_judged {
            let missed = |fold: usize| self.grams.at((step * FOLDS + fold + 1) * size - 1);
            let total: T = (0..FOLDS).map(missed).sum();
            for fold in 0..FOLDS {
                self.factor(outline, step, fold, ridge);
                for (trial, factors) in
                    trials.iter_mut().zip(USES).take(outline.factors as usize + 1)
                {
                    let len = self.solve(n_weights_for(outline, factors));
                    let (gram, weights) =
                        (self.grams.row(step * FOLDS + fold, size), self.solution.part(0, len));
                    let target = gram.row(order - 1, order);
                    let change = weights.iter().enumerate().map(|(term, &weight)| {
                        weight
                            * (kernels::dot(gram.row(term, order), weights)
                                - target.at(term)
                                - target.at(term))
                    });
                    let error = target.at(order - 1) + change.sum::<T>();
                    // Rules that miss nothing leave nothing to gain.
                    let share =
                        if total > T::ZERO { error / total } else { T::count(FOLDS).recip() };
                    trial.errors.update(fold, |sum| sum + share / T::count(n_judged));
                }
            }
        }
        trials
    }

    /// Writes the weights of every step to `weights`, and the same without each block to `held_out`.
    #[inline(never)]
    pub(super) fn fit(&mut self, outline: &Outline, ridge: T, weights: &mut [T]) {
        let n_weights = self.order - 1;
        for step in 0..outline.n_steps {
            for fold in 0..=FOLDS {
                self.factor(outline, step, fold, ridge);
                let len = self.solve(n_weights_for(outline, outline.factors));
                let out = match fold {
                    FOLDS => weights.row_mut(step, n_weights),
                    _ => self.held_out.row_mut(step * FOLDS + fold, n_weights),
                };
                out.fill(T::ZERO);
                out.copy_in(self.solution.part(0, len));
            }
        }
    }

    /// Factors the regression of one step on every block but `left_out`. The uses of the factors are
    /// nested, so this serves them all.
    fn factor(&mut self, outline: &Outline, step: usize, left_out: usize, ridge: T) {
        let (order, layout) = (self.order, outline.layout());
        let mut count = T::ZERO;
        self.sum.fill(T::ZERO);
        for at in (0..FOLDS).filter(|&fold| fold != left_out).map(|fold| step * FOLDS + fold) {
            kernels::add_scaled(self.sum, T::ONE, self.grams.row(at, order * order));
            count += self.counts.at(at);
        }
        let target = self.sum.row(order - 1, order);
        // One origin's squared error, and more for a step whose errors overlap.
        let noise = target.at(order - 1).over(count) * T::count(steps::step(step)).root();
        let (mut ldl, len) = (Ldl(self.ldl), n_weights_for(outline, outline.factors));
        for (term, row) in layout.weighed().enumerate().take(len) {
            let strength =
                if layout.projected().contains(&row) { T::of(PROJECTED_RIDGE) } else { T::ONE };
            let products = self.sum.row(term, order);
            let rounding = T::of(256.0) * T::EPSILON * products.at(term) + T::EPSILON;
            let penalty = ridge * strength * noise + rounding;
            ldl.append(term, products.iter().copied(), products.at(term) + penalty, penalty);
        }
        let forward = self.forward.part_mut(0, len);
        forward.copy_in(target);
        // The ridge draws the weight of Θ's forecast to one, so that a strong ridge leaves it alone.
        if outline.factors == FactorUse::Theta {
            forward.update(len - 1, |product| product + ridge * noise);
        }
        ldl.forward(forward);
        forward.iter_mut().enumerate().for_each(|(term, value)| *value *= ldl.inverse_pivot(term));
    }

    /// Leaves in `solution` the weights of the first `len` terms alone, and returns `len`.
    fn solve(&mut self, len: usize) -> usize {
        let solution = self.solution.part_mut(0, len);
        solution.copy_in(self.forward);
        Ldl(self.ldl).backward(solution);
        len
    }
}

/// Whether one share of an error is below another by more than rounding.
fn is_below<T: Real>(error: T, other: T) -> bool {
    error < other - T::of(1e-4)
}

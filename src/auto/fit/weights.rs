//! The shared weights: one ridge regression for each fitted step, of what the variables' own rules
//! miss on the terms. All that it needs of the data is a Gram matrix for each step and block, so
//! every ridge and every use of the factors is scored on held-out blocks without another pass.

use super::options::Report;
use super::plan::{FOLDS, Schedule, Stop};
use crate::auto::layout::Layout;
use crate::auto::missing::has_gaps;
use crate::auto::outline::{FactorUse, Outline};
use crate::auto::steps;
use crate::data::Arena;
use crate::linalg::{
    Checked, Ldl, Matrix, MatrixMut, OrFault, Real, Vector, add_scaled, all_finite, dot, dots,
    or_zero, triangle, unless_nan, update, zip, zip3,
};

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
#[derive(Clone, Copy)]
struct Trial<T> {
    ridge: T,
    errors: [T; FOLDS],
}

impl<T: Real> Trial<T> {
    fn error(&self) -> T {
        self.errors.into_iter().sum()
    }
}

pub(super) struct Weights<'w, T> {
    layout: Layout,
    /// What [`Self::choose`] chose. Until then, the most that the factors may do.
    pub(super) factors: FactorUse,
    ridge: T,
    /// For each [`slot`], the Gram matrix of the weighed rows and the target, and how many origins it
    /// holds.
    grams: MatrixMut<'w, T>,
    counts: &'w mut [T],
    /// For each slot, the weights that were fitted without its block.
    held_out: MatrixMut<'w, T>,
    /// Scratch: a sum of Gram matrices, its factorisation, and two vectors.
    sum: MatrixMut<'w, T>,
    ldl: &'w mut [T],
    forward: &'w mut [T],
    solution: &'w mut [T],
}

/// Where a fitted step and a block lie among all such pairs.
const fn slot(step: usize, fold: usize) -> usize {
    step * FOLDS + fold
}

impl<'w, T: Real> Weights<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let (n_weights, n_grams) = (outline.layout().n_weights(), outline.n_steps * FOLDS);
        let order = n_weights + 1;
        Self {
            layout: outline.layout(),
            factors: outline.factors,
            ridge: T::ZERO,
            grams: arena.matrix(n_grams * order, order),
            counts: arena.take(n_grams),
            held_out: arena.matrix(n_grams, n_weights),
            sum: arena.matrix(order, order),
            ldl: arena.take(triangle(n_weights)),
            forward: arena.take(n_weights),
            solution: arena.take(n_weights),
        }
    }

    /// The weights of a step that were fitted without one block.
    pub(super) fn without(&self, step: usize, fold: usize) -> Checked<&[T]> {
        self.held_out.row(slot(step, fold))
    }

    fn gram(&self, step: usize, fold: usize) -> Checked<Matrix<'_, T>> {
        self.grams.part(slot(step, fold) * self.grams.n_cols(), self.grams.n_cols())
    }

    pub(super) fn clear(&mut self) {
        self.grams.fill(T::ZERO);
        self.counts.fill(T::ZERO);
    }

    /// Adds the table of one stop to the lower triangle of its Gram matrix.
    pub(super) fn add(&mut self, stop: Stop, table: &mut MatrixMut<'_, T>) -> Checked {
        let (layout, order, slot) = (self.layout, self.grams.n_cols(), slot(stop.step, stop.fold));
        let (mut terms, target) = table.up_to(layout.target())?;
        if has_gaps(target) {
            for row in layout.weighed() {
                update(terms.row_mut(row)?, [target], |term, [target]| unless_nan(target, term))?;
            }
            target.iter_mut().for_each(|target| *target = or_zero(*target));
        }
        let rows = table.part(layout.weighed().start, layout.n_weights() + 1)?;
        *self.counts.at_mut(slot)? += T::ONE;
        dots(self.grams.part_mut(slot * order, order)?.sums().lower(), rows, rows)
    }

    /// Chooses the ridge and the use of the factors, once every stop has been added. Returns the
    /// most of the correction that any variable takes.
    #[inline(never)]
    pub(super) fn choose(&mut self, schedule: &Schedule, report: &mut Report) -> Checked<T> {
        let (order, n_vars) = (self.grams.n_cols(), T::count(schedule.n_vars));
        for slot in 0..self.counts.len() {
            self.grams.part_mut(slot * order, order)?.sums().mirror()?;
        }
        let mut best: [Option<Trial<T>>; 3] = [None; 3];
        let least = T::of(LEAST_RIDGE) / n_vars;
        for ridge in RIDGES.map(T::of).into_iter().filter(|&ridge| ridge >= least) {
            let trials = self.score_ridge(schedule.n_judged, ridge)?;
            for (best, trial) in zip(&mut best, trials)?.take(self.factors as usize + 1) {
                // Of two that tie, the stronger ridge is the safer.
                *best = best.filter(|best| is_below(best.error(), trial.error())).or(Some(trial));
            }
        }

        let (evidence, [least, margin]) = (schedule.evidence::<T>(), THETA_MARGIN.map(T::of));
        let theta_margin = (margin / evidence).at_least(least).at_most(T::of(0.5));
        let [own, basis, theta] = best;
        let (mut factors, mut chosen) = (FactorUse::None, own.or_fault()?);
        if let Some(basis) = basis.filter(|basis| is_below(basis.error(), chosen.error())) {
            (factors, chosen) = (FactorUse::Basis, basis);
        }
        if let Some(theta) = theta
            && theta.error() < (T::ONE - theta_margin) * chosen.error()
            && theta.errors.iter().zip(&chosen.errors).all(|(with, without)| with <= without)
        {
            (factors, chosen) = (FactorUse::Theta, theta);
        }
        (self.factors, self.ridge) = (factors, chosen.ridge);
        (report.theta_margin, report.ridge) = (theta_margin.wide(), chosen.ridge.wide());
        report.layer_errors = best.map(|best| best.map_or(T::nan(), |best| best.error()).wide());
        let saved = (T::ONE - chosen.error()).at_least(T::ZERO);
        let gain = (saved * evidence * n_vars.root()).squared();
        Ok(gain / (gain + T::of(HALF_EVIDENCE * HALF_EVIDENCE)))
    }

    /// Scores one ridge under each use of the factors. Each judged step counts alike.
    fn score_ridge(&mut self, n_judged: usize, ridge: T) -> Checked<[Trial<T>; 3]> {
        let mut trials = [Trial { ridge, errors: [T::ZERO; FOLDS] }; 3];
        let target = self.layout.n_weights();
        for step in 0..n_judged {
            let missed = |fold| self.gram(step, fold)?.at(target, target);
            let total = (0..FOLDS).map(missed).sum::<Checked<T>>()?;
            for fold in 0..FOLDS {
                self.factor(step, Some(fold), ridge)?;
                for (trial, factors) in zip(&mut trials, USES)?.take(self.factors as usize + 1) {
                    let len = self.solve(factors)?;
                    let error = squared_error(self.gram(step, fold)?, self.solution.head(len)?)?;
                    // Rules that miss nothing leave nothing to gain.
                    let share =
                        if total > T::ZERO { error / total } else { T::count(FOLDS).recip() };
                    *trial.errors.at_mut(fold)? += share / T::count(n_judged);
                }
            }
        }
        Ok(trials)
    }

    /// Writes the weights of every step to `weights`, and the same without each block to `held_out`.
    #[inline(never)]
    pub(super) fn fit(&mut self, weights: &mut MatrixMut<'_, T>) -> Checked {
        for (step, weights) in weights.rows_mut().enumerate() {
            for fold in 0..FOLDS {
                self.factor(step, Some(fold), self.ridge)?;
                self.solve(self.factors)?;
                self.held_out.row_mut(slot(step, fold))?.copy_from(self.solution)?;
            }
            self.factor(step, None, self.ridge)?;
            self.solve(self.factors)?;
            weights.copy_from(self.solution)?;
        }
        Ok(())
    }

    /// Factors the regression of one step on every block but `left_out`. The uses of the factors are
    /// nested, so this serves them all.
    fn factor(&mut self, step: usize, left_out: Option<usize>, ridge: T) -> Checked {
        let (layout, order, mut count) = (self.layout, self.grams.n_cols(), T::ZERO);
        self.sum.fill(T::ZERO);
        for slot in (0..FOLDS).filter(|&fold| Some(fold) != left_out).map(|fold| slot(step, fold)) {
            let gram = self.grams.part(slot * order, order)?;
            add_scaled(self.sum.values_mut(), T::ONE, gram.values())?;
            count += self.counts.at(slot)?;
        }
        let target = self.sum.row(layout.n_weights())?;
        // One origin's squared error, and more for a step whose errors overlap.
        let noise = target.at(layout.n_weights())?.over(count) * T::count(steps::step(step)).root();
        let (mut ldl, len) = (Ldl(self.ldl), self.factors.n_weights(layout));
        for (term, products) in self.sum.part(0, len)?.rows().enumerate() {
            let is_projected = layout.projected().contains(&(layout.weighed().start + term));
            let strength = if is_projected { T::of(PROJECTED_RIDGE) } else { T::ONE };
            let (column, square) = (products.head(term)?.iter().copied(), products.at(term)?);
            let rounding = T::of(256.0) * T::EPSILON * square + T::EPSILON;
            let penalty = ridge * strength * noise + rounding;
            ldl.append(term, column.map(Ok), square + penalty, penalty)?;
        }
        let forward = self.forward.head_mut(len)?;
        forward.copy_from(target.head(len)?)?;
        // The ridge draws the weight of Θ's forecast to one, so that a strong ridge leaves it alone.
        if self.factors == FactorUse::Theta {
            *forward.at_mut(len - 1)? += ridge * noise;
        }
        ldl.forward(forward)?;
        for (term, value) in forward.iter_mut().enumerate() {
            *value *= ldl.inverse_pivot(term)?;
        }
        all_finite(forward)
    }

    /// Leaves in `solution` the weights under one use of the factors, and returns how many terms that
    /// has. The others get zero.
    fn solve(&mut self, factors: FactorUse) -> Checked<usize> {
        let len = factors.n_weights(self.layout);
        let (solution, unused) = self.solution.cut_mut(len)?;
        unused.fill(T::ZERO);
        solution.copy_from(self.forward.head(len)?)?;
        Ldl(self.ldl).backward(solution).map(|()| len)
    }
}

/// ‖y − Aᵀw‖² = yᵀy + wᵀ(AAᵀw − 2Ay), from a Gram matrix whose first rows are A's and last is y's.
fn squared_error<T: Real>(gram: Matrix<'_, T>, weights: &[T]) -> Checked<T> {
    let (last, len) = (gram.n_rows() - 1, weights.len());
    let terms = zip3(weights, gram.part(0, len)?.rows(), gram.row(last)?.head(len)?)?;
    let change = terms.map(|(&weight, products, &target)| {
        Ok(weight * (dot(products.head(len)?, weights)? - target - target))
    });
    (gram.at(last, last)? + change.sum::<Checked<T>>()?).finite()
}

/// Whether one share of an error is below another by more than rounding.
fn is_below<T: Real>(error: T, other: T) -> bool {
    error < other - T::of(1e-4)
}

//! The Θ step and the X step, on the working set. Both change the trial in place.

use super::scores::{barred, certain, take_best};
use super::state::State;
use super::sums::{add_rows, add_scaled};
use crate::linalg::step::products;
use crate::linalg::{
    self, Checked, Matrix, MatrixMut, Means, Nnls, Real, Solved, Vector, zip, zip3,
};
use crate::moments::input_size;
use crate::solver::canonical;
use crate::solver::convergence::Step;
use crate::solver::tuning;

impl<T: Real> State<'_, T> {
    /// Sets the levels and all else that depends on the trial's X.
    #[inline(never)]
    pub(super) fn set_basis(&mut self) -> Checked {
        let Self { normal, trial, .. } = self;
        products(normal.levels, &trial.weights, self.slots.means)?;
        for q in 0..trial.basis.n_rows() {
            products(normal.overlap.row_mut(q)?, &trial.basis, trial.basis.row(q)?)?;
        }
        normal.gaps.copy_from(self.moments.target_means()?)?;
        add_rows(normal.gaps, -T::ONE, normal.levels, &trial.basis)?;
        products(normal.level_gradient, &trial.basis, normal.gaps)
    }

    /// Sets B's mean, its scatter with Y and its scatter with itself.
    #[inline(never)]
    pub(super) fn set_equations(&mut self) -> Checked {
        let Self { normal, moments, trial, layout, .. } = self;
        let (weights, scatters) = (&trial.weights, self.scratch.head_mut(layout.width())?);
        products(normal.levels, weights, self.slots.means)?;
        for q in 0..weights.n_rows() {
            scatters.fill(T::ZERO);
            add_rows(scatters, T::ONE, weights.row(q)?, &moments.table)?;
            let (with_targets, with_slots) = scatters.cut(layout.shape.n_vars)?;
            normal.linear.row_mut(q)?.copy_from(with_targets)?;
            products(normal.gram.row_mut(q)?, weights, with_slots)?;
        }
        Ok(())
    }

    /// Solves for each row of Θ in turn, and returns the gain.
    #[inline(never)]
    pub(super) fn step_theta(&mut self) -> Checked<T> {
        self.set_basis()?;
        (0..self.layout.shape.rank).try_fold(T::ZERO, |gain, q| {
            self.price(q)?;
            Ok(gain + self.solve_row(q)?)
        })
    }

    /// Leaves two values for each slot at the front of the scratch: the gradients of row `q` about the
    /// means, and then its scores. A score is how far the loss would fall along that weight.
    #[inline(never)]
    pub(super) fn price(&mut self, q: usize) -> Checked {
        let Self { normal, moments, trial, slots, layout, .. } = self;
        let (gradients, rest) = self.scratch.cut_mut(layout.slots)?;
        let (scores, rest) = rest.cut_mut(layout.slots)?;
        let (n_vars, signal) = (layout.shape.n_vars, rest.head_mut(layout.width())?);
        // Row q of Xᵀ(Y − XΘA), as weights on the table's columns.
        signal.fill(T::ZERO);
        let (on_targets, on_slots) = signal.cut_mut(n_vars)?;
        on_targets.copy_from(trial.basis.row(q)?)?;
        add_rows(on_slots, -T::ONE, normal.overlap.row(q)?, &trial.weights)?;
        products(gradients, &moments.table, signal)?;

        // The gradient in the mean is lost to rounding in data with an offset, but it is also what
        // makes the gradients vanish on the support, and can be read from them.
        let (weights, last) = (trial.weights.row(q)?, slots.last());
        let (mut along, mut norm, mut support) = (T::ZERO, T::ZERO, 0);
        for (slot, (size, &gradient, (&weight, &mean))) in
            zip3(&mut *scores, &*gradients, zip(weights, &*slots.means)?)?.enumerate()
        {
            *size = input_size(
                moments.table.at(slot, n_vars + slot)?,
                T::EPSILON * moments.weight,
                mean,
            );
            if weight > T::ZERO {
                along -= gradient * mean.over(*size);
                norm += mean * mean.over(*size);
                support += 1;
            }
        }
        let in_mean = match norm > T::ZERO {
            true => along / norm,
            false => moments.weight * normal.level_gradient.at(q)?,
        };
        let absorbed = (weights.at(last)? > T::ZERO || in_mean > T::ZERO) && self.intercept;
        let in_mean = if absorbed { T::ZERO } else { in_mean };
        *self.in_mean.at_mut(q)? = in_mean;

        // A support too long to solve at once takes turns, by its gradients.
        let whole = support + 1 < layout.order() || layout.order() == layout.slots;
        for (slot, (score, &gradient, (&weight, &mean))) in
            zip3(scores, &*gradients, zip(weights, &*slots.means)?)?.enumerate()
        {
            let slope = (gradient + in_mean * mean).finite()?;
            let fall = slope.squared().over(*score);
            *score = match weight > T::ZERO {
                used if slot == last || used && whole => certain(),
                true => fall,
                // A factor may use no aggregate but its own.
                false if slope > T::ZERO && (slot == q || slot >= slots.aggregates) => fall,
                false => barred(),
            };
        }
        Ok(())
    }

    /// Moves row `q` to its best on the slots with the highest scores, and returns the gain.
    #[inline(never)]
    fn solve_row(&mut self, q: usize) -> Checked<T> {
        let Self { normal, moments, trial, slots, layout, .. } = self;
        let (own, weights) = (normal.overlap.at(q, q)?, trial.weights.row_mut(q)?);
        let (gradients, rest) = self.scratch.cut_mut(layout.slots)?;
        let (scores, rest) = rest.cut_mut(layout.slots)?;
        let rounding = (T::of(tuning::ENTRY_ROUNDINGS) * T::EPSILON).squared();
        let noise = rounding * own * moments.target_scatter()?;
        let support = weights.iter().filter(|&&weight| weight > T::ZERO).count();
        let mut order = 0;
        for chosen in self.chosen.iter_mut().take(support + tuning::entry_batch(support)) {
            let Some(slot) = take_best(scores, noise) else { break };
            (*chosen, order) = (slot as u32, order + 1);
        }
        let chosen = self.chosen.head(order)?;

        let (gram, rest) = rest.cut_mut(order * order)?;
        let (linear, rest) = rest.cut_mut(order)?;
        let (means, rest) = rest.cut_mut(order)?;
        let (solution, scratch) = rest.cut_mut(order)?;
        let mut gram = MatrixMut::new(gram, order, order)?;
        for (&slot, x, mean) in zip3(chosen, &mut *solution, &mut *means)? {
            (*x, *mean) = (weights.at(slot as usize)?, slots.means.at(slot as usize)?);
        }
        let share = T::ONE.over(own);
        for (i, (&slot, linear)) in zip(chosen, &mut *linear)?.enumerate() {
            let scatters = moments.table.row(slot as usize)?.tail(layout.shape.n_vars)?;
            let row = gram.row_mut(i)?;
            for (entry, &other) in zip(&mut *row, chosen)? {
                *entry = scatters.at(other as usize)?;
            }
            // This damps the step along inputs that repeat each other, and moves no optimum.
            *row.at_mut(i)? *= T::ONE + T::of(tuning::compact::DAMPING_ROUNDINGS) * T::EPSILON;
            *linear = gradients.at(slot as usize)? * share + linalg::dot(row, solution)?;
        }
        let before = linalg::dot(solution, means)?;
        let targets = &[before + normal.level_gradient.at(q)? * share];
        let Solved { gain, .. } = Nnls {
            gram: gram.view(),
            linear: Matrix::new(linear, order, 1)?,
            means: Some(Means { weight: moments.weight, levels: means, targets }),
            solution: MatrixMut::new(solution, order, 1)?,
            scratch,
        }
        .solve()?;
        for (&slot, &x) in zip(chosen, &*solution)? {
            *weights.at_mut(slot as usize)? = x;
        }
        let fall = before - linalg::dot(solution, means)?;
        add_scaled(normal.level_gradient, fall, normal.overlap.row(q)?)?;
        Ok(own * gain)
    }

    /// Solves for X, whose loadings then sum to one. The step that it returns includes the `gain` made in
    /// Θ. `turn` varies what a factor that has died tries next.
    #[inline(never)]
    pub(super) fn step_basis(&mut self, gain: T, turn: usize) -> Checked<Step<T>> {
        self.set_equations()?;
        let Self { normal, moments, trial, .. } = self;
        let solved = normal.solve_basis(moments, &mut trial.basis)?;
        for (q, &level) in normal.levels.iter().enumerate() {
            let total = canonical::normalize_or_revive(trial.basis.row_mut(q)?, level, turn + q)?;
            linalg::scale(trial.weights.row_mut(q)?, total);
        }
        Ok(Step { loss: solved.value, gain: gain + solved.gain })
    }
}

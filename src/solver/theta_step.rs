//! The Θ step: each row in turn becomes the best for the trial's X and the other rows.

use super::active_set::{Objective, Row};
use super::iterate::{Iterate, weigh};
use super::normal::Task;
use super::plan::Plan;
use super::problem::Problem;
use super::tuning;
use super::working_set::WorkingSet;
use crate::data::Arena;
use crate::linalg::{self, Checked, Ldl, MatrixMut, Real, Vector, check, zip};

pub(super) struct ThetaStep<'w, T> {
    /// One factorisation for each row, or one that they share and so redo at every visit.
    factors: MatrixMut<'w, T>,
    /// How many slots of its row's support each covers.
    factored: &'w mut [u32],
    /// For each row and slot: the scatter of the slot with what the row has to explain.
    targets: MatrixMut<'w, T>,
    /// Four values for each slot: its ridge, and three for [`Row::solve`].
    scratch: &'w mut [T],
}

impl<'w, T: Real> ThetaStep<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Self {
        let factors = if plan.shared { 1 } else { plan.shape.rank };
        Self {
            factored: arena.take(factors),
            targets: arena.matrix(plan.shape.rank, plan.slots),
            scratch: arena.take(4 * plan.slots),
            factors: arena.matrix(factors, Ldl::<T>::len(plan.slots)),
        }
    }

    /// After the slots have changed.
    pub(super) fn forget_all(&mut self) {
        self.factored.fill(0);
    }

    /// After the X step, which empties the support of a factor that has died.
    pub(super) fn forget_emptied(&mut self, trial: &Iterate<'_, T>) {
        // A shared factorisation has only the first entry.
        let lens = self.factored.iter_mut().zip(&*trial.lens);
        lens.for_each(|(factored, &len)| *factored = len.min(*factored));
    }

    /// Before the trial is discarded: a factorisation holds as far as the two supports agree.
    pub(super) fn forget_changes(&mut self, [accepted, trial]: [&Iterate<'_, T>; 2]) -> Checked {
        for (q, factored) in self.factored.iter_mut().enumerate() {
            let slots = trial.support(q)?.0.iter().zip(accepted.support(q)?.0);
            *factored = (*factored).min(slots.take_while(|(new, old)| new == old).count() as u32);
        }
        Ok(())
    }

    /// Returns the gain, and whether a slot entered some support, which takes `pricing`.
    #[inline(never)]
    pub(super) fn run(
        &mut self,
        task: &mut Task<'_, '_, T>,
        set: &WorkingSet<'_, T>,
        (accepted, trial): (&Iterate<'_, T>, &mut Iterate<'_, T>),
        pricing: bool,
    ) -> Checked<(T, bool)> {
        check(self.factored.len() == self.factors.n_rows())?;
        let Task { problem, normal, .. } = task;
        normal.levels.copy_from(trial.levels)?;
        normal.set_basis(problem.moments, &trial.basis.view())?;
        if let Some(penalty) = &mut problem.penalty {
            penalty.set_basis(trial.basis.view())?;
        }
        self.project(problem, trial, set.len, pricing)?;
        let rounding = (T::of(tuning::ENTRY_ROUNDINGS) * T::EPSILON).squared();
        let noise = if pricing { Some(rounding * problem.moments.target_scatter()?) } else { None };
        let (mut gain, mut grew) = (T::ZERO, false);
        for q in 0..trial.rank() {
            self.set_targets(task, set, trial, q)?;
            let row = self.solve_row(task, set, (accepted, trial), q, noise)?;
            (gain, grew) = (gain + row.0, grew | row.1);
        }
        Ok((gain, grew))
    }

    /// Sets `targets` to XᵀY's scatter with `all` the `used` slots, or with each support alone.
    #[inline(never)]
    fn project(
        &mut self,
        problem: &Problem<'_, '_, T>,
        trial: &Iterate<'_, T>,
        used: usize,
        all: bool,
    ) -> Checked {
        let with_targets = problem.moments.table.block(0..used, 0..problem.shape().n_vars)?;
        for targets in self.targets.rows_mut() {
            targets.head_mut(used)?.fill(T::ZERO);
        }
        if all {
            let targets = self.targets.block_mut(0..trial.rank(), 0..used)?;
            return linalg::dots(targets, &trial.basis, with_targets);
        }
        for q in 0..trial.rank() {
            let (slots, targets) = (trial.support(q)?.0, self.targets.row_mut(q)?);
            let found = self.scratch.head_mut(slots.len())?;
            found.fill(T::ZERO);
            linalg::dots(&mut *found, trial.basis.row(q)?, with_targets.picked(slots))?;
            for (&slot, &value) in zip(slots, &*found)? {
                *targets.at_mut(slot as usize)? = value;
            }
        }
        Ok(())
    }

    /// Takes from row `q`'s targets what the other rows explain and the penalty's prices, and sets the
    /// ridges. Both are then divided by the row's own overlap.
    #[inline(never)]
    fn set_targets(
        &mut self,
        Task { problem, normal, .. }: &mut Task<'_, '_, T>,
        set: &WorkingSet<'_, T>,
        trial: &Iterate<'_, T>,
        q: usize,
    ) -> Checked {
        let targets = self.targets.row_mut(q)?.head_mut(set.len)?;
        let overlaps = normal.overlap.row_mut(q)?;
        let own = core::mem::replace(overlaps.at_mut(q)?, T::ZERO);
        linalg::combine_scaled(targets, -T::ONE, overlaps, trial.products.columns(0..set.len)?)?;
        *overlaps.at_mut(q)? = own;

        let share = T::ONE.over(own);
        if problem.penalty.is_some() {
            let slots = zip(self.scratch.head_mut(set.len)?, &mut *targets)?;
            for (slot, (ridge, target)) in slots.enumerate() {
                *ridge = T::ZERO;
                set.for_each_input(slot, &mut |input, part| {
                    let (price, curvature) = problem.terms(q, input)?;
                    *target -= price * part;
                    *ridge += curvature * part.squared() * share;
                    Ok(())
                })?;
            }
        }
        linalg::scale(targets, share);
        // A factor may use no aggregate but its own.
        for other in (0..set.n_aggregates()).filter(|&other| other != q) {
            *targets.at_mut(other)? = T::neg_infinity();
        }
        Ok(())
    }

    /// With `noise`, the gain that rounding alone could show, slots may enter the row.
    #[inline(never)]
    fn solve_row(
        &mut self,
        Task { problem, normal, .. }: &mut Task<'_, '_, T>,
        set: &WorkingSet<'_, T>,
        (accepted, trial): (&Iterate<'_, T>, &mut Iterate<'_, T>),
        q: usize,
        noise: Option<T>,
    ) -> Checked<(T, bool)> {
        let (rank, own) = (trial.rank(), normal.overlap.at(q, q)?);
        let (ridges, scratch) = self.scratch.cut_mut(set.len)?;
        let ridges = if problem.penalty.is_some() { &*ridges } else { &[] };
        // A ridge changes with X, and the factorisation with it.
        let kept = self.factored.len() == rank && ridges.iter().all(|&ridge| ridge == T::ZERO);
        let index = if kept { q } else { 0 };
        let (factored, len) = (self.factored.at_mut(index)?, trial.lens.at_mut(q)?);
        let (intercept, level) = (trial.intercepts.at_mut(q)?, trial.levels.at_mut(q)?);
        let mut row = Row {
            len: *len as usize,
            slots: trial.slots.row_mut(q)?,
            weights: trial.weights.row_mut(q)?,
            intercept: *intercept,
            factor: Ldl(self.factors.row_mut(index)?),
            factored: if kept { *factored as usize } else { 0 },
            damping: T::ZERO,
            products: trial.products.row_mut(q)?.head_mut(set.len)?,
        };
        row.products.copy_from(accepted.products.row(q)?.head(set.len)?)?;
        let share = T::ONE.over(own);
        let objective = Objective {
            moments: problem.moments,
            means: set.means()?,
            scales: set.scales()?,
            ridges,
            gap: normal.level_gradient.at(q)? * share + (*level - accepted.levels.at(q)?),
            has_intercept: problem.has_intercept(q)?,
            // While the other factors are still moving, a row is not worth finishing.
            entries: match noise {
                Some(_) if rank == 1 => set.len,
                Some(_) => tuning::entry_batch(row.len),
                None => 0,
            },
            threshold: (noise.unwrap_or(T::ZERO) * share).root(),
        };
        let targets = self.targets.row_mut(q)?.head_mut(set.len)?;
        let (gain, entered) = row.solve(&objective, targets, scratch)?;

        let extrapolated = *level;
        *factored = if kept { row.factored as u32 } else { 0 };
        (*len, *intercept) = (row.len as u32, row.intercept);
        *level = weigh(row.intercept, row.support()?, objective.means)?;
        linalg::add_scaled(normal.level_gradient, extrapolated - *level, normal.overlap.row(q)?)?;
        Ok((own * gain, entered > 0))
    }
}

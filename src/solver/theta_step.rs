//! The Θ step: each row in turn becomes the best for the trial's X and the other rows.

use super::active_set::{Objective, Row};
use super::iterate::{Iterate, weigh};
use super::normal::Task;
use super::plan::Plan;
use super::problem::Problem;
use super::tuning;
use super::working_set::WorkingSet;
use crate::data::Arena;
use crate::linalg::{self, Checked, Ldl, MatrixMut, Real, Vector, check, triangle, zip};
use crate::moments::Moments;

pub(super) struct ThetaStep<'w, T> {
    /// The rows' factorisations, each in a row of this. Supports are mostly far smaller than the set, so
    /// there may be room for only one of the largest. A row that outgrows its own takes the whole, and
    /// all are then redone.
    factors: MatrixMut<'w, T>,
    /// How many slots of its row's support each covers. The least plan has only one.
    factored: &'w mut [u32],
    /// For each row and slot: the scatter of the slot with what the row has to explain. Below those rows
    /// there may be one for each variable, with its scatter with each slot.
    targets: MatrixMut<'w, T>,
    /// Four values for each slot: its ridge, and three for [`Row::solve`].
    scratch: &'w mut [T],
}

impl<'w, T: Real> ThetaStep<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Self {
        let parts = if plan.kept { plan.shape.rank.max(1) } else { 1 };
        Self {
            factored: arena.take(parts),
            targets: arena.matrix(plan.shape.rank + plan.transposed, plan.slots),
            scratch: arena.take(4 * plan.slots),
            factors: arena.matrix(parts, plan.factors.div_ceil(parts)),
        }
    }

    /// Copies the targets' columns of a complete table to rows, if there is room. Pricing then adds up a
    /// few long rows, in place of summing very many short ones.
    pub(super) fn reset(&mut self, moments: &Moments<'_, T>) -> Checked {
        let (_, mut rows) = self.targets.view_mut().cut(moments.shape.rank)?;
        for (p, row) in rows.rows_mut().enumerate().filter(|_| tuning::TRANSPOSES) {
            row.iter_mut().zip(moments.table.column(p)?).for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    /// The longest support that there is room to factorise.
    pub(super) fn longest(&self) -> usize {
        let values = self.factors.values().len();
        let order = if tuning::LIMITS_SUPPORTS { (2 * values).isqrt() } else { return usize::MAX };
        order - usize::from(triangle(order) > values)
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
        let small = tuning::longest_support(self.targets.n_cols(), trial.rank());
        check(
            self.factored.len() == self.factors.n_rows()
                && triangle(small) <= self.factors.values().len(),
        )?;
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
        let (mut own, transposed) = self.targets.view_mut().cut(trial.rank())?;
        for targets in own.rows_mut() {
            targets.head_mut(used)?.fill(T::ZERO);
        }
        if all && tuning::TRANSPOSES && transposed.n_rows() > 0 {
            return zip(own.rows_mut(), trial.basis.rows())?.try_for_each(|(targets, loadings)| {
                linalg::combine(targets, loadings, &transposed)
            });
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
        let len = trial.lens.at_mut(q)?;
        // While the other factors are still moving, a row is not worth finishing.
        let mut entries = match noise {
            Some(_) if rank == 1 => set.len,
            Some(_) => tuning::entry_batch(*len as usize),
            None => 0,
        };
        let part = self.factors.n_cols();
        let next = set.len.min(*len as usize + entries.min(1));
        let apart = self.factored.len() == rank && triangle(next) <= part;
        let room = if apart { part } else { self.factors.values().len() };
        while entries > 0 && triangle(set.len.min(*len as usize + entries)) > room {
            entries -= 1;
        }
        if !apart {
            self.factored.fill(0);
        }
        let index = if apart { q } else { 0 };
        // A ridge changes with X, and the factorisation with it.
        let kept = apart && ridges.iter().all(|&ridge| ridge == T::ZERO);
        let factored = self.factored.at_mut(index)?;
        let (intercept, level) = (trial.intercepts.at_mut(q)?, trial.levels.at_mut(q)?);
        let mut row = Row {
            len: *len as usize,
            slots: trial.slots.row_mut(q)?,
            weights: trial.weights.row_mut(q)?,
            intercept: *intercept,
            factor: Ldl(self.factors.values_mut().tail_mut(index * part)?),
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
            entries,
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

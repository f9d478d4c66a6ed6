//! One iteration of the default solver: each row of Θ exactly, then X exactly.
//!
//! Alternation alone crawls along narrow valleys, so each iteration starts from a point
//! extrapolated past the last one (after Ang and Gillis, arXiv:1805.06604). X is extrapolated
//! directly. Θ is extrapolated only as the other rows see it, which needs no feasibility.

use super::normal::Normal;
use super::pace::advance;
use super::point::Point;
use super::pool::Pool;
use super::problem::Problem;
use super::row::{Row, SCRATCH_PER_SLOT, Task};
use super::tidy;
use crate::data::{Arena, Shape};
use crate::kernels::{self, Ldl, Rows, Solved, Sums};
use crate::linalg::Real;
use crate::slices::Slice;

pub(super) struct Alternation<'w, T> {
    shape: Shape,
    /// The last iterate that lowered the loss.
    pub(super) accepted: Point<'w, T>,
    /// Its Θ, with X, the products and the levels extrapolated; after a step, the new iterate.
    pub(super) trial: Point<'w, T>,
    /// One factorisation for each row, or one that they share and so redo at every visit.
    factors: &'w mut [T],
    factored: &'w mut [u32],
    targets: &'w mut [T],
    ridges: &'w mut [T],
    scratch: &'w mut [T],
}

/// What an iteration achieved.
#[derive(Clone, Copy)]
pub(super) struct Step<T> {
    pub(super) loss: T,
    /// How far the loss fell from the extrapolated point, free of cancellation.
    pub(super) gain: T,
    /// Whether a slot entered some row's support.
    pub(super) grew: bool,
}

impl<'w, T: Real> Alternation<'w, T> {
    #[inline(never)]
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        capacity: usize,
        shared: bool,
    ) -> Self {
        let factors = if shared { 1 } else { shape.rank };
        Self {
            shape,
            accepted: Point::carve(arena, shape, capacity),
            trial: Point::carve(arena, shape, capacity),
            factored: arena.take(factors),
            targets: arena.flat(shape.rank, capacity),
            ridges: arena.take(capacity),
            scratch: arena.flat(SCRATCH_PER_SLOT, capacity),
            factors: arena.flat(factors, Ldl::<T>::len(capacity)),
        }
    }

    /// Takes up the Θ that was just written to the accepted point, leaving the trial's X alone.
    pub(super) fn adopt_weights(&mut self, problem: &Problem<'_, '_, T>, pool: &Pool<'_, T>) {
        self.factored.fill(0);
        for q in 0..self.shape.rank {
            let mut row = self.accepted.row(q, Ldl(&mut []), 0);
            row.set_products(&problem.moments, pool);
            let level = row.level(pool);
            self.accepted.levels.put(q, level);
        }
        self.reset_weights(pool);
    }

    fn reset_weights(&mut self, pool: &Pool<'_, T>) {
        let (trial, accepted) = (&mut self.trial, &self.accepted);
        trial.copy_weights(accepted);
        trial.levels.copy_in(accepted.levels);
        for q in 0..self.shape.rank {
            let products = accepted.products.part(q * trial.capacity, pool.len);
            trial.products.row_mut(q, trial.capacity).copy_in(products);
        }
    }

    /// Discards the trial.
    #[inline(never)]
    pub(super) fn reject(&mut self, pool: &Pool<'_, T>) {
        for (q, factored) in self.factored.iter_mut().enumerate() {
            let slots = self.trial.support(q).0.iter().zip(self.accepted.support(q).0);
            *factored = (*factored).min(slots.take_while(|(new, old)| new == old).count() as u32);
        }
        self.trial.basis.copy_in(self.accepted.basis);
        self.reset_weights(pool);
    }

    /// Keeps the trial, and moves on from it by `momentum` times the way that it came.
    #[inline(never)]
    pub(super) fn accept(&mut self, pool: &Pool<'_, T>, momentum: T) {
        let (trial, accepted) = (&mut self.trial, &mut self.accepted);
        accepted.copy_weights(trial);
        advance(trial.basis, accepted.basis, momentum, T::ZERO);

        advance(trial.levels, accepted.levels, momentum, -T::MAX);
        for start in (0..self.shape.rank).map(|q| q * trial.capacity) {
            let new = trial.products.part_mut(start, pool.len);
            advance(new, accepted.products.part_mut(start, pool.len), momentum, -T::MAX);
        }
    }

    /// Improves the trial. Slots may enter the supports only if `pricing`. `turn` varies what a
    /// factor that has died tries next.
    #[inline(never)]
    pub(super) fn step(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        pool: &Pool<'_, T>,
        normal: &mut Normal<'_, T>,
        pricing: bool,
        turn: usize,
    ) -> Step<T> {
        normal.levels.copy_in(self.trial.levels);
        normal.set_basis(&problem.moments, self.trial.basis);
        if let Some(penalty) = &mut problem.penalty {
            penalty.set_basis(self.trial.basis);
        }
        self.project(problem, pool, pricing);
        let mut step = Step { loss: T::ZERO, gain: T::ZERO, grew: false };
        let noise = (T::of(8.0) * T::EPSILON).squared() * problem.moments.target_scatter();
        for q in 0..self.shape.rank {
            self.solve_row(problem, pool, normal, q, pricing.then_some(noise), &mut step);
        }
        self.solve_basis(problem, pool, normal, turn, &mut step);
        step
    }

    /// Solves for X, unless it is fixed, and sets the step's loss.
    #[inline(never)]
    fn solve_basis(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        pool: &Pool<'_, T>,
        normal: &mut Normal<'_, T>,
        turn: usize,
        step: &mut Step<T>,
    ) {
        let Shape { n_vars, rank, .. } = self.shape;
        let (moments, trial) = (&problem.moments, &mut self.trial);
        normal.levels.copy_in(trial.levels);
        normal.linear.fill(T::ZERO);
        for q in 0..rank {
            let (slots, weights) = trial.support(q);
            let rows = Rows::picked(moments.table, 0, moments.stride, slots);
            kernels::combine(normal.linear.row_mut(q, n_vars), weights, rows);
            for r in 0..q + 1 {
                let products = trial.products.row(r, trial.capacity);
                let terms =
                    slots.iter().zip(weights).map(|(&slot, &w)| w * products.at(slot as usize));
                let scatter = terms.sum();
                normal.gram.put(q * rank + r, scatter);
                normal.gram.put(r * rank + q, scatter);
            }
        }
        if let Some(penalty) = &mut problem.penalty {
            trial.for_each_weight(pool, &mut |q, input, weight| penalty.note(q, input, weight));
            step.loss = penalty.charge_basis(trial.basis, normal.gram, normal.linear);
        }
        if problem.settings.fixed_basis {
            normal.set_basis(moments, trial.basis);
            step.loss += normal.loss(moments, trial.basis);
        } else {
            let Solved { value, gain } = normal.solve_basis(moments, trial.basis);
            step.loss += value;
            step.gain += gain;
            self.normalize(problem, pool, turn);
        }
    }

    /// Sets `targets` to XᵀY's scatter with every slot, or with each factor's support alone.
    #[inline(never)]
    fn project(&mut self, problem: &Problem<'_, '_, T>, pool: &Pool<'_, T>, all: bool) {
        let (moments, trial, Shape { n_vars, rank, .. }) =
            (&problem.moments, &self.trial, self.shape);
        for q in 0..rank {
            self.targets.part_mut(q * trial.capacity, pool.len).fill(T::ZERO);
        }
        if all {
            let slots = Rows::new(moments.table, 0, moments.stride, pool.len);
            let loadings = Rows::new(trial.basis, 0, n_vars, rank);
            return kernels::dots(
                Sums::new(self.targets, 0, trial.capacity),
                loadings,
                slots,
                n_vars,
            );
        }
        for q in 0..rank {
            let slots = trial.support(q).0;
            let found = self.scratch.part_mut(0, slots.len());
            found.fill(T::ZERO);
            let rows = Rows::picked(moments.table, 0, moments.stride, slots);
            kernels::dots(
                Sums::new(found, 0, 0),
                Rows::new(trial.basis, q * n_vars, 0, 1),
                rows,
                n_vars,
            );
            for (&slot, &value) in slots.iter().zip(&*found) {
                self.targets.put(q * trial.capacity + slot as usize, value);
            }
        }
    }

    /// With `noise`, the gain that rounding alone could show, slots may enter the row.
    #[inline(never)]
    fn solve_row(
        &mut self,
        problem: &Problem<'_, '_, T>,
        pool: &Pool<'_, T>,
        normal: &mut Normal<'_, T>,
        q: usize,
        noise: Option<T>,
        step: &mut Step<T>,
    ) {
        let (rank, capacity) = (self.shape.rank, self.trial.capacity);
        let overlaps = normal.overlap.row_mut(q, rank);
        let own = overlaps.at(q);
        let share = T::ONE.over(own);
        let targets = self.targets.part_mut(q * capacity, pool.len);
        overlaps.put(q, T::ZERO);
        kernels::combine_scaled(
            targets,
            -T::ONE,
            overlaps,
            Rows::new(self.trial.products, 0, capacity, rank),
        );
        overlaps.put(q, own);

        let ridges = self.ridges.part_mut(0, if problem.penalty.is_some() { pool.len } else { 0 });
        for (slot, (ridge, target)) in ridges.iter_mut().zip(&mut *targets).enumerate() {
            *ridge = T::ZERO;
            pool.for_each_input(slot, &mut |input, part| {
                let (price, curvature) = problem.terms(q, input);
                *target -= price * part;
                *ridge += curvature * part.squared() * share;
            });
        }
        kernels::scale(targets, share);
        for other in (0..pool.reserved).filter(|&other| other != q) {
            targets.put(other, T::neg_infinity());
        }

        // A ridge changes with X, and the factorisation with it.
        let kept = self.factored.len() == rank && ridges.iter().all(|&ridge| ridge == T::ZERO);
        let (index, factored) = if kept { (q, self.factored.at(q) as usize) } else { (0, 0) };
        let factor = Ldl(self.factors.row_mut(index, Ldl::<T>::len(capacity)));
        let (extrapolated, level) = (self.trial.levels.at(q), self.accepted.levels.at(q));
        let mut row = self.trial.row(q, factor, factored);
        row.products.copy_in(self.accepted.products.part(q * capacity, pool.len));
        let task = Task {
            moments: &problem.moments,
            pool,
            ridges,
            gap: normal.pulls.at(q) * share + (extrapolated - level),
            has_intercept: problem.has_intercept(q),
            // While the other factors are still moving, a row is not worth finishing.
            entries: noise.map_or(0, |_| if rank == 1 { pool.len } else { row.batch() }),
            threshold: (noise.unwrap_or_default() * share).root(),
        };
        let outcome = row.solve(&task, targets, self.scratch);
        let factored = if kept { row.factored as u32 } else { 0 };
        let (len, intercept, level) = (row.len as u32, row.intercept, row.level(pool));
        self.factored.put(index, factored);
        self.trial.lens.put(q, len);
        self.trial.intercepts.put(q, intercept);
        self.trial.levels.put(q, level);
        kernels::add_scaled(normal.pulls, extrapolated - level, overlaps);
        step.gain += own * outcome.gain;
        step.grew |= outcome.entered > 0;
    }

    /// Makes each factor's loadings sum to one.
    fn normalize(&mut self, problem: &mut Problem<'_, '_, T>, pool: &Pool<'_, T>, turn: usize) {
        let (trial, n_vars) = (&mut self.trial, self.shape.n_vars);
        for q in 0..self.shape.rank {
            let total = tidy::renew(trial.basis.row_mut(q, n_vars), trial.levels.at(q), turn + q);
            if total == T::ZERO {
                trial.lens.put(q, 0);
                self.factored.iter_mut().skip(q).take(1).for_each(|factored| *factored = 0);
            } else if let Some(penalty) = &mut problem.penalty {
                penalty.rescale(q, total);
            }
            let start = q * trial.capacity;
            kernels::scale(trial.weights.part_mut(start, trial.lens.at(q) as usize), total);
            kernels::scale(trial.products.part_mut(start, pool.len), total);
            trial.intercepts.update(q, |intercept| intercept * total);
            trial.levels.update(q, |level| level * total);
        }
    }
}

impl<T: Real> Point<'_, T> {
    fn row<'r>(&'r mut self, q: usize, factor: Ldl<'r, T>, factored: usize) -> Row<'r, T> {
        Row {
            len: self.lens.at(q) as usize,
            slots: self.slots.row_mut(q, self.capacity),
            weights: self.weights.row_mut(q, self.capacity),
            intercept: self.intercepts.at(q),
            factor,
            factored,
            products: self.products.row_mut(q, self.capacity),
        }
    }
}

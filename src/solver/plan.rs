//! How a fit spends its memory.

use super::options::Solver;
use super::tuning::{self, LONGEST_BLOCK, MOST_SLOTS, MOST_VALUES, SHORTEST_BLOCK};
use crate::data::Shape;
use crate::linalg::triangle;
use crate::moments::Blocking;

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(super) shape: Shape,
    pub(super) solver: Solver,
    /// Slots in the table of moments.
    pub(super) slots: usize,
    /// Whether every input has one.
    pub(crate) complete: bool,
    /// How many columns of a complete table are also kept as rows: those of the targets, or none.
    pub(super) transposed: usize,
    /// The values in which the rows of Θ are factorised.
    pub(super) factors: usize,
    /// Whether those are kept from one iteration to the next.
    pub(super) kept: bool,
    pub(crate) blocking: Blocking,
}

/// Room to factorise so many `rows` of Θ over every slot, as far as memory is worth it. One always fits.
#[inline(always)]
fn affordable_factors(rows: usize, slots: usize) -> usize {
    rows.saturating_mul(triangle(slots)).min(MOST_VALUES).max(triangle(slots))
}

impl Plan {
    /// The smallest plan. It grows with neither T nor (PD)².
    pub(crate) fn least(shape: Shape, solver: Solver) -> Self {
        let plan = Self::with_room(shape, solver, tuning::least_room(shape.rank), 0);
        Self {
            factors: triangle(plan.slots),
            kept: false,
            blocking: Blocking::of(SHORTEST_BLOCK),
            ..plan
        }
    }

    /// The plan that runs fastest on a series with `n_targets` targets, whatever its size.
    pub(crate) fn fastest(shape: Shape, solver: Solver, n_targets: usize) -> Self {
        let (Shape { n_vars, rank, .. }, least) = (shape, tuning::least_room(shape.rank));
        let mut room = MOST_SLOTS.min(MOST_VALUES / n_vars.saturating_add(MOST_SLOTS)).max(least);
        if solver == Solver::Auto && tuning::is_wide(&shape) {
            room = room.min(shape.inputs().saturating_sub(rank + 1)).max(least);
        }
        let mut plan = Self::with_room(shape, solver, room, 0);
        plan.factors = affordable_factors(rank, plan.slots);
        plan.transposed = if plan.complete && tuning::TRANSPOSES { n_vars } else { 0 };
        let rows = n_vars + shape.n_covariates;
        let block = n_targets.min(LONGEST_BLOCK).min(MOST_VALUES / rows.max(1));
        let block = block.max(SHORTEST_BLOCK).next_multiple_of(8);
        let most_copied = if plan.complete { tuning::MOST_CACHED_VALUES } else { MOST_VALUES };
        let copied = n_targets.saturating_mul(rows) <= most_copied;
        plan.blocking = Blocking { block, held: if copied { n_targets.max(block) } else { block } };
        plan
    }

    /// A quick plan whose size, and whose time for an iteration, grow only in proportion to P.
    pub(crate) fn linear(shape: Shape) -> Self {
        let room = tuning::YOUNG_SLOTS_PER_FACTOR * shape.rank;
        let plan = Self::with_room(shape, Solver::Auto, room, 0);
        Self { factors: plan.ample_factors(), blocking: Blocking::of(8 * SHORTEST_BLOCK), ..plan }
    }

    /// This plan for a model of `shape`, on a complete table that the caller supplies.
    pub(crate) fn on_table(self, shape: Shape) -> Self {
        let (slots, rows) = (shape.inputs(), if self.kept { shape.rank } else { 1 });
        Self { shape, slots, complete: true, factors: affordable_factors(rows, slots), ..self }
    }

    /// This plan, which is for the default method, in a form that shows the compiler so. A program then
    /// links nothing of the other.
    #[inline(always)]
    pub(crate) fn by_default(&self) -> Self {
        Self { solver: Solver::Auto, ..*self }
    }

    /// Room for every row's factorisation to cover every slot.
    pub(super) fn ample_factors(&self) -> usize {
        self.shape.rank.saturating_mul(triangle(self.slots))
    }

    /// A plan with slots for `room` inputs, or a complete one if that is no larger. Its size
    /// grows with `room`.
    pub(super) fn with_room(shape: Shape, solver: Solver, room: usize, n_targets: usize) -> Self {
        let complete = shape.inputs() <= room + shape.rank;
        let slots = match solver {
            _ if complete => shape.inputs(),
            Solver::Auto => room + shape.rank,
            Solver::Multiplicative => 0,
        };
        // Each pass over the series copies it, unless the panel holds it all. That is worth two thirds
        // of the memory, and otherwise a block is worth a third.
        let rows = (shape.n_vars + shape.n_covariates + 2 * shape.rank).max(1);
        let affordable = room.saturating_mul(shape.n_vars + room + room / 2) / rows;
        let block = (affordable / 2).min(n_targets).clamp(SHORTEST_BLOCK, LONGEST_BLOCK) / 8 * 8;
        let held = if n_targets <= affordable * 2 { n_targets.max(block) } else { block };
        let longest = if complete { slots } else { tuning::longest_support(slots, shape.rank) };
        Self {
            shape,
            solver,
            slots,
            complete,
            factors: triangle(longest),
            transposed: 0,
            kept: true,
            blocking: Blocking { block, held },
        }
    }
}

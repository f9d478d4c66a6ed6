//! How a fit spends its memory.

use super::options::Solver;
use super::tuning::{self, LONGEST_BLOCK, MOST_SLOTS, MOST_VALUES, SHORTEST_BLOCK};
use crate::data::Shape;
use crate::moments::Blocking;

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(super) shape: Shape,
    pub(super) solver: Solver,
    /// Slots in the table of moments.
    pub(super) slots: usize,
    /// Whether every input has one.
    pub(crate) complete: bool,
    /// Whether the rows of Θ share one factorisation.
    pub(super) shared: bool,
    pub(crate) blocking: Blocking,
}

impl Plan {
    /// The smallest plan. It grows with neither T nor (PD)².
    pub(crate) fn least(shape: Shape, solver: Solver) -> Self {
        let plan = Self::with_room(shape, solver, tuning::least_room(shape.rank), true);
        Self { blocking: Blocking::of(SHORTEST_BLOCK), ..plan }
    }

    /// The plan that runs fastest on a series with `n_targets` targets.
    pub(crate) fn fastest(shape: Shape, solver: Solver, n_targets: usize) -> Self {
        let (Shape { n_vars, rank, .. }, least) = (shape, tuning::least_room(shape.rank));
        let mut room = MOST_SLOTS.min(MOST_VALUES / n_vars.saturating_add(MOST_SLOTS)).max(least);
        if solver == Solver::Auto && tuning::is_wide(&shape) {
            room = room.min(shape.inputs().saturating_sub(rank + 1)).max(least);
        }
        let mut plan = Self::with_room(shape, solver, room, false);
        plan.shared = rank.saturating_mul(plan.slots.pow(2) / 2) > MOST_VALUES;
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
        let plan = Self::with_room(shape, Solver::Auto, room, false);
        Self { blocking: Blocking::of(8 * SHORTEST_BLOCK), ..plan }
    }

    /// This plan for a model of `shape`, on a complete table that the caller supplies.
    pub(crate) fn on_table(self, shape: Shape) -> Self {
        Self { shape, slots: shape.inputs(), complete: true, ..self }
    }

    /// A plan with slots for `room` inputs, or a complete one if that is no larger.
    pub(super) fn with_room(shape: Shape, solver: Solver, room: usize, shared: bool) -> Self {
        let complete = shape.inputs() <= room + shape.rank;
        let slots = match solver {
            _ if complete => shape.inputs(),
            Solver::Auto => room + shape.rank,
            Solver::Multiplicative => 0,
        };
        // A block a quarter as long as the set takes a small share of the memory beside the table.
        let blocking = Blocking::of((room / 32 * 8).clamp(SHORTEST_BLOCK, LONGEST_BLOCK));
        Self { shape, solver, slots, complete, shared, blocking }
    }
}

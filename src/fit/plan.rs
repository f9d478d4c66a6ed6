//! How a fit spends the memory that it is given.

use super::job::Job;
use super::options::Solver;
use super::problem::Settings;
use super::search::Capacity;
use crate::data::{Arena, ErrorKind, Result, Shape, ensure};
use crate::linalg::Real;
use crate::moments::{Blocking, Data};

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(crate) shape: Shape,
    pub(crate) solver: Solver,
    pub(crate) capacity: Capacity,
    pub(crate) blocking: Blocking,
}

/// Targets in a block: as many as the kernels can use, and as few as they can bear.
const LONGEST_BLOCK: usize = 512;
const SHORTEST_BLOCK: usize = 16;
/// The most slots worth having: an iteration's cost grows with them.
const MOST_SLOTS: usize = 1536;
/// The fastest plan spends at most about this many values on each of the table, the rows'
/// factorisations and a copy of the series.
const BUDGET: usize = 11 << 20;

/// Whether a complete table would not pay: it costs as much as P / Q passes over the series, and a
/// pool needs a few dozen.
pub(super) fn is_wide(shape: Shape) -> bool {
    shape.n_vars > 48 * shape.rank
}

impl Plan {
    /// The smallest plan. It grows with neither T nor (PD)².
    pub(crate) fn least(shape: Shape, solver: Solver) -> Self {
        let blocking = Blocking { block: SHORTEST_BLOCK, held: SHORTEST_BLOCK };
        Self { blocking, ..Self::with_room(shape, solver, 2 * shape.rank + 8, true) }
    }

    /// A plan with slots for `room` inputs, or a complete one if that is no larger.
    fn with_room(shape: Shape, solver: Solver, room: usize, shared: bool) -> Self {
        let complete = shape.inputs() <= room + shape.rank;
        let slots = match solver {
            _ if complete => shape.inputs(),
            Solver::Auto => room + shape.rank,
            Solver::Multiplicative => 0,
        };
        let block = (room / 32 * 8).clamp(SHORTEST_BLOCK, LONGEST_BLOCK);
        let capacity = Capacity { slots, complete, shared };
        Self { shape, solver, capacity, blocking: Blocking { block, held: block } }
    }

    /// The plan that runs fastest on a series with `n_targets` targets.
    pub(crate) fn fastest(shape: Shape, solver: Solver, n_targets: usize) -> Self {
        let Shape { n_vars, rank, .. } = shape;
        let least = 2 * rank + 8;
        let mut room = MOST_SLOTS.min(BUDGET / n_vars.saturating_add(MOST_SLOTS)).max(least);

        if solver == Solver::Auto && is_wide(shape) {
            room = room.min(shape.inputs().saturating_sub(rank + 1)).max(least);
        }
        let mut plan = Self::with_room(shape, solver, room, false);
        plan.capacity.shared = rank.saturating_mul(plan.capacity.slots.pow(2) / 2) > BUDGET;
        let rows = n_vars + shape.n_covariates;
        let block = n_targets
            .min(LONGEST_BLOCK)
            .min(BUDGET / rows.max(1))
            .max(SHORTEST_BLOCK)
            .next_multiple_of(8);
        let copied = n_targets.saturating_mul(rows)
            <= if plan.capacity.complete { BUDGET / 64 } else { BUDGET };
        plan.blocking = Blocking { block, held: if copied { n_targets.max(block) } else { block } };
        plan
    }

    /// A quick plan whose size, and whose time for an iteration, grow only in proportion to P.
    pub(crate) fn linear(shape: Shape) -> Self {
        let blocking = Blocking { block: 8 * SHORTEST_BLOCK, held: 8 * SHORTEST_BLOCK };
        Self { blocking, ..Self::with_room(shape, Solver::Auto, 16 * shape.rank, false) }
    }

    /// The fastest plan that fits in `available` bytes.
    pub(crate) fn within<T: Real>(
        shape: Shape,
        solver: Solver,
        n_targets: usize,
        available: usize,
    ) -> Result<Self> {
        let fits = |plan: &Self| plan.bytes::<T>().is_ok_and(|bytes| bytes <= available);
        let mut plan = Self::fastest(shape, solver, n_targets);
        // The copy of the series goes first, and then the length of a block.
        while !fits(&plan) {
            let Blocking { block, held } = plan.blocking;
            if held <= 4 * SHORTEST_BLOCK {
                break;
            }
            let block = if held > block { block } else { block / 16 * 8 };
            plan.blocking = Blocking { block, held: block };
        }
        if fits(&plan) {
            return Ok(plan);
        }
        let mut best = Self::least(shape, solver);
        ensure(best.bytes::<T>()? <= available, ErrorKind::WorkTooSmall)?;
        for shared in [true, false] {
            let (mut low, mut high) = (2 * shape.rank + 8, plan.capacity.slots.min(MOST_SLOTS));
            while low <= high {
                let room = (low + high) / 2;
                let candidate = Self::with_room(shape, solver, room, shared);
                if !fits(&candidate) {
                    high = room - 1;
                    continue;
                }
                low = room + 1;
                // Separate factorisations are worth their memory only once the pool is ample.
                if shared || candidate.capacity.complete || room >= 32 * shape.rank {
                    best = candidate;
                }
            }
        }
        Ok(best)
    }

    pub(crate) fn bytes<T: Real>(&self) -> Result<usize> {
        // The scanner addresses its panel with 32 bits.
        let rows = self.shape.n_vars + self.shape.n_covariates;
        let panel = rows.saturating_mul(self.blocking.stride(self.shape.lags));
        ensure(panel < i32::MAX as usize, ErrorKind::SizeOverflow)?;
        Arena::measure(|arena| Job::<T>::carve(arena, self, &Data::EMPTY, &Settings::default()))
    }
}

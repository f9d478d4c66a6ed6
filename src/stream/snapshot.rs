//! What a refit works on: a copy of the running moments, and the solver's memory.
//!
//! All of it lies in the stream's memory, without pointers. Carve the same bytes, at the same
//! alignment, and the refit goes on where it stopped.

use super::running::Running;
use crate::data::{Arena, Result, Shape};
use crate::linalg::{Checked, Real, Vector, zip};
use crate::moments::{Moments, Units};
use crate::solver::{Input, Optimizer, Options, Pause, Plan, Settings, Solver};

pub(super) struct Snapshot<'w, T> {
    /// The moments' weight and unit.
    scalars: &'w mut [T],
    moments: Moments<'w, T>,
    pause: Pause<'w, T>,
    /// The best X and Θ so far.
    best: &'w mut [T],
    solver: &'w mut [u8],
}

/// The default method, with the least memory beside the table.
fn plan(shape: Shape) -> Plan {
    Plan::least(shape, Solver::Auto).on_table(shape)
}

impl<'w, T: Real> Snapshot<'w, T> {
    /// Reads nothing.
    #[inline(never)]
    fn carve(arena: &mut Arena<'w>, shape: Shape, solver_bytes: usize) -> Self {
        Self {
            scalars: arena.take(2),
            moments: Moments::carve(arena, shape, shape.inputs(), true),
            pause: Pause::carve(arena),
            best: arena.take(shape.params_len()),
            solver: arena.rest(solver_bytes),
        }
    }

    /// Copies the moments, so that the stream may go on learning, and the model to start from.
    #[inline(never)]
    fn take(&mut self, running: &Running<&mut [T]>, params: &[T]) -> Checked {
        let Moments { shape, means, scatters, table, .. } = &mut self.moments;
        self.scalars.copy_from(&[running.weight()?, T::power_of_two(running.exponent()?)])?;
        for (column, (mean, scatter)) in zip(&mut **means, &mut **scatters)?.enumerate() {
            *mean = running.mean(column)?.at_least(T::ZERO);
            *scatter = running.scatter(column, column)?.at_least(T::ZERO);
        }
        for (a, row) in zip(shape.n_vars..shape.columns(), table.rows_mut())? {
            for (b, (entry, &other)) in zip(row, &**scatters)?.enumerate() {
                let varies = scatters.at(a)? > T::ZERO && other > T::ZERO;
                *entry = if varies { running.scatter(a, b)? } else { T::ZERO };
            }
        }
        self.best.copy_from(params)
    }

    #[inline(always)]
    pub(super) fn bytes(shape: Shape) -> Result<usize> {
        let solver = plan(shape).bytes_on_table::<T, true>()?;
        Arena::measure(|arena| Self::carve(arena, shape, solver))
    }

    /// The solver, its pause and its best X and Θ in the snapshot that `memory` holds, after taking a
    /// `new` one of these moments and this model.
    #[inline(never)]
    pub(super) fn open(
        memory: &'w mut [u8],
        shape: Shape,
        options: &Options,
        new: Option<(&Running<&mut [T]>, &[T])>,
    ) -> Result<(Optimizer<'w, T>, Pause<'w, T>, &'w mut [T])> {
        let mut snapshot = Arena::recarve(memory, |arena| Self::carve(arena, shape, 0))?;
        if let Some((running, params)) = new {
            snapshot.take(running, params)?;
        }
        let Self { scalars, mut moments, pause, best, solver } = snapshot;
        moments.weight = scalars.at(0)?;
        let units = Units { series: scalars.at(1)?.exponent(), covariates: 0 };
        let input = Input::Table(moments, units, None);
        let mut settings = Settings::new(options)?;
        settings.effort = settings.effort.thorough(&shape);
        let optimizer = Optimizer::open(solver, &plan(shape).by_default(), &settings, input)?;
        Ok((optimizer, pause, best))
    }
}

//! What a refit works on: a copy of the running moments, and the solver's memory.
//!
//! All of it lies in the stream's memory, without pointers. Carve the same bytes, at the same
//! alignment, and the refit goes on where it stopped.

use super::running::Running;
use crate::data::{Arena, Result, Shape};
use crate::linalg::{Checked, Real, Vector, zip};
use crate::moments::{Moments, Units};
use crate::solver::{
    Input, Optimizer, Options, Outcome, Pause, Plan, Report, Settings, Solver, Start, Watch,
};

/// The parts of the solver's memory.
struct Parts<'w, T> {
    /// The moments' weight and unit.
    scalars: &'w mut [T],
    moments: Moments<'w, T>,
    pause: Pause<'w, T>,
    best: &'w mut [T],
    solver: &'w mut [u8],
}

pub(super) struct Snapshot<'w, T> {
    optimizer: Optimizer<'w, T>,
    pause: Pause<'w, T>,
    /// The best X and Θ so far.
    best: &'w mut [T],
}

/// The default method, with the least memory beside the table.
fn plan(shape: Shape) -> Plan {
    Plan::least(shape, Solver::Auto).on_table(shape)
}

impl<'w, T: Real> Parts<'w, T> {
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
}

impl<'w, T: Real> Snapshot<'w, T> {
    #[inline(always)]
    pub(super) fn bytes(shape: Shape) -> Result<usize> {
        let solver = plan(shape).bytes_on_table::<T>()?;
        Arena::measure(|arena| Parts::<T>::carve(arena, shape, solver))
    }

    /// Opens the snapshot that `memory` holds, after taking a `new` one of these moments and this model.
    #[inline(never)]
    pub(super) fn open(
        memory: &'w mut [u8],
        shape: Shape,
        options: &Options,
        new: Option<(&Running<&mut [T]>, &[T])>,
    ) -> Result<Self> {
        let mut parts = Arena::recarve(memory, |arena| Parts::carve(arena, shape, 0))?;
        if let Some((running, params)) = new {
            parts.take(running, params)?;
        }
        let Parts { scalars, mut moments, pause, best, solver } = parts;
        moments.weight = scalars.at(0)?;
        let units = Units { series: scalars.at(1)?.exponent(), covariates: 0 };
        let input = Input::Table(moments, units, None);
        let optimizer = Optimizer::open(solver, &plan(shape), &Settings::new(options)?, input)?;
        Ok(Self { optimizer, pause, best })
    }

    /// Does up to `slice` iterations: of a new search if there is a `start`, else of the one that was
    /// paused. Each costs O(Q·P·PD) plus the cube of the number of weights in use.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        start: Option<&Start<'_, T>>,
        slice: Option<u32>,
    ) -> Checked<Option<Outcome>> {
        let Self { optimizer, pause, best } = self;
        match start {
            Some(start) => optimizer.begin(start, None, best)?,
            None => optimizer.resume(pause)?,
        }
        let watch = &mut Watch::new(None, optimizer.units());
        let outcome = optimizer.advance(None, best, watch, slice)?;
        optimizer.pause(pause).map(|()| outcome)
    }

    /// Writes the model of a search that has ended to `params`. The SSE comes from the moments.
    #[inline(always)]
    pub(super) fn publish(&mut self, outcome: Outcome, params: &mut [T]) -> Checked<Report> {
        params.copy_from(self.best)?;
        self.optimizer.finish(None, params, outcome)
    }
}

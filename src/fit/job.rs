//! One fit of one series: its data, its memory and its solver.

use core::ops::Range;

use super::multiplicative::Multiplicative;
use super::normal::Normal;
use super::options::{Progress, Solver, Watcher};
use super::plan::Plan;
use super::problem::{Penalty, Problem, Settings};
use super::search::{Capacity, Search};
use crate::data::{Arena, Placed, Result, Shape};
use crate::linalg::Real;
use crate::moments::{Data, Moments, Scanner, Units};

/// Its two halves are placed one after the other, so the stack never holds both.
pub(crate) struct Job<'w, T> {
    setup: Placed<'w, Setup<'w, T>>,
    engine: Placed<'w, Engine<'w, T>>,
}

/// What either solver works on.
struct Setup<'w, T> {
    settings: Settings<T>,
    scanner: Scanner<'w, T>,
    moments: Moments<'w, T>,
    normal: Normal<'w, T>,
}

/// A solver and its memory.
#[allow(clippy::large_enum_variant, reason = "there is no heap to box it on")]
pub(crate) enum Engine<'w, T> {
    Search(Search<'w, T>),
    Multiplicative(Multiplicative<'w, T>),
}

impl<'w, T: Real> Job<'w, T> {
    /// Reads no data yet.
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        plan: &Plan,
        data: &Data<'w, T>,
        settings: &Settings<T>,
    ) -> Result<Self> {
        const {
            let allowed = 122 * size_of::<usize>() + 10 * size_of::<T>() + 80;
            let size = size_of::<Setup<'_, T>>() + size_of::<Engine<'_, T>>();
            assert!(size <= allowed, "NMFVAR_FIT_MIN_WORK_BYTES must grow");
        }
        let Capacity { slots, complete, .. } = plan.capacity;
        let setup = arena.place(|arena| Setup {
            settings: *settings,
            scanner: Scanner::carve(arena, plan.shape, plan.blocking, data.clone()),
            moments: Moments::carve(arena, plan.shape, slots, complete),
            normal: Normal::carve(arena, plan.shape),
        });
        let engine = Engine::carve(arena, plan);
        Ok(Self { setup: setup?, engine: engine? })
    }

    /// Lays a job out in `work`, and makes the first pass over the data.
    pub(crate) fn open(
        work: &'w mut [u8],
        plan: &Plan,
        data: &Data<'w, T>,
        settings: &Settings<T>,
    ) -> Result<Self> {
        let mut job = Self::carve(&mut Arena::new(work), plan, data, settings)?;
        let Setup { scanner, moments, .. } = &mut *job.setup;
        scanner.survey(moments);
        Ok(job)
    }

    pub(crate) fn shape(&self) -> Shape {
        self.setup.moments.shape
    }

    pub(crate) fn settings(&self) -> &Settings<T> {
        &self.setup.settings
    }

    pub(crate) fn data(&self) -> &Data<'w, T> {
        self.setup.scanner.data()
    }

    /// The SSE of the model in `params` on the targets at `times`.
    pub(crate) fn sse(&mut self, params: &[T], times: &mut [Range<usize>]) -> T {
        let shape = self.shape();
        self.setup.scanner.sse(shape, params, times)
    }

    #[inline(always)]
    pub(crate) fn parts<'p>(
        &'p mut self,
        penalty: Option<&'p mut dyn Penalty<T>>,
    ) -> (Problem<'p, 'w, T>, &'p mut Normal<'w, T>, &'p mut Engine<'w, T>) {
        let Setup { settings, scanner, moments, normal } = &mut *self.setup;
        let moments = moments.view(moments.shape);
        let problem = Problem { moments, scanner: Some(scanner), penalty, settings: *settings };
        (problem, normal, &mut self.engine)
    }
}

/// How a solver ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub(crate) iterations: u32,
    pub(crate) converged: bool,
    pub(crate) cancelled: bool,
}

/// Receives the start, the iterations and the lowest loss so far, and returns true to cancel.
pub(crate) type Watch<'a, T> = dyn FnMut(u32, u32, T) -> bool + 'a;

pub(crate) fn watcher<T: Real>(
    progress: &mut Option<Watcher<'_>>,
    units: Units,
) -> impl FnMut(u32, u32, T) -> bool {
    // A step at the limit of rounding can show a loss an ulp above the last.
    let mut lowest = T::MAX;
    move |start, iterations, loss| {
        lowest = loss.at_least(T::ZERO).at_most(lowest);
        progress.as_mut().is_some_and(|progress| {
            progress(&Progress { start, iterations, sse: units.squares(lowest) }).is_break()
        })
    }
}

impl<'w, T: Real> Engine<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Result<Placed<'w, Self>> {
        arena.place(|arena| match plan.solver {
            Solver::Auto => Self::Search(Search::carve(arena, plan.shape, plan.capacity)),
            Solver::Multiplicative => {
                Self::Multiplicative(Multiplicative::carve(arena, plan.shape))
            }
        })
    }

    /// Solves `problem`, leaving the best model in `params`, from which it starts if `warm`.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        params: &mut [T],
        warm: bool,
        watch: &mut Watch<'_, T>,
    ) -> Outcome {
        match self {
            Self::Multiplicative(solver) => solver.run(problem, normal, params, warm, watch),
            Self::Search(search) => {
                search.begin(problem, warm);
                search.run(problem, normal, params, watch)
            }
        }
    }
}

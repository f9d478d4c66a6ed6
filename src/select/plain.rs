//! Validation of the paper's model.
//!
//! Sums over stretches of time add, so a fold's training moments are the whole less its block, or
//! a running total. The moments for fewer lags are a corner of those for more, so one table serves
//! the whole grid. Where that table does not fit, or would not pay, each fit reads the series.

use super::folds::Folds;
use super::tally::{Fitter, Tally};
use super::{Scheme, Score};
use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure};
use crate::fit::{Capacity, Engine, Job, Normal, Plan, Problem, Settings, Watcher, watcher};
use crate::linalg::Real;
use crate::moments::{Data, Moments, Scanner};
use crate::slices::Slice;

/// The memory of a validation, less that of its fits.
struct Scratch<'w, T> {
    tally: Tally<'w, T>,
    fits: Apart<'w, T>,
}

/// Fits that each read the series.
struct Apart<'w, T> {
    folds: &'w Folds<'w>,
    data: Data<'w, T>,
    params: &'w mut [T],
    work: &'w mut [u8],
}

/// Fits that share their moments.
struct Shared<'w, T> {
    folds: &'w Folds<'w>,
    params: &'w mut [T],
    scanner: Scanner<'w, T>,
    total: Moments<'w, T>,
    training: Moments<'w, T>,
    solver: &'w mut [u8],
}

fn fastest(folds: &Folds<'_>, shape: Shape) -> Plan {
    Plan::fastest(shape, folds.options(shape).solver, folds.n_times - shape.lags)
}

/// The plan of one candidate on the shared table.
fn on_shared(folds: &Folds<'_>, shape: Shape) -> Plan {
    let plan = fastest(folds, folds.largest);
    Plan { shape, capacity: Capacity { slots: shape.inputs(), ..plan.capacity }, ..plan }
}

/// The bytes that sharing needs, if it pays.
#[inline(never)]
fn shared_bytes<T: Real>(folds: &Folds<'_>) -> Option<usize> {
    let bytes = Arena::measure(|arena| Shared::<T>::carve(arena, folds, &Data::EMPTY, &mut []));
    bytes.ok().filter(|_| fastest(folds, folds.largest).capacity.complete)
}

fn least_fit_bytes<T: Real>(folds: &Folds<'_>) -> Result<usize> {
    folds.most(|shape| Plan::least(shape, folds.options(shape).solver).bytes::<T>())
}

pub(super) fn least_bytes<T: Real>(folds: &Folds<'_>) -> Result<usize> {
    let fits = least_fit_bytes::<T>(folds)?;
    Arena::measure(|arena| Scratch::<T>::carve(arena, folds, fits))
}

pub(super) fn fastest_bytes<T: Real>(folds: &Folds<'_>) -> Result<usize> {
    let apart = || fastest(folds, folds.largest).bytes::<T>();
    let fits = shared_bytes::<T>(folds).map_or_else(apart, Ok)?.max(least_fit_bytes::<T>(folds)?);
    Arena::measure(|arena| Scratch::<T>::carve(arena, folds, fits))
}

#[inline(always)]
pub(super) fn score<T: Real>(
    folds: &Folds<'_>,
    series: &Series<'_, T>,
    progress: Option<Watcher<'_>>,
    scores: &mut [Score],
    work: &mut [u8],
) -> Result<()> {
    let Scratch { tally, fits } = &mut *Scratch::open(folds, series, work)?;
    match shared_bytes::<T>(folds).filter(|&bytes| bytes <= fits.work.len()) {
        Some(_) => tally.run(folds, &mut *Shared::open(fits)?, progress)?,
        None => tally.run(folds, fits, progress)?,
    }
    tally.write(folds, fits.data.units, scores)
}

impl<'w, T: Real> Scratch<'w, T> {
    fn carve(arena: &mut Arena<'w>, folds: &'w Folds<'w>, fits: usize) -> Result<Placed<'w, Self>> {
        let scratch = arena.place(|arena| {
            let params = arena.take(folds.largest.params_len());
            let fits = Apart { folds, data: Data::EMPTY, params, work: &mut [] };
            Self { tally: Tally::carve(arena, folds), fits }
        });
        let (work, mut scratch) = (arena.rest(fits), scratch?);
        scratch.fits.work = work;
        Ok(scratch)
    }

    /// Checks the options, the workspace and the data.
    #[inline(never)]
    fn open(
        folds: &'w Folds<'w>,
        series: &Series<'w, T>,
        work: &'w mut [u8],
    ) -> Result<Placed<'w, Self>> {
        Settings::<T>::new(&folds.options(folds.largest))?;
        let least = least_fit_bytes::<T>(folds)?;
        let mut scratch = Arena::carve(work, |arena| Self::carve(arena, folds, least))??;
        scratch.fits.data = Data::new(series, folds.largest.lags)?;
        Ok(scratch)
    }
}

/// The mean squared error of the model in `params` on a fold's block.
#[inline(never)]
fn held_out<T: Real>(
    scanner: &mut Scanner<'_, T>,
    shape: &Shape,
    params: &[T],
    folds: &Folds<'_>,
    fold: usize,
) -> T {
    let values = T::count(folds.block(fold).len()) * T::count(shape.n_vars);
    scanner.sse(*shape, params, &mut [folds.block(fold)]) / values
}

impl<T: Real> Apart<'_, T> {
    #[inline(never)]
    fn open(&mut self, shape: &Shape, fold: usize) -> Result<(Job<'_, T>, &mut [T])> {
        let (options, n_targets) = (self.folds.options(*shape), self.folds.n_times - shape.lags);
        let plan = Plan::within::<T>(*shape, options.solver, n_targets, self.work.len())?;
        self.data.targets = self.folds.training(fold);
        let job = Job::open(self.work, &plan, &self.data, &Settings::new(&options)?)?;
        Ok((job, self.params.part_mut(0, shape.params_len())))
    }
}

impl<T: Real> Fitter<T> for Apart<'_, T> {
    #[inline(never)]
    fn error(
        &mut self,
        shape: &Shape,
        fold: usize,
        mut progress: Option<Watcher<'_>>,
    ) -> Result<Option<T>> {
        let (folds, units) = (self.folds, self.data.units);
        let (mut job, params) = self.open(shape, fold)?;
        let (mut problem, normal, engine) = job.parts(None);
        let outcome =
            engine.run(&mut problem, normal, params, false, &mut watcher(&mut progress, units));
        ensure(!outcome.cancelled, ErrorKind::Cancelled)?;
        Ok(problem.scanner.map(|scanner| held_out(scanner, shape, params, folds, fold)))
    }
}

impl<'w, T: Real> Shared<'w, T> {
    fn carve(
        arena: &mut Arena<'w>,
        folds: &'w Folds<'w>,
        data: &Data<'w, T>,
        params: &'w mut [T],
    ) -> Result<Placed<'w, Self>> {
        let (shape, plan) = (folds.largest, on_shared(folds, folds.largest));
        let shared = arena.place(|arena| Self {
            folds,
            params,
            scanner: Scanner::carve(arena, shape, plan.blocking, data.clone()),
            total: Moments::carve(arena, shape, shape.inputs(), true),
            training: Moments::carve(arena, shape, shape.inputs(), true),
            solver: &mut [],
        });
        let bytes = Arena::measure(|arena| Solver::<T>::carve(arena, &plan));
        let (solver, mut shared) = (arena.rest(bytes.unwrap_or(usize::MAX)), shared?);
        shared.solver = solver;
        Ok(shared)
    }

    /// Takes over the memory of `apart`, and sums the moments that the first fold starts from.
    #[inline(never)]
    fn open(apart: &'w mut Apart<'_, T>) -> Result<Placed<'w, Self>> {
        let Apart { folds, data, params, work } = apart;
        let mut shared = Self::carve(&mut Arena::new(work), folds, data, params)?;
        let Self { scanner, total, .. } = &mut *shared;
        if folds.validation.scheme == Scheme::RollingOrigin {
            scanner.retarget(folds.training(0));
        }
        scanner.accumulate_all(total);
        Ok(shared)
    }
}

impl<T: Real> Fitter<T> for Shared<'_, T> {
    #[inline(never)]
    fn enter(&mut self, fold: usize) {
        let Self { folds, scanner, total, training, .. } = self;
        match folds.validation.scheme {
            Scheme::Blocks => {
                scanner.accumulate(training, &[folds.block(fold), 0..0]);
                training.merge(-T::ONE, total);
            }
            Scheme::RollingOrigin => {
                let newest = fold.checked_sub(1).map_or(0..0, |last| folds.block(last));
                scanner.accumulate(training, &[newest, 0..0]);
                total.merge(T::ONE, training);
                training.merge(T::ZERO, total);
            }
        }
        scanner.center(training, Some(total.scatters));
        scanner.retarget(folds.training(fold));
    }

    #[inline(never)]
    fn error(
        &mut self,
        shape: &Shape,
        fold: usize,
        mut progress: Option<Watcher<'_>>,
    ) -> Result<Option<T>> {
        let Self { folds, params, scanner, training, solver, .. } = self;
        let (params, units) = (params.part_mut(0, shape.params_len()), scanner.data().units);
        let Solver { settings, mut normal, mut engine } = Solver::open(solver, folds, shape)?;
        let moments = training.view(*shape);
        let mut problem = Problem { moments, scanner: Some(scanner), penalty: None, settings };
        let outcome = engine.run(
            &mut problem,
            &mut normal,
            params,
            false,
            &mut watcher(&mut progress, units),
        );
        ensure(!outcome.cancelled, ErrorKind::Cancelled)?;
        Ok(Some(held_out(scanner, shape, params, folds, fold)))
    }
}

/// What one fit on the shared table has to itself.
struct Solver<'w, T> {
    settings: Settings<T>,
    normal: Placed<'w, Normal<'w, T>>,
    engine: Placed<'w, Engine<'w, T>>,
}

impl<'w, T: Real> Solver<'w, T> {
    fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Result<Self> {
        let normal = arena.place(|arena| Normal::carve(arena, plan.shape));
        let engine = Engine::carve(arena, plan);
        Ok(Self { settings: Settings::default(), normal: normal?, engine: engine? })
    }

    #[inline(never)]
    fn open(work: &'w mut [u8], folds: &Folds<'_>, shape: &Shape) -> Result<Self> {
        let settings = Settings::new(&folds.options(*shape))?;
        Ok(Self { settings, ..Self::carve(&mut Arena::new(work), &on_shared(folds, *shape))? })
    }
}

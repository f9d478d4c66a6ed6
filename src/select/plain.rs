//! Validation of the paper's model.
//!
//! Sums over stretches of time add, so a fold's training moments are the whole less its block, or
//! a running total. The moments for fewer lags are a corner of those for more, so one table serves
//! the whole grid. Where that table does not fit, or would not pay, each fit reads the series.

use super::folds::Folds;
use super::tally::{Fitter, Tally};
use super::validation::{Scheme, Score};
use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure};
use crate::linalg::{Checked, Real, Vector};
use crate::moments::{Data, Moments, Scanner};
use crate::solver::{Input, Optimizer, Plan, Settings, Start, Watch, Watcher};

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

/// The bytes that sharing needs, if it pays.
#[inline(never)]
fn shared_bytes<T: Real>(folds: &Folds<'_>) -> Option<usize> {
    let bytes = Arena::measure(|arena| Shared::<T>::carve(arena, folds, &Data::EMPTY, &mut []));
    bytes.ok().filter(|_| fastest(folds, folds.largest).complete)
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

/// Fits `params`, unless `progress` cancels that.
#[inline(always)]
fn solve<T: Real>(
    optimizer: &mut Optimizer<'_, T>,
    params: &mut [T],
    progress: Option<Watcher<'_>>,
) -> Result<()> {
    let watch = &mut Watch::new(progress, optimizer.units());
    optimizer.begin(&Start::KMeans, None, params)?;
    let outcome = optimizer.solve(None, params, watch)?;
    ensure(!outcome.cancelled, ErrorKind::Cancelled)
}

/// The mean squared error on a fold's block.
fn per_value<T: Real>(sse: T, folds: &Folds<'_>, fold: usize) -> Option<T> {
    Some(sse / (T::count(folds.block(fold).len()) * T::count(folds.largest.n_vars)))
}

impl<T: Real> Apart<'_, T> {
    #[inline(never)]
    fn open(&mut self, shape: &Shape, fold: usize) -> Result<(Optimizer<'_, T>, &mut [T])> {
        let (options, n_targets) = (self.folds.options(*shape), self.folds.n_times - shape.lags);
        let plan = Plan::within::<T>(*shape, options.solver, n_targets, self.work.len())?;
        self.data.targets = self.folds.training(fold);
        let (settings, input) = (Settings::new(&options)?, Input::Series(&self.data));
        let params = self.params.head_mut(shape.params_len())?;
        Ok((Optimizer::open(self.work, &plan, &settings, input)?, params))
    }
}

impl<T: Real> Fitter<T> for Apart<'_, T> {
    #[inline(never)]
    fn error(
        &mut self,
        shape: &Shape,
        fold: usize,
        progress: Option<Watcher<'_>>,
    ) -> Result<Option<T>> {
        let folds = self.folds;
        let (optimizer, params) = &mut self.open(shape, fold)?;
        solve(optimizer, params, progress)?;
        Ok(per_value(optimizer.sse(params, Some(folds.block(fold)))?, folds, fold))
    }
}

impl<'w, T: Real> Shared<'w, T> {
    fn carve(
        arena: &mut Arena<'w>,
        folds: &'w Folds<'w>,
        data: &Data<'w, T>,
        params: &'w mut [T],
    ) -> Result<Placed<'w, Self>> {
        let (shape, plan) = (folds.largest, fastest(folds, folds.largest));
        let shared = arena.place(|arena| Self {
            folds,
            params,
            scanner: Scanner::carve(arena, shape, plan.blocking, data),
            total: Moments::carve(arena, shape, shape.inputs(), true),
            training: Moments::carve(arena, shape, shape.inputs(), true),
            solver: &mut [],
        });
        let bytes = plan.on_table(shape).bytes_on_table::<T>();
        let (solver, mut shared) = (arena.rest(bytes.unwrap_or(usize::MAX)), shared?);
        shared.solver = solver;
        Ok(shared)
    }

    /// Takes over the memory of `apart`, and sums the moments that the first fold starts from.
    #[inline(never)]
    fn open(apart: &'w mut Apart<'_, T>) -> Result<Placed<'w, Self>> {
        let Apart { folds, data, params, work } = apart;
        let mut shared = Arena::recarve(work, |arena| Self::carve(arena, folds, data, params))??;
        let Self { scanner, total, .. } = &mut *shared;
        if folds.validation.scheme == Scheme::RollingOrigin {
            scanner.retarget(folds.training(0));
        }
        scanner.accumulate_all(total)?;
        Ok(shared)
    }

    /// A solver for one candidate, on the training moments.
    #[inline(never)]
    fn optimizer(&mut self, shape: &Shape) -> Result<(Optimizer<'_, T>, &mut [T])> {
        let Self { folds, params, scanner, training, solver, .. } = self;
        let (plan, data) = (fastest(folds, folds.largest).on_table(*shape), scanner.data());
        let input = Input::Table(training.view(*shape), data.units, Some(data));
        let optimizer =
            Optimizer::open(solver, &plan, &Settings::new(&folds.options(*shape))?, input)?;
        Ok((optimizer, params.head_mut(shape.params_len())?))
    }
}

impl<T: Real> Fitter<T> for Shared<'_, T> {
    #[inline(never)]
    fn enter(&mut self, fold: usize) -> Checked {
        let Self { folds, scanner, total, training, .. } = self;
        match folds.validation.scheme {
            Scheme::Blocks => {
                scanner.accumulate(training, &[folds.block(fold), 0..0])?;
                training.merge(-T::ONE, total)?;
            }
            Scheme::RollingOrigin => {
                let newest = fold.checked_sub(1).map_or(0..0, |last| folds.block(last));
                scanner.accumulate(training, &[newest, 0..0])?;
                total.merge(T::ONE, training)?;
                training.merge(T::ZERO, total)?;
            }
        }
        scanner.center(training, Some(total.scatters))?;
        scanner.retarget(folds.training(fold));
        Ok(())
    }

    #[inline(never)]
    fn error(
        &mut self,
        shape: &Shape,
        fold: usize,
        progress: Option<Watcher<'_>>,
    ) -> Result<Option<T>> {
        {
            let (optimizer, params) = &mut self.optimizer(shape)?;
            solve(optimizer, params, progress)?;
        }
        let (params, block) = (self.params.head(shape.params_len())?, self.folds.block(fold));
        Ok(per_value(self.scanner.sse(shape, params, &mut [block])?, self.folds, fold))
    }
}

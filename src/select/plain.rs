//! Validation of the paper's model.
//!
//! Sums over stretches of time add, so a fold's training moments are the whole less its block, or
//! a running total. The moments for fewer lags are a corner of those for more, so one table serves
//! the whole grid. Where that table does not fit, or would not pay, each fit reads the series.

use super::folds::{Folds, Scheme, Validation};
use super::tally::{Score, Selection, Tally, Watching, pick};
use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure, output};
use crate::linalg::{Checked, Real, Vector};
use crate::moments::{Data, Moments, Scanner};
use crate::solver::{Input, Optimizer, Options, Plan, Settings, Start, Watch, Watcher};

/// The size of workspace in which [`validate`] runs fastest.
///
/// # Errors
///
/// Those of [`validate`] that concern dimensions and the grid.
pub fn validate_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    validation: &Validation<'_>,
) -> Result<usize> {
    let folds = &Folds::new(n_times, n_vars, 0, options, validation)?;
    let Folds { largest, n_times, .. } = *folds;
    let apart = || Plan::fastest_bytes::<T>(largest, options.solver, n_times - largest.lags);
    let fits = shared_bytes::<T>(folds).map_or_else(apart, Ok)?.max(least_fit_bytes::<T>(folds)?);
    Arena::measure(|arena| Apart::<T>::carve(arena, folds, fits))
}

/// The least workspace that [`validate`] accepts. In it, every fit reads the series afresh.
///
/// # Errors
///
/// Those of [`validate_work_bytes`].
pub fn validate_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    validation: &Validation<'_>,
) -> Result<usize> {
    let folds = &Folds::new(n_times, n_vars, 0, options, validation)?;
    let fits = least_fit_bytes::<T>(folds)?;
    Arena::measure(|arena| Apart::<T>::carve(arena, folds, fits))
}

/// Fits every candidate on every fold with `options`, whose rank and lags are ignored, and writes
/// one score for each candidate. The moments are computed once and shared by all the fits.
///
/// `progress` is called after each iteration, with the number of the fit as its `start`.
///
/// # Errors
///
/// - `InvalidGrid` for an empty grid, a bad `only` or fewer than two folds; `TooFewRows` for more folds
///   than rows; `OutputTooShort` for `scores`.
/// - Those of [`crate::fit()`], for any candidate on its training rows.
/// - [`ErrorKind::Cancelled`] if `progress` returns `Break`.
pub fn validate<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    validation: &Validation<'_>,
    progress: Option<Watcher<'_>>,
    scores: &mut [Score],
    work: &mut [u8],
) -> Result<Selection> {
    let folds = &Folds::new(series.n_times(), series.n_vars(), 0, options, validation)?;
    let scores = output(scores, folds.candidates.len(), 1)?;
    let (tally, apart) = &mut *Apart::open(folds, series, work)?;
    if shared_bytes::<T>(folds).is_some_and(|bytes| bytes <= apart.work.len()) {
        let (shared, mut entered) = (&mut *Shared::open(apart)?, None);
        tally.run(folds, progress, |shape, fold, progress| {
            if entered.replace(fold) != Some(fold) {
                shared.enter(fold)?;
            }
            shared.error(shape, fold, progress)
        })?;
    } else {
        tally.run(folds, progress, |shape, fold, progress| apart.error(shape, fold, progress))?;
    }
    tally.write(folds, apart.data.units, scores)?;
    pick::<T>(scores)
}

/// Fits that each read the series.
struct Apart<'w, T> {
    folds: &'w Folds<'w>,
    data: Data<'w, T>,
    params: &'w mut [T],
    work: &'w mut [u8],
}

/// The memory of a validation.
type Scratch<'w, T> = Placed<'w, (Tally<'w, T>, Apart<'w, T>)>;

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

/// Runs a solver on its `params`, unless `progress` cancels that.
#[inline(always)]
fn solve<T: Real>(fit: &mut (Optimizer<'_, T>, &mut [T]), progress: Watching<'_>) -> Result<()> {
    let (optimizer, params) = fit;
    let watch = &mut Watch::new(progress, optimizer.units());
    optimizer.begin(&Start::KMeans, None, params)?;
    let outcome = optimizer.solve(None, params, watch)?;
    ensure(!outcome.cancelled, ErrorKind::Cancelled)
}

/// The mean squared error on a fold's block.
fn per_value<T: Real>(sse: T, folds: &Folds<'_>, fold: usize) -> Option<T> {
    Some(sse / (T::count(folds.block(fold).len()) * T::count(folds.largest.n_vars)))
}

impl<'w, T: Real> Apart<'w, T> {
    fn carve(arena: &mut Arena<'w>, folds: &'w Folds<'w>, fits: usize) -> Result<Scratch<'w, T>> {
        let scratch = arena.place(|arena| {
            let params = arena.take(folds.largest.params_len());
            (Tally::carve(arena, folds), Self { folds, data: Data::EMPTY, params, work: &mut [] })
        });
        let (work, mut scratch) = (arena.rest(fits), scratch?);
        scratch.1.work = work;
        Ok(scratch)
    }

    /// Checks the options, the workspace and the data.
    #[inline(never)]
    fn open(
        folds: &'w Folds<'w>,
        series: &Series<'w, T>,
        work: &'w mut [u8],
    ) -> Result<Scratch<'w, T>> {
        Settings::<T>::new(&folds.options(folds.largest))?;
        let least = least_fit_bytes::<T>(folds)?;
        let mut scratch = Arena::carve(work, |arena| Self::carve(arena, folds, least))??;
        scratch.1.data = Data::new(series, folds.largest.lags)?;
        Ok(scratch)
    }

    #[inline(never)]
    fn optimizer(&mut self, shape: &Shape, fold: usize) -> Result<(Optimizer<'_, T>, &mut [T])> {
        let (options, n_targets) = (self.folds.options(*shape), self.folds.n_times - shape.lags);
        let plan = Plan::within::<T>(*shape, options.solver, n_targets, self.work.len())?;
        self.data.targets = self.folds.training(fold);
        let (settings, input) = (Settings::new(&options)?, Input::Series(&self.data));
        let params = self.params.head_mut(shape.params_len())?;
        Ok((Optimizer::open(self.work, &plan, &settings, input)?, params))
    }

    #[inline(never)]
    fn error(&mut self, shape: &Shape, fold: usize, progress: Watching<'_>) -> Result<Option<T>> {
        let (folds, fit) = (self.folds, &mut self.optimizer(shape, fold)?);
        solve(fit, progress)?;
        let (optimizer, params) = fit;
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
        let bytes = plan.on_table(shape).bytes_on_table::<T, false>();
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

    /// Sums the training moments of a fold. The folds come in order.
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
    fn error(&mut self, shape: &Shape, fold: usize, progress: Watching<'_>) -> Result<Option<T>> {
        solve(&mut self.optimizer(shape)?, progress)?;
        let (params, block) = (self.params.head(shape.params_len())?, self.folds.block(fold));
        Ok(per_value(self.scanner.sse(shape, params, &mut [block])?, self.folds, fold))
    }
}

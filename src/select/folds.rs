//! Runs a validation: every candidate on every fold.
//!
//! Sums over stretches of time add, so a fold's training moments are the whole less its block, or
//! a running total. The moments for fewer lags are a corner of those for more, so one table serves
//! the whole grid. Where that table does not fit, or would not pay, each fit reads the series.

use core::ops::Range;

use super::{Scheme, Score, Validation};
use crate::error::{ErrorKind, Result, ensure};
use crate::fit::{
    self, Capacity, Engine, Job, Normal, Options, Plan, Problem, Progress, Settings, Watch, Watcher,
};
use crate::model::Shape;
use crate::moments::{Data, Moments, Scanner};
use crate::real::Real;
use crate::series::Series;
use crate::slices::Slice;
use crate::workspace::Arena;

/// A checked validation.
pub(super) struct Folds<'a> {
    options: Options,
    validation: &'a Validation<'a>,
    candidates: Range<usize>,
    /// The highest rank with the longest lag.
    largest: Shape,
    n_times: usize,
    /// The rows that are cut into blocks.
    scored: Range<usize>,
}

struct Scratch<'w, T> {
    /// For each candidate, the mean of its errors so far and their scatter.
    tallies: &'w mut [[T; 2]],
    params: &'w mut [T],
    work: &'w mut [u8],
}

/// The memory in which the fits share their moments.
struct Shared<'w, T> {
    scanner: Scanner<'w, T>,
    total: Moments<'w, T>,
    training: Moments<'w, T>,
    solver: &'w mut [u8],
}

impl<'a> Folds<'a> {
    pub(super) fn new(
        n_times: usize,
        n_vars: usize,
        options: &Options,
        validation: &'a Validation<'a>,
    ) -> Result<Self> {
        let Validation { ranks, lags, folds, scheme, .. } = *validation;
        let count = ranks.len().checked_mul(lags.len()).ok_or(ErrorKind::SizeOverflow)?;
        let candidates = validation.only.clone().unwrap_or(0..count);
        let valid = candidates.start < candidates.end && candidates.end <= count && folds >= 2;
        ensure(valid, ErrorKind::InvalidGrid)?;
        ensure(!ranks.contains(&0), ErrorKind::RankZero)?;
        ensure(!lags.contains(&0), ErrorKind::LagsZero)?;
        let most = |values: &[usize]| values.iter().copied().max().unwrap_or(0);
        let options = Options { rank: most(ranks), lags: most(lags), ..*options };
        let largest = fit::shape_of(Some(n_times), n_vars, &options, 0)?;
        let rows = n_times - largest.lags;
        let skipped = if scheme == Scheme::RollingOrigin { rows.div_ceil(2) } else { 0 };
        ensure(folds <= rows - skipped, ErrorKind::TooFewRows)?;
        let fewest =
            if scheme == Scheme::RollingOrigin { skipped } else { rows - rows.div_ceil(folds) };
        ensure(largest.rank <= fewest, ErrorKind::RankTooLarge)?;
        Ok(Self {
            options,
            validation,
            candidates,
            largest,
            n_times,
            scored: largest.lags + skipped..n_times,
        })
    }

    pub(super) fn n_candidates(&self) -> usize {
        self.candidates.len()
    }

    fn shape(&self, candidate: usize) -> Shape {
        let Validation { ranks, lags, .. } = *self.validation;
        let row = candidate.checked_div(lags.len()).unwrap_or(0);
        Shape { rank: ranks.at(row), lags: lags.at(candidate - row * lags.len()), ..self.largest }
    }

    /// Block k starts ⌊k·rows / folds⌋ rows into those that are scored.
    fn block(&self, fold: usize) -> Range<usize> {
        let edge = |fold: usize| {
            let rows =
                (fold as u64 * self.scored.len() as u64).checked_div(self.validation.folds as u64);
            self.scored.start + rows.unwrap_or(0) as usize
        };
        edge(fold)..edge(fold + 1)
    }

    fn training(&self, fold: usize) -> [Range<usize>; 2] {
        let block = self.block(fold);
        let end = if self.validation.scheme == Scheme::Blocks { self.n_times } else { block.end };
        [self.largest.lags..block.start, block.end..end]
    }

    fn fastest(&self, shape: Shape) -> Plan {
        Plan::fastest(shape, self.options.solver, self.n_times - shape.lags)
    }

    /// The plan of one candidate on the shared table.
    fn on_shared(&self, shape: Shape) -> Plan {
        let plan = self.fastest(self.largest);
        Plan { shape, capacity: Capacity { slots: shape.inputs(), ..plan.capacity }, ..plan }
    }

    fn carve<'w, T: Real>(&self, arena: &mut Arena<'w>, fits: usize) -> Scratch<'w, T> {
        Scratch {
            tallies: arena.take(self.validation.ranks.len() * self.validation.lags.len()),
            params: arena.take(self.largest.params_len()),
            work: arena.rest(fits),
        }
    }

    fn carve_shared<'w, T: Real>(&self, arena: &mut Arena<'w>, data: Data<'w, T>) -> Shared<'w, T> {
        let (shape, plan) = (self.largest, self.on_shared(self.largest));
        let solver = Arena::measure(|arena| {
            (Normal::<T>::carve(arena, shape), Engine::<T>::carve(arena, &plan))
        });
        Shared {
            scanner: Scanner::carve(arena, shape, plan.blocking, data),
            total: Moments::carve(arena, shape, shape.inputs(), true),
            training: Moments::carve(arena, shape, shape.inputs(), true),
            solver: arena.rest(solver.unwrap_or(usize::MAX)),
        }
    }

    /// The bytes that sharing needs, if it pays.
    fn shared_bytes<T: Real>(&self) -> Option<usize> {
        let bytes = Arena::measure(|arena| self.carve_shared::<T>(arena, Data::EMPTY)).ok();
        bytes.filter(|_| self.fastest(self.largest).capacity.complete)
    }

    fn least_fit_bytes<T: Real>(&self) -> Result<usize> {
        let shapes =
            (0..self.validation.ranks.len() * self.validation.lags.len()).map(|i| self.shape(i));
        let mut sizes = shapes.map(|shape| Plan::least(shape, self.options.solver).bytes::<T>());
        sizes.try_fold(0, |most, bytes| Ok(most.max(bytes?)))
    }

    pub(super) fn least_bytes<T: Real>(&self) -> Result<usize> {
        let fits = self.least_fit_bytes::<T>()?;
        Arena::measure(|arena| self.carve::<T>(arena, fits))
    }

    pub(super) fn fastest_bytes<T: Real>(&self) -> Result<usize> {
        let fits =
            self.shared_bytes::<T>().map_or_else(|| self.fastest(self.largest).bytes::<T>(), Ok)?;
        let fits = fits.max(self.least_fit_bytes::<T>()?);
        Arena::measure(|arena| self.carve::<T>(arena, fits))
    }

    pub(super) fn score<T: Real>(
        &self,
        series: &Series<'_, T>,
        mut progress: Option<Watcher<'_>>,
        scores: &mut [Score],
        work: &mut [u8],
    ) -> Result<()> {
        Settings::<T>::new(&self.options)?;
        let least = self.least_fit_bytes::<T>()?;
        let Scratch { tallies, params, work } =
            Arena::carve(work, |arena| self.carve::<T>(arena, least))?;
        let data = Data::new(series, self.largest.lags)?;
        let units = data.units;
        tallies.fill([T::ZERO; 2]);

        // Scores one candidate on one fold, given a function that fits it and returns its SSE.
        let mut fits = 0;
        let mut tally = |candidate: usize, fold: usize, fit: &mut Fitter<'_, T>| {
            let shape = self.shape(candidate);
            let settings =
                Settings::new(&Options { rank: shape.rank, lags: shape.lags, ..self.options })?;
            let mut watch = |_, iterations, loss: T| {
                let state = Progress {
                    start: fits,
                    iterations,
                    sse: units.squares(loss.at_least(T::ZERO)),
                };
                progress.as_mut().is_some_and(|progress| progress(&state).is_break())
            };
            let sse = fit(shape, settings, params.part_mut(0, shape.params_len()), &mut watch)?;
            let error = sse / (T::count(self.block(fold).len()) * T::count(shape.n_vars));
            tallies.update(candidate, |[mean, scatter]| {
                let moved = mean + (error - mean) / T::count(fold + 1);
                [moved, scatter + (error - mean) * (error - moved)]
            });
            fits = fits.saturating_add(1);
            Ok(())
        };
        match self.shared_bytes::<T>().filter(|&bytes| bytes <= work.len()) {
            Some(_) => self.run_shared(data, work, &mut tally)?,
            None => self.run_apart(&data, work, &mut tally)?,
        }

        let folds = T::count(self.validation.folds);
        for (candidate, score) in self.candidates.clone().zip(scores) {
            let (shape, [mean, scatter]) = (self.shape(candidate), tallies.at(candidate));
            let spread = (scatter / (folds * (folds - T::ONE))).at_least(T::ZERO).sqrt();
            *score = Score {
                rank: shape.rank,
                lags: shape.lags,
                parameters: shape.params_len(),
                mse: units.squares(mean.at_most(T::MAX)),
                standard_error: units.squares(spread.at_most(T::MAX)),
                reserved: [0; 3],
            };
        }
        Ok(())
    }

    fn run_shared<T: Real>(
        &self,
        data: Data<'_, T>,
        work: &mut [u8],
        tally: &mut Tally<'_, T>,
    ) -> Result<()> {
        let Shared { mut scanner, mut total, mut training, solver } =
            self.carve_shared(&mut Arena::new(work), data);
        if self.validation.scheme == Scheme::RollingOrigin {
            scanner.retarget(self.training(0));
        }
        scanner.accumulate_all(&mut total);
        for fold in 0..self.validation.folds {
            match self.validation.scheme {
                Scheme::Blocks => {
                    scanner.accumulate(&mut training, &[self.block(fold), 0..0]);
                    training.merge(-T::ONE, &total);
                }
                Scheme::RollingOrigin => {
                    let newest = fold.checked_sub(1).map_or(0..0, |last| self.block(last));
                    scanner.accumulate(&mut training, &[newest, 0..0]);
                    total.merge(T::ONE, &training);
                    training.merge(T::ZERO, &total);
                }
            }
            scanner.center(&mut training, Some(total.scatters));
            scanner.retarget(self.training(fold));
            for candidate in self.candidates.clone() {
                tally(candidate, fold, &mut |shape, settings, params, watch| {
                    let mut arena = Arena::new(solver);
                    let mut normal = Normal::carve(&mut arena, shape);
                    let mut engine = Engine::carve(&mut arena, &self.on_shared(shape))?;
                    let moments = training.view(shape);
                    let mut problem =
                        Problem { moments, scanner: Some(&mut scanner), penalty: None, settings };
                    let outcome = engine.run(&mut problem, &mut normal, params, false, watch);
                    ensure(!outcome.cancelled, ErrorKind::Cancelled)?;
                    Ok(scanner.sse(shape, params, &mut [self.block(fold)]))
                })?;
            }
        }
        Ok(())
    }

    fn run_apart<T: Real>(
        &self,
        data: &Data<'_, T>,
        work: &mut [u8],
        tally: &mut Tally<'_, T>,
    ) -> Result<()> {
        for fold in 0..self.validation.folds {
            for candidate in self.candidates.clone() {
                tally(candidate, fold, &mut |shape, settings, params, watch| {
                    let plan = Plan::within::<T>(
                        shape,
                        self.options.solver,
                        self.n_times - shape.lags,
                        work.len(),
                    )?;
                    let data = Data { targets: self.training(fold), ..data.clone() };
                    let mut job = Job::open(work, &plan, &data, &settings)?;
                    let (mut problem, normal, engine) = job.parts(None);
                    let outcome = engine.run(&mut problem, normal, params, false, watch);
                    ensure(!outcome.cancelled, ErrorKind::Cancelled)?;
                    Ok(job.sse(params, &mut [self.block(fold)]))
                })?;
            }
        }
        Ok(())
    }
}

/// Fits one candidate into the given parameters, and returns its SSE on the held-out block.
type Fitter<'f, T> = dyn FnMut(Shape, Settings<T>, &mut [T], &mut Watch<'_, T>) -> Result<T> + 'f;
/// Receives a candidate, a fold and the way to fit them.
type Tally<'t, T> = dyn FnMut(usize, usize, &mut Fitter<'_, T>) -> Result<()> + 't;

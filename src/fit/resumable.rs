//! The default solver on moments that the caller supplies, a few iterations at a time.
//!
//! A [`Refit`] keeps all its state in its workspace, without pointers. Carve the same bytes, at the
//! same alignment, with the same shape, and it goes on where it stopped.

use super::job::Outcome;
use super::normal::Normal;
use super::options::{Options, Report, Start};
use super::pace::Pace;
use super::problem::{Problem, Settings};
use super::search::{Capacity, Cursor, Search, Stage};
use super::{finish, warm};
use crate::data::{Arena, Placed, Result, Shape};
use crate::linalg::Real;
use crate::moments::{Moments, Units};
use crate::slices::Slice;

/// Centred moments of the M = P·(D + 1) columns y_t, y_{t−1}, …, y_{t−D}, in that order, in units
/// of `2^exponent`. Choose that so that the largest value is of the order of one.
pub(crate) trait Source<T> {
    /// The number of rows, or the sum of their weights. Positive.
    fn weight(&self) -> T;
    fn exponent(&self) -> i32;
    fn mean(&self, column: usize) -> T;
    /// Σ (a − its mean)·(b − its mean) over the rows, for columns `a` ≥ `b`.
    fn scatter(&self, a: usize, b: usize) -> T;
}

pub(crate) struct Refit<'w, T> {
    reals: &'w mut [T],
    counts: &'w mut [u32],
    moments: Moments<'w, T>,
    normal: Normal<'w, T>,
    search: Search<'w, T>,
    best: &'w mut [T],
}

const REALS: usize = 2 + Pace::<f32>::REALS;
const COUNTS: usize = 9;
const STAGES: [Stage; 6] = [
    Stage::Seeding,
    Stage::Racing,
    Stage::Loading,
    Stage::Polishing,
    Stage::Converged,
    Stage::Exhausted,
];

impl<'w, T: Real> Refit<'w, T> {
    /// Reads nothing. `shape` has no covariates.
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Result<Placed<'w, Self>> {
        const {
            let allowed = 96 * size_of::<usize>() + 9 * size_of::<T>() + 40;
            assert!(size_of::<Self>() <= allowed, "NMFVAR_STREAM_BYTES must grow");
        }
        let capacity = Capacity { slots: shape.inputs(), complete: true, shared: true };
        arena.place(|arena| Self {
            reals: arena.take(REALS),
            counts: arena.take(COUNTS),
            moments: Moments::carve(arena, shape, capacity.slots, true),
            normal: Normal::carve(arena, shape),
            search: Search::carve(arena, shape, capacity),
            best: arena.take(shape.params_len()),
        })
    }

    /// Refuses the options that [`Self::begin`] would.
    pub(crate) fn check(options: &Options) -> Result<()> {
        Settings::<T>::new(options).map(drop)
    }

    /// Copies the moments, so that `source` may change afterwards, and begins a search: from the
    /// model in `start` (X then Θ, in the user's units), or else from k-means starts.
    /// `options.solver` must be the default.
    #[inline(never)]
    pub(crate) fn begin(
        &mut self,
        source: &dyn Source<T>,
        options: &Options,
        start: Option<&[T]>,
    ) -> Result<()> {
        let settings = Settings::new(options)?;
        let (moments, shape) = (&mut self.moments, self.search.shape());
        moments.weight = source.weight();
        for column in 0..shape.columns() {
            moments.means.put(column, source.mean(column).at_least(T::ZERO));
            moments.scatters.put(column, source.scatter(column, column).at_least(T::ZERO));
        }
        for (input, a) in (shape.n_vars..shape.columns()).enumerate() {
            for (b, entry) in moments.table.row_mut(input, moments.stride).iter_mut().enumerate() {
                let varies = moments.scatters.at(a) > T::ZERO && moments.scatters.at(b) > T::ZERO;
                *entry = if varies { source.scatter(a.max(b), a.min(b)) } else { T::ZERO };
            }
        }
        let problem =
            Problem { moments: moments.view(shape), scanner: None, penalty: None, settings };
        let units = Units { series: source.exponent(), covariates: 0 };
        if let Some(start) = start {
            self.best.copy_in(start);
            warm::load_start(&Start::Params, &problem, units, self.best);
        }
        self.search.begin(&problem, start.is_some());
        self.store(units);
        Ok(())
    }

    /// Does up to `iterations` iterations, and returns whether the search is over. Each costs
    /// O(Q·P·PD) plus the cube of the number of weights in use. `options` are those of `begin`.
    #[inline(never)]
    pub(crate) fn advance(&mut self, options: &Options, iterations: u32) -> Result<bool> {
        let (settings, units) = (Settings::new(options)?, self.load());
        let moments = self.moments.view(self.search.shape());
        let mut problem = Problem { moments, scanner: None, penalty: None, settings };
        for _ in 0..iterations {
            if self.search.is_over() {
                break;
            }
            self.search.advance(&mut problem, &mut self.normal, self.best);
        }
        self.store(units);
        Ok(self.search.is_over())
    }

    /// Writes the best model so far to `params`, in the user's units, and leaves the search as it
    /// is. At least one iteration must have been done. The SSE comes from the moments.
    #[inline(never)]
    pub(crate) fn publish(&mut self, options: &Options, params: &mut [T]) -> Result<Report> {
        let (settings, units) = (Settings::new(options)?, self.load());
        if !self.search.offer(params) {
            params.copy_in(self.best);
        }
        let outcome: Outcome = self.search.outcome();
        let moments = self.moments.view(self.search.shape());
        let mut problem = Problem { moments, scanner: None, penalty: None, settings };
        Ok(finish::finish(&mut problem, &mut self.normal, params, units, outcome))
    }

    #[inline(never)]
    fn store(&mut self, units: Units) {
        let Cursor {
            stage,
            start,
            iterations,
            best_loss,
            best_steps,
            sightings,
            pace,
            steps,
            quiet,
            ..
        } = self.search.cursor;
        let (reals, idle) = pace.to_words();
        self.reals.copy_in(&[self.moments.weight, best_loss]);
        self.reals.part_mut(2, reals.len()).copy_in(&reals);
        self.counts.copy_in(&[
            stage as u32,
            start,
            iterations,
            best_steps,
            sightings,
            steps,
            quiet,
            idle,
            units.series as u32,
        ]);
    }

    #[inline(never)]
    fn load(&mut self) -> Units {
        let [stage, start, iterations, best_steps, sightings, steps, quiet, idle, exponent]: [u32;
            COUNTS] = core::array::from_fn(|i| self.counts.at(i));
        self.moments.weight = self.reals.at(0);
        self.search.cursor = Cursor {
            stage: STAGES.get(stage as usize).copied().unwrap_or(Stage::Exhausted),
            start,
            iterations,
            best_loss: self.reals.at(1),
            best_steps,
            sightings,
            pace: Pace::from_words(core::array::from_fn(|i| self.reals.at(2 + i)), idle),
            steps,
            quiet,
            next_refresh: 0,
        };
        Units { series: exponent as i32, covariates: 0 }
    }
}

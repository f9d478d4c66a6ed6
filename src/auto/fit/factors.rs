//! The NMF-VAR of the standard values: one of all the rows, and one without each block.
//!
//! A block must be seen through factors that were fitted without it, or they would get too much
//! weight. The solver's starts and ties depend on the order and the rounding of its input, so it gets
//! the variables in an order of their own, and values on a grid. Reordering or rescaling the
//! variables then changes nothing that it sees.

use core::ops::ControlFlow;

use super::plan::{FOLDS, MOST_LAGS, Schedule};
use super::prepare::unit_of;
use super::pulse::Pulse;
use crate::auto::lens::Lens;
use crate::auto::outline::Outline;
use crate::auto::storage::{cut, measure};
use crate::data::{Arena, ErrorKind, LagSet, LagShape, Result, Series, Shape, by_lag, ensure};
use crate::fit::shape_of;
use crate::linalg::{
    Checked, Matrix, MatrixMut, OrFault, Real, Vector, add_scaled, check, combine, dot, larger,
    scale, sort_by, sum, zip, zip3,
};
use crate::moments::Data;
use crate::random::Random;
use crate::solver::{Input, Optimizer, Options, Plan, Progress, Report, Settings, Start, Watch};

/// The grid, in standard values.
const GRID: f64 = 1.0 / 16_384.0;
/// The forecast stops improving long before the factors do.
const TOLERANCE: f64 = 0.03;
const HELD_OUT_ITERATIONS: u32 = 6;
const ITERATIONS: u32 = 64;
/// The share by which a season's lag must lower the held-out error.
const LAG_MARGIN: f64 = 0.03;

/// Writes the variables in an order that depends only on the shapes of their series.
#[inline(never)]
pub(super) fn write_order<T: Real>(
    series: &Series<'_, T>,
    keys: &mut [T],
    order: &mut [u32],
) -> Checked {
    for (var, key, place) in zip3(0..series.n_vars(), &mut *keys, &mut *order)? {
        let values = series.variable(var)?;
        let (unit, mut random) = (unit_of(values.clone()), Random::new(0, 0));
        // A missing value counts as lower than any other.
        let shape = values.map(|value| larger(value / unit, T::of(-2.0)));
        *key = shape.map(|value| value * random.unit::<T>()).sum();
        *place = var as u32;
    }
    sort_by(order, |var| keys.at(var as usize))
}

pub(super) fn lens_len(shape: Shape) -> usize {
    measure(|cutter| Lens::carve(shape, cutter)).1
}

/// Lists Θ's lags in `room`, unless they are those from 1 to D.
fn lag_set<'a>(outline: &Outline, room: &'a mut [usize; MOST_LAGS + 2]) -> Result<LagSet<'a>> {
    if outline.seasonal_lags == [false; 2] {
        return Ok(LagSet::ALL);
    }
    let listed =
        room.get_mut(..outline.compact_shape().lags).ok_or(ErrorKind::DimensionTooLarge)?;
    let lags = (1..outline.lags + 1).chain(outline.each_far_lag().map(|(_, lag)| lag));
    listed.iter_mut().zip(lags).for_each(|(listed, lag)| *listed = lag);
    LagSet::new(listed, outline.shape().lags)
}

/// Every Θ here is [compact](Outline::compact_shape).
pub(super) struct Factors<'w, T> {
    /// The fit's outline, with the seasonal lags that are being fitted.
    pub(super) outline: Outline,
    /// Room for a list of the lags.
    lags: [usize; MOST_LAGS + 2],
    /// The solver's input, with a row for each time.
    input: MatrixMut<'w, T>,
    /// Its answer, in its order of the variables.
    answer: &'w mut [T],
    work: &'w mut [u8],
    /// For each block, the [`Lens`] that was fitted without it.
    held_out: [&'w mut [T]; FOLDS],
    /// Scratch: one row's coefficients and its errors.
    coefficients: &'w mut [T],
    errors: &'w mut [T],
}

impl<'w, T: Real> Factors<'w, T> {
    /// `solver_bytes` is [`Self::work_bytes`].
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        outline: &Outline,
        widest: &Outline,
        solver_bytes: usize,
    ) -> Self {
        let shape = widest.compact_shape();
        Self {
            outline: *outline,
            lags: [0; MOST_LAGS + 2],
            input: arena.matrix(outline.n_times, outline.n_vars),
            answer: arena.take(shape.params_len()),
            work: arena.take(solver_bytes),
            held_out: core::array::from_fn(|_| arena.take(lens_len(shape))),
            coefficients: arena.take(shape.rank),
            errors: arena.take(shape.n_vars),
        }
    }

    /// The solver's bytes for the [`widest`](super::plan::widest) outline, and for any narrower one.
    /// A size that overflows makes that of the whole workspace overflow, which is refused.
    pub(super) fn work_bytes(widest: &Outline) -> usize {
        // The solver needs more for a wider gap between two lags, and none is wider than these.
        let (longest, mut room) = (widest.shape().lags, [0; MOST_LAGS + 2]);
        let spaced = Outline { seasons: [longest, 2 * longest], ..*widest };
        let plan = Plan::linear(widest.compact_shape());
        lag_set(&spaced, &mut room).and_then(|lags| plan.bytes_for::<T>(lags)).unwrap_or(usize::MAX)
    }

    /// The factors that were fitted without one block.
    pub(super) fn without(&self, fold: usize) -> Checked<Lens<&[T]>> {
        cut(self.kept(fold)?, |cutter| Lens::carve(self.outline.compact_shape(), cutter))
    }

    /// The values of the lens that is [kept](Self::keep) for one block.
    pub(super) fn kept(&self, fold: usize) -> Checked<&[T]> {
        self.held_out.get(fold).or_fault()?.head(lens_len(self.outline.compact_shape()))
    }

    /// Writes one row of the solver's input, from standard values with no gaps.
    pub(super) fn write_input(&mut self, time: usize, filled: &[T], order: &[u32]) -> Checked {
        // Adding and then subtracting this rounds to the grid.
        let lift = T::of(GRID) / T::EPSILON;
        zip(self.input.row_mut(time)?, order)?.try_for_each(|(input, &var)| {
            *input = (filled.at(var as usize)?.at_least(T::ZERO) + lift) - lift;
            Ok(())
        })
    }

    /// Keeps the solver's answer as the lens without one block.
    pub(super) fn keep(&mut self, order: &[u32], fold: usize) -> Checked {
        let shape = self.outline.compact_shape();
        let lens = self.held_out.get_mut(fold).or_fault()?.head_mut(lens_len(shape))?;
        unpack(shape, self.answer.head(shape.params_len())?, order, lens)
    }

    /// Writes a kept lens to `out`, with a place for every lag up to the longest.
    pub(super) fn expand(&self, fold: usize, out: &mut [T]) -> Result<()> {
        let mut room = [0; MOST_LAGS + 2];
        let shape =
            LagShape { dense: self.outline.shape(), set: lag_set(&self.outline, &mut room)? };
        Ok(shape.expand(self.kept(fold)?, out)?)
    }

    /// Keeps a lens without each block, and chooses their seasonal lags.
    ///
    /// Each season up to `longest_lag` is tried in turn, the shorter first. Its lag stays if it
    /// lowers the one-step error in the last block, where every lag has rows to look back on.
    #[inline(always)]
    pub(super) fn fit_held_out(
        &mut self,
        schedule: &Schedule,
        longest_lag: usize,
        order: &[u32],
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        const LAST: usize = FOLDS - 1;
        self.fit(Some(schedule.block(LAST)), pulse)?;
        self.keep(order, LAST)?;
        let tried = self.outline.seasons.map(|lag| lag > self.outline.lags && lag <= longest_lag);
        if tried != [false; 2] {
            let mut least = self.error(schedule.block(LAST))?;
            for (season, _) in tried.into_iter().enumerate().filter(|&(_, tried)| tried) {
                let chosen = self.outline.seasonal_lags;
                *self.outline.seasonal_lags.get_mut(season).or_fault()? = true;
                self.fit(Some(schedule.block(LAST)), pulse)?;
                let error = self.error(schedule.block(LAST))?;
                if error < T::of(1.0 - LAG_MARGIN) * least {
                    least = error;
                    self.keep(order, LAST)?;
                } else {
                    self.outline.seasonal_lags = chosen;
                }
            }
        }
        for fold in 0..LAST {
            self.fit(Some(schedule.block(fold)), pulse)?;
            self.keep(order, fold)?;
        }
        Ok(())
    }

    /// The squared one-step errors of the solver's answer, summed over a block.
    #[inline(never)]
    fn error(&mut self, [start, end]: [usize; 2]) -> Result<T> {
        let (shape, lags) = (self.outline.compact_shape(), lag_set(&self.outline, &mut self.lags)?);
        let (basis, theta) = shape.split(self.answer.head(shape.params_len())?)?;
        let mut squares = T::ZERO;
        for time in start..end {
            for (coefficient, weights) in zip(&mut *self.coefficients, theta.rows())? {
                let (weights, intercept) = by_lag(weights, shape.lags, shape.n_vars)?;
                let from = |k| dot(weights.row(k)?, self.input.row(time - lags.lag(k + 1))?);
                *coefficient =
                    -(intercept.at(0)? + (0..shape.lags).map(from).sum::<Checked<T>>()?);
            }
            self.errors.copy_from(self.input.row(time)?)?;
            combine(self.errors, self.coefficients, basis)?;
            squares += dot(self.errors, self.errors)?;
        }
        Ok(squares)
    }

    /// Fits every target but those of `block`.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        block: Option<[usize; 2]>,
        pulse: &mut Pulse<'_>,
    ) -> Result<Report> {
        let answer = self.answer.head_mut(self.outline.compact_shape().params_len())?;
        let optimizer =
            &mut open(self.input.view(), &self.outline, &mut self.lags, block, self.work)?;
        let mut beat =
            |_: &Progress| pulse.beat().map_or(ControlFlow::Break(()), ControlFlow::Continue);
        let watch = &mut Watch::new(Some(&mut beat), optimizer.units());
        optimizer.begin(&Start::KMeans, None, answer)?;
        let outcome = optimizer.advance(None, answer, watch, None)?.or_fault()?;
        let report = optimizer.finish(None, answer, outcome)?;
        ensure(!report.cancelled, ErrorKind::Cancelled)?;
        Ok(report)
    }
}

/// Makes a [`Lens`] of the solver's answer, in the caller's order of the variables.
#[inline(never)]
fn unpack<T: Real>(shape: Shape, answer: &[T], order: &[u32], lens: &mut [T]) -> Checked {
    let Lens { mut basis, mut theta, mut axes } = cut(lens, |cutter| Lens::carve(shape, cutter))?;
    let reorder = |to: &mut [T], from: &[T]| {
        zip(order, from)?
            .try_for_each(|(&var, &value)| to.at_mut(var as usize).map(|to| *to = value))
    };
    let (found_basis, found_theta) = shape.split(answer)?;
    for q in 0..shape.rank {
        let (found, (lags, intercept)) =
            (found_theta.row(q)?, theta.row_mut(q)?.cut_mut(shape.inputs())?);
        let from = Matrix::new(found.head(shape.inputs())?, shape.lags, shape.n_vars)?;
        let mut to = MatrixMut::new(lags, shape.lags, shape.n_vars)?;
        zip(to.rows_mut(), from.rows())?.try_for_each(|(to, from)| reorder(to, from))?;
        intercept.copy_from(found.tail(shape.inputs())?)?;
        reorder(basis.row_mut(q)?, found_basis.row(q)?)?;

        // Gram and Schmidt's method, twice over for the sake of rounding.
        let (earlier, axis) = axes.up_to(q)?;
        axis.copy_from(basis.row(q)?)?;
        let size = dot(axis, axis)?.finite()?;
        for other in earlier.rows().chain(earlier.rows()) {
            let overlap = dot(axis, other)?;
            add_scaled(axis, -overlap, other)?;
        }
        let left = dot(axis, axis)?.finite()?;
        let adds = sum(found).finite()? > T::ZERO && left > T::of(1e-6) * size;
        scale(axis, if adds { left.root().recip() } else { T::ZERO });
    }
    Ok(())
}

/// A solver for every target of `input` but those `held_out`. Its time and memory grow only in
/// proportion to the data.
#[inline(never)]
fn open<'w, T: Real>(
    input: Matrix<'w, T>,
    outline: &Outline,
    room: &'w mut [usize; MOST_LAGS + 2],
    held_out: Option<[usize; 2]>,
    work: &'w mut [u8],
) -> Result<Optimizer<'w, T>> {
    let mut options = Options::new(outline.rank, outline.shape().lags);
    options.max_iterations = if held_out.is_some() { HELD_OUT_ITERATIONS } else { ITERATIONS };
    (options.n_starts, options.tolerance) = (1, TOLERANCE);
    let shape = shape_of(Some(input.n_rows()), input.n_cols(), &options, 0)?;
    let lags = lag_set(outline, room)?;
    let plan = Plan::linear(outline.compact_shape());
    // The solver would blame the caller for memory that is short.
    check(plan.bytes_for::<T>(lags).is_ok_and(|bytes| bytes <= work.len()))?;
    let mut data = Data::new(&Series::of_matrix(input), shape.lags)?.with_lag_set(lags);
    // The first block may begin before the first target.
    data.hold_out(held_out.unwrap_or([0, 0]).map(|time| time.max(shape.lags)));
    Optimizer::open(work, &plan, &Settings::new(&options)?, Input::Series(&data))
}

//! The NMF-VAR of the standard values: one of all the rows, and one without each block.
//!
//! A block must be seen through factors that were fitted without it, or they would get too much
//! weight. The solver's starts and ties depend on the order and the rounding of its input, so it gets
//! the variables in an order of their own, and values on a grid. Reordering or rescaling the
//! variables then changes nothing that it sees.

use core::ops::ControlFlow;

use super::plan::FOLDS;
use super::prepare::unit_of;
use super::pulse::Pulse;
use crate::auto::lens::Lens;
use crate::auto::outline::Outline;
use crate::auto::storage::{cut, measure};
use crate::data::{Arena, ErrorKind, Result, Series, Shape, ensure};
use crate::fit::shape_of;
use crate::linalg::{
    Checked, Matrix, MatrixMut, OrFault, Real, Vector, add_scaled, check, dot, larger, scale,
    sort_by, sum, zip, zip3,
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

fn lens_len(shape: Shape) -> usize {
    measure(|cutter| Lens::carve(shape, cutter)).1
}

pub(super) struct Factors<'w, T> {
    shape: Shape,
    /// The solver's input, with a row for each time.
    input: MatrixMut<'w, T>,
    /// Its answer, in its order of the variables.
    answer: &'w mut [T],
    work: &'w mut [u8],
    /// For each block, the [`Lens`] that was fitted without it.
    held_out: [&'w mut [T]; FOLDS],
}

impl<'w, T: Real> Factors<'w, T> {
    /// `solver_bytes` is [`Self::work_bytes`].
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline, solver_bytes: usize) -> Self {
        let shape = outline.shape();
        Self {
            shape,
            input: arena.matrix(outline.n_times, outline.n_vars),
            answer: arena.take(shape.params_len()),
            work: arena.take(solver_bytes),
            held_out: core::array::from_fn(|_| arena.take(lens_len(shape))),
        }
    }

    /// A size that overflows makes that of the whole workspace overflow, which is refused.
    pub(super) fn work_bytes(shape: Shape) -> usize {
        Plan::linear(shape).bytes::<T>().unwrap_or(usize::MAX)
    }

    /// The factors that were fitted without one block.
    pub(super) fn without(&self, fold: usize) -> Checked<Lens<&[T]>> {
        cut(&**self.held_out.get(fold).or_fault()?, |cutter| Lens::carve(self.shape, cutter))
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
        unpack(self.shape, self.answer, order, self.held_out.get_mut(fold).or_fault()?)
    }

    /// Writes the solver's answer as the lens at the head of `params`.
    pub(super) fn write(&self, order: &[u32], params: &mut [T]) -> Checked {
        unpack(self.shape, self.answer, order, params.head_mut(lens_len(self.shape))?)
    }

    /// Fits every target but those of `block`.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        block: Option<[usize; 2]>,
        pulse: &mut Pulse<'_>,
    ) -> Result<Report> {
        // The solver would blame the caller for memory that is short.
        check(self.answer.len() == self.shape.params_len())?;
        check(self.work.len() == Self::work_bytes(self.shape))?;
        let optimizer = &mut open(self.input.view(), self.shape, block, self.work)?;
        let mut beat =
            |_: &Progress| pulse.beat().map_or(ControlFlow::Break(()), ControlFlow::Continue);
        let watch = &mut Watch::new(Some(&mut beat), optimizer.units());
        optimizer.begin(&Start::KMeans, None, self.answer)?;
        let outcome = optimizer.solve(None, self.answer, watch)?;
        let report = optimizer.finish(None, self.answer, outcome)?;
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
    shape: Shape,
    held_out: Option<[usize; 2]>,
    work: &'w mut [u8],
) -> Result<Optimizer<'w, T>> {
    let mut options = Options::new(shape.rank, shape.lags);
    options.max_iterations = if held_out.is_some() { HELD_OUT_ITERATIONS } else { ITERATIONS };
    (options.n_starts, options.tolerance) = (1, TOLERANCE);
    let shape = shape_of(Some(input.n_rows()), input.n_cols(), &options, 0)?;
    let mut data = Data::new(&Series::of_matrix(input), shape.lags)?;
    data.hold_out(held_out.unwrap_or([0, 0]));
    Optimizer::open(work, &Plan::linear(shape), &Settings::new(&options)?, Input::Series(&data))
}

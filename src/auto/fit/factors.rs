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
use super::replay::Replay;
use crate::auto::lens::Lens;
use crate::auto::model::{FactorUse, Outline, reading, writing};
use crate::data::{Arena, ErrorKind, Result, Series, Shape, ensure};
use crate::fit::{Options, Progress, Report, bounded};
use crate::kernels;
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::{Slice, split};

/// The grid, in standard values.
const GRID: f64 = 1.0 / 16_384.0;
/// The forecast stops improving long before the factors do.
const TOLERANCE: f64 = 0.03;
const HELD_OUT_ITERATIONS: u32 = 6;
const ITERATIONS: u32 = 64;

/// Writes the variables in an order that depends only on the shapes of their series.
#[inline(never)]
pub(super) fn write_order<T: Real>(series: &Series<'_, T>, keys: &mut [T], order: &mut [u32]) {
    for (var, (key, place)) in keys.iter_mut().zip(&mut *order).enumerate() {
        let (unit, mut random) = (unit_of(series.variable(var)), Random::new(0, 0));
        let shape = series.variable(var).map(|value| (value / unit).at_least(T::of(-2.0)));
        *key = shape.map(|value| value * random.unit::<T>()).sum();
        *place = var as u32;
    }
    kernels::sort_by(order, |var| keys.at(var as usize));
}

fn lens_len(shape: Shape) -> usize {
    shape.params_len() + shape.basis_len()
}

/// The factors that were fitted without one block.
pub(super) fn without<T: Real>(held_out: &[T], shape: Shape, fold: usize) -> Lens<&[T]> {
    Lens::carve(shape, &mut reading(held_out.row(fold, lens_len(shape))))
}

pub(super) struct Factors<'w, T> {
    /// The solver's input, by rows.
    input: &'w mut [T],
    /// Its answer, in its order of the variables.
    answer: &'w mut [T],
    work: &'w mut [u8],
    pub(super) held_out: &'w mut [T],
}

impl<'w, T: Real> Factors<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let shape = outline.shape();
        Self {
            input: arena.flat(outline.n_times, outline.n_vars),
            answer: arena.take(shape.params_len()),
            work: arena.take(bounded::work_bytes::<T>(shape).unwrap_or(usize::MAX)),
            held_out: arena.flat(FOLDS, lens_len(shape)),
        }
    }

    /// Writes the solver's input, whose gaps the rules fill.
    #[inline(never)]
    pub(super) fn gather(
        &mut self,
        replay: &mut Replay<'_, T>,
        rules: &[T],
        order: &[u32],
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        // Adding and then subtracting this rounds to the grid.
        let lift = T::of(GRID) / T::EPSILON;
        let mut write = |time: usize, filled: &[T]| {
            for (input, &var) in self.input.row_mut(time, order.len()).iter_mut().zip(order) {
                *input = (filled.at(var as usize).at_least(T::ZERO) + lift) - lift;
            }
        };
        if kernels::sum(replay.values).is_nan() {
            return replay
                .each_row(rules, pulse, |time, terms, _| write(time, terms.summaries.recent(0)));
        }
        (0..replay.outline.n_times)
            .for_each(|time| write(time, replay.values.row(time, order.len())));
        Ok(())
    }

    /// Fits all the rows into `lens` and, if the forecast may use factors, all but each block.
    #[inline(always)]
    pub(super) fn fit(
        &mut self,
        replay: &Replay<'_, T>,
        order: &[u32],
        lens: &mut Lens<&mut [T]>,
        pulse: &mut Pulse<'_>,
    ) -> Result<Report> {
        let (outline, shape) = (&replay.outline, replay.outline.shape());
        let first = if outline.factors > FactorUse::None { 0 } else { FOLDS };
        let mut report = Report::default();
        for fold in first..=FOLDS {
            let block = (fold < FOLDS).then(|| replay.schedule.block(fold));
            report = self.solve(outline, block, pulse)?;
            match block {
                Some(_) => {
                    let values = self.held_out.row_mut(fold, lens_len(shape));
                    unpack(
                        shape,
                        self.answer,
                        order,
                        &mut Lens::carve(shape, &mut writing(values)),
                    );
                }
                None => unpack(shape, self.answer, order, lens),
            }
        }
        Ok(report)
    }

    #[inline(never)]
    fn solve(
        &mut self,
        outline: &Outline,
        held_out: Option<[usize; 2]>,
        pulse: &mut Pulse<'_>,
    ) -> Result<Report> {
        let max_iterations = if held_out.is_some() { HELD_OUT_ITERATIONS } else { ITERATIONS };
        let options = Options {
            n_starts: 1,
            max_iterations,
            tolerance: TOLERANCE,
            ..Options::new(outline.rank, outline.lags)
        };
        let series = Series::of_rows(self.input, outline.n_times, outline.n_vars);
        let mut watch =
            |_: &Progress| pulse.beat().map_or(ControlFlow::Break(()), ControlFlow::Continue);
        let report = bounded::fit(
            &series,
            &options,
            held_out.unwrap_or_default(),
            Some(&mut watch),
            self.answer,
            self.work,
        )?;
        ensure(!report.cancelled, ErrorKind::Cancelled)?;
        Ok(report)
    }
}

/// Puts the solver's answer in the caller's order of the variables, and finds its axes.
#[inline(never)]
fn unpack<T: Real>(shape: Shape, answer: &[T], order: &[u32], lens: &mut Lens<&mut [T]>) {
    let (n_vars, width) = (shape.n_vars, shape.inputs() + 1);
    let reorder = |to: &mut [T], from: &[T]| {
        order.iter().zip(from).for_each(|(&var, &value)| to.put(var as usize, value));
    };
    for q in 0..shape.rank {
        let (from, to) =
            (answer.part(shape.basis_len() + q * width, width), lens.theta.row_mut(q, width));
        (0..shape.lags).for_each(|lag| reorder(to.row_mut(lag, n_vars), from.row(lag, n_vars)));
        to.put(shape.inputs(), from.at(shape.inputs()));
        reorder(lens.basis.row_mut(q, n_vars), answer.row(q, n_vars));

        // Gram and Schmidt's method, twice over for the sake of rounding.
        let (earlier, rest) = split(lens.axes, q * n_vars);
        let axis = rest.part_mut(0, n_vars);
        axis.copy_in(lens.basis.row(q, n_vars));
        let size = kernels::dot(axis, axis);
        for other in (0..q).chain(0..q).map(|other| earlier.row(other, n_vars)) {
            let overlap = kernels::dot(axis, other);
            kernels::add_scaled(axis, -overlap, other);
        }
        let left = kernels::dot(axis, axis);
        let adds = kernels::sum(from) > T::ZERO && left > T::of(1e-6) * size;
        kernels::scale(axis, if adds { left.root().recip() } else { T::ZERO });
    }
}

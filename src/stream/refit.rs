//! Refits in slices, and the deviations that scores are measured in.

use core::ops::DerefMut;

use super::Stream;
use super::layout::{Layout, PartsMut};
use super::push::unknown;
use super::running::Running;
use super::state::{HAS_DEVIATIONS, HAS_MODEL, WARM};
use crate::data::{Arena, Error, ErrorKind, Model, Result, ensure};
use crate::fit::resumable::{Refit, Source};
use crate::fit::{Report, model_in};
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

/// A multiple of the boundary on which an arena starts.
const ARENA_ALIGN: usize = 64;
/// How many roundings of a variable's scatter the subtraction in [`deviations`] may be off by.
const ROUNDINGS: f64 = 4.0;

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Does at most `max_iterations` iterations of a refit, beginning one if none is in progress.
    /// Zero runs it to its end. When it ends its model replaces the last, and its report is
    /// returned, with the SSE weighted as the samples are.
    ///
    /// A refit fits the samples that were learned when it began, from the last model or, without
    /// one, from k-means starts. Other calls may come between its slices. They use the last model,
    /// and the new X and Θ do not depend on them or on the slicing.
    pub fn refit(&mut self, max_iterations: u32) -> Result<Option<Report>> {
        let Layout { shape, bytes } = self.layout;
        ensure(Layout::new::<T>(shape)?.bytes == bytes, ErrorKind::NotAStream)?;
        let mut parts = self.parts_mut();
        check_samples(&parts)?;
        let slice = if max_iterations == 0 { u32::MAX } else { max_iterations };
        let report = advance(&mut parts, slice)?;
        if report.is_some() {
            deviations(
                &parts.running,
                &model_in(shape, parts.params)?,
                parts.scratch,
                parts.deviations,
            );
            parts.state.set(HAS_MODEL | HAS_DEVIATIONS | WARM, true);
        }
        Ok(report)
    }

    /// Makes the next refit begin from k-means starts, and drops one in progress. Refits from the
    /// last model can stay in a local optimum that the first few samples chose; this leaves it. The
    /// last model serves until that refit ends.
    pub fn restart(&mut self) {
        let mut state = self.parts_mut().state;
        state.set(WARM, false);
        state.set_refit(None);
    }
}

/// Refuses a stream that has learned too little to fit.
#[inline(never)]
fn check_samples<T: Real>(parts: &PartsMut<'_, T>) -> Result<()> {
    let (shape, state) = (parts.shape, &parts.state);
    let silent = parts.window.row(shape.lags, shape.n_vars).iter().position(|&y| y == unknown());
    match silent.filter(|_| state.learned() == 0 && state.pushed() > 0) {
        Some(var) => Err(Error::in_variable(ErrorKind::VariableNeverObserved, var)),
        None => ensure(state.learned() >= shape.rank as u64, ErrorKind::TooFewRows),
    }
}

/// Runs the solver for up to `iterations`, and if that ends the refit, replaces the model. The
/// solver's memory must be large enough.
fn advance<T: Real>(parts: &mut PartsMut<'_, T>, iterations: u32) -> Result<Option<Report>> {
    // The arena lays the solver out by its address, so a refit whose memory has moved to another
    // alignment begins again.
    let alignment = Some((parts.solver.as_ptr().addr() % ARENA_ALIGN) as u32);
    let (state, mut report) = (&mut parts.state, None);
    let options = state.options();
    let mut refit = Refit::carve(&mut Arena::new(parts.solver), parts.shape)?;
    if state.refit() != alignment {
        refit.begin(&parts.running, &options, state.has(WARM).then_some(parts.params))?;
    }
    if refit.advance(&options, iterations)? {
        report = Some(refit.publish(&options, parts.params)?);
    }
    state.set_refit(alignment.filter(|_| report.is_none()));
    Ok(report)
}

/// Writes each variable's root-mean-square error under `model`, over the samples of `running`.
/// `products` holds one value for each of its columns.
#[inline(never)]
pub(super) fn deviations<T: Real>(
    running: &Running<&mut [T]>,
    model: &Model<'_, T>,
    products: &mut [T],
    out: &mut [T],
) {
    let (n_vars, inputs) = (model.n_vars(), model.shape.inputs());
    // The errors' scatter is Σ y² − 2·Σ y·ŷ + Σ ŷ², with ŷ summed over the factors.
    for (var, scatter) in out.iter_mut().enumerate() {
        *scatter = running.scatter(var, var);
    }
    for q in 0..model.rank() {
        products.fill(T::ZERO);
        for (input, &weight) in model.weights(q).part(0, inputs).iter().enumerate() {
            for (column, product) in products.iter_mut().enumerate().filter(|_| weight > T::ZERO) {
                *product += weight * running.scatter(n_vars + input, column);
            }
        }
        for ((scatter, &loading), &product) in out.iter_mut().zip(model.loadings(q)).zip(&*products)
        {
            *scatter -= T::of(2.0) * loading * product;
        }
        for r in 0..model.rank() {
            let shared = kernels::dot(model.weights(r), products.part(n_vars, inputs));
            let loadings = model.loadings(q).iter().zip(model.loadings(r));
            out.iter_mut().zip(loadings).for_each(|(scatter, (&a, &b))| *scatter += a * b * shared);
        }
    }

    // Their mean is that of y less that of ŷ.
    let unit = T::power_of_two(running.exponent());
    products.iter_mut().enumerate().for_each(|(column, mean)| *mean = running.mean(column));
    for q in 0..model.rank() {
        let weights = model.weights(q);
        let level =
            kernels::dot(weights, products.part(n_vars, inputs)) + weights.at(inputs) / unit;
        kernels::add_scaled(products, -level, model.loadings(q));
    }
    for (var, (deviation, &bias)) in out.iter_mut().zip(&*products).enumerate() {
        let rounding = T::of(ROUNDINGS) * T::EPSILON;
        let scatter = deviation.at_least(rounding * running.scatter(var, var));
        let squares = scatter.over(running.weight()).at_least(T::ZERO) + bias.squared();
        *deviation =
            (squares.sqrt().at_least(rounding * running.mean(var).abs()) * unit).at_most(T::MAX);
    }
}

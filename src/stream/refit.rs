//! Refits in slices.

use core::ops::DerefMut;

use super::deviations;
use super::handle::Stream;
use super::layout::{Layout, PartsMut, unknown};
use super::snapshot::Snapshot;
use super::state::{HAS_DEVIATIONS, HAS_MODEL, WARM};
use crate::data::{Error, ErrorKind, Result, ensure};
use crate::linalg::{Matrix, OrFault, Real, Vector};
use crate::solver::{Report, Start, Watch};

/// A multiple of the boundary on which an arena starts.
const ARENA_ALIGN: usize = 64;

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Does at most `max_iterations` iterations of a refit, beginning one if none is in progress.
    /// Zero runs it to its end. When it ends its model replaces the last, and its report is
    /// returned, with the SSE weighted as the samples are.
    ///
    /// A refit fits the samples that were learned when it began, from the last model or, without
    /// one, from k-means starts. Other calls may come between its slices. They use the last model,
    /// and the new X and Θ do not depend on them or on the slicing.
    ///
    /// # Errors
    ///
    /// `TooFewRows` until it has learned Q samples, or `VariableNeverObserved` if a variable with
    /// no value yet is the cause. `NotAStream` if another build of the library laid out its memory.
    pub fn refit(&mut self, max_iterations: u32) -> Result<Option<Report>> {
        let Layout { shape, bytes } = self.layout;
        ensure(Layout::new::<T>(shape)?.bytes == bytes, ErrorKind::NotAStream)?;
        let mut parts = self.parts_mut();
        let parts = parts.as_mut().or_fault()?;
        check_samples(parts)?;
        let report = advance(parts, Some(max_iterations).filter(|&slice| slice > 0))?;
        if report.is_some() {
            deviations::of_errors(parts)?;
            parts.state.set(HAS_MODEL | HAS_DEVIATIONS | WARM, true);
        }
        Ok(report)
    }

    /// Makes the next refit begin from k-means starts, and drops one in progress. Refits from the
    /// last model can stay in a local optimum that the first few samples chose; this leaves it. The
    /// last model serves until that refit ends.
    pub fn restart(&mut self) {
        if let Some(PartsMut { mut state, .. }) = self.parts_mut() {
            state.set(WARM, false);
            state.set_refit(None);
        }
    }
}

/// Refuses a stream that has learned too little to fit.
#[inline(never)]
fn check_samples<T: Real>(parts: &PartsMut<'_, T>) -> Result<()> {
    let (shape, state) = (parts.shape, &parts.state);
    let newest = Matrix::new(parts.window, shape.lags + 1, shape.n_vars)?.row(shape.lags)?;
    let silent = newest.iter().position(|&y| y == unknown());
    match silent.filter(|_| state.learned() == 0 && state.pushed() > 0) {
        Some(var) => Err(Error::in_variable(ErrorKind::VariableNeverObserved, var)),
        None => ensure(state.learned() >= shape.rank as u64, ErrorKind::TooFewRows),
    }
}

/// Runs the solver, whose memory must be large enough, for up to a `slice` of iterations. Each costs
/// O(Q·P·PD) plus the cube of the number of weights in use. If that ends the refit, it replaces X and
/// Θ and reports the SSE that the moments give.
fn advance<T: Real>(parts: &mut PartsMut<'_, T>, slice: Option<u32>) -> Result<Option<Report>> {
    // The arena lays the solver out by its address, so a refit whose memory has moved to another
    // alignment begins again.
    let alignment = Some((parts.solver.as_ptr().addr() % ARENA_ALIGN) as u32);
    let (state, new) = (&mut parts.state, (&parts.running, &*parts.params));
    let new = Some(new).filter(|_| state.refit() != alignment);
    let (optimizer, pause, best) =
        &mut Snapshot::open(parts.solver, parts.shape, &state.options(), new)?;
    let start = if state.has(WARM) { &Start::Params } else { &Start::KMeans };
    match new {
        Some(_) => optimizer.begin(start, None, best)?,
        None => optimizer.resume(pause)?,
    }
    let outcome = optimizer.advance(None, best, &mut Watch::new(None, optimizer.units()), slice)?;
    optimizer.pause(pause)?;
    state.set_refit(alignment.filter(|_| outcome.is_none()));
    let Some(outcome) = outcome else { return Ok(None) };
    parts.params.copy_from(best)?;
    Ok(Some(optimizer.finish(None, parts.params, outcome)?))
}

//! The radius of the paper's model, X·Θ.

use super::bracket::{Bracket, propose};
use super::transitions::{EveryLag, Lags, Side, Transitions};
use crate::data::{Arena, ErrorKind, LagSet, LagShape, Model, Result, Shape, UsedLags, ensure};
use crate::linalg::{Checked, Real, check};

/// The spectral radius of a model, and what is proved about it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stability {
    /// The best estimate.
    pub radius: f64,
    /// The exact radius of the parameters as stored is at least this, rounding included.
    pub lower: f64,
    /// And at most this.
    pub upper: f64,
    /// Whether `upper` < 1. False proves nothing unless `lower` ≥ 1.
    pub stationary: bool,
}

impl Stability {
    pub(super) fn new<T: Real>([radius, lower, upper]: [T; 3]) -> Self {
        let stationary = upper < T::ONE;
        Self { radius: radius.wide(), lower: lower.wide(), upper: upper.wide(), stationary }
    }
}

/// The memory of a search for the radius of X·Θ.
pub(crate) struct Radius<'w, T, L = EveryLag> {
    transitions: Transitions<'w, T, L>,
    /// The power iteration's vector, with room for one more block. Empty if the lags have gaps.
    vector: &'w mut [T],
}

impl<'w, T: Real> Radius<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, rank: usize, lags: usize) -> Self {
        let transitions = Transitions::new(arena, rank, lags);
        Self { transitions, vector: arena.take((lags + 1) * rank) }
    }
}

impl<'w, T: Real> Radius<'w, T, LagSet<'w>> {
    /// For models, compact or dense, that weigh only the lags of a set.
    pub(crate) fn over(arena: &mut Arena<'w>, shape: LagShape<'w>) -> Self {
        let Shape { rank, lags, .. } = shape.compact();
        let transitions = Transitions::over(arena, rank, lags, shape.set);
        let blocks = if shape.set.is_consecutive() { lags + 1 } else { 0 };
        Self { transitions, vector: arena.take(blocks * rank) }
    }
}

impl<T: Real, L: Lags> Radius<'_, T, L> {
    /// The estimate, lower bound and upper bound for a checked model, whatever its correction.
    pub(crate) fn of_factors(&mut self, model: &Model<'_, T>) -> Checked<[T; 3]> {
        let transitions = &mut self.transitions;
        transitions.load(model, Side::Upper)?;
        // ρ is exactly zero if no factor feeds back on itself. At λ = 0 every entry of A is zero or
        // infinite, and only a cycle brings infinity to the diagonal.
        if transitions.least_pivot(T::ZERO)? > T::ZERO {
            return Ok([T::ZERO; 3]);
        }
        // Across a gap between lags, power iteration would take many steps and gain little. On a chip
        // it would cost more flash than it saves time.
        let guesses = match transitions.lags.set().is_consecutive() && !cfg!(target_os = "none") {
            true => propose(transitions, self.vector)?,
            false => [T::ONE; 2],
        };
        let high = Bracket::close(transitions, guesses)?;
        // This search ends after its first two tests, unless a product left the range of `T`.
        transitions.load(model, Side::Lower)?;
        let low = Bracket::close(transitions, [high.below, high.above])?;
        let slack = transitions.rounding_error();
        let radius = if high.above.is_finite() { high.above } else { low.below };
        let (lower, upper) = (low.below * (T::ONE - slack), high.above * (T::ONE + slack));
        check(lower <= upper)?;
        Ok([radius, lower, upper])
    }
}

/// The bytes of workspace that [`spectral_radius`] needs: about (D + 1)·Q·(Q + 1) values.
///
/// # Errors
///
/// `RankZero`; `DimensionTooLarge` or `SizeOverflow` past the [`limits`](crate::limits).
pub fn spectral_radius_work_bytes<T: Real>(rank: usize, lags: usize) -> Result<usize> {
    Shape::new(1, rank, lags, 1)?;
    Arena::measure(|arena| Radius::<T>::new(arena, rank, lags))
}

/// The spectral radius of a model that has no residual correction.
///
/// The bracket is a few times Q + P rounding errors wide. Covariates play no part. If the model's
/// preparation takes differences, the answer is about the differenced series.
///
/// # Errors
///
/// `NeedsCorrectedRadius` if the model has a correction: call
/// [`corrected_radius`](super::corrected_radius). `InvalidModel` and `WorkTooSmall`.
pub fn spectral_radius<T: Real>(model: &Model<'_, T>, work: &mut [u8]) -> Result<Stability> {
    ensure(model.correction.is_none(), ErrorKind::NeedsCorrectedRadius)?;
    model.check()?;
    let used = &mut UsedLags::default();
    let shape = used.find(model)?;
    if shape.set.is_listed() {
        let needed = spectral_radius_work_bytes::<T>(model.rank(), model.lags())?;
        ensure(work.len() >= needed, ErrorKind::WorkTooSmall)?;
        let mut search = Arena::carve(work, |arena| Radius::over(arena, shape))?;
        return Ok(Stability::new(search.of_factors(model)?));
    }
    // The search is used where it lies: a move would put a second copy on the stack.
    let mut search = Arena::carve(work, |arena| Radius::new(arena, model.rank(), model.lags()));
    Ok(Stability::new(search.as_mut().map_err(|error| *error)?.of_factors(model)?))
}

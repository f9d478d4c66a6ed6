//! The spectral radius ρ of a model's companion matrix, with a bracket that is sure to hold it.
//!
//! The model is stationary, and its forecasts settle, when ρ < 1. The paper's PD × PD companion
//! matrix has the same non-zero eigenvalues as the QD × QD one whose first block row holds the
//! `transitions` G_d = Θ_d·X. Neither is formed. Power iteration on the second proposes a bracket,
//! and a Q × Q pivot test proves it and closes it where power iteration stalls: on seasonal,
//! reducible and long-lag models.
//!
//! A residual correction needs other tools, so it has its own call, [`corrected_radius`], which
//! firmware for the paper's model does not link.

mod bracket;
mod complex;
mod corrected;
mod power;
mod transitions;
mod winding;

use crate::data::{Arena, ErrorKind, Model, Result, Shape, ensure};
use crate::linalg::Real;
use bracket::Bracket;
pub(crate) use corrected::CorrectedRadius;
pub use corrected::{corrected_radius, corrected_radius_work_bytes};
use transitions::Side;
pub(crate) use transitions::Transitions;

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
    fn new<T: Real>(radius: T, lower: T, upper: T) -> Self {
        let stationary = upper < T::ONE;
        Self { radius: radius.wide(), lower: lower.wide(), upper: upper.wide(), stationary }
    }
}

/// The memory of a search for the radius of X·Θ.
pub(crate) struct Radius<'w, T> {
    transitions: Transitions<'w, T>,
    /// The power iteration's vector, with room for one more block.
    vector: &'w mut [T],
}

impl<'w, T: Real> Radius<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, rank: usize, lags: usize) -> Self {
        Self {
            transitions: Transitions::new(arena, rank, lags),
            vector: arena.flat(lags + 1, rank),
        }
    }

    /// The estimate, lower bound and upper bound for a checked model, whatever its correction.
    pub(crate) fn of_factors(&mut self, model: &Model<'_, T>) -> [T; 3] {
        let transitions = &mut self.transitions;
        transitions.load_for(model, Side::Upper);
        if transitions.is_nilpotent() {
            return [T::ZERO; 3];
        }
        let high = Bracket::close(transitions, power::propose(transitions, self.vector));
        // This search ends after its first two tests, unless a product left the range of `T`.
        transitions.load_for(model, Side::Lower);
        let low = Bracket::close(transitions, [high.below, high.above]);
        let slack = transitions.rounding_error();
        let radius = if high.above.is_finite() { high.above } else { low.below };
        [radius, low.below * (T::ONE - slack), high.above * (T::ONE + slack)]
    }
}

/// The bytes of workspace that [`spectral_radius`] needs: about (D + 1)·Q·(Q + 1) values.
pub fn spectral_radius_work_bytes<T: Real>(rank: usize, lags: usize) -> Result<usize> {
    Shape::new(1, rank, lags, 1)?;
    Arena::measure(|arena| Radius::<T>::new(arena, rank, lags))
}

/// The spectral radius of a model. One with a residual correction is refused: it needs
/// [`corrected_radius`].
///
/// The bracket is a few times Q + P rounding errors wide. Covariates play no part. If the model's
/// preparation takes differences, the answer is about the differenced series.
///
/// ```
/// use nmfvar::{Model, stability};
///
/// // y_t = 0.25·y_{t−2} + 1
/// let model = Model::new(1, 1, 2, &[1.0], &[0.0, 0.25, 1.0])?;
/// let mut work = vec![0; stability::spectral_radius_work_bytes::<f64>(1, 2)?];
/// let found = stability::spectral_radius(&model, &mut work)?;
/// assert!(found.lower <= 0.5 && 0.5 <= found.upper && found.stationary);
/// # Ok::<(), nmfvar::Error>(())
/// ```
pub fn spectral_radius<T: Real>(model: &Model<'_, T>, work: &mut [u8]) -> Result<Stability> {
    ensure(model.correction.is_none(), ErrorKind::NeedsCorrectedRadius)?;
    model.check()?;
    let mut search = Arena::carve(work, |arena| Radius::new(arena, model.rank(), model.lags()))?;
    let [radius, lower, upper] = search.of_factors(model);
    Ok(Stability::new(radius, lower, upper))
}

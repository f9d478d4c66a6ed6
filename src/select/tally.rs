//! The loop of a validation, every candidate on every fold, and the scores that come of it.

use super::folds::Folds;
use crate::data::{Arena, ErrorKind, Result, Shape, ensure};
use crate::linalg::{Checked, OrFault, Real, Vector, check, or_zero, zip};
use crate::moments::Units;
use crate::solver::{Progress, Watcher};

/// How one candidate did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
// The C interface shares this layout, and so hands its array over without a copy.
#[repr(C)]
pub struct Score {
    /// Q.
    pub rank: usize,
    /// D.
    pub lags: usize,
    /// The paper's equation (6). With a set of lags, it counts only those.
    pub parameters: usize,
    /// The mean over the folds of the mean squared one-step error on the held-out rows.
    pub mse: f64,
    /// The standard deviation of those errors over the folds, divided by √folds.
    pub standard_error: f64,
    reserved: [usize; 3],
}

/// Two choices, as indices into the scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The lowest error.
    pub best: usize,
    /// The fewest parameters among those within one standard error of the best.
    pub simplest: usize,
}

/// The caller's progress callback, if there is one.
pub(super) type Watching<'a> = Option<Watcher<'a>>;

/// For each candidate: how many folds have scored it, the mean of its errors, and their scatter.
pub(super) struct Tally<'w, T>(&'w mut [[T; 3]]);

impl<'w, T: Real> Tally<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, folds: &Folds<'_>) -> Self {
        Self(arena.take(folds.grid_len()))
    }

    /// Goes through the folds in order. `error` fits a candidate to a fold's training rows, and gives
    /// its mean squared error on the fold's block, in the solver's units, unless nothing there was
    /// observed. One that overflows is infinite, never NaN. A fit that `progress` ends is refused.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        folds: &Folds<'_>,
        mut progress: Watching<'_>,
        mut error: impl FnMut(&Shape, usize, Watching<'_>) -> Result<Option<T>>,
    ) -> Result<()> {
        self.0.fill([T::ZERO; 3]);
        let mut fits = 0_u32;
        for fold in 0..folds.validation.folds {
            for candidate in folds.candidates.clone() {
                let mut numbered = progress.as_mut().map(|watch| {
                    move |state: &Progress| watch(&Progress { start: fits, ..*state })
                });
                let numbered = numbered.as_mut().map(|watch| watch as _);
                if let Some(error) = error(&folds.shape(candidate)?, fold, numbered)? {
                    self.add(candidate, error)?;
                }
                fits = fits.saturating_add(1);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add(&mut self, candidate: usize, error: T) -> Checked {
        check(!error.is_nan())?;
        let [count, mean, scatter] = self.0.at_mut(candidate)?;
        let gap = error - *mean;
        *count += T::ONE;
        *mean += gap / *count;
        *scatter += gap * (error - *mean);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn write(&self, folds: &Folds<'_>, units: Units, out: &mut [Score]) -> Result<()> {
        // Every candidate is scored on the same values.
        let [count, ..] = self.0.at(folds.candidates.start)?;
        ensure(count > T::ZERO, ErrorKind::TooFewRows)?;
        for (candidate, score) in zip(folds.candidates.clone(), out)? {
            let (shape, [_, mean, scatter]) = (folds.shape(candidate)?, self.0.at(candidate)?);
            // An infinite error leaves NaN in both. That candidate scores the worst there is.
            let mean = if mean.is_nan() { T::MAX } else { mean };
            let spread = or_zero(scatter).over(count * (count - T::ONE)).at_least(T::ZERO).sqrt();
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
}

/// Picks from `scores`. A tie goes to the fewer parameters, and then to the earlier candidate.
///
/// # Errors
///
/// `InvalidGrid` if there is no score, and `NanValue` if one is NaN or negative.
pub fn choose(scores: &[Score]) -> Result<Selection> {
    pick::<f64>(scores)
}

/// [`choose`] for scores from fits in precision `T`.
#[inline(never)]
pub(super) fn pick<T: Real>(scores: &[Score]) -> Result<Selection> {
    let valid = |score: &Score| score.mse >= 0.0 && score.standard_error >= 0.0;
    ensure(scores.iter().all(valid), ErrorKind::NanValue)?;
    let least = |limit: f64, key: fn(&Score) -> (f64, f64)| {
        let eligible = scores.iter().enumerate().filter(|(_, score)| score.mse <= limit);
        eligible.reduce(|least, next| if key(next.1) < key(least.1) { next } else { least })
    };
    let (best, score) =
        least(f64::INFINITY, |s| (s.mse, s.parameters as f64)).ok_or(ErrorKind::InvalidGrid)?;
    let simplest =
        least(T::wide_sum(score.mse, score.standard_error), |s| (s.parameters as f64, s.mse));
    Ok(Selection { best, simplest: simplest.or_fault()?.0 })
}

//! The loop of a validation, every candidate on every fold, and the scores that come of it.

use super::folds::Folds;
use super::validation::Score;
use crate::data::{Arena, ErrorKind, Result, Shape, ensure};
use crate::linalg::{Checked, Real, Vector, check, or_zero, zip};
use crate::moments::Units;
use crate::solver::{Progress, Watcher};

/// A way to fit a candidate to a fold's training rows.
pub(super) trait Fitter<T> {
    /// Comes before the candidates of each fold, in order.
    fn enter(&mut self, _fold: usize) -> Checked {
        Ok(())
    }

    /// The candidate's mean squared error on the fold's block, in the solver's units, unless
    /// nothing there was observed. One that overflows is infinite, never NaN. A fit that `progress`
    /// ends is refused.
    fn error(
        &mut self,
        shape: &Shape,
        fold: usize,
        progress: Option<Watcher<'_>>,
    ) -> Result<Option<T>>;
}

/// For each candidate: how many folds have scored it, the mean of its errors, and their scatter.
pub(super) struct Tally<'w, T>(&'w mut [[T; 3]]);

impl<'w, T: Real> Tally<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, folds: &Folds<'_>) -> Self {
        Self(arena.take(folds.grid_len()))
    }

    #[inline(always)]
    pub(super) fn run(
        &mut self,
        folds: &Folds<'_>,
        fitter: &mut impl Fitter<T>,
        mut progress: Option<Watcher<'_>>,
    ) -> Result<()> {
        self.0.fill([T::ZERO; 3]);
        let mut fits = 0_u32;
        for fold in 0..folds.validation.folds {
            fitter.enter(fold)?;
            for candidate in folds.candidates.clone() {
                let mut numbered = progress.as_mut().map(|watch| {
                    move |state: &Progress| watch(&Progress { start: fits, ..*state })
                });
                let numbered = numbered.as_mut().map(|watch| watch as _);
                if let Some(error) = fitter.error(&folds.shape(candidate)?, fold, numbered)? {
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
    pub(super) fn write(
        &self,
        folds: &Folds<'_>,
        units: Units,
        scores: &mut [Score],
    ) -> Result<()> {
        // Every candidate is scored on the same values.
        let [count, ..] = self.0.at(folds.candidates.start)?;
        ensure(count > T::ZERO, ErrorKind::TooFewRows)?;
        for (candidate, score) in zip(folds.candidates.clone(), scores)? {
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

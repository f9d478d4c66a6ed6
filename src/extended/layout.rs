//! Where an extended fit keeps things, in `params` and in the workspace.

use super::correction::Corrector;
use super::extras::Extras;
use super::gaps::Gaps;
use super::noise::NoiseFit;
use super::predictions::Predictions;
use crate::data::{Arena, Model, Placed, Result, Shape, limits};
use crate::fit::shape_of;
use crate::forecast::{Filter, History};
use crate::linalg::{Real, Vector};
use crate::solver::Options;

/// `params` holds X, Θ, the correction and the noise, in that order.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) shape: Shape,
    corrected: bool,
    noise_rank: Option<usize>,
}

impl Layout {
    pub(crate) fn new<T: Real>(
        n_times: Option<usize>,
        n_vars: usize,
        options: &Options,
        extras: &Extras<'_, T>,
    ) -> Result<Self> {
        let n_covariates = extras.covariates.map_or(0, |known| known.n_vars());
        let shape = shape_of(n_times, n_vars, options, n_covariates)?;
        // The factors' own shocks, and two for what the factors miss.
        let shared = (shape.rank + 2).min(n_vars - 1).min(limits::MAX_RANK);
        let noise_rank = extras.noise.then_some(shared);
        Ok(Self { shape, corrected: extras.correct_residuals, noise_rank })
    }

    pub(super) fn correction_len(self) -> usize {
        usize::from(self.corrected) * Model::<f32>::CORRECTION_TERMS * self.shape.n_vars
    }

    pub(crate) fn params_len(self) -> usize {
        let noise_len = self.noise_rank.map_or(0, |rank| (rank + 1) * self.shape.n_vars);
        self.shape.params_len() + self.correction_len() + noise_len
    }

    /// The model without its noise, from a buffer that begins with X, Θ and any correction.
    pub(super) fn noiseless<T: Real>(self, params: &[T]) -> Result<Model<'_, T>> {
        let correction = params.part(self.shape.params_len(), self.correction_len())?;
        let factors = Model::in_params(self.shape, params)?;
        Ok(Model { correction: self.corrected.then_some(correction), ..factors })
    }

    pub(super) fn model<T: Real>(self, params: &[T]) -> Result<Model<'_, T>> {
        let model = self.noiseless(params)?;
        let noise = params.tail(self.shape.params_len() + self.correction_len())?;
        self.noise_rank.map_or(Ok(model), |rank| model.with_noise(rank, noise))
    }
}

pub(super) struct Scratch<'w, T> {
    pub(super) draft: &'w mut [T],
    pub(super) predictions: Predictions<'w, T>,
    pub(super) gaps: Option<Gaps<'w, T>>,
    pub(super) noise: Option<NoiseFit<'w, T>>,
}

impl<'w, T: Real> Scratch<'w, T> {
    /// The scratch, and the workspace of a solver that needs `solver_bytes`, which the correction
    /// takes over.
    pub(super) fn new(
        arena: &mut Arena<'w>,
        layout: Layout,
        n_times: usize,
        history: &'w History<'w, T>,
        extras: &Extras<'_, T>,
        solver_bytes: usize,
    ) -> (Result<Placed<'w, Self>>, &'w mut [u8]) {
        let (shape, capped) = (layout.shape, extras.max_radius.is_some());
        let predicts = extras.missing || extras.correct_residuals || extras.noise;
        let rows = if predicts { n_times - shape.lags } else { 0 };
        let scratch = arena.place(|arena| Self {
            draft: arena.take(layout.params_len()),
            predictions: Predictions {
                shape,
                history,
                held_out: extras.held_out,
                filter: Filter::new(arena, shape, 0),
                values: arena.matrix(rows, shape.n_vars),
            },
            gaps: extras.missing.then(|| Gaps::new(arena, shape, n_times, capped)),
            noise: layout.noise_rank.map(|rank| NoiseFit::new(arena, shape.n_vars, rank, rows)),
        });
        let later = if layout.corrected { Corrector::<T>::bytes(shape) } else { 0 };
        (scratch, arena.rest(solver_bytes.max(later)))
    }
}

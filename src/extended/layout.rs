//! Where an extended fit keeps things, in `params` and in the workspace.

use super::correction::Corrector;
use super::extras::Extras;
use super::gaps::Gaps;
use super::noise::NoiseFit;
use super::predictions::Predictions;
use crate::data::{Arena, LagShape, Model, Placed, Result, Shape, limits};
use crate::fit::shape_of;
use crate::forecast::{Filter, History};
use crate::linalg::{Real, Vector};
use crate::solver::Options;

/// `params` holds X, Θ, the correction and the noise, in that order. So does the *draft* in the
/// workspace, whose Θ is compact.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub(crate) shape: LagShape<'a>,
    corrected: bool,
    noise_rank: Option<usize>,
}

impl<'a> Layout<'a> {
    pub(crate) fn new<T: Real>(
        n_times: Option<usize>,
        n_vars: usize,
        options: &Options,
        extras: &Extras<'a, T>,
    ) -> Result<Self> {
        let n_covariates = extras.covariates.map_or(0, |known| known.n_vars());
        let shape = shape_of(n_times, n_vars, options, n_covariates)?;
        // The factors' own shocks, and two for what the factors miss.
        let shared = (shape.rank + 2).min(n_vars - 1).min(limits::MAX_RANK);
        let noise_rank = extras.noise.then_some(shared);
        let shape = LagShape::new(shape, extras.use_lags)?;
        Ok(Self { shape, corrected: extras.correct_residuals, noise_rank })
    }

    pub(super) fn correction_len(&self) -> usize {
        usize::from(self.corrected) * Model::<f32>::CORRECTION_TERMS * self.shape.dense.n_vars
    }

    pub(crate) fn params_len(&self) -> usize {
        self.len_with(self.shape.dense)
    }

    pub(super) fn draft_len(&self) -> usize {
        self.len_with(self.shape.compact())
    }

    fn len_with(&self, shape: Shape) -> usize {
        let noise_len = self.noise_rank.map_or(0, |rank| (rank + 1) * self.shape.dense.n_vars);
        shape.params_len() + self.correction_len() + noise_len
    }

    /// The model without its noise, from a buffer that begins with X, Θ and any correction.
    pub(super) fn noiseless<'p, T: Real>(
        &self,
        shape: Shape,
        params: &'p [T],
    ) -> Result<Model<'p, T>> {
        let correction = params.part(shape.params_len(), self.correction_len())?;
        let factors = Model::in_params(shape, params)?;
        Ok(Model { correction: self.corrected.then_some(correction), ..factors })
    }

    pub(super) fn model<'p, T: Real>(&self, params: &'p [T]) -> Result<Model<'p, T>> {
        let model = self.noiseless(self.shape.dense, params)?;
        let noise = params.tail(model.shape.params_len() + self.correction_len())?;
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
        layout: &Layout<'w>,
        n_times: usize,
        history: &'w History<'w, T>,
        extras: &Extras<'_, T>,
        solver_bytes: usize,
    ) -> (Result<Placed<'w, Self>>, &'w mut [u8]) {
        let (shape, capped) = (layout.shape.dense, extras.max_radius.is_some());
        let filters = extras.missing || extras.correct_residuals;
        let rows = if filters || extras.noise { n_times - shape.lags } else { 0 };
        let scratch = arena.place(|arena| Self {
            draft: arena.take(layout.draft_len()),
            predictions: Predictions {
                shape: layout.shape,
                history,
                has_gaps: false,
                held_out: extras.held_out,
                filter: filters.then(|| Filter::new(arena, layout.shape, 0)),
                values: arena.matrix(rows, shape.n_vars),
            },
            gaps: extras.missing.then(|| Gaps::new(arena, layout.shape, n_times, capped)),
            noise: layout.noise_rank.map(|rank| NoiseFit::new(arena, shape.n_vars, rank, rows)),
        });
        let later = if layout.corrected { Corrector::<T>::bytes(layout.shape) } else { 0 };
        (scratch, arena.rest(solver_bytes.max(later)))
    }
}

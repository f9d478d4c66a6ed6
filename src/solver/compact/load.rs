//! Sets the working set up: empty at first, and later for a model in `params`.

use super::slots::NO_INPUT;
use super::state::State;
use crate::linalg::{Checked, MatrixMut, Real, Vector};
use crate::moments::Data;
use crate::solver::options::Start;
use crate::solver::problem::{Observations, Problem};
use crate::solver::settings::Settings;
use crate::solver::warm::load_start;

impl<T: Real> State<'_, T> {
    /// Puts a checked warm start in `params`, in the solver's units.
    #[inline(never)]
    pub(super) fn load_start(
        &mut self,
        start: &Start<'_, T>,
        settings: &Settings<T>,
        params: &mut [T],
    ) -> Checked {
        let moments = &mut self.moments.view(self.layout.shape);
        let observations = &mut Observations::Sampled(&Data::EMPTY);
        let problem = &Problem { moments, observations, penalty: None, settings };
        load_start(start, problem, self.reader.units(), params)
    }

    /// Puts every input in the working set if there is room, and otherwise none.
    #[inline(never)]
    pub(super) fn reset(&mut self, settings: &Settings<T>, params: &[T]) -> Checked {
        (self.seed, self.intercept) = (settings.seed, settings.intercept);
        let (last, means) = (self.slots.last(), self.moments.input_means()?);
        for slot in 0..last + 1 {
            let (input, mean) = match slot == last {
                true => (means.len() as u32, if self.intercept { T::ONE } else { T::ZERO }),
                false if self.moments.complete => (slot as u32, means.at(slot)?),
                false => (NO_INPUT, T::ZERO),
            };
            self.slots.assign(slot, input, mean)?;
        }
        // A lone start runs to the tolerance.
        if settings.effort.most_starts == 1 {
            self.aggregate()?;
        }
        self.fill(&self.layout.shape.split(params)?.1)
    }

    /// From here on, Θ may have weights outside the working set.
    #[inline(never)]
    fn aggregate(&mut self) -> Checked {
        if !self.layout.is_complete() {
            self.slots.aggregates = self.layout.shape.rank;
            self.slots.inputs.head_mut(self.slots.aggregates)?.fill(NO_INPUT);
        }
        Ok(())
    }

    /// Makes the model in `params` the trial, and leaves only its outside weights there.
    #[inline(never)]
    pub(super) fn load(&mut self, params: &mut [T]) -> Checked {
        let (basis, theta) = &mut self.layout.shape.split_mut(params)?;
        self.aggregate()?;
        self.trial.basis.copy_from(basis.view())?;
        self.adopt(theta, true)
    }

    /// Takes the moments of the slots that have changed, and if `whole`, the trial's weights from `theta`.
    #[inline(never)]
    pub(super) fn adopt(&mut self, theta: &mut MatrixMut<'_, T>, whole: bool) -> Checked {
        if whole {
            self.slots.import(&mut self.trial.weights, theta, self.moments.input_means()?)?;
        }
        self.fill(&theta.view())
    }
}

//! What a correction is fitted to.

use super::evidence;
use super::regression::{self, Fixed};
use super::weights::{Weights, own};
use crate::data::Model;
use crate::extended::predictions::Predictions;
use crate::extended::sums::means;
use crate::forecast::History;
use crate::linalg::{Checked, Real};

pub(in crate::extended) struct Data<'a, T> {
    /// X and Θ alone.
    pub(in crate::extended) model: &'a Model<'a, T>,
    pub(in crate::extended) history: &'a History<'a, T>,
    /// The factors' forecasts.
    pub(in crate::extended) predictions: &'a Predictions<'a, T>,
}

impl<T: Real> Data<'_, T> {
    fn regress(&self, var: usize, fixed: Fixed<T>) -> Checked<Weights<T>> {
        regression::fit(self.predictions, &self.history.series, var, fixed)
    }

    pub(super) fn growth(&self, var: usize) -> Checked<T> {
        evidence::growth(&self.history.series, var)
    }

    /// The mean of a variable's observed targets.
    #[inline(never)]
    pub(super) fn mean(&self, var: usize) -> Checked<T> {
        let values = self.history.series.variable(var)?.enumerate();
        let targets = values.filter(|&(time, y)| self.predictions.is_target(time) && !y.is_nan());
        let (_, [mean]) = means(targets.map(|(_, y)| [y]));
        Ok(mean)
    }

    /// The best weights under which a variable, on its own, grows no faster than it has been seen to.
    pub(super) fn regress_stably(&self, var: usize, fixed: Fixed<T>) -> Checked<Weights<T>> {
        let weights = self.regress(var, fixed)?;
        let own = own(weights);
        let most = if own > T::ONE { self.growth(var)? } else { T::ONE };
        let held = own.at_least(-T::ONE).at_most(most);
        if held == own {
            return Ok(weights);
        }
        self.regress(var, Fixed { persistence: Some(held), ..fixed })
    }
}

//! Whether forecasts that feed on each other stay in bounds.

use super::reach::Reach;
use super::regression::Data;
use crate::data::{Arena, ErrorKind, Result, Shape, ensure, unless_refused};
use crate::forecast::Filter;
use crate::linalg::Real;
use crate::stability::CorrectedRadius;

/// The length of a trial forecast, beyond the model's lags.
const TRIAL_STEPS: usize = 48;
/// How far it may rise above a variable's greatest value, in multiples of its range, before growth.
const TRIAL_MARGIN: f64 = 1.0;

pub(super) struct Recursion<'w, T> {
    pub(super) reach: Reach<'w, T>,
    pub(super) radius: CorrectedRadius<'w, T>,
    filter: Filter<'w, T>,
}

impl<'w, T: Real> Recursion<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, shape: Shape) -> Self {
        let (reach, radius) = (Reach::new(arena, shape), CorrectedRadius::new(arena, shape));
        Self { reach, radius, filter: Filter::new(arena, shape, 0) }
    }

    /// Whether forecasts grow by no more than a factor of `rate` at each step. The radius alone does
    /// not say so: a spike can swell for a while as it passes from one variable to another, and the
    /// cut at zero can take away the negative weights that kept the radius low.
    pub(super) fn is_tame(&mut self, data: &Data<'_, T>, weights: &[T], rate: T) -> Result<bool> {
        let trial = unless_refused(self.trial_forecast(data, weights, rate))?;
        Ok(trial.is_some() && self.radius.is_below(data.model, weights, rate)?)
    }

    /// Continues the series, with any covariates played again from their first row.
    #[inline(never)]
    fn trial_forecast(&mut self, data: &Data<'_, T>, weights: &[T], rate: T) -> Result<()> {
        let (model, history) = (&data.model.with_correction(weights)?, data.predictions.history);
        self.filter.run(model, history, history.check_for_forecast(model, 0)?, |_, _| Ok(()))?;
        let (margin, mut growth) = (T::of(TRIAL_MARGIN), T::ONE);
        for time in (0..history.series.n_times()).cycle().take(model.lags() + TRIAL_STEPS) {
            growth *= rate;
            let ceiling = |var| self.reach.ceiling(var, margin).map(|most| most * growth);
            for var in 0..model.n_vars() {
                // Growth that the series shows can outrun the range of the numbers.
                if ceiling(var)? > T::MAX * T::EPSILON {
                    return Ok(());
                }
            }
            self.filter.expect(model, history.covariates.as_ref(), time)?;
            for var in 0..model.n_vars() {
                let is_within = self.filter.value(model, var)? <= ceiling(var)?;
                ensure(is_within, ErrorKind::ForecastOverflow)?;
            }
            self.filter.accept(model)?;
        }
        Ok(())
    }
}

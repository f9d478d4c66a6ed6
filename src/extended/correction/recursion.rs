//! Whether forecasts that feed on each other stay in bounds.

use super::data::Data;
use super::reach::Reach;
use super::weights::Weights;
use crate::data::{Arena, ErrorKind, Model, Result, Shape, ensure, unless_refused};
use crate::forecast::Filter;
use crate::linalg::Real;
use crate::stability::CorrectedRadius;

/// The length of a trial forecast, beyond the model's lags.
const TRIAL_STEPS: usize = 48;
/// How far it may rise above a variable's greatest value, in multiples of its range, before growth.
const TRIAL_MARGIN: f64 = 1.0;

pub(super) struct Recursion<'w, T> {
    radius: CorrectedRadius<'w, T>,
    filter: Filter<'w, T>,
}

impl<'w, T: Real> Recursion<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self { radius: CorrectedRadius::new(arena, shape), filter: Filter::new(arena, shape, 0) }
    }

    /// Whether the radius is proved to be below `bound`.
    pub(super) fn is_below(
        &mut self,
        model: &Model<'_, T>,
        correction: &[Weights<T>],
        bound: T,
    ) -> Result<bool> {
        Ok(self.radius.is_below(model, correction.as_flattened(), bound)?)
    }

    /// Whether forecasts grow by no more than a factor of `rate` at each step. The radius alone does
    /// not say so: a spike can swell for a while as it passes from one variable to another, and the
    /// cut at zero can take away the negative weights that kept the radius low.
    pub(super) fn is_tame(
        &mut self,
        data: &Data<'_, T>,
        reach: &Reach<'_, T>,
        correction: &[Weights<T>],
        rate: T,
    ) -> Result<bool> {
        let trial = unless_refused(self.trial_forecast(data, reach, correction, rate))?;
        Ok(trial.is_some() && self.is_below(data.model, correction, rate)?)
    }

    /// Continues the series, with any covariates played again from their first row.
    #[inline(never)]
    fn trial_forecast(
        &mut self,
        Data { model, history, .. }: &Data<'_, T>,
        reach: &Reach<'_, T>,
        correction: &[Weights<T>],
        rate: T,
    ) -> Result<()> {
        let model = &model.with_correction(correction.as_flattened())?;
        self.filter.run(model, history, history.check_for_forecast(model, 0)?, |_, _| Ok(()))?;
        let mut growth = T::ONE;
        for time in (0..history.series.n_times()).cycle().take(model.lags() + TRIAL_STEPS) {
            growth *= rate;
            let ceiling = |var| reach.ceiling(var, T::of(TRIAL_MARGIN)).map(|most| most * growth);
            for var in 0..model.n_vars() {
                // Growth that the series shows can outrun the range of the numbers.
                if ceiling(var)? > T::MAX * T::EPSILON {
                    return Ok(());
                }
            }
            self.filter.expect(model, history.covariates.as_ref(), time)?;
            for var in 0..model.n_vars() {
                ensure(
                    self.filter.value(model, var)? <= ceiling(var)?,
                    ErrorKind::ForecastOverflow,
                )?;
            }
            self.filter.accept(model)?;
        }
        Ok(())
    }
}

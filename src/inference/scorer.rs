//! Runs an NMF-VAR through the origins of a backtest.

use core::ops::Range;

use super::origins::Backtest;
use super::scores::Tally;
use crate::data::{Arena, ErrorKind, Model, Result, Shape, ensure};
use crate::forecast::{Filter, History, lead_in};
use crate::linalg::Real;

pub(super) struct Scorer<'w, T> {
    /// One filter follows the observations. At each origin the other takes its state and runs ahead.
    observed: Filter<'w, T>,
    ahead: Filter<'w, T>,
    pub(super) tally: Tally<'w, T>,
}

impl<'w, T: Real> Scorer<'w, T> {
    pub(super) fn new(
        arena: &mut Arena<'w>,
        shape: Shape,
        differences: usize,
        horizon: usize,
    ) -> Self {
        Self {
            observed: Filter::new(arena, shape, differences),
            ahead: Filter::new(arena, shape, differences),
            tally: Tally::new(arena, shape.n_vars, horizon),
        }
    }

    /// Scores the origins from the start of `origins`, a step apart, on a checked history.
    pub(super) fn add(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        plan: &Backtest,
        origins: Range<usize>,
    ) -> Result<()> {
        let (series, known) = (&history.series, history.until(origins.start)?);
        ensure(
            origins.start >= lead_in(model) + usize::from(model.correction.is_some()),
            ErrorKind::TooFewRows,
        )?;
        self.observed.run(model, &known, known.check_for_forecast(model, 0)?, |_, _| Ok(()))?;
        let mut origin = origins.start;
        for time in origins {
            if time == origin {
                self.score_origin(model, history, plan, origin)?;
                origin = origin.saturating_add(plan.step.max(1));
            }
            self.observed.expect(model, history.covariates.as_ref(), time)?;
            self.observed.observe(model, series.observation(time)?)?;
            self.tally.observe(series, time)?;
        }
        Ok(())
    }

    fn score_origin(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        plan: &Backtest,
        origin: usize,
    ) -> Result<()> {
        self.ahead.copy_from(&self.observed)?;
        for step in 0..plan.horizon.min(history.series.n_times() - origin) {
            self.ahead.expect(model, history.covariates.as_ref(), origin + step)?;
            let forecast = |var| self.ahead.value(model, var);
            self.tally.add(&history.series, [origin, step, plan.season], forecast)?;
            self.ahead.accept(model)?;
        }
        Ok(())
    }
}

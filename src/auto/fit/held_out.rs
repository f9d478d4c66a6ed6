//! Every forecast that was made without its target, kept so that the variables' trust, the intervals
//! and the report can all be drawn from them.

use super::plan::{self, Schedule, Stop};
use crate::auto::outline::Outline;
use crate::auto::terms::{Terms, trend_reach};
use crate::auto::units::Units;
use crate::data::{Arena, Result, Series};
use crate::linalg::{
    Checked, Matrix, MatrixMut, Real, Vector, assign, combine, unless_nan, update, zip, zip3,
};

/// A variable needs about this many independent errors to stray from the trust of the rest.
const TRUST_PRIOR: f64 = 8.0;

pub(super) struct HeldOut<'w, T> {
    pub(super) schedule: Schedule,
    /// For each origin and step, the outcome less the forecast, or NaN. It starts as the rule's.
    errors: MatrixMut<'w, T>,
    /// For each origin and step, what the shared weights add to the rule. Once that is settled, the
    /// forecast with the covariates' effects.
    corrections: MatrixMut<'w, T>,
    /// For each origin, the recent movement.
    movements: MatrixMut<'w, T>,
}

/// The held-out forecasts of one row.
pub(super) struct Scored<'a, T> {
    pub(super) stop: Stop,
    pub(super) errors: &'a [T],
    pub(super) forecasts: &'a [T],
    pub(super) movements: &'a [T],
}

impl<'w, T: Real> HeldOut<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let (n_origins, Outline { n_vars, n_steps, .. }) = (plan::most_origins(outline), *outline);
        Self {
            schedule: Schedule::new(outline),
            errors: arena.matrix(n_origins * n_steps, n_vars),
            corrections: arena.matrix(n_origins * n_steps, n_vars),
            movements: arena.matrix(n_origins, n_vars),
        }
    }

    /// A stop's row among the errors and the corrections.
    fn row(&self, stop: Stop) -> usize {
        stop.origin * self.schedule.n_steps + stop.step
    }

    /// Keeps the forecasts of one stop, under shared `weights` that have not seen its target.
    pub(super) fn add(
        &mut self,
        outline: &Outline,
        stop: Stop,
        terms: &Terms<&mut [T]>,
        weights: &[T],
        roots: &[T],
    ) -> Checked {
        let (at, Terms { layout, summaries: now, table, .. }) = (self.row(stop), terms);
        let (errors, corrections) = (self.errors.row_mut(at)?, self.corrections.row_mut(at)?);
        let weights = weights.head(outline.factors.n_weights(*layout))?;
        corrections.fill(T::ZERO);
        combine(corrections, weights, table.part(layout.weighed().start, weights.len())?)?;

        let (reach, rules) = (trend_reach(outline, stop.ahead), table.row(layout.rule())?);
        errors.copy_from(table.row(layout.target())?)?;
        for (var, (error, correction, &rule)) in zip3(errors, corrections, rules)?.enumerate() {
            let [free, held, corrected] =
                now.hold(var, [rule, *correction], roots.at(var)?, reach)?;
            *error += free - held;
            *correction = corrected - held;
        }
        self.movements.row_mut(stop.origin)?.copy_from(now.movement)
    }

    /// Writes how much of the correction each variable takes, up to `most`, and applies it.
    ///
    /// That is the least-squares share, drawn towards all of it where the variable shows little.
    #[inline(never)]
    pub(super) fn settle(
        &mut self,
        most: T,
        trust: &mut [T],
        spare: &mut [&mut [T]; 4],
    ) -> Checked {
        spare.iter_mut().for_each(|sums| sums.fill(T::ZERO));
        let [cross, squares, missed, ..] = spare;
        self.each(self.schedule.n_judged, |Scored { errors, forecasts: corrections, .. }| {
            let products = [[errors, corrections], [corrections; 2], [errors; 2]];
            zip([&mut *cross, squares, missed], products)?.try_for_each(|(sums, [a, b])| {
                update(sums, [errors, a, b], |sum, [error, a, b]| sum + unless_nan(error, a * b))
            })
        })?;
        let prior = T::of(TRUST_PRIOR) / self.schedule.evidence::<T>();
        assign(trust, [cross, squares, missed], |[cross, squares, missed]| {
            let doubt =
                prior * (missed - cross.squared().over(squares)).at_least(T::ZERO) + T::EPSILON;
            most * ((cross + doubt) / (squares + doubt)).at_least(T::ZERO).at_most(T::ONE)
        })?;
        self.schedule.all_stops(self.schedule.n_steps).try_for_each(|stop| {
            let at = self.row(stop);
            let (errors, rows) = (self.errors.row_mut(at)?, [self.corrections.row(at)?, trust]);
            update(errors, rows, |error, [correction, trust]| error - trust * correction)
        })
    }

    /// Puts the settled forecasts in place of the corrections.
    #[inline(never)]
    pub(super) fn add_effects(
        &mut self,
        values: Matrix<'_, T>,
        covariates: Option<&Series<'_, T>>,
        units: &Units<&[T]>,
    ) -> Result<()> {
        self.schedule.all_stops(self.schedule.n_steps).try_for_each(|stop| {
            let (at, time) = (self.row(stop), stop.time);
            let forecasts = self.corrections.row_mut(at)?;
            units.write_effects(covariates, time, forecasts)?;
            let rows = [values.row(time)?, self.errors.row(at)?];
            Ok(update(forecasts, rows, |effect, [outcome, error]| outcome - error + effect)?)
        })
    }

    /// Hands `visit` each row of forecasts at the first `n_steps` fitted steps.
    #[inline(always)]
    pub(super) fn each(
        &self,
        n_steps: usize,
        mut visit: impl FnMut(Scored<'_, T>) -> Checked,
    ) -> Checked {
        for stop in self.schedule.all_stops(n_steps) {
            let at = self.row(stop);
            let (errors, forecasts) = (self.errors.row(at)?, self.corrections.row(at)?);
            let movements = self.movements.row(stop.origin)?;
            visit(Scored { stop, errors, forecasts, movements })?;
        }
        Ok(())
    }
}

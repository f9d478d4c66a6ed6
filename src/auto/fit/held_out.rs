//! Every forecast that was made without its target, kept so that the variables' trust, the intervals
//! and the report can all be drawn from them.

use super::design::Design;
use super::plan::{self, Stop};
use super::pulse::Pulse;
use super::replay::Replay;
use super::weights::Weights;
use crate::auto::lens::n_weights_for;
use crate::auto::model::Parts;
use crate::auto::outline::Outline;
use crate::auto::terms::trend_reach;
use crate::auto::units::Units;
use crate::data::{Arena, Result, Series};
use crate::linalg::{Checked, MatrixMut, Real, Vector, assign, combine, unless_nan, update, zip3};

/// A variable needs about this many independent errors to stray from the trust of the rest.
const TRUST_PRIOR: f64 = 8.0;

pub(super) struct HeldOut<'w, T> {
    /// For each origin and step, the outcome less the forecast, or NaN. It starts as the rule's.
    errors: MatrixMut<'w, T>,
    /// For each origin and step, what the shared weights add to the rule. Once that is settled, the
    /// forecast with the covariates' effects.
    corrections: MatrixMut<'w, T>,
    /// For each origin, the recent movement.
    movements: MatrixMut<'w, T>,
    /// Scratch.
    pub(super) sums: [&'w mut [T]; 5],
}

/// The held-out forecasts of one row.
pub(super) struct Scored<'a, T> {
    pub(super) stop: Stop,
    pub(super) errors: &'a [T],
    pub(super) forecasts: &'a [T],
    pub(super) movements: &'a [T],
}

/// Every stop at the first `n_steps` fitted steps, and its row among the errors.
fn stops<T: Real>(
    replay: &Replay<'_, T>,
    n_steps: usize,
) -> impl Iterator<Item = (usize, Stop)> + use<T> {
    let (schedule, width) = (replay.schedule, replay.outline.n_steps);
    let stops = (0..schedule.n_origins).flat_map(move |origin| schedule.stops(origin, n_steps));
    stops.map(move |stop| (stop.origin * width + stop.step, stop))
}

impl<'w, T: Real> HeldOut<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let (n_origins, Outline { n_vars, n_steps, .. }) = (plan::most_origins(outline), *outline);
        Self {
            errors: arena.matrix(n_origins * n_steps, n_vars),
            corrections: arena.matrix(n_origins * n_steps, n_vars),
            movements: arena.matrix(n_origins, n_vars),
            sums: core::array::from_fn(|_| arena.take(n_vars)),
        }
    }

    /// Makes the pass over the data.
    #[inline(never)]
    pub(super) fn gather(
        &mut self,
        replay: &mut Replay<'_, T>,
        design: &mut Design<'_, '_, T>,
        weights: &Weights<'_, T>,
        parts: &Parts<&mut [T]>,
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        let outline = replay.outline;
        let (layout, n_weights) = (outline.layout(), n_weights_for(&outline, outline.factors));
        replay.each_stop(parts.rules.view(), outline.n_steps, pulse, |stop, terms| {
            design.write(stop, terms)?;
            let (at, now) = (stop.origin * outline.n_steps + stop.step, &terms.summaries);
            let (errors, corrections) = (self.errors.row_mut(at)?, self.corrections.row_mut(at)?);
            let weights = weights.without(stop.step, stop.fold)?.head(n_weights)?;
            corrections.fill(T::ZERO);
            combine(corrections, weights, terms.table.part(layout.weighed().start, n_weights)?)?;

            let (reach, rules) =
                (trend_reach(&outline, stop.ahead), terms.table.row(layout.rule())?);
            errors.copy_from(terms.table.row(layout.target())?)?;
            for (var, (error, correction, &rule)) in zip3(errors, corrections, rules)?.enumerate() {
                let held = now.hold(var, [rule, *correction], parts.units.roots.at(var)?, reach)?;
                *error += held.free - held.rule;
                *correction = held.corrected - held.rule;
            }
            self.movements.row_mut(stop.origin)?.copy_from(now.movement)
        })
    }

    /// Writes how much of the correction each variable takes, up to `most`, and applies it.
    ///
    /// That is the least-squares share, drawn towards all of it where the variable shows little.
    #[inline(never)]
    pub(super) fn settle(&mut self, replay: &Replay<'_, T>, most: T, trust: &mut [T]) -> Checked {
        let [cross, squares, missed, ..] = &mut self.sums;
        [&mut *cross, squares, missed].into_iter().for_each(|sums| sums.fill(T::ZERO));
        for (at, _) in stops(replay, replay.schedule.n_judged) {
            let (errors, corrections) = (self.errors.row(at)?, self.corrections.row(at)?);
            for (sums, a, b) in [
                (&mut *cross, errors, corrections),
                (squares, corrections, corrections),
                (missed, errors, errors),
            ] {
                update(sums, [errors, a, b], |sum, [error, a, b]| sum + unless_nan(error, a * b))?;
            }
        }
        let prior = T::of(TRUST_PRIOR) / replay.schedule.evidence::<T>();
        assign(trust, [cross, squares, missed], |[cross, squares, missed]| {
            let doubt =
                prior * (missed - cross.squared().over(squares)).at_least(T::ZERO) + T::EPSILON;
            most * ((cross + doubt) / (squares + doubt)).at_least(T::ZERO).at_most(T::ONE)
        })?;
        for (at, _) in stops(replay, replay.outline.n_steps) {
            let rows = [self.corrections.row(at)?, trust];
            update(self.errors.row_mut(at)?, rows, |error, [correction, trust]| {
                error - trust * correction
            })?;
        }
        Ok(())
    }

    /// Puts the settled forecasts in place of the corrections.
    #[inline(never)]
    pub(super) fn add_effects(
        &mut self,
        replay: &Replay<'_, T>,
        covariates: Option<&Series<'_, T>>,
        units: &Units<&mut [T]>,
    ) -> Result<()> {
        stops(replay, replay.outline.n_steps).try_for_each(|(at, Stop { time, .. })| {
            let forecasts = self.corrections.row_mut(at)?;
            units.write_effects(covariates, time, forecasts)?;
            let rows = [replay.values.row(time)?, self.errors.row(at)?];
            Ok(update(forecasts, rows, |effect, [outcome, error]| outcome - error + effect)?)
        })
    }

    /// Hands `visit` each row of settled forecasts at the first `n_steps` fitted steps, and the scratch.
    #[inline(always)]
    pub(super) fn each(
        &mut self,
        replay: &Replay<'_, T>,
        n_steps: usize,
        mut visit: impl FnMut(Scored<'_, T>, &mut [&'w mut [T]; 5]) -> Checked,
    ) -> Checked {
        for (at, stop) in stops(replay, n_steps) {
            let (errors, forecasts) = (self.errors.row(at)?, self.corrections.row(at)?);
            let movements = self.movements.row(stop.origin)?;
            visit(Scored { stop, errors, forecasts, movements }, &mut self.sums)?;
        }
        Ok(())
    }
}

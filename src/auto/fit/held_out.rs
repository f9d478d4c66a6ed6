//! Every forecast that was made without its target, kept so that the variables' trust, the intervals
//! and the report can all be drawn from them.

use super::design::Design;
use super::plan::{self, FOLDS, Stop};
use super::pulse::Pulse;
use super::replay::Replay;
use crate::auto::lens::n_weights_for;
use crate::auto::model::{Outline, Parts};
use crate::auto::state::known;
use crate::auto::terms::trend_reach;
use crate::auto::units::Units;
use crate::data::{Arena, Result, Series};
use crate::kernels::{self, Rows, update};
use crate::linalg::Real;
use crate::slices::Slice;

/// A variable needs about this many independent errors to stray from the trust of the rest.
const TRUST_PRIOR: f64 = 8.0;

pub(super) struct HeldOut<'w, T> {
    n_vars: usize,
    n_steps: usize,
    /// For each origin and step, the outcome less the forecast, or NaN. It starts as the rule's.
    errors: &'w mut [T],
    /// For each origin and step, what the shared weights add to the rule. Once that is settled, the
    /// forecast with the covariates' effects.
    corrections: &'w mut [T],
    /// For each origin, the recent movement.
    movements: &'w mut [T],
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
            n_vars,
            n_steps,
            errors: arena.flat(n_origins * n_steps, n_vars),
            corrections: arena.flat(n_origins * n_steps, n_vars),
            movements: arena.flat(n_origins, n_vars),
            sums: core::array::from_fn(|_| arena.take(n_vars)),
        }
    }

    /// Makes the pass over the data. `weights` are those without each block.
    #[inline(never)]
    pub(super) fn gather(
        &mut self,
        replay: &mut Replay<'_, T>,
        design: &mut Design<'_, T>,
        weights: &[T],
        parts: &Parts<&mut [T]>,
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        let (outline, n_vars) = (replay.outline, self.n_vars);
        let (layout, n_weights) = (outline.layout(), n_weights_for(&outline, outline.factors));
        replay.each_stop(parts.rules, outline.n_steps, pulse, |stop, terms| {
            design.write(stop, terms);
            let (at, now) = (stop.origin * outline.n_steps + stop.step, &terms.summaries);
            let (errors, corrections) =
                (self.errors.row_mut(at, n_vars), self.corrections.row_mut(at, n_vars));
            corrections.fill(T::ZERO);
            let rows = Rows::new(terms.table, layout.weighed().start * n_vars, n_vars, n_weights);
            kernels::combine(
                corrections,
                weights.row(stop.step * FOLDS + stop.fold, layout.n_weights()),
                rows,
            );

            let (reach, rule) = (trend_reach(&outline, stop.ahead), terms.row(layout.rule()));
            errors.copy_in(terms.row(layout.target()));
            for (var, (error, correction)) in errors.iter_mut().zip(corrections).enumerate() {
                let (bounds, free) = (
                    now.bounds(var, parts.units.roots.at(var), reach),
                    now.base().at(var) + rule.at(var),
                );
                *error += free - bounds.hold(free);
                *correction = bounds.hold(free + *correction) - bounds.hold(free);
            }
            self.movements.row_mut(stop.origin, n_vars).copy_in(now.movement);
        })
    }

    /// Writes how much of the correction each variable takes, up to `most`, and applies it.
    ///
    /// That is the least-squares share, drawn towards all of it where the variable shows little.
    #[inline(never)]
    pub(super) fn settle(&mut self, replay: &Replay<'_, T>, most: T, trust: &mut [T]) {
        let n_vars = self.n_vars;
        let [cross, squares, missed, ..] = &mut self.sums;
        [&mut *cross, squares, missed].into_iter().for_each(|sums| sums.fill(T::ZERO));
        for (at, _) in stops(replay, replay.schedule.n_judged) {
            let (errors, corrections) =
                (self.errors.row(at, n_vars), self.corrections.row(at, n_vars));
            for (sums, a, b) in [
                (&mut *cross, errors, corrections),
                (squares, corrections, corrections),
                (missed, errors, errors),
            ] {
                update(sums, [errors, a, b], |sum, [error, a, b]| {
                    sum + kernels::unless_nan(error, a * b)
                });
            }
        }
        let prior = T::of(TRUST_PRIOR) / replay.schedule.evidence::<T>();
        kernels::assign(trust, [cross, squares, missed], |[cross, squares, missed]| {
            let doubt =
                prior * (missed - cross.squared().over(squares)).at_least(T::ZERO) + T::EPSILON;
            most * ((cross + doubt) / (squares + doubt)).at_least(T::ZERO).at_most(T::ONE)
        });
        for (at, _) in stops(replay, self.n_steps) {
            let rows = [self.corrections.row(at, n_vars), trust];
            update(self.errors.row_mut(at, n_vars), rows, |error, [correction, trust]| {
                error - trust * correction
            });
        }
    }

    /// Puts the settled forecasts in place of the corrections.
    #[inline(never)]
    pub(super) fn add_effects(
        &mut self,
        replay: &Replay<'_, T>,
        covariates: Option<&Series<'_, T>>,
        units: &Units<&mut [T]>,
    ) -> Result<()> {
        stops(replay, self.n_steps).try_for_each(|(at, Stop { time, .. })| {
            let forecasts = self.corrections.row_mut(at, self.n_vars);
            units.write_effects(known(covariates, time), time, forecasts)?;
            let rows = [replay.values.row(time, self.n_vars), self.errors.row(at, self.n_vars)];
            update(forecasts, rows, |effect, [outcome, error]| outcome - error + effect);
            Ok(())
        })
    }

    /// Hands `visit` each row of settled forecasts at the first `n_steps` fitted steps, and the scratch.
    #[inline(always)]
    pub(super) fn each(
        &mut self,
        replay: &Replay<'_, T>,
        n_steps: usize,
        mut visit: impl FnMut(Scored<'_, T>, &mut [&'w mut [T]; 5]),
    ) {
        for (at, stop) in stops(replay, n_steps) {
            let (errors, forecasts) =
                (self.errors.row(at, self.n_vars), self.corrections.row(at, self.n_vars));
            let movements = self.movements.row(stop.origin, self.n_vars);
            visit(Scored { stop, errors, forecasts, movements }, &mut self.sums);
        }
    }
}

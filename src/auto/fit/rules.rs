//! Each variable's own rule: a blend of simple forecasts, weighed by how each did on that variable.
//!
//! A simple forecast is one of the levels, plus what one memory of one season adds to it or nothing,
//! plus none, half or all of the trend. None has a parameter, so all its errors are honest. They
//! include the last value, exponential smoothing, and last season's value with its growth.

use core::array::from_fn;

use super::plan::FOLDS;
use super::pulse::Pulse;
use super::replay::Replay;
use crate::auto::layout::{LEVELS, Layout, Recall};
use crate::auto::missing::tally;
use crate::auto::outline::Outline;
use crate::data::{Arena, Result};
use crate::linalg::{
    Checked, Matrix, MatrixMut, OrFault, Real, Vector, add_scaled, assign, or_zero, update, zip,
};

const TREND_SHARES: [f64; 3] = [0.0, 0.5, 1.0];
/// A forecast's weight is its likelihood raised to this power. Overlapping errors and forecasts that
/// are nearly alike would otherwise let chance pick one alone.
const TEMPER: f64 = 0.35;

/// A simple forecast, but for its share of the trend.
#[derive(Clone, Copy)]
struct Simple {
    level: usize,
    season: Option<(Recall, usize)>,
}

impl Simple {
    fn count(layout: Layout) -> usize {
        LEVELS * (1 + 2 * layout.n_seasons)
    }

    fn all(layout: Layout) -> impl Iterator<Item = Self> {
        let season =
            |memory| (if memory % 2 == 0 { Recall::Last } else { Recall::Usual }, memory / 2);
        (0..Self::count(layout)).map(move |index| Self {
            level: index % LEVELS,
            season: (index / LEVELS).checked_sub(1).map(season),
        })
    }

    /// The rows of the table that it adds up.
    fn rows(self, layout: Layout) -> impl Iterator<Item = usize> {
        let level = (self.level < LEVELS - 1).then(|| layout.level(self.level));
        let swing = self.season.map(|(recall, season)| layout.swing(recall, season, self.level));
        level.into_iter().chain(swing)
    }
}

pub(super) struct Rules<'w, T> {
    /// For each block, each simple forecast's squared errors, and how many were scored.
    errors: [MatrixMut<'w, T>; FOLDS],
    counts: MatrixMut<'w, T>,
    /// For each block, the rules that were chosen without it.
    held_out: [MatrixMut<'w, T>; FOLDS],
    /// Scratch: each simple forecast's weight, and three more rows.
    weights: MatrixMut<'w, T>,
    spare: [&'w mut [T]; 3],
}

impl<'w, T: Real> Rules<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let (layout, n_vars) = (outline.layout(), outline.n_vars);
        let n_forecasts = Simple::count(layout) * TREND_SHARES.len();
        Self {
            errors: from_fn(|_| arena.matrix(n_forecasts, n_vars)),
            counts: arena.matrix(FOLDS, n_vars),
            held_out: from_fn(|_| arena.matrix(layout.n_rule_terms(), n_vars)),
            weights: arena.matrix(n_forecasts, n_vars),
            spare: from_fn(|_| arena.take(n_vars)),
        }
    }

    /// The rules that were chosen without one block.
    pub(super) fn without(&self, fold: usize) -> Checked<Matrix<'_, T>> {
        self.held_out.get(fold).map(MatrixMut::view).or_fault()
    }

    /// Writes each variable's rule to `rules`, and the same without each block to `held_out`.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        replay: &mut Replay<'_, T>,
        rules: &mut MatrixMut<'_, T>,
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        let (outline, schedule) = (replay.outline, replay.schedule);
        let layout = outline.layout();
        // Until there are rules, a gap is filled by the fast average and the usual season.
        let season = layout.n_seasons.checked_sub(1).map(|last| (Recall::Usual, last));
        let stand_in = Simple { level: 1, season };
        rules.fill(T::ZERO);
        for row in stand_in.rows(layout) {
            rules.row_mut(row)?.fill(T::ONE);
        }

        self.errors.iter_mut().for_each(|errors| errors.fill(T::ZERO));
        self.counts.fill(T::ZERO);
        let mut n_stops = 0;
        replay.each_stop(rules.view(), schedule.n_judged, pulse, |stop, terms| {
            n_stops += 1;
            terms.write_rule_terms(&outline, stop.ahead)?;
            self.add_errors(layout, terms.table.view(), stop.fold)?;
            tally(self.counts.row_mut(stop.fold)?, terms.table.row(layout.target())?)
        })?;

        let sharpness = T::of(TEMPER / 2.0) * schedule.evidence::<T>() / T::count(n_stops);
        for fold in 0..FOLDS {
            self.weigh(Some(fold), sharpness)?;
            blend(layout, self.weights.view(), self.held_out.get_mut(fold).or_fault()?)?;
        }
        self.weigh(None, sharpness)?;
        Ok(blend(layout, self.weights.view(), rules)?)
    }

    /// Adds each simple forecast's squared error at one stop to its block's.
    #[inline(never)]
    fn add_errors(&mut self, layout: Layout, table: Matrix<'_, T>, fold: usize) -> Checked {
        let ([miss, ..], target) = (&mut self.spare, table.row(layout.target())?);
        let mut sums = self.errors.get_mut(fold).or_fault()?.rows_mut();
        for simple in Simple::all(layout) {
            let mut rows = simple.rows(layout).map(|row| table.row(row));
            match (rows.next(), rows.next()) {
                (Some(a), Some(b)) => {
                    assign(miss, [target, a?, b?], |[target, a, b]| target - a - b)?
                }
                (Some(a), None) => assign(miss, [target, a?], |[target, a]| target - a)?,
                _ => miss.copy_from(target)?,
            }
            let drift = table.row(layout.drift(simple.level))?;
            for share in TREND_SHARES.map(T::of) {
                update(sums.next().or_fault()?, [miss, drift], |sum, [miss, drift]| {
                    sum + or_zero((miss - share * drift).squared())
                })?;
            }
        }
        Ok(())
    }

    /// Weighs each simple forecast by its errors in every block but `left_out`.
    fn weigh(&mut self, left_out: Option<usize>, sharpness: T) -> Checked {
        let [count, least, total] = &mut self.spare;
        self.weights.fill(T::ZERO);
        count.fill(T::ZERO);
        for (fold, (errors, counts)) in zip(&self.errors, self.counts.rows())?.enumerate() {
            if Some(fold) != left_out {
                add_scaled(self.weights.values_mut(), T::ONE, errors.values())?;
                add_scaled(count, T::ONE, counts)?;
            }
        }
        least.fill(T::MAX);
        total.fill(T::ZERO);
        for errors in self.weights.rows_mut() {
            // Forecasts that are exact but for rounding tie.
            update(errors, [count], |errors, [count]| errors + (count + T::ONE) * T::of(1e-9))?;
            update(least, [errors], |least, [errors]| errors.at_most(least))?;
        }
        for weights in self.weights.rows_mut() {
            update(weights, [least, count], |errors, [least, count]| {
                decay(sharpness * count * (errors / least - T::ONE))
            })?;
            add_scaled(total, T::ONE, weights)?;
        }
        let mut rows = self.weights.rows_mut();
        rows.try_for_each(|weights| update(weights, [total], |weight, [total]| weight / total))
    }
}

/// Nearly e^−x, by six squarings. It is zero from where they could leave the normal numbers.
#[inline(always)]
fn decay<T: Real>(x: T) -> T {
    let root = (T::ONE - x * T::of(1.0 / 64.0)).at_least(T::of(0.5));
    let power = root.squared().squared().squared().squared().squared().squared();
    if root > T::of(0.5) { power } else { T::ZERO }
}

/// Turns weights on the simple forecasts into weights on the rows of the table.
fn blend<T: Real>(layout: Layout, weights: Matrix<'_, T>, rules: &mut MatrixMut<'_, T>) -> Checked {
    rules.fill(T::ZERO);
    let mut weights = weights.rows();
    for simple in Simple::all(layout) {
        for share in TREND_SHARES.map(T::of) {
            let weights = weights.next().or_fault()?;
            add_scaled(rules.row_mut(layout.drift(simple.level))?, share, weights)?;
            for row in simple.rows(layout) {
                add_scaled(rules.row_mut(row)?, T::ONE, weights)?;
            }
        }
    }
    Ok(())
}

//! Each variable's own rule: a blend of simple forecasts, weighed by how each did on that variable.
//!
//! A simple forecast is one of the levels, plus what one memory of one season adds to it or nothing,
//! plus none, half or all of the trend. None has a parameter, so all its errors are honest. They
//! include the last value, exponential smoothing, and last season's value with its growth.

use super::plan::FOLDS;
use super::pulse::Pulse;
use super::replay::Replay;
use crate::auto::layout::{LEVELS, Layout, Recall};
use crate::auto::model::Outline;
use crate::auto::summaries::tally;
use crate::data::{Arena, Result};
use crate::kernels::{self, assign, or_zero, update};
use crate::linalg::Real;
use crate::slices::Slice;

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
        (0..Self::count(layout)).map(|index| Self {
            level: index % LEVELS,
            season: (index / LEVELS).checked_sub(1).map(|memory| {
                (if memory % 2 == 0 { Recall::Last } else { Recall::Usual }, memory / 2)
            }),
        })
    }

    /// The rows of the table that it adds up.
    fn rows(self, layout: Layout) -> impl Iterator<Item = usize> {
        let level = (self.level < LEVELS - 1).then(|| layout.level(self.level));
        level
            .into_iter()
            .chain(self.season.map(|(recall, season)| layout.swing(recall, season, self.level)))
    }
}

pub(super) struct Rules<'w, T> {
    /// For each block, each simple forecast's squared errors, and then how many were scored.
    errors: &'w mut [T],
    /// For each block, the rules that were chosen without it.
    pub(super) held_out: &'w mut [T],
    /// Scratch: each simple forecast's weight, and three more rows.
    weights: &'w mut [T],
    spare: [&'w mut [T]; 3],
}

/// The rules that were chosen without one block.
pub(super) fn without<'a, T: Real>(held_out: &'a [T], outline: &Outline, fold: usize) -> &'a [T] {
    held_out.row(fold, outline.layout().n_rule_terms() * outline.n_vars)
}

impl<'w, T: Real> Rules<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        let (layout, n_vars) = (outline.layout(), outline.n_vars);
        let n_forecasts = Simple::count(layout) * TREND_SHARES.len();
        Self {
            errors: arena.flat(FOLDS * (n_forecasts + 1), n_vars),
            held_out: arena.flat(FOLDS * layout.n_rule_terms(), n_vars),
            weights: arena.flat(n_forecasts, n_vars),
            spare: [arena.take(n_vars), arena.take(n_vars), arena.take(n_vars)],
        }
    }

    /// Writes each variable's rule to `rules`, and the same without each block to `held_out`.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        replay: &mut Replay<'_, T>,
        rules: &mut [T],
        pulse: &mut Pulse<'_>,
    ) -> Result<()> {
        let (outline, schedule) = (replay.outline, replay.schedule);
        let (layout, n_vars) = (outline.layout(), outline.n_vars);
        // Until there are rules, a gap is filled by the fast average and the usual season.
        let stand_in = Simple {
            level: 1,
            season: layout.n_seasons.checked_sub(1).map(|last| (Recall::Usual, last)),
        };
        rules.fill(T::ZERO);
        stand_in.rows(layout).for_each(|row| rules.row_mut(row, n_vars).fill(T::ONE));

        self.errors.fill(T::ZERO);
        let (block, mut n_stops) = (self.weights.len() + n_vars, 0);
        replay.each_stop(rules, schedule.n_judged, pulse, |stop, terms| {
            terms.write_rule_terms(&outline, stop.ahead);
            let ([miss, ..], errors) = (&mut self.spare, self.errors.row_mut(stop.fold, block));
            add_errors(layout, terms.table, miss, errors);
            n_stops += 1;
        })?;

        let sharpness = T::of(TEMPER / 2.0) * schedule.evidence::<T>() / T::count(n_stops);
        for fold in 0..=FOLDS {
            self.weigh(fold, sharpness);
            let out =
                if fold < FOLDS { self.held_out.row_mut(fold, rules.len()) } else { &mut *rules };
            blend(layout, self.weights, n_vars, out);
        }
        Ok(())
    }

    /// Weighs each simple forecast by its errors in every block but `left_out`.
    fn weigh(&mut self, left_out: usize, sharpness: T) {
        let [count, least, total] = &mut self.spare;
        let (len, n_vars) = (self.weights.len(), count.len());
        self.weights.fill(T::ZERO);
        count.fill(T::ZERO);
        for fold in (0..FOLDS).filter(|&fold| fold != left_out) {
            let errors = self.errors.row(fold, len + n_vars);
            kernels::add_scaled(self.weights, T::ONE, errors);
            kernels::add_scaled(count, T::ONE, errors.part(len, n_vars));
        }
        least.fill(T::MAX);
        total.fill(T::ZERO);
        for errors in self.weights.chunks_exact_mut(n_vars.max(1)) {
            // Forecasts that are exact but for rounding tie.
            update(errors, [count], |errors, [count]| errors + (count + T::ONE) * T::of(1e-9));
            update(least, [errors], |least, [errors]| errors.at_most(least));
        }
        for weights in self.weights.chunks_exact_mut(n_vars.max(1)) {
            update(weights, [least, count], |errors, [least, count]| {
                decay(sharpness * count * (errors / least - T::ONE))
            });
            kernels::add_scaled(total, T::ONE, weights);
        }
        for weights in self.weights.chunks_exact_mut(n_vars.max(1)) {
            update(weights, [total], |weight, [total]| weight / total);
        }
    }
}

/// Nearly e^−x, by six squarings. It is zero from where they could leave the normal numbers.
#[inline(always)]
fn decay<T: Real>(x: T) -> T {
    let root = (T::ONE - x * T::of(1.0 / 64.0)).at_least(T::of(0.5));
    let power = root.squared().squared().squared().squared().squared().squared();
    if root > T::of(0.5) { power } else { T::ZERO }
}

/// Adds each simple forecast's squared error at one stop.
#[inline(never)]
fn add_errors<T: Real>(layout: Layout, table: &[T], miss: &mut [T], errors: &mut [T]) {
    let n_vars = miss.len();
    let (row, mut errors) =
        (|index| table.row(index, n_vars), errors.chunks_exact_mut(n_vars.max(1)));
    for simple in Simple::all(layout) {
        let (target, mut rows) = (row(layout.target()), simple.rows(layout).map(row));
        match (rows.next(), rows.next()) {
            (Some(a), Some(b)) => assign(miss, [target, a, b], |[target, a, b]| target - a - b),
            (Some(a), None) => assign(miss, [target, a], |[target, a]| target - a),
            _ => miss.copy_in(target),
        }
        for (share, errors) in TREND_SHARES.map(T::of).into_iter().zip(&mut errors) {
            update(errors, [miss, row(layout.drift(simple.level))], |sum, [miss, drift]| {
                sum + or_zero((miss - share * drift).squared())
            });
        }
    }
    errors.for_each(|counts| tally(counts, row(layout.target())));
}

/// Turns weights on the simple forecasts into weights on the rows of the table.
fn blend<T: Real>(layout: Layout, weights: &[T], n_vars: usize, rules: &mut [T]) {
    rules.fill(T::ZERO);
    let mut weights = weights.chunks_exact(n_vars.max(1));
    for simple in Simple::all(layout) {
        for (share, weights) in TREND_SHARES.map(T::of).into_iter().zip(&mut weights) {
            kernels::add_scaled(rules.row_mut(layout.drift(simple.level), n_vars), share, weights);
            for row in simple.rows(layout) {
                kernels::add_scaled(rules.row_mut(row, n_vars), T::ONE, weights);
            }
        }
    }
}

//! The terms that a forecast weighs, worked out from the summaries for one step ahead.
//! [`Layout`] says what each row is.

use super::layout::{LEVELS, Layout, Recall};
use super::model::{Outline, Take};
use super::summaries::Summaries;
use crate::kernels::{assign, or_zero, update};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// The usual value is blurred over this share of the season on each side.
const BLUR_DIVISOR: usize = 16;
/// The most points on each side that are read for that.
const BLUR_POINTS: usize = 8;

/// The summaries, and the table that is filled from them.
pub(super) struct Terms<R> {
    pub(super) summaries: Summaries<R>,
    pub(super) table: R,
    /// Two rows of scratch.
    pub(super) spare: R,
}

impl<R> Terms<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        Self {
            summaries: Summaries::carve(outline, take),
            table: take(outline.layout().n_rows(), outline.n_vars),
            spare: take(2, outline.n_vars),
        }
    }
}

/// How far the trend is followed for a forecast `ahead` steps: all the way up to the horizon or half
/// the fitted rows, and never twice as far as that.
pub(super) fn trend_reach<T: Real>(outline: &Outline, ahead: usize) -> T {
    let (trusted, ahead) = (T::count(outline.horizon.max(outline.n_times / 2)), T::count(ahead));
    if ahead <= trusted { ahead } else { trusted * (T::of(2.0) - trusted / ahead) }
}

/// How many rows into a season the row `ahead` steps on lies, from 1 to `length`, and its point.
fn locate(next_point: usize, ahead: usize, length: usize) -> (usize, usize) {
    let passed = (ahead - 1) % length.max(1);
    (passed + 1, (next_point + passed) % length.max(1))
}

pub(super) fn has_gaps<T: Real>(row: &[T]) -> bool {
    row.iter().fold(false, |any, value| any | value.is_nan())
}

/// Row `to` of a table, and the rows before it.
pub(super) fn row_after<T: Real>(table: &mut [T], to: usize, width: usize) -> (&[T], &mut [T]) {
    let (before, rest) = split(table, to * width);
    (before, rest.part_mut(0, width))
}

impl<T: Real> Terms<&mut [T]> {
    pub(super) fn row(&self, index: usize) -> &[T] {
        self.table.row(index, self.summaries.n_vars())
    }

    /// Takes in one row of standard values. Each variable's own rule fills its NaN.
    pub(super) fn push(&mut self, outline: &Outline, rules: &[T], row: &[T]) {
        let has_gaps = has_gaps(row);
        if has_gaps {
            self.write_rule_terms(outline, 1);
            self.write_rule(outline.layout(), rules);
            self.fill_gaps(outline.layout(), row);
        }
        let (filled, spare) = split(self.spare, row.len());
        self.summaries.push(outline, row, if has_gaps { filled } else { row }, spare);
    }

    /// Copies `row` to the first spare row with the rule's forecast in place of each NaN.
    #[inline(never)]
    fn fill_gaps(&mut self, layout: Layout, row: &[T]) {
        let (now, rule) = (&self.summaries, self.table.row(layout.rule(), row.len()));
        for (var, (filled, &value)) in self.spare.iter_mut().zip(row).enumerate() {
            *filled = match value {
                _ if !value.is_nan() => value,
                _ if now.count.at(var) == T::ZERO => T::ZERO,
                _ => now
                    .bounds(var, T::ZERO, now.gap.at(var))
                    .hold(now.base().at(var) + rule.at(var)),
            };
        }
    }

    /// Writes the rows that a variable's own rule weighs.
    #[inline(never)]
    pub(super) fn write_rule_terms(&mut self, outline: &Outline, ahead: usize) {
        let (now, layout, reach) =
            (&self.summaries, outline.layout(), trend_reach::<T>(outline, ahead));
        let n_vars = now.n_vars();
        for level in 0..LEVELS {
            let drift = self.table.row_mut(layout.drift(level), n_vars);
            assign(drift, [now.slope, now.age(level)], |[slope, age]| slope * (age + reach));
        }
        for level in 0..LEVELS - 1 {
            subtract(self.table.row_mut(layout.level(level), n_vars), now.level(level), now.base());
        }
        for season in 0..layout.n_seasons {
            for recall in Recall::BOTH {
                self.write_swings(outline, ahead, season, recall);
            }
        }
    }

    /// Writes what one memory of a season adds to each level.
    #[inline(never)]
    fn write_swings(&mut self, outline: &Outline, ahead: usize, index: usize, recall: Recall) {
        let (now, layout, n_vars) = (&self.summaries, outline.layout(), outline.n_vars);
        let (Some(season), length) = (now.seasons.get(index), outline.seasons.at(index)) else {
            return;
        };
        let (passed, point) = locate(now.next_point(index), ahead, length);
        let (passed, length) = (T::count(passed), T::count(length));
        let aging = if recall == Recall::Usual { length } else { T::ZERO };
        // The recalled value plus an anomaly follows the trend, which has its own term. It follows
        // less of it while each season still makes the usual values older.
        let detrended = self.spare.row_mut(0, n_vars);
        let rows = [season.point(recall, point), season.lag(point), now.slope, now.span];
        assign(detrended, rows, |[recalled, lag, slope, span]| {
            let unready = if span > length { T::ZERO } else { T::nan() };
            recalled - slope * (passed - aging * lag.at_least(T::ONE)) + unready
        });
        for level in 0..LEVELS {
            let at = layout.swing(recall, index, level);
            let (before, swing) = row_after(self.table, at, n_vars);
            let (anomalies, mean_lags) = (season.anomaly(recall, level), season.mean_lag(level));
            let rows =
                [detrended, anomalies, now.level(level), now.slope, now.age(level), mean_lags];
            assign(swing, rows, |[recalled, anomaly, level, slope, age, mean_lag]| {
                let behind = age + aging * mean_lag.at_least(T::ONE);
                or_zero((recalled - level) + anomaly - slope * behind)
            });
            // Until a variable has been through the longer season, the shorter stands in for it.
            if index > 0 {
                update(
                    swing,
                    [before.row(at - LEVELS, n_vars), now.span],
                    |swing, [shorter, span]| swing + if span > length { T::ZERO } else { shorter },
                );
            }
        }
    }

    /// Weighs those rows by each variable's own rule.
    #[inline(never)]
    pub(super) fn write_rule(&mut self, layout: Layout, rules: &[T]) {
        let n_vars = self.summaries.n_vars();
        let (terms, forecast) = row_after(self.table, layout.rule(), n_vars);
        forecast.fill(T::ZERO);
        for term in 0..layout.n_rule_terms() {
            let rows = [rules.row(term, n_vars), terms.row(term, n_vars)];
            update(forecast, rows, |sum, [weight, term]| sum + weight * term);
        }
    }

    /// Writes every row that rests on a variable's own history alone.
    pub(super) fn write_own(&mut self, outline: &Outline, rules: &[T], ahead: usize) {
        self.write_rule_terms(outline, ahead);
        self.write_rule(outline.layout(), rules);
        self.write_further_terms(outline, ahead);
    }

    /// Writes those of them that only the shared weights apply to.
    #[inline(never)]
    fn write_further_terms(&mut self, outline: &Outline, ahead: usize) {
        let (layout, n_vars) = (outline.layout(), outline.n_vars);
        let now = &self.summaries;
        self.table.part_mut(layout.earlier(1) * n_vars, 2 * n_vars).copy_in(now.earlier);
        let seasons = now.seasons.iter().zip(outline.seasons).take(layout.n_seasons);
        for (index, (season, length)) in seasons.enumerate() {
            let (passed, point) = locate(now.next_point(index), ahead, length);
            let ready = |span: T, value: T| if span > T::count(length) { value } else { T::ZERO };
            for recall in Recall::BOTH {
                let recalled = self.table.row_mut(layout.recalled(recall, index), n_vars);
                let rows = [season.point(recall, point), now.base(), now.span];
                assign(recalled, rows, |[recalled, base, span]| ready(span, recalled - base));
                // In a gap the base stands still, so the trend that the point has followed goes too.
                for var in (0..n_vars).filter(|&var| now.gap.at(var) > T::ZERO) {
                    let missed = (now.since_observed(var, passed) - 1) / length.max(1) * length;
                    let followed = ready(now.span.at(var), now.slope.at(var) * T::count(missed));
                    recalled.update(var, |recalled| recalled - followed);
                }
            }
            let blur = self.table.row_mut(layout.blur(index), n_vars);
            let reach = (length / BLUR_DIVISOR).max(1);
            let n_points = reach.min(BLUR_POINTS);
            let usual = |point: usize| season.point(Recall::Usual, point % length.max(1));
            let share = T::count(2 * n_points + 1).recip();
            blur.fill(T::ZERO);
            for offset in (1..=n_points).map(|index| index * reach / n_points.max(1)) {
                let rows =
                    [usual(point + length - offset), usual(point), usual(point + offset), now.span];
                update(blur, rows, |sum, [before, here, after, span]| {
                    sum + ready(span, share * ((before - here) + (after - here)))
                });
            }
        }
    }
}

#[inline(never)]
fn subtract<T: Real>(out: &mut [T], values: &[T], base: &[T]) {
    assign(out, [values, base], |[value, base]| value - base);
}

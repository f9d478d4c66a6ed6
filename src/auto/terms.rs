//! The terms that a forecast weighs, worked out from the summaries for one step ahead.
//! [`Layout`] says what each row is.

use super::layout::{LEVELS, Layout, Recall};
use super::missing::has_gaps;
use super::outline::Outline;
use super::storage::{Cutter, Storage};
use super::summaries::{Incoming, Summaries, rates};
use crate::linalg::{Checked, Matrix, OrFault, Real, Vector, assign, or_zero, update, zip, zip3};

/// The usual value is blurred over this share of the season on each side.
const BLUR_DIVISOR: usize = 16;
/// The most points on each side that are read for that.
const BLUR_POINTS: usize = 8;

/// The summaries, and the table that is filled from them.
pub(super) struct Terms<R: Storage> {
    pub(super) layout: Layout,
    pub(super) summaries: Summaries<R>,
    pub(super) table: R::Matrix,
    /// Rows of scratch.
    pub(super) spare: [R; 2],
}

impl<R: Storage> Terms<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        Self {
            layout: outline.layout(),
            summaries: Summaries::carve(outline, cutter),
            table: cutter.matrix(outline.layout().target() + 1, outline.n_vars),
            spare: [cutter.vector(outline.n_vars), cutter.vector(outline.n_vars)],
        }
    }
}

/// The rows for which the trend is trusted: the horizon, or half the fitted rows.
pub(super) fn trusted_rows(outline: &Outline) -> usize {
    outline.horizon.max(outline.n_times / 2)
}

/// How far the trend is followed for a forecast `ahead` steps: all the way while it is trusted, and
/// never twice as far as that.
pub(super) fn trend_reach<T: Real>(outline: &Outline, ahead: usize) -> T {
    let (trusted, ahead) = (T::count(trusted_rows(outline)), T::count(ahead));
    if ahead <= trusted { ahead } else { trusted * (T::of(2.0) - trusted / ahead) }
}

/// How many rows into a season the row `ahead` steps on lies, from 1 to `length`, and its point.
fn locate(next_point: usize, ahead: usize, length: usize) -> (usize, usize) {
    let passed = (ahead - 1) % length.max(1);
    (passed + 1, (next_point + passed) % length.max(1))
}

impl<T: Real> Terms<&mut [T]> {
    /// Takes in one row of standard values. Each variable's own rule fills its NaN.
    pub(super) fn push(&mut self, outline: &Outline, rules: Matrix<'_, T>, row: &[T]) -> Checked {
        let has_gaps = has_gaps(row);
        if has_gaps {
            self.write_rule_terms(outline, 1)?;
            self.write_rule(rules)?;
            self.fill_gaps(row)?;
        }
        // The table is written afresh for each forecast, so a row of it can serve as scratch.
        let ([filled, values], shares) = (&mut self.spare, self.table.row_mut(0)?);
        let filled = if has_gaps { filled } else { row };
        let mut new = Incoming { row, filled, rates: rates(outline), values, shares };
        self.summaries.push(self.layout.n_seasons, &mut new)
    }

    /// Copies `row` to the first spare row with the rule's forecast in place of each NaN.
    #[inline(never)]
    fn fill_gaps(&mut self, row: &[T]) -> Checked {
        let (now, [filled, _]) = (&self.summaries, &mut self.spare);
        let columns = zip3(filled.iter_mut(), row, self.table.row(self.layout.rule())?)?;
        for (var, (filled, &value, &rule)) in columns.enumerate() {
            *filled = match value {
                _ if !value.is_nan() => value,
                _ if now.count.at(var)? == T::ZERO => T::ZERO,
                _ => now
                    .hold(var, [rule, T::ZERO], T::ZERO, now.gap.at(var)?)
                    .map(|[_, held, _]| held)?,
            };
        }
        Ok(())
    }

    /// Writes the rows that a variable's own rule weighs.
    pub(super) fn write_rule_terms(&mut self, outline: &Outline, ahead: usize) -> Checked {
        self.write_levels(trend_reach(outline, ahead))?;
        for season in 0..self.layout.n_seasons {
            self.write_swings(ahead, season, Recall::Last)?;
            self.write_swings(ahead, season, Recall::Usual)?;
        }
        Ok(())
    }

    /// Writes each level, and what the trend adds to it if that is followed for `reach` rows.
    #[inline(never)]
    fn write_levels(&mut self, reach: T) -> Checked {
        let now = &self.summaries;
        for (level, ages) in now.ages.rows().enumerate() {
            let drift = self.table.row_mut(self.layout.drift(level))?;
            assign(drift, [now.slope, ages], |[slope, age]| slope * (age + reach))?;
        }
        for (level, values) in now.levels.part(0, LEVELS - 1)?.rows().enumerate() {
            let above_base = self.table.row_mut(self.layout.level(level))?;
            assign(above_base, [values, now.base()?], |[value, base]| value - base)?;
        }
        Ok(())
    }

    /// Writes what one memory of a season adds to each level.
    #[inline(never)]
    fn write_swings(&mut self, ahead: usize, index: usize, recall: Recall) -> Checked {
        let (now, [detrended, _]) = (&self.summaries, &mut self.spare);
        let season = now.seasons.get(index).or_fault()?;
        let (passed, point) = locate(now.next_point(index)?, ahead, season.length);
        let (passed, length) = (T::count(passed), T::count(season.length));
        let aging = if recall == Recall::Usual { length } else { T::ZERO };
        // The recalled value plus an anomaly follows the trend, which has its own term. It follows
        // less of it while each season still makes the usual values older.
        let rows = [season.point(recall, point)?, season.lag(point)?, now.slope, now.span];
        assign(detrended, rows, |[recalled, lag, slope, span]| {
            let unready = if span > length { T::ZERO } else { T::nan() };
            recalled - slope * (passed - aging * lag.at_least(T::ONE)) + unready
        })?;
        for level in 0..LEVELS {
            let (before, swing) = self.table.up_to(self.layout.swing(recall, index, level))?;
            let (anomalies, mean_lags) = (season.anomaly(recall, level)?, season.mean_lag(level)?);
            let (levels, ages) = (now.levels.row(level)?, now.ages.row(level)?);
            let rows = [detrended, anomalies, levels, now.slope, ages, mean_lags];
            assign(swing, rows, |[recalled, anomaly, level, slope, age, mean_lag]| {
                let behind = age + aging * mean_lag.at_least(T::ONE);
                or_zero((recalled - level) + anomaly - slope * behind)
            })?;
            // Until a variable has been through the longer season, the shorter stands in for it.
            if index > 0 {
                let shorter = before.row(self.layout.swing(recall, 0, level))?;
                update(swing, [shorter, now.span], |swing, [shorter, span]| {
                    swing + if span > length { T::ZERO } else { shorter }
                })?;
            }
        }
        Ok(())
    }

    /// Weighs those rows by each variable's own rule.
    #[inline(never)]
    fn write_rule(&mut self, rules: Matrix<'_, T>) -> Checked {
        let (terms, forecast) = self.table.up_to(self.layout.rule())?;
        forecast.fill(T::ZERO);
        zip(rules.rows(), terms.part(0, self.layout.n_rule_terms())?.rows())?.try_for_each(|rows| {
            update(forecast, rows.into(), |sum, [weight, term]| sum + weight * term)
        })
    }

    /// Writes every row that rests on a variable's own history alone.
    pub(super) fn write_own(
        &mut self,
        outline: &Outline,
        rules: Matrix<'_, T>,
        ahead: usize,
    ) -> Checked {
        self.write_rule_terms(outline, ahead)?;
        self.write_rule(rules)?;
        // The rest are those that only the shared weights apply to.
        self.table.part_mut(self.layout.earlier(1), 2)?.copy_from(self.summaries.earlier.view())?;
        (0..self.layout.n_seasons).try_for_each(|season| self.write_recalled(ahead, season))
    }

    /// Writes what a season recalls of the target's point, and of those around it.
    #[inline(never)]
    fn write_recalled(&mut self, ahead: usize, index: usize) -> Checked {
        let (now, season) = (&self.summaries, self.summaries.seasons.get(index).or_fault()?);
        let length = season.length;
        let (passed, point) = locate(now.next_point(index)?, ahead, length);
        let ready = |span: T, value: T| if span > T::count(length) { value } else { T::ZERO };
        for recall in Recall::BOTH {
            let recalled = self.table.row_mut(self.layout.recalled(recall, index))?;
            let rows = [season.point(recall, point)?, now.base()?, now.span];
            assign(recalled, rows, |[recalled, base, span]| ready(span, recalled - base))?;
            // In a gap the base stands still, so the trend that the point has followed goes too.
            for (var, _) in now.gap.iter().enumerate().filter(|&(_, &gap)| gap > T::ZERO) {
                let missed = (now.since_observed(var, passed)? - 1) / length.max(1) * length;
                let followed = now.slope.at(var)? * T::count(missed);
                *recalled.at_mut(var)? -= ready(now.span.at(var)?, followed);
            }
        }
        let blur = self.table.row_mut(self.layout.blur(index))?;
        let reach = (length / BLUR_DIVISOR).max(1);
        let n_points = reach.min(BLUR_POINTS);
        let usual = |point: usize| season.point(Recall::Usual, point % length.max(1));
        let share = T::count(2 * n_points + 1).recip();
        blur.fill(T::ZERO);
        for offset in (1..=n_points).map(|index| index * reach / n_points.max(1)) {
            let (before, after) = (usual(point + length - offset)?, usual(point + offset)?);
            let rows = [before, usual(point)?, after, now.span];
            update(blur, rows, |sum, [before, here, after, span]| {
                sum + ready(span, share * ((before - here) + (after - here)))
            })?;
        }
        Ok(())
    }
}

//! What is remembered of each variable's history: a few running averages, and three values for each
//! point of each season. Every field holds one value, or one row of values, for each variable.
//!
//! An average with rate r is the plain mean of its first 1/r values, and from then on forgets at
//! that rate. It passes over a missing value, and so grows older.

use super::layout::{LEVELS, Recall};
use super::missing::{larger, smaller, tally};
use super::outline::Outline;
use super::storage::{Cutter, Storage};
use crate::linalg::{
    Checked, MatrixMut, OrFault, Real, Vector, assign, or_zero, scale, unless_nan, update, zip,
    zip3,
};

/// The rates of the two levels between the last value and the base.
const MIDDLE_RATES: [f64; 2] = [0.3, 0.08];
/// The base spans two seasons, and at least this many rows.
const BASE_ROWS: usize = 24;
/// The slope spans three seasons, and at least this many rows.
const SLOPE_ROWS: usize = 12;
/// The rate, for each season that passes, of the usual value at a point of the season.
const USUAL_RATE: f64 = 0.3;
const MOVEMENT_RATE: f64 = 0.1;
/// A forecast stays within a margin of the values seen, which starts at their range and grows by
/// this many ranges when the trend is followed for as long as the history.
const MARGIN_GROWTH: f64 = 4.0;

pub(super) struct Summaries<R: Storage> {
    /// The rows pushed, and then the point that the next row has in each season.
    pub(super) clock: R,
    /// The rows since the first observed value, that one included.
    pub(super) span: R,
    /// The observed values.
    pub(super) count: R,
    /// The rows since the last observed value.
    pub(super) gap: R,
    pub(super) lowest: R,
    pub(super) highest: R,
    /// The mean size of recent changes.
    pub(super) movement: R,
    /// The trend, for each row.
    pub(super) slope: R,
    /// The last rows with their gaps filled, newest first.
    pub(super) recent: R::Matrix,
    /// The two rows before the last observed value, less the base at that time.
    pub(super) earlier: R::Matrix,
    /// The last value and three ever slower averages.
    pub(super) levels: R::Matrix,
    /// How many rows each level lags behind the last row.
    pub(super) ages: R::Matrix,
    pub(super) seasons: [Season<R>; 2],
}

pub(super) struct Season<R: Storage> {
    /// The observed values that had an earlier one at the same point.
    count: R,
    /// For each point of the season, a row for each [`Recall`].
    points: R::Matrix,
    /// For each point, how many seasons old its usual value will be, on average, when it next comes
    /// round. Zero until a value is observed there.
    pub(super) lags: R::Matrix,
    /// The levels of that lag, over the same rows as the anomalies.
    pub(super) mean_lags: R::Matrix,
    /// The levels of the value less what was recalled for it, each with a row for each [`Recall`].
    anomalies: R::Matrix,
}

/// The rate of each level.
fn rates<T: Real>(outline: &Outline) -> [T; LEVELS] {
    let ([fast, slow], [short, _]) = (MIDDLE_RATES, outline.seasons);
    [T::ONE, T::of(fast), T::of(slow), T::count(BASE_ROWS.max(2 * short)).recip()]
}

impl<R: Storage> Summaries<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        let (n_vars, [short, long]) = (outline.n_vars, outline.seasons);
        Self {
            clock: cutter.vector(3),
            span: cutter.vector(n_vars),
            count: cutter.vector(n_vars),
            gap: cutter.vector(n_vars),
            lowest: cutter.vector(n_vars),
            highest: cutter.vector(n_vars),
            movement: cutter.vector(n_vars),
            slope: cutter.vector(n_vars),
            recent: cutter.matrix(outline.lags.max(3), n_vars),
            earlier: cutter.matrix(2, n_vars),
            levels: cutter.matrix(LEVELS, n_vars),
            ages: cutter.matrix(LEVELS, n_vars),
            seasons: [Season::carve(short, n_vars, cutter), Season::carve(long, n_vars, cutter)],
        }
    }
}

impl<R: Storage> Season<R> {
    #[inline(always)]
    fn carve(length: usize, n_vars: usize, cutter: &mut Cutter<R>) -> Self {
        let width = if length > 0 { n_vars } else { 0 };
        Self {
            count: cutter.vector(width),
            points: cutter.matrix(2 * length, width),
            lags: cutter.matrix(length, width),
            mean_lags: cutter.matrix(LEVELS, width),
            anomalies: cutter.matrix(2 * LEVELS, width),
        }
    }
}

/// A count that is kept as a float. It stops growing where the float's integers end, or 32 bits do.
pub(super) fn whole<T: Real>(count: T) -> usize {
    larger(count, T::ZERO).to_u32().unwrap_or(u32::MAX) as usize
}

impl<T: Real> Season<&mut [T]> {
    pub(super) fn length(&self) -> usize {
        self.lags.n_rows()
    }

    pub(super) fn point(&self, recall: Recall, point: usize) -> Checked<&[T]> {
        self.points.row(recall.row(point))
    }

    pub(super) fn anomaly(&self, recall: Recall, level: usize) -> Checked<&[T]> {
        self.anomalies.row(recall.row(level))
    }
}

impl<T: Real> Summaries<&mut [T]> {
    pub(super) fn n_rows(&self) -> Checked<usize> {
        self.clock.at(0).map(whole)
    }

    /// The point that the next row has in a season.
    pub(super) fn next_point(&self, season: usize) -> Checked<usize> {
        self.clock.at(1 + season).map(whole)
    }

    pub(super) fn base(&self) -> Checked<&[T]> {
        self.levels.row(LEVELS - 1)
    }

    /// How far the row `ahead` steps on is from a variable's last observed value.
    pub(super) fn since_observed(&self, var: usize, ahead: usize) -> Checked<usize> {
        Ok(ahead.saturating_add(whole(self.gap.at(var)?)))
    }

    /// A variable's forecasts from its `rule`'s term and a `correction`, held within a margin of the
    /// values seen when the trend has run for `reach` rows. A margin is squared along with its value,
    /// so it is halved for each of the `roots` taken. NaN stays NaN.
    #[inline]
    pub(super) fn hold(
        &self,
        var: usize,
        [rule, correction]: [T; 2],
        roots: T,
        reach: T,
    ) -> Checked<Held<T>> {
        let (lowest, highest) = (self.lowest.at(var)?, self.highest.at(var)?);
        let growth = T::ONE + T::of(MARGIN_GROWTH) * reach.over(self.span.at(var)?);
        let margin = (highest - lowest) * growth;
        let (least, most) = (lowest - margin, highest + margin / (roots + roots).at_least(T::ONE));
        let hold = |value| smaller(most, larger(least, value));
        let free = self.base()?.at(var)? + rule;
        Ok(Held { free, rule: hold(free), corrected: hold(free + correction) })
    }
}

pub(super) struct Held<T> {
    /// The rule's forecast, before and after it is held.
    pub(super) free: T,
    pub(super) rule: T,
    pub(super) corrected: T,
}

/// Writes the share that the newest of so many values has in their plain mean.
#[inline(never)]
fn write_shares<T: Real>(shares: &mut [T], counts: &[T]) -> Checked {
    assign(shares, [counts], |[count]| count.recip())
}

/// Moves each average towards its value, by its share and at least by `rate`, unless that is NaN.
#[inline(never)]
fn average<T: Real>(averages: &mut [T], values: &[T], shares: &[T], rate: T) -> Checked {
    update(averages, [values, shares], |average, [value, share]| {
        average + or_zero(share.at_least(rate) * (value - average))
    })
}

/// The rate at which a usual value takes in the next. The plain mean of n values has a lag of
/// (n + 1) / 2, so the lag also tells how many it holds.
#[inline(always)]
fn usual_rate<T: Real>(lag: T) -> T {
    (lag + lag).at_least(T::ONE).recip().at_least(T::of(USUAL_RATE))
}

/// Puts `row` before the others, which are newest first, and drops the oldest.
pub(super) fn shift_in<T: Real>(rows: &mut MatrixMut<'_, T>, row: &[T]) -> Checked {
    for older in (1..rows.n_rows()).rev() {
        let (newer, mut rest) = rows.view_mut().cut(older)?;
        rest.row_mut(0)?.copy_from(newer.row(older - 1)?)?;
    }
    rows.row_mut(0)?.copy_from(row)
}

/// One row on its way into the summaries.
pub(super) struct Incoming<'a, T> {
    /// Its standard values, and the same with a forecast for each NaN.
    pub(super) row: &'a [T],
    pub(super) filled: &'a [T],
    /// Scratch: what is being averaged, and its [shares](write_shares).
    pub(super) values: &'a mut [T],
    pub(super) shares: &'a mut [T],
}

impl<T: Real> Summaries<&mut [T]> {
    pub(super) fn push(&mut self, outline: &Outline, new: &mut Incoming<'_, T>) -> Checked {
        self.push_changes(outline, new)?;
        self.push_seasons(outline, new)?;
        self.push_levels(outline, new)
    }

    /// Updates the range, the levels, the counts and the last rows, which the others read as they were.
    #[inline(never)]
    fn push_levels(&mut self, outline: &Outline, new: &mut Incoming<'_, T>) -> Checked {
        let (row, filled, shares) = (new.row, new.filled, &mut *new.shares);
        update(self.lowest, [row, filled, self.count], |lowest, [value, first, count]| {
            if count > T::ZERO { smaller(value, lowest) } else { first }
        })?;
        update(self.highest, [row, filled, self.count], |highest, [value, first, count]| {
            if count > T::ZERO { larger(value, highest) } else { first }
        })?;
        tally(self.count, row)?;
        write_shares(shares, self.count)?;
        for (level, ages, rate) in
            zip3(self.levels.rows_mut(), self.ages.rows_mut(), &rates(outline))?
        {
            average(level, row, shares, *rate)?;
            update(ages, [row, shares], |age, [value, share]| {
                (age + T::ONE) * (T::ONE - unless_nan(value, share.at_least(*rate)))
            })?;
        }
        update(
            self.gap,
            [row],
            |gap, [value]| if value.is_nan() { gap + T::ONE } else { T::ZERO },
        )?;
        update(self.span, [self.count], |span, [count]| span + count.at_most(T::ONE))?;
        shift_in(&mut self.recent, filled)?;
        let base = self.levels.row(LEVELS - 1)?;
        for (kept, earlier) in zip(self.earlier.rows_mut(), self.recent.part(1, 2)?.rows())? {
            update(
                kept,
                [row, earlier, base],
                |kept, [value, earlier, base]| {
                    if value.is_nan() { kept } else { earlier - base }
                },
            )?;
        }
        self.clock.at_mut(0).map(|rows| *rows = (*rows + T::ONE).at_most(T::of(16_777_216.0)))
    }

    /// Updates what rests on the change from the last value: the movement, and without a season
    /// the slope.
    #[inline(never)]
    fn push_changes(&mut self, outline: &Outline, new: &mut Incoming<'_, T>) -> Checked {
        let (row, change, shares) = (new.row, &mut *new.values, &mut *new.shares);
        let since = |value: T, count: T| if count > T::ZERO { value } else { T::nan() };
        assign(change, [row, self.levels.row(0)?, self.count], |[value, last, count]| {
            since((value - last).abs(), count)
        })?;
        write_shares(shares, self.count)?;
        average(self.movement, change, shares, T::of(MOVEMENT_RATE))?;
        if outline.layout().n_seasons == 0 {
            let rows = [row, self.levels.row(1)?, self.ages.row(1)?, self.count];
            assign(change, rows, |[value, level, age, count]| {
                since((value - level) / (age + T::ONE), count)
            })?;
            average(self.slope, change, shares, T::count(SLOPE_ROWS).recip())?;
        }
        Ok(())
    }

    #[inline(never)]
    fn push_seasons(&mut self, outline: &Outline, new: &mut Incoming<'_, T>) -> Checked {
        let (row, filled, anomaly, shares) =
            (new.row, new.filled, &mut *new.values, &mut *new.shares);
        let (n_seasons, rates) = (outline.layout().n_seasons, rates(outline));
        for index in 0..n_seasons {
            let (point, season) =
                (self.next_point(index)?, self.seasons.get_mut(index).or_fault()?);
            let length = season.length();
            let (rows, lags) = (T::count(length), season.lags.row_mut(point)?);
            for recall in Recall::BOTH {
                let recalled = season.points.row_mut(recall.row(point))?;
                assign(anomaly, [row, recalled, lags], |[value, recalled, lag]| {
                    if lag > T::ZERO { value - recalled } else { T::nan() }
                })?;
                // A point that is missed follows the trend, or if it has had no value, takes a forecast.
                let beside = [row, filled, lags, self.slope];
                update(recalled, beside, |recalled, [value, filled, lag, slope]| {
                    let rate = if recall == Recall::Last { T::ONE } else { usual_rate(lag) };
                    match lag > T::ZERO {
                        true if value.is_nan() => recalled + slope * rows,
                        true => recalled + rate * (value - recalled),
                        false => filled,
                    }
                })?;
                if recall == Recall::Last {
                    tally(season.count, anomaly)?;
                    write_shares(shares, season.count)?;
                }
                for (level, &rate) in rates.iter().enumerate() {
                    average(season.anomalies.row_mut(recall.row(level))?, anomaly, shares, rate)?;
                }
                // The change over the longest season is free of every season.
                if recall == Recall::Last && index + 1 == n_seasons {
                    scale(anomaly, rows.recip());
                    let rate = T::count(SLOPE_ROWS.max(3 * length)).recip();
                    average(self.slope, anomaly, shares, rate)?;
                }
            }
            update(anomaly, [lags], |anomaly, [lag]| anomaly * T::ZERO + lag)?;
            for (mean_lags, &rate) in zip(season.mean_lags.rows_mut(), &rates)? {
                average(mean_lags, anomaly, shares, rate)?;
            }
            update(lags, [row], |lag, [value]| {
                lag + unless_nan(value, T::ONE - usual_rate(lag) * lag)
            })?;
            *self.clock.at_mut(1 + index)? =
                T::count(if point + 1 < length { point + 1 } else { 0 });
        }
        Ok(())
    }
}

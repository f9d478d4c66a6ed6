//! What is remembered of each variable's history: a few running averages, and three values for each
//! point of each season. Every field holds one value, or one row of values, for each variable.
//!
//! An average with rate r is the plain mean of its first 1/r values, and from then on forgets at
//! that rate. It passes over a missing value, and so grows older.

use super::layout::{LEVELS, Recall};
use super::missing::{if_missing, tally};
use super::outline::Outline;
use super::storage::{Cutter, Storage};
use crate::linalg::{
    Checked, MatrixMut, OrFault, Real, Vector, assign, check, larger, or_zero, scale, smaller,
    unless_nan, update, zip, zip3,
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

/// What is remembered of one season, as one matrix so that its view is small on the stack:
///
/// - a row that counts the observed values that had an earlier one at the same point;
/// - for each point of the season, a row for each [`Recall`];
/// - for each point, its *lag*: how many seasons old its usual value will be, on average, when it
///   next comes round. Zero until a value is observed there;
/// - the levels of that lag, over the same rows as the anomalies;
/// - the *anomalies*: for each level and [`Recall`], that of the value less what was recalled for it.
pub(super) struct Season<R: Storage> {
    pub(super) length: usize,
    pub(super) rows: R::Matrix,
}

/// The rows that the base spans, given the length of the shorter season.
pub(super) fn base_rows(season: usize) -> usize {
    BASE_ROWS.max(2 * season)
}

/// The rows that the slope spans, given the length of the longer season.
pub(super) fn slope_rows(season: usize) -> usize {
    SLOPE_ROWS.max(3 * season)
}

/// The rate of each level.
pub(super) fn rates<T: Real>(outline: &Outline) -> [T; LEVELS] {
    let ([fast, slow], [short, _]) = (MIDDLE_RATES, outline.seasons);
    [T::ONE, T::of(fast), T::of(slow), T::count(base_rows(short)).recip()]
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
        let n_rows = length.saturating_mul(3).saturating_add(1 + 3 * LEVELS);
        Self { length, rows: cutter.matrix(n_rows, width) }
    }

    pub(super) const fn point_row(&self, recall: Recall, point: usize) -> usize {
        1 + 2 * point + recall as usize
    }

    pub(super) const fn lag_row(&self, point: usize) -> usize {
        self.point_row(Recall::Last, self.length) + point
    }

    pub(super) const fn mean_lag_row(&self, level: usize) -> usize {
        self.lag_row(self.length) + level
    }

    pub(super) const fn anomaly_row(&self, recall: Recall, level: usize) -> usize {
        self.mean_lag_row(LEVELS) + 2 * level + recall as usize
    }
}

/// A count that is kept as a float. It stops growing where the float's integers end, or 32 bits do.
pub(super) fn whole<T: Real>(count: T) -> usize {
    larger(count, T::ZERO).to_u32().unwrap_or(u32::MAX) as usize
}

impl<T: Real> Season<&mut [T]> {
    pub(super) fn point(&self, recall: Recall, point: usize) -> Checked<&[T]> {
        self.rows.row(self.point_row(recall, point))
    }

    pub(super) fn lag(&self, point: usize) -> Checked<&[T]> {
        self.rows.row(self.lag_row(point))
    }

    pub(super) fn mean_lag(&self, level: usize) -> Checked<&[T]> {
        self.rows.row(self.mean_lag_row(level))
    }

    pub(super) fn anomaly(&self, recall: Recall, level: usize) -> Checked<&[T]> {
        self.rows.row(self.anomaly_row(recall, level))
    }

    /// Updates one memory of a point, and leaves its anomalies in `new.values`.
    #[inline(never)]
    fn recall(
        &mut self,
        recall: Recall,
        point: usize,
        slope: &[T],
        new: &mut Incoming<'_, T>,
    ) -> Checked {
        let (at, rows) = (self.point_row(recall, point), T::count(self.length));
        let lag_row = self.lag_row(point);
        let (mut before, lags) = self.rows.up_to(lag_row)?;
        let recalled = before.row_mut(at)?;
        assign(new.values, [new.row, recalled, lags], |[value, recalled, lag]| {
            if lag > T::ZERO { value - recalled } else { T::nan() }
        })?;
        // A point that is missed follows the trend, or if it has had no value, takes a forecast.
        let sources = [new.row, new.filled, lags, slope];
        update(recalled, sources, |recalled, [value, filled, lag, slope]| {
            let rate = if recall == Recall::Last { T::ONE } else { usual_rate(lag) };
            match lag > T::ZERO {
                true if value.is_nan() => recalled + slope * rows,
                true => recalled + rate * (value - recalled),
                false => filled,
            }
        })
    }

    /// Takes the anomalies in `new.values` into their levels.
    #[inline(never)]
    fn average_anomalies(&mut self, recall: Recall, new: &mut Incoming<'_, T>) -> Checked {
        if recall == Recall::Last {
            tally(self.rows.row_mut(0)?, new.values)?;
            write_shares(new.shares, self.rows.row(0)?)?;
        }
        new.rates.iter().enumerate().try_for_each(|(level, &rate)| {
            let anomalies = self.rows.row_mut(self.anomaly_row(recall, level))?;
            average(anomalies, new.values, new.shares, rate)
        })
    }

    /// Takes a point's lags into their levels where `new.values` has an anomaly, and updates them.
    #[inline(never)]
    fn age(&mut self, point: usize, new: &mut Incoming<'_, T>) -> Checked {
        update(new.values, [self.lag(point)?], |anomaly, [lag]| anomaly * T::ZERO + lag)?;
        for (level, &rate) in new.rates.iter().enumerate() {
            average(self.rows.row_mut(self.mean_lag_row(level))?, new.values, new.shares, rate)?;
        }
        update(self.rows.row_mut(self.lag_row(point))?, [new.row], |lag, [value]| {
            lag + unless_nan(value, T::ONE - usual_rate(lag) * lag)
        })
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

    /// A variable's forecast from its `rule`'s term; the same held within a margin of the values seen
    /// when the trend has run for `reach` rows; and that with a `correction`, held likewise. A margin is
    /// squared along with its value, so it is halved for each of the `roots` taken. NaN stays NaN.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(super) fn hold(&self, var: usize, terms: [T; 2], roots: T, reach: T) -> Checked<[T; 3]> {
        let [rule, correction] = terms;
        let (lowest, highest) = (self.lowest.at(var)?, self.highest.at(var)?);
        let growth = T::ONE + T::of(MARGIN_GROWTH) * reach.over(self.span.at(var)?);
        let margin = (highest - lowest) * growth;
        let (least, most) = (lowest - margin, highest + margin / (roots + roots).at_least(T::ONE));
        let hold = |value| smaller(most, larger(least, value));
        let free = self.base()?.at(var)? + rule;
        Ok([free, hold(free), hold(free + correction)])
    }

    pub(super) fn push(&mut self, n_seasons: usize, new: &mut Incoming<'_, T>) -> Checked {
        self.push_changes(n_seasons, new)?;
        self.push_seasons(n_seasons, new)?;
        self.push_levels(new)
    }

    /// Updates the range, the levels, the counts and the last rows, which the others read as they were.
    #[inline(never)]
    fn push_levels(&mut self, new: &mut Incoming<'_, T>) -> Checked {
        let (row, filled, shares) = (new.row, new.filled, &mut *new.shares);
        update(self.lowest, [row, filled, self.count], |lowest, [value, first, count]| {
            if count > T::ZERO { smaller(value, lowest) } else { first }
        })?;
        update(self.highest, [row, filled, self.count], |highest, [value, first, count]| {
            if count > T::ZERO { larger(value, highest) } else { first }
        })?;
        tally(self.count, row)?;
        write_shares(shares, self.count)?;
        for (level, ages, rate) in zip3(self.levels.rows_mut(), self.ages.rows_mut(), new.rates)? {
            average(level, row, shares, rate)?;
            update(ages, [row, shares], |age, [value, share]| {
                (age + T::ONE) * (T::ONE - unless_nan(value, share.at_least(rate)))
            })?;
        }
        update(self.gap, [row], |gap, [value]| if_missing(value, gap + T::ONE, T::ZERO))?;
        update(self.span, [self.count], |span, [count]| span + count.at_most(T::ONE))?;
        shift_in(&mut self.recent, filled)?;
        let base = self.levels.row(LEVELS - 1)?;
        for (kept, earlier) in zip(self.earlier.rows_mut(), self.recent.part(1, 2)?.rows())? {
            update(kept, [row, earlier, base], |kept, [value, earlier, base]| {
                if_missing(value, kept, earlier - base)
            })?;
        }
        self.clock.at_mut(0).map(|rows| *rows = (*rows + T::ONE).at_most(T::of(16_777_216.0)))
    }

    /// Updates what rests on the change from the last value: the movement, and without a season
    /// the slope.
    #[inline(never)]
    fn push_changes(&mut self, n_seasons: usize, new: &mut Incoming<'_, T>) -> Checked {
        let (row, change, shares) = (new.row, &mut *new.values, &mut *new.shares);
        let since = |value: T, count: T| if count > T::ZERO { value } else { T::nan() };
        assign(change, [row, self.levels.row(0)?, self.count], |[value, last, count]| {
            since((value - last).abs(), count)
        })?;
        write_shares(shares, self.count)?;
        average(self.movement, change, shares, T::of(MOVEMENT_RATE))?;
        if n_seasons == 0 {
            let rows = [row, self.levels.row(1)?, self.ages.row(1)?, self.count];
            assign(change, rows, |[value, level, age, count]| {
                since((value - level) / (age + T::ONE), count)
            })?;
            average(self.slope, change, shares, T::count(SLOPE_ROWS).recip())?;
        }
        Ok(())
    }

    #[inline(never)]
    fn push_seasons(&mut self, n_seasons: usize, new: &mut Incoming<'_, T>) -> Checked {
        for index in 0..n_seasons {
            let point = self.next_point(index)?;
            let season = self.seasons.get_mut(index).or_fault()?;
            let length = season.length;
            check(point < length)?;
            for recall in Recall::BOTH {
                season.recall(recall, point, self.slope, new)?;
                season.average_anomalies(recall, new)?;
                // The change over the longest season is free of every season.
                if recall == Recall::Last && index + 1 == n_seasons {
                    scale(new.values, T::count(length).recip());
                    let rate = T::count(slope_rows(length)).recip();
                    average(self.slope, new.values, new.shares, rate)?;
                }
            }
            season.age(point, new)?;
            *self.clock.at_mut(1 + index)? =
                T::count(if point + 1 < length { point + 1 } else { 0 });
        }
        Ok(())
    }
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
        let (newer, row) = rows.up_to(older)?;
        row.copy_from(newer.row(older - 1)?)?;
    }
    rows.row_mut(0)?.copy_from(row)
}

/// One row on its way into the summaries.
pub(super) struct Incoming<'a, T> {
    /// Its standard values, and the same with a forecast for each NaN.
    pub(super) row: &'a [T],
    pub(super) filled: &'a [T],
    /// The [`rates`] at which the levels take it in.
    pub(super) rates: [T; LEVELS],
    /// Scratch: what is being averaged, and its [shares](write_shares).
    pub(super) values: &'a mut [T],
    pub(super) shares: &'a mut [T],
}

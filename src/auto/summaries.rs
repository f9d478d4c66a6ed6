//! What is remembered of each variable's history: a few running averages, and three values for each
//! point of each season. Every field holds one value, or one row of values, for each variable.
//!
//! An average with rate r is the plain mean of its first 1/r values, and from then on forgets at
//! that rate. It passes over a missing value, and so grows older.

use core::ops::Deref;

use super::layout::{LEVELS, Recall};
use super::model::{Outline, Take};
use crate::kernels::{assign, or_zero, unless_nan, update};
use crate::linalg::Real;
use crate::slices::{Slice, split};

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

pub(super) struct Summaries<R> {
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
    pub(super) recent: R,
    /// The two rows before the last observed value, less the base at that time.
    pub(super) earlier: R,
    /// The last value and three ever slower averages.
    pub(super) levels: R,
    /// How many rows each level lags behind the last row.
    pub(super) ages: R,
    pub(super) seasons: [Season<R>; 2],
}

pub(super) struct Season<R> {
    /// The observed values that had an earlier one at the same point.
    count: R,
    /// For each [`Recall`], a row for each point of the season.
    points: R,
    /// For each point, how many seasons old its usual value will be, on average, when it next comes
    /// round. Zero until a value is observed there.
    lags: R,
    /// The levels of that lag, over the same rows as the anomalies.
    mean_lags: R,
    /// For each [`Recall`], the levels of the value less what was recalled for it.
    anomalies: R,
}

/// The rate of each level.
fn rates<T: Real>(outline: &Outline) -> [T; LEVELS] {
    let ([fast, slow], [short, _]) = (MIDDLE_RATES, outline.seasons);
    [T::ONE, T::of(fast), T::of(slow), T::count(BASE_ROWS.max(2 * short)).recip()]
}

impl<R> Summaries<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, take: &mut impl Take<R>) -> Self {
        let (n_vars, [short, long]) = (outline.n_vars, outline.seasons);
        Self {
            clock: take(1, 3),
            span: take(1, n_vars),
            count: take(1, n_vars),
            gap: take(1, n_vars),
            lowest: take(1, n_vars),
            highest: take(1, n_vars),
            movement: take(1, n_vars),
            slope: take(1, n_vars),
            recent: take(outline.lags.max(3), n_vars),
            earlier: take(2, n_vars),
            levels: take(LEVELS, n_vars),
            ages: take(LEVELS, n_vars),
            seasons: [Season::carve(short, n_vars, take), Season::carve(long, n_vars, take)],
        }
    }
}

impl<R> Season<R> {
    #[inline(always)]
    fn carve(length: usize, n_vars: usize, take: &mut impl Take<R>) -> Self {
        let width = if length > 0 { n_vars } else { 0 };
        Self {
            count: take(1, width),
            points: take(2 * length, width),
            lags: take(length, width),
            mean_lags: take(LEVELS, width),
            anomalies: take(2 * LEVELS, width),
        }
    }
}

/// A count that is kept as a float. It stops growing where the float's integers end.
pub(super) fn whole<T: Real>(count: T) -> usize {
    count.to_u32().unwrap_or_default() as usize
}

impl<T: Real, R: Deref<Target = [T]>> Season<R> {
    pub(super) fn point(&self, recall: Recall, point: usize) -> &[T] {
        self.points.row(2 * point + recall as usize, self.count.len())
    }

    pub(super) fn lag(&self, point: usize) -> &[T] {
        self.lags.row(point, self.count.len())
    }

    pub(super) fn mean_lag(&self, level: usize) -> &[T] {
        self.mean_lags.row(level, self.count.len())
    }

    pub(super) fn anomaly(&self, recall: Recall, level: usize) -> &[T] {
        self.anomalies.row(2 * level + recall as usize, self.count.len())
    }
}

impl<T: Real, R: Deref<Target = [T]>> Summaries<R> {
    pub(super) fn n_vars(&self) -> usize {
        self.span.len()
    }

    pub(super) fn n_rows(&self) -> usize {
        whole(self.clock.at(0))
    }

    /// The point that the next row has in a season.
    pub(super) fn next_point(&self, season: usize) -> usize {
        whole(self.clock.at(1 + season))
    }

    pub(super) fn level(&self, level: usize) -> &[T] {
        self.levels.row(level, self.n_vars())
    }

    pub(super) fn age(&self, level: usize) -> &[T] {
        self.ages.row(level, self.n_vars())
    }

    pub(super) fn base(&self) -> &[T] {
        self.level(LEVELS - 1)
    }

    /// The row that came `back` rows before the last.
    pub(super) fn recent(&self, back: usize) -> &[T] {
        self.recent.row(back, self.n_vars())
    }

    /// How far the row `ahead` steps on is from a variable's last observed value.
    pub(super) fn since_observed(&self, var: usize, ahead: usize) -> usize {
        ahead.saturating_add(whole(self.gap.at(var)))
    }

    /// The least and the most that a variable's forecast may be when its trend has run for `ahead`
    /// rows. A margin is squared along with its value, so it is halved for each root taken.
    pub(super) fn bounds(&self, var: usize, roots: T, ahead: T) -> Bounds<T> {
        let (lowest, highest) = (self.lowest.at(var), self.highest.at(var));
        let growth = T::ONE + T::of(MARGIN_GROWTH) * ahead.over(self.span.at(var));
        let margin = (highest - lowest) * growth;
        Bounds(lowest - margin, highest + margin / (roots + roots).at_least(T::ONE))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Bounds<T>(T, T);

impl<T: Real> Bounds<T> {
    /// NaN stays NaN.
    pub(super) fn hold(self, value: T) -> T {
        self.1.at_most(self.0.at_least(value))
    }
}

/// Moves each average towards its value, which is the `count`th, unless that is NaN.
#[inline(never)]
fn average<T: Real>(averages: &mut [T], values: &[T], counts: &[T], rate: T) {
    update(averages, [values, counts], |average, [value, count]| {
        average + or_zero(count.recip().at_least(rate) * (value - average))
    });
}

/// The rate at which a usual value takes in the next. The plain mean of n values has a lag of
/// (n + 1) / 2, so the lag also tells how many it holds.
#[inline(always)]
fn usual_rate<T: Real>(lag: T) -> T {
    (lag + lag).at_least(T::ONE).recip().at_least(T::of(USUAL_RATE))
}

/// Puts `row` before the others, which are newest first, and drops the oldest.
pub(super) fn shift_in<T: Real>(rows: &mut [T], row: &[T]) {
    for newer in (1..rows.len() / row.len().max(1)).rev() {
        let (before, after) = split(rows, newer * row.len());
        after.copy_in(before.row(newer - 1, row.len()));
    }
    rows.copy_in(row);
}

/// Adds one to each count whose value is not NaN.
#[inline(never)]
pub(super) fn tally<T: Real>(counts: &mut [T], values: &[T]) {
    update(counts, [values], |count, [value]| count + unless_nan(value, T::ONE));
}

impl<T: Real> Summaries<&mut [T]> {
    /// Takes in one row of standard values. `filled` is the same with a forecast for each NaN, and
    /// `spare` is a row of scratch.
    pub(super) fn push(&mut self, outline: &Outline, row: &[T], filled: &[T], spare: &mut [T]) {
        self.push_changes(outline, row, spare);
        self.push_seasons(outline, row, filled, spare);
        self.push_levels(outline, row, filled);
    }

    /// Updates the range, the levels, the counts and the last rows, which the others read as they were.
    #[inline(never)]
    fn push_levels(&mut self, outline: &Outline, row: &[T], filled: &[T]) {
        update(self.lowest, [row, filled, self.count], |lowest, [value, first, count]| {
            if count > T::ZERO { value.at_most(lowest) } else { first }
        });
        update(self.highest, [row, filled, self.count], |highest, [value, first, count]| {
            if count > T::ZERO { value.at_least(highest) } else { first }
        });
        tally(self.count, row);
        for (level, rate) in rates(outline).into_iter().enumerate() {
            average(self.levels.row_mut(level, row.len()), row, self.count, rate);
            update(
                self.ages.row_mut(level, row.len()),
                [row, self.count],
                |age, [value, count]| {
                    (age + T::ONE) * (T::ONE - unless_nan(value, count.recip().at_least(rate)))
                },
            );
        }
        update(self.gap, [row], |gap, [value]| if value.is_nan() { gap + T::ONE } else { T::ZERO });
        update(self.span, [self.count], |span, [count]| span + count.at_most(T::ONE));
        shift_in(self.recent, filled);
        for back in 1..=2 {
            let rows =
                [row, self.recent.row(back, row.len()), self.levels.row(LEVELS - 1, row.len())];
            update(
                self.earlier.row_mut(back - 1, row.len()),
                rows,
                |kept, [value, earlier, base]| {
                    if value.is_nan() { kept } else { earlier - base }
                },
            );
        }
        self.clock.update(0, |rows| (rows + T::ONE).at_most(T::of(16_777_216.0)));
    }

    /// Updates what rests on the change from the last value: the movement, and without a season
    /// the slope.
    #[inline(never)]
    fn push_changes(&mut self, outline: &Outline, row: &[T], change: &mut [T]) {
        let since = |value: T, count: T| if count > T::ZERO { value } else { T::nan() };
        assign(change, [row, self.level(0), self.count], |[value, last, count]| {
            since((value - last).abs(), count)
        });
        average(self.movement, change, self.count, T::of(MOVEMENT_RATE));
        if outline.layout().n_seasons == 0 {
            let rows = [row, self.level(1), self.age(1), self.count];
            assign(change, rows, |[value, level, age, count]| {
                since((value - level) / (age + T::ONE), count)
            });
            average(self.slope, change, self.count, T::count(SLOPE_ROWS).recip());
        }
    }

    #[inline(never)]
    fn push_seasons(&mut self, outline: &Outline, row: &[T], filled: &[T], anomaly: &mut [T]) {
        let (n_seasons, n_vars) = (outline.layout().n_seasons, row.len());
        let seasons = self.seasons.iter_mut().zip(outline.seasons).take(n_seasons);
        for (index, (season, length)) in seasons.enumerate() {
            let (point, rows) = (whole(self.clock.at(1 + index)), T::count(length));
            let lags = season.lags.row_mut(point, n_vars);
            for recall in Recall::BOTH {
                let recalled = season.points.row_mut(2 * point + recall as usize, n_vars);
                assign(anomaly, [row, recalled, lags], |[value, recalled, lag]| {
                    if lag > T::ZERO { value - recalled } else { T::nan() }
                });
                // A point that is missed follows the trend, or if it has had no value, takes a forecast.
                update(
                    recalled,
                    [row, filled, lags, self.slope],
                    |recalled, [value, filled, lag, slope]| {
                        let rate = if recall == Recall::Last { T::ONE } else { usual_rate(lag) };
                        match lag > T::ZERO {
                            true if value.is_nan() => recalled + slope * rows,
                            true => recalled + rate * (value - recalled),
                            false => filled,
                        }
                    },
                );
                if recall == Recall::Last {
                    tally(season.count, anomaly);
                }
                for (level, rate) in rates(outline).into_iter().enumerate() {
                    let averages = season.anomalies.row_mut(2 * level + recall as usize, n_vars);
                    average(averages, anomaly, season.count, rate);
                }
                // The change over the longest season is free of every season.
                if recall == Recall::Last && index + 1 == n_seasons {
                    crate::kernels::scale(anomaly, rows.recip());
                    let rate = T::count(SLOPE_ROWS.max(3 * length)).recip();
                    average(self.slope, anomaly, season.count, rate);
                }
            }
            update(anomaly, [lags], |anomaly, [lag]| anomaly * T::ZERO + lag);
            for (level, rate) in rates(outline).into_iter().enumerate() {
                average(season.mean_lags.row_mut(level, n_vars), anomaly, season.count, rate);
            }
            update(lags, [row], |lag, [value]| {
                lag + unless_nan(value, T::ONE - usual_rate(lag) * lag)
            });
            self.clock.put(1 + index, T::count(if point + 1 < length { point + 1 } else { 0 }));
        }
    }
}

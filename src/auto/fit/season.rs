//! Finding the seasons of a series from the dips in its variogram.
//!
//! A dip is measured on logarithms, against the mean over one period around it. A variogram that
//! follows a power of the lag, as that of noise, a random walk or a smooth trend does, then has none.
//! The same measure over the multiples of one season alone shows whether a longer one adds to it.

use super::variogram::{MOST_ROWS, Variogram};
use crate::linalg::{Checked, Real, Vector};

const LONGEST: usize = 2100;
/// At least this many points of a season must come round again, so that forecasts can be scored.
const FEWEST_RETURNS: usize = 4;
/// Lengths that calendars make likely: in rows, and in shorter seasons (a week or a year).
const COMMON: [usize; 15] = [4, 7, 12, 24, 48, 52, 96, 144, 168, 288, 336, 365, 672, 1440, 2016];
const COMMON_REPEATS: [usize; 2] = [7, 52];
/// The days that a week of data may have.
const WEEKS: [usize; 2] = [5, 7];
/// The standard errors that a common length needs, and that any other of the many lengths does.
const NEEDED: [f64; 2] = [3.0, 4.5];
/// A common length needs only half as many if a series comes back to within this share of how far
/// it has gone after a quarter of it.
const STRONG_RETURN: f64 = 0.7;
/// A shallower dip is not worth a season, however certain.
const LEAST_DEPTH: f64 = 0.01;
/// The multiples of a period whose dips are averaged.
const MULTIPLES: usize = 4;
/// From this many rows on, a period need not be a whole number of rows, and a wandering level can
/// fake a broad dip.
const LONG: usize = 20;
/// A period that goes into a longer one fewer times than this is only a harmonic of it.
const FEWEST_REPEATS: usize = 5;

/// Whether a series is long enough to learn a season from.
pub(super) fn holds(n_times: usize, season: usize) -> bool {
    season > 1 && season.saturating_add((season / 2).max(FEWEST_RETURNS)) <= n_times
}

/// The longest season that is looked for. It is at least three.
pub(super) fn longest(n_times: usize) -> usize {
    (n_times.min(MOST_ROWS) * 2 / 3).clamp(3, LONGEST)
}

/// A period at which the series repeats. One of length zero stands for none.
#[derive(Clone, Copy, Default)]
pub(super) struct Dip<T> {
    pub(super) length: usize,
    depth: T,
    /// The depth in standard errors, and by how much that passes what the length needs.
    pub(super) evidence: T,
    surplus: T,
}

/// A search among the multiples of `unit` rows.
#[derive(Clone, Copy)]
struct Search<'a, 'w, T> {
    variogram: &'a Variogram<'w, T>,
    n_times: usize,
    unit: usize,
}

/// Up to two seasons of a measured variogram, shorter first.
#[inline(never)]
pub(super) fn find<T: Real>(variogram: &Variogram<'_, T>, n_times: usize) -> Checked<[Dip<T>; 2]> {
    let (rows, none) = (Search { variogram, n_times, unit: 1 }, Dip::default());
    let Some(mut main) = rows.fundamental()? else { return Ok([none; 2]) };
    while let Some(longer) = rows.among(main).fundamental()? {
        let stands_alone = COMMON.contains(&main.length) && !COMMON.contains(&longer.length);
        if longer.length >= FEWEST_REPEATS * main.length || stands_alone {
            return Ok([main, longer]);
        }
        main = longer;
    }
    // Any pattern has parts that repeat within it. Only a day within a week counts, or a week
    // within a far longer season, which it need not divide.
    let inside = |&part: &usize| {
        WEEKS.map(|days| days * part).contains(&main.length)
            || (part == 7 && main.length >= LONG * part)
    };
    let shorter = rows.strongest((2..main.length / FEWEST_REPEATS + 1).filter(inside))?;
    Ok(shorter.map_or([main, none], |shorter| [shorter, main]))
}

impl<T: Real> Search<'_, '_, T> {
    fn among(self, season: Dip<T>) -> Self {
        Self { unit: season.length, ..self }
    }

    fn units(self, rows: usize) -> usize {
        (rows + self.unit / 2) / self.unit.max(1)
    }

    /// The strongest period, or the part of it to which it adds nothing.
    fn fundamental(self) -> Checked<Option<Dip<T>>> {
        let periods = 2..longest(self.n_times) / self.unit.max(1) + 1;
        let Some(mut whole) = self.strongest(periods)? else { return Ok(None) };
        loop {
            let period = self.units(whole.length);
            let divides = |&part: &usize| {
                let repeats = (period + part / 2) / part.max(1);
                let slack = if part >= LONG { repeats / 2 } else { 0 };
                repeats > 1 && period.abs_diff(repeats * part) <= slack
            };
            let Some(part) = self.strongest((2..period).filter(divides))? else { break };
            if self.among(part).dip(self.among(part).units(whole.length))?.is_some() {
                break;
            }
            whole = part;
        }
        self.snap(whole).map(Some)
    }

    fn strongest(self, mut periods: impl Iterator<Item = usize>) -> Checked<Option<Dip<T>>> {
        periods.try_fold(None, |best: Option<Dip<T>>, period| {
            let stronger = |dip: &Dip<T>| best.is_none_or(|best| dip.surplus > best.surplus);
            Ok(self.dip(period)?.filter(stronger).or(best))
        })
    }

    /// A common length within 4% of the one found wins, unless it is clearly worse. The smoother
    /// what the season leaves, the further a dip's lowest point wanders, and the less is clear.
    fn snap(self, found: Dip<T>) -> Checked<Dip<T>> {
        let near =
            |&period: &usize| (period * self.unit).abs_diff(found.length) <= found.length / 25;
        let logs = &self.variogram.logs;
        let smoothness = (logs.at(found.length)? - logs.at(1)?).at_least(T::ZERO);
        let slack = T::of(0.5) * smoothness + found.depth.over(found.evidence);
        let common = self.strongest(self.common().iter().copied().filter(near))?;
        Ok(common.filter(|common| common.depth > found.depth - slack).unwrap_or(found))
    }

    fn common(self) -> &'static [usize] {
        if self.unit == 1 { &COMMON } else { &COMMON_REPEATS }
    }

    /// The dip at `period` units, if it is real.
    #[inline(never)]
    fn dip(self, period: usize) -> Checked<Option<Dip<T>>> {
        let (length, is_common) = (period * self.unit, self.common().contains(&period));
        // Any length can seem to come round twice.
        let seen_enough = is_common || 3 * length <= self.n_times;
        let logs = &self.variogram.logs;
        if !(seen_enough && holds(self.n_times, length) && length < logs.len()) {
            return Ok(None);
        }
        let (depth, evidence) = self.measure(period, (period / 2).max(1))?;

        let rise = logs.at(length)? - logs.at(self.unit * (period / 4).max(1))?;
        let [common, other] = NEEDED.map(T::of);
        let bar = if is_common { common } else { other };
        let needed =
            if is_common && rise < T::of(STRONG_RETURN).ln() { T::of(0.5) * bar } else { bar };
        let is_real = depth > T::of(LEAST_DEPTH)
            && evidence > needed
            && (period < LONG || rise <= T::ZERO || self.measure(period, 2)?.1 > needed);
        Ok(is_real.then_some(Dip { length, depth, evidence, surplus: evidence - bar }))
    }

    /// How far the variogram at `period` units and its first multiples lies below its mean over
    /// `half` units on each side: in logarithms, and in standard errors.
    fn measure(self, period: usize, half: usize) -> Checked<(T, T)> {
        let Variogram { logs, precisions, .. } = self.variogram;
        let last = (logs.len() - 1) / self.unit.max(1);
        let (mut first, mut total, mut precision) = (T::ZERO, T::ZERO, T::ZERO);
        for centre in (1..=MULTIPLES).map(|multiple| multiple * period) {
            let reach = half.min(last.saturating_sub(centre));
            if reach < (half / 2).max(1) {
                break;
            }
            let log = |units: usize| logs.at(units * self.unit);
            let sides = (1..=reach).map(|offset| Ok(log(centre - offset)? + log(centre + offset)?));
            let depth = sides.sum::<Checked<T>>()? / T::count(2 * reach) - log(centre)?;
            let weight = precisions.at(centre * self.unit)?;
            first = if centre == period { depth } else { first };
            total += depth * weight;
            precision += weight;
        }
        // Dips at the multiples alone belong to a longer period.
        let depth = total.over(precision).at_most(first + first).finite()?;
        Ok((depth, depth * precision.root()))
    }
}

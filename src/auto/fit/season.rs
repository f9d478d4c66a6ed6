//! Finding the seasons of a series from the dips in its variogram.
//!
//! A dip is measured on logarithms, against the mean over one period around it. A variogram that
//! follows a power of the lag, as that of noise, a random walk or a smooth trend does, then has none.
//! Once a season is found, the same search over its multiples alone finds a longer one.

use super::plan::holds;
use super::variogram::{MOST_ROWS, Variogram};
use crate::real::Real;
use crate::slices::Slice;
use crate::workspace::Arena;

const LONGEST: usize = 2100;
/// Lengths that calendars make likely: a week or a year of days, a day or a week of finer steps.
const COMMON: [usize; 16] =
    [4, 7, 12, 24, 48, 52, 96, 144, 168, 288, 336, 364, 365, 672, 1440, 2016];
/// The standard errors that a common length needs, and that any other of the many lengths does.
const NEEDED: [f64; 2] = [3.0, 4.5];
/// A shallower dip is not worth a season, however certain.
const LEAST_DEPTH: f64 = 0.01;
/// The multiples of a period whose dips are averaged.
const MULTIPLES: usize = 4;
/// A season that goes into the longer one fewer times than this is only a harmonic of it.
const FEWEST_REPEATS: usize = 5;

/// The longest season that is looked for. It is at least three.
pub(super) fn longest(n_times: usize) -> usize {
    (n_times.min(MOST_ROWS) / 2).clamp(3, LONGEST)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Dip<T> {
    pub(super) length: usize,
    depth: T,
    /// The depth in standard errors.
    pub(super) evidence: T,
}

impl<T: Real> Dip<T> {
    /// By how much its evidence passes what its length needs.
    fn surplus(&self) -> T {
        let [common, other] = NEEDED;
        self.evidence - T::of(if COMMON.contains(&self.length) { common } else { other })
    }

    fn is_real(&self) -> bool {
        self.surplus() > T::ZERO && self.depth > T::of(LEAST_DEPTH)
    }
}

pub(super) struct Finder<'w, T> {
    pub(super) variogram: Variogram<'w, T>,
    /// Running sums of the log variogram at the multiples of `unit`.
    sums: &'w mut [T],
    /// Periods are counted in this many rows.
    unit: usize,
}

impl<'w, T: Real> Finder<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, n_times: usize, n_vars: usize) -> Self {
        let variogram = Variogram::carve(arena, n_times, n_vars);
        Self { sums: arena.take(super::variogram::n_lags(n_times) + 1), variogram, unit: 1 }
    }

    /// Up to two seasons of a measured variogram, shorter first. One that is absent has length zero.
    #[inline(never)]
    pub(super) fn find(&mut self, n_times: usize) -> [Dip<T>; 2] {
        let mut last_two = [Dip::default(); 2];
        self.unit = 1;
        while let Some([part, whole]) = self.search(n_times) {
            let [_, before] = last_two;
            last_two = [if part.length < whole.length { part } else { before }, whole];
            self.unit = whole.length;
        }
        match last_two {
            [short, long] if short.length > 0 && long.length >= FEWEST_REPEATS * short.length => {
                last_two
            }
            [_, only] => [only, Dip::default()],
        }
    }

    /// The strongest period among the multiples of `unit`, after the strongest that divides it, or
    /// after itself if none does.
    fn search(&mut self, n_times: usize) -> Option<[Dip<T>; 2]> {
        let unit = self.unit.max(1);
        let mut total = T::ZERO;
        self.sums.put(0, total);
        for multiple in 1..=(self.variogram.logs.len() - 1) / unit {
            total += self.variogram.logs.at(multiple * unit);
            self.sums.put(multiple, total);
        }
        let periods = 2..longest(n_times) / unit + 1;
        let whole = self.strongest(periods.filter(|&period| holds(n_times, period * unit)))?;
        let period = whole.length / unit;
        // A long period need not be a whole number of rows, as a year of weeks is not.
        let divides = |&part: &usize| {
            let (repeats, rest) = (period / part.max(1), period % part.max(1));
            rest == 0 || (part >= 20 && rest.min(part - rest) <= repeats.div_ceil(2))
        };
        let Some(part) =
            self.strongest((2..period / 2 + 2).filter(|part| *part < period && divides(part)))
        else {
            return Some([self.snap(whole); 2]);
        };
        // Whether the longer period adds anything is for a search over the multiples to say.
        let part = self.snap(part);
        Some(if part.depth > T::of(0.4) * whole.depth {
            [part; 2]
        } else {
            [part, self.snap(whole)]
        })
    }

    fn strongest(&self, periods: impl Iterator<Item = usize>) -> Option<Dip<T>> {
        let dips = periods.map(|period| self.dip(period)).filter(Dip::is_real);
        dips.reduce(|best, dip| if dip.surplus() > best.surplus() { dip } else { best })
    }

    /// A broad dip's lowest point wanders, so a common length close by that does nearly as well wins.
    fn snap(&self, found: Dip<T>) -> Dip<T> {
        let unit = self.unit.max(1);
        let near = |length: &usize| {
            length.is_multiple_of(unit) && length.abs_diff(found.length) <= found.length / 25
        };
        let common = self.strongest(COMMON.into_iter().filter(near).map(|length| length / unit));
        common.filter(|dip| dip.evidence > T::of(0.8) * found.evidence).unwrap_or(found)
    }

    /// The dip at `period` units and its first multiples, each weighed by its precision.
    fn dip(&self, period: usize) -> Dip<T> {
        let Variogram { logs, precisions, .. } = &self.variogram;
        let (last, half) = ((logs.len() - 1) / self.unit.max(1), (period / 2).max(1));
        let (mut first, mut total, mut precision) = (T::ZERO, T::ZERO, T::ZERO);
        for centre in (1..=MULTIPLES).map(|multiple| multiple * period) {
            let reach = half.min(last.saturating_sub(centre));
            if reach < (half / 2).max(1) {
                break;
            }
            let here = logs.at(centre * self.unit);
            let around = self.sums.at(centre + reach) - self.sums.at(centre - reach - 1) - here;
            let depth = around / T::count(2 * reach) - here;
            first = if centre == period { depth } else { first };
            total += depth * precisions.at(centre * self.unit);
            precision += precisions.at(centre * self.unit);
        }
        // Dips at the multiples alone belong to a longer period.
        let depth = total.over(precision).at_most(first + first);
        Dip { length: period * self.unit, depth, evidence: depth * precision.root() }
    }
}

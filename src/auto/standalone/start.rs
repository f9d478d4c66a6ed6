//! A running state, as the initialiser of a standalone forecaster's.

use core::ops::Range;

use crate::auto::layout::{LEVELS, Recall};
use crate::auto::memory::{self, Memory};
use crate::auto::outline::{FactorUse, Outline};
use crate::auto::storage::measure;
use crate::auto::summaries::{Season, Summaries, whole};
use crate::data::Result;
use crate::format::template::Source;
use crate::linalg::{Checked, OrFault, Real, Vector};
use crate::standalone::factors::Factors;

/// Where a standalone forecaster stops counting the rows of a gap.
const LONGEST_GAP: usize = i32::MAX as usize;

/// A state's memory, and the positions of its parts, which take less stack than views would.
struct Start<'a, T> {
    outline: &'a Outline,
    values: &'a [T],
    places: &'a Memory<Range<usize>>,
}

/// Writes the `name_state` that has had the same rows as the state in `values`.
#[inline(never)]
pub(super) fn write<T: Real>(
    outline: &Outline,
    factors: &Factors<'_, T>,
    values: &[T],
    source: &mut Source<'_, '_>,
) -> Result<()> {
    let (places, _) = &measure(|cutter| memory::parts(outline, cutter));
    let start = Start { outline, values, places };
    source.open();
    source.field("rows");
    source.count(start.clock(0)?)?;
    if outline.factors == FactorUse::Theta {
        factors.write_pending(source, |lag, q, back| start.echo(factors, lag, q, back))?;
        start.write_echoes(factors, source)?;
    }
    let n_seasons = outline.layout().n_seasons;
    if n_seasons > 0 {
        source.field("next_point");
        source.open();
        (0..n_seasons).try_for_each(|season| source.count(start.clock(1 + season)?))?;
        source.close()?;
    }
    source.field("variables");
    source.open();
    (0..outline.n_vars).try_for_each(|var| start.write_variable(var, source))?;
    source.close()?;
    source.close()
}

impl<T: Real> Start<'_, T> {
    fn now(&self) -> &Summaries<Range<usize>> {
        &self.places.terms.summaries
    }

    fn entry(&self, part: &Range<usize>, index: usize) -> Checked<T> {
        self.values.get(part.clone()).or_fault()?.at(index)
    }

    /// A variable's value in one row of a part.
    #[inline(never)]
    fn at(&self, part: &Range<usize>, row: usize, var: usize) -> Checked<T> {
        self.entry(part, row * self.outline.n_vars + var)
    }

    fn clock(&self, index: usize) -> Checked<usize> {
        self.entry(&self.now().clock, index).map(whole)
    }

    /// What the row that has `back` others after it adds to factor `q` at `lag`.
    #[inline(never)]
    fn echo(&self, factors: &Factors<'_, T>, lag: usize, q: usize, back: usize) -> Checked<T> {
        if lag <= self.outline.lags {
            return factors.weigh(lag, q, |var| self.at(&self.places.inputs, back, var));
        }
        let Some((season, _)) = self.outline.each_far_lag().find(|&(_, far)| far == lag) else {
            return Ok(T::ZERO);
        };
        let point = (self.clock(1 + season)? + lag - 1 - back).checked_rem(lag).or_fault()?;
        self.values.at(self.places.echoes.position(self.outline, season, point) + q)
    }

    /// Writes the echoes of the last row, for each group of weights that has a seasonal lag.
    fn write_echoes(&self, factors: &Factors<'_, T>, source: &mut Source<'_, '_>) -> Result<()> {
        let mut is_open = false;
        for (_, lag) in self.outline.each_far_lag() {
            for q in 0..self.outline.rank {
                if factors.weighs(lag, q)? {
                    if !core::mem::replace(&mut is_open, true) {
                        source.field("echoes");
                        source.open();
                    }
                    source.value(self.echo(factors, lag, q, 0)?)?;
                }
            }
        }
        if is_open { source.close() } else { Ok(()) }
    }

    /// Writes a `name_memory`.
    #[inline(never)]
    fn write_variable(&self, var: usize, source: &mut Source<'_, '_>) -> Result<()> {
        let now = self.now();
        source.line();
        source.open();
        source.count(whole(self.at(&now.gap, 0, var)?).min(LONGEST_GAP))?;
        source.count(usize::from(self.at(&self.places.negative, 0, var)? != T::ZERO))?;
        for part in [&now.span, &now.count, &now.lowest, &now.highest, &now.movement, &now.slope] {
            source.value(self.at(part, 0, var)?)?;
        }
        let lists =
            [(&now.recent, 2), (&now.earlier, 2), (&now.levels, LEVELS), (&now.ages, LEVELS)];
        for (part, len) in lists {
            source.line();
            source.list(len, |row| self.at(part, row, var))?;
        }
        let seasons = now.seasons.get(..self.outline.layout().n_seasons).or_fault()?;
        if !seasons.is_empty() {
            source.field("seasons");
            source.open();
            seasons.iter().try_for_each(|season| self.write_season(season, var, source))?;
            source.close()?;
            source.field("points");
            source.open();
            seasons.iter().try_for_each(|season| self.write_points(season, var, source))?;
            source.close()?;
        }
        source.close()
    }

    /// Writes a `name_season`.
    fn write_season(
        &self,
        season: &Season<Range<usize>>,
        var: usize,
        source: &mut Source<'_, '_>,
    ) -> Result<()> {
        let at = |row| self.at(&season.rows, row, var);
        source.line();
        source.open();
        source.value(at(0)?)?;
        source.list(LEVELS, |level| at(season.mean_lag_row(level)))?;
        let anomaly = |recall, level| at(season.anomaly_row(Recall::BOTH.at(recall)?, level));
        source.table([Recall::BOTH.len(), LEVELS], anomaly)?;
        source.close()
    }

    /// Writes a `name_point` for each point of a season.
    fn write_points(
        &self,
        season: &Season<Range<usize>>,
        var: usize,
        source: &mut Source<'_, '_>,
    ) -> Result<()> {
        let at = |row| self.at(&season.rows, row, var);
        for point in 0..season.length {
            source.line();
            source.open();
            let recalled = |recall| at(season.point_row(Recall::BOTH.at(recall)?, point));
            source.list(Recall::BOTH.len(), recalled)?;
            source.value(at(season.lag_row(point))?)?;
            source.close()?;
        }
        Ok(())
    }
}

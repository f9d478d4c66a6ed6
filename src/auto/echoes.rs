//! What Θ's seasonal lags add to its forecast.
//!
//! A row's *echo* is Θ_s times that row: what it adds to the Q coefficients one season later. Only
//! echoes are kept, and no rows, so a step costs Q² for each such lag however long its season is.

use core::ops::Range;

use super::lens::{Lens, Path};
use super::outline::Outline;
use super::storage::{Cutter, Storage};
use super::summaries::Summaries;
use crate::linalg::{Checked, MatrixMut, Real, zip};

pub(super) struct Echoes<R: Storage> {
    /// For each seasonal lag s in turn:
    ///
    /// - for each point of the season, the echo of the last row there;
    /// - scratch: the echoes of the last s forecasts, that of step h in row (h − 1) mod s;
    /// - scratch: Θ_s·X.
    rows: R::Matrix,
}

const fn n_rows(lag: usize, rank: usize) -> usize {
    if lag > 0 { lag.saturating_mul(2).saturating_add(rank) } else { 0 }
}

impl<R: Storage> Echoes<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        let [short, long] = outline.far_lags().map(|lag| n_rows(lag, outline.rank));
        Self { rows: cutter.matrix(short.saturating_add(long), outline.rank) }
    }
}

impl Echoes<Range<usize>> {
    /// Where the echo of the last row at one point of a season starts.
    pub(super) fn position(&self, outline: &Outline, season: usize, point: usize) -> usize {
        let before = if season == 0 { 0 } else { n_rows(outline.far_lags()[0], outline.rank) };
        self.rows.start + (before + point) * outline.rank
    }
}

impl<T: Real> Echoes<&mut [T]> {
    /// The rows of one season's lag.
    fn of(&mut self, outline: &Outline, season: usize) -> Checked<MatrixMut<'_, T>> {
        let [short, long] = outline.far_lags().map(|lag| n_rows(lag, outline.rank));
        if season == 0 { self.rows.part_mut(0, short) } else { self.rows.part_mut(short, long) }
    }

    /// Takes up a lens.
    #[inline(never)]
    pub(super) fn focus(&mut self, outline: &Outline, lens: &Lens<&[T]>) -> Checked {
        for (season, lag) in outline.each_far_lag() {
            let (back, mut rows) = (lens.place_of(outline, lag), self.of(outline, season)?);
            lens.write_transition(back, rows.part_mut(2 * lag, outline.rank)?)?;
        }
        Ok(())
    }

    /// Keeps the echo of a `row` that lies at one `point` of a season.
    #[inline(never)]
    pub(super) fn keep(
        &mut self,
        outline: &Outline,
        lens: &Lens<&[T]>,
        [season, lag, point]: [usize; 3],
        row: &[T],
    ) -> Checked {
        let (back, mut rows) = (lens.place_of(outline, lag), self.of(outline, season)?);
        for (q, echo) in rows.row_mut(point)?.iter_mut().enumerate() {
            *echo = lens.weigh(q, back, row)?;
        }
        Ok(())
    }

    /// Takes a path that has `gone` so many steps one further.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        outline: &Outline,
        lens: &Lens<&[T]>,
        now: &Summaries<&mut [T]>,
        path: &mut Path<&mut [T]>,
        gone: usize,
    ) -> Checked {
        if outline.seasonal_lags == [false; 2] {
            return path.advance(lens);
        }
        self.add(outline, now, gone, path.next_mut()?)?;
        path.advance(lens)?;
        self.keep_forecast(outline, gone, path.coefficients)
    }

    /// Adds to a step's coefficients the echoes of the rows one season before it.
    #[inline(never)]
    fn add(
        &mut self,
        outline: &Outline,
        now: &Summaries<&mut [T]>,
        gone: usize,
        coefficients: &mut [T],
    ) -> Checked {
        for (season, lag) in outline.each_far_lag() {
            let (next, length) = (now.next_point(season)?, lag.max(1));
            let at = match gone {
                _ if gone >= lag => lag + gone % length,
                // The last row stands in for those before the first.
                _ if now.n_rows()? < lag - gone => (next + lag - 1) % length,
                _ => (next + gone) % length,
            };
            let rows = self.of(outline, season)?;
            zip(&mut *coefficients, rows.row(at)?)?.for_each(|(sum, &echo)| *sum += echo);
        }
        Ok(())
    }

    /// Keeps the echoes of a step's forecast, which is X times its coefficients.
    #[inline(never)]
    fn keep_forecast(&mut self, outline: &Outline, gone: usize, coefficients: &[T]) -> Checked {
        for (season, lag) in outline.each_far_lag() {
            let mut rows = self.of(outline, season)?;
            for q in 0..outline.rank {
                let (mut echoes, weights) = rows.up_to(2 * lag + q)?;
                let products = zip(&*weights, coefficients)?.map(|(&weight, &b)| weight * b);
                *echoes.at_mut(lag + gone % lag.max(1), q)? = products.sum();
            }
        }
        Ok(())
    }
}

//! The data of one bootstrap replicate.

use crate::data::{Arena, ErrorKind, Model, Result, Series, Shape, ensure};
use crate::extended::{means, write_lead_in};
use crate::forecast::{Filter, History};
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::Slice;
use crate::stability::CorrectedRadius;

/// Rows in circular blocks, which give every row the same chance.
fn blocks(mut random: Random, rows: usize, block_len: usize) -> impl Iterator<Item = usize> {
    let cube_root = || (1..rows).find(|len| len.saturating_pow(3) >= rows).unwrap_or(1);
    let block_len = if block_len == 0 { cube_root() } else { block_len };
    let (mut row, mut left) = (0, 0);
    (0..rows).map(move |_| {
        (row, left) = match left {
            0 => (random.below(rows), block_len - 1),
            _ => (if row + 1 < rows { row + 1 } else { 0 }, left - 1),
        };
        row
    })
}

pub(super) struct Resampler<'w, T> {
    filter: Filter<'w, T>,
    /// The series with its gaps filled. To resample residuals, those take the place of its targets.
    source: &'w mut [T],
    /// By rows: each drawn target, then its inputs. By residuals: the new series.
    sample: &'w mut [T],
    /// Present to resample residuals.
    radius: Option<CorrectedRadius<'w, T>>,
}

impl<'w, T: Real> Resampler<'w, T> {
    /// `rows` is the number of targets.
    pub(super) fn new(arena: &mut Arena<'w>, shape: Shape, rows: usize, by_rows: bool) -> Self {
        let Shape { n_vars, lags, .. } = shape;
        let (height, width) =
            if by_rows { (rows, n_vars + shape.inputs()) } else { (rows + lags, n_vars) };
        Self {
            filter: Filter::new(arena, shape, 0),
            source: arena.flat(rows + lags, n_vars),
            sample: arena.flat(height, width),
            radius: (!by_rows).then(|| CorrectedRadius::new(arena, shape)),
        }
    }

    /// Sets up what every replicate draws from.
    pub(super) fn prepare(&mut self, model: &Model<'_, T>, history: &History<'_, T>) -> Result<()> {
        let (series, n_vars, by_rows) = (&history.series, model.n_vars(), self.radius.is_none());
        // Gaps are filled as they were for the fit of the factors, which came before any correction.
        let filler = if by_rows { Model { correction: None, ..*model } } else { *model };
        write_lead_in(series, model.lags(), self.source);
        self.filter.run(&filler, history, 0, |filter, time| {
            let row = self.source.row_mut(time, n_vars);
            filter.write_values(&filler, row);
            for (value, observed) in row.iter_mut().zip(series.observation(time)) {
                if !by_rows {
                    *value = observed - *value;
                } else if !observed.is_nan() {
                    *value = observed;
                }
            }
            Ok(())
        })?;
        let Some(radius) = &mut self.radius else { return Ok(()) };
        let [.., upper] = radius.find(model);
        ensure(upper < T::ONE, ErrorKind::NotStationary)?;

        let rows = series.n_times() - model.lags();
        for var in 0..n_vars {
            let cell = |row: usize| (model.lags() + row) * n_vars + var;
            let seen = (0..rows).map(|row| [self.source.at(cell(row))]).filter(|[r]| !r.is_nan());
            let (_, [mean]) = means(seen);
            (0..rows).for_each(|row| self.source.update(cell(row), |residual| residual - mean));
            // A missing residual is replaced by one of the same variable from another time.
            let mut random = Random::new(0, var as u32);
            for row in 0..rows {
                if self.source.at(cell(row)).is_nan() {
                    let others = (0..rows).map(|_| self.source.at(cell(random.below(rows))));
                    let other = others.into_iter().find(|residual| !residual.is_nan());
                    self.source.put(cell(row), other.unwrap_or_default());
                }
            }
        }
        Ok(())
    }

    /// One replicate's series and covariates.
    pub(super) fn draw<'a>(
        &'a mut self,
        model: &Model<'_, T>,
        history: &History<'a, T>,
        block_len: usize,
        random: Random,
    ) -> Result<(Series<'a, T>, Option<Series<'a, T>>)> {
        let (series, n_vars, lags) = (&history.series, model.n_vars(), model.lags());
        let rows = series.n_times() - lags;
        let times = blocks(random, rows, block_len).map(|row| lags + row).enumerate();
        if self.radius.is_none() {
            let (inputs, width) = (model.shape.inputs(), n_vars + model.shape.inputs());
            for (row, time) in times {
                let out = self.sample.row_mut(row, width);
                out.iter_mut().zip(series.observation(time)).for_each(|(out, y)| *out = y);
                (1..=lags).for_each(|lag| {
                    out.row_mut(lag, n_vars).copy_in(self.source.row(time - lag, n_vars))
                });
                let known = history.covariates.iter().flat_map(|known| known.observation(time));
                out.iter_mut().skip((lags + 1) * n_vars).zip(known).for_each(|(out, a)| *out = a);
            }
            let covariates =
                Series::new(self.sample.get(n_vars..).unwrap_or_default(), rows, inputs, width, 1)?;
            return Ok((Series::new(self.sample, rows, n_vars, width, 1)?, Some(covariates)));
        }

        self.sample.copy_in(self.source.part(0, lags * n_vars));
        self.filter.start(model, series, 0)?;
        for (row, drawn) in times {
            self.filter.expect(model, history.covariates.as_ref(), lags + row)?;
            let next = self.filter.next_mut();
            for (next, &error) in next.iter_mut().zip(self.source.row(drawn, n_vars)) {
                *next = (*next + error).at_least(T::ZERO).at_most(T::LARGEST_DATUM);
            }
            // The new series has its gaps where the real one does.
            let out = self.sample.row_mut(lags + row, n_vars).iter_mut().zip(&*next);
            for ((out, &value), observed) in out.zip(series.observation(lags + row)) {
                *out = if observed.is_nan() { observed } else { value };
            }
            self.filter.accept(model);
        }
        Ok((Series::from_rows(self.sample, n_vars)?, history.covariates))
    }
}

//! The data of one bootstrap replicate.

use crate::data::{Arena, ErrorKind, LagShape, Model, Result, Series, Shape, ensure};
use crate::extended::{means, write_lead_in};
use crate::forecast::{Filter, History};
use crate::linalg::{Checked, Matrix, MatrixMut, Real, Vector, or_zero, zip, zip3};
use crate::random::Random;
use crate::stability::CorrectedRadius;

/// Rows in circular blocks of `len`, which give every row the same chance.
fn blocks(mut random: Random, rows: usize, len: usize) -> impl ExactSizeIterator<Item = usize> {
    let cube_root = || (1..rows).find(|len| len.saturating_pow(3) >= rows).unwrap_or(1);
    let len = if len == 0 { cube_root() } else { len };
    let (mut row, mut left) = (0, 0);
    (0..rows).map(move |_| {
        (row, left) = match left {
            0 => (random.below(rows), len - 1),
            _ => (if row + 1 < rows { row + 1 } else { 0 }, left - 1),
        };
        row
    })
}

/// Takes its mean from each column of residuals, and fills its gaps.
fn centre<T: Real>(mut residuals: MatrixMut<'_, T>) -> Checked {
    let rows = residuals.n_rows();
    for var in 0..residuals.n_cols() {
        let (_, [mean]) = means(residuals.column(var)?.filter(|r| !r.is_nan()).map(|r| [r]));
        for row in residuals.rows_mut() {
            *row.at_mut(var)? -= mean;
        }
        // A missing residual is replaced by one of the same variable from another time, or by their
        // mean if no draw finds one.
        let mut random = Random::new(0, var as u32);
        for row in 0..rows {
            let (mut residual, mut draws) = (residuals.at(row, var)?, 0..rows);
            while residual.is_nan() && draws.next().is_some() {
                residual = residuals.at(random.below(rows), var)?;
            }
            *residuals.at_mut(row, var)? = or_zero(residual);
        }
    }
    Ok(())
}

pub(super) struct Resampler<'w, T> {
    shape: LagShape<'w>,
    filter: Filter<'w, T>,
    /// The series with its gaps filled. To resample residuals, those take the place of its targets.
    source: MatrixMut<'w, T>,
    /// By rows: each drawn target, then the inputs of a compact model. By residuals: the new series.
    sample: MatrixMut<'w, T>,
    /// Present to resample residuals.
    radius: Option<CorrectedRadius<'w, T>>,
}

impl<'w, T: Real> Resampler<'w, T> {
    /// `rows` is the number of targets.
    pub(super) fn new(
        arena: &mut Arena<'w>,
        shape: LagShape<'w>,
        rows: usize,
        by_rows: bool,
    ) -> Self {
        let Shape { n_vars, lags, .. } = shape.dense;
        let (height, width) =
            if by_rows { (rows, n_vars + shape.compact().inputs()) } else { (rows + lags, n_vars) };
        Self {
            shape,
            filter: Filter::new(arena, shape, 0),
            source: arena.matrix(rows + lags, n_vars),
            sample: arena.matrix(height, width),
            radius: (!by_rows).then(|| CorrectedRadius::new(arena, shape)),
        }
    }

    /// Sets up what every replicate draws from.
    pub(super) fn prepare(&mut self, model: &Model<'_, T>, history: &History<'_, T>) -> Result<()> {
        let (series, by_rows) = (&history.series, self.radius.is_none());
        // Gaps are filled as they were for the fit of the factors, which came before any correction.
        let filler = if by_rows { Model { correction: None, ..*model } } else { *model };
        write_lead_in(series, self.source.part_mut(0, model.lags())?)?;
        self.filter.run(&filler, history, 0, |filter, time| {
            let row = self.source.row_mut(time)?;
            filter.write_values(&filler, row)?;
            for (value, observed) in zip(row, series.observation(time)?)? {
                if !by_rows {
                    *value = observed - *value;
                } else if !observed.is_nan() {
                    *value = observed;
                }
            }
            Ok(())
        })?;
        let Some(radius) = &mut self.radius else { return Ok(()) };
        let [.., upper] = radius.find(model)?;
        ensure(upper < T::ONE, ErrorKind::NotStationary)?;
        Ok(centre(self.source.view_mut().cut(model.lags())?.1)?)
    }

    /// One replicate's series and covariates.
    pub(super) fn draw(
        mut self,
        model: &Model<'_, T>,
        history: &History<'w, T>,
        block_len: usize,
        random: Random,
    ) -> Result<(Series<'w, T>, Option<Series<'w, T>>)> {
        let (series, n_vars, lags) = (&history.series, model.n_vars(), model.lags());
        let rows = series.n_times() - lags;
        let times = blocks(random, rows, block_len).map(|row| lags + row);
        if self.radius.is_none() {
            let (set, compact) = (self.shape.set, self.shape.compact());
            for (time, out) in zip(times, self.sample.rows_mut())? {
                let (target, inputs) = out.cut_mut(n_vars)?;
                let (lagged, known) = inputs.cut_mut(compact.lags * n_vars)?;
                zip(target, series.observation(time)?)?.for_each(|(out, y)| *out = y);
                for (k, out) in (1..).zip(MatrixMut::new(lagged, compact.lags, n_vars)?.rows_mut())
                {
                    out.copy_from(self.source.row(time - set.lag(k))?)?;
                }
                if let Some(covariates) = &history.covariates {
                    zip(known, covariates.observation(time)?)?.for_each(|(out, a)| *out = a);
                }
            }
            let (width, values) = (self.sample.n_cols(), &*self.sample.into_values());
            let covariates = Series::new(values.tail(n_vars)?, rows, compact.inputs(), width, 1)?;
            return Ok((Series::new(values, rows, n_vars, width, 1)?, Some(covariates)));
        }

        let (mut first, mut rest) = self.sample.view_mut().cut(lags)?;
        first.copy_from(self.source.part(0, lags)?)?;
        self.filter.start(model, series, 0, Filter::undisturbed)?;
        for (time, drawn, out) in zip3(lags..series.n_times(), times, rest.rows_mut())? {
            self.filter.expect(model, history.covariates.as_ref(), time)?;
            let next = &mut *self.filter.next;
            for (next, &error) in zip(&mut *next, self.source.row(drawn)?)? {
                *next = (*next + error).at_least(T::ZERO).at_most(T::LARGEST_DATUM);
            }
            // The new series has its gaps where the real one does.
            for (out, &value, observed) in zip3(out, &*next, series.observation(time)?)? {
                *out = if observed.is_nan() { observed } else { value };
            }
            self.filter.accept(model)?;
        }
        let sample = Matrix::new(&*self.sample.into_values(), series.n_times(), n_vars)?;
        Ok((Series::of_matrix(sample), history.covariates))
    }
}

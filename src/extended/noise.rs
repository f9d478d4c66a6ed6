//! The covariance of one-step errors, as diag(s²) + LᵀL.
//!
//! Each variable's own variance is kept exactly. L holds the leading principal axes of the residuals'
//! correlations with the diagonal left free, so that it carries only what the variables share. They
//! are found by subspace iteration on the residuals, or on their P × P correlations if P is small.

use super::predictions::Predictions;
use super::sums::{means, scale_of};
use crate::data::{Arena, Model, Series};
use crate::linalg::{Checked, Matrix, MatrixMut, Real, Vector};
use crate::linalg::{add_scaled, all_finite, combine, dot, dots, scale, zip, zip3};
use crate::random::Random;

const SWEEPS: usize = 24;

pub(super) struct NoiseFit<'w, T> {
    /// Orthonormal rows, and their products with the correlations.
    axes: MatrixMut<'w, T>,
    images: MatrixMut<'w, T>,
    /// Room for each axis's product with each row of residuals.
    scores: &'w mut [T],
    /// Empty unless forming them costs less than the sweeps save.
    correlations: MatrixMut<'w, T>,
    /// For each variable: the standardised residuals' sum of squares, and the share that L explains.
    diagonal: &'w mut [T],
    shared: &'w mut [T],
}

impl<'w, T: Real> NoiseFit<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, n_vars: usize, rank: usize, rows: usize) -> Self {
        let order = if n_vars <= rows.min(SWEEPS * rank) { n_vars } else { 0 };
        Self {
            axes: arena.matrix(rank, n_vars),
            images: arena.matrix(rank, n_vars),
            scores: arena.take(rank.saturating_mul(rows)),
            correlations: arena.matrix(order, order),
            diagonal: arena.take(n_vars),
            shared: arena.take(n_vars),
        }
    }

    /// Writes s and L, given the model's forecasts, which it overwrites.
    pub(super) fn fit(
        &mut self,
        model: &Model<'_, T>,
        predictions: &mut Predictions<'_, T>,
        out: &mut [T],
    ) -> Checked {
        let series = &predictions.history.series;
        // The first forecast of a corrected model is not corrected.
        let skipped = usize::from(model.correction.is_some() && predictions.values.n_rows() > 1);
        let targets = series.window(predictions.first() + skipped..series.n_times())?;
        let (_, mut residuals) = predictions.values.view_mut().cut(skipped)?;
        let (deviations, loadings) = out.cut_mut(model.n_vars())?;
        let mut loadings = MatrixMut::new(loadings, self.axes.n_rows(), model.n_vars())?;
        self.standardise(model, &targets, &mut residuals, deviations)?;

        let mut random = Random::new(0, 0);
        self.images.values_mut().fill_with(|| random.unit::<T>() - T::of(0.25));
        self.shared.fill(T::ZERO);
        self.correlate(residuals.view())?;
        for _ in 0..SWEEPS {
            self.orthonormalise()?;
            self.sweep(residuals.view(), &mut loadings)?;
        }
        for (var, (deviation, &shared)) in zip(deviations, &*self.shared)?.enumerate() {
            let size = *deviation / shared.at_least(T::ONE).sqrt();
            for row in loadings.rows_mut() {
                *row.at_mut(var)? *= size;
            }
            *deviation *= (T::ONE - shared).at_least(T::ZERO).sqrt();
        }
        all_finite(out)
    }

    /// Turns forecasts into residuals, scaled so that two variables' inner product estimates their
    /// correlation, and writes the standard deviations.
    fn standardise(
        &mut self,
        model: &Model<'_, T>,
        targets: &Series<'_, T>,
        values: &mut MatrixMut<'_, T>,
        deviations: &mut [T],
    ) -> Checked {
        let mut seen = 0;
        for (time, row) in zip(0..targets.n_times(), values.rows_mut())? {
            let mut observed = targets.observation(time)?;
            zip(row, observed.clone())?.for_each(|(value, y)| *value = y - *value);
            seen += usize::from(!observed.all(T::is_nan));
        }
        let (rows, n_vars) = (T::count(seen), model.n_vars());
        // Residuals are smaller than errors, by the parameters fitted to each variable.
        let used = model.basis.iter().chain(model.theta).filter(|&&value| value > T::ZERO).count();
        let terms = model.correction.map_or(0, <[T]>::len);
        let fitted = T::count(used.saturating_sub(model.rank()) + terms) / T::count(n_vars);
        for (var, (deviation, diagonal)) in zip(deviations, &mut *self.diagonal)?.enumerate() {
            let observed = values.column(var)?.filter(|value| !value.is_nan());
            let scale = scale_of(observed.clone());
            let (count, [square]) = means(observed.map(|value| [(value * scale).squared()]));
            let freedom = (count - fitted).at_least(count * T::of(0.25));
            *deviation = (square * count.over(freedom)).sqrt() / scale;
            let weight = rows.over(square).sqrt().over(count);
            *diagonal = if weight > T::ZERO { rows / count } else { T::ZERO };
            for row in values.rows_mut() {
                let residual = row.at_mut(var)?;
                *residual = if residual.is_nan() { T::ZERO } else { *residual * scale * weight };
            }
        }
        Ok(())
    }

    /// Forms RᵀR, if there is room for it.
    fn correlate(&mut self, residuals: Matrix<'_, T>) -> Checked {
        self.correlations.fill(T::ZERO);
        for (var, row) in self.correlations.rows_mut().enumerate() {
            let own = self.scores.head_mut(residuals.n_rows())?;
            zip(&mut *own, residuals.column(var)?)?.for_each(|(own, value)| *own = value);
            combine(row.head_mut(var + 1)?, own, residuals.columns(0..var + 1)?)?;
        }
        self.correlations.sums().mirror()
    }

    /// Makes the axes from the images, by Gram and Schmidt's method.
    fn orthonormalise(&mut self) -> Checked {
        self.axes.copy_from(self.images.view())?;
        for k in 0..self.axes.n_rows() {
            let (earlier, axis) = self.axes.up_to(k)?;
            let before = dot(axis, axis)?.finite()?;
            for other in earlier.rows() {
                let overlap = dot(axis, other)?;
                add_scaled(axis, -overlap, other)?;
            }
            // An axis that the earlier ones span is left with nothing but rounding errors.
            let after = dot(axis, axis)?.finite()?;
            scale(axis, if after > T::EPSILON * before { after.sqrt().recip() } else { T::ZERO });
        }
        Ok(())
    }

    /// Finds the axes' images, and updates L and the diagonal that it implies.
    fn sweep(&mut self, residuals: Matrix<'_, T>, loadings: &mut MatrixMut<'_, T>) -> Checked {
        let (axes, rows) = (self.axes.view(), residuals.n_rows());
        // The correlations are RᵀR, so an axis's image is a combination of the rows of either.
        let mut scores = MatrixMut::within(self.scores, axes.n_rows(), rows)?;
        let (weights, matrix) = if self.correlations.n_rows() > 0 {
            (axes, self.correlations.view())
        } else {
            scores.fill(T::ZERO);
            dots(scores.sums(), axes, residuals)?;
            (scores.view(), residuals)
        };
        let results = zip(self.images.rows_mut(), loadings.rows_mut())?;
        for (axis, weights, (image, loadings)) in zip3(axes.rows(), weights.rows(), results)? {
            // The identity is added, so that negative eigenvalues do not attract the iteration.
            let diagonals = zip(&*self.shared, &*self.diagonal)?;
            for (image, &value, (&shared, &diagonal)) in zip3(&mut *image, axis, diagonals)? {
                *image = (shared.at_most(T::ONE) - diagonal + T::ONE) * value;
            }
            combine(image, weights, matrix)?;
            let strength = (dot(axis, image)?.finite()? - T::ONE).at_least(T::ZERO).sqrt();
            zip(loadings, axis)?.for_each(|(loading, &value)| *loading = strength * value);
        }
        for (var, shared) in self.shared.iter_mut().enumerate() {
            *shared = loadings.column(var)?.map(T::squared).sum();
        }
        Ok(())
    }
}

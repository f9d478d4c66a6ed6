//! The covariance of one-step errors, as diag(s²) + LᵀL.
//!
//! Each variable's own variance is kept exactly. L holds the leading principal axes of the residuals'
//! correlations with the diagonal left free, so that it carries only what the variables share. They
//! are found by subspace iteration on the residuals, or on their P × P correlations if P is small.

use super::predictions::Predictions;
use super::sums::{means, scale_of};
use crate::data::{Arena, Model, Series};
use crate::kernels::{self, Rows, Sums};
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::{Slice, split};

const SWEEPS: usize = 24;

pub(super) struct NoiseFit<'w, T> {
    rank: usize,
    /// Orthonormal rows, and their products with the correlations.
    axes: &'w mut [T],
    images: &'w mut [T],
    /// Each axis's product with each row of residuals.
    scores: &'w mut [T],
    /// Empty unless forming them costs less than the sweeps save.
    correlations: &'w mut [T],
    /// For each variable: the standardised residuals' sum of squares, and the share that L explains.
    diagonal: &'w mut [T],
    shared: &'w mut [T],
}

impl<'w, T: Real> NoiseFit<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, n_vars: usize, rank: usize, rows: usize) -> Self {
        Self {
            rank,
            axes: arena.flat(rank, n_vars),
            images: arena.flat(rank, n_vars),
            scores: arena.flat(rank, rows),
            correlations: arena
                .flat(if n_vars <= rows.min(SWEEPS * rank) { n_vars } else { 0 }, n_vars),
            diagonal: arena.take(n_vars),
            shared: arena.take(n_vars),
        }
    }

    /// Writes s and L, given the model's forecasts, which it overwrites.
    pub(super) fn fit(
        &mut self,
        model: &Model<'_, T>,
        series: &Series<'_, T>,
        predictions: &mut Predictions<'_, T>,
        out: &mut [T],
    ) {
        let (n_vars, rows) = (model.n_vars(), series.n_times() - model.lags());
        // The first forecast of a corrected model is not corrected.
        let skipped = usize::from(model.correction.is_some() && rows > 1);
        let targets = series.times(model.lags() + skipped..series.n_times());
        let residuals = split(predictions.values, skipped * n_vars).1;
        let (deviations, loadings) = split(out, n_vars);
        self.standardise(model, &targets, residuals, deviations);

        let mut random = Random::new(0, 0);
        self.images.fill_with(|| random.unit::<T>() - T::of(0.25));
        self.shared.fill(T::ZERO);
        self.correlate(residuals, targets.n_times());
        for _ in 0..SWEEPS {
            self.sweep(residuals, targets.n_times(), loadings);
        }
        for (var, deviation) in deviations.iter_mut().enumerate() {
            let shared = self.shared.at(var);
            let size = *deviation / shared.at_least(T::ONE).sqrt();
            (0..self.rank)
                .for_each(|k| loadings.update(k * n_vars + var, |loading| loading * size));
            *deviation *= (T::ONE - shared).at_least(T::ZERO).sqrt();
        }
    }

    /// Turns forecasts into residuals, scaled so that two variables' inner product estimates their
    /// correlation, and writes the standard deviations.
    fn standardise(
        &mut self,
        model: &Model<'_, T>,
        targets: &Series<'_, T>,
        values: &mut [T],
        deviations: &mut [T],
    ) {
        let (n_vars, times) = (model.n_vars(), 0..targets.n_times());
        for time in times.clone() {
            let row = values.row_mut(time, n_vars).iter_mut();
            row.zip(targets.observation(time)).for_each(|(value, y)| *value = y - *value);
        }
        let seen = |&time: &usize| !targets.observation(time).all(T::is_nan);
        let rows = T::count(times.clone().filter(seen).count());
        // Residuals are smaller than errors, by the parameters fitted to each variable.
        let used = model.basis.iter().chain(model.theta).filter(|&&value| value > T::ZERO).count();
        let terms = model.correction.map_or(0, <[T]>::len);
        let fitted = T::count(used.saturating_sub(model.rank()) + terms) / T::count(n_vars);
        for (var, deviation) in deviations.iter_mut().enumerate() {
            let cells = times.clone().map(|time| time * n_vars + var);
            let observed = cells.clone().map(|at| values.at(at)).filter(|value| !value.is_nan());
            let scale = scale_of(observed.clone());
            let (count, [square]) = means(observed.map(|value| [(value * scale).squared()]));
            let freedom = (count - fitted).at_least(count * T::of(0.25));
            *deviation = (square * count.over(freedom)).sqrt() / scale;
            let weight = rows.over(square).sqrt().over(count);
            self.diagonal.put(var, if weight > T::ZERO { rows / count } else { T::ZERO });
            cells.for_each(|at| {
                values.update(at, |r| if r.is_nan() { T::ZERO } else { r * scale * weight })
            });
        }
    }

    fn correlate(&mut self, residuals: &[T], rows: usize) {
        let n_vars = self.diagonal.len();
        self.correlations.fill(T::ZERO);
        for var in 0..self.correlations.len().min(n_vars) {
            let own = self.scores.part_mut(0, rows);
            own.iter_mut()
                .enumerate()
                .for_each(|(row, value)| *value = residuals.at(row * n_vars + var));
            let lower = self.correlations.part_mut(var * n_vars, var + 1);
            kernels::combine(lower, own, Rows::new(residuals, 0, n_vars, rows));
        }
        kernels::mirror(self.correlations, self.correlations.len().min(n_vars), n_vars);
    }

    /// One step of subspace iteration, which also updates L and the diagonal that it implies.
    fn sweep(&mut self, residuals: &[T], rows: usize, loadings: &mut [T]) {
        let (n_vars, rank) = (self.diagonal.len(), self.rank);
        self.axes.copy_in(self.images);
        for k in 0..rank {
            let (earlier, rest) = split(self.axes, k * n_vars);
            let axis = rest.part_mut(0, n_vars);
            let before = kernels::dot(axis, axis);
            for other in (0..k).map(|j| earlier.row(j, n_vars)) {
                let overlap = kernels::dot(axis, other);
                kernels::add_scaled(axis, -overlap, other);
            }
            // An axis that the earlier ones span is left with nothing but rounding errors.
            let after = kernels::dot(axis, axis);
            kernels::scale(
                axis,
                if after > T::EPSILON * before { after.sqrt().recip() } else { T::ZERO },
            );
        }
        // The correlations are RᵀR, so an axis's image is a combination of the rows of either.
        let formed = !self.correlations.is_empty();
        let (matrix, rows) = if formed { (&*self.correlations, n_vars) } else { (residuals, rows) };
        let (matrix, axes) =
            (Rows::new(matrix, 0, n_vars, rows), Rows::new(self.axes, 0, n_vars, rank));
        if formed {
            self.scores.copy_in(self.axes);
        } else {
            self.scores.fill(T::ZERO);
            kernels::dots(Sums::new(self.scores, 0, rows), axes, matrix, n_vars);
        }
        for k in 0..rank {
            let (axis, image) = (self.axes.row(k, n_vars), self.images.row_mut(k, n_vars));
            // The identity is added, so that negative eigenvalues do not attract the iteration.
            for (var, image) in image.iter_mut().enumerate() {
                let shift = self.shared.at(var).at_most(T::ONE) - self.diagonal.at(var) + T::ONE;
                *image = shift * axis.at(var);
            }
            kernels::combine(image, self.scores.row(k, rows), matrix);
            let strength = (kernels::dot(axis, image) - T::ONE).at_least(T::ZERO).sqrt();
            loadings
                .row_mut(k, n_vars)
                .iter_mut()
                .zip(axis)
                .for_each(|(out, &a)| *out = strength * a);
        }
        for (var, shared) in self.shared.iter_mut().enumerate() {
            *shared = (0..rank).map(|k| loadings.at(k * n_vars + var).squared()).sum();
        }
    }
}

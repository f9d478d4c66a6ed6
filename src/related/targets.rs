//! Y, held for models whose coefficients B (Q × T) are unknowns rather than functions of inputs.
//!
//! The step for X, the loss and the report are those of the main solver.

use crate::data::{Arena, ErrorKind, Result, Series, Shape, ensure, limits};
use crate::fit::pace::Resolution;
use crate::fit::{Normal, Options, Outcome, Report, Solver, finish, starts};
use crate::kernels::{self, Rows, Sums};
use crate::linalg::{Real, Total};
use crate::moments::{Data, Moments, Units};
use crate::random::Random;
use crate::slices::Slice;

pub(super) struct Targets<'w, T> {
    pub(super) n_times: usize,
    pub(super) units: Units,
    pub(super) moments: Moments<'w, T>,
    pub(super) normal: Normal<'w, T>,
    /// Y twice, so that both of an iteration's products run along rows: by time, and by variable
    /// about each variable's mean.
    by_time: &'w mut [T],
    by_variable: &'w mut [T],
    /// Q × T: XᵀY after [`Self::project`], and scratch in between.
    pub(super) projections: &'w mut [T],
}

/// Checks the dimensions of a fit without lags.
pub(super) fn shape_of(n_times: usize, n_vars: usize, options: &Options) -> Result<Shape> {
    ensure(options.solver == Solver::Auto, ErrorKind::IncompatibleOptions)?;
    ensure(n_times <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    ensure(n_times > 0, ErrorKind::TooFewRows)?;
    ensure(options.rank <= n_vars.min(n_times) || n_vars == 0, ErrorKind::RankTooLarge)?;
    Ok(Shape { lags: 0, ..Shape::new(n_vars, options.rank, 1, 0)? })
}

impl<'w, T: Real> Targets<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, n_times: usize) -> Self {
        Self {
            n_times,
            units: Units::default(),
            by_time: arena.flat(n_times, shape.n_vars),
            by_variable: arena.flat(shape.n_vars, n_times),
            projections: arena.flat(shape.rank, n_times),
            moments: Moments::carve(arena, shape, 0, true),
            normal: Normal::carve(arena, shape),
        }
    }

    /// Checks and copies the series.
    pub(super) fn load(&mut self, series: &Series<'_, T>) -> Result<()> {
        self.units = Data::new(series, 0)?.units;
        let (n_times, n_vars, scale) =
            (self.n_times, series.n_vars(), T::power_of_two(-self.units.series));
        self.moments.weight = T::count(n_times);
        for time in 0..n_times {
            series
                .transposed()
                .copy_variable(time, self.by_time.row_mut(time, n_vars), |y| y * scale);
        }
        for var in 0..n_vars {
            let values = self.by_variable.row_mut(var, n_times);
            series.copy_variable(var, values, |y| y * scale);
            self.moments.means.put(var, center(values));
            self.moments.scatters.put(var, kernels::dot(values, values));
        }
        Ok(())
    }

    pub(super) fn resolution(&self) -> Resolution<T> {
        Resolution::new(self.moments.target_scatter(), self.moments.target_level())
    }

    /// Writes start number `start` to `basis`.
    pub(super) fn seed(&mut self, seed: u64, start: u32, basis: &mut [T]) {
        let Shape { n_vars, rank, .. } = self.moments.shape;
        let sampler = |random: &mut Random, out: &mut [T]| {
            out.copy_in(self.by_time.row(random.below(self.n_times), n_vars))
        };
        starts::basis(basis, rank, &sampler, seed, start, self.normal.gaps, self.normal.nnls);
    }

    /// Sets XᵀX and XᵀY.
    pub(super) fn project(&mut self, basis: &[T]) {
        let Shape { n_vars, rank, .. } = self.moments.shape;
        kernels::gram(self.normal.overlap, basis, rank, n_vars);
        self.projections.fill(T::ZERO);
        let observations = Rows::new(self.by_time, 0, n_vars, self.n_times);
        let sums = Sums::new(self.projections, 0, self.n_times);
        kernels::dots(sums, Rows::new(basis, 0, n_vars, rank), observations, n_vars);
    }

    /// Sets all of `normal` that depends on B alone.
    pub(super) fn set_coefficients(&mut self, coefficients: &[T]) {
        let (Shape { n_vars, rank, .. }, n_times) = (self.moments.shape, self.n_times);
        self.projections.copy_in(coefficients);
        for (q, level) in self.normal.levels.iter_mut().enumerate() {
            *level = center(self.projections.row_mut(q, n_times));
        }
        kernels::gram(self.normal.gram, self.projections, rank, n_times);
        self.normal.linear.fill(T::ZERO);
        let (signals, variables) = (
            Rows::new(self.projections, 0, n_times, rank),
            Rows::new(self.by_variable, 0, n_times, n_vars),
        );
        kernels::dots(Sums::new(self.normal.linear, 0, n_vars), signals, variables, n_times);
    }

    /// Judges X and B, all but `kkt_violation`, and sets `normal` for them. Also returns the SSE.
    pub(super) fn report(
        &mut self,
        basis: &[T],
        coefficients: &[T],
        outcome: Outcome,
    ) -> (Report, T) {
        let (Shape { n_vars, rank, .. }, n_times) = (self.moments.shape, self.n_times);
        let mut sse = Total::default();
        for time in 0..n_times {
            let (weights, residuals) = (&mut *self.normal.pulls, &mut *self.normal.gaps);
            weights
                .iter_mut()
                .enumerate()
                .for_each(|(q, b)| *b = coefficients.at(q * n_times + time));
            residuals.copy_in(self.by_time.row(time, n_vars));
            kernels::combine_scaled(residuals, -T::ONE, weights, Rows::new(basis, 0, n_vars, rank));
            sse.add(kernels::dot(residuals, residuals));
        }
        self.set_coefficients(coefficients);
        self.normal.set_basis(&self.moments, basis);
        let report =
            finish::report(&self.moments, &self.normal, basis, sse.value(), self.units, outcome);
        (report, sse.value())
    }
}

/// Subtracts the mean, and returns it. The second pass recovers what a large offset rounds away.
fn center<T: Real>(values: &mut [T]) -> T {
    let mut mean = values.first().copied().unwrap_or_default();
    let first = mean;
    values.iter_mut().for_each(|value| *value -= first);
    let excess = kernels::sum(values) / T::count(values.len());
    values.iter_mut().for_each(|value| *value -= excess);
    mean += excess;
    mean.at_least(T::ZERO)
}

/// The worst [`finish::violation`] of `solution` in the
/// problems of [`Nnls`](crate::kernels::Nnls), without a term for the mean.
pub(super) fn worst_slope<T: Real>(
    gram: &[T],
    linear: &[T],
    solution: &[T],
    order: usize,
    count: usize,
) -> T {
    let mut worst = T::ZERO;
    for q in 0..order {
        for j in 0..count {
            let explained =
                gram.row(q, order).iter().enumerate().map(|(r, &g)| g * solution.at(r * count + j));
            let slope = linear.at(q * count + j) - explained.sum::<T>();
            worst = finish::violation(solution.at(q * count + j), slope, gram.at(q * order + q))
                .at_least(worst);
        }
    }
    worst
}

/// Writes the `rows` × `cols` matrix `values`, times `scale`, to `out` with rows and columns exchanged.
pub(super) fn transpose<T: Real>(values: &[T], rows: usize, cols: usize, scale: T, out: &mut [T]) {
    for row in 0..rows {
        for (col, &value) in values.row(row, cols).iter().enumerate() {
            out.put(col * rows + row, value * scale);
        }
    }
}

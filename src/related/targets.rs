//! Y, held for models whose coefficients B (Q × T) are unknowns rather than functions of inputs.
//!
//! The step for X, the loss and the report are those of the main solver.

use crate::data::{Arena, ErrorKind, Result, Series, Shape, ensure, limits};
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Total, Vector, zip, zip3};
use crate::moments::{Data, Moments, Units};
use crate::random::Random;
use crate::solver::optimality::Violation;
use crate::solver::{Normal, Options, Outcome, Report, Solver, report, starts};

pub(super) struct Targets<'w, T> {
    pub(super) units: Units,
    pub(super) moments: Moments<'w, T>,
    pub(super) normal: Normal<'w, T>,
    /// Y twice, so that both of an iteration's products run along rows: by time, and by variable
    /// about each variable's mean.
    by_time: MatrixMut<'w, T>,
    by_variable: MatrixMut<'w, T>,
    /// Q × T: XᵀY after [`Self::project`], and scratch in between.
    pub(super) projections: MatrixMut<'w, T>,
}

/// Xᵀ, and B as Q × T.
pub(super) struct Factors<'w, T> {
    pub(super) basis: MatrixMut<'w, T>,
    pub(super) coefficients: MatrixMut<'w, T>,
}

/// Checks the dimensions of a fit without lags.
pub(super) fn shape_of(n_times: usize, n_vars: usize, options: &Options) -> Result<Shape> {
    ensure(options.solver == Solver::Auto, ErrorKind::IncompatibleOptions)?;
    ensure(n_times <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    ensure(n_times > 0, ErrorKind::TooFewRows)?;
    ensure(options.rank <= n_vars.min(n_times) || n_vars == 0, ErrorKind::RankTooLarge)?;
    Ok(Shape { lags: 0, ..Shape::new(n_vars, options.rank, 1, 0)? })
}

impl<T: Real> Factors<'_, T> {
    pub(super) fn copy_from(&mut self, other: &Factors<'_, T>) -> Checked {
        self.basis.copy_from(other.basis.view())?;
        self.coefficients.copy_from(other.coefficients.view())
    }
}

impl<'w, T: Real> Targets<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, n_times: usize) -> Self {
        Self {
            units: Units::default(),
            by_time: arena.matrix(n_times, shape.n_vars),
            by_variable: arena.matrix(shape.n_vars, n_times),
            projections: arena.matrix(shape.rank, n_times),
            moments: Moments::carve(arena, shape, 0, true),
            normal: Normal::carve(arena, shape),
        }
    }

    /// Checks and copies the series.
    pub(super) fn load(&mut self, series: &Series<'_, T>) -> Result<()> {
        self.units = Data::new(series, 0)?.units;
        let (moments, scale) = (&mut self.moments, T::power_of_two(-self.units.series));
        moments.weight = T::count(series.n_times());
        for time in 0..series.n_times() {
            series.transposed().copy_variable(time, self.by_time.row_mut(time)?, |y| y * scale)?;
        }
        let variables =
            zip3(self.by_variable.rows_mut(), &mut *moments.means, &mut *moments.scatters)?;
        for (var, (values, mean, scatter)) in variables.enumerate() {
            series.copy_variable(var, values, |y| y * scale)?;
            (*mean, *scatter) = (center(values)?, linalg::dot(values, values)?);
        }
        Ok(())
    }

    /// Writes start number `start` to `basis`.
    pub(super) fn seed(&mut self, seed: u64, start: u32, basis: &mut MatrixMut<'_, T>) -> Checked {
        let sampler = |random: &mut Random, out: &mut [T]| {
            out.copy_from(self.by_time.row(random.below(self.by_time.n_rows()))?)
        };
        starts::basis(basis, &sampler, seed, start, (self.normal.gaps, self.normal.nnls))
    }

    /// Sets XᵀX and XᵀY.
    pub(super) fn project(&mut self, basis: Matrix<'_, T>) -> Checked {
        linalg::gram(&mut self.normal.overlap, basis)?;
        self.projections.fill(T::ZERO);
        linalg::dots(self.projections.sums(), basis, &self.by_time)
    }

    /// Sets all of `normal` that depends on B alone.
    pub(super) fn set_coefficients(&mut self, coefficients: Matrix<'_, T>) -> Checked {
        self.projections.copy_from(coefficients)?;
        for (level, row) in zip(&mut *self.normal.levels, self.projections.rows_mut())? {
            *level = center(row)?;
        }
        linalg::gram(&mut self.normal.gram, self.projections.view())?;
        self.normal.linear.fill(T::ZERO);
        linalg::dots(self.normal.linear.sums(), &self.projections, &self.by_variable)
    }

    /// Sets all of `normal`.
    pub(super) fn set_factors(&mut self, factors: &Factors<'_, T>) -> Checked {
        self.set_coefficients(factors.coefficients.view())?;
        self.normal.set_basis(&self.moments, &factors.basis.view())
    }

    /// Judges X and B, all but `kkt_violation`, and sets `normal` for them. Also returns the SSE.
    pub(super) fn report(
        &mut self,
        factors: &Factors<'_, T>,
        outcome: Outcome,
    ) -> Checked<(Report, T)> {
        let (weights, residuals) = (&mut *self.normal.level_gradient, &mut *self.normal.gaps);
        let mut sse = Total::default();
        for (time, observation) in self.by_time.rows().enumerate() {
            copy_column(factors.coefficients.view(), time, weights)?;
            residuals.copy_from(observation)?;
            linalg::combine_scaled(residuals, -T::ONE, weights, &factors.basis)?;
            sse.add(linalg::dot(residuals, residuals)?);
        }
        self.set_factors(factors)?;
        let (basis, sse) = (factors.basis.values(), sse.value());
        Ok((report::report(&self.moments, &self.normal, basis, sse, self.units, outcome)?, sse))
    }
}

/// Subtracts the mean, and returns it. The second pass recovers what a large offset rounds away.
fn center<T: Real>(values: &mut [T]) -> Checked<T> {
    let first = values.at(0)?;
    values.iter_mut().for_each(|value| *value -= first);
    let excess = linalg::sum(values) / T::count(values.len());
    values.iter_mut().for_each(|value| *value -= excess);
    Ok((first + excess).at_least(T::ZERO))
}

/// That of `solution` in the problems of [`Nnls`](linalg::Nnls), without a term for the mean.
pub(super) fn violation<T: Real>(
    gram: Matrix<'_, T>,
    linear: Matrix<'_, T>,
    solution: Matrix<'_, T>,
) -> Checked<Violation<T>> {
    let mut worst = Violation::default();
    for (q, (gram, linear, values)) in
        zip3(gram.rows(), linear.rows(), solution.rows())?.enumerate()
    {
        for (j, (&linear, &value)) in zip(linear, values)?.enumerate() {
            let explained: T = zip(gram, solution.column(j)?)?.map(|(&g, x)| g * x).sum();
            worst.include(value, linear - explained, gram.at(q)?)?;
        }
    }
    Ok(worst)
}

pub(super) fn copy_column<T: Real>(matrix: Matrix<'_, T>, column: usize, out: &mut [T]) -> Checked {
    zip(out, matrix.column(column)?)?.for_each(|(out, value)| *out = value);
    Ok(())
}

/// Writes `matrix`, transposed and times `scale`, to `out`.
pub(super) fn transpose<T: Real>(
    matrix: Matrix<'_, T>,
    scale: T,
    out: &mut MatrixMut<'_, T>,
) -> Checked {
    for (column, out) in zip(0..matrix.n_cols(), out.rows_mut())? {
        copy_column(matrix, column, out)?;
        linalg::scale(out, scale);
    }
    linalg::all_finite(out.values())
}

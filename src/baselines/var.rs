//! The unrestricted VAR, y_t ≈ Σ_d Ξ_d·y_{t−d} + ξ, by least squares.

use nalgebra::DMatrixView;

use super::least_squares::LeastSquares;
use crate::analysis::{refuse_overflow, write_finite};
use crate::data::{
    Arena, ErrorKind, Result, Series, Shape, Transform, ensure, output, output_matrix,
};
use crate::linalg::{Checked, Matrix, MatrixMut, OrFault, Real, Vector, zip, zip3};
use crate::prepare::{check_domain, check_finite};

/// A least-squares VAR with an intercept: a view into the caller's `params`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Var<'p, T> {
    n_vars: usize,
    lags: usize,
    coefficients: &'p [T],
    redundant: usize,
}

impl<'p, T: Real> Var<'p, T> {
    /// The P·(P·D + 1) values that `params` must hold.
    ///
    /// # Errors
    ///
    /// `NoVariables` or `LagsZero`; `DimensionTooLarge` or `SizeOverflow` past the
    /// [`limits`](crate::limits).
    pub fn params_len(n_vars: usize, lags: usize) -> Result<usize> {
        let width = Shape::new(n_vars, 1, lags, 0)?.inputs() + 1;
        Ok(width.checked_mul(n_vars).ok_or(ErrorKind::SizeOverflow)?)
    }

    /// The bytes of workspace that [`Self::fit`] needs: about (P·D)² values.
    ///
    /// # Errors
    ///
    /// Those of [`Self::params_len`].
    pub fn work_bytes(n_vars: usize, lags: usize) -> Result<usize> {
        Self::params_len(n_vars, lags)?;
        Arena::measure(|arena| Scratch::<T>::new(arena, n_vars, lags))
    }

    /// Fits `lags` lags to a series that has at least P·D + 1 rows after them.
    ///
    /// # Errors
    ///
    /// Those of [`Self::params_len`], `TooFewRows`, `ParamsTooShort`, `WorkTooSmall`, `NanValue`,
    /// `InfiniteValue` and `ResultOverflow`.
    pub fn fit(
        series: &Series<'_, T>,
        lags: usize,
        params: &'p mut [T],
        work: &mut [u8],
    ) -> Result<Self> {
        let n_vars = series.n_vars();
        let len = Self::params_len(n_vars, lags)?;
        ensure(series.n_times() > lags + n_vars * lags, ErrorKind::TooFewRows)?;
        let params = params.get_mut(..len).ok_or(ErrorKind::ParamsTooShort)?;
        let mut scratch = Arena::carve(work, |arena| Scratch::new(arena, n_vars, lags))?;
        check_finite(series, false)?;
        let redundant = scratch.regress(series, lags)?;
        scratch.restore_units(lags)?;
        refuse_overflow(scratch.found.values(), ErrorKind::ResultOverflow)?;
        params.copy_from(scratch.found.values())?;
        Ok(Self { n_vars, lags, coefficients: params, redundant })
    }

    /// (Ξ_1, …, Ξ_D, ξ)ᵀ, as a (P·D + 1) × P matrix: one column for each variable's equation.
    pub fn coefficients_transposed(&self) -> DMatrixView<'p, T> {
        DMatrixView::from_slice(self.coefficients, self.n_vars * self.lags + 1, self.n_vars)
    }

    /// How many regressors were linear combinations of others, as those of a constant or duplicated
    /// variable are. Their coefficients are zero.
    pub const fn redundant(&self) -> usize {
        self.redundant
    }

    /// Writes the T − D one-step forecasts of `series` to `out[(t − D) * P + p]`.
    ///
    /// # Errors
    ///
    /// `HistoryWidth`, `TooFewRows`, `OutputTooShort`, `NanValue`, `InfiniteValue` and
    /// `ResultOverflow`.
    pub fn fitted(&self, series: &Series<'_, T>, out: &mut [T]) -> Result<()> {
        ensure(series.n_vars() == self.n_vars, ErrorKind::HistoryWidth)?;
        ensure(series.n_times() > self.lags, ErrorKind::TooFewRows)?;
        let out = output_matrix(out, series.n_times() - self.lags, self.n_vars)?;
        check_finite(series, false)?;
        write_finite(out, ErrorKind::ResultOverflow, |row, var| {
            self.one_step(var, |lag| (*series, row + self.lags - lag))
        })
    }

    /// The bytes of workspace that [`Self::predict`] needs.
    ///
    /// # Errors
    ///
    /// `SizeOverflow` if the horizon is too long to address.
    pub fn predict_work_bytes(&self, horizon: usize) -> Result<usize> {
        Arena::measure(|arena| arena.matrix::<T>(horizon, self.n_vars))
    }

    /// Forecasts `horizon` steps from the last D rows of `history`, to `out[h * P + p]`.
    ///
    /// # Errors
    ///
    /// `HistoryWidth`, `HistoryTooShort`, `OutputTooShort`, `WorkTooSmall`, `NanValue`,
    /// `InfiniteValue` and `ForecastOverflow`.
    pub fn predict(
        &self,
        history: &Series<'_, T>,
        horizon: usize,
        out: &mut [T],
        work: &mut [u8],
    ) -> Result<()> {
        let (n_vars, end) = (self.n_vars, history.n_times());
        ensure(history.n_vars() == n_vars, ErrorKind::HistoryWidth)?;
        let start = end.checked_sub(self.lags).ok_or(ErrorKind::HistoryTooShort)?;
        let out = output(out, horizon, n_vars)?;
        let mut ahead = Arena::carve(work, |arena| arena.matrix::<T>(horizon, n_vars))?;
        check_domain(history, start..end, Transform::None, false)?;
        for step in 0..horizon {
            let (known, next) = ahead.up_to(step)?;
            let known = Series::of_matrix(known.view());
            let past =
                |lag| if lag <= step { (known, step - lag) } else { (*history, end + step - lag) };
            for (value, var) in zip(next, 0..n_vars)? {
                *value = self.one_step(var, past)?;
            }
        }
        refuse_overflow(ahead.values(), ErrorKind::ForecastOverflow)?;
        Ok(out.copy_from(ahead.values())?)
    }

    /// The forecast of variable `p`. `past(d)` is the series and the time at which y_{t−d} lies.
    fn one_step<'s>(&self, p: usize, past: impl Fn(usize) -> (Series<'s, T>, usize)) -> Checked<T> {
        let equations = Matrix::new(self.coefficients, self.n_vars, self.n_vars * self.lags + 1)?;
        let (&intercept, lagged) = equations.row(p)?.split_last().or_fault()?;
        let mut sum = T::ZERO;
        for (d, weights) in Matrix::new(lagged, self.lags, self.n_vars)?.rows().enumerate() {
            let (series, time) = past(d + 1);
            zip(series.observation(time)?, weights)?.for_each(|(y, &weight)| sum += y * weight);
        }
        Ok(sum + intercept)
    }
}

struct Scratch<'w, T> {
    solver: LeastSquares<'w, T>,
    /// The solver sees value / unit − origin.
    origins: &'w mut [T],
    units: &'w mut [T],
    /// The coefficients, until they are known to be finite.
    found: MatrixMut<'w, T>,
}

impl<'w, T: Real> Scratch<'w, T> {
    fn new(arena: &mut Arena<'w>, n_vars: usize, lags: usize) -> Self {
        let width = n_vars * lags + 1;
        Self {
            solver: LeastSquares::new(arena, width, n_vars),
            origins: arena.take(n_vars),
            units: arena.take(n_vars),
            found: arena.matrix(n_vars, width),
        }
    }

    /// Regresses each variable on a one and on the lags. Returns how many of those were redundant.
    fn regress(&mut self, series: &Series<'_, T>, lags: usize) -> Checked<usize> {
        let Self { solver, origins, units, .. } = self;
        // Each variable is scaled exactly, and shifted so that an offset costs no digits.
        for (var, (origin, unit)) in zip(&mut **origins, &mut **units)?.enumerate() {
            let sizes = series.variable(var)?.map(T::abs);
            *unit = T::power_of_two(sizes.fold(T::ZERO, T::at_least).exponent());
            *origin = series.at(0, var)? / *unit;
        }
        let read = |time: usize, out: &mut [T]| {
            let values = zip3(series.observation(time)?, &**units, &**origins)?;
            zip(out, values)?.for_each(|(out, (y, &unit, &origin))| *out = y / unit - origin);
            Ok(())
        };
        solver.start(T::ZERO)?;
        for time in lags..series.n_times() {
            solver.add(|inputs, targets| {
                // The intercept comes first, so that it is kept and a constant variable is dropped.
                let (one, lagged) = inputs.split_first_mut().or_fault()?;
                *one = T::ONE;
                let mut lagged = MatrixMut::new(lagged, lags, series.n_vars())?;
                zip((time - lags..time).rev(), lagged.rows_mut())?
                    .try_for_each(|(time, row)| read(time, row))?;
                read(time, targets)
            })?;
        }
        solver.solve()
    }

    /// Writes the solver's weights to `found`, in the data's units.
    fn restore_units(&mut self, lags: usize) -> Checked {
        let scales = zip(&*self.origins, &*self.units)?;
        let equations = zip(self.found.rows_mut(), scales.clone())?;
        for (target, (row, (&origin, &unit))) in equations.enumerate() {
            let (intercept, lagged) = row.split_last_mut().or_fault()?;
            let mut weights = self.solver.weights(target)?;
            *intercept = weights.next().or_fault()? + origin;
            for row in MatrixMut::new(lagged, lags, self.units.len())?.rows_mut() {
                for (entry, (&input_origin, &input_unit)) in zip(row, scales.clone())? {
                    let weight = weights.next().or_fault()?;
                    *intercept -= weight * input_origin;
                    *entry = weight * unit / input_unit;
                }
            }
            *intercept *= unit;
        }
        Ok(())
    }
}

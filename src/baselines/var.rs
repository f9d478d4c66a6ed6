//! The unrestricted VAR, y_t ≈ Σ_d Ξ_d·y_{t−d} + ξ, by least squares.

use nalgebra::DMatrixView;

use super::least_squares::LeastSquares;
use super::{cells, deliver};
use crate::data::{Arena, ErrorKind, Result, Series, Shape, Transform, ensure, output};
use crate::linalg::Real;
use crate::prepare::{check_domain, check_finite};
use crate::slices::Slice;

/// A least-squares VAR with an intercept: a view into the caller's `params`.
///
/// ```
/// use nmfvar::{Series, baselines::Var};
///
/// let series = Series::from_rows(&[8.0, -3.0, 2.5, -0.25, 1.125], 1)?;
/// let mut params = vec![0.0_f64; Var::<f64>::params_len(1, 1)?];
/// let mut work = vec![0; Var::<f64>::work_bytes(1, 1)?];
/// let var = Var::fit(&series, 1, &mut params, &mut work)?;
/// assert!((var.coefficients_transposed()[(0, 0)] + 0.5).abs() < 1e-12);
/// # Ok::<(), nmfvar::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Var<'p, T> {
    n_vars: usize,
    lags: usize,
    coefficients: &'p [T],
    redundant: usize,
}

impl<'p, T: Real> Var<'p, T> {
    /// The P·(P·D + 1) values that `params` must hold.
    pub fn params_len(n_vars: usize, lags: usize) -> Result<usize> {
        let width = Shape::new(n_vars, 1, lags, 0)?.inputs() + 1;
        Ok(width.checked_mul(n_vars).ok_or(ErrorKind::SizeOverflow)?)
    }

    /// The bytes of workspace that [`Self::fit`] needs: about (P·D)² values.
    pub fn work_bytes(n_vars: usize, lags: usize) -> Result<usize> {
        Self::params_len(n_vars, lags)?;
        Arena::measure(|arena| Scratch::<T>::new(arena, n_vars, lags))
    }

    /// Fits `lags` lags to a series that has at least P·D + 1 rows after them.
    pub fn fit(
        series: &Series<'_, T>,
        lags: usize,
        params: &'p mut [T],
        work: &mut [u8],
    ) -> Result<Self> {
        let n_vars = series.n_vars();
        let len = Self::params_len(n_vars, lags)?;
        let width = n_vars * lags + 1;
        ensure(series.n_times() >= lags + width, ErrorKind::TooFewRows)?;
        let params = params.get_mut(..len).ok_or(ErrorKind::ParamsTooShort)?;
        let Scratch { mut solver, origins, units, found } =
            Arena::carve(work, |arena| Scratch::new(arena, n_vars, lags))?;
        check_finite(series, false)?;

        // Each variable is scaled exactly, and shifted so that an offset costs no digits.
        for (var, (origin, unit)) in origins.iter_mut().zip(units.iter_mut()).enumerate() {
            let largest =
                series.variable(var).fold(T::ZERO, |largest, y| y.abs().at_least(largest));
            *unit = T::power_of_two(largest.exponent());
            *origin = series.at(0, var) / *unit;
        }
        let value = |(time, var)| series.at(time, var) / units.at(var) - origins.at(var);
        solver.start(T::ZERO);
        for time in lags..series.n_times() {
            // The intercept comes first, so that it is kept and a constant variable is dropped.
            let cells = cells((time - lags..time).rev().chain([time]), n_vars);
            solver.add([T::ONE].into_iter().chain(cells.map(value)));
        }
        let redundant = solver.solve();

        for target in 0..n_vars {
            let row = found.row_mut(target, width);
            let mut intercept = solver.weight(0, target) + origins.at(target);
            for (input, (_, var)) in cells(0..lags, n_vars).enumerate() {
                let weight = solver.weight(input + 1, target);
                intercept -= weight * origins.at(var);
                row.put(input, weight * units.at(target) / units.at(var));
            }
            row.put(width - 1, intercept * units.at(target));
        }
        deliver(found, params, ErrorKind::ResultOverflow)?;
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
    pub fn fitted(&self, series: &Series<'_, T>, out: &mut [T]) -> Result<()> {
        ensure(series.n_vars() == self.n_vars, ErrorKind::HistoryWidth)?;
        ensure(series.n_times() > self.lags, ErrorKind::TooFewRows)?;
        let out = output(out, series.n_times() - self.lags, self.n_vars)?;
        check_finite(series, false)?;
        let values = || {
            cells(self.lags..series.n_times(), self.n_vars)
                .map(|(time, var)| self.one_step(time, var, |time, var| series.at(time, var)))
        };
        ensure(values().all(T::is_finite), ErrorKind::ResultOverflow)?;
        out.iter_mut().zip(values()).for_each(|(out, value)| *out = value);
        Ok(())
    }

    /// The bytes of workspace that [`Self::predict`] needs.
    pub fn predict_work_bytes(&self, horizon: usize) -> Result<usize> {
        Arena::measure(|arena| arena.flat::<T>(horizon, self.n_vars))
    }

    /// Forecasts `horizon` steps from the last D rows of `history`, to `out[h * P + p]`.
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
        let ahead = Arena::carve(work, |arena| arena.flat::<T>(horizon, n_vars))?;
        check_domain(history, start..end, Transform::None, false)?;
        for (step, var) in cells(0..horizon, n_vars) {
            let value = self.one_step(end + step, var, |time, var| match time.checked_sub(end) {
                Some(step) => ahead.at(step * n_vars + var),
                None => history.at(time, var),
            });
            ahead.put(step * n_vars + var, value);
        }
        deliver(ahead, out, ErrorKind::ForecastOverflow)
    }

    /// The forecast of variable `var` at `time`, from the earlier `value`s.
    fn one_step(&self, time: usize, var: usize, value: impl Fn(usize, usize) -> T) -> T {
        let cells = cells((time - self.lags..time).rev(), self.n_vars);
        let inputs = cells.map(|(time, var)| value(time, var)).chain([T::ONE]);
        let weights = self.coefficients.row(var, self.n_vars * self.lags + 1);
        inputs.zip(weights).map(|(input, &weight)| input * weight).sum()
    }
}

struct Scratch<'w, T> {
    solver: LeastSquares<'w, T>,
    /// The solver sees value / unit − origin.
    origins: &'w mut [T],
    units: &'w mut [T],
    /// The coefficients, until they are known to be finite.
    found: &'w mut [T],
}

impl<'w, T: Real> Scratch<'w, T> {
    fn new(arena: &mut Arena<'w>, n_vars: usize, lags: usize) -> Self {
        let width = n_vars * lags + 1;
        Self {
            solver: LeastSquares::new(arena, width, n_vars),
            origins: arena.take(n_vars),
            units: arena.take(n_vars),
            found: arena.flat(n_vars, width),
        }
    }
}

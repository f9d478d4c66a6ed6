//! Temporal regularised matrix factorisation (Yu, Rao and Dhillon, 2016).
//!
//! Their F is the `basis`, their X the `states`, their W the `weights` and their L the `lags`.

mod alternation;
mod options;

use nalgebra::DMatrixView;

pub use options::TrmfOptions;

use crate::analysis::write_finite;
use crate::data::{Arena, ErrorKind, Result, Series, output};
use crate::linalg::{Matrix, MatrixMut, Real, dot_or_overflow, zip, zip3};
use crate::prepare::check_finite;
use alternation::Alternation;

/// A fitted TRMF, y_t ≈ F·x_t, in which each state follows its own autoregression: a view into the
/// caller's `params`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trmf<'p, T> {
    n_times: usize,
    n_vars: usize,
    rank: usize,
    lags: &'p [usize],
    /// F, X and W, each with Q values in a row.
    basis: &'p [T],
    states: &'p [T],
    weights: &'p [T],
    converged: bool,
}

impl<'p, T: Real> Trmf<'p, T> {
    /// The (P + T + number of lags)·Q values that `params` must hold.
    ///
    /// # Errors
    ///
    /// `NoVariables`, `RankZero`, `RankTooLarge`, `LagsZero`, `TooFewRows`, `InvalidPenalty` and
    /// `InvalidTolerance`. `InvalidOption` for lags out of order, or no iterations.
    /// `DimensionTooLarge` or `SizeOverflow` past the [`limits`](crate::limits).
    pub fn params_len(n_times: usize, n_vars: usize, options: &TrmfOptions<'_>) -> Result<usize> {
        options.check::<T>(n_times, n_vars)?;
        let rows = n_vars + n_times + options.lags.len();
        Ok(rows.checked_mul(options.rank).ok_or(ErrorKind::SizeOverflow)?)
    }

    /// The bytes of workspace that [`Self::fit`] needs: about T·(P + 4·Q) values.
    ///
    /// # Errors
    ///
    /// Those of [`Self::params_len`].
    pub fn work_bytes(n_times: usize, n_vars: usize, options: &TrmfOptions<'_>) -> Result<usize> {
        Self::params_len(n_times, n_vars, options)?;
        Arena::measure(|arena| Alternation::<T>::new(arena, n_times, n_vars, options))
    }

    /// Fits by alternating least squares, from one random start.
    ///
    /// # Errors
    ///
    /// Those of [`Self::params_len`], `ParamsTooShort`, `WorkTooSmall`, `NanValue`,
    /// `InfiniteValue`, `VariableNeverObserved` and `ResultOverflow`.
    pub fn fit(
        series: &Series<'_, T>,
        options: &TrmfOptions<'p>,
        params: &'p mut [T],
        work: &mut [u8],
    ) -> Result<Self> {
        let (n_times, n_vars) = (series.n_times(), series.n_vars());
        let len = Self::params_len(n_times, n_vars, options)?;
        let params = params.get_mut(..len).ok_or(ErrorKind::ParamsTooShort)?;
        let mut search =
            Arena::carve(work, |arena| Alternation::new(arena, n_times, n_vars, options))?;
        check_finite(series, options.allow_missing)?;
        series.check_observed()?;
        let converged = search.run(series)?;
        let [basis, states, weights] = search.deliver(params)?;
        let &TrmfOptions { rank, lags, .. } = options;
        Ok(Self { n_times, n_vars, rank, lags, basis, states, weights, converged })
    }

    /// F, transposed: a Q × P matrix, in the data's units.
    pub fn basis_transposed(&self) -> DMatrixView<'p, T> {
        DMatrixView::from_slice(self.basis, self.rank, self.n_vars)
    }

    /// The states x_t, transposed: a Q × T matrix.
    pub fn states_transposed(&self) -> DMatrixView<'p, T> {
        DMatrixView::from_slice(self.states, self.rank, self.n_times)
    }

    /// The autoregressions, transposed: one row for each factor, and one column for each lag.
    pub fn weights_transposed(&self) -> DMatrixView<'p, T> {
        DMatrixView::from_slice(self.weights, self.rank, self.lags.len())
    }

    /// Whether the tolerance was met, rather than the limit on iterations.
    pub const fn converged(&self) -> bool {
        self.converged
    }

    /// Writes F·x_t to `out[t * P + p]` for all T rows, missing cells included. These reconstruct
    /// the series and are not forecasts: x_t was fitted to y_t.
    ///
    /// # Errors
    ///
    /// `OutputTooShort` and `ResultOverflow`.
    pub fn fitted(&self, out: &mut [T]) -> Result<()> {
        let states = Matrix::new(self.states, self.n_times, self.rank)?;
        self.observe(states, output(out, self.n_times, self.n_vars)?, ErrorKind::ResultOverflow)
    }

    /// The bytes of workspace that [`Self::predict`] needs.
    ///
    /// # Errors
    ///
    /// `SizeOverflow` if the horizon is too long to address.
    pub fn predict_work_bytes(&self, horizon: usize) -> Result<usize> {
        Arena::measure(|arena| arena.matrix::<T>(horizon, self.rank))
    }

    /// Forecasts `horizon` steps from the end of the fitted series, to `out[h * P + p]`.
    ///
    /// # Errors
    ///
    /// `OutputTooShort`, `WorkTooSmall` and `ForecastOverflow`.
    pub fn predict(&self, horizon: usize, out: &mut [T], work: &mut [u8]) -> Result<()> {
        let out = output(out, horizon, self.n_vars)?;
        let mut ahead = Arena::carve(work, |arena| arena.matrix::<T>(horizon, self.rank))?;
        let states = Matrix::new(self.states, self.n_times, self.rank)?;
        let weights = Matrix::new(self.weights, self.lags.len(), self.rank)?;
        ahead.fill(T::ZERO);
        for step in 0..horizon {
            let (known, next) = ahead.up_to(step)?;
            for (&lag, weights) in zip(self.lags, weights.rows())? {
                let past = match step.checked_sub(lag) {
                    Some(step) => known.row(step)?,
                    None => states.row(self.n_times + step - lag)?,
                };
                zip3(&mut *next, weights, past)?.for_each(|(x, &w, &past)| *x += w * past);
            }
        }
        self.observe(ahead.view(), out, ErrorKind::ForecastOverflow)
    }

    /// Writes F·x for each of `states`, unless one overflows.
    fn observe(&self, states: Matrix<'_, T>, out: &mut [T], overflow: ErrorKind) -> Result<()> {
        let out = MatrixMut::new(out, states.n_rows(), self.n_vars)?;
        let basis = Matrix::new(self.basis, self.n_vars, self.rank)?;
        write_finite(out, overflow, |time, var| dot_or_overflow(states.row(time)?, basis.row(var)?))
    }
}

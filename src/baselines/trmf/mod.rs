//! Temporal regularised matrix factorisation (Yu, Rao and Dhillon, 2016).
//!
//! Their F is the `basis`, their X the `states`, their W the `weights` and their L the `lags`.

mod solver;

use nalgebra::DMatrixView;

use super::cells;
use crate::data::{Arena, Error, ErrorKind, Result, Series, Shape, ensure, limits, output};
use crate::kernels::dot;
use crate::linalg::Real;
use crate::prepare::check_finite;
use crate::slices::Slice;
use solver::Solver;

/// The settings of a [`Trmf`] fit. Start from [`TrmfOptions::new`] and change fields.
///
/// With the series scaled to a root mean square of one, so that the penalties have no units, the
/// fit minimises
///
/// Σ (y_tp − f_p·x_t)² + λ_f‖F‖² + λ_x Σ_t ‖x_t − Σ_l w_l ⊙ x_{t−l}‖² + λ_x·η‖X‖² + λ_w‖W‖².
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrmfOptions<'a> {
    /// Q, the number of factors: from 1 to min(P, T).
    pub rank: usize,
    /// The lags on which each state depends, in rising order, such as 1, 2 and 24.
    pub lags: &'a [usize],
    /// λ_f. One by default.
    pub basis_penalty: f64,
    /// λ_x, how closely the states must follow their autoregressions. One by default.
    pub temporal_penalty: f64,
    /// η. 0.03 by default.
    pub state_penalty: f64,
    /// λ_w. One by default.
    pub weight_penalty: f64,
    /// Whether NaN is a missing value, which carries no weight. False by default.
    pub allow_missing: bool,
    /// Chooses the start.
    pub seed: u64,
    /// The most rounds of alternation. 2,000 by default.
    pub max_iterations: u32,
    /// The fit has converged when a round lowers the loss by less than this share of it. 10⁻⁷ by
    /// default.
    pub tolerance: f64,
}

impl<'a> TrmfOptions<'a> {
    /// The defaults for `rank` factors and these `lags`.
    pub const fn new(rank: usize, lags: &'a [usize]) -> Self {
        Self {
            rank,
            lags,
            basis_penalty: 1.0,
            temporal_penalty: 1.0,
            state_penalty: 0.03,
            weight_penalty: 1.0,
            allow_missing: false,
            seed: 0,
            max_iterations: 2000,
            tolerance: 1e-7,
        }
    }

    fn longest_lag(&self) -> usize {
        self.lags.last().copied().unwrap_or_default()
    }

    fn check<T: Real>(&self, n_times: usize, n_vars: usize) -> Result<()> {
        Shape::new(n_vars, self.rank, self.longest_lag(), 0)?;
        ensure(n_times <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
        ensure(!self.lags.contains(&0), ErrorKind::LagsZero)?;
        ensure(self.lags.is_sorted_by(|a, b| a < b), ErrorKind::InvalidOption)?;
        ensure(n_times > self.longest_lag(), ErrorKind::TooFewRows)?;
        ensure(self.rank <= n_vars.min(n_times), ErrorKind::RankTooLarge)?;
        let valid = |value: f64| value >= 0.0 && T::of(value).is_finite();
        let penalties =
            [self.basis_penalty, self.temporal_penalty, self.state_penalty, self.weight_penalty];
        ensure(penalties.into_iter().all(valid), ErrorKind::InvalidPenalty)?;
        ensure(valid(self.tolerance), ErrorKind::InvalidTolerance)?;
        ensure(self.max_iterations > 0, ErrorKind::InvalidOption)
    }
}

/// A fitted TRMF, y_t ≈ F·x_t, in which each state follows its own autoregression: a view into the
/// caller's `params`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trmf<'p, T> {
    n_times: usize,
    n_vars: usize,
    rank: usize,
    lags: &'p [usize],
    /// F, X and W, each with Q values in a row.
    params: &'p [T],
    converged: bool,
}

impl<'p, T: Real> Trmf<'p, T> {
    /// The (P + T + number of lags)·Q values that `params` must hold.
    pub fn params_len(n_times: usize, n_vars: usize, options: &TrmfOptions<'_>) -> Result<usize> {
        options.check::<T>(n_times, n_vars)?;
        let rows = n_vars + n_times + options.lags.len();
        Ok(rows.checked_mul(options.rank).ok_or(ErrorKind::SizeOverflow)?)
    }

    /// The bytes of workspace that [`Self::fit`] needs: about T·(P + 4·Q) values.
    pub fn work_bytes(n_times: usize, n_vars: usize, options: &TrmfOptions<'_>) -> Result<usize> {
        Self::params_len(n_times, n_vars, options)?;
        Arena::measure(|arena| Solver::<T>::new(arena, n_times, n_vars, options))
    }

    /// Fits by alternating least squares, from one random start.
    pub fn fit(
        series: &Series<'_, T>,
        options: &TrmfOptions<'p>,
        params: &'p mut [T],
        work: &mut [u8],
    ) -> Result<Self> {
        let (n_times, n_vars) = (series.n_times(), series.n_vars());
        let len = Self::params_len(n_times, n_vars, options)?;
        let params = params.get_mut(..len).ok_or(ErrorKind::ParamsTooShort)?;
        let mut solver = Arena::carve(work, |arena| Solver::new(arena, n_times, n_vars, options))?;
        check_finite(series, options.allow_missing)?;
        if let Some(var) = (0..n_vars).find(|&var| series.variable(var).all(T::is_nan)) {
            return Err(Error::in_variable(ErrorKind::VariableNeverObserved, var));
        }
        let converged = solver.run(series);
        solver.deliver(params)?;
        Ok(Self { n_times, n_vars, rank: options.rank, lags: options.lags, params, converged })
    }

    /// F, transposed: a Q × P matrix, in the data's units.
    pub fn basis_transposed(&self) -> DMatrixView<'p, T> {
        self.matrix(0, self.n_vars)
    }

    /// The states x_t, transposed: a Q × T matrix.
    pub fn states_transposed(&self) -> DMatrixView<'p, T> {
        self.matrix(self.n_vars, self.n_times)
    }

    /// The autoregressions: one row for each lag, and one column for each factor.
    pub fn weights_transposed(&self) -> DMatrixView<'p, T> {
        self.matrix(self.n_vars + self.n_times, self.lags.len())
    }

    /// Whether the tolerance was met, rather than the limit on iterations.
    pub const fn converged(&self) -> bool {
        self.converged
    }

    /// Writes F·x_t to `out[t * P + p]` for all T rows, missing cells included. These reconstruct
    /// the series and are not forecasts: x_t was fitted to y_t.
    pub fn fitted(&self, out: &mut [T]) -> Result<()> {
        let states = self.params.part(self.n_vars * self.rank, self.n_times * self.rank);
        self.observe(
            states,
            self.n_times,
            output(out, self.n_times, self.n_vars)?,
            ErrorKind::ResultOverflow,
        )
    }

    /// The bytes of workspace that [`Self::predict`] needs.
    pub fn predict_work_bytes(&self, horizon: usize) -> Result<usize> {
        Arena::measure(|arena| arena.flat::<T>(horizon, self.rank))
    }

    /// Forecasts `horizon` steps from the end of the fitted series, to `out[h * P + p]`.
    pub fn predict(&self, horizon: usize, out: &mut [T], work: &mut [u8]) -> Result<()> {
        let (rank, end) = (self.rank, self.n_vars + self.n_times);
        let out = output(out, horizon, self.n_vars)?;
        let ahead = Arena::carve(work, |arena| arena.flat::<T>(horizon, rank))?;
        for (step, q) in cells(0..horizon, rank) {
            let terms = self.lags.iter().enumerate().map(|(l, &lag)| {
                let state = match step.checked_sub(lag) {
                    Some(step) => ahead.at(step * rank + q),
                    None => self.params.at((end + step - lag) * rank + q),
                };
                self.params.at((end + l) * rank + q) * state
            });
            let state = terms.sum();
            ahead.put(step * rank + q, state);
        }
        self.observe(ahead, horizon, out, ErrorKind::ForecastOverflow)
    }

    /// Writes F·x for `rows` states.
    fn observe(&self, states: &[T], rows: usize, out: &mut [T], overflow: ErrorKind) -> Result<()> {
        let value = |(row, var)| dot(states.row(row, self.rank), self.params.row(var, self.rank));
        let values = || cells(0..rows, self.n_vars).map(value);
        ensure(values().all(T::is_finite), overflow)?;
        out.iter_mut().zip(values()).for_each(|(out, value)| *out = value);
        Ok(())
    }

    fn matrix(&self, first: usize, rows: usize) -> DMatrixView<'p, T> {
        let values = self.params.part(first * self.rank, rows * self.rank);
        DMatrixView::from_slice(values, self.rank, rows)
    }
}

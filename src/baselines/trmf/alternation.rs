//! Alternating minimisation of TRMF's loss: F and W by ridge regression, X by conjugate gradients.
//!
//! A missing cell is set to its current reconstruction in each round. That bounds the loss from
//! above and touches it, so the loss still never rises.

use super::options::TrmfOptions;
use crate::analysis::refuse_overflow;
use crate::baselines::least_squares::LeastSquares;
use crate::data::{Arena, ErrorKind, Result, Series};
use crate::linalg::{
    Checked, Matrix, MatrixMut, Real, Total, Vector, add_scaled, dot_or_overflow, scale, zip, zip3,
};
use crate::random::Random;

/// Conjugate-gradient steps in a round. Each round starts from the last, so few are needed.
const STEPS: usize = 20;

pub(super) struct Alternation<'w, T> {
    options: &'w TrmfOptions<'w>,
    /// The series in `unit`s, with its gaps filled.
    filled: MatrixMut<'w, T>,
    unit: T,
    /// F, X and W, each with a column for each factor.
    basis: MatrixMut<'w, T>,
    states: MatrixMut<'w, T>,
    weights: MatrixMut<'w, T>,
    for_basis: LeastSquares<'w, T>,
    for_weights: LeastSquares<'w, T>,
    /// FᵀF.
    gram: MatrixMut<'w, T>,
    /// The conjugate gradients' residual, direction, and the Hessian times that direction.
    search: [MatrixMut<'w, T>; 3],
}

impl<'w, T: Real> Alternation<'w, T> {
    pub(super) fn new(
        arena: &mut Arena<'w>,
        n_times: usize,
        n_vars: usize,
        options: &'w TrmfOptions<'w>,
    ) -> Self {
        let (rank, n_lags) = (options.rank, options.lags.len());
        Self {
            options,
            filled: arena.matrix(n_times, n_vars),
            unit: T::ONE,
            basis: arena.matrix(n_vars, rank),
            states: arena.matrix(n_times, rank),
            weights: arena.matrix(n_lags, rank),
            for_basis: LeastSquares::new(arena, rank, n_vars),
            for_weights: LeastSquares::new(arena, n_lags, 1),
            gram: arena.matrix(rank, rank),
            search: core::array::from_fn(|_| arena.matrix(n_times, rank)),
        }
    }

    /// Fits a checked series, and says whether it converged.
    pub(super) fn run(&mut self, series: &Series<'_, T>) -> Checked<bool> {
        self.start(series)?;
        let (mut search, mut loss) = (core::mem::take(&mut self.search), T::infinity());
        for _ in 0..self.options.max_iterations {
            self.fit_states(&mut search)?;
            self.fit_basis()?;
            self.fit_weights()?;
            let before = core::mem::replace(&mut loss, self.refill(series)? + self.balance()?);
            if before - loss <= T::of(self.options.tolerance) * loss {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Writes F in the data's units, X and W to `params`, unless one has overflowed.
    pub(super) fn deliver<'p>(&mut self, params: &'p mut [T]) -> Result<[&'p [T]; 3]> {
        scale(self.basis.values_mut(), self.unit);
        let found = [self.basis.values(), self.states.values(), self.weights.values()];
        found.iter().try_for_each(|part| refuse_overflow(part, ErrorKind::ResultOverflow))?;
        let (basis, rest) = params.cut_mut(self.basis.values().len())?;
        let (states, weights) = rest.cut_mut(self.states.values().len())?;
        let mut parts = [basis, states, weights];
        zip(&mut parts, found)?.try_for_each(|(part, found)| part.copy_from(found))?;
        Ok(parts.map(|part| &*part))
    }

    fn start(&mut self, series: &Series<'_, T>) -> Checked {
        for (time, row) in zip(0..series.n_times(), self.filled.rows_mut())? {
            zip(row, series.observation(time)?)?.for_each(|(filled, y)| *filled = y);
        }
        let observed = || self.filled.values().iter().copied().filter(|y| !y.is_nan());
        let largest = observed().map(T::abs).fold(T::min_positive_value(), T::at_least);
        let squares = sum_of(observed().map(|y| (y / largest).squared()));
        let rms = largest * (squares / T::count(observed().count())).sqrt();
        self.unit = if rms > T::ZERO { rms } else { T::ONE };
        for y in self.filled.values_mut() {
            *y = if y.is_nan() { T::ZERO } else { *y / self.unit };
        }
        let mut random = Random::new(self.options.seed, 0);
        self.basis.values_mut().fill_with(|| random.unit());
        self.states.fill(T::ZERO);
        self.weights.fill(T::ZERO);
        Ok(())
    }

    fn fit_basis(&mut self) -> Checked {
        self.for_basis.start(T::of(self.options.basis_penalty))?;
        for (state, observation) in zip(self.states.rows(), self.filled.rows())? {
            self.for_basis.add(|x, y| x.copy_from(state).and(y.copy_from(observation)))?;
        }
        self.for_basis.solve()?;
        for (var, loadings) in self.basis.rows_mut().enumerate() {
            zip(loadings, self.for_basis.weights(var)?)?.for_each(|(f, found)| *f = found);
        }
        Ok(())
    }

    fn fit_weights(&mut self) -> Checked {
        let &TrmfOptions { rank, lags, temporal_penalty, weight_penalty, .. } = self.options;
        let (root, states) = (T::of(temporal_penalty).sqrt(), self.states.view());
        for q in 0..rank {
            self.for_weights.start(T::of(weight_penalty))?;
            for time in self.options.longest_lag()..states.n_rows() {
                self.for_weights.add(|inputs, target| {
                    for (input, lag) in zip(inputs, lags)? {
                        *input = root * states.at(time - lag, q)?;
                    }
                    target.copy_from(&[root * states.at(time, q)?])
                })?;
            }
            self.for_weights.solve()?;
            for (row, weight) in zip(self.weights.rows_mut(), self.for_weights.weights(0)?)? {
                *row.at_mut(q)? = weight;
            }
        }
        Ok(())
    }

    fn fit_states(&mut self, search: &mut [MatrixMut<'_, T>; 3]) -> Checked {
        let [residual, direction, product] = search;
        self.gram.fill(T::ZERO);
        for loadings in self.basis.rows() {
            for (row, &loading) in zip(self.gram.rows_mut(), loadings)? {
                add_scaled(row, loading, loadings)?;
            }
        }
        self.apply_hessian(self.states.view(), residual)?;
        scale(residual.values_mut(), -T::ONE);
        add_product(residual, self.filled.view(), self.basis.view())?;

        direction.copy_from(residual.view())?;
        let residual = residual.values_mut();
        let mut norm = dot_or_overflow(residual, residual)?;
        let enough = norm * T::of(1e-4);
        for _ in 0..STEPS {
            self.apply_hessian(direction.view(), product)?;
            let (direction, product) = (direction.values_mut(), product.values());
            let length = norm.over(dot_or_overflow(direction, product)?);
            add_scaled(self.states.values_mut(), length, direction)?;
            add_scaled(residual, -length, product)?;
            let before = core::mem::replace(&mut norm, dot_or_overflow(residual, residual)?);
            if norm <= enough {
                break;
            }
            scale(direction, norm / before);
            add_scaled(direction, T::ONE, residual)?;
        }
        Ok(())
    }

    /// Fills the gaps from the model, and returns the squared error of the other cells.
    fn refill(&mut self, series: &Series<'_, T>) -> Checked<T> {
        let mut error = Total::default();
        for (time, (row, state)) in zip(self.filled.rows_mut(), self.states.rows())?.enumerate() {
            for (filled, y, loadings) in zip3(row, series.observation(time)?, self.basis.rows())? {
                let value = dot_or_overflow(state, loadings)?;
                if y.is_nan() {
                    *filled = value;
                }
                error.add((*filled - value).squared());
            }
        }
        Ok(error.value())
    }

    /// Trades scale between each factor's loadings and states, which alternation alone does slowly.
    /// That changes only their penalties, whose sum is least when they are equal. Returns all the
    /// penalties.
    fn balance(&mut self) -> Checked<T> {
        let (options, weights) = (self.options, self.weights.values());
        let mut penalty = T::of(options.weight_penalty) * dot_or_overflow(weights, weights)?;
        let (eta, basis_penalty) = (T::of(options.state_penalty), T::of(options.basis_penalty));
        for q in 0..options.rank {
            let (states, mut on_states) = (self.states.view(), Total::default());
            states.column(q)?.for_each(|x| on_states.add(eta * x.squared()));
            for time in options.longest_lag()..states.n_rows() {
                on_states.add(self.innovation(states, time, q)?.squared());
            }
            let on_states = T::of(options.temporal_penalty) * on_states.value();
            let on_basis = basis_penalty * sum_of(self.basis.column(q)?.map(T::squared));
            let ratio = (on_basis / on_states).sqrt();
            let ratio = if ratio.is_normal() { ratio } else { T::ONE };
            self.states.rows_mut().try_for_each(|x| x.at_mut(q).map(|x| *x *= ratio.sqrt()))?;
            self.basis.rows_mut().try_for_each(|f| f.at_mut(q).map(|f| *f /= ratio.sqrt()))?;
            penalty += on_states * ratio + on_basis / ratio;
        }
        Ok(penalty)
    }

    /// What its autoregression leaves unexplained of state `q` at `time`.
    #[inline(always)]
    fn innovation(&self, states: Matrix<'_, T>, time: usize, q: usize) -> Checked<T> {
        let mut explained = T::ZERO;
        for (lag, weight) in zip(self.options.lags, self.weights.column(q)?)? {
            explained += weight * states.at(time - lag, q)?;
        }
        Ok(states.at(time, q)? - explained)
    }

    /// Writes half the loss's Hessian in X, times `states`, to `out`.
    fn apply_hessian(&self, states: Matrix<'_, T>, out: &mut MatrixMut<'_, T>) -> Checked {
        let (options, temporal) = (self.options, T::of(self.options.temporal_penalty));
        out.copy_from(states)?;
        scale(out.values_mut(), temporal * T::of(options.state_penalty));
        add_product(out, states, self.gram.view())?;
        for time in options.longest_lag()..states.n_rows() {
            for q in 0..options.rank {
                let gradient = temporal * self.innovation(states, time, q)?;
                *out.at_mut(time, q)? += gradient;
                for (lag, weight) in zip(options.lags, self.weights.column(q)?)? {
                    *out.at_mut(time - lag, q)? -= gradient * weight;
                }
            }
        }
        Ok(())
    }
}

/// A compensated sum.
fn sum_of<T: Real>(terms: impl Iterator<Item = T>) -> T {
    let mut total = Total::default();
    terms.for_each(|term| total.add(term));
    total.value()
}

/// Adds A·B to `out`.
fn add_product<T: Real>(out: &mut MatrixMut<'_, T>, a: Matrix<'_, T>, b: Matrix<'_, T>) -> Checked {
    for (out, a) in zip(out.rows_mut(), a.rows())? {
        zip(a, b.rows())?.try_for_each(|(&weight, row)| add_scaled(out, weight, row))?;
    }
    Ok(())
}

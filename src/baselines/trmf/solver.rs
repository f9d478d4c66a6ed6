//! Alternating minimisation of TRMF's loss: F and W by ridge regression, X by conjugate gradients.
//!
//! A missing cell is set to its current reconstruction in each round. That bounds the loss from
//! above and touches it, so the loss still never rises.

use super::TrmfOptions;
use crate::baselines::least_squares::LeastSquares;
use crate::baselines::{cells, deliver};
use crate::data::{Arena, ErrorKind, Result, Series};
use crate::kernels::{add_scaled, dot, scale};
use crate::linalg::{Real, Total};
use crate::random::Random;
use crate::slices::{Slice, split};

/// Conjugate-gradient steps in a round. Each round starts from the last, so few are needed.
const STEPS: usize = 20;

pub(super) struct Solver<'w, T> {
    n_times: usize,
    n_vars: usize,
    options: &'w TrmfOptions<'w>,
    /// The series in `unit`s, with its gaps filled.
    filled: &'w mut [T],
    unit: T,
    /// F, X and W.
    params: &'w mut [T],
    for_basis: LeastSquares<'w, T>,
    for_weights: LeastSquares<'w, T>,
    /// FᵀF.
    gram: &'w mut [T],
    /// The conjugate gradients' residual, direction, and the Hessian times that direction.
    search: [&'w mut [T]; 3],
}

impl<'w, T: Real> Solver<'w, T> {
    pub(super) fn new(
        arena: &mut Arena<'w>,
        n_times: usize,
        n_vars: usize,
        options: &'w TrmfOptions<'w>,
    ) -> Self {
        let (rank, n_lags) = (options.rank, options.lags.len());
        Self {
            n_times,
            n_vars,
            options,
            filled: arena.flat(n_times, n_vars),
            unit: T::ONE,
            params: arena.flat(n_vars + n_times + n_lags, rank),
            for_basis: LeastSquares::new(arena, rank, n_vars),
            for_weights: LeastSquares::new(arena, n_lags, 1),
            gram: arena.flat(rank, rank),
            search: core::array::from_fn(|_| arena.flat(n_times, rank)),
        }
    }

    /// Fits a checked series, and says whether it converged.
    pub(super) fn run(&mut self, series: &Series<'_, T>) -> bool {
        self.start(series);
        let mut loss = T::infinity();
        (0..self.options.max_iterations).any(|_| {
            self.fit_states();
            self.fit_basis();
            self.fit_weights();
            let before = core::mem::replace(&mut loss, self.refill(series) + self.balance());
            before - loss <= T::of(self.options.tolerance) * loss
        })
    }

    /// Writes the parameters, with F in the data's units.
    pub(super) fn deliver(&mut self, params: &mut [T]) -> Result<()> {
        scale(self.params.part_mut(0, self.n_vars * self.options.rank), self.unit);
        deliver(self.params, params, ErrorKind::ResultOverflow)
    }

    fn start(&mut self, series: &Series<'_, T>) {
        let all = || cells(0..self.n_times, self.n_vars).map(|(time, var)| series.at(time, var));
        let observed = || all().filter(|value| !value.is_nan());
        let largest =
            observed().fold(T::min_positive_value(), |largest, y| y.abs().at_least(largest));
        let mut squares = Total::default();
        observed().for_each(|value| squares.add((value / largest).squared()));
        let rms = largest * (squares.value() / T::count(observed().count())).sqrt();
        self.unit = if rms > T::ZERO { rms } else { T::ONE };
        for (filled, value) in self.filled.iter_mut().zip(all()) {
            *filled = if value.is_nan() { T::ZERO } else { value / self.unit };
        }
        let mut random = Random::new(self.options.seed, 0);
        self.params.fill(T::ZERO);
        self.params.part_mut(0, self.n_vars * self.options.rank).fill_with(|| random.unit());
    }

    fn fit_basis(&mut self) {
        let rank = self.options.rank;
        let (basis, states, _) = parts(self.params, self.n_vars, self.n_times, rank);
        self.for_basis.start(T::of(self.options.basis_penalty));
        for time in 0..self.n_times {
            self.for_basis.add(
                states.row(time, rank).iter().chain(self.filled.row(time, self.n_vars)).copied(),
            );
        }
        self.for_basis.solve();
        for (var, q) in cells(0..self.n_vars, rank) {
            basis.put(var * rank + q, self.for_basis.weight(q, var));
        }
    }

    fn fit_weights(&mut self) {
        let &TrmfOptions { rank, lags, temporal_penalty, weight_penalty, .. } = self.options;
        let (_, states, weights) = parts(self.params, self.n_vars, self.n_times, rank);
        let root = T::of(temporal_penalty).sqrt();
        for q in 0..rank {
            self.for_weights.start(T::of(weight_penalty));
            for time in self.options.longest_lag()..self.n_times {
                let lagged = lags.iter().chain(&[0]).map(|lag| states.at((time - lag) * rank + q));
                self.for_weights.add(lagged.map(|state| root * state));
            }
            self.for_weights.solve();
            for l in 0..lags.len() {
                weights.put(l * rank + q, self.for_weights.weight(l, 0));
            }
        }
    }

    fn fit_states(&mut self) {
        let (options, rank) = (self.options, self.options.rank);
        let (basis, states, weights) = parts(self.params, self.n_vars, self.n_times, rank);
        let [residual, direction, product] = &mut self.search;
        self.gram.fill(T::ZERO);
        for (var, q) in cells(0..self.n_vars, rank) {
            add_scaled(self.gram.row_mut(q, rank), basis.at(var * rank + q), basis.row(var, rank));
        }
        apply_hessian(options, self.n_times, self.gram, weights, states, residual);
        scale(residual, -T::ONE);
        for (time, var) in cells(0..self.n_times, self.n_vars) {
            let value = self.filled.at(time * self.n_vars + var);
            add_scaled(residual.row_mut(time, rank), value, basis.row(var, rank));
        }

        direction.copy_in(residual);
        let mut norm = dot(residual, residual);
        let enough = norm * T::of(1e-4);
        for _ in 0..STEPS {
            apply_hessian(options, self.n_times, self.gram, weights, direction, product);
            let length = norm.over(dot(direction, product));
            add_scaled(states, length, direction);
            add_scaled(residual, -length, product);
            let before = core::mem::replace(&mut norm, dot(residual, residual));
            if norm <= enough {
                break;
            }
            scale(direction, norm / before);
            add_scaled(direction, T::ONE, residual);
        }
    }

    /// Fills the gaps from the model, and returns the squared error of the other cells.
    fn refill(&mut self, series: &Series<'_, T>) -> T {
        let rank = self.options.rank;
        let (basis, states, _) = parts(self.params, self.n_vars, self.n_times, rank);
        let mut error = Total::default();
        for (filled, (time, var)) in self.filled.iter_mut().zip(cells(0..self.n_times, self.n_vars))
        {
            let value = dot(states.row(time, rank), basis.row(var, rank));
            if series.at(time, var).is_nan() {
                *filled = value;
            }
            error.add((*filled - value).squared());
        }
        error.value()
    }

    /// Trades scale between each factor's loadings and states, which alternation alone does slowly.
    /// That changes only their penalties, whose sum is least when they are equal. Returns all the
    /// penalties.
    fn balance(&mut self) -> T {
        let (options, rank) = (self.options, self.options.rank);
        let (basis, states, weights) = parts(self.params, self.n_vars, self.n_times, rank);
        let mut penalty = T::of(options.weight_penalty) * dot(weights, weights);
        for q in 0..rank {
            let (mut on_states, mut on_basis) = (Total::default(), Total::default());
            for time in 0..self.n_times {
                on_states.add(T::of(options.state_penalty) * states.at(time * rank + q).squared());
            }
            for time in options.longest_lag()..self.n_times {
                on_states.add(innovation(options, weights, states, time, q).squared());
            }
            (0..self.n_vars).for_each(|var| on_basis.add(basis.at(var * rank + q).squared()));
            let on_states = T::of(options.temporal_penalty) * on_states.value();
            let on_basis = T::of(options.basis_penalty) * on_basis.value();
            let ratio = (on_basis / on_states).sqrt();
            let ratio = if ratio.is_normal() { ratio } else { T::ONE };
            (0..self.n_times).for_each(|time| states.update(time * rank + q, |x| x * ratio.sqrt()));
            (0..self.n_vars).for_each(|var| basis.update(var * rank + q, |f| f / ratio.sqrt()));
            penalty += on_states * ratio + on_basis / ratio;
        }
        penalty
    }
}

/// F, X and W.
fn parts<T>(
    params: &mut [T],
    n_vars: usize,
    n_times: usize,
    rank: usize,
) -> (&mut [T], &mut [T], &mut [T]) {
    let (basis, rest) = split(params, n_vars * rank);
    let (states, weights) = split(rest, n_times * rank);
    (basis, states, weights)
}

/// What its autoregression leaves unexplained of state `q` at `time`.
fn innovation<T: Real>(
    options: &TrmfOptions<'_>,
    weights: &[T],
    states: &[T],
    time: usize,
    q: usize,
) -> T {
    let at = |row: usize| row * options.rank + q;
    let terms = options
        .lags
        .iter()
        .enumerate()
        .map(|(l, lag)| weights.at(at(l)) * states.at(at(time - lag)));
    states.at(at(time)) - terms.sum::<T>()
}

/// Writes half the loss's Hessian in X, times `states`, to `out`.
fn apply_hessian<T: Real>(
    options: &TrmfOptions<'_>,
    n_times: usize,
    gram: &[T],
    weights: &[T],
    states: &[T],
    out: &mut [T],
) {
    let (rank, temporal) = (options.rank, T::of(options.temporal_penalty));
    out.copy_in(states);
    scale(out, temporal * T::of(options.state_penalty));
    for (time, q) in cells(0..n_times, rank) {
        add_scaled(out.row_mut(time, rank), states.at(time * rank + q), gram.row(q, rank));
    }
    for (time, q) in cells(options.longest_lag()..n_times, rank) {
        let pull = temporal * innovation(options, weights, states, time, q);
        out.update(time * rank + q, |sum| sum + pull);
        for (l, lag) in options.lags.iter().enumerate() {
            out.update((time - lag) * rank + q, |sum| sum - pull * weights.at(l * rank + q));
        }
    }
}

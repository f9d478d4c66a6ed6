//! The paper's multiplicative updates (its section 3), on the same moments as the default solver.

use super::normal::Normal;
use super::pace::Resolution;
use super::problem::{Problem, Settings};
use super::{Outcome, Watch, starts};
use crate::data::{Arena, Shape};
use crate::kernels::{self, Rows};
use crate::linalg::Real;
use crate::moments::Signals;
use crate::random::Random;
use crate::slices::{Slice, split};

pub(crate) struct Multiplicative<'w, T> {
    /// The running start's X and Θ.
    params: &'w mut [T],
    /// XᵀY's scatter with every column.
    projections: &'w mut [T],
    denominators: &'w mut [T],
}

/// Multiplies `value` by `numerator / denominator`, and returns a bound on how far the loss fell.
fn update<T: Real>(value: &mut T, numerator: T, denominator: T) -> T {
    let (old, numerator) = (*value, numerator.at_least(T::ZERO));
    let new = if denominator > T::ZERO { old * (numerator / denominator) } else { old };
    // A value on its way to zero would spend long among the subnormals, which are slow.
    let flushed = new < old && new < T::min_positive_value().root();
    *value = if flushed { T::ZERO } else { new.at_most(T::MAX.root()) };
    T::of(2.0) * (*value - old) * (numerator - denominator)
}

impl<'w, T: Real> Multiplicative<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self {
            params: arena.take(shape.params_len()),
            projections: arena.flat(shape.rank, shape.columns()),
            denominators: arena.take(shape.columns()),
        }
    }

    /// Leaves the best model in `best`, from which it starts if `warm`.
    #[inline(never)]
    pub(crate) fn run(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        best: &mut [T],
        warm: bool,
        watch: &mut Watch<'_, T>,
    ) -> Outcome {
        let Settings { n_starts, max_iterations, goal, fixed_basis, .. } = problem.settings;
        let resolution =
            Resolution::new(problem.moments.target_scatter(), problem.moments.target_level());
        let (mut outcome, mut best_loss) = (Outcome::default(), T::MAX);
        for start in 0..if warm || fixed_basis { 1 } else { n_starts } {
            if warm || fixed_basis {
                self.params.copy_in(best);
            }
            if !warm {
                self.seed(problem, normal, start);
            }
            let (mut loss, mut converged) = (self.evaluate(problem, normal), false);
            for _ in 0..max_iterations {
                let mut gain = self.update_basis(problem, normal);
                let basis = self.params.part(0, problem.moments.shape.basis_len());
                problem.correlate(&Signals::Projections { basis }, self.projections);
                gain += self.update_theta(problem, normal);
                loss = self.evaluate(problem, normal).at_most(loss);
                converged = gain <= resolution.negligible(loss, goal);
                outcome.iterations = outcome.iterations.saturating_add(1);
                outcome.cancelled = watch(start, outcome.iterations, loss.at_most(best_loss));
                if converged || outcome.cancelled {
                    break;
                }
            }
            if loss < best_loss || start == 0 {
                (best_loss, outcome.converged) = (loss, converged);
                best.copy_in(self.params);
            }
            if outcome.cancelled {
                break;
            }
        }
        outcome
    }

    /// K-means centres, and a constant Θ at the data's level. A zero would never move, so the
    /// centres get a little of every variable.
    #[inline(never)]
    fn seed(&mut self, problem: &Problem<'_, '_, T>, normal: &mut Normal<'_, T>, start: u32) {
        let (moments, shape) = (&problem.moments, problem.moments.shape);
        let (basis, theta) = split(self.params, shape.basis_len());
        if !problem.settings.fixed_basis {
            let mut random = Random::new(problem.settings.seed, start);
            let sampler = |random: &mut Random, out: &mut [T]| problem.sample(random, out);
            starts::kmeans(basis, shape.rank, &sampler, &mut random, normal.gaps, normal.nnls);
            basis.iter_mut().for_each(|x| *x += T::of(0.01) / T::count(shape.n_vars));
        }
        let typical = kernels::sum(moments.input_means()) / T::count(shape.inputs());
        let level = kernels::sum(moments.target_means()).over(kernels::sum(basis));
        let weight = level.over(typical * T::count(shape.inputs() + 1));
        for q in 0..shape.rank {
            let row = theta.row_mut(q, shape.inputs() + 1);
            for (input, value) in row.iter_mut().enumerate() {
                *value = if problem.terms(q, input).0 < T::MAX { weight } else { T::ZERO };
            }
            let intercept = level / T::count(shape.inputs() + 1);
            row.put(shape.inputs(), if problem.has_intercept(q) { intercept } else { T::ZERO });
        }
    }

    /// Sets `normal` for the current model, and returns its loss.
    #[inline(always)]
    fn evaluate(&self, problem: &mut Problem<'_, '_, T>, normal: &mut Normal<'_, T>) -> T {
        let (basis, theta) =
            self.params.split_at_checked(problem.moments.shape.basis_len()).unwrap_or_default();
        normal.set_theta(problem, theta);
        normal.set_basis(&problem.moments, basis);
        normal.loss(&problem.moments, basis)
    }

    /// X ← X ⊙ YBᵀ ⊘ ŶBᵀ, then scaled to sum to one with Θ scaled the other way.
    #[inline(never)]
    fn update_basis(&mut self, problem: &Problem<'_, '_, T>, normal: &mut Normal<'_, T>) -> T {
        let (moments, shape) = (&problem.moments, problem.moments.shape);
        let Shape { n_vars, rank, .. } = shape;
        let (basis, theta) = split(self.params, shape.basis_len());
        let mut gain = T::ZERO;
        if problem.settings.fixed_basis {
            return gain;
        }
        let explained = self.projections.part_mut(0, basis.len());
        explained.fill(T::ZERO);
        for q in 0..rank {
            let loadings = Rows::new(basis, 0, n_vars, rank);
            kernels::combine(explained.row_mut(q, n_vars), normal.gram.row(q, rank), loadings);
        }
        for q in 0..rank {
            let mass = moments.weight * normal.levels.at(q);
            let loadings = basis.row_mut(q, n_vars);
            for (p, (x, &mean)) in loadings.iter_mut().zip(moments.target_means()).enumerate() {
                let numerator = normal.linear.at(q * n_vars + p) + mass * mean;
                gain += update(
                    x,
                    numerator,
                    explained.at(q * n_vars + p) + mass * (mean - normal.gaps.at(p)),
                );
            }
            let total = kernels::sum(loadings);
            kernels::scale(loadings, T::ONE.over(total));
            kernels::scale(theta.row_mut(q, shape.inputs() + 1), total);
            kernels::scale(normal.wide.row_mut(q, shape.columns()), total);
            normal.levels.update(q, |level| level * total);
        }
        normal.set_basis(moments, basis);
        gain
    }

    /// Θ ← Θ ⊙ XᵀYAᵀ ⊘ XᵀŶAᵀ, given the `projections`.
    #[inline(never)]
    fn update_theta(&mut self, problem: &Problem<'_, '_, T>, normal: &Normal<'_, T>) -> T {
        let shape = problem.moments.shape;
        let (Shape { n_vars, rank, .. }, inputs, columns) =
            (shape, shape.inputs(), shape.columns());
        let (basis, theta) = split(self.params, shape.basis_len());
        let (moments, mut gain) = (&problem.moments, T::ZERO);
        for q in 0..rank {
            let overlaps = normal.overlap.row(q, rank);
            let observed =
                moments.weight * kernels::dot(basis.row(q, n_vars), moments.target_means());
            let fitted = moments.weight * kernels::dot(overlaps, normal.levels);
            let denominators = self.denominators.part_mut(0, inputs);
            denominators.fill(T::ZERO);
            kernels::combine(denominators, overlaps, Rows::new(normal.wide, n_vars, columns, rank));
            let scatters =
                self.projections.part(q * columns + n_vars, inputs).iter().zip(&*denominators);
            // The intercept is an input with no scatter and a mean of one.
            let terms = scatters.zip(moments.input_means()).map(|((&n, &d), &mean)| (n, d, mean));
            let terms = terms.chain([(T::ZERO, T::ZERO, T::ONE)]);
            for (weight, (numerator, denominator, mean)) in
                theta.row_mut(q, inputs + 1).iter_mut().zip(terms)
            {
                gain += update(weight, numerator + observed * mean, denominator + fitted * mean);
            }
        }
        gain
    }
}

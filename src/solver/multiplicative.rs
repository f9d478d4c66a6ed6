//! The paper's multiplicative updates (its section 3), on the same moments as the default method.

use super::convergence::Step;
use super::multistart::{Descent, Origin, Run, Screening};
use super::normal::Task;
use super::problem::Problem;
use super::{starts, tuning};
use crate::data::{Arena, Shape};
use crate::linalg::{self, Checked, MatrixMut, OrFault, Real, Vector, zip, zip3};
use crate::moments::Signals;
use crate::random::Random;

pub(super) struct Multiplicative<'w, T> {
    /// The iterate's X and Θ.
    params: &'w mut [T],
    /// XᵀY's scatter with every column.
    projections: MatrixMut<'w, T>,
    denominators: &'w mut [T],
}

/// Multiplies `value` by `numerator / denominator`, and returns a bound on how far the loss fell.
fn update<T: Real>(value: &mut T, numerator: T, denominator: T) -> T {
    let (old, numerator) = (*value, numerator.at_least(T::ZERO));
    let new = match numerator / denominator {
        _ if denominator <= T::ZERO => old,
        ratio if ratio <= T::MAX => old * ratio,
        _ => old / denominator * numerator,
    };
    // A value on its way to zero would spend long among the subnormals, which are slow.
    let flushed = new < old && new < T::min_positive_value().root();
    *value = if flushed { T::ZERO } else { new.at_most(T::MAX.root()) };
    T::of(2.0) * (*value - old) * (numerator - denominator)
}

impl<T: Real> Descent<T, Task<'_, '_, T>> for Multiplicative<'_, T> {
    fn screening(&self) -> Screening {
        Screening::None
    }

    #[inline(never)]
    fn descend(&mut self, task: &mut Task<'_, '_, T>, run: &mut Run<'_, '_, T>) -> Checked {
        loop {
            let mut gain = self.update_basis(task)?;
            self.project(&mut task.problem)?;
            gain += self.update_theta(task)?;
            let Task { problem, normal, .. } = task;
            normal.set_model(problem, self.params)?;
            let loss =
                normal.loss(problem.moments, self.params.head(problem.shape().basis_len())?)?;
            run.record(Step { loss: loss.at_most(run.loss()), gain }, false)?;
            // The loss stops showing progress long before these updates stop making it.
            if run.should_stop(run.is_negligible(gain)) {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn begin(&mut self, task: &mut Task<'_, '_, T>, origin: Origin) -> Checked {
        if origin == Origin::Best || task.problem.settings.fixed_basis {
            self.params.copy_from(task.best)?;
        }
        if let Origin::Start(start) = origin {
            self.seed(task, start)?;
        }
        task.normal.set_model(&mut task.problem, self.params)
    }

    fn keep(&mut self, task: &mut Task<'_, '_, T>) -> Checked {
        task.best.copy_from(self.params)
    }
}

impl<'w, T: Real> Multiplicative<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self {
            params: arena.take(shape.params_len()),
            projections: arena.matrix(shape.rank, shape.columns()),
            denominators: arena.take(shape.columns()),
        }
    }

    /// K-means centres with a little of every variable, and a constant Θ at the data's level.
    #[inline(never)]
    fn seed(&mut self, task: &mut Task<'_, '_, T>, start: u32) -> Checked {
        let Task { problem, normal, .. } = task;
        let (moments, shape) = (&*problem.moments, problem.shape());
        let (mut basis, mut theta) = shape.split_mut(self.params)?;
        if !problem.settings.fixed_basis {
            let mut random = Random::new(problem.settings.seed, start);
            let sampler = |random: &mut _, out: &mut [T]| problem.sample(random, out);
            starts::kmeans(&mut basis, &sampler, &mut random, (normal.gaps, normal.nnls))?;
            let floor = T::of(tuning::CENTRE_FLOOR) / T::count(shape.n_vars);
            basis.values_mut().iter_mut().for_each(|x| *x += floor);
        }
        let (inputs, width) = (shape.inputs(), T::count(shape.inputs() + 1));
        let typical = linalg::sum(moments.input_means()?) / T::count(inputs);
        let level = linalg::sum(moments.target_means()?).over(linalg::sum(basis.values()));
        for (q, row) in theta.rows_mut().enumerate() {
            for (input, value) in row.iter_mut().enumerate() {
                let weight = level.over(if input < inputs { typical * width } else { width });
                *value = if problem.allows(q, input)? { weight } else { T::ZERO };
            }
        }
        Ok(())
    }

    /// X ← X ⊙ YBᵀ ⊘ ŶBᵀ, then scaled to sum to one with Θ scaled the other way.
    #[inline(never)]
    fn update_basis(&mut self, task: &mut Task<'_, '_, T>) -> Checked<T> {
        let Task { problem, normal, .. } = task;
        let (moments, shape, mut gain) = (&*problem.moments, problem.shape(), T::ZERO);
        if problem.settings.fixed_basis {
            return Ok(gain);
        }
        let (mut basis, mut theta) = shape.split_mut(self.params)?;
        let explained = self.projections.values_mut();
        let mut explained = MatrixMut::within(explained, shape.rank, shape.n_vars)?;
        explained.fill(T::ZERO);
        for q in 0..shape.rank {
            linalg::combine(explained.row_mut(q)?, normal.gram.row(q)?, &basis)?;
        }
        for q in 0..shape.rank {
            let (level, loadings) = (normal.levels.at_mut(q)?, basis.row_mut(q)?);
            let mass = moments.weight * *level;
            let scatters = zip(normal.linear.row(q)?, explained.row(q)?)?;
            let means = zip(moments.target_means()?, &*normal.gaps)?;
            for (x, (&observed, &fitted), (&mean, &gap)) in zip3(&mut *loadings, scatters, means)? {
                gain += update(x, observed + mass * mean, fitted + mass * (mean - gap));
            }
            let total = linalg::sum(loadings);
            linalg::scale(loadings, T::ONE.over(total));
            linalg::scale(theta.row_mut(q)?, total);
            linalg::scale(normal.cross.row_mut(q)?, total);
            *level *= total;
        }
        normal.set_basis(moments, &basis.view()).map(|()| gain)
    }

    #[inline(never)]
    fn project(&mut self, problem: &mut Problem<'_, '_, T>) -> Checked {
        let (basis, _) = &problem.shape().split(self.params)?;
        problem.correlate(&Signals::Projections { basis }, &mut self.projections)
    }

    /// Θ ← Θ ⊙ XᵀYAᵀ ⊘ XᵀŶAᵀ, given the `projections`.
    #[inline(never)]
    fn update_theta(&mut self, task: &mut Task<'_, '_, T>) -> Checked<T> {
        let Task { problem, normal, .. } = task;
        let (moments, shape, mut gain) = (&*problem.moments, problem.shape(), T::ZERO);
        let (basis, mut theta) = shape.split_mut(self.params)?;
        let with_inputs = normal.cross.columns(shape.n_vars..shape.columns())?;
        let denominators = self.denominators.head_mut(shape.inputs())?;
        for q in 0..shape.rank {
            let overlaps = normal.overlap.row(q)?;
            let observed = moments.weight * linalg::dot(basis.row(q)?, moments.target_means()?)?;
            let fitted = moments.weight * linalg::dot(overlaps, normal.levels)?;
            denominators.fill(T::ZERO);
            linalg::combine(denominators, overlaps, with_inputs)?;
            let scatters = zip(self.projections.row(q)?.tail(shape.n_vars)?, &*denominators)?;
            let (intercept, weights) = theta.row_mut(q)?.split_last_mut().or_fault()?;
            for (weight, (&above, &below), &mean) in
                zip3(weights, scatters, moments.input_means()?)?
            {
                gain += update(weight, above + observed * mean, below + fitted * mean);
            }
            // The intercept is an input with no scatter and a mean of one.
            gain += update(intercept, observed, fitted);
        }
        Ok(gain)
    }
}

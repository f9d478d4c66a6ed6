//! The small matrices in which both steps of the fit are written.
//!
//! With B = ΘA, the loss is ‖Y‖² + ⟨XᵀX, BBᵀ⟩ − 2⟨X, YBᵀ⟩. Here BBᵀ and YBᵀ are taken about the
//! means, and the error in the means is a separate term, N·‖ȳ − X·b̄‖².

use super::problem::Problem;
use crate::data::{Arena, Shape};
use crate::kernels::{self, Means, Nnls, Rows, Solved, Sums};
use crate::linalg::Real;
use crate::moments::{Moments, Signals};
use crate::slices::Slice;

pub(crate) struct Normal<'w, T> {
    rank: usize,
    n_vars: usize,
    /// XᵀX.
    pub(crate) overlap: &'w mut [T],
    /// The scatter of B.
    pub(crate) gram: &'w mut [T],
    /// The scatter of B with Y, Q × P.
    pub(crate) linear: &'w mut [T],
    /// b̄, the mean of B.
    pub(crate) levels: &'w mut [T],
    /// ȳ − X·b̄.
    pub(crate) gaps: &'w mut [T],
    /// Xᵀ(ȳ − X·b̄).
    pub(crate) pulls: &'w mut [T],
    /// Q × M, for [`Moments::correlate`].
    pub(crate) wide: &'w mut [T],
    pub(crate) nnls: &'w mut [T],
}

impl<'w, T: Real> Normal<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Self {
        let Shape { n_vars, rank, .. } = shape;
        Self {
            rank,
            n_vars,
            nnls: arena.take(Nnls::<T>::scratch_len(rank)),
            overlap: arena.flat(rank, rank),
            gram: arena.flat(rank, rank),
            linear: arena.flat(rank, n_vars),
            levels: arena.take(rank),
            gaps: arena.take(n_vars),
            pulls: arena.take(rank),
            wide: arena.flat(rank, shape.columns()),
        }
    }

    /// Sets all that depends on X. The levels must be set already.
    pub(crate) fn set_basis(&mut self, moments: &Moments<'_, T>, basis: &[T]) {
        kernels::gram(self.overlap, basis, self.rank, self.n_vars);
        let loadings = Rows::new(basis, 0, self.n_vars, self.rank);
        self.gaps.copy_in(moments.target_means());
        kernels::combine_scaled(self.gaps, -T::ONE, self.levels, loadings);
        self.pulls.fill(T::ZERO);
        let gaps = Rows::new(self.gaps, 0, 0, 1);
        kernels::dots(Sums::new(self.pulls, 0, 0), gaps, loadings, self.n_vars);
    }

    pub(crate) fn set_levels(&mut self, moments: &Moments<'_, T>, theta: &[T]) {
        for (q, level) in self.levels.iter_mut().enumerate() {
            *level = moments.level(theta.row(q, moments.shape.inputs() + 1));
        }
    }

    /// Sets all that depends on Θ alone, and leaves B's scatter with every column in `wide`.
    pub(crate) fn set_theta(&mut self, problem: &mut Problem<'_, '_, T>, theta: &[T]) {
        problem.correlate(&Signals::Coefficients { theta }, self.wide);
        self.set_scatters(&problem.moments, theta);
    }

    /// The rest of [`Self::set_theta`], once `wide` is set.
    #[inline(never)]
    fn set_scatters(&mut self, moments: &Moments<'_, T>, theta: &[T]) {
        let (inputs, columns) = (moments.shape.inputs(), moments.shape.columns());
        self.set_levels(moments, theta);
        for q in 0..self.rank {
            self.linear.row_mut(q, self.n_vars).copy_in(self.wide.row(q, columns));
        }
        self.gram.fill(T::ZERO);
        let products = Rows::new(self.wide, self.n_vars, columns, self.rank);
        let weights = Rows::new(theta, 0, inputs + 1, self.rank);
        kernels::dots(Sums::new(self.gram, 0, self.rank).lower(), products, weights, inputs);
        kernels::mirror(self.gram, self.rank, self.rank);
    }

    /// The loss of the X and Θ that were set.
    pub(crate) fn loss(&self, moments: &Moments<'_, T>, basis: &[T]) -> T {
        let cross = kernels::dot(basis, self.linear);
        (moments.target_scatter() - cross)
            + (kernels::dot(self.overlap, self.gram) - cross)
            + moments.weight * kernels::dot(self.gaps, self.gaps)
    }

    /// Moves `basis` to the best X for the Θ that was set. The value returned is the loss.
    pub(crate) fn solve_basis(&mut self, moments: &Moments<'_, T>, basis: &mut [T]) -> Solved<T> {
        let means =
            Means { weight: moments.weight, levels: self.levels, targets: moments.target_means() };
        let Solved { value, gain } = Nnls {
            order: self.rank,
            count: self.n_vars,
            gram: self.gram,
            linear: self.linear,
            means: Some(means),
            solution: basis,
            scratch: self.nnls,
        }
        .solve();
        Solved { value: moments.target_scatter() + value, gain }
    }
}

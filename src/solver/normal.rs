//! The small matrices in which both steps of the fit are written: the normal equations.
//!
//! With B = ΘA, the loss is ‖Y‖² + ⟨XᵀX, BBᵀ⟩ − 2⟨X, YBᵀ⟩. Here BBᵀ and YBᵀ are taken about the
//! means, and the error in the means is a separate term, N·‖ȳ − X·b̄‖².

use super::problem::Problem;
use crate::data::{Arena, Shape};
use crate::linalg::{self, Checked, Matrix, MatrixMut, Means, Nnls, Real, Solved, Vector};
use crate::moments::{Moments, Signals};

pub(crate) struct Normal<'w, T> {
    /// XᵀX.
    pub(crate) overlap: MatrixMut<'w, T>,
    /// The scatter of B.
    pub(crate) gram: MatrixMut<'w, T>,
    /// The scatter of B with Y, Q × P.
    pub(crate) linear: MatrixMut<'w, T>,
    /// b̄, the mean of B.
    pub(crate) levels: &'w mut [T],
    /// ȳ − X·b̄.
    pub(crate) gaps: &'w mut [T],
    /// Xᵀ(ȳ − X·b̄): the gradient in b̄, over N.
    pub(crate) level_gradient: &'w mut [T],
    /// Q × M: the scatter of Q signals with every column, from [`Moments::correlate`].
    pub(super) cross: MatrixMut<'w, T>,
    pub(crate) nnls: &'w mut [T],
}

/// What both of the solver's methods work on.
pub(super) struct Task<'p, 'w, T> {
    pub(super) problem: Problem<'p, 'w, T>,
    pub(super) normal: &'p mut Normal<'w, T>,
    /// X and Θ of the best model so far.
    pub(super) best: &'p mut [T],
}

impl<'w, T: Real> Normal<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self::carve_for(arena, shape, shape.columns())
    }

    /// The same with only so many `columns` in `cross`.
    pub(super) fn carve_for(arena: &mut Arena<'w>, shape: Shape, columns: usize) -> Self {
        let Shape { n_vars, rank, .. } = shape;
        Self {
            nnls: arena.take(Nnls::<T>::scratch_len(rank)),
            overlap: arena.matrix(rank, rank),
            gram: arena.matrix(rank, rank),
            linear: arena.matrix(rank, n_vars),
            levels: arena.take(rank),
            gaps: arena.take(n_vars),
            level_gradient: arena.take(rank),
            cross: arena.matrix(rank, columns),
        }
    }

    /// Sets all that depends on X. The levels must be set already.
    pub(crate) fn set_basis(&mut self, moments: &Moments<'_, T>, basis: &Matrix<'_, T>) -> Checked {
        linalg::gram(&mut self.overlap, *basis)?;
        self.gaps.copy_from(moments.target_means()?)?;
        linalg::combine_scaled(self.gaps, -T::ONE, self.levels, *basis)?;
        self.level_gradient.fill(T::ZERO);
        linalg::dots(&mut *self.level_gradient, &*self.gaps, *basis)
    }

    pub(super) fn set_levels(
        &mut self,
        moments: &Moments<'_, T>,
        theta: &Matrix<'_, T>,
    ) -> Checked {
        for q in 0..theta.n_rows() {
            *self.levels.at_mut(q)? = moments.level(theta.row(q)?)?;
        }
        Ok(())
    }

    /// Sets everything for the model in `params`, and leaves B's scatter with every column in `cross`.
    #[inline(never)]
    pub(super) fn set_model(&mut self, problem: &mut Problem<'_, '_, T>, params: &[T]) -> Checked {
        let (basis, theta) = &problem.shape().split(params)?;
        problem.correlate(&Signals::Coefficients { theta }, &mut self.cross)?;
        self.set_scatters(problem.moments, theta)?;
        self.set_basis(problem.moments, basis)
    }

    /// Sets all that depends on Θ alone, once `cross` is set.
    #[inline(never)]
    fn set_scatters(&mut self, moments: &Moments<'_, T>, theta: &Matrix<'_, T>) -> Checked {
        let shape = moments.shape;
        self.set_levels(moments, theta)?;
        for q in 0..shape.rank {
            self.linear.row_mut(q)?.copy_from(self.cross.row(q)?.head(shape.n_vars)?)?;
        }
        self.gram.fill(T::ZERO);
        let with_inputs = self.cross.columns(shape.n_vars..shape.columns())?;
        linalg::dots(self.gram.sums().lower(), with_inputs, theta.columns(0..shape.inputs())?)?;
        self.gram.sums().mirror()
    }

    /// Leaves the residuals' scatter with every input in `cross`. The overlap must be set.
    #[inline(always)]
    pub(super) fn correlate_residuals(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        basis: &Matrix<'_, T>,
        theta: &Matrix<'_, T>,
    ) -> Checked {
        let overlap = &self.overlap.view();
        problem.correlate(&Signals::Residuals { basis, theta, overlap }, &mut self.cross)
    }

    /// The loss of the X and Θ that were set.
    pub(crate) fn loss(&self, moments: &Moments<'_, T>, basis: &[T]) -> Checked<T> {
        let cross = linalg::dot(basis, self.linear.values())?;
        Ok((moments.target_scatter()? - cross)
            + (linalg::dot(self.overlap.values(), self.gram.values())? - cross)
            + moments.weight * linalg::dot(self.gaps, self.gaps)?)
    }

    /// Moves `basis` to the best X for the Θ that was set. The value returned is the loss.
    pub(crate) fn solve_basis(
        &mut self,
        moments: &Moments<'_, T>,
        basis: &mut MatrixMut<'_, T>,
    ) -> Checked<Solved<T>> {
        let targets = moments.target_means()?;
        let means = Some(Means { weight: moments.weight, levels: self.levels, targets });
        let (gram, linear, solution) = (self.gram.view(), self.linear.view(), basis.view_mut());
        let Solved { value, gain } =
            Nnls { gram, linear, means, solution, scratch: self.nnls }.solve()?;
        Ok(Solved { value: moments.target_scatter()? + value, gain })
    }
}

//! The moments that are held in memory.

use crate::data::{Arena, Shape};
use crate::linalg::{self, Checked, Matrix, MatrixMut, OrFault, Real, Vector, zip};

/// The mean and scatter of every column, and a table of cross-scatters for some inputs.
///
/// A *complete* table has a row for every input, in order. Otherwise the solver fills its *slots*
/// with the inputs that it needs, from a [`Scanner`](super::Scanner).
pub(crate) struct Moments<'w, T> {
    pub(crate) shape: Shape,
    /// N, or the sum of the rows' weights.
    pub(crate) weight: T,
    pub(crate) means: &'w mut [T],
    pub(crate) scatters: &'w mut [T],
    /// Row s holds slot s's scatter with each target, and then with each slot.
    pub(crate) table: MatrixMut<'w, T>,
    pub(crate) complete: bool,
}

/// Q series, each a linear function of the columns.
#[derive(Clone, Copy)]
pub(crate) enum Signals<'a, T> {
    /// ΘA.
    Coefficients { theta: &'a Matrix<'a, T> },
    /// XᵀY.
    Projections { basis: &'a Matrix<'a, T> },
    /// Xᵀ(Y − XΘA), given the Q × Q overlap XᵀX.
    Residuals { basis: &'a Matrix<'a, T>, theta: &'a Matrix<'a, T>, overlap: &'a Matrix<'a, T> },
}

/// Whether a column with these moments holds values that a weight could make use of, however small.
///
/// A subnormal mean would need a weight beyond the type's range. And values that are not negative sum to
/// at least their norm, so if they fall far short, a stream has all but forgotten the rows that held them.
#[inline(always)]
pub(crate) fn is_present<T: Real>(weight: T, mean: T, scatter: T) -> bool {
    let total = weight * mean;
    mean >= T::min_positive_value() && scatter.root() <= total + total
}

/// An input's sum of squares, in which its mean counts as `mass` values. It is zero for an input too small
/// to solve for: one whose rounding error, squared, is no longer a normal number.
#[inline(always)]
pub(crate) fn input_size<T: Real>(scatter: T, mass: T, mean: T) -> T {
    let size = scatter + mass * mean.squared();
    if size > T::min_positive_value() / T::EPSILON.squared() { size } else { T::ZERO }
}

impl<'w, T: Real> Moments<'w, T> {
    /// `slots` is the number of inputs for a complete table.
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape, slots: usize, complete: bool) -> Self {
        Self {
            shape,
            weight: T::ZERO,
            table: arena.matrix(slots, shape.n_vars + slots),
            means: arena.take(shape.columns()),
            scatters: arena.take(shape.columns()),
            complete,
        }
    }

    /// Stands in while a layout is only measured.
    pub(crate) fn empty(shape: Shape) -> Self {
        let table = MatrixMut::default();
        Self { shape, weight: T::ZERO, means: &mut [], scatters: &mut [], table, complete: true }
    }

    /// These moments for a model of another rank or, without covariates, fewer lags.
    pub(crate) fn view(&mut self, shape: Shape) -> Moments<'_, T> {
        let table = self.table.view_mut();
        Moments { shape, means: self.means, scatters: self.scatters, table, ..*self }
    }

    pub(crate) fn target_means(&self) -> Checked<&[T]> {
        self.means.head(self.shape.n_vars)
    }

    pub(crate) fn input_means(&self) -> Checked<&[T]> {
        self.means.part(self.shape.n_vars, self.shape.inputs())
    }

    pub(crate) fn input_scatters(&self) -> Checked<&[T]> {
        self.scatters.part(self.shape.n_vars, self.shape.inputs())
    }

    /// Whether some input is too small to solve for, although a weight on it could have helped.
    #[inline(never)]
    pub(crate) fn has_faint_input(&self) -> Checked<bool> {
        let mut inputs = zip(self.input_means()?, self.input_scatters()?)?;
        Ok(inputs.any(|(&mean, &scatter)| {
            input_size(scatter, T::EPSILON * self.weight, mean) == T::ZERO
                && is_present(self.weight, mean, scatter)
        }))
    }

    /// Σ (y − its variable's mean)².
    pub(crate) fn target_scatter(&self) -> Checked<T> {
        linalg::sum(self.scatters.head(self.shape.n_vars)?).finite()
    }

    /// What the means add to [`Self::target_scatter`] to make ‖Y‖².
    pub(crate) fn target_level(&self) -> Checked<T> {
        let means = self.target_means()?;
        (self.weight * linalg::dot(means, means)?).finite()
    }

    /// The mean over time of the coefficient that a row of Θ gives.
    pub(crate) fn level(&self, row: &[T]) -> Checked<T> {
        let (&intercept, weights) = row.split_last().or_fault()?;
        Ok(linalg::dot(weights, self.input_means()?)? + intercept)
    }

    /// Writes each signal's scatter with each column to the Q × M matrix `out`, from a complete
    /// table. The targets' columns are meaningful only for [`Signals::Coefficients`].
    #[inline(never)]
    pub(crate) fn correlate(
        &self,
        signals: &Signals<'_, T>,
        out: &mut MatrixMut<'_, T>,
    ) -> Checked {
        let Shape { n_vars, rank, .. } = self.shape;
        let (inputs, columns) = (self.shape.inputs(), self.shape.columns());
        out.fill(T::ZERO);
        if let Signals::Projections { basis } | Signals::Residuals { basis, .. } = *signals {
            let with_targets = self.table.block(0..inputs, 0..n_vars)?;
            linalg::dots(out.block_mut(0..rank, n_vars..columns)?, *basis, with_targets)?;
        }
        let table = self.table.block(0..inputs, 0..columns)?;
        for q in 0..rank {
            match signals {
                Signals::Projections { .. } => {}
                Signals::Coefficients { theta } => {
                    linalg::combine(out.row_mut(q)?, theta.row(q)?.head(inputs)?, table)?;
                }
                Signals::Residuals { theta, overlap, .. } => {
                    for (r, &overlap) in overlap.row(q)?.head(rank)?.iter().enumerate() {
                        let weights = theta.row(r)?.head(inputs)?;
                        linalg::combine_scaled(out.row_mut(q)?, -overlap, weights, table)?;
                    }
                }
            }
        }
        Ok(())
    }
}

//! An X that the caller gives. The solver sees it scaled to sum to one, like any other.

use crate::data::{Arena, ErrorKind, Result, Shape, ensure};
use crate::linalg::{self, Checked, Matrix, Real, Vector, zip, zip3};
use crate::moments::Units;
use crate::solver::Start;

pub(super) struct FixedBasis<'w, T> {
    /// The sum of each factor's loadings.
    pub(super) totals: &'w mut [T],
}

/// Refuses a basis that is too short or holds a bad value.
pub(super) fn check<T: Real>(basis: &[T], shape: &Shape) -> Result<()> {
    let basis = basis.get(..shape.basis_len()).ok_or(ErrorKind::InputTooShort)?;
    let largest = linalg::largest_if_valid(basis).ok_or(ErrorKind::InvalidModel)?;
    ensure(largest <= T::LARGEST_DATUM, ErrorKind::ValueTooLarge)
}

fn rows_of<'a, T: Real>(basis: &'a [T], shape: &Shape) -> Checked<Matrix<'a, T>> {
    Matrix::new(basis.head(shape.basis_len())?, shape.rank, shape.n_vars)
}

impl<'w, T: Real> FixedBasis<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape) -> Self {
        Self { totals: arena.take(shape.rank) }
    }

    /// Sets the totals, and refuses one so small that its Θ would overflow.
    pub(super) fn sum_loadings(&mut self, basis: &[T], shape: &Shape, units: Units) -> Result<()> {
        for (total, loadings) in zip(&mut *self.totals, rows_of(basis, shape)?.rows())? {
            *total = linalg::sum(loadings).finite()?;
            let fits = units.series.max(0) - total.exponent() <= T::LARGEST_DATUM.exponent();
            ensure(*total == T::ZERO || fits, ErrorKind::ResultOverflow)?;
        }
        Ok(())
    }

    /// Writes the scaled X to `params`, and a starting Θ to match.
    #[inline(never)]
    pub(super) fn load(
        &self,
        basis: &[T],
        start: &Start<'_, T>,
        shape: &Shape,
        params: &mut [T],
    ) -> Checked {
        let (mut scaled, mut theta) = shape.split_mut(params)?;
        match start {
            Start::KMeans => theta.fill(T::ZERO),
            Start::Model(model) => theta.copy_from(model.theta_rows()?)?,
            Start::Params => {}
        }
        scaled.copy_from(rows_of(basis, shape)?)?;
        for (loadings, weights, &total) in zip3(scaled.rows_mut(), theta.rows_mut(), &*self.totals)?
        {
            loadings.iter_mut().for_each(|x| *x = x.over(total));
            linalg::scale(weights, total);
        }
        Ok(())
    }

    /// Puts X back as it was given, and scales the fitted Θ to match.
    #[inline(never)]
    pub(super) fn restore(&self, basis: &[T], shape: &Shape, params: &mut [T]) -> Checked {
        let (mut scaled, mut theta) = shape.split_mut(params)?;
        scaled.copy_from(rows_of(basis, shape)?)?;
        for (weights, &total) in zip(theta.rows_mut(), &*self.totals)? {
            weights.iter_mut().for_each(|weight| *weight = weight.over(total));
        }
        linalg::all_finite(theta.values())
    }
}

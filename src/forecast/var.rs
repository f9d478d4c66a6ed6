//! The model as an ordinary VAR: the paper's equation (5).

use crate::data::{ErrorKind, Model, Result, ensure, output_matrix};
use crate::linalg::{OrFault, Real, add_scaled, largest_if_valid, zip};

/// Writes X·Θ, the P × (P·D + E + 1) coefficients of the equivalent VAR, in the layout of Θ:
/// `out[i * (P*D + E + 1) + (d-1) * P + j]` is Ξ_d(i, j), the effect of variable j at lag d on
/// variable i. Each row goes on with its covariate weights and ends with its intercept ξ(i).
///
/// With a preparation, the VAR is that of the prepared series.
///
/// # Errors
///
/// A correction changes the dynamics, so a model that has one is refused with
/// [`ErrorKind::IncompatibleOptions`]. The other refusals are `OutputTooShort`, `InvalidModel` and
/// `ResultOverflow`.
pub fn var_matrices<T: Real>(model: &Model<'_, T>, out: &mut [T]) -> Result<()> {
    ensure(model.correction.is_none(), ErrorKind::IncompatibleOptions)?;
    let (basis, theta) = (model.basis_rows()?, model.theta_rows()?);
    let mut out = output_matrix(out, model.n_vars(), theta.n_cols())?;
    model.check()?;
    let (largest, mut bound) = (|values| largest_if_valid(values).or_fault(), T::ZERO);
    for (loadings, weights) in zip(basis.rows(), theta.rows())? {
        bound += largest(loadings)? * largest(weights)?;
    }
    ensure((bound * T::of(2.0)).is_finite(), ErrorKind::ResultOverflow)?;

    out.fill(T::ZERO);
    for (var, row) in out.rows_mut().enumerate() {
        for (loading, weights) in zip(basis.column(var)?, theta.rows())? {
            add_scaled(row, loading, weights)?;
        }
    }
    Ok(())
}

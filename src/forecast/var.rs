//! The model as an ordinary VAR: the paper's equation (5).

use crate::data::{ErrorKind, Model, Result, ensure, output};
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

/// Writes X·Θ, the P × (P·D + E + 1) coefficients of the equivalent VAR, in the layout of Θ:
/// `out[i * (P*D + E + 1) + (d-1) * P + j]` is Ξ_d(i, j), the effect of variable j at lag d on
/// variable i. Each row goes on with its covariate weights and ends with its intercept ξ(i).
///
/// With a preparation, the VAR is that of the prepared series. A correction changes the dynamics,
/// so a model that has one is refused with [`ErrorKind::IncompatibleOptions`].
pub fn var_matrices<T: Real>(model: &Model<'_, T>, out: &mut [T]) -> Result<()> {
    ensure(model.correction.is_none(), ErrorKind::IncompatibleOptions)?;
    let width = model.shape.inputs() + 1;
    let out = output(out, model.n_vars(), width)?;
    model.check()?;
    let largest = |values| kernels::largest_if_valid(values).unwrap_or_default();
    let terms = (0..model.rank()).map(|q| largest(model.loadings(q)) * largest(model.weights(q)));
    ensure((terms.sum::<T>() * T::of(2.0)).is_finite(), ErrorKind::ResultOverflow)?;

    out.fill(T::ZERO);
    for var in 0..model.n_vars() {
        for q in 0..model.rank() {
            kernels::add_scaled(
                out.row_mut(var, width),
                model.loadings(q).at(var),
                model.weights(q),
            );
        }
    }
    Ok(())
}

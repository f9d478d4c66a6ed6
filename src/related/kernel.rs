//! The covariates of kernel NMF.

use crate::data::{ErrorKind, Result, Series, ensure, output_matrix};
use crate::linalg::{Real, zip};
use crate::prepare::check_finite;

/// Writes K(i, j) = exp(−β·‖point i − centre j‖²) to `out[i * n_centres + j]`.
///
/// Each row of `points` and of `centres` is a position: one value for a time, more for a place.
/// With the observations' times as both, `out` holds the covariates of the paper's kernel NMF;
/// fit them with no lags and no intercept. Fewer centres give a smaller model, and new points with
/// the same centres give the covariates from which it predicts.
///
/// # Errors
///
/// `ShapeMismatch` if points and centres differ in width, `InvalidOption` unless `beta` is positive and
/// finite, `OutputTooShort`, and `NanValue` or `InfiniteValue` with its position.
pub fn gaussian_kernel<T: Real>(
    points: &Series<'_, T>,
    centres: &Series<'_, T>,
    beta: T,
    out: &mut [T],
) -> Result<()> {
    ensure(points.n_vars() == centres.n_vars(), ErrorKind::ShapeMismatch)?;
    ensure(beta > T::ZERO && beta <= T::MAX, ErrorKind::InvalidOption)?;
    let mut out = output_matrix(out, points.n_times(), centres.n_times())?;
    check_finite(points, false)?;
    check_finite(centres, false)?;
    let scale = beta.sqrt();
    for (i, row) in out.rows_mut().enumerate() {
        for (j, out) in row.iter_mut().enumerate() {
            let offsets = zip(points.observation(i)?, centres.observation(j)?)?;
            let weight = (-offsets.map(|(a, b)| (scale * (a - b)).squared()).sum::<T>()).exp();
            // The far tail is below rounding, and its subnormal products would slow a fit.
            *out = if weight < T::EPSILON.squared() { T::ZERO } else { weight.finite()? };
        }
    }
    Ok(())
}

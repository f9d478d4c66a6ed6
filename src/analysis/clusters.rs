//! Soft and hard clusters: each factor's share of a row of B or of X.

use crate::data::{Model, Result, Series, output, output_matrix};
use crate::forecast::coefficients;
use crate::linalg::{Checked, MatrixMut, Real, Vector, all_finite, zip};

/// The label of a row that is all zero, and so belongs to no factor more than to another.
pub const NO_CLUSTER: u32 = u32::MAX;

/// Clusters the rows of any non-negative `weights` that have one column for each of Q factors.
///
/// `memberships[i * Q + q]` is factor q's share of row i, and each row sums to one. `labels[i]` is
/// the factor with the largest share, the first of them in a tie. An all-zero row gets equal shares
/// and the label [`NO_CLUSTER`].
///
/// # Errors
///
/// `OutputTooShort`; `NegativeValue`, `NanValue` or `InfiniteValue`, with the weight's position.
pub fn clusters<T: Real>(
    weights: &Series<'_, T>,
    memberships: &mut [T],
    labels: Option<&mut [u32]>,
) -> Result<()> {
    let (rows, rank) = (weights.n_times(), weights.n_vars());
    let (mut memberships, labels) = outputs(rows, rank, memberships, labels)?;
    weights.check(false)?;
    for (row, shares) in memberships.rows_mut().enumerate() {
        zip(shares, weights.observation(row)?)?.for_each(|(share, weight)| *share = weight);
    }
    Ok(normalise(memberships, labels)?)
}

/// The [`clusters`] of the T − D time points after the lags, by their [`coefficients`].
///
/// # Errors
///
/// Those of [`coefficients`].
pub fn time_clusters<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    memberships: &mut [T],
    labels: Option<&mut [u32]>,
) -> Result<()> {
    let (rows, rank) = (series.n_times().saturating_sub(model.lags()), model.rank());
    let (mut memberships, labels) = outputs(rows, rank, memberships, labels)?;
    coefficients(model, series, covariates, memberships.values_mut())?;
    Ok(normalise(memberships, labels)?)
}

/// The [`clusters`] of the P variables, by their loadings in X.
///
/// The loadings of an unused factor, whose row of Θ is all zero, count as zero.
///
/// # Errors
///
/// `OutputTooShort` and `InvalidModel`.
#[inline(never)]
pub fn variable_clusters<T: Real>(
    model: &Model<'_, T>,
    memberships: &mut [T],
    labels: Option<&mut [u32]>,
) -> Result<()> {
    let (mut memberships, labels) = outputs(model.n_vars(), model.rank(), memberships, labels)?;
    model.check()?;
    let factors = zip(model.basis_rows()?.rows(), model.theta_rows()?.rows())?;
    for (q, (loadings, weights)) in factors.enumerate() {
        let used = weights.iter().any(|&weight| weight > T::ZERO);
        for (shares, &loading) in zip(memberships.rows_mut(), loadings)? {
            *shares.at_mut(q)? = if used { loading } else { T::ZERO };
        }
    }
    Ok(normalise(memberships, labels)?)
}

/// The outputs cut to size.
fn outputs<'o, T>(
    rows: usize,
    rank: usize,
    memberships: &'o mut [T],
    labels: Option<&'o mut [u32]>,
) -> Result<(MatrixMut<'o, T>, Option<&'o mut [u32]>)> {
    let labels = labels.map(|labels| output(labels, rows, 1)).transpose()?;
    Ok((output_matrix(memberships, rows, rank)?, labels))
}

/// Turns rows of weights into shares, and labels them.
fn normalise<T: Real>(mut weights: MatrixMut<'_, T>, mut labels: Option<&mut [u32]>) -> Checked {
    all_finite(weights.values())?;
    for (row, weights) in weights.rows_mut().enumerate() {
        let (mut label, mut largest) = (NO_CLUSTER, T::ZERO);
        for (q, &weight) in weights.iter().enumerate() {
            if weight > largest {
                (label, largest) = (q as u32, weight);
            }
        }
        // Relative to the largest, the weights' sum cannot overflow.
        for weight in weights.iter_mut() {
            *weight = if label == NO_CLUSTER { T::ONE } else { *weight / largest };
        }
        let total: T = weights.iter().copied().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        if let Some(labels) = &mut labels {
            *labels.at_mut(row)? = label;
        }
    }
    Ok(())
}

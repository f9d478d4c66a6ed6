//! Soft and hard clusters: each factor's share of a row of B or of X.

use crate::data::{Model, Result, Series, output};
use crate::forecast::coefficients;
use crate::linalg::Real;
use crate::slices::Slice;

/// The label of a row that is all zero, and so belongs to no factor more than to another.
pub const NO_CLUSTER: u32 = u32::MAX;

/// Clusters the rows of any non-negative `weights` that have one column for each of Q factors.
///
/// `memberships[i * Q + q]` is factor q's share of row i, and each row sums to one. `labels[i]` is
/// the factor with the largest share, the first of them in a tie. An all-zero row gets equal shares
/// and the label [`NO_CLUSTER`].
pub fn clusters<T: Real>(
    weights: &Series<'_, T>,
    memberships: &mut [T],
    labels: Option<&mut [u32]>,
) -> Result<()> {
    let (rows, rank) = (weights.n_times(), weights.n_vars());
    let (memberships, labels) = outputs(rows, rank, memberships, labels)?;
    weights.check(false)?;
    for row in 0..rows {
        let shares = memberships.row_mut(row, rank).iter_mut();
        shares.zip(weights.observation(row)).for_each(|(share, weight)| *share = weight);
    }
    normalise(rows, rank, memberships, labels);
    Ok(())
}

/// The [`clusters`] of the T − D time points after the lags, by their [`coefficients`].
pub fn time_clusters<T: Real>(
    model: &Model<'_, T>,
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    memberships: &mut [T],
    labels: Option<&mut [u32]>,
) -> Result<()> {
    let (rows, rank) = (series.n_times().saturating_sub(model.lags()), model.rank());
    let (memberships, labels) = outputs(rows, rank, memberships, labels)?;
    coefficients(model, series, covariates, memberships)?;
    normalise(rows, rank, memberships, labels);
    Ok(())
}

/// The [`clusters`] of the P variables, by their loadings in X.
///
/// The loadings of an unused factor, whose row of Θ is all zero, count as zero.
pub fn variable_clusters<T: Real>(
    model: &Model<'_, T>,
    memberships: &mut [T],
    labels: Option<&mut [u32]>,
) -> Result<()> {
    let (n_vars, rank) = (model.n_vars(), model.rank());
    let (memberships, labels) = outputs(n_vars, rank, memberships, labels)?;
    model.check()?;
    for q in 0..rank {
        let used = model.weights(q).iter().any(|&weight| weight > T::ZERO);
        for (var, &loading) in model.loadings(q).iter().enumerate() {
            memberships.put(var * rank + q, if used { loading } else { T::ZERO });
        }
    }
    normalise(n_vars, rank, memberships, labels);
    Ok(())
}

/// The outputs cut to size. Labels that are not wanted become an empty slice.
fn outputs<'o, T>(
    rows: usize,
    rank: usize,
    memberships: &'o mut [T],
    labels: Option<&'o mut [u32]>,
) -> Result<(&'o mut [T], &'o mut [u32])> {
    let labels = labels.map(|labels| output(labels, rows, 1)).transpose()?;
    Ok((output(memberships, rows, rank)?, labels.unwrap_or_default()))
}

/// Turns rows of weights into shares, and labels them.
fn normalise<T: Real>(rows: usize, rank: usize, weights: &mut [T], labels: &mut [u32]) {
    for row in 0..rows {
        let weights = weights.row_mut(row, rank);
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
        if let Some(slot) = labels.get_mut(row) {
            *slot = label;
        }
    }
}

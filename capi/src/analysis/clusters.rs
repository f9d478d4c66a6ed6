//! Which factor a time point or a variable belongs to.

use nmfvar::analysis;

use crate::prelude::*;

/// The label of a row that is all zero, and so belongs to no factor more than to another.
pub const NMFVAR_NO_CLUSTER: u32 = 0xFFFF_FFFF;

const _: () = assert!(NMFVAR_NO_CLUSTER == analysis::NO_CLUSTER);

twins!(
    /// Clusters the rows of any non-negative `weights` that have one column for each of Q factors.
    ///
    /// `memberships[i * Q + q]` is factor q's share of row i, and each row sums to one. `labels`
    /// may be NULL; `labels[i]` is the factor with the largest share, counted from zero, the first
    /// of them in a tie. An all-zero row gets equal shares and the label `NMFVAR_NO_CLUSTER`.
    /// `report` may be NULL; it receives only the position of a refused value.
    fn nmfvar_clusters<T>(
        weights: Series<T>,
        memberships: &mut [T],
        labels: Option<&mut [u32]>,
        report: Position,
    ) -> Status {
        analysis::clusters(&weights, memberships, labels)
    }

    /// `nmfvar_clusters` of the T - D time points after the lags, by their `nmfvar_coefficients`.
    fn nmfvar_time_clusters<T>(
        model: Model<T>,
        series: Series<T>,
        covariates: Option<Series<T>>,
        memberships: &mut [T],
        labels: Option<&mut [u32]>,
        report: Position,
    ) -> Status {
        analysis::time_clusters(&model, &series, covariates.as_ref(), memberships, labels)
    }

    /// `nmfvar_clusters` of the P variables, by their loadings in X. The loadings of an unused
    /// factor, whose row of Theta is all zero, count as zero.
    fn nmfvar_variable_clusters<T>(
        model: Model<T>,
        memberships: &mut [T],
        labels: Option<&mut [u32]>,
    ) -> Status {
        analysis::variable_clusters(&model, memberships, labels)
    }
);

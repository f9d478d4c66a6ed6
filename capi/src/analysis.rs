//! Reading a fit: its clusters, and how one time acts on later ones.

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

    /// Writes the D * Q * Q entries of the matrices Theta_d * X: `out[((d-1) * Q + i) * Q + j]` is
    /// the effect of factor j at lag d on factor i. They have no units. A correction is ignored.
    fn nmfvar_transitions<T>(model: Model<T>, out: &mut [T]) -> Status {
        analysis::transitions(&model, out)
    }

    /// Writes how much a `shock` of P values changes the variables, at once and for `horizon` steps
    /// after: `out[h * P + p]` for h from 0 to `horizon`, where row 0 is the shock itself.
    ///
    /// Shocks may have either sign and are not orthogonalised. Shock and responses are in the units
    /// that were fitted, after any preparation. A correction is followed as if no forecast were cut
    /// off at zero. A response that overflows is refused with `RESULT_OVERFLOW`.
    fn nmfvar_impulse_response<T>(
        model: *const nmfvar_model_of<T>,
        (shock, shock_len): (*const T, usize),
        horizon: usize,
        (out, out_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, shock) = (buffers.model(model)?, buffers.input(shock, shock_len)?);
            let (out, work) = (buffers.output(out, out_len)?, buffers.work(work, work_bytes)?);
            analysis::impulse_response(&model, shock, horizon, out, work)
        })
    }

    /// The workspace that `nmfvar_impulse_response` needs for this model.
    fn nmfvar_impulse_response_work_bytes<T>(model: Model<T>) -> Size {
        analysis::impulse_response_work_bytes(&model)
    }

    /// Writes the P values to which every forecast tends, in the units that were fitted, after any
    /// preparation. Unless the spectral radius is proved to be below one, it returns
    /// `NOT_STATIONARY`.
    ///
    /// `covariates` holds the E levels at which the model's covariates are held; pass NULL and 0 if
    /// it has none. A correction is followed as if no forecast were cut off at zero; a negative
    /// mean shows that some are.
    fn nmfvar_long_run_mean<T>(
        model: Model<T>,
        covariates: &[T],
        out: &mut [T],
        work: &mut [u8],
    ) -> Status {
        analysis::long_run_mean(&model, covariates, out, work)
    }

    /// The workspace that `nmfvar_long_run_mean` needs for this model.
    fn nmfvar_long_run_mean_work_bytes<T>(model: Model<T>) -> Size {
        analysis::long_run_mean_work_bytes(&model)
    }

    /// Correlates variable `reference` with every variable, shifted by -L to L rows, where L is
    /// `max_lag`, at most T - 2.
    ///
    /// `out[(L + k) * P + p]` is Pearson's correlation of the reference at t with variable p at
    /// t + k, over the times at which both exist, so a peak at k > 0 means that the reference
    /// leads. It is zero where either is constant. Values may be negative; if `allow_missing` is 1,
    /// pairs that hold a NaN are left out. `report` may be NULL; it receives only the position of a
    /// refused value.
    fn nmfvar_cross_correlations<T>(
        series: Series<T>,
        reference: usize,
        max_lag: usize,
        allow_missing: u32,
        out: &mut [T],
        report: Position,
    ) -> Status {
        analysis::cross_correlations(&series, reference, max_lag, flag(allow_missing)?, out)
    }
);

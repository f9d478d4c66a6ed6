//! Reading a fit: clusters, dynamics and lagged correlations.

use core::ffi::c_void;

use nmfvar::{Model, Real, analysis};

use crate::buffers::Buffers;
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::options::{flag, nmfvar_report, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, nmfvar_status, size, status};

/// The label of a row that is all zero, and so belongs to no factor more than to another.
pub const NMFVAR_NO_CLUSTER: u32 = 0xFFFF_FFFF;

const _: () = assert!(NMFVAR_NO_CLUSTER == analysis::NO_CLUSTER);

unsafe fn measured<T: Real>(
    measure: fn(&Model<'_, T>) -> Checked<usize>,
    model: *const nmfvar_model_of<T>,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| measure(&unsafe { Buffers::new().model(model) }?))
}

unsafe fn clusters<T: Real>(
    weights: *const nmfvar_series_of<T>,
    memberships: *mut T,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let weights = buffers.series(weights)?;
            let memberships = buffers.output(memberships, memberships_len)?;
            let labels = buffers.optional_output(labels, labels_len)?;
            analysis::clusters(&weights, memberships, labels).map(|()| None)
        })
    }
}

/// Clusters the rows of any non-negative `weights` that have one column for each of Q factors.
///
/// `memberships[i * Q + q]` is factor q's share of row i, and each row sums to one. `labels` may be
/// NULL; `labels[i]` is the factor with the largest share, counted from zero, the first of them in
/// a tie. An all-zero row gets equal shares and the label `NMFVAR_NO_CLUSTER`. `report` may be
/// NULL; it receives only the position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_clusters(
    weights: *const nmfvar_series,
    memberships: *mut f64,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { clusters(weights, memberships, memberships_len, labels, labels_len, report) }
}

/// `nmfvar_clusters` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_clusters_f32(
    weights: *const nmfvar_series_f32,
    memberships: *mut f32,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { clusters(weights, memberships, memberships_len, labels, labels_len, report) }
}

unsafe fn time_clusters<T: Real>(
    model: *const nmfvar_model_of<T>,
    series: *const nmfvar_series_of<T>,
    covariates: *const nmfvar_series_of<T>,
    memberships: *mut T,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (model, series) = (buffers.model(model)?, buffers.series(series)?);
            let covariates = buffers.optional_series(covariates)?;
            let memberships = buffers.output(memberships, memberships_len)?;
            let labels = buffers.optional_output(labels, labels_len)?;
            analysis::time_clusters(&model, &series, covariates.as_ref(), memberships, labels)
                .map(|()| None)
        })
    }
}

/// `nmfvar_clusters` of the T - D time points after the lags, by their `nmfvar_coefficients`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_time_clusters(
    model: *const nmfvar_model,
    series: *const nmfvar_series,
    covariates: *const nmfvar_series,
    memberships: *mut f64,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        time_clusters(
            model,
            series,
            covariates,
            memberships,
            memberships_len,
            labels,
            labels_len,
            report,
        )
    }
}

/// `nmfvar_time_clusters` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_time_clusters_f32(
    model: *const nmfvar_model_f32,
    series: *const nmfvar_series_f32,
    covariates: *const nmfvar_series_f32,
    memberships: *mut f32,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        time_clusters(
            model,
            series,
            covariates,
            memberships,
            memberships_len,
            labels,
            labels_len,
            report,
        )
    }
}

unsafe fn variable_clusters<T: Real>(
    model: *const nmfvar_model_of<T>,
    memberships: *mut T,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let model = buffers.model(model)?;
        let memberships = buffers.output(memberships, memberships_len)?;
        let labels = buffers.optional_output(labels, labels_len)?;
        analysis::variable_clusters(&model, memberships, labels)
    })
}

/// `nmfvar_clusters` of the P variables, by their loadings in X. The loadings of an unused factor,
/// whose row of Theta is all zero, count as zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_variable_clusters(
    model: *const nmfvar_model,
    memberships: *mut f64,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { variable_clusters(model, memberships, memberships_len, labels, labels_len) }
}

/// `nmfvar_variable_clusters` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_variable_clusters_f32(
    model: *const nmfvar_model_f32,
    memberships: *mut f32,
    memberships_len: usize,
    labels: *mut u32,
    labels_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { variable_clusters(model, memberships, memberships_len, labels, labels_len) }
}

unsafe fn transitions<T: Real>(
    model: *const nmfvar_model_of<T>,
    out: *mut T,
    out_len: usize,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        analysis::transitions(&buffers.model(model)?, buffers.output(out, out_len)?)
    })
}

/// Writes the D * Q * Q entries of the matrices Theta_d * X: `out[((d-1) * Q + i) * Q + j]` is the
/// effect of factor j at lag d on factor i. They have no units. A correction is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_transitions(
    model: *const nmfvar_model,
    out: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { transitions(model, out, out_len) }
}

/// `nmfvar_transitions` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_transitions_f32(
    model: *const nmfvar_model_f32,
    out: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { transitions(model, out, out_len) }
}

/// The workspace that `nmfvar_impulse_response` needs for this model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_impulse_response_work_bytes(model: *const nmfvar_model) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { measured(analysis::impulse_response_work_bytes, model) }
}

/// The workspace that `nmfvar_impulse_response_f32` needs for this model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_impulse_response_work_bytes_f32(
    model: *const nmfvar_model_f32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { measured(analysis::impulse_response_work_bytes, model) }
}

unsafe fn impulse_response<T: Real>(
    model: *const nmfvar_model_of<T>,
    shock: *const T,
    shock_len: usize,
    horizon: usize,
    out: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let (model, shock) = (buffers.model(model)?, buffers.input(shock, shock_len)?);
        let (out, work) = (buffers.output(out, out_len)?, buffers.work(work, work_bytes)?);
        analysis::impulse_response(&model, shock, horizon, out, work)
    })
}

/// Writes how much a `shock` of P values changes the variables, at once and for `horizon` steps
/// after: `out[h * P + p]` for h from 0 to `horizon`, where row 0 is the shock itself.
///
/// Shocks may have either sign and are not orthogonalised. Shock and responses are in the units
/// that were fitted, after any preparation. A correction is followed as if no forecast were cut off
/// at zero. A response that overflows is refused with `RESULT_OVERFLOW`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_impulse_response(
    model: *const nmfvar_model,
    shock: *const f64,
    shock_len: usize,
    horizon: usize,
    out: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { impulse_response(model, shock, shock_len, horizon, out, out_len, work, work_bytes) }
}

/// `nmfvar_impulse_response` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_impulse_response_f32(
    model: *const nmfvar_model_f32,
    shock: *const f32,
    shock_len: usize,
    horizon: usize,
    out: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { impulse_response(model, shock, shock_len, horizon, out, out_len, work, work_bytes) }
}

/// The workspace that `nmfvar_long_run_mean` needs for this model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_long_run_mean_work_bytes(model: *const nmfvar_model) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { measured(analysis::long_run_mean_work_bytes, model) }
}

/// The workspace that `nmfvar_long_run_mean_f32` needs for this model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_long_run_mean_work_bytes_f32(
    model: *const nmfvar_model_f32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { measured(analysis::long_run_mean_work_bytes, model) }
}

unsafe fn long_run_mean<T: Real>(
    model: *const nmfvar_model_of<T>,
    covariates: *const T,
    covariates_len: usize,
    out: *mut T,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let model = buffers.model(model)?;
        let covariates = buffers.input(covariates, covariates_len)?;
        let (out, work) = (buffers.output(out, out_len)?, buffers.work(work, work_bytes)?);
        analysis::long_run_mean(&model, covariates, out, work)
    })
}

/// Writes the P values to which every forecast tends, in the units that were fitted, after any
/// preparation. Unless the spectral radius is proved to be below one, it returns `NOT_STATIONARY`.
///
/// `covariates` holds the E levels at which the model's covariates are held; pass NULL and 0 if it
/// has none. A correction is followed as if no forecast were cut off at zero; a negative mean shows
/// that some are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_long_run_mean(
    model: *const nmfvar_model,
    covariates: *const f64,
    covariates_len: usize,
    out: *mut f64,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { long_run_mean(model, covariates, covariates_len, out, out_len, work, work_bytes) }
}

/// `nmfvar_long_run_mean` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_long_run_mean_f32(
    model: *const nmfvar_model_f32,
    covariates: *const f32,
    covariates_len: usize,
    out: *mut f32,
    out_len: usize,
    work: *mut c_void,
    work_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { long_run_mean(model, covariates, covariates_len, out, out_len, work, work_bytes) }
}

unsafe fn cross_correlations<T: Real>(
    series: *const nmfvar_series_of<T>,
    reference: usize,
    max_lag: usize,
    allow_missing: u32,
    out: *mut T,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (series, out) = (buffers.series(series)?, buffers.output(out, out_len)?);
            analysis::cross_correlations(&series, reference, max_lag, flag(allow_missing)?, out)
                .map(|()| None)
        })
    }
}

/// Correlates variable `reference` with every variable, shifted by -L to L rows, where L is
/// `max_lag`, at most T - 2.
///
/// `out[(L + k) * P + p]` is Pearson's correlation of the reference at t with variable p at t + k,
/// over the times at which both exist, so a peak at k > 0 means that the reference leads. It is
/// zero where either is constant. Values may be negative; if `allow_missing` is 1, pairs that hold
/// a NaN are left out. `report` may be NULL; it receives only the position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_cross_correlations(
    series: *const nmfvar_series,
    reference: usize,
    max_lag: usize,
    allow_missing: u32,
    out: *mut f64,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { cross_correlations(series, reference, max_lag, allow_missing, out, out_len, report) }
}

/// `nmfvar_cross_correlations` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_cross_correlations_f32(
    series: *const nmfvar_series_f32,
    reference: usize,
    max_lag: usize,
    allow_missing: u32,
    out: *mut f32,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { cross_correlations(series, reference, max_lag, allow_missing, out, out_len, report) }
}

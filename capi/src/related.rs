//! Plain, kernel and three-factor NMF.

use core::ffi::c_void;

use nmfvar::Real;
use nmfvar::related::{self, TriFactors, TriOptions};

use crate::buffers::{Buffers, read};
use crate::options::{
    flag, nmfvar_options, nmfvar_report, read_options, read_watcher, with_arguments, with_position,
};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure_unused, nmfvar_status, size, status};

/// What three-factor NMF needs beside the options.
#[repr(C)]
pub struct nmfvar_tri_options {
    /// R, the number of rows of A: from 1 to T.
    pub regimes: usize,
    /// 1 for orthogonal X and A, as Ding et al. (2006) require: each variable then belongs to one
    /// factor and each time to one regime. With 0 the best fit is that of plain NMF with rank
    /// min(Q, R), and Theta is not unique.
    pub orthogonal: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

unsafe fn read_tri_options(options: *const nmfvar_tri_options) -> Checked<TriOptions> {
    // SAFETY: the caller's contract is passed on.
    let c = unsafe { read(options) }?;
    ensure_unused(&c.reserved)?;
    let mut options = TriOptions::new(c.regimes);
    options.orthogonal = flag(c.orthogonal)?;
    Ok(options)
}

unsafe fn nmf<T: Real>(
    series: *const nmfvar_series_of<T>,
    c_options: *const nmfvar_options,
    [basis, coefficients]: [(*mut T, usize); 2],
    (work, work_bytes): (*mut c_void, usize),
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let series = buffers.series(series)?;
            let (options, mut watcher) = (read_options(c_options)?, read_watcher(c_options)?);
            let basis = buffers.output(basis.0, basis.1)?;
            let coefficients = buffers.output(coefficients.0, coefficients.1)?;
            let (work, progress) =
                (buffers.work(work, work_bytes)?, watcher.as_mut().map(|w| w as _));
            related::nmf(&series, &options, progress, basis, coefficients, work).map(Some)
        })
    }
}

unsafe fn tri_nmf<T: Real>(
    series: *const nmfvar_series_of<T>,
    c_options: *const nmfvar_options,
    tri: *const nmfvar_tri_options,
    [basis, theta, weights]: [(*mut T, usize); 3],
    (work, work_bytes): (*mut c_void, usize),
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        let read = |buffers: &mut Buffers| {
            let (series, tri) = (buffers.series(series)?, read_tri_options(tri)?);
            let (options, watcher) = (read_options(c_options)?, read_watcher(c_options)?);
            let out = [
                buffers.output(basis.0, basis.1)?,
                buffers.output(theta.0, theta.1)?,
                buffers.output(weights.0, weights.1)?,
            ];
            Ok((series, options, tri, watcher, out, buffers.work(work, work_bytes)?))
        };
        with_arguments(report, read, |(series, options, tri, watcher, out, work)| {
            let [basis, theta, weights] = out;
            let (out, progress) =
                (TriFactors { basis, theta, weights }, watcher.as_mut().map(|w| w as _));
            related::tri_nmf(series, options, tri, progress, out, work).map(Some)
        })
    }
}

unsafe fn gaussian_kernel<T: Real>(
    points: *const nmfvar_series_of<T>,
    centres: *const nmfvar_series_of<T>,
    beta: T,
    (out, out_len): (*mut T, usize),
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let mut buffers = Buffers::new();
        let (points, centres) = (buffers.series(points)?, buffers.series(centres)?);
        related::gaussian_kernel(&points, &centres, beta, buffers.output(out, out_len)?)
    })
}

/// The workspace that `nmfvar_nmf` needs. It holds the series twice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_nmf_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { size(|| related::nmf_work_bytes::<f64>(n_times, n_vars, &read_options(options)?)) }
}

/// `nmfvar_nmf_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_nmf_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { size(|| related::nmf_work_bytes::<f32>(n_times, n_vars, &read_options(options)?)) }
}

/// Plain NMF on all T time points: y(t) ~ X * b(t).
///
/// Writes X(p, q) to `basis[q * P + p]` and b(t) to `coefficients[t * Q + q]`, scaled and ordered as by
/// `nmfvar_fit`. The lags and the intercept of `options` are ignored, and its solver must be the
/// default. `report` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_nmf(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    basis: *mut f64,
    basis_len: usize,
    coefficients: *mut f64,
    coefficients_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        nmf(
            series,
            options,
            [(basis, basis_len), (coefficients, coefficients_len)],
            (work, work_bytes),
            report,
        )
    }
}

/// `nmfvar_nmf` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_nmf_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    basis: *mut f32,
    basis_len: usize,
    coefficients: *mut f32,
    coefficients_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        nmf(
            series,
            options,
            [(basis, basis_len), (coefficients, coefficients_len)],
            (work, work_bytes),
            report,
        )
    }
}

/// The workspace that `nmfvar_tri_nmf` needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_tri_nmf_work_bytes(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    tri: *const nmfvar_tri_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        size(|| {
            related::tri_nmf_work_bytes::<f64>(
                n_times,
                n_vars,
                &read_options(options)?,
                &read_tri_options(tri)?,
            )
        })
    }
}

/// `nmfvar_tri_nmf_work_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_tri_nmf_work_bytes_f32(
    n_times: usize,
    n_vars: usize,
    options: *const nmfvar_options,
    tri: *const nmfvar_tri_options,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        size(|| {
            related::tri_nmf_work_bytes::<f32>(
                n_times,
                n_vars,
                &read_options(options)?,
                &read_tri_options(tri)?,
            )
        })
    }
}

/// Three-factor NMF on all T time points: y(t) ~ X * Theta * a(t), with a(t) learned too.
///
/// Writes X(p, q) to `basis[q * P + p]`, Theta(q, r) to `theta[q * R + r]` and a(t) to
/// `weights[t * R + r]`. The columns of X and of Theta sum to one. `options` and `report` are as for
/// `nmfvar_nmf`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_tri_nmf(
    series: *const nmfvar_series,
    options: *const nmfvar_options,
    tri: *const nmfvar_tri_options,
    basis: *mut f64,
    basis_len: usize,
    theta: *mut f64,
    theta_len: usize,
    weights: *mut f64,
    weights_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        tri_nmf(
            series,
            options,
            tri,
            [(basis, basis_len), (theta, theta_len), (weights, weights_len)],
            (work, work_bytes),
            report,
        )
    }
}

/// `nmfvar_tri_nmf` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_tri_nmf_f32(
    series: *const nmfvar_series_f32,
    options: *const nmfvar_options,
    tri: *const nmfvar_tri_options,
    basis: *mut f32,
    basis_len: usize,
    theta: *mut f32,
    theta_len: usize,
    weights: *mut f32,
    weights_len: usize,
    work: *mut c_void,
    work_bytes: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        tri_nmf(
            series,
            options,
            tri,
            [(basis, basis_len), (theta, theta_len), (weights, weights_len)],
            (work, work_bytes),
            report,
        )
    }
}

/// Writes exp(-beta * |point i - centre j|^2) to `out[i * n_centres + j]`, for a positive `beta`.
///
/// Each row of `points` and of `centres` is a position, which may be negative. With the times of the
/// observations as both, `out` holds the covariates of kernel NMF: pass them to `nmfvar_fit_extended`
/// with no lags and no intercept. New points with the same centres give the covariates to predict from.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_gaussian_kernel(
    points: *const nmfvar_series,
    centres: *const nmfvar_series,
    beta: f64,
    out: *mut f64,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { gaussian_kernel(points, centres, beta, (out, out_len)) }
}

/// `nmfvar_gaussian_kernel` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_gaussian_kernel_f32(
    points: *const nmfvar_series_f32,
    centres: *const nmfvar_series_f32,
    beta: f32,
    out: *mut f32,
    out_len: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { gaussian_kernel(points, centres, beta, (out, out_len)) }
}

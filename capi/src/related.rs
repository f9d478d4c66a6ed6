//! Plain, kernel and three-factor NMF.

use nmfvar::related::{self, TriFactors, TriOptions};

use crate::prelude::*;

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

twins!(
    /// Plain NMF on all T time points: y(t) ~ X * b(t).
    ///
    /// Writes X(p, q) to `basis[q * P + p]` and b(t) to `coefficients[t * Q + q]`, scaled and
    /// ordered as by `nmfvar_fit`. The lags and the intercept of `options` are ignored, and its
    /// solver must be the default. `report` may be NULL.
    fn nmfvar_nmf<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        (basis, basis_len): (*mut T, usize),
        (coefficients, coefficients_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let series = buffers.series(series)?;
            let (options, watcher) = (buffers.options(options)?, read_watcher(options)?);
            let basis = buffers.output(basis, basis_len)?;
            let coefficients = buffers.output(coefficients, coefficients_len)?;
            Ok((series, options, watcher, basis, coefficients, buffers.work(work, work_bytes)?))
        };
        with_arguments(report, claim, |(series, options, watcher, basis, coefficients, work)| {
            related::nmf(series, options, progress(watcher), basis, coefficients, work).map(Some)
        })
    }

    /// The workspace that `nmfvar_nmf` needs. It holds the series twice.
    fn nmfvar_nmf_work_bytes<T>(n_times: usize, n_vars: usize, options: Options) -> Size {
        related::nmf_work_bytes::<T>(n_times, n_vars, &options)
    }

    /// Three-factor NMF on all T time points: y(t) ~ X * Theta * a(t), with a(t) learned too.
    ///
    /// Writes X(p, q) to `basis[q * P + p]`, Theta(q, r) to `theta[q * R + r]` and a(t) to
    /// `weights[t * R + r]`. The columns of X and of Theta sum to one. `options` and `report` are
    /// as for `nmfvar_nmf`.
    fn nmfvar_tri_nmf<T>(
        series: *const nmfvar_series_of<T>,
        options: *const nmfvar_options,
        tri: *const nmfvar_tri_options,
        (basis, basis_len): (*mut T, usize),
        (theta, theta_len): (*mut T, usize),
        (weights, weights_len): (*mut T, usize),
        (work, work_bytes): (*mut c_void, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            let (series, tri) = (buffers.series(series)?, read_tri_options(tri)?);
            let (options, watcher) = (buffers.options(options)?, read_watcher(options)?);
            let out = [
                buffers.output(basis, basis_len)?,
                buffers.output(theta, theta_len)?,
                buffers.output(weights, weights_len)?,
            ];
            Ok((series, options, tri, watcher, out, buffers.work(work, work_bytes)?))
        };
        with_arguments(report, claim, |(series, options, tri, watcher, out, work)| {
            let [basis, theta, weights] = out;
            let out = TriFactors { basis, theta, weights };
            related::tri_nmf(series, options, tri, progress(watcher), out, work).map(Some)
        })
    }

    /// The workspace that `nmfvar_tri_nmf` needs.
    fn nmfvar_tri_nmf_work_bytes<T>(
        n_times: usize,
        n_vars: usize,
        options: Options,
        tri: *const nmfvar_tri_options,
    ) -> Size {
        related::tri_nmf_work_bytes::<T>(n_times, n_vars, &options, &read_tri_options(tri)?)
    }

    /// Writes exp(-beta * |point i - centre j|^2) to `out[i * n_centres + j]`, for a positive
    /// `beta`.
    ///
    /// Each row of `points` and of `centres` is a position, which may be negative. With the times
    /// of the observations as both, `out` holds the covariates of kernel NMF: pass them to
    /// `nmfvar_fit_extended` with no lags and no intercept. New points with the same centres give
    /// the covariates to predict from.
    fn nmfvar_gaussian_kernel<T>(
        points: Series<T>,
        centres: Series<T>,
        beta: T,
        out: &mut [T],
    ) -> Status {
        related::gaussian_kernel(&points, &centres, beta, out)
    }
);

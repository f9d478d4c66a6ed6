//! The report of a fit, which both precisions share.

use nmfvar::Report;

/// The header defines it as `SIZE_MAX`.
pub(crate) const NMFVAR_NO_POSITION: usize = usize::MAX;

/// How well a fit went. A refused call sets only `error_time` and `error_var`.
#[repr(C)]
pub struct nmfvar_report {
    /// The sum of squared one-step residuals, in the data's units squared.
    pub sse: f64,
    /// The paper's R^2: the squared correlation of all observed with all fitted values, pooled.
    pub r_squared: f64,
    /// 1 - SSE / (sum of squares about each variable's own mean).
    pub r_squared_centered: f64,
    /// How far the optimality (KKT) conditions are from holding: the most that the fitted values
    /// would move if one parameter alone took its best value, over the residuals' norm. It has no
    /// units, and is 0 at an optimum.
    pub kkt_violation: f64,
    /// How much a cap on the spectral radius added to the SSE. 0 without one.
    pub cap_cost: f64,
    /// Iterations, over all starts.
    pub iterations: u32,
    /// Factors that the data do not support. They come last, with uniform loadings and zero Theta.
    pub unused_factors: u32,
    /// 1 if the fit is at an optimum. 0 if the iterations ran out, the fit was cancelled, or a
    /// variable was too small beside the largest to be given a weight: below about 1e-12 of it in
    /// float, or 1e-138 in double. Rescale that variable. The same holds among covariates.
    pub converged: u32,
    /// 1 if the progress callback ended the fit.
    pub cancelled: u32,
    /// The row of a refused value, counted from zero, or `NMFVAR_NO_POSITION`.
    pub error_time: usize,
    /// The variable of a refused value, counted from zero, or `NMFVAR_NO_POSITION`.
    pub error_var: usize,
    /// How many starts ran. A warm start counts as one.
    pub starts: usize,
    /// How many of them led to this optimum, or to one as good. If only one or two of many did, a
    /// better optimum may exist, and more starts may find it.
    pub starts_at_best: usize,
    /// Room to grow.
    pub reserved: [usize; 6],
}

impl From<Report> for nmfvar_report {
    fn from(report: Report) -> Self {
        Self {
            sse: report.sse,
            r_squared: report.r_squared,
            r_squared_centered: report.r_squared_centered,
            kkt_violation: report.kkt_violation,
            cap_cost: report.cap_cost,
            iterations: report.iterations,
            unused_factors: report.unused_factors,
            converged: report.converged.into(),
            cancelled: report.cancelled.into(),
            error_time: NMFVAR_NO_POSITION,
            error_var: NMFVAR_NO_POSITION,
            starts: report.starts as usize,
            starts_at_best: report.starts_at_best as usize,
            reserved: [0; 6],
        }
    }
}

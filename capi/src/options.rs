//! The options and the report of a fit, which both precisions share.

use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ops::ControlFlow;

use nmfvar::{Error, ErrorKind, Options, Progress, Report, Solver};

use crate::buffers::{Buffers, read};
use crate::status::{Checked, NMFVAR_OK, ensure, ensure_unused, nmfvar_status};

/// Converges to a constrained optimum with exact zeros, by the fastest method available.
pub const NMFVAR_SOLVER_AUTO: u32 = 0;
/// The paper's multiplicative updates. The loss never rises, but they are slow.
pub const NMFVAR_SOLVER_MULTIPLICATIVE: u32 = 1;

/// The state of a running fit.
#[repr(C)]
pub struct nmfvar_progress {
    /// The start being worked on, counted from zero.
    pub start: u32,
    /// Iterations so far, over all starts.
    pub iterations: u32,
    /// The lowest SSE so far, plus any penalty.
    pub sse: f64,
    /// Room to grow.
    pub reserved: [usize; 4],
}

/// Called after each iteration. A non-zero result ends the fit, which returns the best model so
/// far. It must return normally, and leave the call's buffers alone.
pub type nmfvar_progress_fn =
    Option<unsafe extern "C" fn(progress: *const nmfvar_progress, context: *mut c_void) -> i32>;

/// The settings of a fit. Start from `nmfvar_default_options` and change fields.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct nmfvar_options {
    /// Q, the number of factors: from 1 to min(P, T - D).
    pub rank: usize,
    /// D, the number of lags.
    pub lags: usize,
    /// Chooses the starts. The same seed gives the same bits on the same CPU.
    pub seed: u64,
    /// The fit has converged when an iteration can lower the SSE by no more than tolerance^2 of
    /// it, or by no more than rounding error. It has no units. 0 lets the solver choose.
    pub tolerance: f64,
    /// How many k-means starts to try. 0 lets the solver go on until several agree.
    pub n_starts: u32,
    /// The most iterations that one start may take. 0 lets the solver choose.
    pub max_iterations: u32,
    /// 1 if each factor has an intercept, 0 if not.
    pub intercept: u32,
    /// An `NMFVAR_SOLVER_*`.
    pub solver: u32,
    /// NULL, or a function that watches the fit and may cancel it.
    pub progress: nmfvar_progress_fn,
    /// Passed to `progress`.
    pub progress_context: *mut c_void,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 8],
}

/// The header defines it as `SIZE_MAX`.
const NMFVAR_NO_POSITION: usize = usize::MAX;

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
    /// 1 if the stopping test was met, 0 if the iterations ran out or the fit was cancelled.
    pub converged: u32,
    /// 1 if the progress callback ended the fit.
    pub cancelled: u32,
    /// The row of a refused value, counted from zero, or `NMFVAR_NO_POSITION`.
    pub error_time: usize,
    /// The variable of a refused value, counted from zero, or `NMFVAR_NO_POSITION`.
    pub error_var: usize,
    /// Room to grow.
    pub reserved: [usize; 8],
}

/// The defaults for `rank` factors and `lags` lags.
#[unsafe(no_mangle)]
pub extern "C" fn nmfvar_default_options(rank: usize, lags: usize) -> nmfvar_options {
    let defaults = Options::new(rank, lags);
    nmfvar_options {
        rank,
        lags,
        seed: defaults.seed,
        tolerance: defaults.tolerance,
        n_starts: defaults.n_starts,
        max_iterations: defaults.max_iterations,
        intercept: defaults.intercept.into(),
        solver: NMFVAR_SOLVER_AUTO,
        progress: None,
        progress_context: core::ptr::null_mut(),
        reserved: [0; 8],
    }
}

/// A field that must be 0 or 1.
pub(crate) fn flag(value: u32) -> Checked<bool> {
    ensure(value <= 1, ErrorKind::InvalidOption)?;
    Ok(value == 1)
}

/// The caller's options as the core's.
pub(crate) unsafe fn read_options(options: *const nmfvar_options) -> Checked<Options> {
    // SAFETY: the caller's contract is passed on.
    let c = unsafe { read(options) }?;
    ensure_unused(&c.reserved)?;
    let mut options = Options::new(c.rank, c.lags);
    options.seed = c.seed;
    options.tolerance = c.tolerance;
    options.n_starts = c.n_starts;
    options.max_iterations = c.max_iterations;
    options.intercept = flag(c.intercept)?;
    options.solver = match c.solver {
        NMFVAR_SOLVER_AUTO => Solver::Auto,
        NMFVAR_SOLVER_MULTIPLICATIVE => Solver::Multiplicative,
        _ => return Err(ErrorKind::UnknownSolver.into()),
    };
    Ok(options)
}

/// The caller's progress callback as a closure, if there is one.
pub(crate) unsafe fn read_watcher(
    options: *const nmfvar_options,
) -> Checked<Option<impl FnMut(&Progress) -> ControlFlow<()>>> {
    // SAFETY: the caller's contract is passed on.
    let &nmfvar_options { progress, progress_context, .. } = unsafe { read(options) }?;
    // SAFETY: as above.
    Ok(unsafe { watcher(progress, progress_context) })
}

/// A callback and its context as a closure, if there is one.
#[inline(always)]
pub(crate) unsafe fn watcher(
    progress: nmfvar_progress_fn,
    progress_context: *mut c_void,
) -> Option<impl FnMut(&Progress) -> ControlFlow<()>> {
    progress.map(|callback| {
        move |&Progress { start, iterations, sse, .. }: &Progress| {
            let progress = nmfvar_progress { start, iterations, sse, reserved: [0; 4] };
            // SAFETY: the caller vouches for its own function and context.
            match unsafe { callback(&progress, progress_context) } {
                0 => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        }
    })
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
            reserved: [0; 8],
        }
    }
}

/// Runs the body of an export that has an optional report, which receives either the body's own
/// report or the position of its refusal.
#[inline(always)]
pub(crate) unsafe fn with_position(
    report: *mut nmfvar_report,
    body: impl FnOnce(&mut Buffers) -> Checked<Option<Report>>,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    match unsafe { buffers.optional_result(report) } {
        Ok(report) => answer(report, &body(&mut buffers)),
        Err(error) => error.kind() as nmfvar_status,
    }
}

/// [`with_position`] for a call that goes deep. `read` checks the arguments in a frame of its own,
/// which has left the stack when `body` runs.
#[inline(always)]
pub(crate) unsafe fn with_arguments<A>(
    report: *mut nmfvar_report,
    read: impl FnOnce(&mut Buffers) -> Checked<A>,
    body: impl FnOnce(&mut A) -> Checked<Option<Report>>,
) -> nmfvar_status {
    let mut claimed = None;
    let mut arguments = with_buffers(|buffers| {
        // SAFETY: the caller's contract is passed on.
        claimed = unsafe { buffers.optional_result(report) }?;
        read(buffers)
    });
    answer(claimed, &arguments.as_mut().map_err(|&mut error| error).and_then(body))
}

#[inline(never)]
pub(crate) fn with_buffers<A>(read: impl FnOnce(&mut Buffers) -> A) -> A {
    read(&mut Buffers::new())
}

/// Writes an outcome to the report, if there is one, and returns its status.
#[inline(never)]
pub(crate) fn answer(
    report: Option<&mut MaybeUninit<nmfvar_report>>,
    outcome: &Checked<Option<Report>>,
) -> nmfvar_status {
    let refusal = outcome.as_ref().err();
    // A report that overlaps another buffer must not be written.
    let overlaps = refusal.is_some_and(|error| error.kind() == ErrorKind::OverlappingBuffers);
    match (report.filter(|_| !overlaps), outcome) {
        (None, _) => {}
        (Some(report), &Ok(Some(fitted))) => _ = report.write(fitted.into()),
        (Some(report), _) => {
            let report = report.as_mut_ptr();
            // SAFETY: the pointer comes from a reference; only these two fields are touched.
            unsafe {
                (*report).error_time = refusal.and_then(Error::time).unwrap_or(NMFVAR_NO_POSITION);
                (*report).error_var = refusal.and_then(Error::var).unwrap_or(NMFVAR_NO_POSITION);
            }
        }
    }
    refusal.map_or(NMFVAR_OK, |error| error.kind() as nmfvar_status)
}

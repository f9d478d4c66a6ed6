//! The options of a fit, with the callback that watches it. Both precisions share them.

use core::ffi::c_void;
use core::ops::ControlFlow;

use nmfvar::{ErrorKind, Options, Progress, Solver, Watcher};

use crate::buffers::{Buffers, Checked, ensure_unused, flag, read};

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

/// Lends a watcher to the core.
#[inline(always)]
pub(crate) fn progress(
    watcher: &mut Option<impl FnMut(&Progress) -> ControlFlow<()>>,
) -> Option<Watcher<'_>> {
    watcher.as_mut().map(|watcher| watcher as _)
}

/// Converges to a constrained optimum with exact zeros, by the fastest method available.
pub const NMFVAR_SOLVER_AUTO: u32 = 0;
/// The paper's multiplicative updates. The loss never rises, but they are slow.
pub const NMFVAR_SOLVER_MULTIPLICATIVE: u32 = 1;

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
    /// How many starts to try. 0 lets the solver go on until they agree, or stop improving.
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

impl Buffers {
    /// The caller's options as the core's. They hold no buffer to claim.
    pub(crate) unsafe fn options(&self, options: *const nmfvar_options) -> Checked<Options> {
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
}

/// The caller's progress callback as a closure, if there is one.
pub(crate) unsafe fn read_watcher(
    options: *const nmfvar_options,
) -> Checked<Option<impl FnMut(&Progress) -> ControlFlow<()>>> {
    // SAFETY: the caller's contract is passed on.
    unsafe { read(options).map(|c| watcher(c.progress, c.progress_context)) }
}

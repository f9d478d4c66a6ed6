//! The callback that watches a fit.

use core::ffi::c_void;
use core::ops::ControlFlow;

use nmfvar::Progress;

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

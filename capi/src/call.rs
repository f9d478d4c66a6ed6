//! The frames in which an export's body runs. Each turns its outcome into what C expects.

use core::mem::MaybeUninit;

use nmfvar::{Error, ErrorKind, Report};

use crate::buffers::{Buffers, Checked};
use crate::types::report::{NMFVAR_NO_POSITION, nmfvar_report};
use crate::types::status::{NMFVAR_OK, nmfvar_status};

/// Runs the body of an export that has no report.
#[inline(always)]
pub(crate) fn status(body: impl FnOnce(&mut Buffers) -> Checked<()>) -> nmfvar_status {
    body(&mut Buffers::new()).map_or_else(|error| error.kind() as nmfvar_status, |()| NMFVAR_OK)
}

/// Runs the body of a size function, which answers 0 for any error.
#[inline(always)]
pub(crate) fn size(body: impl FnOnce() -> Checked<usize>) -> usize {
    body().unwrap_or(0)
}

/// Claims the only argument of a size function that has buffers. The list of claims is gone on
/// return, so that what follows can have its room on the stack.
#[inline(always)]
pub(crate) fn alone<A>(claim: impl FnOnce(&mut Buffers) -> A) -> A {
    claim(&mut Buffers::new())
}

/// Runs the body of an export whose optional report receives only the position of a refusal.
#[inline(always)]
pub(crate) unsafe fn with_position(
    report: *mut nmfvar_report,
    body: impl FnOnce(&mut Buffers) -> Checked<()>,
) -> nmfvar_status {
    let mut buffers = Buffers::new();
    // SAFETY: the caller's contract is passed on.
    match unsafe { buffers.optional_result(report) } {
        Ok(report) => answer(report, &body(&mut buffers).map(|()| None)),
        Err(error) => error.kind() as nmfvar_status,
    }
}

/// Runs a call that goes deep. `claim` checks the arguments in a frame of its own, which has left
/// the stack when `body` runs. The optional report receives the body's, or a refusal's position.
#[inline(always)]
pub(crate) unsafe fn with_arguments<A>(
    report: *mut nmfvar_report,
    claim: impl FnOnce(&mut Buffers) -> Checked<A>,
    body: impl FnOnce(&mut A) -> Checked<Option<Report>>,
) -> nmfvar_status {
    let mut claimed = None;
    let mut arguments = with_buffers(|buffers| {
        // SAFETY: the caller's contract is passed on.
        claimed = unsafe { buffers.optional_result(report) }?;
        claim(buffers)
    });
    answer(claimed, &arguments.as_mut().map_err(|&mut error| error).and_then(body))
}

/// Runs `claim` in a frame of its own.
#[inline(never)]
pub(crate) fn with_buffers<A>(claim: impl FnOnce(&mut Buffers) -> A) -> A {
    claim(&mut Buffers::new())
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

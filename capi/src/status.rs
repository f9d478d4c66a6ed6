//! Statuses and their messages.

use core::ffi::c_char;

use nmfvar::{Error, ErrorKind};

/// The result of a call's checks, or of the call.
pub(crate) type Checked<T> = Result<T, Error>;

/// `NMFVAR_OK`, or an `NMFVAR_ERROR_*` that says why a call was refused.
pub type nmfvar_status = i32;

/// The call succeeded.
pub const NMFVAR_OK: nmfvar_status = 0;

/// Runs the body of an export.
#[inline(always)]
pub(crate) fn status(body: impl FnOnce() -> Checked<()>) -> nmfvar_status {
    body().map_or_else(|error| error.kind() as nmfvar_status, |()| NMFVAR_OK)
}

/// Runs the body of a size function, which answers 0 for a refusal.
#[inline(always)]
pub(crate) fn size(body: impl FnOnce() -> Checked<usize>) -> usize {
    body().unwrap_or(0)
}

/// Refuses with `kind` unless `condition` holds.
#[inline(always)]
pub(crate) fn ensure(condition: bool, kind: ErrorKind) -> Checked<()> {
    if condition { Ok(()) } else { Err(kind.into()) }
}

/// Refuses a struct whose room to grow is not zero.
#[inline(always)]
pub(crate) fn ensure_unused(reserved: &[usize]) -> Checked<()> {
    ensure(reserved.iter().all(|&word| word == 0), ErrorKind::ReservedNotZero)
}

/// One sentence that names the cause of `status` and, where there is one, the cure. The text is
/// static, and never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn nmfvar_status_message(status: nmfvar_status) -> *const c_char {
    match ErrorKind::from_code(status) {
        Some(kind) => kind.message(),
        None if status == NMFVAR_OK => c"success",
        None => c"unknown status",
    }
    .as_ptr()
}

/// The version of the library that is linked, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn nmfvar_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

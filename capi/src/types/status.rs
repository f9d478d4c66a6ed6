//! Statuses and their messages.

use core::ffi::c_char;

use nmfvar::ErrorKind;

/// `NMFVAR_OK`, or an `NMFVAR_ERROR_*` that says why a call failed. The last topic lists them.
pub type nmfvar_status = i32;

/// The call succeeded.
pub const NMFVAR_OK: nmfvar_status = 0;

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

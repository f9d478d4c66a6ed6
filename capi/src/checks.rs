//! Checks of single arguments.

use nmfvar::{Error, ErrorKind};

/// The result of a call's checks, or of the call.
pub(crate) type Checked<T> = Result<T, Error>;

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

/// A field that must be 0 or 1.
pub(crate) fn flag(value: u32) -> Checked<bool> {
    ensure(value <= 1, ErrorKind::InvalidOption)?;
    Ok(value == 1)
}

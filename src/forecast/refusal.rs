//! Refusals that are passed over or renamed. An internal error is neither.

use crate::data::{Error, ErrorKind, Result};

/// The result of a call, or `None` if it was refused.
#[inline(always)]
pub(crate) fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() != ErrorKind::Internal => Ok(None),
        result => result.map(Some),
    }
}

/// The refusal of a bad value, where that value is a covariate's.
pub(super) fn as_covariate(error: Error) -> Error {
    let position = error.time().zip(error.var());
    position.map_or(error, |(time, var)| Error::at(ErrorKind::InvalidCovariate, time, var))
}

//! Finding a bad value, and the library's version.

use crate::prelude::*;

twins!(
    /// Finds the earliest value that is negative, infinite or, unless `allow_missing`, NaN, and
    /// puts its position in `report`. Use it to locate a value that a call without a report has
    /// refused.
    fn nmfvar_check_series<T>(series: Series<T>, allow_missing: u32, report: Position) -> Status {
        series.check(allow_missing != 0)
    }
);

/// The version of the library that is linked, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn nmfvar_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

//! Results that valid input can make overflow.

use crate::data::{ErrorKind, Result, ensure};
use crate::linalg::{Checked, MatrixMut, Real};

/// Refuses with `overflow` unless all `values` are finite.
pub(crate) fn refuse_overflow<T: Real>(values: &[T], overflow: ErrorKind) -> Result<()> {
    ensure(values.iter().all(|value| value.is_finite()), overflow)
}

/// Sets each value of `out` to `entry` of its row and column. If one is not finite, it sets none and
/// refuses with `overflow`.
#[inline(always)]
pub(crate) fn write_finite<T: Real>(
    mut out: MatrixMut<'_, T>,
    overflow: ErrorKind,
    entry: impl Fn(usize, usize) -> Checked<T>,
) -> Result<()> {
    for write in [false, true] {
        for (row, values) in out.rows_mut().enumerate() {
            for (column, out) in values.iter_mut().enumerate() {
                let value = entry(row, column)?;
                ensure(value.is_finite(), overflow)?;
                if write {
                    *out = value;
                }
            }
        }
    }
    Ok(())
}

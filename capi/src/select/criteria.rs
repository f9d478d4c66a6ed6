//! Information criteria for the rank.

use nmfvar::select;

use crate::prelude::*;

/// Writes Bai and Ng's IC_p1, IC_p2 and IC_p3 to `criteria[0..3]`, for a fit of `rank` factors with
/// this `sse` on `n_rows` rows (T - D). Among fits to the same rows, the lowest is best.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_ic_p(
    sse: f64,
    n_rows: usize,
    n_vars: usize,
    rank: usize,
    criteria: *mut f64,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    let criteria = unsafe { Buffers::new().result(criteria.cast::<[f64; 3]>()) };
    status(|_| put(criteria?, select::ic_p(sse, n_rows, n_vars, rank)?))
}

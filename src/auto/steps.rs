//! The steps ahead at which weights are fitted: 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on.
//!
//! Weights change slowly with the step, so those in between are interpolated. A horizon of a week
//! of hours then needs 15 regressions, not 168.

use crate::linalg::{Checked, Real};

/// The most fitted steps that a model has. The last is 65,536.
pub(super) const MOST: usize = 32;

/// Fitted step number `index`.
pub(super) const fn step(index: usize) -> usize {
    match index {
        0 => 1,
        _ if index >= MOST => usize::MAX,
        _ => (3 - index % 2) << ((index - 1) / 2),
    }
}

/// How many fitted steps are at most `limit`.
pub(super) fn within(limit: usize) -> usize {
    (0..MOST).take_while(|&index| step(index) <= limit).count()
}

/// How many fitted steps it takes to reach `horizon`.
pub(super) fn reaching(horizon: usize) -> usize {
    MOST.min(within(horizon.saturating_sub(1)) + 1)
}

/// Interpolates what `at` gives for the fitted steps around `ahead`. Past the last, it stays there.
pub(super) fn blend<T: Real>(
    ahead: usize,
    n_steps: usize,
    at: impl Fn(usize) -> Checked<T>,
) -> Checked<T> {
    let last = n_steps.saturating_sub(1);
    let below = within(ahead).saturating_sub(1).min(last);
    let above = last.min(below + 1);
    let (passed, width) = (ahead.saturating_sub(step(below)), step(above) - step(below));
    let (share, from) = (T::count(passed).over(T::count(width)), at(below)?);
    Ok(if share == T::ZERO { from } else { from + share * (at(above)? - from) })
}

#[cfg(test)]
#[path = "../../tests/unit/fitted_steps.rs"]
mod tests;

//! Plants one bug in a call, so that a test can see how the call ends. Only the crate's own tests
//! are built with this.

use std::cell::Cell;

/// The kinds of place where a bug can be planted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    /// A check of an index, a shape or a value fails.
    Check,
    /// A vector is carved one element short, or a matrix one row or one column short.
    Length,
    Rows,
    Columns,
    /// An inner product or a sum comes out as NaN.
    Number,
}

thread_local! {
    /// The kind of site that is being counted, how many have passed, and the one that fails.
    static PLAN: Cell<Option<(Site, usize, usize)>> = const { Cell::new(None) };
}

/// Whether the bug is planted at this site.
#[inline(never)]
pub(crate) fn strikes(here: Site) -> bool {
    let Some((site, passed, failing)) = PLAN.get().filter(|plan| plan.0 == here) else {
        return false;
    };
    PLAN.set(Some((site, passed + 1, failing)));
    passed == failing
}

/// Runs `call` with the bug at site number `failing` of its kind, and counts the sites passed.
pub(crate) fn run<R>(site: Site, failing: usize, call: impl FnOnce() -> R) -> (R, usize) {
    PLAN.set(Some((site, 0, failing)));
    let result = call();
    (result, PLAN.take().map_or(0, |plan| plan.1))
}

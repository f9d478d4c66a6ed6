//! What happens when the crate finds a bug in itself.
//!
//! The caller's arguments are checked on entry, so from then on an index out of range, two shapes
//! that disagree or a NaN where a number belongs can only be a bug. The library may not panic, and
//! must not go on. It returns a [`Fault`], which `?` carries up to the public call. There it becomes
//! [`ErrorKind::Internal`](crate::ErrorKind::Internal).

/// A broken invariant. It has no size, so a checked result costs one flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault(());

/// The result of an operation that can fail only through a bug.
pub(crate) type Checked<T = ()> = Result<T, Fault>;

impl Fault {
    /// Every fault begins here. To find one, set a breakpoint on this function in a debug build.
    #[cold]
    #[cfg_attr(debug_assertions, inline(never))]
    #[cfg_attr(not(debug_assertions), inline)]
    pub(crate) fn new() -> Self {
        Self(())
    }
}

/// States an invariant.
#[inline(always)]
pub(crate) fn check(holds: bool) -> Checked {
    #[cfg(all(test, debug_assertions))]
    let holds = holds && !super::injection::strikes(super::injection::Site::Check);
    if holds { Ok(()) } else { Err(Fault::new()) }
}

/// For an `Option` that is `None` only through a bug.
pub(crate) trait OrFault<T> {
    fn or_fault(self) -> Checked<T>;
}

impl<T> OrFault<T> for Option<T> {
    #[inline(always)]
    fn or_fault(self) -> Checked<T> {
        check(true)?;
        self.ok_or_else(Fault::new)
    }
}

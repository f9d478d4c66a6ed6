//! The one place where a caller's pointers become references, and the checks on the way.
//!
//! Memory that a call writes may be uninitialised, so it is claimed as `MaybeUninit`. It stays so
//! where this crate fills it, and passes through [`freeze`] where the core does.
//!
//! Memory that a call only reads cannot be frozen, since it may lie in flash or be shared between
//! threads. The caller vouches for the values that the call uses. A slice may also span bytes that
//! it never loads: the gaps of a strided series, and whatever follows a saved model. The padding of
//! a struct is no part of its value.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use bytemuck::AnyBitPattern;
use nmfvar::{Error, ErrorKind};

use crate::freeze::freeze;

/// The most buffers that one call has.
const MOST: usize = 20;

/// The buffers of one call. Each is checked for null, alignment, size and overlap as it is added,
/// so no reference is ever made to memory that another one may write.
pub(crate) struct Buffers {
    /// Start and end. The first `count` are initialised.
    claimed: [MaybeUninit<(usize, usize)>; MOST],
    /// Bit i is set if the call writes to buffer i.
    written: u32,
    count: usize,
}

impl Buffers {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { claimed: [const { MaybeUninit::uninit() }; MOST], written: 0, count: 0 }
    }

    /// The claim that gives a body the list itself.
    #[inline(always)]
    pub(crate) fn by_ref(&mut self) -> Checked<&mut Self> {
        Ok(self)
    }

    #[inline(never)]
    fn claim(
        &mut self,
        start: usize,
        align: usize,
        bytes: usize,
        writes: bool,
    ) -> Result<(), ErrorKind> {
        if start == 0 {
            return Err(ErrorKind::NullPointer);
        }
        if start & (align - 1) != 0 {
            return Err(ErrorKind::MisalignedPointer);
        }
        let end = start.checked_add(bytes).filter(|_| bytes <= isize::MAX as usize);
        let end = end.ok_or(ErrorKind::SizeOverflow)?;
        for (i, claim) in self.claimed.iter().enumerate().take(self.count) {
            // SAFETY: the first `count` claims have been written.
            let (other_start, other_end) = unsafe { claim.assume_init() };
            let other_writes = self.written >> i & 1 == 1;
            if (writes || other_writes) && start < other_end && other_start < end {
                return Err(ErrorKind::OverlappingBuffers);
            }
        }
        self.claimed.get_mut(self.count).ok_or(ErrorKind::Internal)?.write((start, end));
        self.written |= u32::from(writes) << self.count;
        self.count += 1;
        Ok(())
    }

    #[inline(always)]
    fn claim_array<T>(&mut self, data: *const T, len: usize, writes: bool) -> Checked<()> {
        Ok(self.claim(data.addr(), align_of::<T>(), len.saturating_mul(size_of::<T>()), writes)?)
    }

    /// An array that the call reads. An empty one may be null.
    #[inline(always)]
    pub(crate) unsafe fn input<'a, T: AnyBitPattern>(
        &mut self,
        data: *const T,
        len: usize,
    ) -> Checked<&'a [T]> {
        if len == 0 {
            return Ok(&[]);
        }
        self.claim_array(data, len, false)?;
        // SAFETY: non-null, aligned, of a legal size and written by nothing else in this call; the
        // caller vouches for the length.
        Ok(unsafe { core::slice::from_raw_parts(data, len) })
    }

    /// An array that this crate writes, with [`fill`]. An empty one may be null.
    #[inline(always)]
    pub(crate) unsafe fn slots<'a, T>(
        &mut self,
        data: *mut T,
        len: usize,
    ) -> Checked<Slots<'a, T>> {
        if len == 0 {
            return Ok(&mut []);
        }
        self.claim_array(data, len, true)?;
        // SAFETY: non-null, aligned, of a legal size and apart from every other buffer of this
        // call; the caller vouches for the length.
        Ok(unsafe { core::slice::from_raw_parts_mut(data.cast(), len) })
    }

    /// An array that the core writes, and may read. An empty one may be null.
    #[inline(always)]
    pub(crate) unsafe fn output<'a, T: AnyBitPattern>(
        &mut self,
        data: *mut T,
        len: usize,
    ) -> Checked<&'a mut [T]> {
        // SAFETY: the caller's contract is passed on.
        Ok(freeze(unsafe { self.slots(data, len) }?))
    }

    /// An array that the call reads, unless it is null.
    #[inline(always)]
    pub(crate) unsafe fn optional_input<'a, T: AnyBitPattern>(
        &mut self,
        data: *const T,
        len: usize,
    ) -> Checked<Option<&'a [T]>> {
        // SAFETY: the caller's contract is passed on.
        if data.is_null() { Ok(None) } else { unsafe { self.input(data, len).map(Some) } }
    }

    /// An array that the core writes, unless it is null.
    #[inline(always)]
    pub(crate) unsafe fn optional_output<'a, T: AnyBitPattern>(
        &mut self,
        data: *mut T,
        len: usize,
    ) -> Checked<Option<&'a mut [T]>> {
        // SAFETY: the caller's contract is passed on.
        if data.is_null() { Ok(None) } else { unsafe { self.output(data, len).map(Some) } }
    }

    /// The workspace, or other bytes that the core writes.
    #[inline(always)]
    pub(crate) unsafe fn work<'a>(
        &mut self,
        work: *mut c_void,
        bytes: usize,
    ) -> Checked<&'a mut [u8]> {
        // SAFETY: the caller's contract is passed on.
        unsafe { self.output(work.cast::<u8>(), bytes) }
    }

    /// A struct or number that the call returns through a pointer.
    #[inline(always)]
    pub(crate) unsafe fn result<'a, T>(&mut self, to: *mut T) -> Checked<&'a mut MaybeUninit<T>> {
        self.claim_array(to, 1, true)?;
        // SAFETY: non-null, aligned and apart from every other buffer of this call.
        Ok(unsafe { &mut *to.cast() })
    }

    /// Like [`Self::result`], unless the pointer is null.
    #[inline(always)]
    pub(crate) unsafe fn optional_result<'a, T>(
        &mut self,
        to: *mut T,
    ) -> Checked<Option<&'a mut MaybeUninit<T>>> {
        // SAFETY: the caller's contract is passed on.
        if to.is_null() { Ok(None) } else { unsafe { self.result(to).map(Some) } }
    }
}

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

/// Borrows a struct that the caller passed. It is not claimed, so convert it to the core's type,
/// and let go of it, before any output is claimed.
#[inline(always)]
pub(crate) unsafe fn read<'a, T>(from: *const T) -> Checked<&'a T> {
    ensure(!from.is_null(), ErrorKind::NullPointer)?;
    ensure(from.is_aligned(), ErrorKind::MisalignedPointer)?;
    // SAFETY: non-null and aligned; the caller vouches for the rest. The C structs hold only
    // integers, floats and raw pointers, for which every bit pattern is valid.
    Ok(unsafe { &*from })
}

/// Writes a call's result as C describes it.
#[inline(always)]
pub(crate) fn put<C>(to: &mut MaybeUninit<C>, result: impl Into<C>) -> Checked<()> {
    to.write(result.into());
    Ok(())
}

/// Like [`put`], if the caller asked for the result.
#[inline(always)]
pub(crate) fn put_optional<C>(to: &mut Option<&mut MaybeUninit<C>>, result: impl Into<C>) {
    if let Some(to) = to {
        to.write(result.into());
    }
}

/// Clears a result that has padding, to be filled field by field: [`put`] might copy stray bytes of
/// the stack into that. All zeros must be a valid `C`.
#[inline(always)]
pub(crate) unsafe fn cleared<C>(to: &mut MaybeUninit<C>) -> &mut C {
    *to = MaybeUninit::zeroed();
    // SAFETY: the caller's contract.
    unsafe { to.assume_init_mut() }
}

/// Room for results, which need not be initialised.
pub(crate) type Slots<'a, T> = &'a mut [MaybeUninit<T>];

/// Writes exactly `count` results to the first slots. The room was checked before the core ran, so
/// any other number of results, or too few slots, is a broken invariant.
pub(crate) fn fill<T>(
    slots: Slots<'_, T>,
    count: usize,
    mut results: impl Iterator<Item: Into<T>>,
) -> Checked<()> {
    for slot in slots.get_mut(..count).ok_or(ErrorKind::Internal)? {
        slot.write(results.next().ok_or(ErrorKind::Internal)?.into());
    }
    ensure(results.next().is_none(), ErrorKind::Internal)
}

#[cfg(test)]
#[path = "../tests/unit/buffers.rs"]
mod tests;

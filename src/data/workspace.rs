//! Caller memory: the limits on dimensions, and the arena that both measures and carves it.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use bytemuck::Pod;

use super::error::{ErrorKind, Result, ensure};
#[cfg(all(test, debug_assertions))]
use crate::linalg::injection::{Site, strikes};
use crate::linalg::{Checked, MatrixMut, check};

/// The largest dimensions that any call accepts. Past them it refuses before reading any data.
pub mod limits {
    /// Variables, P. Also the most known covariates.
    pub const MAX_VARS: usize = 1 << 20;
    /// Lags, D.
    pub const MAX_LAGS: usize = 1 << 16;
    /// Factors, Q.
    pub const MAX_RANK: usize = 1 << 12;
    /// Lagged values and covariates that one factor may weigh: P·D + E.
    pub const MAX_INPUTS: usize = 1 << 26;
    /// Time points in a series, and steps in a forecast.
    pub const MAX_TIMES: usize = (1 << 31) - 1;
}

/// Hands out typed slices of a caller's bytes, or only counts them.
///
/// A routine describes its scratch once, as a function that takes slices from an arena. Run under
/// [`Arena::measure`] it gives the size, and under [`Arena::carve`] the slices, so the two cannot
/// disagree. The slices hold whatever the caller left there: write before reading.
pub(crate) struct Arena<'w> {
    rest: &'w mut [u8],
    /// Saturates at `usize::MAX`.
    used: usize,
    /// Whether some view could not be given in full.
    short: bool,
}

/// The first slice starts on this boundary, the width of the widest vector.
const BASE_ALIGN: usize = 32;
/// Every later slice starts on this one, which suits any element type.
const ALIGN: usize = 8;

impl<'w> Arena<'w> {
    /// The bytes that `layout` needs at any alignment. The views it gets are empty.
    pub(crate) fn measure<S>(layout: impl FnOnce(&mut Arena<'w>) -> S) -> Result<usize> {
        let mut arena = Arena { rest: &mut [], used: BASE_ALIGN, short: false };
        layout(&mut arena);
        ensure(arena.used <= isize::MAX as usize, ErrorKind::SizeOverflow)?;
        Ok(arena.used)
    }

    /// Runs `layout` on `work`. Whether `work` is large enough does not depend on its address.
    pub(crate) fn carve<S>(
        work: &'w mut [u8],
        layout: impl FnOnce(&mut Arena<'w>) -> S,
    ) -> Result<S> {
        let available = work.len();
        let mut arena = Arena::new(work);
        let scratch = layout(&mut arena);
        ensure(arena.used <= available, ErrorKind::WorkTooSmall)?;
        check(!arena.short)?;
        Ok(scratch)
    }

    /// [`Self::carve`] on memory that is already known to be large enough.
    #[inline(always)]
    pub(crate) fn recarve<S>(
        work: &'w mut [u8],
        layout: impl FnOnce(&mut Arena<'w>) -> S,
    ) -> Checked<S> {
        let mut arena = Arena::new(work);
        let scratch = layout(&mut arena);
        check(!arena.short)?;
        Ok(scratch)
    }

    /// The slack for alignment is never used, so that no plan chosen for the rest depends on an address.
    pub(crate) fn new(work: &'w mut [u8]) -> Self {
        let skip = work.as_ptr().addr().wrapping_neg() % BASE_ALIGN;
        let usable = skip..skip + work.len().saturating_sub(BASE_ALIGN);
        Arena { rest: work.get_mut(usable).unwrap_or_default(), used: BASE_ALIGN, short: false }
    }

    /// States that every view so far was given in full.
    pub(crate) fn check(&self) -> Checked {
        check(!self.short)
    }

    /// A vector of the next `len` elements.
    #[inline(always)]
    pub(crate) fn take<T: Pod>(&mut self, len: usize) -> &'w mut [T] {
        #[cfg(all(test, debug_assertions))]
        if len > 0 && !self.rest.is_empty() && strikes(Site::Length) {
            return self.next(len).split_last_mut().map_or(&mut [], |(_, short)| short);
        }
        self.next(len)
    }

    /// A matrix of the next `rows` × `cols` elements.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn matrix<T: Pod>(&mut self, rows: usize, cols: usize) -> MatrixMut<'w, T> {
        let values = self.next(rows.saturating_mul(cols));
        // A matrix counts its rows and its columns in 32 bits.
        if u32::try_from(rows | cols).is_err() {
            (self.used, self.short) = (usize::MAX, true);
        }
        if self.short {
            return MatrixMut::default();
        }
        #[cfg(all(test, debug_assertions))]
        let (rows, cols, values) = {
            let [fewer_rows, fewer_cols] =
                [Site::Rows, Site::Columns].map(|site| !values.is_empty() && strikes(site));
            let (rows, cols) = (rows - usize::from(fewer_rows), cols - usize::from(fewer_cols));
            (rows, cols, &mut values[..rows * cols])
        };
        MatrixMut::new(values, rows, cols).unwrap_or_else(|_| {
            self.short = true;
            MatrixMut::default()
        })
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn next<T: Pod>(&mut self, len: usize) -> &'w mut [T] {
        const { assert!(align_of::<T>() <= ALIGN) };
        let bytes = self.next_bytes(len.saturating_mul(size_of::<T>()));
        let taken = bytemuck::try_cast_slice_mut(bytes).unwrap_or_default();
        self.short |= taken.len() != len;
        taken
    }

    /// Empty if too few are left.
    #[cfg_attr(target_os = "none", inline(never))]
    fn next_bytes(&mut self, len: usize) -> &'w mut [u8] {
        let padded = len.checked_next_multiple_of(ALIGN).unwrap_or(usize::MAX);
        self.used = self.used.saturating_add(padded);
        let (taken, rest) =
            core::mem::take(&mut self.rest).split_at_mut_checked(padded).unwrap_or_default();
        self.rest = rest;
        taken.get_mut(..len).unwrap_or_default()
    }

    /// Runs `layout` and keeps its result in the arena too. A solver's slices fill hundreds of
    /// bytes, which on the stack would lie under all its calls.
    #[inline(never)]
    pub(crate) fn place<S>(
        &mut self,
        layout: impl FnOnce(&mut Self) -> S,
    ) -> Result<Placed<'w, S>> {
        const {
            assert!(size_of::<S>() > 0 && align_of::<S>() <= ALIGN && !core::mem::needs_drop::<S>())
        };
        let value = layout(self);
        let room = self.next_bytes(size_of::<S>());
        ensure(room.len() == size_of::<S>(), ErrorKind::WorkTooSmall)?;
        let place = room.as_mut_ptr().cast::<S>();
        // SAFETY: `room` is large enough, starts on a multiple of `ALIGN`, and is ours for `'w`.
        #[allow(unsafe_code)]
        unsafe {
            place.write(value);
        }
        Ok(Placed { place, borrow: PhantomData })
    }

    /// All that is left, as the workspace of a nested routine that needs at least `least` bytes.
    pub(crate) fn rest(&mut self, least: usize) -> &'w mut [u8] {
        self.used = self.used.saturating_add(least);
        core::mem::take(&mut self.rest)
    }
}

/// A value that [`Arena::place`] has put in a caller's bytes. It must be dropped, not forgotten.
pub(crate) struct Placed<'w, S> {
    /// Invariant: points to a valid `S`, to which nothing else has access during `'w`.
    place: *mut S,
    borrow: PhantomData<&'w mut S>,
}

#[allow(unsafe_code)]
impl<S> Deref for Placed<'_, S> {
    type Target = S;

    fn deref(&self) -> &S {
        // SAFETY: the invariant of `place`.
        unsafe { &*self.place }
    }
}

#[allow(unsafe_code)]
impl<S> DerefMut for Placed<'_, S> {
    fn deref_mut(&mut self) -> &mut S {
        // SAFETY: the invariant of `place`.
        unsafe { &mut *self.place }
    }
}

/// The caller gets back plain bytes: no uninitialised padding, and no addresses.
#[allow(unsafe_code)]
impl<S> Drop for Placed<'_, S> {
    #[inline(never)]
    fn drop(&mut self) {
        // SAFETY: the invariant of `place`. The value needs no dropping, and is not used again.
        unsafe { self.place.write_bytes(0, 1) }
    }
}

/// The first `rows` × `cols` elements of an output buffer.
pub(crate) fn output<T>(out: &mut [T], rows: usize, cols: usize) -> Result<&mut [T]> {
    let len = rows.checked_mul(cols).ok_or(ErrorKind::SizeOverflow)?;
    Ok(out.get_mut(..len).ok_or(ErrorKind::OutputTooShort)?)
}

/// [`output`] as a matrix.
#[inline(always)]
pub(crate) fn output_matrix<T>(
    out: &mut [T],
    rows: usize,
    cols: usize,
) -> Result<MatrixMut<'_, T>> {
    Ok(MatrixMut::new(output(out, rows, cols)?, rows, cols)?)
}

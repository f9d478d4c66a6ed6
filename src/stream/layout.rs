//! Where each part of a stream lies in its memory.
//!
//! The first byte says how far in the header starts, which is at the next multiple of 8. The values
//! follow it, those that are saved coming first, and the rest is the solver's.

use super::running::{self, Running};
use super::snapshot::Snapshot;
use super::state::{Header, SIGNATURE, State};
use crate::data::{ErrorKind, Result, Shape, ensure};
use crate::linalg::{OrFault, Real, Vector};

const ALIGN: usize = 8;
const HEADER_BYTES: usize = size_of::<Header>();

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) shape: Shape,
    /// In all, at the worst alignment.
    pub(super) bytes: usize,
}

/// The parts of a stream that are saved.
pub(super) struct Parts<'m, T> {
    pub(super) state: State<&'m Header>,
    pub(super) running: Running<&'m [T]>,
    /// The last D + 1 samples, oldest first, in the user's units.
    pub(super) window: &'m [T],
    /// Its end: the samples since the last gap, at most D.
    pub(super) history: &'m [T],
    /// X and Θ.
    pub(super) params: &'m [T],
    /// Each variable's root-mean-square one-step error.
    pub(super) deviations: &'m [T],
}

/// [`Parts`] to change, and those that are not saved.
pub(super) struct PartsMut<'m, T> {
    pub(super) shape: Shape,
    pub(super) state: State<&'m mut Header>,
    pub(super) running: Running<&'m mut [T]>,
    pub(super) window: &'m mut [T],
    pub(super) params: &'m mut [T],
    pub(super) deviations: &'m mut [T],
    /// One value for each column of the moments.
    pub(super) scratch: &'m mut [T],
    pub(super) solver: &'m mut [u8],
}

/// Stands in the window for a variable that has had no value yet.
pub(super) fn unknown<T: Real>() -> T {
    -T::ONE
}

/// From 1 to `ALIGN`.
fn header_start(memory: &[u8]) -> usize {
    ALIGN - memory.as_ptr().addr() % ALIGN
}

/// The lengths of the arrays of [`Parts`]. The first saturates.
pub(super) fn saved_lens(shape: Shape) -> [usize; 4] {
    [running::len(shape.columns()), shape.columns(), shape.params_len(), shape.n_vars]
}

pub(super) fn saved_len(shape: Shape) -> usize {
    let [running, window, params, deviations] = saved_lens(shape);
    running.saturating_add(window + params + deviations)
}

fn values_bytes<T>(shape: Shape) -> usize {
    saved_len(shape).saturating_add(shape.columns()).saturating_mul(size_of::<T>())
}

impl Layout {
    #[inline(never)]
    pub(super) fn new<T: Real>(shape: Shape) -> Result<Self> {
        let solver = Snapshot::<T>::bytes(shape)?;
        let bytes = values_bytes::<T>(shape).saturating_add(ALIGN + HEADER_BYTES + solver);
        ensure(bytes <= isize::MAX as usize, ErrorKind::SizeOverflow)?;
        Ok(Self { shape, bytes })
    }

    /// The layout of the stream that `memory` holds.
    #[inline(never)]
    pub(super) fn read<T>(memory: &[u8]) -> Result<Self> {
        let start = usize::from(*memory.first().ok_or(ErrorKind::NotAStream)?);
        let header = memory.get(start..start + HEADER_BYTES).ok_or(ErrorKind::NotAStream)?;
        ensure(header.first_chunk() == Some(&SIGNATURE.to_ne_bytes()), ErrorKind::NotAStream)?;
        ensure(start == header_start(memory), ErrorKind::MisalignedPointer)?;
        let state = State::<&Header>(bytemuck::try_from_bytes(header).ok().or_fault()?);
        let (shape, bytes) = state.dimensions::<T>().ok_or(ErrorKind::NotAStream)?;
        let least = values_bytes::<T>(shape).saturating_add(ALIGN + HEADER_BYTES);
        ensure(bytes > least, ErrorKind::NotAStream)?;
        ensure(bytes <= memory.len(), ErrorKind::WorkTooSmall)?;
        Ok(Self { shape, bytes })
    }

    /// Puts a stream in `memory` that has `header` and zeros for every value.
    pub(super) fn format<T>(&self, mut header: Header, memory: &mut [u8]) -> Result<()> {
        let memory = memory.get_mut(..self.bytes).ok_or(ErrorKind::WorkTooSmall)?;
        State(&mut header).set_dimensions::<T>(self.shape, self.bytes);
        let start = header_start(memory);
        memory.fill(0);
        *memory.at_mut(0)? = start as u8;
        Ok(memory.part_mut(start, HEADER_BYTES)?.copy_from(bytemuck::bytes_of(&header))?)
    }

    /// `None` only if `memory` is not what [`Self::read`] or [`Self::format`] was given.
    #[inline(never)]
    pub(super) fn parts<'m, T: Real>(&self, memory: &'m [u8]) -> Option<Parts<'m, T>> {
        let (shape, start) = (self.shape, header_start(memory));
        let (header, body) = memory.get(start..)?.split_at_checked(HEADER_BYTES)?;
        let state = State::<&Header>(bytemuck::try_from_bytes(header).ok()?);
        let mut rest = bytemuck::try_cast_slice(body.get(..values_bytes::<T>(shape))?).ok()?;
        let mut take = |len| rest.split_off(..len);
        let [running, window, params, deviations] = saved_lens(shape);
        let running = Running { values: take(running)?, columns: shape.columns() };
        let (window, params, deviations) = (take(window)?, take(params)?, take(deviations)?);
        let history = window.get(window.len().checked_sub(state.history() * shape.n_vars)?..)?;
        Some(Parts { state, running, window, history, params, deviations })
    }

    /// [`Self::parts`], to change.
    #[inline(never)]
    pub(super) fn parts_mut<'m, T: Real>(&self, memory: &'m mut [u8]) -> Option<PartsMut<'m, T>> {
        let (shape, start) = (self.shape, header_start(memory));
        let memory = memory.get_mut(start..start + (self.bytes - ALIGN))?;
        let (header, body) = memory.split_at_mut_checked(HEADER_BYTES)?;
        let (values, solver) = body.split_at_mut_checked(values_bytes::<T>(shape))?;
        let mut rest: &mut [T] = bytemuck::try_cast_slice_mut(values).ok()?;
        let mut take = |len| rest.split_off_mut(..len);
        let [running, window, params, deviations] = saved_lens(shape);
        Some(PartsMut {
            shape,
            state: State(bytemuck::try_from_bytes_mut(header).ok()?),
            running: Running { values: take(running)?, columns: shape.columns() },
            window: take(window)?,
            params: take(params)?,
            deviations: take(deviations)?,
            scratch: take(shape.columns())?,
            solver,
        })
    }
}

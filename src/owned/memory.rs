//! Every allocation of the owned models. A refusal by the allocator is an error, never an abort.

use alloc::vec::Vec;

use crate::{ErrorKind, Result};

/// The items, in a vector that has no spare room.
pub(super) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(items.len()).map_err(|_| ErrorKind::OutOfMemory)?;
    vector.extend(items);
    Ok(vector)
}

pub(super) fn copy<T: Copy>(values: &[T]) -> Result<Vec<T>> {
    collect(values.iter().copied())
}

pub(super) fn repeat<T: Copy>(value: T, len: usize) -> Result<Vec<T>> {
    collect(core::iter::repeat_n(value, len))
}

/// A workspace, or room for a file. Its bytes read as NaN in either precision, so a value that was
/// never written cannot pass for a result.
pub(super) fn bytes(len: usize) -> Result<Vec<u8>> {
    repeat(0xff, len)
}

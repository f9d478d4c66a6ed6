//! The layout of a running state: all that a model needs to know of a history.

use core::ops::Range;

use super::echoes::Echoes;
use super::lens::Path;
use super::outline::Outline;
use super::storage::{Cutter, Storage, measure};
use super::summaries::whole;
use super::terms::Terms;
use crate::linalg::{Checked, Real, Vector, zip};

/// Tells a state from other memory. Users keep states, so a new layout needs a new tag and must
/// still read this one.
const TAG: usize = 0x4e_4d01;

pub(super) struct Memory<R: Storage> {
    /// [`signature`].
    signature: R,
    /// 1 for each variable that has had a negative value, and otherwise 0.
    pub(super) negative: R,
    pub(super) terms: Terms<R>,
    pub(super) path: Path<R>,
    /// Θ's last D rows, newest first. It fills their gaps itself, so that skipping rows leaves its
    /// forecast as it was.
    pub(super) inputs: R::Matrix,
    /// Scratch: a row of standard values. It is zero between calls, so that a refused row leaves
    /// every byte as it was.
    pub(super) standard: R,
    /// Scratch: one step's forecasts as standard values, with the covariates' effects.
    pub(super) centres: R,
    /// Scratch: one step's forecasts, lower ends and upper ends.
    pub(super) results: R::Matrix,
    /// Of the same rows as `inputs` takes in. Empty unless Θ has a seasonal lag.
    pub(super) echoes: Echoes<R>,
}

impl<R: Storage> Memory<R> {
    #[inline(always)]
    fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        Self {
            signature: cutter.vector(3),
            negative: cutter.vector(outline.n_vars),
            terms: Terms::carve(outline, cutter),
            path: Path::carve(outline, cutter),
            inputs: cutter.matrix(outline.lags, outline.n_vars),
            standard: cutter.vector(outline.n_vars),
            centres: cutter.vector(outline.n_vars),
            results: cutter.matrix(3, outline.n_vars),
            echoes: Echoes::carve(outline, cutter),
        }
    }
}

/// Keeps the carving off the caller's frame.
#[inline(never)]
pub(super) fn parts<R: Storage>(outline: &Outline, cutter: &mut Cutter<R>) -> Memory<R> {
    Memory::carve(outline, cutter)
}

/// The values in the memory of a state.
pub(super) fn len(outline: &Outline) -> usize {
    measure(|cutter| Memory::carve(outline, cutter)).1
}

pub(super) fn signature<T: Real>(outline: &Outline) -> [T; 3] {
    [TAG, outline.id as usize >> 16, outline.id as usize & 0xffff].map(T::count)
}

/// Whether `values` have this model's signature, and are at a point of each of its seasons.
pub(super) fn holds_state<T: Real>(outline: &Outline, values: &[T]) -> Checked<bool> {
    let (places, _) = measure(|cutter| Memory::carve(outline, cutter));
    let part = |place: Range<usize>| values.part(place.start, place.len());
    let mut points = zip(part(places.terms.summaries.clock)?.tail(1)?, outline.seasons)?;
    Ok(*part(places.signature)? == signature(outline)
        && points.all(|(&point, length)| whole(point) < length.max(1)))
}

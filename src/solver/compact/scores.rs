//! A weight's *score* is how far the loss would fall along it. The highest are taken first.

use crate::linalg::Real;

/// The score of a weight that is taken whatever its gradient.
pub(super) const fn certain<T: Real>() -> T {
    T::MAX
}

/// The score of one that is not to be taken.
pub(super) fn barred<T: Real>() -> T {
    -T::ONE
}

/// The place of the highest of `scores` above `least`, which is then barred.
#[inline(never)]
pub(super) fn take_best<T: Real>(scores: &mut [T], least: T) -> Option<usize> {
    let (mut best, mut found) = (least, None);
    for (place, score) in scores.iter_mut().enumerate() {
        if *score > best {
            (best, found) = (*score, Some((place, score)));
        }
    }
    let (place, score) = found?;
    *score = barred();
    Some(place)
}

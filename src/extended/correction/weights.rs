//! One variable's correction.

use crate::data::Model;
use crate::linalg::Real;

pub(super) const TERMS: usize = Model::<f32>::CORRECTION_TERMS;

/// One variable's weights on f_t, f_{t−1}, y_{t−1} and one.
pub(super) type Weights<T> = [T; TERMS];

/// The weights that leave the factors' forecast as it is.
pub(super) const fn unchanged<T: Real>() -> Weights<T> {
    [T::ONE, T::ZERO, T::ZERO, T::ZERO]
}

/// The weights that always forecast `value`.
pub(super) const fn constant<T: Real>(value: T) -> Weights<T> {
    [T::ZERO, T::ZERO, T::ZERO, value]
}

/// The weights that lie `share` of the way from `from` to `to`.
pub(super) fn blend<T: Real>(mut from: Weights<T>, to: Weights<T>, share: T) -> Weights<T> {
    from.iter_mut().zip(to).for_each(|(from, to)| *from = (T::ONE - share) * *from + share * to);
    from
}

/// The weight on the variable's own last value.
pub(super) const fn own<T: Real>([_, _, own, _]: Weights<T>) -> T {
    own
}

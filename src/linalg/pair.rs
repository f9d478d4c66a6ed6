//! Two vectors as one. A kernel that waits on its own results then has a second chain to work on.

use core::ops::{Add, Div, Mul, Sub};

use super::lanes::Lanes;
use super::real::Real;

#[derive(Clone, Copy)]
pub(super) struct Pair<V>(V, V);

/// Defines methods that apply to each half of `self` and of their arguments.
macro_rules! by_halves {
    ($($method:ident($($argument:ident),*))*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self(self.0.$method($($argument.0),*), self.1.$method($($argument.1),*))
        }
    )*};
}

macro_rules! operators {
    ($($operator:ident $method:ident)*) => {$(
        impl<V: $operator<Output = V>> $operator for Pair<V> {
            type Output = Self;

            by_halves!($method(other));
        }
    )*};
}

operators!(Add add Sub sub Mul mul Div div);

impl<T: Real, V: Lanes<T>> Lanes<T> for Pair<V> {
    type Isa = V::Isa;
    const LANES: usize = 2 * V::LANES;

    by_halves!(mul_add(a, b) neg_mul_add(a, b) if_less(other, yes, no) max(other) min(other));

    #[inline(always)]
    fn splat(isa: V::Isa, value: T) -> Self {
        Self(V::splat(isa, value), V::splat(isa, value))
    }

    #[inline(always)]
    fn from_slice(isa: V::Isa, lanes: &[T]) -> Self {
        let (low, high) = lanes.split_at(V::LANES);
        Self(V::from_slice(isa, low), V::from_slice(isa, high))
    }

    #[inline(always)]
    fn to_slice(self, lanes: &mut [T]) {
        let (low, high) = lanes.split_at_mut(V::LANES);
        self.0.to_slice(low);
        self.1.to_slice(high);
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self.0.any_less(other.0) | self.1.any_less(other.1)
    }

    #[inline(always)]
    fn sum(self) -> T {
        (self.0 + self.1).sum()
    }

    #[inline(always)]
    fn largest(self) -> T {
        self.0.max(self.1).largest()
    }
}

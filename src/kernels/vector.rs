//! One vector of lanes, on any instruction set.

use core::ops::{Add, Div, Mul, Sub};

use crate::linalg::Real;
use crate::slices::Slice;

/// The most lanes that any vector has.
pub(crate) const MAX_LANES: usize = 8;

/// What a kernel may do with a vector of `T`.
pub(crate) trait Vector<T: Real>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Proof that the CPU has the instructions.
    type Isa: Copy;
    const LANES: usize;

    fn splat(isa: Self::Isa, value: T) -> Self;
    /// The `LANES` values from `start`.
    fn load(isa: Self::Isa, values: &[T], start: usize) -> Self;
    fn store(self, values: &mut [T], start: usize);
    /// `self * a + b`, fused where that is an instruction.
    fn mul_add(self, a: Self, b: Self) -> Self;
    /// `b - self * a`, fused where that is an instruction.
    fn neg_mul_add(self, a: Self, b: Self) -> Self;
    /// In each lane, `if self < other { yes } else { no }`.
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self;
    /// Whether `self < other` in some lane.
    fn any_less(self, other: Self) -> bool;
    /// The larger in each lane; either one where a lane is NaN.
    fn max(self, other: Self) -> Self;
    /// The smaller in each lane; either one where a lane is NaN.
    fn min(self, other: Self) -> Self;
    fn sum(self) -> T;
    fn largest(self) -> T;

    /// Ones in the last `count` lanes and zeros in the others. A row that does not fill its last
    /// vector loads one that overlaps the previous, and weighs it by this.
    #[inline(always)]
    fn last_lanes(isa: Self::Isa, count: usize) -> Self {
        let ramp: [T; MAX_LANES] = core::array::from_fn(T::count);
        let first = Self::splat(isa, T::count(Self::LANES - count));
        let (zero, one) = (Self::splat(isa, T::ZERO), Self::splat(isa, T::ONE));
        Self::load(isa, &ramp, 0).if_less(first, zero, one)
    }
}

/// Implements the four operators lane by lane for a wrapper.
macro_rules! operators {
    ([$($generics:tt)*] $wrapper:ty) => {
        operators!(@one [$($generics)*] $wrapper, Add add +);
        operators!(@one [$($generics)*] $wrapper, Sub sub -);
        operators!(@one [$($generics)*] $wrapper, Mul mul *);
        operators!(@one [$($generics)*] $wrapper, Div div /);
    };
    (@one [$($generics:tt)*] $wrapper:ty, $operator:ident $method:ident $symbol:tt) => {
        impl<$($generics)*> core::ops::$operator for $wrapper {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0 $symbol other.0)
            }
        }
    };
}

/// The portable path: a vector of one lane.
#[derive(Clone, Copy)]
pub(crate) struct Scalar<T>(T);

operators!([T: Real] Scalar<T>);

impl<T: Real> Vector<T> for Scalar<T> {
    type Isa = ();
    const LANES: usize = 1;

    #[inline(always)]
    fn splat((): (), value: T) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn load((): (), values: &[T], start: usize) -> Self {
        Self(values.at(start))
    }

    #[inline(always)]
    fn store(self, values: &mut [T], start: usize) {
        values.put(start, self.0);
    }

    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }

    #[inline(always)]
    fn neg_mul_add(self, a: Self, b: Self) -> Self {
        b - self * a
    }

    #[inline(always)]
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        if self.0 < other.0 { yes } else { no }
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self.0 < other.0
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.at_least(other.0))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.at_most(other.0))
    }

    #[inline(always)]
    fn sum(self) -> T {
        self.0
    }

    #[inline(always)]
    fn largest(self) -> T {
        self.0
    }
}

#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")))]
pub(crate) mod wide {
    use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

    use super::{Real, Slice, Vector};

    /// A full register of instruction set `S`.
    #[derive(Clone, Copy)]
    pub(crate) struct Wide<T: Real, S: Simd>(T::Native<S>);

    operators!([T: Real, S: Simd] Wide<T, S>);

    impl<T: Real, S: Simd> Vector<T> for Wide<T, S> {
        type Isa = S;
        const LANES: usize = T::Native::<S>::LEN;

        #[inline(always)]
        fn splat(isa: S, value: T) -> Self {
            Self(SimdBase::splat(isa, value))
        }

        #[inline(always)]
        fn load(isa: S, values: &[T], start: usize) -> Self {
            let lanes = values.part(start, Self::LANES);
            if lanes.len() == Self::LANES {
                Self(SimdBase::from_slice(isa, lanes))
            } else {
                Self::splat(isa, T::ZERO)
            }
        }

        #[inline(always)]
        fn store(self, values: &mut [T], start: usize) {
            let lanes = values.part_mut(start, Self::LANES);
            if lanes.len() == Self::LANES {
                self.0.store_slice(lanes);
            }
        }

        #[inline(always)]
        fn mul_add(self, a: Self, b: Self) -> Self {
            Self(self.0.mul_add(a.0, b.0))
        }

        #[inline(always)]
        fn neg_mul_add(self, a: Self, b: Self) -> Self {
            Self((-self.0).mul_add(a.0, b.0))
        }

        #[inline(always)]
        fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
            Self(self.0.simd_lt(other.0).select(yes.0, no.0))
        }

        #[inline(always)]
        fn any_less(self, other: Self) -> bool {
            self.0.simd_lt(other.0).any_true()
        }

        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(self.0.max(other.0))
        }

        #[inline(always)]
        fn min(self, other: Self) -> Self {
            Self(self.0.min(other.0))
        }

        #[inline(always)]
        fn sum(self) -> T {
            self.0.reduce_sum()
        }

        #[inline(always)]
        fn largest(self) -> T {
            self.0.reduce_max()
        }
    }
}

//! One vector of lanes, on any instruction set.

use core::ops::{Add, Div, Mul, Sub};

use super::fault::{Checked, OrFault};
use super::real::Real;

/// The most lanes that any vector has, but for AVX-512 in single precision. Only 64-bit targets have SIMD kernels.
pub(crate) const MAX_LANES: usize = if cfg!(target_pointer_width = "64") { 8 } else { 1 };

/// Room for one vector of any width.
pub(super) type Cell<T> = [T; MAX_LANES];

/// What a kernel may do with a vector of `T`.
pub(crate) trait Lanes<T: Real>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Proof that the CPU has the instructions.
    type Isa: Copy;
    const LANES: usize;

    fn splat(isa: Self::Isa, value: T) -> Self;
    /// From exactly `LANES` values. Kernels use [`Self::load`] and [`Self::read`], which see to that.
    fn from_slice(isa: Self::Isa, lanes: &[T]) -> Self;
    fn to_slice(self, lanes: &mut [T]);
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

    /// The `LANES` values from `start`.
    #[inline(always)]
    fn load(isa: Self::Isa, values: &[T], start: usize) -> Checked<Self> {
        Ok(Self::from_slice(isa, values.get(start..start.wrapping_add(Self::LANES)).or_fault()?))
    }

    #[inline(always)]
    fn store(self, values: &mut [T], start: usize) -> Checked {
        self.to_slice(values.get_mut(start..start.wrapping_add(Self::LANES)).or_fault()?);
        Ok(())
    }

    #[inline(always)]
    fn read(isa: Self::Isa, cell: &Cell<T>) -> Self {
        Self::from_slice(isa, &cell[..Self::LANES])
    }

    #[inline(always)]
    fn write(self, cell: &mut Cell<T>) {
        self.to_slice(&mut cell[..Self::LANES]);
    }

    /// Ones in the last `count` lanes and zeros in the others. A row that does not fill its last
    /// vector loads one that overlaps the previous, and weighs it by this.
    #[inline(always)]
    fn last_lanes(isa: Self::Isa, count: usize) -> Self {
        let ramp: [T; 2 * MAX_LANES] = core::array::from_fn(T::count);
        let first = Self::splat(isa, T::count(Self::LANES - count));
        let (zero, one) = (Self::splat(isa, T::ZERO), Self::splat(isa, T::ONE));
        Self::from_slice(isa, &ramp[..Self::LANES]).if_less(first, zero, one)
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

impl<T: Real> Lanes<T> for Scalar<T> {
    type Isa = ();
    const LANES: usize = 1;

    #[inline(always)]
    fn splat((): (), value: T) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn from_slice((): (), lanes: &[T]) -> Self {
        Self(lanes[0])
    }

    #[inline(always)]
    fn to_slice(self, lanes: &mut [T]) {
        lanes[0] = self.0;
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
        other.if_less(self, self, other)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_less(other, self, other)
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

#[cfg(all(target_pointer_width = "64", any(target_arch = "x86_64", target_feature = "neon")))]
pub(crate) mod wide {
    use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

    use super::{Lanes, Real};

    /// A full register of instruction set `S`.
    #[derive(Clone, Copy)]
    pub(crate) struct Wide<T: Real, S: Simd>(T::Native<S>);

    operators!([T: Real, S: Simd] Wide<T, S>);

    impl<T: Real, S: Simd> Lanes<T> for Wide<T, S> {
        type Isa = S;
        const LANES: usize = T::Native::<S>::LEN;

        #[inline(always)]
        fn splat(isa: S, value: T) -> Self {
            Self(SimdBase::splat(isa, value))
        }

        #[inline(always)]
        fn from_slice(isa: S, lanes: &[T]) -> Self {
            Self(SimdBase::from_slice(isa, lanes))
        }

        #[inline(always)]
        fn to_slice(self, lanes: &mut [T]) {
            self.0.store_slice(lanes);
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

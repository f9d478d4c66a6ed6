//! The two precisions behind one trait.

use core::iter::Sum;
use core::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

use super::fault::{Checked, check};

/// `f32` or `f64`. Code that is generic over it does all its arithmetic in that precision.
pub trait Real: Precision {}

impl Real for f32 {}
impl Real for f64 {}

/// What the algorithms need of a number. It cannot be named outside the crate, which seals
/// [`Real`] and keeps these items out of the public surface.
pub trait Precision:
    num_traits::Float
    + nalgebra::Scalar
    + bytemuck::Pod
    + fearless_simd::SimdFloatElement
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + Sum
    + Send
    + Sync
{
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: Self;
    const MAX: Self;
    /// The largest value a fit accepts: sums of such values, and the `f64` report of their squares,
    /// stay finite.
    const LARGEST_DATUM: Self;

    /// Rounds a constant or an option. Constants fold, so no `f64` code reaches an `f32` build.
    fn of(value: f64) -> Self;
    /// Rounds an option that is not negative and lowers it to one, with no `f64` code in single precision.
    fn share(value: f64) -> Self;
    /// Converts a count.
    fn count(n: usize) -> Self;
    /// Widens exactly.
    fn wide(self) -> f64;
    /// `self · 2^exponent` for a report, without `f64` arithmetic in single precision.
    fn wide_scaled(self, exponent: i32) -> f64;
    /// `a + b` for finite values in a report or an option, likewise.
    fn wide_sum(a: f64, b: f64) -> f64;
    /// The binary exponent of a non-negative value, clamped so that `power_of_two` of it and of
    /// its negative are both normal.
    fn exponent(self) -> i32;
    /// `2^exponent`, for an exponent in the normal range.
    fn power_of_two(exponent: i32) -> Self;

    /// `self`, raised to `floor` by one comparison; `Float::max` is a library call on small chips.
    /// A NaN stays NaN, so that it reaches the check of the result.
    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        if self <= floor { floor } else { self }
    }

    /// `self`, lowered to `ceiling`. A NaN stays NaN.
    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        if self >= ceiling { ceiling } else { self }
    }

    /// `self / divisor`, or zero where the divisor is zero or negative.
    #[inline(always)]
    fn over(self, divisor: Self) -> Self {
        if divisor <= Self::ZERO { Self::ZERO } else { self / divisor }
    }

    /// States that a result is neither NaN nor infinite.
    #[inline(always)]
    fn finite(self) -> Checked<Self> {
        check(self.is_finite()).map(|()| self)
    }

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    /// `Float::sqrt`, which a Cortex-M4F would do in software, by an instruction where there is one.
    #[inline(always)]
    fn root(self) -> Self {
        #[cfg(all(
            target_arch = "arm",
            target_os = "none",
            any(target_abi = "eabihf", nmfvar_fpu)
        ))]
        if let Ok(single) = bytemuck::try_cast(self) {
            return bytemuck::try_cast(super::cortex_m::sqrt(single)).unwrap_or(self);
        }
        self.sqrt()
    }
}

macro_rules! precision {
    ($float:ident, $bits:ident, $largest:literal, $share:expr, $wide_scaled:expr, $wide_sum:expr) => {
        impl Precision for $float {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = $float::EPSILON;
            const MAX: Self = $float::MAX;
            const LARGEST_DATUM: Self = $largest;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            fn share(value: f64) -> Self {
                $share(value)
            }

            #[inline(always)]
            fn count(n: usize) -> Self {
                n as Self
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }

            fn wide_scaled(self, exponent: i32) -> f64 {
                $wide_scaled(self, exponent)
            }

            fn wide_sum(a: f64, b: f64) -> f64 {
                $wide_sum(a, b)
            }

            fn exponent(self) -> i32 {
                let bias = $float::MAX_EXP - 1;
                let biased = (self.abs().to_bits() >> ($float::MANTISSA_DIGITS - 1)) as i32;
                (biased - bias).clamp(1 - bias, bias - 1)
            }

            fn power_of_two(exponent: i32) -> Self {
                let biased = (exponent + $float::MAX_EXP - 1) as $bits;
                Self::from_bits(biased << ($float::MANTISSA_DIGITS - 1))
            }
        }
    };
}

precision!(f64, u64, 1e140, |value: f64| value.min(1.0), libm::scalbn, |a, b| a + b);
precision!(f32, u32, 1e30, round_share, add_to_exponent, add_mantissas);

/// Values below the normal range become zero.
fn round_share(value: f64) -> f32 {
    const REBIAS: u64 = ((f64::MAX_EXP - f32::MAX_EXP) as u64) << 52;
    let bits = value.abs().to_bits().min(1.0_f64.to_bits());
    let rounded = (bits + (1 << 28) - 1 + (bits >> 29 & 1)).saturating_sub(REBIAS) >> 29;
    if rounded < 1 << 23 { 0.0 } else { f32::from_bits(rounded as u32) }
}

/// An `f32` scaled by the square of another stays far inside `f64`'s normal range, so the scaling
/// is an integer addition.
fn add_to_exponent(value: f32, exponent: i32) -> f64 {
    let wide = f64::from(value);
    if value == 0.0 || !value.is_finite() {
        return wide;
    }
    f64::from_bits(wide.to_bits().wrapping_add_signed(i64::from(exponent) << 52))
}

/// `a + b` in integers, for finite values far from the ends of the range. It rounds towards zero.
fn add_mantissas(a: f64, b: f64) -> f64 {
    let exponent = |value: f64| value.abs().to_bits() >> 52;
    let top = exponent(a).max(exponent(b));
    // The larger value's leading one goes to bit 61.
    let aligned = |value: f64| {
        let mantissa = value.to_bits() & ((1 << 52) - 1) | exponent(value).min(1) << 52;
        let size = (mantissa << 9 >> (top - exponent(value)).min(63)) as i64;
        if value.is_sign_negative() { -size } else { size }
    };
    let sum = aligned(a) + aligned(b);
    let shift = u64::from(sum.unsigned_abs().leading_zeros());
    if sum == 0 || top < shift {
        return 0.0;
    }
    let fraction = sum.unsigned_abs() << shift << 1 >> 12;
    f64::from_bits(u64::from(sum < 0) << 63 | (top + 2 - shift) << 52 | fraction)
}

/// One step of Kahan's summation. `excess` is how much too large rounding has left the `sum`.
#[inline(always)]
pub(crate) fn add_compensated<T: Real>(sum: &mut T, excess: &mut T, term: T) {
    let term = term - *excess;
    let total = *sum + term;
    (*sum, *excess) = (total, (total - *sum) - term);
}

/// A running sum with that compensation, whose error does not grow with the number of terms.
#[derive(Clone, Copy, Default)]
pub(crate) struct Total<T> {
    sum: T,
    excess: T,
}

impl<T: Real> Total<T> {
    pub(crate) fn add(&mut self, term: T) {
        add_compensated(&mut self.sum, &mut self.excess, term);
    }

    pub(crate) fn value(self) -> T {
        self.sum
    }
}

#[cfg(test)]
#[path = "../../tests/unit/real.rs"]
mod tests;

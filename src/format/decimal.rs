//! The leading decimal digits of a float, in integer arithmetic and without `core::fmt`.

/// A limb holds four digits, so that its product with another fits in 32 bits.
const BASE: u32 = 10_000;
/// They keep at least 29 digits, and the 215 truncations of the longest conversion spoil three.
const LIMBS: usize = 8;

/// The digits that tell any two `f64` apart. Nine do that for `f32`.
pub(super) const MOST_DIGITS: usize = 17;

/// The number Σ `limbs[i]` · 10^(4i + `exponent`).
struct Wide {
    limbs: [u32; LIMBS],
    exponent: i32,
}

impl Wide {
    /// Multiplies by `factor` and adds `carry`, both below [`BASE`]. The lowest limb may drop off.
    fn scale(&mut self, factor: u32, mut carry: u32) {
        for limb in &mut self.limbs {
            let product = *limb * factor + carry;
            (*limb, carry) = (product % BASE, product / BASE);
        }
        if carry > 0 {
            self.limbs.iter_mut().rev().fold(carry, |above, limb| core::mem::replace(limb, above));
            self.exponent += 4;
        }
    }

    /// The size of a finite `value`, as m · 2^e. For a negative e that is m · 5^−e · 10^e.
    fn of(value: f64) -> Self {
        const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let (bits, mut wide) = (value.abs().to_bits(), Self { limbs: [0; LIMBS], exponent: 0 });
        let biased = (bits >> FRACTION_BITS) as i32;
        let mantissa = bits & ((1 << FRACTION_BITS) - 1) | u64::from(biased > 0) << FRACTION_BITS;
        (0..7).rev().for_each(|byte| wide.scale(256, (mantissa >> (8 * byte)) as u32 & 0xff));
        let mut twos = biased.max(1) - (f64::MAX_EXP - 1) - FRACTION_BITS as i32;
        while twos > 0 {
            let part = twos.min(13);
            wide.scale(1 << part, 0);
            twos -= part;
        }
        while twos < 0 {
            let part = (-twos).min(5);
            wide.scale(5_u32.wrapping_pow(part as u32), 0);
            (twos, wide.exponent) = (twos + part, wide.exponent - part);
        }
        wide
    }
}

/// The number d₀.d₁d₂… · 10^`exponent`.
pub(super) struct Decimal {
    digits: [u8; MOST_DIGITS],
    pub(super) exponent: i32,
}

impl Decimal {
    /// The size of a finite `value`, rounded to so many significant digits.
    #[inline(never)]
    pub(super) fn of(value: f64, significant: usize) -> Self {
        let mut decimal = Self { digits: [0; MOST_DIGITS], exponent: 0 };
        if value.abs().to_bits() == 0 {
            return decimal;
        }
        let wide = Wide::of(value);
        let split = |&limb: &u32| [limb / 1000, limb / 100 % 10, limb / 10 % 10, limb % 10];
        let all = || wide.limbs.iter().rev().flat_map(split).map(|digit| digit as u8);
        let zeros = all().take_while(|&digit| digit == 0).count();
        decimal.exponent = wide.exponent + (4 * LIMBS - 1) as i32 - zeros as i32;
        let kept = decimal.digits.get_mut(..significant).unwrap_or_default();
        let mut digits = all().skip(zeros);
        kept.iter_mut().for_each(|digit| *digit = digits.next().unwrap_or(0));

        let mut carry = digits.next().is_some_and(|next| next >= 5);
        for digit in kept.iter_mut().rev() {
            *digit += u8::from(carry);
            carry = *digit == 10;
            *digit %= 10;
        }
        if carry {
            (decimal.digits[0], decimal.exponent) = (1, decimal.exponent + 1);
        }
        decimal
    }

    /// Digit number `place` as a character. Those before the first and after the last are zeros.
    pub(super) fn digit(&self, place: i32) -> u8 {
        b'0' + self.digits.get(place as usize).copied().unwrap_or(0)
    }

    /// The place of the last digit that is not zero.
    pub(super) fn last_place(&self) -> i32 {
        let zeros = self.digits.iter().rev().take_while(|&&digit| digit == 0).count();
        (MOST_DIGITS - zeros) as i32 - 1
    }
}

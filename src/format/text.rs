//! Writing C source.
//!
//! Values are hexadecimal floating constants, which every C99 compiler reads back exactly, and
//! which take no arithmetic and no `core::fmt` to write.

use super::frame::{Width, rounded};
use crate::data::{ErrorKind, Result, ensure, output};
use crate::linalg::{Real, check};

/// C guarantees that this many characters tell two names apart.
const LONGEST: usize = 63;

/// The keywords of C up to C23 and of GNU C, and the names that the compiler, `stddef.h` or the
/// start-up code already use.
const TAKEN: &str = "alignas alignof asm auto bool break case char const constexpr continue \
    default do double else enum extern false float for goto if inline int long nullptr register \
    restrict return short signed sizeof static static_assert struct switch thread_local true \
    typedef typeof typeof_unqual union unsigned void volatile while \
    NULL i386 linux main offsetof unix unreachable";

/// The macros of `stdint.h` start with one of the first and end with one of the second.
const LIMIT_MACROS: (&str, &str) =
    ("INT UINT PTRDIFF_ SIG_ATOMIC_ SIZE_ WCHAR_ WINT_", "_MAX _MIN _WIDTH");

fn words(list: &str) -> impl Iterator<Item = &[u8]> {
    list.as_bytes().split(|&byte| byte == b' ')
}

/// Refuses a `name` that is not an identifier which a file that includes `nmfvar.h` may define.
/// Nothing else of the caller's reaches the source.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let name = name.as_bytes();
    let well_formed = name.len() <= LONGEST
        && name.first().is_some_and(u8::is_ascii_alphabetic)
        && name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let limit_macro = words(LIMIT_MACROS.0).any(|start| name.starts_with(start))
        && words(LIMIT_MACROS.1).any(|end| name.ends_with(end));
    // The arrays are named `name_basis` and so on, so the bare prefix is ours too.
    let ours = matches!(name.split(|&byte| byte == b'_').next(), Some(b"nmfvar" | b"NMFVAR"));
    let taken = words(TAKEN).any(|word| word == name) || name.ends_with(b"_t");
    ensure(well_formed && !limit_macro && !ours && !taken, ErrorKind::InvalidName)
}

/// Counts all that it is given, and keeps what `out` has room for: nothing while it is measured,
/// and everything when it is filled.
pub(crate) struct Text<'o> {
    out: &'o mut [u8],
    len: usize,
}

impl<'o> Text<'o> {
    /// How many bytes `write` gives.
    pub(crate) fn measure(write: impl FnOnce(&mut Self)) -> Result<usize> {
        let mut counter = Self { out: &mut [], len: 0 };
        write(&mut counter);
        ensure(counter.len < isize::MAX as usize, ErrorKind::SizeOverflow)?;
        Ok(counter.len)
    }

    /// Puts in `out` what `write` gives, which was measured as `len` bytes, and returns `len`.
    pub(crate) fn fill(
        out: &'o mut [u8],
        len: usize,
        write: impl FnOnce(&mut Self),
    ) -> Result<usize> {
        let mut text = Self { out: output(out, 1, len)?, len: 0 };
        write(&mut text);
        check(text.len == len)?;
        Ok(len)
    }

    /// Opens a file that defines the constant `name`, whose type in doubles is `kind`.
    pub(crate) fn declare(&mut self, what: &str, kind: &str, name: &str, width: Width) {
        self.words(&["/* ", what, ", written by nmfvar. Its values are exact. */\n\n"]);
        self.words(&["#include \"nmfvar.h\"\n\n"]);
        self.words(&["extern const ", kind, suffix(width), " ", name, ";\n"]);
    }

    /// Defines the array `name_field`.
    pub(crate) fn array<T: Real>(&mut self, name: &str, field: &str, values: &[T], width: Width) {
        let (number, per_line) = match width {
            Width::F32 => ("float", 5),
            Width::F64 => ("double", 3),
        };
        self.words(&["\nstatic const ", number, " ", name, "_", field, "[] = {"]);
        for (&value, column) in values.iter().zip((0..per_line).cycle()) {
            self.words(&[if column == 0 { "\n    " } else { " " }]);
            self.value(value, width);
            self.byte(b',');
        }
        self.words(&["\n};\n"]);
    }

    /// Opens the definition of the constant.
    pub(crate) fn define(&mut self, kind: &str, name: &str, width: Width) {
        self.words(&["\nconst ", kind, suffix(width), " ", name, " = {\n"]);
    }

    /// Sets those of the constant's counts that are not zero.
    pub(crate) fn counts(&mut self, counts: &[(&str, usize)]) {
        for &(field, count) in counts.iter().filter(|&&(_, count)| count > 0) {
            self.words(&["    .", field, " = "]);
            self.decimal(count);
            self.words(&[",\n"]);
        }
    }

    /// Points a field of the constant at its array.
    pub(crate) fn point(&mut self, name: &str, field: &str) {
        self.words(&["    .", field, " = ", name, "_", field, ",\n"]);
    }

    /// Writes a finite value. Every `f32` is a normal `f64`, so one routine serves both.
    fn value<T: Real>(&mut self, value: T, width: Width) {
        const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let bits = rounded(value, width).to_bits();
        let suffix = if width == Width::F32 { "f" } else { "" };
        if bits >> 63 == 1 {
            self.byte(b'-');
        }
        if bits << 1 == 0 {
            return self.words(&["0.0", suffix]);
        }
        let biased = (bits << 1 >> (FRACTION_BITS + 1)) as i32;
        let mut fraction = bits << (u64::BITS - FRACTION_BITS);
        let leading = if biased == 0 { "0x0" } else { "0x1" };
        self.words(&[leading, if fraction == 0 { "" } else { "." }]);
        while fraction != 0 {
            let digit = (fraction >> 60) as u8;
            self.byte(if digit < 10 { b'0' + digit } else { b'a' + (digit - 10) });
            fraction <<= 4;
        }
        let exponent = biased.max(1) - (f64::MAX_EXP - 1);
        self.words(&[if exponent < 0 { "p-" } else { "p+" }]);
        self.decimal(exponent.unsigned_abs() as usize);
        self.words(&[suffix]);
    }

    pub(crate) fn decimal(&mut self, mut number: usize) {
        let mut digits = [0; usize::MAX.ilog10() as usize + 1];
        for digit in &mut digits {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
            if number == 0 {
                break;
            }
        }
        digits.iter().rev().filter(|&&digit| digit != 0).for_each(|&digit| self.byte(digit));
    }

    #[inline(never)]
    pub(crate) fn words(&mut self, words: &[&str]) {
        words.iter().flat_map(|word| word.bytes()).for_each(|byte| self.byte(byte));
    }

    pub(super) fn byte(&mut self, byte: u8) {
        if let Some(slot) = self.out.get_mut(self.len) {
            *slot = byte;
        }
        self.len = self.len.saturating_add(1);
    }
}

const fn suffix(width: Width) -> &'static str {
    match width {
        Width::F32 => "_f32",
        Width::F64 => "",
    }
}

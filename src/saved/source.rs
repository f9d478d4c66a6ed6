//! A model as C source, for flash.
//!
//! Values are hexadecimal floating constants, which every C99 compiler reads back exactly, and
//! which take no arithmetic and no `core::fmt` to write.

use super::envelope::{Width, single};
use super::identifier;
use super::parts::{check_fits, parts};
use crate::error::{ErrorKind, Result, ensure};
use crate::model::{Model, Transform};
use crate::real::Real;
use crate::workspace::output;

/// How many bytes [`c_source`] writes.
pub fn c_source_bytes<T: Real>(model: &Model<'_, T>, name: &str, width: Width) -> Result<usize> {
    ensure(identifier::is_free(name.as_bytes()), ErrorKind::InvalidName)?;
    check_fits(model, width)?;
    let mut counter = Text { out: &mut [], len: 0 };
    counter.model(model, name, width);
    ensure(counter.len < isize::MAX as usize, ErrorKind::SizeOverflow)?;
    Ok(counter.len)
}

/// Writes a C99 file that defines `model` as the constant `name`, and returns the number of bytes.
///
/// The constant is an `nmfvar_model_f32` or an `nmfvar_model`, as `width` says. The text is ASCII.
/// `name` is a letter followed by at most 62 letters, digits and underscores. It may not be a
/// keyword, end in `_t`, start with `nmfvar_` or be a macro of the headers that the file includes.
pub fn c_source<T: Real>(
    model: &Model<'_, T>,
    name: &str,
    width: Width,
    out: &mut [u8],
) -> Result<usize> {
    let len = c_source_bytes(model, name, width)?;
    Text { out: output(out, 1, len)?, len: 0 }.model(model, name, width);
    Ok(len)
}

/// Counts all that it is given, and keeps what `out` has room for.
struct Text<'o> {
    out: &'o mut [u8],
    len: usize,
}

impl Text<'_> {
    fn model<T: Real>(&mut self, model: &Model<'_, T>, name: &str, width: Width) {
        let (number, model_type, per_line) = match width {
            Width::F32 => ("float", "nmfvar_model_f32", 5),
            Width::F64 => ("double", "nmfvar_model", 3),
        };
        let parts = parts(model);
        let present = || parts.iter().filter(|(_, values)| !values.is_empty());

        self.words(&["/* An NMF-VAR model, written by nmfvar. Its values are exact. */\n\n"]);
        self.words(&["#include \"nmfvar.h\"\n\nextern const ", model_type, " ", name, ";\n"]);
        for (field, values) in present() {
            self.words(&["\nstatic const ", number, " ", name, "_", field, "[] = {"]);
            for (&value, column) in values.iter().zip((0..per_line).cycle()) {
                self.words(&[if column == 0 { "\n    " } else { " " }]);
                self.value(value, width);
                self.byte(b',');
            }
            self.words(&["\n};\n"]);
        }

        self.words(&["\nconst ", model_type, " ", name, " = {\n"]);
        let counts = [
            ("n_vars", model.n_vars()),
            ("rank", model.rank()),
            ("lags", model.lags()),
            ("n_covariates", model.n_covariates()),
            ("noise_rank", model.noise.map_or(0, |noise| noise.rank)),
            ("differences", model.preparation.differences),
        ];
        for (field, count) in counts.into_iter().filter(|&(_, count)| count > 0) {
            self.words(&["    .", field, " = "]);
            self.decimal(count as u32);
            self.words(&[",\n"]);
        }
        for (field, _) in present() {
            self.words(&["    .", field, " = ", name, "_", field, ",\n"]);
        }
        self.words(&[
            match model.preparation.transform {
                Transform::None => "",
                Transform::Log => "    .transform = NMFVAR_TRANSFORM_LOG,\n",
                Transform::Log1p => "    .transform = NMFVAR_TRANSFORM_LOG1P,\n",
            },
            "};\n",
        ]);
    }

    /// Writes a finite value. Every `f32` is a normal `f64`, so one routine serves both.
    fn value<T: Real>(&mut self, value: T, width: Width) {
        const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let (bits, suffix) = match width {
            Width::F32 => (f64::from(single(value)).to_bits(), "f"),
            Width::F64 => (value.wide().to_bits(), ""),
        };
        if bits >> 63 == 1 {
            self.byte(b'-');
        }
        if bits << 1 == 0 {
            return self.words(&["0.0", suffix]);
        }
        let biased = (bits << 1 >> (FRACTION_BITS + 1)) as i32;
        let mut fraction = bits << (u64::BITS - FRACTION_BITS);
        self.words(&[
            if biased == 0 { "0x0" } else { "0x1" },
            if fraction == 0 { "" } else { "." },
        ]);
        while fraction != 0 {
            let digit = (fraction >> 60) as u8;
            self.byte(if digit < 10 { b'0' + digit } else { b'a' + (digit - 10) });
            fraction <<= 4;
        }
        let exponent = biased.max(1) - (f64::MAX_EXP - 1);
        self.words(&[if exponent < 0 { "p-" } else { "p+" }]);
        self.decimal(exponent.unsigned_abs());
        self.words(&[suffix]);
    }

    fn decimal(&mut self, mut number: u32) {
        let mut digits = [0; 10];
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
    fn words(&mut self, words: &[&str]) {
        words.iter().flat_map(|word| word.bytes()).for_each(|byte| self.byte(byte));
    }

    fn byte(&mut self, byte: u8) {
        if let Some(slot) = self.out.get_mut(self.len) {
            *slot = byte;
        }
        self.len = self.len.saturating_add(1);
    }
}

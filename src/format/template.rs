//! C source from a template, with tables that a person can read.
//!
//! | in a template | stands for |
//! |---|---|
//! | `$` | the user's name, which [`check_name`] has passed |
//! | `REAL` | `float` or `double` |
//! | `~` | the suffix of a constant of that type |
//! | `@blank@` | what [`Blanks::fill`] writes |
//! | `@?condition text@` | the text, if the condition [holds](Blanks::holds) |
//! | `@if condition@`, `@else@`, `@end@` | the same for whole lines. They may be nested |
//!
//! Two conditions need no [`Blanks`]: `single` for the precision, and `long_tables` once the tables so far
//! are too long for an AVR.
//!
//! Values are decimal, since C++ had no hexadecimal floats before 2017. They have enough digits to be
//! read back exactly.

use super::decimal::{Decimal, MOST_DIGITS};
use super::frame::{Width, rounded};
use super::text::{Text, check_name};
use crate::data::{ErrorKind, Result, ensure};
use crate::linalg::{Checked, OrFault, Real, check};

/// What differs from one file to the next.
pub(crate) trait Blanks {
    fn holds(&self, condition: &[u8]) -> Checked<bool>;
    fn fill(&self, blank: &[u8], source: &mut Source<'_, '_>) -> Result<()>;
}

/// A file, as the templates that follow each other in it.
pub(crate) struct Template<'a> {
    pub(crate) pieces: &'a [&'a str],
    pub(crate) name: &'a str,
    pub(crate) width: Width,
}

impl Template<'_> {
    /// How many bytes [`Self::write`] gives. It meets every refusal that writing could.
    pub(crate) fn bytes(&self, blanks: &impl Blanks) -> Result<usize> {
        check_name(self.name)?;
        let mut outcome = Ok(());
        let len = Text::measure(|text| outcome = self.expand(blanks, text));
        outcome.and(len)
    }

    /// Writes the file, and returns its length.
    pub(crate) fn write(&self, blanks: &impl Blanks, out: &mut [u8]) -> Result<usize> {
        let mut outcome = Ok(());
        let len = Text::fill(out, self.bytes(blanks)?, |text| outcome = self.expand(blanks, text));
        outcome.and(len)
    }

    #[inline(never)]
    fn expand(&self, blanks: &impl Blanks, text: &mut Text<'_>) -> Result<()> {
        let Self { name, width, .. } = *self;
        let source = &mut Source {
            text,
            name,
            width,
            column: 0,
            depth: 0,
            follows_item: false,
            table_bytes: 0,
        };
        for piece in self.pieces {
            // How many of the open `if`s lie at or within the first that failed.
            let mut hidden = 0_usize;
            let mut rest = piece.as_bytes();
            while !rest.is_empty() {
                let (code, after) = cut_at(rest, b'@');
                let (directive, after) = cut_at(after, b'@');
                if hidden == 0 {
                    source.code(code);
                }
                rest = after.strip_prefix(b"\n").unwrap_or(after);
                match cut_at(directive, b' ') {
                    (b"if", _) if hidden > 0 => hidden += 1,
                    (b"if", condition) => hidden = usize::from(!source.holds(blanks, condition)?),
                    (b"else", _) if hidden > 1 => {}
                    (b"else", _) => hidden = 1 - hidden,
                    (b"end", _) => hidden = hidden.saturating_sub(1),
                    (word, optional) => {
                        rest = after;
                        match word {
                            _ if hidden > 0 => {}
                            [] => {}
                            [b'?', condition @ ..] if !source.holds(blanks, condition)? => {}
                            [b'?', ..] => source.code(optional),
                            blank => source.fill(blanks, blank)?,
                        }
                    }
                }
            }
            check(hidden == 0)?;
        }
        Ok(())
    }
}

/// What lies before the first `mark`, and what lies after it.
fn cut_at(text: &[u8], mark: u8) -> (&[u8], &[u8]) {
    let len = text.iter().take_while(|&&byte| byte != mark).count();
    (text.get(..len).unwrap_or_default(), text.get(len + 1..).unwrap_or_default())
}

/// The file so far. A blank is a number, or an initialiser made of items and lists.
pub(crate) struct Source<'t, 'o> {
    text: &'t mut Text<'o>,
    name: &'t str,
    width: Width,
    column: usize,
    /// The lists that are open.
    depth: usize,
    follows_item: bool,
    /// At most what the items so far take on an AVR.
    table_bytes: usize,
}

impl Source<'_, '_> {
    /// No item starts past this column, so that the longest still ends near the hundredth.
    const WRAP: usize = 76;
    /// An AVR reads tables from the first 64 KiB of its flash, of which the program needs some.
    const NEAR_FLASH: usize = 60 * 1024;

    fn holds(&self, blanks: &impl Blanks, condition: &[u8]) -> Checked<bool> {
        match condition {
            b"single" => Ok(self.width == Width::F32),
            b"long_tables" => Ok(self.table_bytes > Self::NEAR_FLASH),
            _ => blanks.holds(condition),
        }
    }

    fn fill(&mut self, blanks: &impl Blanks, blank: &[u8]) -> Result<()> {
        self.follows_item = false;
        blanks.fill(blank, self)?;
        Ok(check(self.depth == 0)?)
    }

    /// Writes text of the crate's own, in which `$`, `REAL` and `~` are replaced.
    #[inline(never)]
    pub(crate) fn code(&mut self, mut code: &[u8]) {
        let (real, suffix) = if self.width == Width::F32 { ("float", "f") } else { ("double", "") };
        loop {
            let (word, rest) = match code {
                [] => return,
                [b'$', rest @ ..] => (self.name.as_bytes(), rest),
                [b'R', b'E', b'A', b'L', rest @ ..] => (real.as_bytes(), rest),
                [b'~', rest @ ..] => (suffix.as_bytes(), rest),
                [byte, rest @ ..] => (core::slice::from_ref(byte), rest),
            };
            word.iter().for_each(|&byte| self.byte(byte));
            code = rest;
        }
    }

    fn byte(&mut self, byte: u8) {
        self.text.byte(byte);
        self.column = if byte == b'\n' { 0 } else { self.column.saturating_add(1) };
    }

    /// Writes a whole number as it is.
    pub(crate) fn number(&mut self, number: usize) {
        self.text.decimal(number);
        self.column = self.column.saturating_add(number.checked_ilog10().unwrap_or(0) as usize + 1);
    }

    /// Makes the next item start a line.
    #[inline(never)]
    pub(crate) fn line(&mut self) {
        self.code(if self.follows_item { b",\n" } else { b"\n" });
        (0..self.depth).for_each(|_| self.code(b"    "));
        self.follows_item = false;
    }

    /// Starts a line with the name of the field that follows.
    pub(crate) fn field(&mut self, name: &str) {
        self.line();
        [b"/* ", name.as_bytes(), b" */ "].into_iter().for_each(|part| self.code(part));
    }

    fn item(&mut self) {
        match self.follows_item {
            true if self.column > Self::WRAP => self.line(),
            true => self.code(b", "),
            false => {}
        }
        self.follows_item = true;
    }

    /// Opens a list within a line.
    pub(crate) fn open(&mut self) {
        self.item();
        self.byte(b'{');
        (self.depth, self.follows_item) = (self.depth + 1, false);
    }

    /// Closes a list. The outermost ends on a line of its own.
    pub(crate) fn close(&mut self) -> Result<()> {
        self.depth = self.depth.checked_sub(1).or_fault()?;
        if self.depth == 0 {
            self.line();
        }
        self.byte(b'}');
        self.follows_item = true;
        Ok(())
    }

    /// Writes a whole number as an item.
    pub(crate) fn count(&mut self, count: usize) -> Result<()> {
        self.item();
        self.table_bytes = self.table_bytes.saturating_add(size_of::<u16>());
        self.number(count);
        Ok(())
    }

    /// Writes a value as an item, unless the file's precision cannot hold it.
    pub(crate) fn value<T: Real>(&mut self, value: T) -> Result<()> {
        self.constant(rounded(value, self.width))
    }

    #[inline(never)]
    fn constant(&mut self, value: f64) -> Result<()> {
        ensure(value.abs().to_bits() < f64::INFINITY.to_bits(), ErrorKind::ResultOverflow)?;
        self.item();
        self.table_bytes = self.table_bytes.saturating_add(size_of::<f32>());
        if value.is_sign_negative() {
            self.byte(b'-');
        }
        let decimal = Decimal::of(value, if self.width == Width::F32 { 9 } else { MOST_DIGITS });
        // The point follows the digit at this place.
        let units = if (-4..9).contains(&decimal.exponent) { decimal.exponent } else { 0 };
        for place in units.min(0)..decimal.last_place().max(units + 1) + 1 {
            self.byte(decimal.digit(place));
            if place == units {
                self.byte(b'.');
            }
        }
        if units != decimal.exponent {
            self.code(if decimal.exponent < 0 { b"e-" } else { b"e" });
            self.number(decimal.exponent.unsigned_abs() as usize);
        }
        self.code(b"~");
        Ok(())
    }

    /// Writes a list of `len` values.
    pub(crate) fn list<T: Real>(
        &mut self,
        len: usize,
        value: impl Fn(usize) -> Checked<T>,
    ) -> Result<()> {
        self.open();
        if self.depth == 1 {
            self.line();
        }
        (0..len).try_for_each(|at| self.value(value(at)?))?;
        self.close()
    }

    /// Writes a list of lists, each on a line of its own.
    pub(crate) fn table<T: Real>(
        &mut self,
        [rows, columns]: [usize; 2],
        value: impl Fn(usize, usize) -> Checked<T>,
    ) -> Result<()> {
        self.open();
        for row in 0..rows {
            self.line();
            self.list(columns, |column| value(row, column))?;
        }
        self.close()
    }
}

//! Models as C source.

use nmfvar::saved;

use crate::prelude::*;
use crate::saved::bytes::width_from_code;

twins!(
    /// Writes a C99 file, as a NUL-terminated string, that defines `model` as the constant `name`:
    /// an `nmfvar_model_f32` or an `nmfvar_model`, as `width` says. Compiled into firmware, the
    /// model lies in flash and takes no RAM. Every value is written exactly.
    ///
    /// `name` is a letter followed by at most 62 letters, digits and underscores. It may not be a
    /// keyword, end in `_t`, start with `nmfvar_` or be a macro of this header's includes.
    ///
    /// Refuses with INVALID_NAME, and as `nmfvar_save` does.
    fn nmfvar_c_source<T>(model: Model<T>, name: &str, width: u32, out: &mut [Char]) -> Status {
        write_string(out, |text| saved::c_source(&model, name, width_from_code::<T>(width)?, text))
    }

    /// The bytes that `nmfvar_c_source` writes, with the closing NUL. 0 if that call would refuse;
    /// make it with no buffer to learn why.
    fn nmfvar_c_source_bytes<T>(model: Model<T>, name: &str, width: u32) -> Size {
        Ok(saved::c_source_bytes(&model, name, width_from_code::<T>(width)?)? + 1)
    }
);

impl Buffers {
    /// A NUL-terminated name that the call reads.
    pub(crate) unsafe fn name<'a>(&mut self, name: *const c_char) -> Checked<&'a str> {
        /// Well past the longest name that the core accepts.
        const LIMIT: usize = 256;
        ensure(!name.is_null(), ErrorKind::NullPointer)?;
        // SAFETY: the caller vouches for each byte up to the first NUL, and none after it is read.
        let bytes = unsafe {
            let len = (0..LIMIT).find(|&at| *name.add(at) == 0).ok_or(ErrorKind::InvalidName)?;
            self.input(name.cast::<u8>(), len)?
        };
        ensure(bytes.is_ascii(), ErrorKind::InvalidName)?;
        // SAFETY: ASCII is UTF-8.
        Ok(unsafe { core::str::from_utf8_unchecked(bytes) })
    }
}

/// A byte of text, which C declares as `char`.
pub(crate) type Char = u8;

/// Has `write` fill `out` but for the room of a closing NUL, and adds that. `write` runs even if
/// there is no room, since its refusal is how a caller learns why a size was 0.
pub(crate) fn write_string(
    out: &mut [Char],
    write: impl FnOnce(&mut [Char]) -> Checked<usize>,
) -> Checked<()> {
    let len = write(out.split_last_mut().map_or(&mut [], |(_, text)| text))?;
    *out.get_mut(len).ok_or(ErrorKind::Internal)? = 0;
    Ok(())
}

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
    unsafe fn nmfvar_c_source<T>(
        model: *const nmfvar_model_of<T>,
        name: *const c_char,
        width: u32,
        (out, out_bytes): (*mut c_char, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, name) = (buffers.model(model)?, buffers.name(name)?);
            buffers.write_string(out, out_bytes, |text| {
                saved::c_source(&model, name, width_from_code::<T>(width)?, text)
            })
        })
    }

    /// The bytes that `nmfvar_c_source` writes, with the closing NUL. 0 if that call would refuse;
    /// make it with no buffer to learn why.
    unsafe fn nmfvar_c_source_bytes<T>(
        model: *const nmfvar_model_of<T>,
        name: *const c_char,
        width: u32,
    ) -> usize {
        size(|| {
            let mut buffers = Buffers::new();
            let (model, name) = (buffers.model(model)?, buffers.name(name)?);
            Ok(saved::c_source_bytes(&model, name, width_from_code::<T>(width)?)? + 1)
        })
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

    /// Has `write` fill `out` but for the room of a closing NUL, and adds that. `write` runs even if
    /// there is no room, since its refusal is how a caller learns why a size was 0.
    pub(crate) unsafe fn write_string(
        &mut self,
        out: *mut c_char,
        out_bytes: usize,
        write: impl FnOnce(&mut [u8]) -> Checked<usize>,
    ) -> Checked<()> {
        // SAFETY: the caller's contract is passed on.
        let out = unsafe { self.work(out.cast(), out_bytes) }?;
        let len = write(out.get_mut(..out_bytes.saturating_sub(1)).ok_or(ErrorKind::Internal)?)?;
        *out.get_mut(len).ok_or(ErrorKind::Internal)? = 0;
        Ok(())
    }
}

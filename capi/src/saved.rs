//! Models as bytes and as C source.

use nmfvar::saved::{self, Content, Width};

use crate::prelude::*;

/// Write values in the precision of the call: exactly.
pub const NMFVAR_WIDTH_SAME: u32 = 0;
/// Write values as floats, each rounded to the nearest.
pub const NMFVAR_WIDTH_F32: u32 = 4;
/// Write values as doubles.
pub const NMFVAR_WIDTH_F64: u32 = 8;

pub(crate) fn width_from_code<T: Real>(code: u32) -> Checked<Width> {
    match code {
        NMFVAR_WIDTH_SAME => Ok(Width::of::<T>()),
        NMFVAR_WIDTH_F32 => Ok(Width::F32),
        NMFVAR_WIDTH_F64 => Ok(Width::F64),
        _ => Err(ErrorKind::InvalidOption.into()),
    }
}

twins!(
    /// Writes `model`, with every optional part that it has, as `nmfvar_save_bytes` little-endian,
    /// checksummed bytes that load on any machine. `width` is an `NMFVAR_WIDTH_*`. `out` may have
    /// any alignment.
    ///
    /// Refuses with INVALID_MODEL, OUTPUT_TOO_SHORT, and, where doubles do not fit in floats,
    /// VALUE_TOO_LARGE or RESULT_OVERFLOW.
    fn nmfvar_save<T>(model: Model<T>, width: u32, out: &mut [u8]) -> Status {
        saved::save(&model, width_from_code::<T>(width)?, out).map(drop)
    }

    /// The bytes that `nmfvar_save` writes.
    fn nmfvar_save_bytes<T>(model: Model<T>, width: u32) -> Size {
        saved::save_bytes(&model, width_from_code::<T>(width)?)
    }

    /// Reads a model that was saved in either precision into `params`, and makes `model` a view of
    /// it. `nmfvar_inspect` gives `params_len`. `saved` may have any alignment, and may run on past
    /// the model's end, as a page of flash does.
    ///
    /// Refuses as `nmfvar_inspect` does, with PARAMS_TOO_SHORT, and, where doubles do not fit in
    /// floats, with VALUE_TOO_LARGE or RESULT_OVERFLOW.
    fn nmfvar_load<T>(saved: &[u8], params: &mut [T], model: Out<nmfvar_model_of<T>>) -> Status {
        put(model, saved::load(saved, params)?)
    }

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

    /// Writes a C99 file, as a NUL-terminated string, that forecasts with `model` and needs no
    /// library. It defines `name_init`, `name_push` and `name_forecast`, which work in the user's
    /// units and in the precision that `width` says. Its first lines show how to call them.
    ///
    /// `history` is NULL, or a series from whose end `name_resume` starts. Only the rows that a
    /// forecast looks back on are read, and they must be complete: `nmfvar_one_step` gives what
    /// stands in for a missing value. `covariates` is NULL, or has a row for each row of `history`;
    /// only a model with a correction needs it.
    ///
    /// Refuses as `nmfvar_c_source` does, and as `nmfvar_forecast` does for the history.
    fn nmfvar_standalone_source<T>(
        model: Model<T>,
        history: Option<Series<T>>,
        covariates: Option<Series<T>>,
        name: &str,
        width: u32,
        out: &mut [Char],
    ) -> Status {
        let (history, known) = (history.as_ref(), covariates.as_ref());
        let width = width_from_code::<T>(width)?;
        write_string(out, |text| {
            saved::standalone_source(&model, history, known, name, width, text)
        })
    }

    /// The bytes that `nmfvar_standalone_source` writes, with the closing NUL. 0 if that call would
    /// refuse; make it with no buffer to learn why.
    fn nmfvar_standalone_source_bytes<T>(
        model: Model<T>,
        history: Option<Series<T>>,
        covariates: Option<Series<T>>,
        name: &str,
        width: u32,
    ) -> Size {
        let (history, known) = (history.as_ref(), covariates.as_ref());
        let width = width_from_code::<T>(width)?;
        Ok(saved::standalone_source_bytes(&model, history, known, name, width)? + 1)
    }
);

/// The saved bytes hold a model.
pub const NMFVAR_CONTENT_MODEL: u32 = 1;
/// The saved bytes hold a stream.
pub const NMFVAR_CONTENT_STREAM: u32 = 2;
/// The saved bytes hold an automatic model.
pub const NMFVAR_CONTENT_AUTOMATIC: u32 = 3;

/// What saved bytes hold.
#[repr(C)]
pub struct nmfvar_saved_info {
    /// An `NMFVAR_CONTENT_*`.
    pub content: u32,
    /// `NMFVAR_WIDTH_F32` or `NMFVAR_WIDTH_F64`. The values load in either precision.
    pub width: u32,
    /// How many of the bytes belong to it. Any that follow are ignored.
    pub bytes: usize,
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D, the number of lags.
    pub lags: usize,
    /// The elements of `params` that `nmfvar_load` or `nmfvar_auto_load` needs. 0 for a stream.
    pub params_len: usize,
    /// Room to grow.
    pub reserved: [usize; 4],
}

/// Checks a saved model or stream and says what it holds, so that its buffer can be sized.
///
/// Refuses with NOT_SAVED_MODEL, TRUNCATED, DAMAGED or NEWER_FORMAT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_inspect(
    saved: *const c_void,
    saved_bytes: usize,
    info: *mut nmfvar_saved_info,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    status(|buffers| unsafe {
        let (bytes, info) = (buffers.input(saved.cast(), saved_bytes)?, buffers.result(info)?);
        let found = saved::inspect(bytes)?;
        info.write(nmfvar_saved_info {
            content: match found.content {
                Content::Model => NMFVAR_CONTENT_MODEL,
                Content::Stream => NMFVAR_CONTENT_STREAM,
                Content::Automatic => NMFVAR_CONTENT_AUTOMATIC,
                _ => return Err(ErrorKind::Internal.into()),
            },
            width: found.width as u32,
            bytes: found.bytes,
            n_vars: found.n_vars,
            rank: found.rank,
            lags: found.lags,
            params_len: found.params_len,
            reserved: [0; 4],
        });
        Ok(())
    })
}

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

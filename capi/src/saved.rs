//! Models as bytes and as C source.

use core::ffi::{c_char, c_void};

use nmfvar::saved::{self, Content, Width};
use nmfvar::{ErrorKind, Real};

use crate::buffers::Buffers;
use crate::model::{nmfvar_model, nmfvar_model_f32, nmfvar_model_of};
use crate::status::{Checked, ensure, nmfvar_status, size, status};

/// Write values in the precision of the call: exactly.
pub const NMFVAR_WIDTH_SAME: u32 = 0;
/// Write values as floats, each rounded to the nearest.
pub const NMFVAR_WIDTH_F32: u32 = 4;
/// Write values as doubles.
pub const NMFVAR_WIDTH_F64: u32 = 8;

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

pub(crate) fn width_from_code<T: Real>(code: u32) -> Checked<Width> {
    match code {
        NMFVAR_WIDTH_SAME => Ok(Width::of::<T>()),
        NMFVAR_WIDTH_F32 => Ok(Width::F32),
        NMFVAR_WIDTH_F64 => Ok(Width::F64),
        _ => Err(ErrorKind::InvalidOption.into()),
    }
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

unsafe fn save_bytes<T: Real>(model: *const nmfvar_model_of<T>, width: u32) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let model = unsafe { Buffers::new().model(model) }?;
        saved::save_bytes(&model, width_from_code::<T>(width)?)
    })
}

/// The bytes that `nmfvar_save` writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_save_bytes(model: *const nmfvar_model, width: u32) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { save_bytes(model, width) }
}

/// `nmfvar_save_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_save_bytes_f32(
    model: *const nmfvar_model_f32,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { save_bytes(model, width) }
}

unsafe fn save<T: Real>(
    model: *const nmfvar_model_of<T>,
    width: u32,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, out) = unsafe { (buffers.model(model)?, buffers.work(out, out_bytes)?) };
        saved::save(&model, width_from_code::<T>(width)?, out).map(drop)
    })
}

/// Writes `model`, with every optional part that it has, as `nmfvar_save_bytes` little-endian,
/// checksummed bytes that load on any machine. `width` is an `NMFVAR_WIDTH_*`. `out` may have any
/// alignment.
///
/// Refuses with INVALID_MODEL, OUTPUT_TOO_SHORT, and, where doubles do not fit in floats,
/// VALUE_TOO_LARGE or RESULT_OVERFLOW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_save(
    model: *const nmfvar_model,
    width: u32,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { save(model, width, out, out_bytes) }
}

/// `nmfvar_save` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_save_f32(
    model: *const nmfvar_model_f32,
    width: u32,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { save(model, width, out, out_bytes) }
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
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (bytes, info) =
            unsafe { (buffers.input(saved.cast(), saved_bytes)?, buffers.result(info)?) };
        let found = saved::inspect(bytes)?;
        info.write(nmfvar_saved_info {
            content: match found.content {
                Content::Stream => NMFVAR_CONTENT_STREAM,
                Content::Automatic => NMFVAR_CONTENT_AUTOMATIC,
                _ => NMFVAR_CONTENT_MODEL,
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

unsafe fn load<T: Real>(
    saved: *const c_void,
    saved_bytes: usize,
    params: *mut T,
    params_len: usize,
    model: *mut nmfvar_model_of<T>,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (bytes, params, model) = unsafe {
            (
                buffers.input(saved.cast(), saved_bytes)?,
                buffers.output(params, params_len)?,
                buffers.result(model)?,
            )
        };
        model.write(saved::load(bytes, params)?.into());
        Ok(())
    })
}

/// Reads a model that was saved in either precision into `params`, and makes `model` a view of
/// it. `nmfvar_inspect` gives `params_len`. `saved` may have any alignment, and may run on past
/// the model's end, as a page of flash does.
///
/// Refuses as `nmfvar_inspect` does, with PARAMS_TOO_SHORT, and, where doubles do not fit in
/// floats, with VALUE_TOO_LARGE or RESULT_OVERFLOW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_load(
    saved: *const c_void,
    saved_bytes: usize,
    params: *mut f64,
    params_len: usize,
    model: *mut nmfvar_model,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { load(saved, saved_bytes, params, params_len, model) }
}

/// `nmfvar_load` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_load_f32(
    saved: *const c_void,
    saved_bytes: usize,
    params: *mut f32,
    params_len: usize,
    model: *mut nmfvar_model_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { load(saved, saved_bytes, params, params_len, model) }
}

/// Has `write` fill `out` but for the room of a closing NUL, and adds that.
pub(crate) fn as_string(
    out: &mut [u8],
    write: impl FnOnce(&mut [u8]) -> Checked<usize>,
) -> Checked<()> {
    let len = write(out.split_last_mut().map(|(_, text)| text).unwrap_or_default())?;
    if let Some(end) = out.get_mut(len) {
        *end = 0;
    }
    Ok(())
}

unsafe fn c_source_bytes<T: Real>(
    model: *const nmfvar_model_of<T>,
    name: *const c_char,
    width: u32,
) -> usize {
    size(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, name) = unsafe { (buffers.model(model)?, buffers.name(name)?) };
        Ok(saved::c_source_bytes(&model, name, width_from_code::<T>(width)?)? + 1)
    })
}

/// The bytes that `nmfvar_c_source` writes, with the closing NUL. 0 if that call would refuse;
/// make it with no buffer to learn why.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_c_source_bytes(
    model: *const nmfvar_model,
    name: *const c_char,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source_bytes(model, name, width) }
}

/// `nmfvar_c_source_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_c_source_bytes_f32(
    model: *const nmfvar_model_f32,
    name: *const c_char,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source_bytes(model, name, width) }
}

unsafe fn c_source<T: Real>(
    model: *const nmfvar_model_of<T>,
    name: *const c_char,
    width: u32,
    out: *mut c_char,
    out_bytes: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, name, out) = unsafe {
            (buffers.model(model)?, buffers.name(name)?, buffers.work(out.cast(), out_bytes)?)
        };
        as_string(out, |text| saved::c_source(&model, name, width_from_code::<T>(width)?, text))
    })
}

/// Writes a C99 file, as a NUL-terminated string, that defines `model` as the constant `name`: an
/// `nmfvar_model_f32` or an `nmfvar_model`, as `width` says. Compiled into firmware, the model
/// lies in flash and takes no RAM. Every value is written exactly.
///
/// `name` is a letter followed by at most 62 letters, digits and underscores. It may not be a
/// keyword, end in `_t`, start with `nmfvar_` or be a macro of this header's includes.
///
/// Refuses with INVALID_NAME, and as `nmfvar_save` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_c_source(
    model: *const nmfvar_model,
    name: *const c_char,
    width: u32,
    out: *mut c_char,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source(model, name, width, out, out_bytes) }
}

/// `nmfvar_c_source` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_c_source_f32(
    model: *const nmfvar_model_f32,
    name: *const c_char,
    width: u32,
    out: *mut c_char,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source(model, name, width, out, out_bytes) }
}

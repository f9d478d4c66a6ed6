//! A stream as bytes.

use core::ffi::c_void;

use nmfvar::Real;
use nmfvar::stream::Stream;

use crate::buffers::Buffers;
use crate::status::{nmfvar_status, size, status};

unsafe fn save_bytes<T: Real>(stream: *const c_void, stream_bytes: usize) -> usize {
    // SAFETY: the caller's contract is passed on.
    size(|| unsafe { Buffers::new().stream::<T>(stream, stream_bytes) }?.save_bytes())
}

/// The bytes that `nmfvar_stream_save` writes. It never changes for one stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_save_bytes(
    stream: *const c_void,
    stream_bytes: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { save_bytes::<f64>(stream, stream_bytes) }
}

/// `nmfvar_stream_save_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_save_bytes_f32(
    stream: *const c_void,
    stream_bytes: usize,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { save_bytes::<f32>(stream, stream_bytes) }
}

unsafe fn save<T: Real>(
    stream: *const c_void,
    stream_bytes: usize,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (stream, out) =
            unsafe { (buffers.stream::<T>(stream, stream_bytes)?, buffers.work(out, out_bytes)?) };
        stream.save(out).map(drop)
    })
}

/// Writes the stream's settings, moments, history and model exactly, as little-endian, checksummed
/// bytes that load on any machine. A refit in progress is left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_save(
    stream: *const c_void,
    stream_bytes: usize,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { save::<f64>(stream, stream_bytes, out, out_bytes) }
}

/// `nmfvar_stream_save` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_save_f32(
    stream: *const c_void,
    stream_bytes: usize,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { save::<f32>(stream, stream_bytes, out, out_bytes) }
}

unsafe fn load<T: Real>(
    saved: *const c_void,
    saved_bytes: usize,
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (saved, memory) = unsafe {
            (buffers.input(saved.cast(), saved_bytes)?, buffers.work(stream, stream_bytes)?)
        };
        Stream::<T, _>::load(saved, memory).map(drop)
    })
}

/// Restores in `stream` a stream that was saved in either precision. `nmfvar_inspect` gives the
/// dimensions for `nmfvar_stream_bytes`.
///
/// Refusals: those of `nmfvar_load`; `NOT_A_STREAM` for a saved model; `WORK_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_load(
    saved: *const c_void,
    saved_bytes: usize,
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { load::<f64>(saved, saved_bytes, stream, stream_bytes) }
}

/// `nmfvar_stream_load` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_load_f32(
    saved: *const c_void,
    saved_bytes: usize,
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { load::<f32>(saved, saved_bytes, stream, stream_bytes) }
}

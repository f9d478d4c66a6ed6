//! A stream as bytes.

use nmfvar::stream::Stream;

use crate::prelude::*;

twins!(
    /// Writes the stream's settings, moments, history and model exactly, as little-endian,
    /// checksummed bytes that load on any machine. A refit in progress is left out.
    unsafe fn nmfvar_stream_save<T>(
        (stream, stream_bytes): (*const c_void, usize),
        (out, out_bytes): (*mut c_void, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            buffers.stream::<T>(stream, stream_bytes)?.save(buffers.work(out, out_bytes)?).map(drop)
        })
    }

    /// The bytes that `nmfvar_stream_save` writes. It never changes for one stream.
    unsafe fn nmfvar_stream_save_bytes<T>((stream, stream_bytes): (*const c_void, usize)) -> usize {
        size(|| alone(|b| b.stream::<T>(stream, stream_bytes))?.save_bytes())
    }

    /// Restores in `stream` a stream that was saved in either precision. `nmfvar_inspect` gives the
    /// dimensions for `nmfvar_stream_bytes`.
    ///
    /// Refusals: those of `nmfvar_load`; `NOT_A_STREAM` for a saved model; `WORK_TOO_SMALL`.
    unsafe fn nmfvar_stream_load<T>(
        (saved, saved_bytes): (*const c_void, usize),
        (stream, stream_bytes): (*mut c_void, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            let saved = buffers.input(saved.cast(), saved_bytes)?;
            Stream::<T, _>::load(saved, buffers.work(stream, stream_bytes)?).map(drop)
        })
    }
);

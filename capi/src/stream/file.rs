//! A stream as bytes.

use nmfvar::stream::Stream;

use crate::prelude::*;

twins!(
    /// Writes the stream's settings, moments, history and model exactly, as little-endian,
    /// checksummed bytes that load on any machine. A refit in progress is left out.
    fn nmfvar_stream_save<T>(stream: &Stream<T>, out: &mut [u8]) -> Status {
        stream.save(out).map(drop)
    }

    /// The bytes that `nmfvar_stream_save` writes. It never changes for one stream.
    fn nmfvar_stream_save_bytes<T>(stream: &Stream<T>) -> Size {
        stream.save_bytes()
    }

    /// Restores in `stream` a stream that was saved in either precision. `nmfvar_inspect` gives the
    /// dimensions for `nmfvar_stream_bytes`.
    ///
    /// Refusals: those of `nmfvar_load`; `NOT_A_STREAM` for a saved model; `WORK_TOO_SMALL`.
    fn nmfvar_stream_load<T>(saved: &[u8], stream: &mut [u8]) -> Status {
        Stream::<T, _>::load(saved, stream).map(drop)
    }
);

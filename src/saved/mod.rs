//! Models as bytes and as C source, written and read without allocation.
//!
//! The bytes are little-endian, versioned and checksummed; `docs/format.md` gives their layout.
//! [`c_source`] writes a constant for the C library, and [`standalone_source`] a forecaster that needs
//! no library.
//!
//! ```
//! use nmfvar::{Model, saved::{self, Width}};
//!
//! let trained = Model::<f64>::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0])?;
//! let mut bytes = [0; 128];
//! let len = saved::save(&trained, Width::F32, &mut bytes)?;
//!
//! let mut params = [0.0; 5];
//! let on_device: Model<f32> = saved::load(&bytes[..len], &mut params)?;
//! assert_eq!(on_device.basis_slice(), [0.25, 0.75]);
//! # Ok::<(), nmfvar::Error>(())
//! ```

use crate::data::Result;
use crate::format::frame::Reader;
pub use crate::format::frame::{Content, VERSION, Width};
use crate::format::model::read_layout;
pub use crate::format::model::{load, save, save_bytes};
pub use crate::format::source::{c_source, c_source_bytes};
pub use crate::standalone::model::{standalone_source, standalone_source_bytes};

/// What saved bytes hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// A model, an automatic model or a stream.
    pub content: Content,
    /// The precision of the saved values. They load in either.
    pub width: Width,
    /// How many of the bytes belong to it. Any that follow are ignored.
    pub bytes: usize,
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D, the number of lags.
    pub lags: usize,
    /// How many values [`load`] or [`auto::load`](crate::auto::load) needs in `params`. Zero
    /// for a stream.
    pub params_len: usize,
}

/// Checks the version, the length and the checksum of `bytes`, and says what they hold.
///
/// # Errors
///
/// `NotSavedModel` for bytes of another kind, `Truncated`, `Damaged`, and `NewerFormat` for a file
/// that only a later release can read.
pub fn inspect(bytes: &[u8]) -> Result<Info> {
    let mut reader = Reader::open(bytes)?;
    let (content, width, bytes) = (reader.content, reader.width, reader.bytes);
    let (shape, params_len) = match content {
        Content::Model => {
            let layout = read_layout(&mut reader)?;
            (layout.shape, layout.params_len())
        }
        Content::Stream => (reader.shape()?, 0),
        Content::Automatic => {
            let outline = crate::auto::read_outline(&mut reader)?;
            (outline.shape(), outline.params_len()?)
        }
    };
    let (n_vars, rank, lags) = (shape.n_vars, shape.rank, shape.lags);
    Ok(Info { content, width, bytes, n_vars, rank, lags, params_len })
}

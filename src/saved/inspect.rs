//! What saved bytes hold, before any memory is set aside for them.

use crate::data::Result;
use crate::format::frame::{Content, Reader, Width};
use crate::format::model;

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
    /// How many values [`load`](super::load) or [`auto::load`](crate::auto::load) needs in
    /// `params`. Zero for a stream.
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
            let layout = model::read_layout(&mut reader)?;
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

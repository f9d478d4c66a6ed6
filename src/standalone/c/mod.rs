//! The C that is emitted, in the notation of [`template`](crate::format::template).
//!
//! It is C99 and C++ at once, and counts on no more than 16 bits in an `int`. Every name at file
//! scope starts with the user's, so that several models can share a file.

pub(crate) mod factors;
pub(crate) mod frame;
pub(crate) mod math;
pub(super) mod model;

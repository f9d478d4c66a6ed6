//! Reads and writes the bytes and the C source of a model. [`saved`](crate::saved) is its public face.

mod decimal;
pub(crate) mod frame;
pub(crate) mod model;
pub(crate) mod parts;
pub(crate) mod source;
pub(crate) mod template;
pub(crate) mod text;

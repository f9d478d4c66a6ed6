//! Numbers, views of memory, SIMD kernels and small dense algebra.

mod real;

pub use real::Real;
pub(crate) use real::Total;

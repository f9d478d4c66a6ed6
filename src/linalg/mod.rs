//! Numbers, checked views of memory, SIMD kernels and small dense algebra.
//!
//! A vector is a slice and a [`Matrix`] a slice with a shape. No operation on either can panic, read
//! a default or drop a write: where an index or a shape is wrong it returns a [`Fault`].
//!
//! Each kernel is written once, against [`Lanes`], and [`dispatch`] runs it on the widest
//! instruction set that the CPU has: AVX2 with FMA, NEON, or plain scalars. The two matrix kernels also
//! use AVX-512.

mod combine;
#[cfg(all(target_arch = "arm", target_os = "none", any(target_abi = "eabihf", nmfvar_fpu)))]
pub(crate) mod cortex_m;
mod dispatch;
mod distance;
mod dots;
mod elementwise;
mod fault;
#[cfg(all(test, debug_assertions))]
#[path = "../../tests/faults/injection.rs"]
pub(crate) mod injection;
mod lanes;
mod ldl;
mod matrix;
mod nnls;
mod pair;
mod real;
mod reduce;
mod rows;
mod sort;
mod steepest;
pub(crate) mod step;
mod substitute;
#[cfg(test)]
#[path = "../../tests/unit/kernels.rs"]
mod tests;
mod vector;

pub(crate) use combine::{add_scaled, combine, combine_scaled, scale};
pub(crate) use dispatch::{Kernel, dispatch};
pub(crate) use distance::squared_distance;
pub(crate) use dots::{dots, gram};
pub(crate) use elementwise::{assign, larger, or_zero, smaller, unless_nan, update};
pub(crate) use fault::{Checked, Fault, OrFault, check};
pub(crate) use lanes::{Lanes, MAX_LANES};
pub(crate) use ldl::{Ldl, triangle};
pub(crate) use matrix::{Matrix, MatrixMut};
pub(crate) use nnls::{Means, Nnls, Solved};
pub use real::Real;
pub(crate) use real::{Total, add_compensated};
pub(crate) use reduce::{all_finite, dot, dot_or_overflow, largest_if_valid, sum};
pub(crate) use rows::Rows;
pub(crate) use sort::sort_by;
pub(crate) use steepest::Steepest;
pub(crate) use vector::{Vector, zip, zip3};

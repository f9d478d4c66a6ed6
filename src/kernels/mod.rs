//! SIMD kernels and small dense algebra.
//!
//! Each kernel is written once, against [`Vector`], and [`dispatch`] runs it on the widest
//! instruction set that the CPU has: AVX2 with FMA, NEON, or plain scalars.

mod combine;
#[cfg(all(target_arch = "arm", target_os = "none", target_abi = "eabihf"))]
pub(crate) use crate::linalg::cortex_m;
mod dispatch;
mod distance;
mod dots;
mod elementwise;
mod ldl;
mod nnls;
mod pair;
mod reduce;
mod rows;
mod sort;
mod steepest;
mod vector;

pub(crate) use combine::{add_scaled, combine, combine_scaled, scale};
#[cfg(test)]
pub(crate) use dispatch::portable;
pub(crate) use dispatch::{Kernel, dispatch};
pub(crate) use distance::squared_distance;
pub(crate) use dots::{Sums, dots, gram, mirror};
pub(crate) use elementwise::{assign, or_zero, unless_nan, update};
pub(crate) use ldl::Ldl;
pub(crate) use nnls::{Means, Nnls, Solved};
pub(crate) use reduce::{dot, largest_if_valid, sum};
pub(crate) use rows::Rows;
pub(crate) use sort::sort_by;
pub(crate) use steepest::Steepest;
pub(crate) use vector::Vector;

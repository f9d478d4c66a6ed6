//! The relatives of NMF-VAR in the paper's section 5, which explain B in Y ≈ X·B otherwise.
//!
//! | B is | model | call |
//! |---|---|---|
//! | free | plain NMF | [`nmf`] |
//! | Θ·A, with A a Gaussian kernel | kernel NMF | [`gaussian_kernel`], then a fit with it as covariates |
//! | Θ·A, with A learned | three-factor NMF | [`tri_nmf`] |
//!
//! Known covariates and a fixed basis are options of [`crate::extended`].

mod kernel;
mod plain;
mod targets;
mod tri;

pub use kernel::gaussian_kernel;
pub use plain::{nmf, nmf_work_bytes};
pub use tri::{TriFactors, TriOptions, tri_nmf, tri_nmf_work_bytes};

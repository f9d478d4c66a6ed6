//! The relatives of NMF-VAR in the paper's section 5, which explain B in Y ≈ X·B otherwise.
//!
//! Here every observation is a multiple of (1, 3), so plain NMF with one factor fits them exactly:
//!
//! ```
//! use nmfvar::related::{nmf, nmf_work_bytes};
//! use nmfvar::{Options, Series};
//!
//! let series = Series::from_rows(&[1.0_f64, 3.0, 2.0, 6.0, 4.0, 12.0], 2)?;
//! let options = Options::new(1, 0);
//! let (mut basis, mut coefficients) = ([0.0; 2], [0.0; 3]);
//! let mut work = vec![0; nmf_work_bytes::<f64>(3, 2, &options)?];
//! nmf(&series, &options, None, &mut basis, &mut coefficients, &mut work)?;
//! assert!((basis[1] - 0.75).abs() < 1e-12); // the second variable's share
//! assert!((coefficients[2] - 16.0).abs() < 1e-12); // the last observation's total
//! # Ok::<(), nmfvar::Error>(())
//! ```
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

//! NMF-VAR (Satoh 2025, arXiv:2501.17446) forecasts many non-negative series through a few readable
//! factors: y_t ≈ X·Θ·(y_{t−1}, …, y_{t−D}, 1), with X, Θ ≥ 0.
//!
//! The crate needs neither `std` nor a heap, and works in `f32` or `f64`. Each call that needs
//! memory has a function that says how much, and takes it as a slice. A refused call returns an
//! [`Error`] and changes no output. No input makes it panic.
//!
//! | to | see |
//! |---|---|
//! | get a good forecast with no settings | [`auto`] |
//! | view data, and fit the paper's model | [`Series`], [`Options`], [`fit()`] |
//! | forecast | [`forecast`]; in firmware, [`forecaster`] |
//! | fit with missing values, covariates, penalties, a correction or a cap | [`extended`] |
//! | transform a series, and choose the rank and lags | [`prepare`], [`select`] |
//! | read and judge a model | [`analysis`], [`stability`], [`inference`] |
//! | learn one sample at a time | [`stream`] |
//! | store a model, or emit it as C | [`saved`] |
//! | compare with other models | [`related`], [`baselines`] |
//!
//! Throughout, T is the number of time points, P of variables, Q of factors (the rank), D of lags
//! and E of known covariates.

#![cfg_attr(not(test), no_std)]
#![deny(unsafe_code)]

// Each group of modules uses only the groups below it.

// Selection, analysis, forecasting and related models.
pub mod analysis;
pub mod auto;
pub mod baselines;
pub mod extended;
pub mod forecast;
pub mod forecaster;
pub mod inference;
pub mod prepare;
pub mod related;
pub mod saved;
pub mod select;

pub mod stream;

// Fitting. Its cap on the spectral radius uses `stability`.
mod fit;
mod moments;
mod solver;
pub mod stability;

// The data, the model and memory.
mod data;

// Arithmetic.
mod kernels;
mod linalg;
mod random;
mod slices;

pub use data::{Error, ErrorKind, Model, Noise, Preparation, Result, Series, Transform, limits};
pub use fit::{Control, Fit, Options, Progress, Report, Solver, Start, Watcher};
pub use fit::{fit, fit_min_work_bytes, fit_with, fit_work_bytes, params_len};
pub use linalg::Real;
pub use nalgebra;

/// Runs the README's Rust sample as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

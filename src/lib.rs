//! NMF-VAR (Satoh 2025, arXiv:2501.17446) forecasts many non-negative series through a few readable
//! factors: y_t ≈ X·Θ·(y_{t−1}, …, y_{t−D}, 1), with X, Θ ≥ 0. Θ turns the last D observations into
//! the size of each factor, and X shares each factor out among the variables.
//!
//! With the `alloc` feature, each task is one call of [`owned`]:
//!
#![cfg_attr(feature = "alloc", doc = "```")]
#![cfg_attr(not(feature = "alloc"), doc = "```ignore")]
//! use nmfvar::Series;
//! use nmfvar::owned::{self, Model, Settings};
//!
//! // Visitors to two museums on twelve days, a row for each day. Busy and quiet days alternate.
//! let visitors: [f64; 24] = [
//!     21., 59., 41., 118., 19., 62., 39., 122., 20., 58., 42., 121.,
//!     18., 61., 40., 117., 22., 60., 38., 123., 20., 63., 41., 119.,
//! ];
//! let series = Series::from_rows(&visitors, 2)?;
//!
//! // Fit one factor that looks two days back.
//! let fit = owned::fit(&series, &Settings::new(1, 2))?;
//! assert!(fit.report.converged && fit.report.r_squared > 0.99);
//!
//! // Read it: the second museum gets three quarters of the visitors.
//! let model = fit.model;
//! assert!((model.loadings()[(1, 0)] - 0.75).abs() < 0.01);
//!
//! // Forecast three days with 90% intervals. There are no covariates.
//! let ahead = model.forecast(&series, None, 3, 0.9)?;
//! let [lower, mean, upper] =
//!     [&ahead.lower, &ahead.mean, &ahead.upper].map(|table| table.get(0, 1).unwrap());
//! println!("tomorrow, at the second museum: {mean:.0} ({lower:.0} to {upper:.0})");
//! assert!(lower < 60.0 && 60.0 < upper && upper - lower < 12.0);
//!
//! // Save it, and load it again.
//! let bytes = model.save()?;
//! assert_eq!(Model::load(&bytes)?, model);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! # Without a heap
//!
//! By default the crate needs neither `std` nor an allocator. A model is then a view of parameters
//! that the caller owns. Each call that needs memory has a function that says how much, and takes it
//! as a slice. A workspace may have any alignment and contents, and is free again when its call
//! returns. Here is the same example in arrays, and in `f32`:
//!
//! ```
//! use nmfvar::extended::{self, Extras};
//! use nmfvar::forecast::{History, Intervals, forecast};
//! use nmfvar::saved::{self, Width};
//! use nmfvar::{Control, Options, Series};
//!
//! let visitors: [f32; 24] = [
//!     21., 59., 41., 118., 19., 62., 39., 122., 20., 58., 42., 121.,
//!     18., 61., 40., 117., 22., 60., 38., 123., 20., 63., 41., 119.,
//! ];
//! let series = Series::from_rows(&visitors, 2)?;
//!
//! // Intervals need a summary of the errors. Without it, `nmfvar::fit` would do.
//! let (options, mut extras) = (Options::new(1, 2), Extras::default());
//! extras.noise = true;
//!
//! let (mut params, mut work) = ([0.0; 11], [0; 8192]);
//! assert!(extended::params_len(2, &options, &extras)? <= params.len());
//! assert!(extended::fit_min_work_bytes(12, 2, &options, &extras)? <= work.len());
//! let control = Control::default();
//! let fit = extended::fit(&series, &options, &extras, control, &mut params, None, &mut work)?;
//! assert!((fit.model.basis()[(1, 0)] - 0.75).abs() < 0.01);
//!
//! // Each output has a row for each step, and in it a value for each variable.
//! let [mut mean, mut lower, mut upper] = [[0.0; 3 * 2]; 3];
//! let intervals = Intervals::new(0.9, &mut lower, &mut upper);
//! forecast(&fit.model, &History::new(series), 3, &mut mean, Some(intervals), &mut work)?;
//! assert!(lower[1] < 60.0 && 60.0 < upper[1]);
//!
//! let (mut bytes, mut loaded) = ([0; 128], [0.0; 11]);
//! let len = saved::save(&fit.model, Width::F32, &mut bytes)?;
//! assert_eq!(saved::load(&bytes[..len], &mut loaded)?, fit.model);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! # Errors
//!
//! No input makes the crate panic. A call that cannot do its work returns an [`Error`]. Its
//! [`ErrorKind`] names the cause, its message gives the cure where there is one, and for a bad value
//! it holds the row and the variable:
//!
//! ```
//! use nmfvar::{ErrorKind, Options, Series};
//!
//! let series = Series::from_rows(&[1.0, 2.0, -3.0, 4.0], 1)?;
//! let error = nmfvar::fit(&series, &Options::new(1, 1), &mut [0.0; 3], &mut [0; 8192]).unwrap_err();
//! assert_eq!((error.kind(), error.time()), (ErrorKind::NegativeValue, Some(2)));
//! assert!(error.to_string().starts_with("row 2, variable 0: a value is negative"));
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! Every kind but one is a refusal, which changes no output. The exception is
//! [`ErrorKind::Internal`]: the crate found one of its own invariants broken, or a result that is
//! not finite. The outputs of that call may be partly written and must not be used. It is a bug, so
//! please report it.
//!
//! A fit that runs out of iterations is no error. It returns its best model, and
//! [`Report::converged`] is false.
//!
//! # Where to look
//!
//! | to | see |
//! |---|---|
//! | fit, forecast, save and load with no buffers | [`owned`] |
//! | get a good forecast with no settings | [`auto`] |
//! | view data, and fit the paper's model | [`Series`], [`Options`], [`fit()`]; in firmware, [`fit_compact`] |
//! | forecast | [`forecast`]; in firmware, [`forecaster`] |
//! | fit with missing values, covariates, penalties, a correction or a cap | [`extended`] |
//! | transform a series, and choose the rank and lags | [`prepare`], [`select`] |
//! | read and judge a model | [`analysis`], [`stability`], [`inference`] |
//! | learn one sample at a time | [`stream`] |
//! | store a model, or emit it as C, with or without the library | [`saved`] |
//! | compare with other models | [`related`], [`baselines`] |
//!
//! Throughout, T is the number of time points, P of variables, Q of factors (the rank), D of lags
//! and E of known covariates. Every call works in `f32` or `f64`.
//!
//! # Features
//!
//! `alloc` adds the module `owned`, which needs a global allocator. It is off by default.
//!
#![cfg_attr(not(feature = "alloc"), doc = "[`owned`]: #features")]
#![cfg_attr(not(test), no_std)]
#![deny(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;

// Each module uses only those in the groups below it. docs/architecture.md gives the order in full.

#[cfg(feature = "alloc")]
pub mod owned;
pub mod saved;

pub mod auto;
pub mod inference;
pub mod select;

pub mod baselines;
pub mod extended;
pub mod forecaster;
mod standalone;
pub mod stream;

pub mod analysis;
pub mod related;

mod fit;
pub mod forecast;
mod format;
pub mod prepare;

mod solver;

mod moments;
pub mod stability;

mod data;

mod linalg;
mod random;

#[cfg(all(test, debug_assertions))]
#[path = "../tests/faults/mod.rs"]
mod faults;

pub use data::{Error, ErrorKind, Model, Noise, Preparation, Result, Series, Transform, limits};
pub use fit::{
    fit, fit_compact, fit_compact_min_work_bytes, fit_min_work_bytes, fit_with, fit_work_bytes,
    params_len,
};
pub use linalg::Real;
pub use nalgebra;
pub use solver::{Control, Fit, Options, Progress, Report, Solver, Start, Watcher};

/// Runs the Rust samples of the README and the manual as tests.
#[cfg(all(doctest, feature = "alloc"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/rust.md")]
#[doc = include_str!("../docs/tutorial.md")]
struct Manual;

//! Models and results that own their memory, so that each task is one call with no buffers. It
//! needs the `alloc` feature, but not `std`.
//!
//! ```
//! use nmfvar::owned::{self, Model};
//! use nmfvar::{Series, auto};
//!
//! // Ten weeks of two shops, which sell twice as much on every seventh day. One value is missing.
//! let day = |t: usize| [20.0, 300.0].map(|size| if t % 7 == 6 { 2.0 * size } else { size });
//! let mut sales: Vec<f64> = (0..70).flat_map(day).collect();
//! sales[31] = f64::NAN;
//! let series = Series::from_rows(&sales, 2)?;
//!
//! // The automatic model finds the season by itself.
//! let model = owned::fit_auto(&series, &auto::Options::default())?.model;
//! let week = model.forecast(&series, None, 7, 0.9)?;
//! let last_day = week.mean.get(6, 1).unwrap();
//! assert!((last_day - 600.0).abs() < 6.0);
//!
//! // Every kind of model is saved and loaded by the same two calls.
//! let bytes = model.save()?;
//! assert_eq!(Model::load(&bytes)?.forecast(&series, None, 7, 0.9)?, week);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! [`fit`] gives the paper's model, with anything that its [`Settings`] add, and [`fit_auto`] gives
//! the [automatic model](crate::auto). Both are a [`Model`]. Its calls allocate the buffers, run the
//! call that the rest of the crate offers for that kind of model, and return the same bits. For
//! any other module, borrow the model with [`Model::factors`] or [`Model::automatic`].
//!
//! # Covariates and missing values
//!
//! Covariates are known inputs, such as a price or a holiday. Row t of them belongs to row t of the
//! series, and for a forecast they go on for one more row at each step ahead. Further rows are
//! ignored, so one table serves for the fit and for the forecast. Without any, pass `None`.
//!
//! [`fit`] refuses NaN unless [`Extras::missing`](crate::extended::Extras::missing) is set. To every
//! other call here, NaN in a series is a missing value, and the model's forecast stands in for it.
//!
//! # Memory
//!
//! If the allocator refuses a request, the call returns
//! [`OutOfMemory`](crate::ErrorKind::OutOfMemory) and does not abort. Only `clone` allocates as
//! the standard collections do. A system that overcommits may grant more than it has, so a program
//! that takes a horizon from outside should bound it.

mod factors;
mod file;
mod fit;
mod forecast;
mod memory;
mod model;
mod table;

pub use fit::{AutoFit, Fit, Settings, fit, fit_auto, fit_auto_with, fit_with};
pub use forecast::Forecast;
pub use model::Model;
pub use table::Table;

//! Preparing a series for a fit, and undoing it.
//!
//! ```
//! use nmfvar::{Preparation, Series, Transform, prepare};
//!
//! let series = Series::from_rows(&[-3.0, 1.0, 3.0, 9.0], 1)?;
//! let (mut scaling, mut prepared) = ([0.0; 2], [0.0; 3]);
//! prepare::min_max(&series, Transform::None, 1, false, &mut scaling)?;
//! let preparation = Preparation::new(Transform::None, 1, Some(&scaling[..]));
//! prepare::apply(&preparation, &series, false, &mut prepared)?;
//! assert_eq!(prepared, [0.5, 0.0, 1.0]);
//!
//! let mut forecast = [0.5, 0.5];
//! prepare::undo_forecast(&preparation, &series, false, &mut forecast)?;
//! assert_eq!(forecast, [13.0, 17.0]);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! A [`Preparation`](crate::Preparation) lists up to three steps, in this order. One step alone is
//! a preparation whose other fields are left at their defaults.
//!
//! | step | field | [`apply`] | its inverse |
//! |---|---|---|---|
//! | log, log1p | `transform` | ln y, ln(1 + y) | eˣ, eˣ − 1 |
//! | differences | `differences` | y_t − y_{t−1}, repeated | sums from known levels |
//! | scaling | `scaling`, from [`min_max`] | (y − offset) / range | offset + range·x |
//!
//! [`undo_forecast`] and [`undo_fitted`] bring results back to the user's units. A
//! [`moving_average`] has no inverse, so it is a call of its own.
//!
//! These calls accept negative values, and may produce them. With `allow_missing`, NaN is a missing
//! value, and so is every result that depends on it. Outputs have time in their rows.
//!
//! Every call that takes a preparation refuses it with `InvalidOption` if it has too many
//! differences, or an offset or range that is not finite, or a range that is not positive; and
//! with `InputTooShort` if its scaling is. A bad value is refused with its position, as
//! `InfiniteValue`, `NanValue` or, if the transform cannot take it, `OutsideDomain`.

mod apply;
mod smooth;
mod steps;
mod undo;

pub use apply::{apply, min_max};
pub use smooth::moving_average;
pub(crate) use steps::{Steps, check_domain, check_finite};
pub use undo::{undo_fitted, undo_forecast};

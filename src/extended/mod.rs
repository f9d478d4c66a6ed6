//! One fit call for everything beyond the paper's model.
//!
//! [`Extras`] adds known covariates, a fixed basis, a mask, penalties, a cap on the spectral radius,
//! missing values, a residual correction and the noise summary that prediction intervals need. With
//! none of them it is [`crate::fit`]. The model that comes back goes to [`crate::forecast::forecast`].
//!
//! ```
//! use nmfvar::extended::{self, Extras};
//! use nmfvar::{Control, Options, Series};
//!
//! // y_t = 0.5·y_{t−1} + 1, with a hole.
//! let series = Series::from_rows(&[0.0, 1.0, f64::NAN, 1.75, 1.875, 1.9375], 1)?;
//! let (options, mut extras) = (Options::new(1, 1), Extras::default());
//! extras.missing = true;
//!
//! let mut params = vec![0.0; extended::params_len(1, &options, &extras)?];
//! let mut work = vec![0; extended::fit_work_bytes(6, 1, &options, &extras)?];
//! let mut filled = [0.0; 6];
//! let control = Control::default();
//! extended::fit(&series, &options, &extras, control, &mut params, Some(&mut filled), &mut work)?;
//! assert!((filled[2] - 1.5).abs() < 1e-6);
//! # Ok::<(), nmfvar::Error>(())
//! ```

mod calls;
mod correction;
mod extras;
mod gaps;
mod layout;
mod noise;
mod predictions;
mod rounds;
mod sums;

pub use calls::{fit, fit_min_work_bytes, fit_work_bytes, params_len};
pub use extras::{Extras, Fit};
pub(crate) use gaps::write_lead_in;
pub(crate) use layout::Layout;
pub(crate) use sums::{means, scale_of, values_of};

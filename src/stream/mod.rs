//! Online learning in fixed memory.
//!
//! ```
//! use nmfvar::stream::{Settings, Stream, stream_bytes};
//!
//! let mut memory = vec![0; stream_bytes::<f64>(1, 1, 1)?];
//! let settings = Settings::new(nmfvar::Options::new(1, 1));
//! let mut stream = Stream::<f64, _>::new(&mut memory[..], 1, &settings)?;
//!
//! // y(t) = 0.5·y(t−1) + 1
//! for value in [0.0, 1.0, 1.5, 1.75] {
//!     stream.push(&[value])?;
//! }
//! while stream.refit(10)?.is_none() {
//!     // Other work, and more pushes, fit in here.
//! }
//! let mut next = [0.0];
//! stream.predict(1, &mut next)?;
//! assert!((next[0] - 1.875).abs() < 1e-9);
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! A [`Stream`] keeps the running means and scatters of (y_t, y_{t−1}, …, y_{t−D}), through which
//! alone the loss depends on the data, with the last D samples and the latest model. A refit runs
//! the solver of [`fit`](crate::fit()) on a copy of those moments.

mod deviations;
mod file;
mod handle;
mod layout;
mod push;
mod refit;
mod running;
mod snapshot;
mod state;

pub use handle::{Stream, stream_bytes};
pub use push::Score;
pub use state::{Info, Settings};

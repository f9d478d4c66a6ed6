//! Models as bytes and as C source, written and read without allocation.
//!
//! The bytes are little-endian, versioned and checksummed; `docs/format.md` gives their layout.
//!
//! ```
//! use nmfvar::{Model, saved::{self, Width}};
//!
//! let trained = Model::<f64>::new(2, 1, 1, &[0.25, 0.75], &[0.5, 0.25, 1.0])?;
//! let mut bytes = [0; 128];
//! let len = saved::save(&trained, Width::F32, &mut bytes)?;
//!
//! let mut params = [0.0; 5];
//! let on_device: Model<f32> = saved::load(&bytes[..len], &mut params)?;
//! assert_eq!(on_device.basis_slice(), [0.25, 0.75]);
//! # Ok::<(), nmfvar::Error>(())
//! ```

mod inspect;

pub use inspect::{Info, inspect};

pub use crate::format::frame::{Content, VERSION, Width};
pub use crate::format::model::{load, save, save_bytes};
pub use crate::format::source::{c_source, c_source_bytes};

//! A model as a C file that forecasts with no library. `docs/standalone.md` describes that file.
//!
//! [`c`] holds its text, and the other modules fill in the dimensions and the tables. The automatic
//! model adds its own of each in `auto/standalone`.

pub(crate) mod c;
pub(crate) mod factors;
pub(crate) mod model;
pub(crate) mod sparse;

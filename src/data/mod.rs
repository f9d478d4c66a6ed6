//! What every call takes and gives: a series, a model, the caller's memory, and errors.

mod error;
mod model;
mod series;
mod workspace;

pub use error::{Error, ErrorKind, Result};
pub(crate) use error::{ensure, unless_refused};
pub use model::{Model, Noise, Preparation, Transform};
pub(crate) use model::{Shape, by_lag};
pub use series::Series;
pub use workspace::limits;
pub(crate) use workspace::{Arena, Placed, output, output_matrix};

//! What every call takes and gives: a series, a model, the caller's memory, and errors.

mod error;
mod lag_set;
mod model;
mod series;
mod workspace;

pub use error::{Error, ErrorKind, Result};
pub(crate) use error::{ensure, unless_refused};
pub(crate) use lag_set::{LagSet, LagShape, UsedLags};
pub use model::{Model, Noise, Preparation, Transform};
pub(crate) use model::{Shape, by_lag};
pub use series::Series;
pub use workspace::limits;
pub(crate) use workspace::{Arena, Placed, output, output_matrix};

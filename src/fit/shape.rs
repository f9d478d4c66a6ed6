//! The dimensions of a fit.

use crate::data::{ErrorKind, Result, Shape, ensure, limits};
use crate::solver::Options;

/// Checks the dimensions of a fit; those that involve T only if it is given.
pub(crate) fn shape_of(
    n_times: Option<usize>,
    n_vars: usize,
    options: &Options,
    n_covariates: usize,
) -> Result<Shape> {
    ensure(options.rank <= n_vars || n_vars == 0, ErrorKind::RankTooLarge)?;
    let shape = Shape::new(n_vars, options.rank, options.lags, n_covariates)?;
    if let Some(n_times) = n_times {
        ensure(n_times <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
        ensure(n_times > shape.lags, ErrorKind::TooFewRows)?;
        ensure(shape.rank <= n_times - shape.lags, ErrorKind::RankTooLarge)?;
    }
    Ok(shape)
}

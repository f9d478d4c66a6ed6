//! A fit whose memory and time grow only in proportion to the data, for callers that make several.

// MIGRATION
use super::shape_of;
use crate::data::{Result, Series, Shape};
use crate::linalg::Real;
use crate::moments::Data;
use crate::solver::{Input, Optimizer, Options, Plan, Report, Settings, Start, Watch, Watcher};

/// The workspace that [`fit`] needs. It does not grow with the number of rows.
pub(crate) fn work_bytes<T: Real>(shape: Shape) -> Result<usize> {
    Plan::linear(shape).bytes::<T>()
}

/// Fits X and Θ to every target but those from the start to the end of `held_out`. `params` is
/// exactly as long as they are. A larger `work` than [`work_bytes`] changes nothing.
#[inline(never)]
pub(crate) fn fit<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    held_out: [usize; 2],
    progress: Option<Watcher<'_>>,
    params: &mut [T],
    work: &mut [u8],
) -> Result<Report> {
    let optimizer = &mut open(series, options, held_out, work)?;
    let watch = &mut Watch::new(progress, optimizer.units());
    optimizer.begin(&Start::KMeans, None, params)?;
let outcome = optimizer.solve(None, params, watch)?;
    Ok(optimizer.finish(None, params, outcome)?)
}

#[inline(never)]
fn open<'w, T: Real>(
    series: &Series<'w, T>,
    options: &Options,
    held_out: [usize; 2],
    work: &'w mut [u8],
) -> Result<Optimizer<'w, T>> {
    let shape = shape_of(Some(series.n_times()), series.n_vars(), options, 0)?;
    let mut data = Data::new(series, shape.lags)?;
    data.hold_out(held_out);
    Optimizer::open(work, &Plan::linear(shape), &Settings::new(options)?, Input::Series(&data))
}

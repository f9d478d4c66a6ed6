//! The paper's fit in the least flash and memory.

use super::shape::shape_of;
use crate::data::{ErrorKind, Model, Result, Series, Shape, ensure};
use crate::linalg::Real;
use crate::solver::{Control, Fit, Options, Report, Settings, Solver, compact};

/// The least workspace that [`fit_compact`] accepts. It grows with neither `n_times` nor (PD)².
///
/// # Errors
///
/// Those of [`fit_work_bytes`](crate::fit_work_bytes), and `IncompatibleOptions` for any solver but the
/// default.
pub fn fit_compact_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
) -> Result<usize> {
    compact::least_bytes::<T>(shape(n_times, n_vars, options)?)
}

/// [`fit_with`](crate::fit_with) for a microcontroller: the same model and report from about half the
/// code. It is several times quicker in a small workspace. Where memory is ample,
/// `fit_with` is the quicker.
///
/// Any workspace from the least up ends at an optimum, by the same test. More is quicker, and ranks the
/// starts more exactly, which matters where optima lie close together.
///
/// ```
/// use nmfvar::{Control, Options, Series};
///
/// // y(t) = 0.5·y(t−1) + 1
/// let series = Series::from_rows(&[0.0_f32, 1.0, 1.5, 1.75, 1.875], 1)?;
/// let (options, mut params, mut work) = (Options::new(1, 1), [0.0; 3], [0; 2048]);
/// let fit = nmfvar::fit_compact(&series, &options, Control::default(), &mut params, &mut work)?;
/// assert!((fit.model.theta_slice()[0] - 0.5).abs() < 1e-5);
/// # Ok::<(), nmfvar::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`fit_with`](crate::fit_with) and [`fit_compact_min_work_bytes`].
#[inline(always)]
pub fn fit_compact<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    control: Control<'_, T>,
    params: &'p mut [T],
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    let shape = shape(series.n_times(), series.n_vars(), options)?;
    let mut settings = Settings::new(options)?;
    settings.effort = settings.effort.thorough(&shape);
    let params = params.get_mut(..shape.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let mut report = Report::default();
    compact::solve((series, shape, &settings), control, (params, work), &mut report)?;
    Ok(Fit { model: Model::in_params(shape, params)?, report })
}

fn shape(n_times: usize, n_vars: usize, options: &Options) -> Result<Shape> {
    ensure(options.solver == Solver::Auto, ErrorKind::IncompatibleOptions)?;
    shape_of(Some(n_times), n_vars, options, 0)
}

//! The paper's fit, with no constraints but X, Θ ≥ 0.

use super::shape::shape_of;
use crate::data::{ErrorKind, Model, Result, Series, ensure};
use crate::linalg::{Real, Vector};
use crate::moments::Data;
use crate::solver::{
    Control, Fit, Input, Optimizer, Options, Outcome, Plan, Settings, Start, Watch, check_start,
};

/// The length of the `params` buffer that [`fit`] needs, in elements.
///
/// # Errors
///
/// `NoVariables`, `RankZero`, `RankTooLarge` or `LagsZero`; `DimensionTooLarge` or `SizeOverflow` past
/// the [`limits`](crate::limits).
pub fn params_len(n_vars: usize, options: &Options) -> Result<usize> {
    Ok(shape_of(None, n_vars, options, 0)?.params_len())
}

/// The size of workspace in which [`fit`] runs fastest: at most three times the series' own size, or
/// 16 MiB, unless the least is more. A Θ with over a thousand weights in use may gain from more.
///
/// # Errors
///
/// Those of [`params_len`], and `TooFewRows`.
pub fn fit_work_bytes<T: Real>(n_times: usize, n_vars: usize, options: &Options) -> Result<usize> {
    let shape = shape_of(Some(n_times), n_vars, options, 0)?;
    Plan::fastest_bytes::<T>(shape, options.solver, n_times - shape.lags)
}

/// The least workspace that [`fit`] accepts. It grows with neither `n_times` nor (PD)². Any size
/// from here up ends at an optimum, by the same test, and more is quicker. The size does change the
/// path of the search, as the seed does, so where optima lie close together it may change which one.
///
/// # Errors
///
/// Those of [`fit_work_bytes`].
pub fn fit_min_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
) -> Result<usize> {
    Plan::least(shape_of(Some(n_times), n_vars, options, 0)?, options.solver).bytes::<T>()
}

/// Fits the model to `series`, writing X and Θ to `params`.
///
/// The loadings of each factor sum to one, and the factors are ordered by their mean coefficient,
/// largest first. `work` may have any alignment and contents. Running out of iterations is no
/// error: the best model so far comes back with `converged` false.
///
/// ```
/// use nmfvar::{Options, Series};
///
/// // y(t) = 0.5·y(t−1) + 1
/// let series = Series::from_rows(&[0.0_f64, 1.0, 1.5, 1.75, 1.875], 1)?;
/// let options = Options::new(1, 1);
/// let mut params = vec![0.0; nmfvar::params_len(1, &options)?];
/// let mut work = vec![0; nmfvar::fit_work_bytes::<f64>(5, 1, &options)?];
/// let fit = nmfvar::fit(&series, &options, &mut params, &mut work)?;
/// assert!((fit.model.theta_slice()[0] - 0.5).abs() < 1e-12);
/// # Ok::<(), nmfvar::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`fit_work_bytes`]; `InvalidTolerance`, `ParamsTooShort` and `WorkTooSmall`; and, with its
/// position, `NegativeValue`, `NanValue`, `InfiniteValue` or `ValueTooLarge`.
pub fn fit<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    params: &'p mut [T],
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    fit_with(series, options, Control::default(), params, work)
}

/// [`fit`] with a warm start or a progress callback.
///
/// # Errors
///
/// Those of [`fit`]. A warm start may be refused with `ShapeMismatch` or `InvalidModel`.
#[inline(always)]
pub fn fit_with<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    Control { start, progress }: Control<'_, T>,
    params: &'p mut [T],
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    let optimizer = &mut open(series, options, params.len(), work)?;
    let params = params.head_mut(optimizer.shape().params_len())?;
    if !matches!(start, Start::KMeans) {
        check_start(&start, optimizer.shape(), params)?;
    }
    optimizer.begin(&start, None, params)?;
    let watch = &mut Watch::new(progress, optimizer.units());
    let outcome = optimizer.solve(None, params, watch)?;
    finish(optimizer, params, outcome)
}

/// Checks a call, and lays its solver out in `work`.
#[inline(never)]
fn open<'w, T: Real>(
    series: &Series<'w, T>,
    options: &Options,
    params_len: usize,
    work: &'w mut [u8],
) -> Result<Optimizer<'w, T>> {
    let shape = shape_of(Some(series.n_times()), series.n_vars(), options, 0)?;
    let mut settings = Settings::new(options)?;
    settings.effort = settings.effort.thorough(&shape);
    ensure(params_len >= shape.params_len(), ErrorKind::ParamsTooShort)?;
    let plan = Plan::within::<T>(shape, options.solver, series.n_times() - shape.lags, work.len())?;
    let data = Data::new(series, shape.lags)?;
    Optimizer::open(work, &plan, &settings, Input::Series(&data))
}

#[inline(never)]
fn finish<'p, T: Real>(
    optimizer: &mut Optimizer<'_, T>,
    params: &'p mut [T],
    outcome: Outcome,
) -> Result<Fit<'p, T>> {
    let report = optimizer.finish(None, params, outcome)?;
    Ok(Fit { model: Model::in_params(optimizer.shape(), params)?, report })
}

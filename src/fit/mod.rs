//! Fitting: minimise ‖Y − XΘA‖² over X, Θ ≥ 0, in memory that the caller provides.
//!
//! This file checks a call and runs it. `search` is the default solver's main loop and
//! `multiplicative` the paper's; `plan` decides what the memory is spent on.
//!
//! A microcontroller has 2 KiB of stack for a fit. A function that is inlined leaves its locals under
//! every call that its caller makes, so the stages of a fit are kept out of line.

mod alternate;
pub(crate) mod bounded;
mod constrained;
pub(crate) mod finish;
mod job;
mod multiplicative;
mod normal;
mod options;
pub(crate) mod pace;
mod plan;
mod point;
mod pool;
mod problem;
mod refresh;
pub(crate) mod resumable;
mod row;
mod search;
pub(crate) mod starts;
pub(crate) mod tidy;
mod warm;

pub(crate) use constrained::{
    Constraints, constrained_min_work_bytes, constrained_work_bytes, fit_constrained,
};
pub(crate) use job::{Engine, Job, Outcome, Watch, watcher};
pub(crate) use normal::Normal;
pub use options::{Control, Fit, Options, Progress, Report, Solver, Start, Watcher};
pub(crate) use plan::Plan;
pub(crate) use problem::{Problem, Settings};
pub(crate) use search::Capacity;

use crate::data::{ErrorKind, Model, Result, Series, Shape, ensure, limits};
use crate::linalg::Real;
use crate::moments::Data;
use crate::slices::Slice;
use warm::{check_start, load_start};

/// The length of the `params` buffer that [`fit`] needs, in elements.
pub fn params_len(n_vars: usize, options: &Options) -> Result<usize> {
    Ok(shape_of(None, n_vars, options, 0)?.params_len())
}

/// The size of workspace in which [`fit`] runs fastest.
pub fn fit_work_bytes<T: Real>(n_times: usize, n_vars: usize, options: &Options) -> Result<usize> {
    work_bytes::<T>(shape_of(Some(n_times), n_vars, options, 0)?, options.solver, n_times)
}

/// The least workspace that [`fit`] accepts. It grows with neither `n_times` nor (PD)². Any size
/// from here up reaches the same optimum; more only buys speed.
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
pub fn fit<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    params: &'p mut [T],
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    fit_with(series, options, Control::default(), params, work)
}

/// [`fit`] with a warm start or a progress callback.
#[inline(always)]
pub fn fit_with<'p, T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    Control { start, mut progress }: Control<'_, T>,
    params: &'p mut [T],
    work: &mut [u8],
) -> Result<Fit<'p, T>> {
    let mut job = open(series, options, &start, params, work)?;
    solve(&mut job, &start, &mut progress, params)
}

/// Checks a call, and lays its job out in `work`.
#[inline(never)]
fn open<'w, T: Real>(
    series: &Series<'w, T>,
    options: &Options,
    start: &Start<'_, T>,
    params: &[T],
    work: &'w mut [u8],
) -> Result<Job<'w, T>> {
    let shape = shape_of(Some(series.n_times()), series.n_vars(), options, 0)?;
    let settings = Settings::new(options)?;
    let params = params.get(..shape.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    let plan = Plan::within::<T>(shape, options.solver, series.n_times() - shape.lags, work.len())?;
    let data = Data::new(series, shape.lags)?;
    check_start(start, shape, params)?;
    Job::open(work, &plan, &data, &settings)
}

#[inline(never)]
fn solve<'p, T: Real>(
    job: &mut Job<'_, T>,
    start: &Start<'_, T>,
    progress: &mut Option<Watcher<'_>>,
    params: &'p mut [T],
) -> Result<Fit<'p, T>> {
    let (shape, units) = (job.shape(), job.data().units);
    let params = params.part_mut(0, shape.params_len());
    let (mut problem, normal, engine) = job.parts(None);
    let warm = load_start(start, &problem, units, params);
    let outcome = engine.run(&mut problem, normal, params, warm, &mut watcher(progress, units));
    let report = finish::finish(&mut problem, normal, params, units, outcome);
    fitted(shape, params, &report)
}

#[inline(never)]
fn fitted<'p, T: Real>(shape: Shape, params: &'p [T], report: &Report) -> Result<Fit<'p, T>> {
    Ok(Fit { model: model_in(shape, params)?, report: *report })
}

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

fn work_bytes<T: Real>(shape: Shape, solver: Solver, n_times: usize) -> Result<usize> {
    let fastest = Plan::fastest(shape, solver, n_times - shape.lags).bytes::<T>()?;
    Ok(fastest.max(Plan::least(shape, solver).bytes::<T>()?))
}

pub(crate) fn model_in<T: Real>(shape: Shape, params: &[T]) -> Result<Model<'_, T>> {
    let (basis, theta) = params.split_at_checked(shape.basis_len()).unwrap_or_default();
    Model::of_shape(shape, basis, theta)
}

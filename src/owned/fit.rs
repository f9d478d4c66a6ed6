//! Fitting either kind of model.

use alloc::vec::Vec;

use super::memory;
use super::model::Model;
use super::table::Table;
use crate::extended::{self, Extras};
use crate::{Control, ErrorKind, Options, Preparation, Real, Report, Result, Series, Start};
use crate::{Watcher, auto, prepare};

/// All that [`fit`] can be asked for. Start from [`Settings::new`] and change fields.
///
/// ```
/// use nmfvar::{Series, Transform, owned};
///
/// // Growth of 2% and 6% in turn, with a gap.
/// let mut y: Vec<f64> = (0..20).map(|t| 1.02_f64.powi((t + 1) / 2) * 1.06_f64.powi(t / 2)).collect();
/// y[9] = f64::NAN;
/// let series = Series::from_rows(&y, 1)?;
///
/// let mut settings = owned::Settings::new(1, 2);
/// settings.extras.missing = true;
/// settings.preparation.transform = Transform::Log;
/// settings.preparation.differences = 1;
/// let model = owned::fit(&series, &settings)?.model;
///
/// // Forecasts come in the units of `y`.
/// let next = model.predict(&series, None, 1)?.values()[0];
/// assert!((next / y[19] - 1.06).abs() < 1e-4);
/// # Ok::<(), nmfvar::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings<'a, T = f64> {
    /// The rank, the lags and the solver.
    pub options: Options,
    /// Covariates, missing values, penalties, a cap, a correction and the like. Unlike in
    /// [`Extras::default`], `noise` begins as true, so that the model can give intervals.
    pub extras: Extras<'a, T>,
    /// The steps that turn the series into the one to fit. The model keeps them, so it takes and
    /// gives values in the series' own units.
    pub preparation: Preparation<'a, T>,
    /// Whether to find the preparation's scaling from the series, as [`prepare::min_max`] does.
    /// That makes any series non-negative, differences included.
    pub min_max: bool,
}

impl<T: Real> Settings<'_, T> {
    /// The paper's model with `rank` factors and `lags` lags, and the noise that intervals need.
    pub fn new(rank: usize, lags: usize) -> Self {
        let extras = Extras { noise: true, ..Extras::default() };
        let (options, preparation) = (Options::new(rank, lags), Preparation::default());
        Self { options, extras, preparation, min_max: false }
    }

    /// The scaling that `min_max` asks for, if it does.
    fn find_scaling(&self, series: &Series<'_, T>) -> Result<Option<Table<T>>> {
        let Preparation { transform, differences, scaling, .. } = self.preparation;
        if !self.min_max {
            return Ok(None);
        }
        if scaling.is_some() {
            return Err(ErrorKind::IncompatibleOptions.into());
        }
        let mut found = Table::new(2, series.n_vars())?;
        prepare::min_max(series, transform, differences, self.extras.missing, found.rows_from(0)?)?;
        Ok(Some(found))
    }
}

/// What [`fit`] returns. Every SSE and R² is that of the prepared series' observed values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit<T = f64> {
    /// The fitted model.
    pub model: Model<T>,
    /// The SSE and R² are those of `model`, with any correction. The rest is about the factors.
    pub report: Report,
    /// The SSE of the factors, without the correction.
    pub factor_sse: f64,
    /// How many values of the prepared series were missing.
    pub n_missing: usize,
}

/// What [`fit_auto`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AutoFit<T = f64> {
    /// The fitted model.
    pub model: Model<T>,
    /// What was chosen, and why.
    pub report: auto::Report,
    /// For each variable, its held-out error beside those of the naive forecasts.
    pub variables: Vec<auto::Variable>,
}

/// Fits the paper's model, with whatever `settings` add to it.
///
/// The fit takes the workspace in which it runs fastest or, if the allocator refuses that, the least
/// one. Running out of iterations is no error: see [`Report::converged`].
///
/// # Errors
///
/// - A value that is negative once prepared, infinite, outside the transform's domain, or NaN
///   without `missing`. The error holds its row in `series`, and its variable.
/// - A rank or lags that the series is too small for, or another setting outside its range.
/// - Covariates that are negative or not finite, or have fewer rows than the series.
/// - [`ErrorKind::IncompatibleOptions`] if `min_max` is set and the preparation has a scaling.
pub fn fit<T: Real>(series: &Series<'_, T>, settings: &Settings<'_, T>) -> Result<Fit<T>> {
    fit_with(series, settings, Control::default())
}

/// [`fit`] with a warm start or a progress callback. A fit that the callback ends returns the best
/// model so far.
///
/// # Errors
///
/// Those of [`fit`], and a start of other dimensions. [`Start::Params`] is an
/// [`ErrorKind::InvalidOption`], as there is no buffer to start from: give [`Start::Model`] the
/// [`Model::factors`] of the earlier fit.
pub fn fit_with<T: Real>(
    series: &Series<'_, T>,
    settings: &Settings<'_, T>,
    control: Control<'_, T>,
) -> Result<Fit<T>> {
    if matches!(control.start, Start::Params) {
        return Err(ErrorKind::InvalidOption.into());
    }
    let (mut preparation, mut extras) = (settings.preparation, settings.extras);
    let scaling = settings.find_scaling(series)?;
    preparation.scaling = scaling.as_ref().map(Table::values).or(preparation.scaling);

    // Differences use up the first rows, so the covariates and an error's row move with them.
    let lost = preparation.differences;
    extras.covariates = extras.covariates.map(|known| known.times(lost..series.n_times()));
    if preparation.is_identity() {
        return fit_prepared(series, &settings.options, &extras, preparation, control);
    }
    let mut prepared = Table::new(series.n_times().saturating_sub(lost), series.n_vars())?;
    prepare::apply(&preparation, series, extras.missing, prepared.rows_from(0)?)?;
    fit_prepared(&prepared.series()?, &settings.options, &extras, preparation, control)
        .map_err(|error| error.later(lost))
}

/// Fits a series that `preparation` has been applied to.
fn fit_prepared<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    extras: &Extras<'_, T>,
    preparation: Preparation<'_, T>,
    control: Control<'_, T>,
) -> Result<Fit<T>> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let least = extended::fit_min_work_bytes(n_times, n_vars, options, extras)?;
    let mut params = memory::repeat(T::nan(), extended::params_len(n_vars, options, extras)?)?;
    let fastest = extended::fit_work_bytes(n_times, n_vars, options, extras);
    let mut work = fastest.and_then(memory::bytes).or_else(|_| memory::bytes(least))?;
    let extended::Fit { model, report, factor_sse, n_missing, .. } =
        extended::fit(series, options, extras, control, &mut params, None, &mut work)?;
    drop(work);
    let model = model.with_preparation(preparation)?.try_into()?;
    Ok(Fit { model, report, factor_sse, n_missing })
}

/// Fits the [automatic model](auto), for which the default options will do. The values may have any
/// sign and any units, and NaN is a missing value.
///
/// # Errors
///
/// Fewer than 8 rows, a value that is infinite or too large, a variable that is never observed, or
/// an option outside its range.
pub fn fit_auto<T: Real>(series: &Series<'_, T>, options: &auto::Options) -> Result<AutoFit<T>> {
    fit_auto_with(series, None, options, None)
}

/// [`fit_auto`] with covariates or a progress callback, as [`auto::fit`] takes them.
///
/// # Errors
///
/// Those of [`fit_auto`]; covariates that are not finite or have fewer rows than the series; and
/// [`ErrorKind::Cancelled`] if the callback ends the fit.
pub fn fit_auto_with<T: Real>(
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
    options: &auto::Options,
    progress: Option<Watcher<'_>>,
) -> Result<AutoFit<T>> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let n_covariates = covariates.map_or(0, Series::n_vars);
    let params_len = auto::params_len(n_times, n_vars, n_covariates, options)?;
    let work_bytes = auto::fit_work_bytes::<T>(n_times, n_vars, n_covariates, options)?;
    let (mut params, mut work) =
        (memory::repeat(T::nan(), params_len)?, memory::bytes(work_bytes)?);
    let auto::Fit { model, report, variables, .. } =
        auto::fit(series, covariates, options, progress, &mut params, &mut work)?;
    Ok(AutoFit { model: model.try_into()?, report, variables: memory::collect(variables)? })
}

//! Forecasts, fitted values and simulated paths of any model, in the user's units.
//!
//! All three run one [`Filter`]. It prepares each observation as the fit's series was prepared,
//! steps the factors and the correction, and stands in for whatever is missing or yet to come.

mod filter;
mod history;
mod intervals;
mod simulate;
mod variance;

use crate::data::{
    Arena, ErrorKind, LagShape, Model, Result, UsedLags, ensure, limits, output_matrix,
};
use crate::linalg::{MatrixMut, OrFault, Real, zip};
pub(crate) use filter::Filter;
pub use history::History;
pub(crate) use history::{lead_in, rows_needed};
pub use intervals::Intervals;
pub use simulate::simulate;
use variance::Variance;

struct Scratch<'w, T> {
    filter: Filter<'w, T>,
    /// The forecasts before the transform is undone. They wait here until all are known to be finite.
    levels: MatrixMut<'w, T>,
    variance: Option<Variance<'w, T>>,
}

impl<'w, T: Real> Scratch<'w, T> {
    fn new(
        arena: &mut Arena<'w>,
        model: &Model<'_, T>,
        shape: LagShape<'w>,
        horizon: usize,
    ) -> Self {
        let has_intervals = model.noise.is_some() && horizon > 0;
        Self {
            filter: Filter::new(arena, shape, model.preparation.differences),
            levels: arena.matrix(horizon, model.n_vars()),
            variance: has_intervals.then(|| Variance::new(arena, model, horizon)),
        }
    }

    /// Forecasts the levels, from a history that is checked from row `from`.
    #[inline(never)]
    fn run(&mut self, model: &Model<'_, T>, history: &History<'_, T>, from: usize) -> Result<()> {
        let Self { filter, levels, .. } = self;
        filter.run(model, history, from, |_, _| Ok(()))?;
        for (step, levels) in levels.rows_mut().enumerate() {
            filter.expect(model, history.future_covariates.as_ref(), step)?;
            for (var, level) in levels.iter_mut().enumerate() {
                *level = filter.level(model, var)?;
                let value = model.preparation.transform.undo(*level);
                ensure(value.is_finite(), ErrorKind::ForecastOverflow)?;
            }
            filter.accept(model)?;
        }
        Ok(())
    }
}

/// The bytes of workspace that [`forecast`] needs. [`one_step`] and
/// [`simulate`](simulate()) need only what a `horizon` of zero does.
///
/// # Errors
///
/// `DimensionTooLarge` or `SizeOverflow` for too long a horizon.
pub fn forecast_work_bytes<T: Real>(model: &Model<'_, T>, horizon: usize) -> Result<usize> {
    ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    Arena::measure(|arena| Scratch::new(arena, model, model.shape.into(), horizon))
}

/// Continues `history` for `horizon` steps, and writes step h of variable p to `out[h * P + p]`.
///
/// The history needs D rows, one more for each difference, and one more with a correction. It and
/// the results are in the user's units: the model's preparation is applied and undone. Under a log
/// transform the forecast is therefore a median, not a mean.
///
/// ```
/// use nmfvar::forecast::{History, Intervals, forecast, forecast_work_bytes};
/// use nmfvar::{Model, Series};
///
/// // y_t = 0.5·y_{t−1} + 10, with errors of standard deviation 1.
/// let model = Model::new(1, 1, 1, &[1.0], &[0.5, 10.0])?.with_noise(0, &[1.0])?;
/// let mut history = History::new(Series::from_rows(&[4.0, f64::NAN], 1)?);
/// history.missing = true;
///
/// let [mut mean, mut lower, mut upper] = [[0.0; 2]; 3];
/// let intervals = Intervals::new(0.95, &mut lower, &mut upper);
/// let mut work = vec![0; forecast_work_bytes(&model, 2)?];
/// forecast(&model, &history, 2, &mut mean, Some(intervals), &mut work)?;
/// assert_eq!(mean, [16.0, 18.0]);
/// // The error of the missing value adds 0.5² to the variance.
/// assert!((upper[0] - 16.0 - 1.96 * 1.25_f64.sqrt()).abs() < 0.001);
/// # Ok::<(), nmfvar::Error>(())
/// ```
///
/// # Errors
///
/// - [`ErrorKind::IncompatibleOptions`] if `intervals` are asked of a model with no noise summary, and
///   `InvalidLevel`.
/// - `HistoryWidth`, `HistoryTooShort`, `ShapeMismatch`, `CovariateRows`, `OutputTooShort` or
///   `WorkTooSmall` for a size that does not suit the model.
/// - `NegativeValue`, `NanValue`, `InfiniteValue`, `OutsideDomain`, `InvalidCovariate` or
///   `VariableNeverObserved`, with the position.
/// - `InvalidModel` and `ForecastOverflow`.
pub fn forecast<T: Real>(
    model: &Model<'_, T>,
    history: &History<'_, T>,
    horizon: usize,
    out: &mut [T],
    intervals: Option<Intervals<'_, T>>,
    work: &mut [u8],
) -> Result<()> {
    let from = history.check_for_forecast(model, horizon)?;
    let mut out = output_matrix(out, horizon, model.n_vars())?;
    let intervals = intervals.map(|intervals| intervals.check(model, horizon)).transpose()?;
    let used = &mut UsedLags::default();
    let shape = used.find_for(model, history.series.n_times() - from - lead_in(model) + horizon)?;
    // Borrowed where it lands: moving it out would put a second copy on the stack.
    let mut scratch = Arena::carve(work, |arena| Scratch::new(arena, model, shape, horizon));
    let scratch = scratch.as_mut().map_err(|error| *error)?;
    scratch.run(model, history, from)?;
    let Scratch { levels, variance, .. } = scratch;
    if let Some(intervals) = intervals.filter(|_| horizon > 0) {
        let variance = variance.as_mut().or_fault()?;
        let unit = variance.find(
            model,
            shape.set,
            &history.series.window(from..history.series.n_times())?,
        )?;
        intervals.write(model, levels, &mut variance.values, unit)?;
    }
    let transform = model.preparation.transform;
    zip(out.values_mut(), levels.values())?.for_each(|(out, &level)| *out = transform.undo(level));
    Ok(())
}

/// The fitted values of any model: the forecast of each row of `history` from the rows before it.
///
/// The first S rows have none, where S is D plus the model's differences, so the value for row t goes
/// to `out[(t − S) * P + p]`. Row S is not corrected, since no fitted value comes before it. Where the
/// history has a missing value, the result is what stood in for it.
///
/// # Errors
///
/// Those of [`forecast`], with `TooFewRows` for a history of S rows or fewer.
pub fn one_step<T: Real>(
    model: &Model<'_, T>,
    history: &History<'_, T>,
    out: &mut [T],
    work: &mut [u8],
) -> Result<()> {
    let (n_vars, first) = (model.n_vars(), lead_in(model));
    let differences = model.preparation.differences;
    history.check_whole(model)?;
    let mut out = output_matrix(out, history.series.n_times() - first, n_vars)?;
    let used = &mut UsedLags::default();
    let shape = used.find_for(model, out.n_rows())?;
    let mut filter = Arena::carve(work, |arena| Filter::new(arena, shape, differences))?;
    // A dry run, so that an overflow leaves `out` as it was.
    filter.run(model, history, 0, |filter, _| filter.check_values(model))?;
    filter.run(model, history, 0, |filter, time| {
        Ok(filter.write_values(model, out.row_mut(time - first)?)?)
    })
}

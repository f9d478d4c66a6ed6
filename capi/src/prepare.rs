//! Preparing a series, and undoing it.

use nmfvar::{Preparation, Real, Series, prepare};

use crate::buffers::read;
use crate::model::transform_from_code;
use crate::options::{flag, nmfvar_report, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, ensure_unused, nmfvar_status};

/// How a series in your units becomes one that can be fitted: first the transform, then the
/// differences, then the scaling. Leave a field zero to skip its step. A model has the same three
/// fields: set them, and its full forecast comes back in your units.
///
/// The calls that prepare a series accept negative values, and may produce them. If `allow_missing`
/// is 1, NaN is a missing value, and so is every result that depends on it. `report` may be NULL;
/// it receives only the position of a refused value.
#[repr(C)]
pub struct nmfvar_preparation_of<T> {
    /// The `NMFVAR_TRANSFORM_*` to apply to each value.
    pub transform: u32,
    /// How many times to take first differences, at most 4.
    pub differences: u32,
    /// NULL, or P offsets and then P positive ranges: a value becomes (value - offset) / range.
    pub scaling: *const T,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

/// A preparation in doubles.
pub type nmfvar_preparation = nmfvar_preparation_of<f64>;
/// A preparation in floats.
pub type nmfvar_preparation_f32 = nmfvar_preparation_of<f32>;

/// A core call that runs a preparation forwards or backwards.
type Call<T> = fn(&Preparation<'_, T>, &Series<'_, T>, bool, &mut [T]) -> Checked<()>;

unsafe fn run<T: Real>(
    call: Call<T>,
    preparation: *const nmfvar_preparation_of<T>,
    series: *const nmfvar_series_of<T>,
    allow_missing: u32,
    out: *mut T,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (c, series) = (read(preparation)?, buffers.series(series)?);
            ensure_unused(&c.reserved)?;
            let scaling = buffers.optional_input(c.scaling, 2 * series.n_vars())?;
            let steps = Preparation::new(
                transform_from_code(c.transform)?,
                c.differences as usize,
                scaling,
            );
            call(&steps, &series, flag(allow_missing)?, buffers.output(out, out_len)?)
                .map(|()| None)
        })
    }
}

unsafe fn min_max<T: Real>(
    series: *const nmfvar_series_of<T>,
    transform: u32,
    differences: u32,
    allow_missing: u32,
    scaling: *mut T,
    scaling_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (series, transform) = (buffers.series(series)?, transform_from_code(transform)?);
            let (missing, scaling) = (flag(allow_missing)?, buffers.output(scaling, scaling_len)?);
            prepare::min_max(&series, transform, differences as usize, missing, scaling)
                .map(|()| None)
        })
    }
}

unsafe fn moving_average<T: Real>(
    series: *const nmfvar_series_of<T>,
    window: usize,
    allow_missing: u32,
    out: *mut T,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (series, out) = (buffers.series(series)?, buffers.output(out, out_len)?);
            prepare::moving_average(&series, window, flag(allow_missing)?, out).map(|()| None)
        })
    }
}

/// Finds the scaling that maps each variable onto [0, 1] after `transform` and `differences`, and
/// writes its 2 * P values as a preparation holds them. A constant variable gets the range 1, so it
/// becomes all zeros. One with no value left is refused with `VARIABLE_NEVER_OBSERVED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_min_max(
    series: *const nmfvar_series,
    transform: u32,
    differences: u32,
    allow_missing: u32,
    scaling: *mut f64,
    scaling_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { min_max(series, transform, differences, allow_missing, scaling, scaling_len, report) }
}

/// `nmfvar_min_max` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_min_max_f32(
    series: *const nmfvar_series_f32,
    transform: u32,
    differences: u32,
    allow_missing: u32,
    scaling: *mut f32,
    scaling_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { min_max(series, transform, differences, allow_missing, scaling, scaling_len, report) }
}

/// Writes the prepared series. With k differences it has T - k rows, and row t of `series` becomes
/// `out[(t - k) * P + p]`.
///
/// Refusals: `OUTSIDE_DOMAIN` for a logarithm that does not exist; `NAN_VALUE`; `INFINITE_VALUE`;
/// `TOO_FEW_ROWS`; `INVALID_OPTION` for a field out of range; `RESULT_OVERFLOW`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_prepare(
    preparation: *const nmfvar_preparation,
    series: *const nmfvar_series,
    allow_missing: u32,
    out: *mut f64,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { run(prepare::apply, preparation, series, allow_missing, out, out_len, report) }
}

/// `nmfvar_prepare` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_prepare_f32(
    preparation: *const nmfvar_preparation_f32,
    series: *const nmfvar_series_f32,
    allow_missing: u32,
    out: *mut f32,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { run(prepare::apply, preparation, series, allow_missing, out, out_len, report) }
}

/// Turns prepared rows that continue `history`, such as `nmfvar_predict` writes, into your units,
/// in place. `values_len` is exactly their number times P.
///
/// `history` is in your units. With k differences its last k rows give the levels to sum from, and
/// no others are read. With the first k rows of a series as history, this inverts `nmfvar_prepare`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_undo_forecast(
    preparation: *const nmfvar_preparation,
    history: *const nmfvar_series,
    allow_missing: u32,
    values: *mut f64,
    values_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        run(prepare::undo_forecast, preparation, history, allow_missing, values, values_len, report)
    }
}

/// `nmfvar_undo_forecast` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_undo_forecast_f32(
    preparation: *const nmfvar_preparation_f32,
    history: *const nmfvar_series_f32,
    allow_missing: u32,
    values: *mut f32,
    values_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        run(prepare::undo_forecast, preparation, history, allow_missing, values, values_len, report)
    }
}

/// Turns the fitted values of a prepared series into your units, in place. `values_len` is exactly
/// their rows times P.
///
/// `series` is in your units, and the rows of `values` stand for its last rows. Each is a one-step
/// forecast, so its differences are summed from the observations just before it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_undo_fitted(
    preparation: *const nmfvar_preparation,
    series: *const nmfvar_series,
    allow_missing: u32,
    values: *mut f64,
    values_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        run(prepare::undo_fitted, preparation, series, allow_missing, values, values_len, report)
    }
}

/// `nmfvar_undo_fitted` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_undo_fitted_f32(
    preparation: *const nmfvar_preparation_f32,
    series: *const nmfvar_series_f32,
    allow_missing: u32,
    values: *mut f32,
    values_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        run(prepare::undo_fitted, preparation, series, allow_missing, values, values_len, report)
    }
}

/// Writes the centred moving average over `window` rows. With h = window / 2, rounded down, it has
/// T - 2h rows, and row t of `series` becomes `out[(t - h) * P + p]`. An even window spans one more
/// row and gives half weight to its two ends. A window of 0, or one that leaves no row, is refused
/// with `INVALID_WINDOW`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_moving_average(
    series: *const nmfvar_series,
    window: usize,
    allow_missing: u32,
    out: *mut f64,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { moving_average(series, window, allow_missing, out, out_len, report) }
}

/// `nmfvar_moving_average` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_moving_average_f32(
    series: *const nmfvar_series_f32,
    window: usize,
    allow_missing: u32,
    out: *mut f32,
    out_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { moving_average(series, window, allow_missing, out, out_len, report) }
}

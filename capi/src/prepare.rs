//! Preparing a series, and undoing it.

use nmfvar::{Preparation, Series, prepare};

use crate::prelude::*;
use crate::types::transform::transform_from_code;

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

twins!(
    /// Finds the scaling that maps each variable onto [0, 1] after `transform` and `differences`,
    /// and writes its 2 * P values as a preparation holds them. A constant variable gets the range
    /// 1, so it becomes all zeros. One with no value left is refused with
    /// `VARIABLE_NEVER_OBSERVED`.
    fn nmfvar_min_max<T>(
        series: Series<T>,
        transform: u32,
        differences: u32,
        allow_missing: u32,
        scaling: &mut [T],
        report: Position,
    ) -> Status {
        let (transform, missing) = (transform_from_code(transform)?, flag(allow_missing)?);
        prepare::min_max(&series, transform, differences as usize, missing, scaling)
    }

    /// Writes the prepared series. With k differences it has T - k rows, and row t of `series`
    /// becomes `out[(t - k) * P + p]`.
    ///
    /// Refusals: `OUTSIDE_DOMAIN` for a logarithm that does not exist; `NAN_VALUE`;
    /// `INFINITE_VALUE`; `TOO_FEW_ROWS`; `INVALID_OPTION` for a field out of range;
    /// `RESULT_OVERFLOW`.
    fn nmfvar_prepare<T>(
        preparation: *const nmfvar_preparation_of<T>,
        series: *const nmfvar_series_of<T>,
        allow_missing: u32,
        (out, out_len): (*mut T, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        run(prepare::apply, preparation, series, allow_missing, (out, out_len), report)
    }

    /// Turns prepared rows that continue `history`, such as `nmfvar_predict` writes, into your
    /// units, in place. `values_len` is exactly their number times P.
    ///
    /// `history` is in your units. With k differences its last k rows give the levels to sum from,
    /// and no others are read. With the first k rows of a series as history, this inverts
    /// `nmfvar_prepare`.
    fn nmfvar_undo_forecast<T>(
        preparation: *const nmfvar_preparation_of<T>,
        history: *const nmfvar_series_of<T>,
        allow_missing: u32,
        (values, values_len): (*mut T, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let values = (values, values_len);
        run(prepare::undo_forecast, preparation, history, allow_missing, values, report)
    }

    /// Turns the fitted values of a prepared series into your units, in place. `values_len` is
    /// exactly their rows times P.
    ///
    /// `series` is in your units, and the rows of `values` stand for its last rows. Each is a
    /// one-step forecast, so its differences are summed from the observations just before it.
    fn nmfvar_undo_fitted<T>(
        preparation: *const nmfvar_preparation_of<T>,
        series: *const nmfvar_series_of<T>,
        allow_missing: u32,
        (values, values_len): (*mut T, usize),
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        run(prepare::undo_fitted, preparation, series, allow_missing, (values, values_len), report)
    }

    /// Writes the centred moving average over `window` rows. With h = window / 2, rounded down, it
    /// has T - 2h rows, and row t of `series` becomes `out[(t - h) * P + p]`. An even window spans
    /// one more row and gives half weight to its two ends. A window of 0, or one that leaves no
    /// row, is refused with `INVALID_WINDOW`.
    fn nmfvar_moving_average<T>(
        series: Series<T>,
        window: usize,
        allow_missing: u32,
        out: &mut [T],
        report: Position,
    ) -> Status {
        prepare::moving_average(&series, window, flag(allow_missing)?, out)
    }
);

/// A core call that runs a preparation forwards or backwards.
type Call<T> = fn(&Preparation<'_, T>, &Series<'_, T>, bool, &mut [T]) -> Checked<()>;

unsafe fn run<T: Real>(
    call: Call<T>,
    preparation: *const nmfvar_preparation_of<T>,
    series: *const nmfvar_series_of<T>,
    allow_missing: u32,
    (out, out_len): (*mut T, usize),
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (c, series) = (read(preparation)?, buffers.series(series)?);
            ensure_unused(&c.reserved)?;
            let scaling = buffers.optional_input(c.scaling, 2 * series.n_vars())?;
            let transform = transform_from_code(c.transform)?;
            let steps = Preparation::new(transform, c.differences as usize, scaling);
            call(&steps, &series, flag(allow_missing)?, buffers.output(out, out_len)?)
        })
    }
}

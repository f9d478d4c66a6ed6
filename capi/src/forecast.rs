//! Forecasts, fitted values and simulated paths of any model.

use nmfvar::forecast;

use crate::prelude::*;

twins!(
    /// Continues `history` for `horizon` steps with any model, and writes `mean[h * P + p]`.
    ///
    /// The history needs D rows, one more for each difference, and one more with a correction. It
    /// and the results are in the user's units: the model's transform, differences and scaling are
    /// applied and undone. Under a log transform `mean` is therefore a median.
    ///
    /// `lower` and `upper` are both NULL, or receive central intervals that should hold the outcome
    /// with probability `level`. They count the errors of the forecasts that stood in for missing
    /// values. They assume that the parameters are exact, and that the one-step errors are normal,
    /// independent over time and of constant covariance. `lower` stops at zero, unless the model
    /// has differences, scaling or the log transform. A model without `noise` gives
    /// `NMFVAR_ERROR_INCOMPATIBLE_OPTIONS`: fit it by `nmfvar_fit_extended` with `extras.noise` 1.
    ///
    /// `out_len` is the length of each output. `context` may be NULL. `report` may be NULL, and
    /// receives only the position of a refused value.
    fn nmfvar_forecast<T>(
        model: Model<T>,
        (history, context): History<T>,
        horizon: usize,
        level: f64,
        mean: *mut T,
        lower: *mut T,
        upper: *mut T,
        out_len: usize,
        (work, work_bytes): (*mut c_void, usize),
        report: Position,
        buffers: &mut Buffers,
    ) -> Status {
        let (mean, work) = (buffers.output(mean, out_len)?, buffers.work(work, work_bytes)?);
        let intervals = buffers.intervals(level, lower, upper, out_len)?;
        forecast::forecast(&model, &history, horizon, mean, intervals, work)
    }

    /// The bytes of workspace that `nmfvar_forecast` needs. `nmfvar_one_step` and `nmfvar_simulate`
    /// need only what a `horizon` of 0 does.
    fn nmfvar_forecast_work_bytes<T>(model: Model<T>, horizon: usize) -> Size {
        forecast::forecast_work_bytes(&model, horizon)
    }

    /// The fitted values of any model, in the user's units: the forecast of each row of `series`
    /// from the rows before it.
    ///
    /// The first S = D + `differences` rows have none, so row t goes to `out[(t - S) * P + p]`. Row
    /// S is not corrected, since no fitted value comes before it. Where the series has a missing
    /// value, the result is what stood in for it. `context` and `report` are as for
    /// `nmfvar_forecast`.
    fn nmfvar_one_step<T>(
        model: Model<T>,
        (series, context): History<T>,
        out: &mut [T],
        work: &mut [u8],
        report: Position,
    ) -> Status {
        forecast::one_step(&model, &series, out, work)
    }

    /// Like `nmfvar_forecast`, with a normal error drawn from the model's `noise` at every step,
    /// and for every missing value of the history.
    ///
    /// Path `first_path + i` goes to `out[(i * horizon + h) * P + p]`, for i below `n_paths`. A
    /// path depends only on `seed` and its own number. To simulate a series like the one that was
    /// fitted, continue its first rows.
    fn nmfvar_simulate<T>(
        model: Model<T>,
        (history, context): History<T>,
        horizon: usize,
        seed: u64,
        first_path: u32,
        n_paths: u32,
        out: &mut [T],
        work: &mut [u8],
        report: Position,
    ) -> Status {
        let end = first_path.checked_add(n_paths).ok_or(ErrorKind::SizeOverflow)?;
        forecast::simulate(&model, &history, horizon, seed, first_path..end, out, work)
    }
);

//! What comes out of a stream: its model, its forecasts and its saved bytes.

use nmfvar::stream::Stream;

use crate::prelude::*;

twins!(
    /// Does at most `max_iterations` iterations of a refit, beginning one if none is in progress; 0
    /// runs it to its end. A refit fits the samples that were learned when it began, from the last
    /// model or, without one, from k-means starts. Other calls may come between its slices; they
    /// use the last model, and the new X and Theta depend neither on them nor on the slicing.
    ///
    /// When the refit ends its model replaces the last, `*done` is 1 and `report` is filled in; the
    /// SSE is weighted as the samples are. Until then `*done` is 0. Either pointer may be NULL.
    ///
    /// Refusals: `TOO_FEW_ROWS` before Q samples have been learned; `VARIABLE_NEVER_OBSERVED`,
    /// which `report` locates.
    fn nmfvar_stream_refit<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        max_iterations: u32,
        done: *mut u32,
        report: *mut nmfvar_report,
    ) -> nmfvar_status {
        let claim = |buffers: &mut Buffers| {
            Ok((buffers.optional_result(done)?, buffers.stream_mut::<T>(stream, stream_bytes)?))
        };
        with_arguments(report, claim, |(done, stream)| {
            let report = stream.refit(max_iterations)?;
            put_optional(done, report.is_some());
            Ok(report)
        })
    }

    /// Makes the next refit begin from k-means starts, and drops one in progress. Refits from the
    /// last model can stay in a local optimum that the first few samples chose; this leaves it. The
    /// last model serves until that refit ends.
    fn nmfvar_stream_restart<T>((stream, stream_bytes): (*mut c_void, usize)) -> nmfvar_status {
        status(|_| {
            let mut stream = Buffers::new().stream_mut::<T>(stream, stream_bytes)?;
            stream.restart();
            Ok(())
        })
    }

    /// `nmfvar_predict` with the stream's own model and history.
    ///
    /// Refusals: `NO_MODEL_YET`; `HISTORY_TOO_SHORT` for D samples after a gap; `OUTPUT_TOO_SHORT`;
    /// `FORECAST_OVERFLOW`.
    fn nmfvar_stream_predict<T>(stream: &Stream<T>, horizon: usize, out: &mut [T]) -> Status {
        stream.predict(horizon, out)
    }

    /// Makes `model` a view of the stream's model, which changes when a refit ends. Its noise holds
    /// the deviations that scores are measured in, once they are known.
    ///
    /// Refusals: `NO_MODEL_YET`.
    fn nmfvar_stream_model<T>(stream: &Stream<T>, model: Out<nmfvar_model_of<T>>) -> Status {
        put(model, stream.model()?)
    }

    /// Copies a model of the stream's dimensions, such as one trained on a desktop, to forecast
    /// with and to refit from, and drops a refit in progress. Samples are scored against the
    /// model's noise or, if it has none, against its errors on what the stream has learned.
    ///
    /// Refusals: `SHAPE_MISMATCH`; `INVALID_MODEL`; `NEEDS_FORECAST` for a model with covariates, a
    /// correction or a preparation.
    fn nmfvar_stream_set_model<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        model: Model<T>,
        buffers: &mut Buffers,
    ) -> Status {
        buffers.stream_mut(stream, stream_bytes)?.set_model(&model)
    }

    /// Makes `history` a view of the last samples since a gap, at most D, with their missing values
    /// filled. With `nmfvar_stream_model` it serves any call that forecasts. The next push changes
    /// it. Intervals from it take the filled values as observed. To count their errors, forecast
    /// from the samples as they came, with NaN in the gaps.
    fn nmfvar_stream_history<T>(stream: &Stream<T>, history: Out<nmfvar_series_of<T>>) -> Status {
        let (rows, n_vars) = (stream.history(), stream.info().n_vars);
        let n_times = rows.len().checked_div(n_vars).ok_or(ErrorKind::Internal)?;
        let (data, time_stride, var_stride, reserved) = (rows.as_ptr(), n_vars, 1, [0; 2]);
        put(history, nmfvar_series_of { data, n_times, n_vars, time_stride, var_stride, reserved })
    }

    /// Writes the stream's settings, moments, history and model exactly, as little-endian,
    /// checksummed bytes that load on any machine. A refit in progress is left out.
    fn nmfvar_stream_save<T>(stream: &Stream<T>, out: &mut [u8]) -> Status {
        stream.save(out).map(drop)
    }

    /// The bytes that `nmfvar_stream_save` writes. It never changes for one stream.
    fn nmfvar_stream_save_bytes<T>(stream: &Stream<T>) -> Size {
        stream.save_bytes()
    }

    /// Restores in `stream` a stream that was saved in either precision. `nmfvar_inspect` gives the
    /// dimensions for `nmfvar_stream_bytes`.
    ///
    /// Refusals: those of `nmfvar_load`; `NOT_A_STREAM` for a saved model; `WORK_TOO_SMALL`.
    fn nmfvar_stream_load<T>(saved: &[u8], stream: &mut [u8]) -> Status {
        Stream::<T, _>::load(saved, stream).map(drop)
    }
);

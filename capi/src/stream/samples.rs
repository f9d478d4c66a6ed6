//! What goes into a stream: samples, gaps and other streams.

use nmfvar::stream::{Score, Stream};

use crate::prelude::*;
use crate::stream::setup::Writable;
use crate::types::report::NMFVAR_NO_POSITION;

/// How far a sample is from its one-step forecast. Each observed variable's error is divided by
/// the root-mean-square error of the same model on the samples learned by the end of its refit.
/// A refused call sets only `error_var`.
#[repr(C)]
pub struct nmfvar_anomaly_of<T> {
    /// The root mean square of those ratios: near 1 for an ordinary sample, and always finite.
    pub overall: T,
    /// The ratio of largest size. It is positive if the value is above its forecast.
    pub worst: T,
    /// The variable that has it.
    pub worst_var: usize,
    /// The variable of a refused value, counted from zero, or `NMFVAR_NO_POSITION`.
    pub error_var: usize,
    /// 1, or 0 if there is no score and the first three fields are zero: before the first refit,
    /// for D samples after a gap, and for a sample that is wholly missing.
    pub scored: u32,
    /// Room to grow.
    pub reserved: [usize; 2],
}

twins!(
    /// Scores a sample of P values, learns from it, and appends it to the history, in about
    /// (P * (D + 1))^2 / 2 multiply-adds. `score` may be NULL. A refused sample changes nothing.
    ///
    /// With `allow_missing`, each NaN is replaced by its forecast, held to twice the largest value
    /// ever observed, or failing a forecast by that variable's last value. The filled sample serves
    /// as a lag like any other. As a target, a wholly missing sample has weight zero. In any other,
    /// each filled value has weight one: its error is zero under the model that filled it, so it
    /// draws later refits slightly towards that model. Nothing is learned until every variable has
    /// had a value.
    ///
    /// Refusals: `SHAPE_MISMATCH` unless `sample_len` is P; `NEGATIVE_VALUE`, `NAN_VALUE`,
    /// `INFINITE_VALUE` and `VALUE_TOO_LARGE`.
    fn nmfvar_stream_push<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        (sample, sample_len): (*const T, usize),
        score: *mut nmfvar_anomaly_of<T>,
    ) -> nmfvar_status {
        take(Stream::push, (stream, stream_bytes), (sample, sample_len), score)
    }

    /// Gives the score that `nmfvar_stream_push` would, without learning the sample. Use it to keep
    /// a faulty reading out of the model.
    fn nmfvar_stream_score<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        (sample, sample_len): (*const T, usize),
        score: *mut nmfvar_anomaly_of<T>,
    ) -> nmfvar_status {
        take(Stream::score, (stream, stream_bytes), (sample, sample_len), score)
    }

    /// Pushes every row of `series`, or none if any is refused. `scores` is NULL, or receives each
    /// row's overall score, with NaN where there is none. `report` may be NULL; it receives only
    /// the position of a refused value.
    fn nmfvar_stream_push_series<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        series: Series<T>,
        scores: Option<&mut [T]>,
        report: Position,
        buffers: &mut Buffers,
    ) -> Status {
        buffers.stream_mut(stream, stream_bytes)?.push_series(&series, scores)
    }

    /// Says that the next sample does not follow the last. The D samples after a gap only refill
    /// the history, so nothing is ever explained by values from before it.
    fn nmfvar_stream_mark_gap<T>((stream, stream_bytes): (*mut c_void, usize)) -> nmfvar_status {
        status(|_| {
            let mut stream = Buffers::new().stream_mut::<T>(stream, stream_bytes)?;
            stream.mark_gap();
            Ok(())
        })
    }

    /// Adds all that `other` has learned, exactly as if its samples had been pushed here beyond a
    /// gap. Each sample keeps the weight that it has now, so the order of merging does not matter.
    /// `stream` keeps its own history and model. To split one series without loss, let each part
    /// begin with the last D samples of the one before.
    ///
    /// Refusals: `STREAM_MISMATCH` unless the two agree in variables, lags and forgetting.
    fn nmfvar_stream_merge<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        other: &Stream<T>,
        buffers: &mut Buffers,
    ) -> Status {
        buffers.stream_mut::<T>(stream, stream_bytes)?.merge(&other)
    }
);

/// Hands one sample to `call`, and reports its score or the position of its refusal.
#[inline(always)]
unsafe fn take<'a, T: Real>(
    call: impl FnOnce(&mut Writable<'a, T>, &[T]) -> Checked<Option<Score<T>>>,
    (stream, stream_bytes): (*mut c_void, usize),
    (sample, sample_len): (*const T, usize),
    score: *mut nmfvar_anomaly_of<T>,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on, and `to` is valid for writes.
    status(|buffers| unsafe {
        let (sample, to) = (buffers.input(sample, sample_len)?, buffers.optional_result(score)?);
        let memory = buffers.work(stream, stream_bytes)?;
        let outcome = Stream::open(memory).and_then(|mut stream| call(&mut stream, sample));
        let Some(to) = to else { return outcome.map(drop) };
        let error_var = outcome.err().and_then(|error| error.var()).unwrap_or(NMFVAR_NO_POSITION);
        // This field alone is written if the sample was refused.
        (*to.as_mut_ptr()).error_var = error_var;
        let (score, to) = (outcome?, cleared(to));
        to.error_var = error_var;
        if let Some(Score { overall, worst, worst_var, .. }) = score {
            (to.overall, to.worst, to.worst_var, to.scored) = (overall, worst, worst_var, 1);
        }
        Ok(())
    })
}

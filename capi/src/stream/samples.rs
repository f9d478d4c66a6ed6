//! What goes into a stream: samples, gaps and other streams.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use nmfvar::stream::{Score, Stream};
use nmfvar::{Error, Real};

use super::Writable;
use crate::buffers::Buffers;
use crate::options::{nmfvar_report, with_position};
use crate::series::{nmfvar_series, nmfvar_series_f32, nmfvar_series_of};
use crate::status::{Checked, nmfvar_status, status};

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

/// An anomaly score in doubles.
pub type nmfvar_anomaly = nmfvar_anomaly_of<f64>;
/// An anomaly score in floats.
pub type nmfvar_anomaly_f32 = nmfvar_anomaly_of<f32>;

/// Hands one sample to `call`, and reports its score or the position of its refusal.
#[inline(always)]
unsafe fn take<'a, T: Real>(
    call: impl FnOnce(&mut Writable<'a, T>, &[T]) -> Checked<Option<Score<T>>>,
    stream: *mut c_void,
    stream_bytes: usize,
    sample: *const T,
    sample_len: usize,
    score: *mut nmfvar_anomaly_of<T>,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (sample, to, memory) = unsafe {
            (
                buffers.input(sample, sample_len)?,
                buffers.optional_result(score)?,
                buffers.work(stream, stream_bytes)?,
            )
        };
        let outcome = Stream::open(memory).and_then(|mut stream| call(&mut stream, sample));
        if let Some(to) = to {
            write_score(to, outcome);
        }
        outcome.map(drop)
    })
}

fn write_score<T: Real>(
    to: &mut MaybeUninit<nmfvar_anomaly_of<T>>,
    outcome: Result<Option<Score<T>>, Error>,
) {
    let error_var = outcome.err().and_then(|error| error.var()).unwrap_or(usize::MAX);
    let Ok(score) = outcome else {
        // SAFETY: `to` is valid for writes, and only this field is touched.
        return unsafe { (*to.as_mut_ptr()).error_var = error_var };
    };
    let (overall, worst, worst_var) =
        score.map(|score| (score.overall, score.worst, score.worst_var)).unwrap_or_default();
    let scored = score.is_some().into();
    to.write(nmfvar_anomaly_of { overall, worst, worst_var, error_var, scored, reserved: [0; 2] });
}

/// Scores a sample of P values, learns from it, and appends it to the history, in about
/// (P * (D + 1))^2 / 2 multiply-adds. `score` may be NULL. A refused sample changes nothing.
///
/// With `allow_missing`, each NaN is replaced by its forecast, held to twice the largest value ever
/// observed, or failing a forecast by that variable's last value. The filled sample serves as a lag
/// like any other. As a target, a wholly missing sample has weight zero. In any other, each filled
/// value has weight one: its error is zero under the model that filled it, so it draws later refits
/// slightly towards that model. Nothing is learned until every variable has had a value.
///
/// Refusals: `SHAPE_MISMATCH` unless `sample_len` is P; `NEGATIVE_VALUE`, `NAN_VALUE`,
/// `INFINITE_VALUE` and `VALUE_TOO_LARGE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_push(
    stream: *mut c_void,
    stream_bytes: usize,
    sample: *const f64,
    sample_len: usize,
    score: *mut nmfvar_anomaly,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { take(Stream::push, stream, stream_bytes, sample, sample_len, score) }
}

/// `nmfvar_stream_push` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_push_f32(
    stream: *mut c_void,
    stream_bytes: usize,
    sample: *const f32,
    sample_len: usize,
    score: *mut nmfvar_anomaly_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { take(Stream::push, stream, stream_bytes, sample, sample_len, score) }
}

/// Gives the score that `nmfvar_stream_push` would, without learning the sample. Use it to keep a
/// faulty reading out of the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_score(
    stream: *mut c_void,
    stream_bytes: usize,
    sample: *const f64,
    sample_len: usize,
    score: *mut nmfvar_anomaly,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { take(Stream::score, stream, stream_bytes, sample, sample_len, score) }
}

/// `nmfvar_stream_score` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_score_f32(
    stream: *mut c_void,
    stream_bytes: usize,
    sample: *const f32,
    sample_len: usize,
    score: *mut nmfvar_anomaly_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { take(Stream::score, stream, stream_bytes, sample, sample_len, score) }
}

unsafe fn push_series<T: Real>(
    stream: *mut c_void,
    stream_bytes: usize,
    series: *const nmfvar_series_of<T>,
    scores: *mut T,
    scores_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe {
        with_position(report, |buffers| {
            let (series, scores) =
                (buffers.series(series)?, buffers.optional_output(scores, scores_len)?);
            buffers.stream_mut(stream, stream_bytes)?.push_series(&series, scores).map(|()| None)
        })
    }
}

/// Pushes every row of `series`, or none if any is refused. `scores` is NULL, or receives each
/// row's overall score, with NaN where there is none. `report` may be NULL; it receives only the
/// position of a refused value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_push_series(
    stream: *mut c_void,
    stream_bytes: usize,
    series: *const nmfvar_series,
    scores: *mut f64,
    scores_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { push_series(stream, stream_bytes, series, scores, scores_len, report) }
}

/// `nmfvar_stream_push_series` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_push_series_f32(
    stream: *mut c_void,
    stream_bytes: usize,
    series: *const nmfvar_series_f32,
    scores: *mut f32,
    scores_len: usize,
    report: *mut nmfvar_report,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { push_series(stream, stream_bytes, series, scores, scores_len, report) }
}

unsafe fn mark_gap<T: Real>(stream: *mut c_void, stream_bytes: usize) -> nmfvar_status {
    status(|| {
        // SAFETY: the caller's contract is passed on.
        unsafe { Buffers::new().stream_mut::<T>(stream, stream_bytes) }?.mark_gap();
        Ok(())
    })
}

/// Says that the next sample does not follow the last. The D samples after a gap only refill the
/// history, so nothing is ever explained by values from before it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_mark_gap(
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { mark_gap::<f64>(stream, stream_bytes) }
}

/// `nmfvar_stream_mark_gap` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_mark_gap_f32(
    stream: *mut c_void,
    stream_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { mark_gap::<f32>(stream, stream_bytes) }
}

unsafe fn merge<T: Real>(
    stream: *mut c_void,
    stream_bytes: usize,
    other: *const c_void,
    other_bytes: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (other, mut stream) = unsafe {
            (buffers.stream(other, other_bytes)?, buffers.stream_mut::<T>(stream, stream_bytes)?)
        };
        stream.merge(&other)
    })
}

/// Adds all that `other` has learned, exactly as if its samples had been pushed here beyond a gap.
/// Each sample keeps the weight that it has now, so the order of merging does not matter. `stream`
/// keeps its own history and model. To split one series without loss, let each part begin with the
/// last D samples of the one before.
///
/// Refusals: `STREAM_MISMATCH` unless the two agree in variables, lags and forgetting.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_merge(
    stream: *mut c_void,
    stream_bytes: usize,
    other: *const c_void,
    other_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { merge::<f64>(stream, stream_bytes, other, other_bytes) }
}

/// `nmfvar_stream_merge` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_stream_merge_f32(
    stream: *mut c_void,
    stream_bytes: usize,
    other: *const c_void,
    other_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { merge::<f32>(stream, stream_bytes, other, other_bytes) }
}

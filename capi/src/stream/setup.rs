//! Making a stream, opening it and describing it.

use nmfvar::Options;
use nmfvar::stream::{self, Settings, Stream};

use crate::prelude::*;

/// What a stream does beyond a fit. Start from `nmfvar_default_stream_options` and change fields.
#[repr(C)]
pub struct nmfvar_stream_options {
    /// Each sample that is learned multiplies the weight of all earlier ones by this factor, which
    /// lies in (0, 1]. The stream remembers about 1 / (1 - forgetting) samples.
    pub forgetting: f64,
    /// 1 if NaN stands for a missing value, 0 if it is refused. See `nmfvar_stream_push`.
    pub allow_missing: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 6],
}

/// What a stream is, and how far it has got.
#[repr(C)]
pub struct nmfvar_stream_info {
    /// The samples that it has accepted, with those of merged streams.
    pub pushed: u64,
    /// Those of them that count in the loss: T - D, for one unbroken series.
    pub learned: u64,
    /// The sum of their weights, which is `learned` without forgetting.
    pub weight: f64,
    /// As in `nmfvar_stream_options`.
    pub forgetting: f64,
    /// P, the number of variables.
    pub n_vars: usize,
    /// Q, the number of factors.
    pub rank: usize,
    /// D, the number of lags.
    pub lags: usize,
    /// How many of the last D samples it has. A forecast needs them all.
    pub history: usize,
    /// As in `nmfvar_stream_options`.
    pub allow_missing: u32,
    /// 1 if each factor has an intercept.
    pub intercept: u32,
    /// 1 if it has a model.
    pub has_model: u32,
    /// 1 if a refit has begun and not ended.
    pub refitting: u32,
    /// Room to grow.
    pub reserved: [usize; 6],
}

/// A stream that forgets nothing and refuses NaN.
#[unsafe(no_mangle)]
pub extern "C" fn nmfvar_default_stream_options() -> nmfvar_stream_options {
    let Settings { forgetting, allow_missing, .. } = Settings::new(Options::new(1, 1));
    nmfvar_stream_options { forgetting, allow_missing: allow_missing.into(), reserved: [0; 6] }
}

twins!(
    /// The bytes of memory that a stream needs, however many samples it gets: about
    /// 2.5 * (P * (D + 1))^2 values.
    fn nmfvar_stream_bytes<T>(n_vars: usize, rank: usize, lags: usize) -> Size {
        stream::stream_bytes::<T>(n_vars, rank, lags)
    }

    /// Starts an empty stream of `n_vars` variables in `stream`, which may have any alignment.
    /// `options` gives the rank, the lags and the settings of each refit; its progress callback is
    /// not used. `stream_options` may be NULL for the defaults.
    ///
    /// The memory is the whole stream, and holds no pointer: it may be copied to any address with
    /// the same remainder modulo 8. Use `nmfvar_stream_save` between machines, precisions or
    /// releases. Every other call refuses memory that holds no stream of its precision with
    /// `NOT_A_STREAM`.
    ///
    /// Refusals: those of a fit's options; `INCOMPATIBLE_OPTIONS` for the multiplicative solver;
    /// `INVALID_FORGETTING`; `WORK_TOO_SMALL`.
    fn nmfvar_stream_init<T>(
        (stream, stream_bytes): (*mut c_void, usize),
        n_vars: usize,
        options: Options,
        stream_options: *const nmfvar_stream_options,
        buffers: &mut Buffers,
    ) -> Status {
        let mut settings = Settings::new(options);
        if !stream_options.is_null() {
            let c = read(stream_options)?;
            ensure_unused(&c.reserved)?;
            settings.forgetting = c.forgetting;
            settings.allow_missing = flag(c.allow_missing)?;
        }
        Stream::<T, _>::new(buffers.work(stream, stream_bytes)?, n_vars, &settings).map(drop)
    }

    /// Reads a stream's settings and counts.
    fn nmfvar_stream_describe<T>(stream: &Stream<T>, info: Out<nmfvar_stream_info>) -> Status {
        let found = stream.info();
        let Settings { options, forgetting, allow_missing, .. } = found.settings;
        info.write(nmfvar_stream_info {
            pushed: found.pushed,
            learned: found.learned,
            weight: found.weight,
            forgetting,
            n_vars: found.n_vars,
            rank: options.rank,
            lags: options.lags,
            history: found.history,
            allow_missing: allow_missing.into(),
            intercept: options.intercept.into(),
            has_model: found.has_model.into(),
            refitting: found.refitting.into(),
            reserved: [0; 6],
        });
        Ok(())
    }
);

pub(super) type Writable<'a, T> = Stream<T, &'a mut [u8]>;

impl Buffers {
    /// A stream that the call reads.
    pub(super) unsafe fn stream<'a, T: Real>(
        &mut self,
        stream: *const c_void,
        bytes: usize,
    ) -> Checked<Stream<T, &'a [u8]>> {
        // SAFETY: the caller's contract is passed on.
        Stream::open(unsafe { self.input(stream.cast(), bytes) }?)
    }

    /// A stream that the call changes.
    pub(super) unsafe fn stream_mut<'a, T: Real>(
        &mut self,
        stream: *mut c_void,
        bytes: usize,
    ) -> Checked<Writable<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        Stream::open(unsafe { self.work(stream, bytes) }?)
    }
}

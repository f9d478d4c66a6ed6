//! A stream's settings and counters: as a caller sees them, and as the words that lie in its memory.

use core::ops::Deref;

use crate::data::{ErrorKind, Result, Shape, ensure};
use crate::linalg::Real;
use crate::solver::{self, Options, Solver};

/// The settings of a stream. Start from [`Settings::new`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The rank, the lags and the settings of each refit. The solver must be the default one.
    pub options: Options,
    /// Each sample that is learned multiplies the weight of all earlier ones by this factor, which
    /// lies in (0, 1]. The stream remembers about 1 / (1 − `forgetting`) samples.
    pub forgetting: f64,
    /// Whether NaN stands for a missing value; see [`Stream::push`](super::Stream::push).
    pub allow_missing: bool,
}

impl Settings {
    /// A stream that forgets nothing and refuses NaN.
    pub const fn new(options: Options) -> Self {
        Self { options, forgetting: 1.0, allow_missing: false }
    }
}

/// What a stream is, and how far it has got.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// P, the number of variables.
    pub n_vars: usize,
    /// What it was made with.
    pub settings: Settings,
    /// The samples that it has accepted, with those of merged streams.
    pub pushed: u64,
    /// Those of them that count in the loss: the paper's T − D, for one unbroken series.
    pub learned: u64,
    /// The sum of their weights, which is `learned` without forgetting.
    pub weight: f64,
    /// How many of the last D samples it has. A forecast needs them all.
    pub history: usize,
    /// Whether it has a model.
    pub has_model: bool,
    /// Whether a refit has begun and not ended.
    pub refitting: bool,
}

// Where each word is. A wide field takes two, the low one first.
const SIGNED: usize = 0;
const WIDTH: usize = 1;
const N_VARS: usize = 2;
const RANK: usize = 3;
const LAGS: usize = 4;
/// While a refit is in progress, one more than the alignment of the memory in which it began.
const REFIT: usize = 5;
/// The stream's size. It is kept because measuring the solver takes longer than a small push.
const BYTES: usize = 6;
/// The words from here on are also those of a saved stream.
pub(super) const FLAGS: usize = 8;
const HISTORY: usize = 9;
const N_STARTS: usize = 10;
const MAX_ITERATIONS: usize = 11;
const SEED: usize = 12;
const TOLERANCE: usize = 14;
const FORGETTING: usize = 16;
const PUSHED: usize = 18;
const LEARNED: usize = 20;
const WORDS: usize = 22;

pub(super) type Header = [u32; WORDS];
pub(super) const SAVED_BYTES: usize = (WORDS - FLAGS) * size_of::<u32>();

const INTERCEPT: u32 = 1;
pub(super) const ALLOW_MISSING: u32 = 2;
pub(super) const HAS_MODEL: u32 = 4;
pub(super) const HAS_DEVIATIONS: u32 = 8;
/// The next refit begins from the model.
pub(super) const WARM: u32 = 16;
pub(super) const KNOWN_FLAGS: u32 = 31;

/// The first word. It differs between releases, since the solver's part of the memory may.
pub(super) const SIGNATURE: u32 = crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISO_HDLC)
    .checksum(concat!("nmfvar stream ", env!("CARGO_PKG_VERSION")).as_bytes());

/// A borrowed [`Header`]. Every index into it is a constant, which the compiler checks.
pub(super) struct State<W>(pub(super) W);

impl<W: Deref<Target = Header>> State<W> {
    fn wide<const AT: usize>(&self) -> u64 {
        u64::from(self.0[AT + 1]) << 32 | u64::from(self.0[AT])
    }

    /// Whether all of `flags` are set.
    pub(super) fn has(&self, flags: u32) -> bool {
        self.0[FLAGS] & flags == flags
    }

    /// The samples since the last gap, at most D.
    pub(super) fn history(&self) -> usize {
        self.0[HISTORY] as usize
    }

    pub(super) fn pushed(&self) -> u64 {
        self.wide::<PUSHED>()
    }

    pub(super) fn learned(&self) -> u64 {
        self.wide::<LEARNED>()
    }

    pub(super) fn forgetting(&self) -> f64 {
        f64::from_bits(self.wide::<FORGETTING>())
    }

    /// The alignment at which the refit in progress began.
    pub(super) fn refit(&self) -> Option<u32> {
        self.0[REFIT].checked_sub(1)
    }

    pub(super) fn options(&self) -> Options {
        Options {
            seed: self.wide::<SEED>(),
            n_starts: self.0[N_STARTS],
            max_iterations: self.0[MAX_ITERATIONS],
            tolerance: f64::from_bits(self.wide::<TOLERANCE>()),
            intercept: self.has(INTERCEPT),
            ..Options::new(self.0[RANK] as usize, self.0[LAGS] as usize)
        }
    }

    /// The dimensions and the size, if these words are those of a stream of `T`.
    #[inline(never)]
    pub(super) fn dimensions<T>(&self) -> Option<(Shape, usize)> {
        let [n_vars, rank, lags] = [self.0[N_VARS], self.0[RANK], self.0[LAGS]].map(|n| n as usize);
        let shape = Shape::new(n_vars, rank, lags, 0).ok()?;
        let consistent = self.0[WIDTH] as usize == size_of::<T>()
            && shape.rank <= shape.n_vars
            && self.history() <= shape.lags
            && is_forgetting(self.forgetting())
            && (self.has(HAS_MODEL) || !(self.has(HAS_DEVIATIONS) || self.has(WARM)));
        consistent.then_some((shape, self.wide::<BYTES>().try_into().ok()?))
    }
}

/// Compares bits, so that single-precision firmware links no `f64` comparison.
fn is_forgetting(factor: f64) -> bool {
    (1..=1f64.to_bits()).contains(&factor.to_bits())
}

impl State<&mut Header> {
    fn set_wide<const AT: usize>(&mut self, value: u64) {
        self.0[AT] = value as u32;
        self.0[AT + 1] = (value >> 32) as u32;
    }

    /// Writes the words that are not saved, for a stream of `bytes`.
    pub(super) fn set_dimensions<T>(&mut self, shape: Shape, bytes: usize) {
        self.0[SIGNED] = SIGNATURE;
        self.0[WIDTH] = size_of::<T>() as u32;
        self.0[N_VARS] = shape.n_vars as u32;
        self.0[RANK] = shape.rank as u32;
        self.0[LAGS] = shape.lags as u32;
        self.set_wide::<BYTES>(bytes as u64);
    }

    pub(super) fn set_settings<T: Real>(&mut self, settings: &Settings) -> Result<()> {
        let Settings { options, forgetting, allow_missing } = settings;
        ensure(options.solver == Solver::Auto, ErrorKind::IncompatibleOptions)?;
        solver::Settings::<T>::new(options)?;
        ensure(is_forgetting(*forgetting), ErrorKind::InvalidForgetting)?;
        self.set(INTERCEPT, options.intercept);
        self.set(ALLOW_MISSING, *allow_missing);
        self.0[N_STARTS] = options.n_starts;
        self.0[MAX_ITERATIONS] = options.max_iterations;
        self.set_wide::<SEED>(options.seed);
        self.set_wide::<TOLERANCE>(options.tolerance.to_bits());
        self.set_wide::<FORGETTING>(forgetting.to_bits());
        Ok(())
    }

    pub(super) fn set(&mut self, flags: u32, on: bool) {
        self.0[FLAGS] = if on { self.0[FLAGS] | flags } else { self.0[FLAGS] & !flags };
    }

    pub(super) fn set_history(&mut self, samples: usize) {
        self.0[HISTORY] = samples as u32;
    }

    pub(super) fn set_refit(&mut self, alignment: Option<u32>) {
        self.0[REFIT] = alignment.map_or(0, |alignment| alignment + 1);
    }

    pub(super) fn add_samples(&mut self, pushed: u64, learned: u64) {
        self.set_wide::<PUSHED>(self.pushed().saturating_add(pushed));
        self.set_wide::<LEARNED>(self.learned().saturating_add(learned));
    }
}

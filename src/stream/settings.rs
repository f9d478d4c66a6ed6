//! What a stream is told, and what it tells of itself.

use crate::solver::Options;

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

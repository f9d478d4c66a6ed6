//! Online learning in fixed memory.
//!
//! A [`Stream`] keeps the running means and scatters of (y_t, y_{t−1}, …, y_{t−D}), through which
//! alone the loss depends on the data, with the last D samples and the latest model. A refit runs
//! the solver of [`fit`](crate::fit()) on a copy of those moments.
//!
//! ```
//! use nmfvar::stream::{Settings, Stream, stream_bytes};
//!
//! let mut memory = vec![0; stream_bytes::<f64>(1, 1, 1)?];
//! let settings = Settings::new(nmfvar::Options::new(1, 1));
//! let mut stream = Stream::<f64, _>::new(&mut memory[..], 1, &settings)?;
//!
//! // y(t) = 0.5·y(t−1) + 1
//! for value in [0.0, 1.0, 1.5, 1.75] {
//!     stream.push(&[value])?;
//! }
//! while stream.refit(10)?.is_none() {
//!     // Other work, and more pushes, fit in here.
//! }
//! let mut next = [0.0];
//! stream.predict(1, &mut next)?;
//! assert!((next[0] - 1.875).abs() < 1e-9);
//! # Ok::<(), nmfvar::Error>(())
//! ```

mod file;
mod layout;
mod push;
mod refit;
mod running;
mod state;

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

pub use push::Score;

use crate::data::{ErrorKind, Model, Noise, Result, Series, Shape, ensure};
use crate::fit::resumable::Source;
use crate::fit::{Options, model_in, shape_of};
use crate::forecast;
use crate::linalg::Real;
use crate::slices::Slice;
use layout::{Layout, Parts, PartsMut};
use state::{ALLOW_MISSING, HAS_DEVIATIONS, HAS_MODEL, Header, State, WARM};

/// The settings of a stream. Start from [`Settings::new`] and change fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The rank, the lags and the settings of each refit. The solver must be the default one.
    pub options: Options,
    /// Each sample that is learned multiplies the weight of all earlier ones by this factor, which
    /// lies in (0, 1]. The stream remembers about 1 / (1 − `forgetting`) samples.
    pub forgetting: f64,
    /// Whether NaN stands for a missing value; see [`Stream::push`].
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

/// The bytes of memory that a stream needs: about 2.5·(P·(D + 1))² values.
pub fn stream_bytes<T: Real>(n_vars: usize, rank: usize, lags: usize) -> Result<usize> {
    Ok(Layout::new::<T>(shape_of(None, n_vars, &Options::new(rank, lags), 0)?)?.bytes)
}

/// A handle on a stream, all of whose state lies in the bytes `M`: a `&mut [u8]`, a `Vec<u8>`, or
/// for reading alone a `&[u8]`.
///
/// The bytes hold no pointer. [`Stream::open`] takes them up again, also after a copy to any
/// address with the same remainder modulo 8. To go between machines, precisions or releases, use
/// [`Stream::save`].
#[derive(Debug)]
pub struct Stream<T, M> {
    memory: M,
    layout: Layout,
    precision: PhantomData<T>,
}

impl<T: Real, M: Deref<Target = [u8]>> Stream<T, M> {
    /// Takes up the stream that [`Self::new`] or [`Self::load`] put in `memory`.
    pub fn open(memory: M) -> Result<Self> {
        Ok(Self { layout: Layout::read::<T>(&memory)?, memory, precision: PhantomData })
    }

    fn parts(&self) -> Parts<'_, T> {
        self.layout.parts(&self.memory)
    }

    /// Its settings and its counts.
    pub fn info(&self) -> Info {
        let Parts { state, running, .. } = self.parts();
        Info {
            n_vars: self.layout.shape.n_vars,
            settings: Settings {
                options: state.options(),
                forgetting: state.forgetting(),
                allow_missing: state.has(ALLOW_MISSING),
            },
            pushed: state.pushed(),
            learned: state.learned(),
            weight: running.weight().wide(),
            history: state.history(),
            has_model: state.has(HAS_MODEL),
            refitting: state.refit().is_some(),
        }
    }

    /// The model of the last refit that ended, or of [`Self::set_model`]. Its noise holds the
    /// deviations that [`Score`] divides by, once they are known.
    pub fn model(&self) -> Result<Model<'_, T>> {
        let parts = self.parts();
        ensure(parts.state.has(HAS_MODEL), ErrorKind::NoModelYet)?;
        let noise = Noise { rank: 0, values: parts.deviations };
        let noise = parts.state.has(HAS_DEVIATIONS).then_some(noise);
        Ok(Model { noise, ..model_in(self.layout.shape, parts.params)? })
    }

    /// The last samples since a gap, at most D, oldest first and with missing values filled.
    /// Intervals from it take those as observed: to count their errors, forecast from the samples
    /// as they came.
    pub fn history(&self) -> &[T] {
        let (Parts { state, window, .. }, shape) = (self.parts(), self.layout.shape);
        let len = state.history() * shape.n_vars;
        window.part(shape.columns() - len, len)
    }

    /// Forecasts from [`Self::history`] with [`Self::model`], as [`forecast::predict`] does.
    pub fn predict(&self, horizon: usize, out: &mut [T]) -> Result<()> {
        let history = Series::from_rows(self.history(), self.layout.shape.n_vars)?;
        forecast::predict(&self.model()?, &history, horizon, out)
    }
}

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Starts an empty stream in `memory`, which needs [`stream_bytes`] at any alignment.
    pub fn new(memory: M, n_vars: usize, settings: &Settings) -> Result<Self> {
        let shape = shape_of(None, n_vars, &settings.options, 0)?;
        let mut header = [0; _];
        State(&mut header[..]).set_settings::<T>(settings)?;
        let mut stream = Self::create(memory, shape, header)?;
        stream.parts_mut().window.fill(push::unknown());
        Ok(stream)
    }

    /// A stream with the saved words of `header`, and zeros for every value.
    fn create(mut memory: M, shape: Shape, header: Header) -> Result<Self> {
        let layout = Layout::new::<T>(shape)?;
        layout.format::<T>(header, &mut memory)?;
        Ok(Self { memory, layout, precision: PhantomData })
    }

    fn parts_mut(&mut self) -> PartsMut<'_, T> {
        self.layout.parts_mut(&mut self.memory)
    }

    /// Says that the next sample does not follow the last. The D samples after a gap only refill
    /// the history, so nothing is ever explained by values from before it.
    pub fn mark_gap(&mut self) {
        self.parts_mut().state.set_history(0);
    }

    /// Copies a model of the stream's dimensions, such as one trained on a desktop, to forecast
    /// with and to refit from. A refit in progress is dropped.
    ///
    /// Samples are scored against the model's noise or, if it has none, against its errors on what
    /// the stream has learned. With neither, scores begin after the first refit.
    pub fn set_model(&mut self, model: &Model<'_, T>) -> Result<()> {
        let plain = model.correction.is_none() && model.preparation.is_identity();
        ensure(plain && model.n_covariates() == 0, ErrorKind::NeedsForecast)?;
        ensure(model.shape == self.layout.shape, ErrorKind::ShapeMismatch)?;
        model.check()?;
        let mut parts = self.parts_mut();
        let learned = parts.state.learned() > 0;
        parts.params.iter_mut().zip(model.basis.iter().chain(model.theta)).for_each(
            |(to, from)| {
                *to = *from;
            },
        );
        if let Some(noise) = model.noise {
            for (var, deviation) in parts.deviations.iter_mut().enumerate() {
                let shocks =
                    (0..=noise.rank).map(|row| noise.values.at(row * model.n_vars() + var));
                *deviation = length(shocks);
            }
        } else if learned {
            refit::deviations(&parts.running, model, parts.scratch, parts.deviations);
        }
        parts.state.set(HAS_DEVIATIONS, model.noise.is_some() || learned);
        parts.state.set(HAS_MODEL | WARM, true);
        parts.state.set_refit(None);
        Ok(())
    }

    /// Adds all that `other` has learned, exactly as if its samples had been pushed here beyond a
    /// gap. Each sample keeps the weight that it has now, so the order of merging does not matter.
    /// This stream keeps its own history and model.
    ///
    /// The two must agree in variables, lags and forgetting. To split one series without loss, let
    /// each part begin with the last D samples of the one before.
    pub fn merge(&mut self, other: &Stream<T, impl Deref<Target = [u8]>>) -> Result<()> {
        let columns = |layout: &Layout| (layout.shape.n_vars, layout.shape.lags);
        ensure(columns(&self.layout) == columns(&other.layout), ErrorKind::StreamMismatch)?;
        let (mut own, other) = (self.parts_mut(), other.parts());
        let alike = own.state.forgetting().to_bits() == other.state.forgetting().to_bits();
        ensure(alike, ErrorKind::StreamMismatch)?;
        own.running.merge(&other.running, own.scratch);
        own.state.add_samples(other.state.pushed(), other.state.learned());
        Ok(())
    }
}

/// √Σ value², whatever the units.
fn length<T: Real>(values: impl Iterator<Item = T> + Clone) -> T {
    let largest = values.clone().fold(T::ZERO, |largest, value| value.abs().at_least(largest));
    (largest * values.map(|value| value.over(largest).squared()).sum::<T>().sqrt()).at_most(T::MAX)
}

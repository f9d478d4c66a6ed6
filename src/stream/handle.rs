//! The handle on a stream: making one, reading it, and giving it a model or another's samples.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use super::deviations;
use super::layout::{Layout, Parts, PartsMut, unknown};
use super::state::{ALLOW_MISSING, HAS_DEVIATIONS, HAS_MODEL, Header, Info, Settings, State, WARM};
use crate::data::{ErrorKind, Model, Noise, Result, Series, Shape, ensure};
use crate::fit::shape_of;
use crate::forecast;
use crate::linalg::{Checked, OrFault, Real, Vector};
use crate::solver::Options;

/// The bytes of memory that a stream needs: about 2.5·(P·(D + 1))² values.
///
/// # Errors
///
/// `NoVariables`, `RankZero`, `RankTooLarge` or `LagsZero`; `DimensionTooLarge` or `SizeOverflow`
/// past the [`limits`](crate::limits).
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
    pub(super) layout: Layout,
    precision: PhantomData<T>,
}

impl<T: Real, M: Deref<Target = [u8]>> Stream<T, M> {
    /// Takes up the stream that [`Self::new`] or [`Self::load`] put in `memory`.
    ///
    /// # Errors
    ///
    /// `NotAStream`, `WorkTooSmall` if it is cut short, and `MisalignedPointer` if it has moved to
    /// another remainder modulo 8.
    pub fn open(memory: M) -> Result<Self> {
        Ok(Self { layout: Layout::read::<T>(&memory)?, memory, precision: PhantomData })
    }

    pub(super) fn parts(&self) -> Checked<Parts<'_, T>> {
        self.layout.parts(&self.memory).or_fault()
    }

    /// Its settings and its counts.
    pub fn info(&self) -> Info {
        // Should `memory` no longer hold the parts, a NaN weight says so, and other calls fail.
        let parts = self.layout.parts::<T>(&self.memory);
        let weight = parts.as_ref().and_then(|parts| parts.running.weight().ok());
        let state = parts.map_or(State(&[0; _]), |parts| parts.state);
        let (forgetting, allow_missing) = (state.forgetting(), state.has(ALLOW_MISSING));
        Info {
            n_vars: self.layout.shape.n_vars,
            settings: Settings { options: state.options(), forgetting, allow_missing },
            pushed: state.pushed(),
            learned: state.learned(),
            weight: weight.map_or(f64::NAN, T::wide),
            history: state.history(),
            has_model: state.has(HAS_MODEL),
            refitting: state.refit().is_some(),
        }
    }

    /// The model of the last refit that ended, or of [`Self::set_model`]. Its noise holds the
    /// deviations that [`Score`](super::Score) divides by, once they are known.
    ///
    /// # Errors
    ///
    /// `NoModelYet`.
    pub fn model(&self) -> Result<Model<'_, T>> {
        let parts = self.parts()?;
        ensure(parts.state.has(HAS_MODEL), ErrorKind::NoModelYet)?;
        let noise = Noise { rank: 0, values: parts.deviations };
        let noise = parts.state.has(HAS_DEVIATIONS).then_some(noise);
        Ok(Model { noise, ..Model::in_params(self.layout.shape, parts.params)? })
    }

    /// The last samples since a gap, at most D, oldest first and with missing values filled.
    /// Intervals from it take those as observed: to count their errors, forecast from the samples
    /// as they came.
    pub fn history(&self) -> &[T] {
        // Should `memory` no longer hold the parts, no forecast can start from this.
        self.layout.parts(&self.memory).map_or(&[], |parts| parts.history)
    }

    /// Forecasts from [`Self::history`] with [`Self::model`], as [`forecast::predict`] does.
    ///
    /// # Errors
    ///
    /// `NoModelYet`, `HistoryTooShort` for D samples after a gap, `OutputTooShort` and
    /// `ForecastOverflow`.
    pub fn predict(&self, horizon: usize, out: &mut [T]) -> Result<()> {
        let history = Series::from_rows(self.parts()?.history, self.layout.shape.n_vars)?;
        forecast::predict(&self.model()?, &history, horizon, out)
    }
}

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Starts an empty stream in `memory`, which needs [`stream_bytes`] at any alignment.
    ///
    /// # Errors
    ///
    /// Those of [`stream_bytes`], `WorkTooSmall`, `InvalidForgetting`, `InvalidTolerance`,
    /// `InvalidOption`, and `IncompatibleOptions` for a solver other than the default.
    pub fn new(memory: M, n_vars: usize, settings: &Settings) -> Result<Self> {
        let shape = shape_of(None, n_vars, &settings.options, 0)?;
        let mut header = [0; _];
        State(&mut header).set_settings::<T>(settings)?;
        let mut stream = Self::create(memory, shape, header)?;
        stream.parts_mut().or_fault()?.window.fill(unknown());
        Ok(stream)
    }

    /// A stream with the saved words of `header`, and zeros for every value.
    pub(super) fn create(mut memory: M, shape: Shape, header: Header) -> Result<Self> {
        let layout = Layout::new::<T>(shape)?;
        layout.format::<T>(header, &mut memory)?;
        Ok(Self { memory, layout, precision: PhantomData })
    }

    /// The deep calls borrow the result with `as_mut`: a move would put a second copy on the stack.
    /// A call that returns nothing may pass over `None`: all that could read its change then fail.
    pub(super) fn parts_mut(&mut self) -> Option<PartsMut<'_, T>> {
        self.layout.parts_mut(&mut self.memory)
    }

    /// Says that the next sample does not follow the last. The D samples after a gap only refill
    /// the history, so nothing is ever explained by values from before it.
    pub fn mark_gap(&mut self) {
        if let Some(mut parts) = self.parts_mut() {
            parts.state.set_history(0);
        }
    }

    /// Copies a model of the stream's dimensions, such as one trained on a desktop, to forecast
    /// with and to refit from. A refit in progress is dropped.
    ///
    /// Samples are scored against the model's noise or, if it has none, against its errors on what
    /// the stream has learned. With neither, scores begin after the first refit.
    ///
    /// # Errors
    ///
    /// `NeedsForecast` if the model has covariates, a correction or a preparation; `ShapeMismatch`
    /// and `InvalidModel`.
    pub fn set_model(&mut self, model: &Model<'_, T>) -> Result<()> {
        ensure(model.is_plain(), ErrorKind::NeedsForecast)?;
        ensure(model.shape == self.layout.shape, ErrorKind::ShapeMismatch)?;
        model.check()?;
        let mut parts = self.parts_mut().or_fault()?;
        let learned = parts.state.learned() > 0;
        let (basis, theta) = parts.params.cut_mut(model.basis.len())?;
        basis.copy_from(model.basis)?;
        theta.copy_from(model.theta)?;
        if let Some(noise) = model.noise {
            deviations::of_noise(noise, parts.deviations)?;
        } else if learned {
            deviations::of_errors(&mut parts)?;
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
    /// To split one series without loss, let each part begin with the last D samples of the one
    /// before.
    ///
    /// # Errors
    ///
    /// `StreamMismatch` unless the two agree in variables, lags and forgetting.
    pub fn merge(&mut self, other: &Stream<T, impl Deref<Target = [u8]>>) -> Result<()> {
        let columns = |layout: &Layout| (layout.shape.n_vars, layout.shape.lags);
        ensure(columns(&self.layout) == columns(&other.layout), ErrorKind::StreamMismatch)?;
        let (mut own, other) = (self.parts_mut().or_fault()?, other.parts()?);
        let alike = own.state.forgetting().to_bits() == other.state.forgetting().to_bits();
        ensure(alike, ErrorKind::StreamMismatch)?;
        own.running.merge(&other.running, own.scratch)?;
        own.state.add_samples(other.state.pushed(), other.state.learned());
        Ok(())
    }
}

//! Either kind of model as bytes and as C source.

use alloc::string::String;
use alloc::vec::Vec;

use super::memory;
use super::model::{Model, View};
use super::table::Table;
use crate::saved::{self, Content, Info, Width};
use crate::stream::{Stream, stream_bytes};
use crate::{ErrorKind, Real, Result, Series, auto};

impl<T: Real> Model<T> {
    /// The model as bytes, exactly, in the format of [`saved`]. C and R read them too.
    ///
    /// # Errors
    ///
    /// Those of [`Self::save_as`]. A model that was fitted or loaded meets only a lack of memory.
    pub fn save(&self) -> Result<Vec<u8>> {
        self.save_as(Width::of::<T>())
    }

    /// [`Self::save`] in a chosen precision. [`Width::F32`] rounds each value to the nearest.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::ValueTooLarge`] or [`ErrorKind::ResultOverflow`] if a value would overflow in
    /// that precision, or a divisor vanish. [`ErrorKind::InvalidModel`] for parameters that no fit
    /// could give.
    pub fn save_as(&self, width: Width) -> Result<Vec<u8>> {
        match self.view()? {
            View::Paper(model) => {
                written(saved::save_bytes(&model, width)?, |out| saved::save(&model, width, out))
            }
            View::Automatic(model) => {
                written(auto::save_bytes(&model, width)?, |out| auto::save(&model, width, out))
            }
        }
    }

    /// Reads a model of any kind, saved in either precision. A saved [`Stream`] gives the model of
    /// its last refit.
    ///
    /// # Errors
    ///
    /// - [`ErrorKind::NotSavedModel`], [`ErrorKind::Truncated`], [`ErrorKind::Damaged`] or
    ///   [`ErrorKind::NewerFormat`] for bytes that cannot be read.
    /// - [`ErrorKind::ValueTooLarge`] or [`ErrorKind::ResultOverflow`] for a value that `T` cannot
    ///   hold.
    /// - [`ErrorKind::NoModelYet`] for a stream that was never refitted.
    pub fn load(bytes: &[u8]) -> Result<Self> {
        let info = saved::inspect(bytes)?;
        let mut params = memory::repeat(T::nan(), info.params_len)?;
        match info.content {
            Content::Model => saved::load(bytes, &mut params)?.try_into(),
            Content::Automatic => auto::load(bytes, &mut params)?.try_into(),
            Content::Stream => Self::load_from_stream(bytes, &info),
        }
    }

    fn load_from_stream(bytes: &[u8], info: &Info) -> Result<Self> {
        // A few damaged bytes could claim dimensions that take gigabytes. A load checks the bytes
        // before it looks at its memory, so one with no memory finds that out for nothing.
        match Stream::<T, _>::load(bytes, Vec::new()) {
            Err(error) if error.kind() != ErrorKind::WorkTooSmall => return Err(error),
            _ => {}
        }
        let memory = memory::bytes(stream_bytes::<T>(info.n_vars, info.rank, info.lags)?)?;
        Stream::<T, _>::load(bytes, memory)?.model()?.try_into()
    }

    /// A C99 file that defines the model as the constant `name`, for firmware. See
    /// [`saved::c_source`] and [`auto::c_source`].
    ///
    /// # Errors
    ///
    /// Those of [`Self::save_as`], and [`ErrorKind::InvalidName`].
    pub fn c_source(&self, name: &str, width: Width) -> Result<String> {
        let text = match self.view()? {
            View::Paper(model) => written(saved::c_source_bytes(&model, name, width)?, |out| {
                saved::c_source(&model, name, width, out)
            }),
            View::Automatic(model) => written(auto::c_source_bytes(&model, name, width)?, |out| {
                auto::c_source(&model, name, width, out)
            }),
        };
        ascii(text?)
    }

    /// A C99 file that forecasts with the model and needs no library. See
    /// [`saved::standalone_source`] and [`auto::standalone_source`].
    ///
    /// # Errors
    ///
    /// Those of [`Self::c_source`].
    pub fn standalone_source(&self, name: &str, width: Width) -> Result<String> {
        match self.view()? {
            View::Paper(model) => standalone(&model, None, None, name, width),
            View::Automatic(model) => automatic_standalone(&model, None, name, width),
        }
    }

    /// [`Self::standalone_source`] with one more function, `name_resume`, which starts from the end of
    /// `history`. `covariates` has a row for each of its rows.
    ///
    /// # Errors
    ///
    /// Those of [`Self::c_source`], and those of [`Self::predict`] for the history. A model that is
    /// not automatic gives [`ErrorKind::NanValue`] if it looks back to a missing value in the very
    /// first rows, which have no forecast to stand in.
    pub fn standalone_source_from(
        &self,
        history: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        name: &str,
        width: Width,
    ) -> Result<String> {
        match self.view()? {
            View::Paper(model) => {
                let known = covariates.map(|known| known.times(0..history.n_times()));
                match standalone(&model, Some(history), known.as_ref(), name, width) {
                    Err(error) if error.kind() == ErrorKind::NanValue => {
                        let filled = self.filled(history, covariates)?;
                        let filled = Series::from_rows(filled.values(), model.n_vars())?;
                        standalone(&model, Some(&filled), known.as_ref(), name, width)
                    }
                    outcome => outcome,
                }
            }
            View::Automatic(model) => {
                let mut state = memory::repeat(T::nan(), model.state_len())?;
                auto::State::start(&model, &mut state)?.extend(history, covariates)?;
                automatic_standalone(&model, Some(&state), name, width)
            }
        }
    }

    /// `series`, with its fitted values in place of the missing ones.
    fn filled(
        &self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<Table<T>> {
        let mut filled = self.fitted(series, covariates)?;
        for time in 0..series.n_times() {
            let pairs = filled.rows_from(time)?.iter_mut().zip(series.observation(time)?);
            pairs.filter(|(_, value)| !value.is_nan()).for_each(|(slot, value)| *slot = value);
        }
        Ok(filled)
    }
}

fn standalone<T: Real>(
    model: &crate::Model<'_, T>,
    history: Option<&Series<'_, T>>,
    covariates: Option<&Series<'_, T>>,
    name: &str,
    width: Width,
) -> Result<String> {
    let room = saved::standalone_source_bytes(model, history, covariates, name, width)?;
    ascii(written(room, |out| {
        saved::standalone_source(model, history, covariates, name, width, out)
    })?)
}

fn automatic_standalone<T: Real>(
    model: &auto::Model<'_, T>,
    state: Option<&[T]>,
    name: &str,
    width: Width,
) -> Result<String> {
    let room = auto::standalone_source_bytes(model, state, name, width)?;
    ascii(written(room, |out| auto::standalone_source(model, state, name, width, out))?)
}

/// The writers of C emit ASCII.
fn ascii(text: Vec<u8>) -> Result<String> {
    String::from_utf8(text).map_err(|_| ErrorKind::Internal.into())
}

/// The bytes that `write` puts in a buffer of `room`, of which it returns the number.
fn written(room: usize, write: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<Vec<u8>> {
    let mut bytes = memory::bytes(room)?;
    let len = write(&mut bytes)?;
    bytes.truncate(len);
    Ok(bytes)
}

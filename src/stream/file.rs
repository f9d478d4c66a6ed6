//! The body of a saved stream: the fields of its state, then its values as they lie in memory.

use core::ops::{Deref, DerefMut};

use super::handle::Stream;
use super::layout::{saved_len, saved_lens, unknown};
use super::state::{FLAGS, Header, KNOWN_FLAGS, SAVED_BYTES, State};
use crate::data::{ErrorKind, Result, Shape, ensure, unless_refused};
use crate::format::frame::{Content, Reader, Width, Writer, file_bytes};
use crate::linalg::{OrFault, Real};
use crate::solver;

impl<T: Real, M: Deref<Target = [u8]>> Stream<T, M> {
    /// How many bytes [`Self::save`] writes. It never changes for one stream.
    ///
    /// # Errors
    ///
    /// `SizeOverflow` if no buffer could be that long.
    pub fn save_bytes(&self) -> Result<usize> {
        file_bytes(SAVED_BYTES, saved_len(self.layout.shape), Width::of::<T>())
    }

    /// Writes the stream's settings, moments, history and model exactly, in the format of
    /// [`saved`](crate::saved), and returns the number of bytes. A refit in progress is left out.
    ///
    /// # Errors
    ///
    /// `OutputTooShort`.
    pub fn save(&self, out: &mut [u8]) -> Result<usize> {
        let (bytes, shape) = (self.save_bytes()?, self.layout.shape);
        let mut writer = Writer::begin(out, bytes, Content::Stream, Width::of::<T>(), shape)?;
        let parts = self.parts()?;
        parts.state.0[FLAGS..].iter().for_each(|&word| writer.u32(word));
        for values in [parts.running.values, parts.window, parts.params, parts.deviations] {
            writer.values(values);
        }
        Ok(writer.finish()?)
    }
}

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Restores a stream that was saved in either precision. [`inspect`](crate::saved::inspect)
    /// gives the dimensions that size `memory`.
    ///
    /// # Errors
    ///
    /// Those of [`inspect`](crate::saved::inspect), `NotAStream` for a saved model, and
    /// `WorkTooSmall`. `ValueTooLarge` or `ResultOverflow` if `T` is too narrow for its values.
    pub fn load(bytes: &[u8], memory: M) -> Result<Self> {
        let mut header = [0; _];
        let (shape, mut reader) = open::<T>(bytes, &mut header)?;
        let mut stream = Self::create(memory, shape, header)?;
        let parts = stream.parts_mut().or_fault()?;
        for part in [parts.running.values, parts.window, parts.params, parts.deviations] {
            reader.values(part)?;
        }
        Ok(stream)
    }
}

/// Reads the words into `header`, checks that every value is valid in `T`, and returns a reader
/// that stands at the first.
#[inline(never)]
fn open<'b, T: Real>(bytes: &'b [u8], header: &mut Header) -> Result<(Shape, Reader<'b>)> {
    let mut reader = Reader::open(bytes)?;
    ensure(reader.content == Content::Stream, ErrorKind::NotAStream)?;
    let (shape, flags) = (reader.shape()?, reader.flags(KNOWN_FLAGS)?);
    let mut state = State(header);
    state.set(flags & KNOWN_FLAGS, true);
    for word in &mut state.0[FLAGS + 1..] {
        *word = reader.u32()?;
    }
    state.set_dimensions::<T>(shape, 0);
    ensure(state.dimensions::<T>() == Some((shape, 0)), ErrorKind::Damaged)?;
    unless_refused(solver::Settings::<T>::new(&state.options()))?.ok_or(ErrorKind::Damaged)?;
    reader.expect_values(saved_len(shape), flags)?;

    let [_, window, params, deviations] = saved_lens(shape);
    let history = state.history() * shape.n_vars;
    let mut ahead = reader;
    let (unit, size, record): (T, T, T) = (ahead.value()?, ahead.value()?, ahead.value()?);
    ensure(unit >= T::ZERO && size >= T::ZERO && record >= T::ZERO, ErrorKind::Damaged)?;
    ensure(size.at_least(record).at_least(unit) <= T::LARGEST_DATUM, ErrorKind::ValueTooLarge)?;
    // Doubles whose unit no float can hold would be read in the wrong one. All-zero data set none.
    let narrowed = reader.width as usize > size_of::<T>();
    let underflows = narrowed && !unit.is_normal() && reader.clone().u64()? != 0;
    ensure(!underflows, ErrorKind::ResultOverflow)?;
    check_sums::<T>(&mut ahead, shape, state.learned())?;
    let datum = |value: T| value >= T::ZERO && value <= T::LARGEST_DATUM;
    ahead.check(window - history, |value: T| datum(value) || value == unknown())?;
    ahead.check(history, datum)?;
    ahead.check(params + deviations, |value: T| value >= T::ZERO)?;
    Ok((shape, reader))
}

/// Passes over the sums and their excesses, and refuses any that `learned` samples cannot give.
fn check_sums<T: Real>(reader: &mut Reader<'_>, shape: Shape, learned: u64) -> Result<()> {
    let count: T = num_traits::cast(learned).or_fault()?;
    let (columns, half) = (shape.columns(), T::of(0.5));
    // The newest sample has weight one, and no other more.
    let weight: T = reader.value()?;
    ensure(weight >= half * count.at_most(T::ONE) && half * weight <= count, ErrorKind::Damaged)?;
    // In the stream's unit a mean is below 4, and each sample adds a few units to a scatter.
    let (mean, scatter, rounding) = (T::of(8.0), T::of(64.0) * count, T::of(1.0 / 1024.0));
    let products = columns * (columns + 1) / 2;
    let limits = [
        (columns, mean),
        (products, scatter),
        (1, rounding * weight),
        (columns, rounding * mean),
        (products, rounding * scatter),
    ];
    limits.iter().try_for_each(|&(len, limit)| reader.check(len, |sum: T| sum.abs() <= limit))
}

//! What a descent minimises.

use super::penalty::Penalized;
use super::settings::Settings;
use crate::data::{Placed, Shape};
use crate::linalg::{self, Checked, Fault, MatrixMut, Real, Vector};
use crate::moments::{Data, Moments, Scanner, Signals, Slots};
use crate::random::Random;

/// What is known of the series beyond its moments.
pub(super) enum Observations<'w, T> {
    /// It can be read again, for moments that are not in the table.
    Scanned(Placed<'w, Scanner<'w, T>>),
    /// The table is complete, and only the starts draw on the series.
    Sampled(&'w Data<'w, T>),
    /// A stream keeps none, so its starts draw on [`imagine`]. Only a program that has a stream then
    /// links that.
    Forgotten(fn(&Moments<'_, T>, &mut Random, &mut [T]) -> Checked),
}

pub(crate) struct Problem<'p, 'w, T> {
    pub(super) moments: &'p mut Moments<'w, T>,
    pub(super) observations: &'p mut Observations<'w, T>,
    pub(super) penalty: Penalized<'p, T>,
    pub(super) settings: &'p Settings<T>,
}

impl<'w, T: Real> Observations<'w, T> {
    pub(super) fn scanner(&mut self) -> Checked<&mut Scanner<'w, T>> {
        if let Self::Scanned(scanner) = self { Ok(scanner) } else { Err(Fault::new()) }
    }
}

impl<T: Real> Problem<'_, '_, T> {
    #[inline(always)]
    pub(super) fn shape(&self) -> &Shape {
        &self.moments.shape
    }

    /// See [`Moments::correlate`].
    pub(super) fn correlate(
        &mut self,
        signals: &Signals<'_, T>,
        out: &mut MatrixMut<'_, T>,
    ) -> Checked {
        match self.moments.complete {
            true => self.moments.correlate(signals, out),
            false => self.observations.scanner()?.correlate(signals, self.moments, out),
        }
    }

    /// See [`Scanner::fill`].
    pub(super) fn fill(&mut self, slots: &Slots<'_, T>) -> Checked {
        self.observations.scanner()?.fill(self.moments, slots)
    }

    /// See [`Penalty::terms`](super::Penalty::terms).
    pub(super) fn terms(&self, q: usize, input: usize) -> Checked<(T, T)> {
        self.penalty.as_ref().map_or(Ok((T::ZERO, T::ZERO)), |penalty| penalty.terms(q, input))
    }

    /// Whether factor `q` may have a weight on `input`. The input after the last is the intercept.
    pub(super) fn allows(&self, q: usize, input: usize) -> Checked<bool> {
        let exists = input < self.shape().inputs() || self.settings.intercept;
        Ok(exists && self.terms(q, input)?.0 < T::MAX)
    }

    pub(super) fn has_intercept(&self, q: usize) -> Checked<bool> {
        self.allows(q, self.shape().inputs())
    }

    /// Writes a random observation to `out`.
    pub(super) fn sample(&self, random: &mut Random, out: &mut [T]) -> Checked {
        let data = match &*self.observations {
            Observations::Scanned(scanner) => scanner.data(),
            Observations::Sampled(data) => data,
            Observations::Forgotten(imagine) => return imagine(self.moments, random, out),
        };
        data.sample(random, out)
    }
}

/// Writes the observation to expect when a random input is between one standard deviation below its
/// mean and three above.
pub(super) fn imagine<T: Real>(
    moments: &Moments<'_, T>,
    random: &mut Random,
    out: &mut [T],
) -> Checked {
    let input = random.below(moments.shape.inputs());
    let deviations = T::of(4.0) * random.unit::<T>() - T::ONE;
    let slope = deviations.over((moments.weight * moments.input_scatters()?.at(input)?).root());
    out.copy_from(moments.target_means()?)?;
    linalg::add_scaled(out, slope, moments.table.row(input)?.head(out.len())?)?;
    out.iter_mut().for_each(|value| *value = value.at_least(T::ZERO));
    Ok(())
}

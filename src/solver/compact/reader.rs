//! Stretches of the columns, read from the series where it lies, in the solver's units.

use crate::data::Series;
use crate::linalg::{Checked, OrFault, Real, Total, zip};
use crate::moments::Units;

/// Column c is variable c mod P at lag c / P, so the targets come first. A *position* counts the targets.
pub(super) struct Reader<'a, T> {
    pub(super) series: &'a Series<'a, T>,
    pub(super) lags: usize,
    /// The series is divided by two to this power.
    pub(super) unit: i32,
}

impl<'a, T: Real> Reader<'a, T> {
    pub(super) fn units(&self) -> Units {
        Units { series: self.unit, covariates: 0 }
    }

    pub(super) fn n_targets(&self) -> usize {
        self.series.n_times() - self.lags
    }

    /// The first position and the length of each stretch, of which none is longer than `longest`.
    #[inline(always)]
    pub(super) fn stretches(
        &self,
        longest: usize,
    ) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let (mut next, end) = (0, self.n_targets());
        core::iter::from_fn(move || {
            let (from, len) = (next, longest.min(end - next));
            next += len;
            (len > 0).then_some((from, len))
        })
    }

    /// Writes a column's values less `shift` to `out`, from position `from`.
    #[inline(never)]
    pub(super) fn read(&self, out: &mut [T], column: usize, from: usize, shift: T) -> Checked {
        let (values, scale) = (self.values(column, from, out.len())?, T::power_of_two(-self.unit));
        zip(out, values)?.for_each(|(out, y)| *out = y * scale - shift);
        Ok(())
    }

    /// Adds `weight` times those values to `out`.
    #[inline(always)]
    pub(super) fn add(
        &self,
        out: &mut [T],
        column: usize,
        from: usize,
        shift: T,
        weight: T,
    ) -> Checked {
        let (values, scale) = (self.values(column, from, out.len())?, T::power_of_two(-self.unit));
        zip(out, values)?.for_each(|(out, y)| *out += weight * (y * scale - shift));
        Ok(())
    }

    /// The sum of all of a column's values less `shift`, or of their squares.
    #[inline(never)]
    pub(super) fn sum(&self, column: usize, shift: T, squared: bool) -> Checked<T> {
        let (mut total, scale) = (Total::default(), T::power_of_two(-self.unit));
        for y in self.values(column, 0, self.n_targets())? {
            let y = y * scale - shift;
            total.add(if squared { y.squared() } else { y });
        }
        total.value().finite()
    }

    #[inline(always)]
    fn values(
        &self,
        column: usize,
        from: usize,
        len: usize,
    ) -> Checked<impl ExactSizeIterator<Item = T> + use<'a, T>> {
        let lag = column.checked_div(self.series.n_vars()).or_fault()?;
        let time = (self.lags + from).wrapping_sub(lag);
        self.series
            .window(time..time.wrapping_add(len))?
            .variable(column - lag * self.series.n_vars())
    }
}

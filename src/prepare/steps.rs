//! The steps of a preparation, one value at a time in either direction, and what they accept.

use core::ops::Range;

use crate::data::{Error, ErrorKind, Preparation, Result, Series, Transform, ensure};
use crate::linalg::{Checked, Real, Vector, check, zip};

const MAX_DIFFERENCES: usize = Preparation::<()>::MAX_DIFFERENCES;

/// One variable on its way through a preparation.
#[derive(Clone, Copy)]
pub(crate) struct Steps<T> {
    transform: Transform,
    differences: usize,
    /// The latest transformed value, its first difference, its second, and so on.
    pub(crate) latest: [T; MAX_DIFFERENCES],
    offset: T,
    range: T,
}

impl<T: Real> Steps<T> {
    /// Variable `var` of `series`, ready for row `time`, which has `differences` rows before it.
    pub(crate) fn at(
        preparation: &Preparation<'_, T>,
        series: &Series<'_, T>,
        time: usize,
        var: usize,
    ) -> Checked<Self> {
        let &Preparation { transform, differences, scaling } = preparation;
        check(differences <= MAX_DIFFERENCES.min(time))?;
        let (offset, range) = match scaling {
            Some(both) => (both.at(var)?, both.tail(series.n_vars())?.at(var)?),
            None => (T::ZERO, T::ONE),
        };
        let latest = [T::ZERO; MAX_DIFFERENCES];
        let mut steps = Self { transform, differences, latest, offset, range };
        for time in time - differences..time {
            steps.forward(series.at(time, var)?);
        }
        Ok(steps)
    }

    /// Prepares the next value. An overflow gives infinity, never the NaN of a missing value.
    pub(crate) fn forward(&mut self, value: T) -> T {
        let mut value = self.transform.apply(value);
        for latest in self.latest.iter_mut().take(self.differences) {
            let before = core::mem::replace(latest, value);
            value = if before.is_infinite() { before } else { value - before };
        }
        (value - self.offset) / self.range
    }

    /// The next value, from its prepared form. An overflow gives infinity.
    pub(super) fn backward(&mut self, prepared: T) -> T {
        let mut value = prepared * self.range + self.offset;
        for latest in self.latest.iter_mut().take(self.differences).rev() {
            value = if latest.is_infinite() { *latest } else { value + *latest };
            *latest = value;
        }
        if value.is_finite() { self.transform.undo(value) } else { value }
    }
}

/// Refuses a preparation that does not suit `n_vars` variables.
pub(super) fn check_preparation<T: Real>(
    preparation: &Preparation<'_, T>,
    n_vars: usize,
) -> Result<()> {
    ensure(n_vars > 0, ErrorKind::NoVariables)?;
    ensure(preparation.differences <= MAX_DIFFERENCES, ErrorKind::InvalidOption)?;
    let Some(scaling) = preparation.scaling else { return Ok(()) };
    ensure(scaling.len() / 2 >= n_vars, ErrorKind::InputTooShort)?;
    let valid = |offset: T, range: T| offset.is_finite() && range.is_finite() && range > T::ZERO;
    let mut pairs = zip(scaling.head(n_vars)?, scaling.part(n_vars, n_vars)?)?;
    let invalid = pairs.position(|(&offset, &range)| !valid(offset, range));
    invalid.map_or(Ok(()), |var| Err(Error::in_variable(ErrorKind::InvalidOption, var)))
}

/// Refuses the earliest value in the rows `times` that `transform` cannot take.
pub(crate) fn check_domain<T: Real>(
    series: &Series<'_, T>,
    times: Range<usize>,
    transform: Transform,
    allow_missing: bool,
) -> Result<()> {
    let floor = match transform {
        Transform::None => T::neg_infinity(),
        Transform::Log => T::ZERO,
        Transform::Log1p => -T::ONE,
    };
    for time in times {
        for (var, value) in series.observation(time)?.enumerate() {
            check_value(value, allow_missing, time, var)?;
            if value <= floor {
                return Err(Error::at(ErrorKind::OutsideDomain, time, var));
            }
        }
    }
    Ok(())
}

/// Refuses the earliest value that is infinite or, unless it stands for a missing value, NaN.
pub(crate) fn check_finite<T: Real>(series: &Series<'_, T>, allow_missing: bool) -> Result<()> {
    check_domain(series, 0..series.n_times(), Transform::None, allow_missing)
}

pub(super) fn check_value<T: Real>(
    value: T,
    allow_missing: bool,
    time: usize,
    var: usize,
) -> Result<()> {
    match value {
        _ if value.is_infinite() => Err(Error::at(ErrorKind::InfiniteValue, time, var)),
        _ if value.is_nan() && !allow_missing => Err(Error::at(ErrorKind::NanValue, time, var)),
        _ => Ok(()),
    }
}

//! From the user's units to the series that is fitted.

use super::steps::{Steps, check_domain, check_preparation};
use crate::data::{
    Error, ErrorKind, Preparation, Result, Series, Transform, ensure, output, output_matrix,
};
use crate::linalg::{Real, Vector, check, zip};

/// Writes the prepared series. With k differences it has T − k rows, and row t of `series` becomes
/// `out[(t − k) * P + p]`.
///
/// # Errors
///
/// [A bad preparation or value](super), `TooFewRows` unless T > k, `OutputTooShort` and
/// `ResultOverflow`.
pub fn apply<T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
    allow_missing: bool,
    out: &mut [T],
) -> Result<()> {
    let (n_times, n_vars, first) = (series.n_times(), series.n_vars(), preparation.differences);
    check_preparation(preparation, n_vars)?;
    ensure(n_times > first, ErrorKind::TooFewRows)?;
    let mut out = output_matrix(out, n_times - first, n_vars)?;
    check_domain(series, 0..n_times, preparation.transform, allow_missing)?;
    for var in 0..n_vars {
        extremes(preparation, series, var, allow_missing)?;
    }
    for var in 0..n_vars {
        let mut steps = Steps::at(preparation, series, first, var)?;
        for (row, time) in zip(out.rows_mut(), first..n_times)? {
            *row.at_mut(var)? = steps.forward(series.at(time, var)?);
        }
    }
    Ok(())
}

/// Finds the scaling that maps each variable onto [0, 1] after `transform` and `differences`, and
/// writes it as a [`Preparation`] holds it: the P minima, then the P ranges.
///
/// A constant variable gets the range 1, so it becomes all zeros and comes back unchanged.
///
/// # Errors
///
/// Those of [`apply`], and `VariableNeverObserved` for a variable with no value left.
pub fn min_max<T: Real>(
    series: &Series<'_, T>,
    transform: Transform,
    differences: usize,
    allow_missing: bool,
    scaling: &mut [T],
) -> Result<()> {
    let (preparation, n_vars) = (Preparation::new(transform, differences, None), series.n_vars());
    check_preparation(&preparation, n_vars)?;
    ensure(series.n_times() > differences, ErrorKind::TooFewRows)?;
    let (offsets, ranges) = output(scaling, 2, n_vars)?.cut_mut(n_vars)?;
    check_domain(series, 0..series.n_times(), transform, allow_missing)?;
    for write in [false, true] {
        for var in 0..n_vars {
            let (least, most) = extremes(&preparation, series, var, allow_missing)?;
            if least > most {
                return Err(Error::in_variable(ErrorKind::VariableNeverObserved, var));
            }
            if (most - least).is_infinite() {
                return Err(Error::in_variable(ErrorKind::ResultOverflow, var));
            }
            if write {
                *offsets.at_mut(var)? = least;
                *ranges.at_mut(var)? = if most > least { most - least } else { T::ONE };
            }
        }
    }
    Ok(())
}

/// The least and the largest prepared value of a variable, unless one overflows.
#[inline(never)]
fn extremes<T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
    var: usize,
    allow_missing: bool,
) -> Result<(T, T)> {
    let (mut least, mut most) = (T::infinity(), T::neg_infinity());
    let mut steps = Steps::at(preparation, series, preparation.differences, var)?;
    for time in preparation.differences..series.n_times() {
        let value = steps.forward(series.at(time, var)?);
        if value.is_infinite() {
            return Err(Error::at(ErrorKind::ResultOverflow, time, var));
        }
        if value.is_nan() {
            check(allow_missing)?;
        } else {
            (least, most) = (value.at_most(least), value.at_least(most));
        }
    }
    Ok((least, most))
}

//! From the user's units to the series that is fitted.

use super::steps::{Steps, check_domain, check_preparation};
use crate::data::{
    Error, ErrorKind, Preparation, Result, Series, Transform, ensure, output_matrix,
};
use crate::linalg::{Checked, Real, Vector, check, zip};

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
    let (rows, n_vars) = (prepared_rows(preparation, series)?, series.n_vars());
    let mut out = output_matrix(out, rows, n_vars)?;
    check_domain(series, 0..series.n_times(), preparation.transform, allow_missing)?;
    for var in 0..n_vars {
        extremes(preparation, series, var, allow_missing)?;
    }
    for var in 0..n_vars {
        for (row, value) in zip(out.rows_mut(), prepared(preparation, series, var)?)? {
            *row.at_mut(var)? = value;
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
    prepared_rows(&preparation, series)?;
    let mut scaling = output_matrix(scaling, 2, n_vars)?;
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
                *scaling.at_mut(0, var)? = least;
                *scaling.at_mut(1, var)? = if most > least { most - least } else { T::ONE };
            }
        }
    }
    Ok(())
}

fn prepared_rows<T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
) -> Result<usize> {
    check_preparation(preparation, series.n_vars())?;
    ensure(series.n_times() > preparation.differences, ErrorKind::TooFewRows)?;
    Ok(series.n_times() - preparation.differences)
}

fn prepared<'a, T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'a, T>,
    var: usize,
) -> Checked<impl ExactSizeIterator<Item = T> + use<'a, T>> {
    let first = preparation.differences;
    let mut steps = Steps::at(preparation, series, first, var)?;
    let values = series.window(first..series.n_times())?.try_variable(var)?;
    Ok(values.map(move |value| steps.forward(value)))
}

/// The least and the largest prepared value of a variable, unless one overflows.
fn extremes<T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
    var: usize,
    allow_missing: bool,
) -> Result<(T, T)> {
    let (mut least, mut most) = (T::infinity(), T::neg_infinity());
    for (row, value) in prepared(preparation, series, var)?.enumerate() {
        if value.is_infinite() {
            return Err(Error::at(ErrorKind::ResultOverflow, preparation.differences + row, var));
        }
        if value.is_nan() {
            check(allow_missing)?;
        } else {
            (least, most) = (value.at_most(least), value.at_least(most));
        }
    }
    Ok((least, most))
}

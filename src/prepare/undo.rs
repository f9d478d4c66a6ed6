//! From a model's results back to the user's units.

use super::steps::{Steps, check_domain, check_preparation, check_value};
use crate::data::{Error, ErrorKind, Preparation, Result, Series, ensure, limits};
use crate::linalg::{MatrixMut, Real, Vector, check};

/// Turns prepared rows that continue `history` into the user's units, in place.
///
/// `history` is in the user's units. With k differences its last k rows give the levels to sum
/// from, and no others are read. With the first k rows of a series as history, this is the inverse
/// of [`apply`](super::apply()). In an error, the rows of `values` count on from `history`'s.
///
/// # Errors
///
/// [A bad preparation or value](super), `ShapeMismatch` unless `values` holds whole rows,
/// `HistoryTooShort` and `ForecastOverflow`.
pub fn undo_forecast<T: Real>(
    preparation: &Preparation<'_, T>,
    history: &Series<'_, T>,
    allow_missing: bool,
    values: &mut [T],
) -> Result<()> {
    undo(preparation, history, allow_missing, values, false)
}

/// Turns the fitted values of a prepared series into the user's units, in place.
///
/// `series` is in the user's units, and the rows of `values` stand for its last rows. Each is a
/// one-step forecast, so its differences are summed from the observations just before it. An
/// error's position is in `series`' rows.
///
/// # Errors
///
/// [A bad preparation or value](super), `ShapeMismatch` unless `values` holds whole rows,
/// `TooFewRows` unless `series` has those rows and k more, and `ResultOverflow`.
pub fn undo_fitted<T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
    allow_missing: bool,
    values: &mut [T],
) -> Result<()> {
    undo(preparation, series, allow_missing, values, true)
}

/// Undoes prepared rows. If they are `fitted` they stand for the last rows of `series`, and each
/// builds on its observations. If not they follow it, and each builds on the results before it.
#[inline(never)]
fn undo<T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
    allow_missing: bool,
    values: &mut [T],
    fitted: bool,
) -> Result<()> {
    let (end, n_vars, differences) = (series.n_times(), series.n_vars(), preparation.differences);
    check_preparation(preparation, n_vars)?;
    let rows = values.len().checked_div(n_vars).ok_or(ErrorKind::NoVariables)?;
    ensure(rows * n_vars == values.len(), ErrorKind::ShapeMismatch)?;
    ensure(rows <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    let mut values = MatrixMut::new(values, rows, n_vars)?;
    let (first, too_short, overflow) = if fitted {
        (end.checked_sub(rows), ErrorKind::TooFewRows, ErrorKind::ResultOverflow)
    } else {
        (Some(end), ErrorKind::HistoryTooShort, ErrorKind::ForecastOverflow)
    };
    let first = first.filter(|&first| first >= differences).ok_or(too_short)?;
    if differences > 0 {
        check_domain(series, first - differences..end, preparation.transform, allow_missing)?;
    }
    // The first pass writes nothing, so that a refusal leaves `values` as they were.
    for write in [false, true] {
        for var in 0..n_vars {
            let mut steps = Steps::at(preparation, series, first, var)?;
            for (row, values) in values.rows_mut().enumerate() {
                let (time, slot) = (first + row, values.at_mut(var)?);
                check_value(*slot, allow_missing, time, var)?;
                let mut undone = steps;
                let value = undone.backward(*slot);
                if fitted && differences > 0 {
                    steps.forward(series.at(time, var)?);
                } else {
                    steps = undone;
                }
                if value.is_infinite() {
                    return Err(Error::at(overflow, time, var));
                }
                if write {
                    check(allow_missing || !value.is_nan())?;
                    *slot = value;
                }
            }
        }
    }
    Ok(())
}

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
    let (mut values, end) = (rows_of(preparation, history, values)?, history.n_times());
    let start = end.checked_sub(preparation.differences).ok_or(ErrorKind::HistoryTooShort)?;
    check_domain(history, start..end, preparation.transform, allow_missing)?;
    let undo = Undo { preparation, series: history, first: end, anchored: false };
    undo.run(allow_missing, &mut values)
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
    let (mut values, end) = (rows_of(preparation, series, values)?, series.n_times());
    let first = end.checked_sub(values.n_rows()).ok_or(ErrorKind::TooFewRows)?;
    let start = first.checked_sub(preparation.differences).ok_or(ErrorKind::TooFewRows)?;
    if preparation.differences > 0 {
        check_domain(series, start..end, preparation.transform, allow_missing)?;
    }
    Undo { preparation, series, first, anchored: true }.run(allow_missing, &mut values)
}

#[inline(always)]
fn rows_of<'v, T: Real>(
    preparation: &Preparation<'_, T>,
    series: &Series<'_, T>,
    values: &'v mut [T],
) -> Result<MatrixMut<'v, T>> {
    check_preparation(preparation, series.n_vars())?;
    let rows = values.len().checked_div(series.n_vars()).ok_or(ErrorKind::NoVariables)?;
    ensure(rows * series.n_vars() == values.len(), ErrorKind::ShapeMismatch)?;
    ensure(rows <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
    Ok(MatrixMut::new(values, rows, series.n_vars())?)
}

/// Undoes prepared rows, the first of which stands for row `first` of `series`.
struct Undo<'a, T> {
    preparation: &'a Preparation<'a, T>,
    series: &'a Series<'a, T>,
    first: usize,
    /// Whether each row builds on observations, rather than on the results before it.
    anchored: bool,
}

impl<T: Real> Undo<'_, T> {
    /// The first pass writes nothing, so that a refusal leaves `values` as they were.
    fn run(&self, allow_missing: bool, values: &mut MatrixMut<'_, T>) -> Result<()> {
        let overflow =
            if self.anchored { ErrorKind::ResultOverflow } else { ErrorKind::ForecastOverflow };
        for write in [false, true] {
            for var in 0..self.series.n_vars() {
                let mut steps = Steps::at(self.preparation, self.series, self.first, var)?;
                for (row, values) in values.rows_mut().enumerate() {
                    let (time, slot) = (self.first + row, values.at_mut(var)?);
                    check_value(*slot, allow_missing, time, var)?;
                    let mut undone = steps;
                    let value = undone.backward(*slot);
                    if self.anchored && self.preparation.differences > 0 {
                        steps.forward(self.series.at(time, var)?);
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
}

//! What a forecast starts from, and its checks.

use crate::data::{Error, ErrorKind, Model, Result, Series, Transform, ensure, limits};
use crate::linalg::{Checked, Real};

/// A series to continue, and what is known beside it. Start from [`History::new`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct History<'a, T> {
    /// The observations, in the user's units.
    pub series: Series<'a, T>,
    /// The model's covariates, one row for each row of `series`. A forecast reads them only for a
    /// correction or to fill missing values.
    pub covariates: Option<Series<'a, T>>,
    /// The model's covariates from the first step ahead, at least one row for each step.
    pub future_covariates: Option<Series<'a, T>>,
    /// Whether NaN in `series` means missing. The model's forecast of a missing value stands in for
    /// it; in the very first rows, which have none, the variable's nearest observed value does.
    pub missing: bool,
}

/// The rows that come before a model's first fitted value.
pub(crate) fn lead_in<T: Real>(model: &Model<'_, T>) -> usize {
    model.lags() + model.preparation.differences
}

/// The rows that a forecast needs: a correction looks one further back.
pub(crate) fn rows_needed<T: Real>(model: &Model<'_, T>) -> usize {
    lead_in(model) + usize::from(model.correction.is_some())
}

impl<'a, T: Real> History<'a, T> {
    /// A complete series, for a model without covariates.
    pub const fn new(series: Series<'a, T>) -> Self {
        Self { series, covariates: None, future_covariates: None, missing: false }
    }

    /// The rows before `end`, as the history of those that follow.
    pub(crate) fn until(&self, end: usize) -> Checked<Self> {
        // Covariates with too few rows are cut short here, and refused by the call that reads them.
        Ok(Self {
            series: self.series.window(0..end)?,
            covariates: self.covariates.map(|known| known.times(0..end)),
            future_covariates: self.covariates.map(|known| known.times(end..usize::MAX)),
            missing: self.missing,
        })
    }

    /// Checks the model and all that a forecast reads. Returns the first row that matters.
    pub(crate) fn check_for_forecast(&self, model: &Model<'_, T>, horizon: usize) -> Result<usize> {
        ensure(horizon <= limits::MAX_TIMES, ErrorKind::DimensionTooLarge)?;
        ensure(self.series.n_vars() == model.n_vars(), ErrorKind::HistoryWidth)?;
        let needed = rows_needed(model);
        ensure(self.series.n_times() >= needed, ErrorKind::HistoryTooShort)?;
        model.check()?;
        check_covariates(model, self.future_covariates, 0, horizon)?;

        let from = self.first_remembered(needed)?;
        self.check_from(model, from)?;
        Ok(from)
    }

    /// A filter forgets all that comes before the last stretch of `needed` complete rows.
    pub(crate) fn first_remembered(&self, needed: usize) -> Checked<usize> {
        let (mut from, mut complete) = (self.series.n_times(), 0);
        while from > 0 && complete < needed {
            from -= 1;
            let gap = self.missing && self.series.observation(from)?.any(T::is_nan);
            complete = if gap { 0 } else { complete + 1 };
        }
        Ok(from)
    }

    /// Checks the model and every row, of which at least one must have a fitted value.
    pub(crate) fn check_whole(&self, model: &Model<'_, T>) -> Result<()> {
        ensure(self.series.n_vars() == model.n_vars(), ErrorKind::HistoryWidth)?;
        ensure(self.series.n_times() > lead_in(model), ErrorKind::TooFewRows)?;
        model.check()?;
        self.check_from(model, 0)
    }

    fn check_from(&self, model: &Model<'_, T>, from: usize) -> Result<()> {
        let n_times = self.series.n_times();
        let aligned = self.covariates.is_none_or(|known| known.n_times() == n_times);
        ensure(aligned, ErrorKind::CovariateRows)?;
        check_covariates(model, self.covariates, from + lead_in(model), n_times)?;
        let preparation = model.preparation;
        for time in from..n_times {
            for (var, value) in self.series.observation(time)?.enumerate() {
                let kind = match preparation.transform {
                    _ if value.is_nan() && self.missing => continue,
                    _ if value.is_nan() => ErrorKind::NanValue,
                    _ if value.is_infinite() => ErrorKind::InfiniteValue,
                    _ if value > T::ZERO => continue,
                    Transform::Log => ErrorKind::OutsideDomain,
                    Transform::Log1p if value <= -T::ONE => ErrorKind::OutsideDomain,
                    _ if value < T::ZERO && preparation.is_identity() => ErrorKind::NegativeValue,
                    _ => continue,
                };
                return Err(Error::at(kind, time, var));
            }
        }
        Ok(())
    }
}

/// Checks the rows of the covariates that will be read. With no such rows they may be absent.
fn check_covariates<T: Real>(
    model: &Model<'_, T>,
    covariates: Option<Series<'_, T>>,
    from: usize,
    to: usize,
) -> Result<()> {
    let Some(known) = covariates else {
        return ensure(model.n_covariates() == 0 || from >= to, ErrorKind::CovariateRows);
    };
    ensure(known.n_vars() == model.n_covariates(), ErrorKind::ShapeMismatch)?;
    ensure(known.n_times() >= to, ErrorKind::CovariateRows)?;
    known.window(from..to)?.check(false).map_err(|error| Error::as_covariate(error).later(from))
}

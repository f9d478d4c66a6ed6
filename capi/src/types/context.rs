//! What a forecast takes beside its model: a history with its context, and room for intervals.

use nmfvar::Real;
use nmfvar::forecast::{History, Intervals};

use crate::buffers::{Buffers, Checked, ensure_unused, flag, read};
use crate::types::series::nmfvar_series_of;

/// What is known beside a history. NULL or all zero: nothing.
#[repr(C)]
pub struct nmfvar_context_of<T> {
    /// NULL, or the model's covariates, one row for each row of the history. A forecast reads them
    /// only for a correction or to fill missing values.
    pub covariates: *const nmfvar_series_of<T>,
    /// NULL, or the model's covariates from the first step ahead, at least one row for each step.
    pub future_covariates: *const nmfvar_series_of<T>,
    /// 1 if NaN in the history means missing. The model's forecast of a missing value stands in for
    /// it; in the very first rows, which have none, the variable's nearest observed value does.
    pub missing: u32,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 4],
}

impl Buffers {
    /// A history that the call reads, with its optional context.
    pub(crate) unsafe fn history<'a, T: Real>(
        &mut self,
        series: *const nmfvar_series_of<T>,
        context: *const nmfvar_context_of<T>,
    ) -> Checked<History<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        unsafe {
            let mut history = History::new(self.series(series)?);
            if !context.is_null() {
                let c = read(context)?;
                ensure_unused(&c.reserved)?;
                history.covariates = self.optional_series(c.covariates)?;
                history.future_covariates = self.optional_series(c.future_covariates)?;
                history.missing = flag(c.missing)?;
            }
            Ok(history)
        }
    }

    /// The ends of the intervals that the call writes, unless both are null.
    #[inline(always)]
    pub(crate) unsafe fn intervals<'a, T: Real>(
        &mut self,
        level: f64,
        lower: *mut T,
        upper: *mut T,
        len: usize,
    ) -> Checked<Option<Intervals<'a, T>>> {
        if lower.is_null() && upper.is_null() {
            return Ok(None);
        }
        // SAFETY: the caller's contract is passed on.
        unsafe {
            Ok(Some(Intervals::new(level, self.output(lower, len)?, self.output(upper, len)?)))
        }
    }
}

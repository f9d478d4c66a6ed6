//! A series as C describes it.

use nmfvar::{Real, Series};

use crate::buffers::{Buffers, Checked, ensure_unused, read};

/// A view of a series: value (t, p) is `data[t * time_stride + p * var_stride]`. The library
/// neither copies nor changes it.
#[repr(C)]
pub struct nmfvar_series_of<T> {
    /// The values, in any units.
    pub data: *const T,
    /// T, the number of time points.
    pub n_times: usize,
    /// P, the number of variables.
    pub n_vars: usize,
    /// Elements from one time point to the next: P for C's row-major layout, 1 for R's.
    pub time_stride: usize,
    /// Elements from one variable to the next: 1 for C's row-major layout, T for R's.
    pub var_stride: usize,
    /// Room to grow. Must be zero.
    pub reserved: [usize; 2],
}

impl Buffers {
    /// A series that the call reads.
    #[inline(always)]
    pub(crate) unsafe fn series<'a, T: Real>(
        &mut self,
        series: *const nmfvar_series_of<T>,
    ) -> Checked<Series<'a, T>> {
        // SAFETY: the caller's contract is passed on.
        let c = unsafe { read(series) }?;
        ensure_unused(&c.reserved)?;
        let span = Series::<T>::span(c.n_times, c.n_vars, c.time_stride, c.var_stride)?;
        // SAFETY: the span is what the caller's dimensions and strides vouch for.
        let data = unsafe { self.input(c.data, span) }?;
        Series::new(data, c.n_times, c.n_vars, c.time_stride, c.var_stride)
    }

    /// A series that the call reads, unless it is null.
    pub(crate) unsafe fn optional_series<'a, T: Real>(
        &mut self,
        series: *const nmfvar_series_of<T>,
    ) -> Checked<Option<Series<'a, T>>> {
        // SAFETY: the caller's contract is passed on.
        if series.is_null() { Ok(None) } else { unsafe { self.series(series).map(Some) } }
    }
}

//! A borrowed, strided view of T observations of P variables: the paper's y_1, …, y_T.

// A view may have gaps that belong to someone else, so it cannot be held as one slice. The pointer
// never leaves this file.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use nalgebra::{Dim, Matrix, RawStorage};

use super::error::{Error, ErrorKind, Result, ensure};
use super::workspace::limits;
use crate::linalg::{self, Checked, OrFault, Real, check, zip};

/// A read-only view of a multivariate series. It neither copies nor changes the values.
///
/// ```
/// use nmfvar::{Series, nalgebra::Matrix3x2};
///
/// let by_rows = Series::from_rows(&[1.0, 10.0, 2.0, 20.0, 3.0, 30.0], 2)?;
/// let matrix = Matrix3x2::new(1.0, 10.0, 2.0, 20.0, 3.0, 30.0); // time in rows
/// assert_eq!(by_rows.get(2, 1), Series::from(&matrix).get(2, 1));
/// # Ok::<(), nmfvar::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Series<'a, T> {
    /// Invariant: for t < `n_times` and p < `n_vars`, the element at
    /// `t * time_stride + p * var_stride` is readable and unchanged for `'a`.
    data: *const T,
    n_times: usize,
    n_vars: usize,
    time_stride: usize,
    var_stride: usize,
    borrow: PhantomData<&'a [T]>,
}

// SAFETY: a `Series` is a shared borrow of its values, like `&[T]`.
unsafe impl<T: Sync> Send for Series<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Series<'_, T> {}

impl<'a, T: Real> Series<'a, T> {
    pub(crate) const EMPTY: Self = Self {
        data: core::ptr::dangling(),
        n_times: 0,
        n_vars: 0,
        time_stride: 1,
        var_stride: 1,
        borrow: PhantomData,
    };

    /// Views `data`, where value (t, p) is `data[t * time_stride + p * var_stride]`.
    #[inline(always)]
    pub fn new(
        data: &'a [T],
        n_times: usize,
        n_vars: usize,
        time_stride: usize,
        var_stride: usize,
    ) -> Result<Self> {
        let span = Self::span(n_times, n_vars, time_stride, var_stride)?;
        ensure(span <= data.len(), ErrorKind::InputTooShort)?;
        let data = data.as_ptr();
        Ok(Self { data, n_times, n_vars, time_stride, var_stride, borrow: PhantomData })
    }

    /// Views `data` as one observation of `n_vars` values after another.
    pub fn from_rows(data: &'a [T], n_vars: usize) -> Result<Self> {
        let n_times = data.len().checked_div(n_vars).ok_or(ErrorKind::NoVariables)?;
        ensure(n_times * n_vars == data.len(), ErrorKind::ShapeMismatch)?;
        Self::new(data, n_times, n_vars, n_vars, 1)
    }

    /// Views `data` as one whole variable after another, as R and Fortran store a T × P matrix.
    pub fn from_columns(data: &'a [T], n_vars: usize) -> Result<Self> {
        let n_times = Self::from_rows(data, n_vars)?.n_times;
        Self::new(data, n_times, n_vars, 1, n_times)
    }

    /// How many elements lie from the first value of such a series to its last.
    #[inline(always)]
    pub fn span(
        n_times: usize,
        n_vars: usize,
        time_stride: usize,
        var_stride: usize,
    ) -> Result<usize> {
        ensure(n_vars > 0, ErrorKind::NoVariables)?;
        let Some(last_time) = n_times.checked_sub(1) else { return Ok(0) };
        let last = last_time
            .saturating_mul(time_stride)
            .saturating_add((n_vars - 1).saturating_mul(var_stride));
        ensure(last < isize::MAX as usize / size_of::<T>(), ErrorKind::SizeOverflow)?;
        let moves = (time_stride > 0 || n_times == 1) && (var_stride > 0 || n_vars == 1);
        ensure(moves, ErrorKind::ZeroStride)?;
        let within = n_times <= limits::MAX_TIMES && n_vars <= limits::MAX_VARS;
        ensure(within, ErrorKind::DimensionTooLarge)?;
        Ok(last + 1)
    }

    /// T, the number of time points.
    pub const fn n_times(&self) -> usize {
        self.n_times
    }

    /// P, the number of variables.
    pub const fn n_vars(&self) -> usize {
        self.n_vars
    }

    /// The value of variable `var` at `time`, if both are in range.
    #[inline(always)]
    pub fn get(&self, time: usize, var: usize) -> Option<T> {
        // SAFETY: both indices are in range.
        (time < self.n_times && var < self.n_vars).then(|| unsafe { self.read(time, var) })
    }

    /// # Safety
    ///
    /// Both indices are in range.
    #[inline(always)]
    unsafe fn read(&self, time: usize, var: usize) -> T {
        // SAFETY: the invariant of `data`.
        unsafe { *self.data.add(time * self.time_stride + var * self.var_stride) }
    }

    /// The time points in `range`, cut to those that exist.
    pub fn times(&self, range: Range<usize>) -> Self {
        let end = range.end.min(self.n_times);
        let start = range.start.min(end);
        let data = self.data.wrapping_add(start.wrapping_mul(self.time_stride));
        Self { data, n_times: end - start, ..*self }
    }

    /// Refuses the earliest value that is negative, infinite or, unless it stands for a missing
    /// value, NaN. The error holds its position.
    pub fn check(&self, allow_missing: bool) -> Result<()> {
        self.largest(allow_missing).map(drop)
    }

    /// Refuses a series in which some variable is all NaN.
    pub(crate) fn check_observed(&self) -> Result<()> {
        for var in 0..self.n_vars {
            if self.variable(var)?.all(T::is_nan) {
                return Err(Error::in_variable(ErrorKind::VariableNeverObserved, var));
            }
        }
        Ok(())
    }

    /// The rows of a matrix, as observations.
    #[inline(always)]
    pub(crate) fn of_matrix(matrix: linalg::Matrix<'a, T>) -> Self {
        let (data, n_times, n_vars) = (matrix.values().as_ptr(), matrix.n_rows(), matrix.n_cols());
        Self { data, n_times, n_vars, time_stride: n_vars, ..Self::EMPTY }
    }

    /// The time points in `range`, which must all exist.
    #[inline(always)]
    pub(crate) fn window(&self, range: Range<usize>) -> Checked<Self> {
        check(range.start <= range.end && range.end <= self.n_times)?;
        Ok(self.times(range))
    }

    /// Like [`Self::get`], for indices that must be in range.
    #[inline(always)]
    pub(crate) fn at(&self, time: usize, var: usize) -> Checked<T> {
        self.get(time, var).or_fault()
    }

    /// The values of one observation.
    #[inline(always)]
    pub(crate) fn observation(
        &self,
        time: usize,
    ) -> Checked<impl ExactSizeIterator<Item = T> + Clone + use<'a, T>> {
        self.transposed().variable(time)
    }

    /// The values of one variable.
    #[inline(always)]
    pub(crate) fn variable(
        &self,
        var: usize,
    ) -> Checked<impl DoubleEndedIterator<Item = T> + ExactSizeIterator + Clone + use<'a, T>> {
        check(var < self.n_vars)?;
        let series = *self;
        // SAFETY: both indices are in range.
        Ok((0..series.n_times).map(move |time| unsafe { series.read(time, var) }))
    }

    /// Writes one variable's values, each through `change`, to `out`.
    #[inline(always)]
    pub(crate) fn copy_variable(
        &self,
        var: usize,
        out: &mut [T],
        change: impl Fn(T) -> T,
    ) -> Checked {
        match self.variable_slice(var) {
            Some(values) => zip(out, values)?.for_each(|(out, &y)| *out = change(y)),
            None => zip(out, self.variable(var)?)?.for_each(|(out, y)| *out = change(y)),
        }
        Ok(())
    }

    /// One observation as a slice, if its values are adjacent.
    #[inline(always)]
    pub(crate) fn observation_slice(&self, time: usize) -> Option<&'a [T]> {
        let adjacent = self.var_stride == 1 || self.n_vars == 1;
        (adjacent && time < self.n_times).then(|| {
            // SAFETY: these are exactly the values (time, 0..n_vars), with no gap between them.
            unsafe {
                core::slice::from_raw_parts(self.data.add(time * self.time_stride), self.n_vars)
            }
        })
    }

    /// One variable as a slice, if its values are adjacent.
    #[inline(always)]
    pub(crate) fn variable_slice(&self, var: usize) -> Option<&'a [T]> {
        self.transposed().observation_slice(var)
    }

    /// The whole series as a row-major slice, if it is stored so, with no gaps.
    #[inline(always)]
    pub(crate) fn as_rows(&self) -> Option<&'a [T]> {
        self.observation_slice(0)?;
        (self.time_stride == self.n_vars || self.n_times == 1).then(|| {
            // SAFETY: adjacent observations of adjacent values leave no gap.
            unsafe { core::slice::from_raw_parts(self.data, self.n_times * self.n_vars) }
        })
    }

    /// The same values with time and variables exchanged.
    #[inline(always)]
    pub(crate) fn transposed(&self) -> Self {
        Self {
            n_times: self.n_vars,
            n_vars: self.n_times,
            time_stride: self.var_stride,
            var_stride: self.time_stride,
            ..*self
        }
    }

    /// The largest value, once [`Self::check`] has passed them all.
    pub(crate) fn largest(&self, allow_missing: bool) -> Result<T> {
        let dense = self.as_rows().or_else(|| self.transposed().as_rows());
        match dense.and_then(linalg::largest_if_valid) {
            Some(largest) => Ok(largest),
            None => self.scan(allow_missing, T::MAX),
        }
    }

    /// Checks value by value, in time order, and also refuses values above `limit`.
    pub(crate) fn scan(&self, allow_missing: bool, limit: T) -> Result<T> {
        let mut largest = T::ZERO;
        for time in 0..self.n_times {
            for (var, value) in self.observation(time)?.enumerate() {
                let kind = match value {
                    _ if value >= T::ZERO && value <= limit => {
                        largest = value.at_least(largest);
                        continue;
                    }
                    _ if value.is_nan() && allow_missing => continue,
                    _ if value.is_nan() => ErrorKind::NanValue,
                    _ if value.is_infinite() => ErrorKind::InfiniteValue,
                    _ if value < T::ZERO => ErrorKind::NegativeValue,
                    _ => ErrorKind::ValueTooLarge,
                };
                return Err(Error::at(kind, time, var));
            }
        }
        Ok(largest)
    }
}

/// Views any nalgebra matrix or matrix view that has time in its rows.
impl<'a, T: Real, R: Dim, C: Dim, S: RawStorage<T, R, C>> From<&'a Matrix<T, R, C, S>>
    for Series<'a, T>
{
    fn from(matrix: &'a Matrix<T, R, C, S>) -> Self {
        let ((n_times, n_vars), (time_stride, var_stride)) = (matrix.shape(), matrix.strides());
        Self { data: matrix.as_ptr(), n_times, n_vars, time_stride, var_stride, ..Self::EMPTY }
    }
}

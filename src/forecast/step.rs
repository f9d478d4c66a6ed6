//! One step of a model over a series. The arithmetic is the [`kernel`]'s.

use crate::data::{LagSet, Model, Series};
use crate::linalg::step::{Observation, weigh_and_spread};
use crate::linalg::{Checked, Real};

/// One row of a series. It holds the view itself, whose strides can then stay in registers.
impl<T: Real> Observation<T> for (Series<'_, T>, usize) {
    #[inline(always)]
    fn count(&self) -> usize {
        self.0.n_vars()
    }

    #[inline(always)]
    fn value(&self, var: usize) -> Checked<T> {
        self.0.at(self.1, var)
    }

    #[inline(always)]
    fn adjacent(&self) -> Option<&[T]> {
        self.0.observation_slice(self.1)
    }
}

/// An observation, as a series and a time in it. A step takes them in the order of Θ's columns.
type Input<'a, T> = (&'a Series<'a, T>, usize);

/// What predicts row `time` of `series`: the `lags` rows before it, then that row of the covariates.
/// `time` may lie just past the end of `series`.
pub(crate) fn inputs<'a, T>(
    series: &'a Series<'a, T>,
    time: usize,
    lags: usize,
    covariates: Option<&'a Series<'a, T>>,
) -> impl Iterator<Item = Input<'a, T>> + Clone {
    let lagged = (time - lags..time).rev().map(move |time| (series, time));
    lagged.chain(covariates.map(|known| (known, time)))
}

/// Whether [`padded`] is worth its code. A small chip has no vectors, and gains nothing by it.
pub(super) const SKIPS_LAGS: bool = !cfg!(target_os = "none");

/// An observation, and then zeros in place of the lags that a dense model does not weigh. The
/// kernel's vectors read only the adjacent values, and so pass over the zeros at no cost.
#[derive(Clone, Copy)]
pub(super) struct Padded<'a, T> {
    row: (Series<'a, T>, usize),
    zeros: usize,
}

impl<T: Real> Observation<T> for Padded<'_, T> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.row.count() + self.zeros
    }

    #[inline(always)]
    fn value(&self, var: usize) -> Checked<T> {
        if var < self.row.count() { self.row.value(var) } else { Ok(T::ZERO) }
    }

    #[inline(always)]
    fn adjacent(&self) -> Option<&[T]> {
        self.row.adjacent()
    }
}

/// The inputs of a dense model that weighs only the lags of a `set`, given the `row` at each lag.
/// The values of a row must be adjacent. They then give the same bits as all its inputs would.
#[inline(always)]
pub(super) fn padded<'a, T: Real>(
    model: &Model<'_, T>,
    set: LagSet<'a>,
    row: impl Fn(usize) -> Input<'a, T> + Clone,
    covariates: Option<Input<'a, T>>,
) -> impl Iterator<Item = Padded<'a, T>> + Clone {
    let (n_vars, lags, count) = (model.n_vars(), model.lags(), set.count(model.lags()));
    // The first lag is read even if it has no weights, as the zeros must follow something.
    let lagged = (usize::from(set.lag(1) == 1)..count + 1).map(move |k| {
        let (lag, next) = (set.lag(k).max(1), if k < count { set.lag(k + 1) } else { lags + 1 });
        (row(lag), (next - lag - 1) * n_vars)
    });
    let all = lagged.chain(covariates.map(|known| (known, 0)));
    all.map(|((series, time), zeros)| Padded { row: (*series, time), zeros })
}

/// The inputs as the kernel takes them.
#[inline(always)]
pub(super) fn observations<'a, T: Real>(
    inputs: impl Iterator<Item = Input<'a, T>> + Clone,
) -> impl Iterator<Item = (Series<'a, T>, usize)> + Clone {
    inputs.map(|(series, time)| (*series, time))
}

/// Writes the P values X·Θ·a to `out`. Only the shapes are checked.
#[inline]
pub(crate) fn step<'a, T: Real>(
    model: &Model<'_, T>,
    inputs: impl Iterator<Item = Input<'a, T>> + Clone,
    out: &mut [T],
) -> Checked {
    weigh_and_spread(&model.basis_rows()?, &model.theta_rows()?, observations(inputs), out)
}

/// Writes the forecast of row `time` of `series` to `out`, for a compact model over a `set` of lags.
#[inline(always)]
pub(crate) fn step_at<T: Real>(
    model: &Model<'_, T>,
    set: LagSet<'_>,
    (series, time): Input<'_, T>,
    covariates: Option<&Series<'_, T>>,
    out: &mut [T],
) -> Checked {
    if set.is_consecutive() {
        return step(model, inputs(series, time, model.lags(), covariates), out);
    }
    let lagged = (1..model.lags() + 1).map(move |k| (series, time - set.lag(k)));
    step(model, lagged.chain(covariates.map(|known| (known, time))), out)
}

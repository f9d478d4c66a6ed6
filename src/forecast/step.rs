//! One step of a model over a series. The arithmetic is the [`kernel`]'s.

use crate::data::{Model, Series};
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

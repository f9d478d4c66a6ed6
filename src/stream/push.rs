//! What happens to a sample: it is checked, scored, filled and learned.

use core::ops::DerefMut;

use super::handle::Stream;
use super::layout::PartsMut;
use super::running::RECORD;
use super::state::{ALLOW_MISSING, HAS_DEVIATIONS, HAS_MODEL};
use crate::data::{ErrorKind, Model, Result, Series, Shape, ensure, output};
use crate::forecast::step;
use crate::linalg::{Checked, Matrix, MatrixMut, OrFault, Real, Vector, smaller, zip3};

/// How far a sample is from its one-step forecast.
///
/// Each observed variable's error is divided by its *deviation*: the root-mean-square error of the
/// same model on the samples learned by the end of its refit. That understates the errors to come
/// until the stream has learned many more samples than the model has weights.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score<T> {
    /// The root mean square of those ratios: near 1 for an ordinary sample, and always finite.
    pub overall: T,
    /// The ratio of largest size. It is positive if the value is above its forecast.
    pub worst: T,
    /// The variable that has it.
    pub worst_var: usize,
}

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Scores a sample of P values, learns from it, and appends it to the history. There is no
    /// score before the first refit, nor for D samples after a gap.
    ///
    /// # Missing values
    ///
    /// With [`allow_missing`](super::Settings::allow_missing), each NaN is replaced by its
    /// forecast, held to twice the largest value ever observed, or failing a forecast by that
    /// variable's last value. The filled sample serves as a lag like any other. As a target:
    ///
    /// - A sample that is wholly missing has weight zero, and nothing is forgotten.
    /// - In any other, each filled value has weight one. Its error is zero under the model that
    ///   filled it, so it draws later refits slightly towards that model and nowhere else.
    /// - Nothing is learned until every variable has had a value.
    ///
    /// # Errors
    ///
    /// `ShapeMismatch` unless it has P values. `NegativeValue`, `NanValue`, `InfiniteValue` or
    /// `ValueTooLarge`, with the variable. A refused sample changes nothing.
    pub fn push(&mut self, sample: &[T]) -> Result<Option<Score<T>>> {
        let sample = self.checked_sample(sample)?;
        Ok(push(self.parts_mut().as_mut().or_fault()?, &sample, 0)?)
    }

    /// Pushes every row of `series`, or none if any is refused. `scores` receives each row's
    /// [`Score::overall`], or NaN where there is no score.
    ///
    /// # Errors
    ///
    /// Those of [`Self::push`], and `OutputTooShort`.
    pub fn push_series(&mut self, series: &Series<'_, T>, scores: Option<&mut [T]>) -> Result<()> {
        let mut scores = scores.map(|scores| output(scores, series.n_times(), 1)).transpose()?;
        self.check(series)?;
        let mut parts = self.parts_mut();
        let parts = parts.as_mut().or_fault()?;
        for time in 0..series.n_times() {
            let score = push(parts, series, time)?;
            if let Some(scores) = &mut scores {
                *scores.at_mut(time)? = score.map_or(T::nan(), |score| score.overall);
            }
        }
        Ok(())
    }

    /// The score that [`Self::push`] would give, without learning the sample. Use it to keep a
    /// faulty reading out of the model.
    ///
    /// # Errors
    ///
    /// Those of [`Self::push`].
    pub fn score(&mut self, sample: &[T]) -> Result<Option<Score<T>>> {
        let sample = self.checked_sample(sample)?;
        Ok(judge(self.parts_mut().as_mut().or_fault()?, &sample, 0)?.1)
    }

    fn checked_sample<'s>(&self, sample: &'s [T]) -> Result<Series<'s, T>> {
        ensure(sample.len() == self.layout.shape.n_vars, ErrorKind::ShapeMismatch)?;
        let series = Series::new(sample, 1, sample.len(), sample.len(), 1)?;
        self.check(&series).map(|()| series)
    }

    fn check(&self, series: &Series<'_, T>) -> Result<()> {
        ensure(series.n_vars() == self.layout.shape.n_vars, ErrorKind::ShapeMismatch)?;
        series.scan(self.parts()?.state.has(ALLOW_MISSING), T::LARGEST_DATUM).map(drop)
    }
}

/// Whether the next sample has a forecast, and the score of row `time` against it. The forecast goes
/// to the start of the scratch, and may overflow.
#[inline(never)]
fn judge<T: Real>(
    parts: &mut PartsMut<'_, T>,
    series: &Series<'_, T>,
    time: usize,
) -> Checked<(bool, Option<Score<T>>)> {
    let Shape { n_vars, lags, .. } = parts.shape;
    if !(parts.state.has(HAS_MODEL) && parts.state.history() == lags) {
        return Ok((false, None));
    }
    let (basis, theta) = parts.params.cut(parts.shape.basis_len())?;
    let window = Series::of_matrix(Matrix::new(parts.window, lags + 1, n_vars)?);
    let inputs = step::inputs(&window, lags + 1, lags, None);
    let forecasts = parts.scratch.head_mut(n_vars)?;
    step::step(&Model::plain(parts.shape, basis, theta), inputs, forecasts)?;
    if !parts.state.has(HAS_DEVIATIONS) {
        return Ok((true, None));
    }
    // What any error scores in a variable that has never had one. Its square is still finite.
    let limit = T::EPSILON.squared().recip();
    let (mut squares, mut count, mut worst) = (T::ZERO, 0, (T::ZERO, 0));
    let values = zip3(series.observation(time)?, &*forecasts, &*parts.deviations)?;
    for (var, (value, &forecast, &deviation)) in values.enumerate() {
        if value.is_nan() {
            continue;
        }
        let error = value - forecast;
        let ratio = if error == T::ZERO { error } else { error / deviation };
        // A forecast that has overflowed to NaN is too high, like an infinite one.
        let ratio = if ratio > -limit { ratio.at_most(limit) } else { -limit };
        if count == 0 || ratio.abs() > worst.0.abs() {
            worst = (ratio, var);
        }
        squares += ratio.squared();
        count += 1;
    }
    let overall = squares.over(T::count(count)).root();
    Ok((true, (count > 0).then_some(Score { overall, worst: worst.0, worst_var: worst.1 })))
}

/// Takes in row `time` of a checked series.
#[inline(never)]
fn push<T: Real>(
    parts: &mut PartsMut<'_, T>,
    series: &Series<'_, T>,
    time: usize,
) -> Checked<Option<Score<T>>> {
    let (expected, score) = judge(parts, series, time)?;
    let Shape { n_vars, lags, .. } = parts.shape;
    let mut window = MatrixMut::new(&mut *parts.window, lags + 1, n_vars)?;
    // The newest row stays as it is, so each variable's last value is there to fall back on.
    let mut rows = window.rows_mut();
    let mut newest = rows.next().or_fault()?;
    for newer in rows {
        newest.copy_from(newer)?;
        newest = newer;
    }

    // An explosive model must not feed on its own forecasts through a long outage.
    let record = parts.running.values.at_mut(RECORD)?;
    let ceiling = (T::of(2.0) * *record).at_most(T::LARGEST_DATUM);
    let (mut observed, mut known) = (false, true);
    let forecasts = parts.scratch.head(n_vars)?;
    for (slot, &forecast, value) in zip3(newest, forecasts, series.observation(time)?)? {
        if !value.is_nan() {
            (*slot, observed, *record) = (value, true, record.at_least(value));
        } else if expected {
            // Nor on a NaN from an overflow, which fails this comparison.
            *slot = smaller(forecast, ceiling);
        }
        known &= *slot >= T::ZERO;
    }

    let history = parts.state.history();
    let learns = observed && history == lags;
    if learns {
        parts.running.learn(window.view(), T::of(parts.state.forgetting()), parts.scratch)?;
    }
    parts.state.set_history(if known { lags.min(history + 1) } else { 0 });
    parts.state.add_samples(1, learns.into());
    Ok(score)
}

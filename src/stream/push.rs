//! What happens to a sample: it is checked, scored, filled and learned.

use core::ops::DerefMut;

use super::Stream;
use super::layout::PartsMut;
use super::state::{ALLOW_MISSING, HAS_DEVIATIONS, HAS_MODEL};
use crate::data::{ErrorKind, Result, Series, ensure, output};
use crate::fit::model_in;
use crate::forecast::step;
use crate::linalg::Real;
use crate::slices::{Slice, split};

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

/// Stands in the window for a variable that has had no value yet.
pub(super) fn unknown<T: Real>() -> T {
    -T::ONE
}

impl<T: Real, M: DerefMut<Target = [u8]>> Stream<T, M> {
    /// Scores a sample of P values, learns from it, and appends it to the history. There is no
    /// score before the first refit, nor for D samples after a gap. A sample with a negative,
    /// infinite or unexpected NaN value is refused, and changes nothing.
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
    pub fn push(&mut self, sample: &[T]) -> Result<Option<Score<T>>> {
        let sample = self.checked_sample(sample)?;
        Ok(push(&mut self.parts_mut(), &sample, 0))
    }

    /// Pushes every row of `series`, or none if any is refused. `scores` receives each row's
    /// [`Score::overall`], or NaN where there is no score.
    pub fn push_series(&mut self, series: &Series<'_, T>, scores: Option<&mut [T]>) -> Result<()> {
        let scores = scores.map(|scores| output(scores, series.n_times(), 1)).transpose()?;
        self.check(series)?;
        let mut scores = scores.unwrap_or_default().iter_mut();
        let mut parts = self.parts_mut();
        for time in 0..series.n_times() {
            let score = push(&mut parts, series, time);
            if let Some(slot) = scores.next() {
                *slot = score.map_or(T::nan(), |score| score.overall);
            }
        }
        Ok(())
    }

    /// The score that [`Self::push`] would give, without learning the sample. Use it to keep a
    /// faulty reading out of the model.
    pub fn score(&mut self, sample: &[T]) -> Result<Option<Score<T>>> {
        let sample = self.checked_sample(sample)?;
        Ok(judge(&mut self.parts_mut(), &sample, 0).1)
    }

    fn checked_sample<'s>(&self, sample: &'s [T]) -> Result<Series<'s, T>> {
        ensure(sample.len() == self.layout.shape.n_vars, ErrorKind::ShapeMismatch)?;
        let series = Series::new(sample, 1, sample.len(), sample.len(), 1)?;
        self.check(&series).map(|()| series)
    }

    fn check(&self, series: &Series<'_, T>) -> Result<()> {
        ensure(series.n_vars() == self.layout.shape.n_vars, ErrorKind::ShapeMismatch)?;
        series.scan(self.parts().state.has(ALLOW_MISSING), T::LARGEST_DATUM).map(drop)
    }
}

/// Writes the forecast of the next sample to the start of the scratch, if one can be made.
fn expect<T: Real>(parts: &mut PartsMut<'_, T>) -> Option<()> {
    let (n_vars, lags) = (parts.shape.n_vars, parts.shape.lags);
    (parts.state.has(HAS_MODEL) && parts.state.history() == lags).then_some(())?;
    let model = model_in(parts.shape, parts.params).ok()?;
    let window = Series::of_rows(parts.window, lags + 1, n_vars);
    step::step(
        &model,
        step::inputs(&window, lags + 1, lags, None),
        parts.scratch.part_mut(0, n_vars),
    );
    Some(())
}

/// Whether [`expect`] made a forecast, and the score of row `time` against it.
#[inline(never)]
fn judge<T: Real>(
    parts: &mut PartsMut<'_, T>,
    series: &Series<'_, T>,
    time: usize,
) -> (bool, Option<Score<T>>) {
    let expected = expect(parts).is_some();
    if !(expected && parts.state.has(HAS_DEVIATIONS)) {
        return (expected, None);
    }
    // What any error scores in a variable that has never had one. Its square is still finite.
    let limit = T::EPSILON.squared().recip();
    let (mut squares, mut count, mut worst) = (T::ZERO, 0, (T::ZERO, 0));
    let references = parts.scratch.iter().zip(&*parts.deviations);
    for (var, (value, (&forecast, &deviation))) in
        series.observation(time).zip(references).enumerate()
    {
        if value.is_nan() {
            continue;
        }
        let error = value - forecast;
        let ratio = if error == T::ZERO {
            error
        } else {
            (error / deviation).at_least(-limit).at_most(limit)
        };
        if count == 0 || ratio.abs() > worst.0.abs() {
            worst = (ratio, var);
        }
        squares += ratio.squared();
        count += 1;
    }
    let overall = squares.over(T::count(count)).sqrt();
    (true, (count > 0).then_some(Score { overall, worst: worst.0, worst_var: worst.1 }))
}

/// Takes in row `time` of a checked series.
#[inline(never)]
fn push<T: Real>(
    parts: &mut PartsMut<'_, T>,
    series: &Series<'_, T>,
    time: usize,
) -> Option<Score<T>> {
    let (expected, score) = judge(parts, series, time);
    let (n_vars, lags) = (parts.shape.n_vars, parts.shape.lags);
    // The newest row stays as it is, so each variable's last value is there to fall back on.
    for row in 0..lags {
        let (older, newer) = split(parts.window.part_mut(row * n_vars, 2 * n_vars), n_vars);
        older.copy_in(newer);
    }

    // An explosive model must not feed on its own forecasts through a long outage.
    let ceiling = (T::of(2.0) * parts.running.record()).at_most(T::LARGEST_DATUM);
    let (mut observed, mut known) = (false, true);
    let slots = parts.window.row_mut(lags, n_vars).iter_mut().zip(&*parts.scratch);
    for ((slot, &forecast), value) in slots.zip(series.observation(time)) {
        if !value.is_nan() {
            (*slot, observed) = (value, true);
            parts.running.observe(value);
        } else if expected {
            *slot = forecast.at_most(ceiling);
        }
        known &= *slot >= T::ZERO;
    }

    let history = parts.state.history();
    let learns = observed && history == lags;
    if learns {
        parts.running.learn(parts.window, T::of(parts.state.forgetting()), parts.scratch);
    }
    parts.state.set_history(if known { lags.min(history + 1) } else { 0 });
    parts.state.add_samples(1, learns.into());
    score
}

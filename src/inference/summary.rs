//! Standard errors and percentile intervals from a bootstrap's draws.

use core::ops::Range;

use crate::analysis::{long_run_mean, long_run_mean_work_bytes};
use crate::data::{Arena, ErrorKind, Model, Preparation, Result, ensure};
use crate::extended::{means, scale_of};
use crate::fit::model_in;
use crate::kernels;
use crate::linalg::Real;
use crate::slices::{Slice, split};
use crate::stability::{Radius, spectral_radius_work_bytes};

/// What to summarise. Each is a function of X·Θ, so the order and the scale of the factors do not
/// matter. A correction and a preparation play no part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistic {
    /// The spectral radius: one value.
    Radius,
    /// The long-run mean of a model without covariates: P values, infinite unless it is stationary.
    LongRunMean,
    /// Ξ_d and ξ, in the order of [`crate::forecast::var_matrices`]: P·(P·D + E + 1) values.
    VarMatrices,
}

/// One quantity and its uncertainty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Its value in the fitted model.
    pub value: f64,
    /// Its standard deviation over the draws in which it is finite; NaN with fewer than two.
    pub standard_error: f64,
    /// The lower end of the percentile interval.
    pub lower: f64,
    /// The upper end. A draw in which the quantity is infinite counts as above all others.
    pub upper: f64,
    /// The draws in which it is finite.
    pub n_finite: usize,
}

/// The [`Estimate`] of each value of a statistic in turn. Each is worked out when it is asked for, and
/// `nth` and `skip` cost nothing, so a part of a large Ξ_d is cheap.
#[derive(Debug)]
pub struct Summary<'a, T> {
    model: Model<'a, T>,
    draws: &'a [T],
    statistic: Statistic,
    /// The probability beyond each end of an interval.
    tail: T,
    remaining: Range<usize>,
    /// For each draw, and then the model: P places for the radius or the long-run mean.
    derived: &'a [T],
    /// One value for each draw.
    values: &'a mut [T],
}

struct Scratch<'w, T> {
    derived: &'w mut [T],
    values: &'w mut [T],
    /// For one draw's radius or long-run mean.
    work: &'w mut [u8],
}

impl<'w, T: Real> Scratch<'w, T> {
    fn new(arena: &mut Arena<'w>, model: &Model<'_, T>, n_draws: usize) -> Self {
        let bytes = |size: Result<usize>| size.unwrap_or(usize::MAX);
        let radius = bytes(spectral_radius_work_bytes::<T>(model.rank(), model.lags()));
        Self {
            derived: arena.flat(n_draws.saturating_add(1), model.n_vars()),
            values: arena.take(n_draws),
            work: arena.rest(radius.max(bytes(long_run_mean_work_bytes(model)))),
        }
    }
}

/// X and Θ alone.
fn factors<'a, T: Real>(model: &Model<'a, T>) -> Model<'a, T> {
    Model { correction: None, preparation: Preparation::default(), ..*model }
}

/// The bytes of workspace that [`summarize`] needs for `n_draws` draws.
pub fn summarize_work_bytes<T: Real>(model: &Model<'_, T>, n_draws: usize) -> Result<usize> {
    Arena::measure(|arena| Scratch::new(arena, &factors(model), n_draws))
}

/// Summarises all the `draws` that [`bootstrap`](super::bootstrap) made for `model`, at least two and
/// in any order, with intervals at a `level` such as 0.95. Draws that failed are passed over.
pub fn summarize<'a, T: Real>(
    model: &Model<'a, T>,
    draws: &'a [T],
    statistic: Statistic,
    level: f64,
    work: &'a mut [u8],
) -> Result<Summary<'a, T>> {
    let (model, shape) = (&factors(model), model.shape);
    ensure(level > 0.0 && level < 1.0, ErrorKind::InvalidLevel)?;
    let n_draws = draws.len().checked_div(shape.params_len()).unwrap_or_default();
    ensure(n_draws * shape.params_len() == draws.len(), ErrorKind::ShapeMismatch)?;
    ensure(n_draws >= 2, ErrorKind::InputTooShort)?;
    let len = match statistic {
        Statistic::Radius => 1,
        Statistic::LongRunMean => {
            ensure(shape.n_covariates == 0, ErrorKind::IncompatibleOptions)?;
            shape.n_vars
        }
        Statistic::VarMatrices => {
            shape.n_vars.checked_mul(shape.inputs() + 1).ok_or(ErrorKind::SizeOverflow)?
        }
    };
    model.check()?;
    let Scratch { derived, values, work } =
        Arena::carve(work, |arena| Scratch::new(arena, model, n_draws))?;
    for index in 0..=n_draws {
        let Some(draw) = &draw(model, draws, index) else { continue };
        draw.check()?;
        let out = derived.row_mut(index, shape.n_vars);
        match statistic {
            Statistic::Radius => write_radius(draw, out, work),
            Statistic::LongRunMean => {
                if long_run_mean(draw, &[], out, work).is_err() {
                    out.fill(T::infinity());
                }
            }
            Statistic::VarMatrices => {}
        }
    }
    let tail = T::of(0.5) * T::of(T::wide_sum(1.0, -level));
    Ok(Summary { model: *model, draws, statistic, tail, remaining: 0..len, derived, values })
}

#[inline(never)]
fn write_radius<T: Real>(draw: &Model<'_, T>, out: &mut [T], work: &mut [u8]) {
    out.copy_in(&Radius::new(&mut Arena::new(work), draw.rank(), draw.lags()).of_factors(draw));
}

/// Draw number `index`, unless it failed. The one after the last is the model itself.
fn draw<'a, T: Real>(model: &Model<'a, T>, draws: &'a [T], index: usize) -> Option<Model<'a, T>> {
    match draws.get(index * model.parameter_count()..) {
        Some(params @ [first, ..]) => {
            model_in(model.shape, params).ok().filter(|_| !first.is_nan())
        }
        _ => Some(*model),
    }
}

impl<T: Real> Summary<'_, T> {
    /// Value number `at` of the statistic in one draw.
    fn value(&self, index: usize, at: usize) -> Option<T> {
        let draw = draw(&self.model, self.draws, index)?;
        if self.statistic != Statistic::VarMatrices {
            return Some(self.derived.at(index * draw.n_vars() + at));
        }
        let width = draw.shape.inputs() + 1;
        let var = at.checked_div(width)?;
        let term = |q| draw.loadings(q).at(var) * draw.weights(q).at(at - var * width);
        Some((0..draw.rank()).map(term).sum())
    }
}

impl<T: Real> Iterator for Summary<'_, T> {
    type Item = Estimate;

    fn next(&mut self) -> Option<Estimate> {
        self.nth(0)
    }

    fn nth(&mut self, n: usize) -> Option<Estimate> {
        let (at, mut count) = (self.remaining.nth(n)?, 0);
        for index in 0..self.values.len() {
            if let Some(value) = self.value(index, at) {
                self.values.put(count, value);
                count += 1;
            }
        }
        let value = self.value(self.values.len(), at)?.wide();
        let values = split(self.values, count).0;
        kernels::sort_by(values, |value| value);
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let scale = scale_of(finite());
        let (n, [mean]) = means(finite().map(|value| [value * scale]));
        let (_, [spread]) = means(finite().map(|value| [(value * scale - mean).squared()]));
        let deviation =
            if n > T::ONE { (spread * n / (n - T::ONE)).sqrt() / scale } else { T::nan() };
        let [lower, upper] =
            [self.tail, T::ONE - self.tail].map(|share| quantile(values, share).wide());
        Some(Estimate {
            value,
            standard_error: deviation.wide(),
            lower,
            upper,
            n_finite: finite().count(),
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.remaining.size_hint()
    }
}

impl<T: Real> ExactSizeIterator for Summary<'_, T> {}

/// Interpolates between sorted values, as R's `quantile` does by default.
fn quantile<T: Real>(sorted: &[T], share: T) -> T {
    let position = share * T::count(sorted.len().saturating_sub(1));
    let index = position.to_usize().unwrap_or_default();
    let (rest, low) = (position - T::count(index), sorted.get(index).or(sorted.last()));
    match (low, sorted.get(index + 1)) {
        (Some(&low), Some(&high)) if rest > T::ZERO && high > low => low + rest * (high - low),
        _ => low.copied().unwrap_or(T::nan()),
    }
}

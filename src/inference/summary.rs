//! Standard errors and percentile intervals from a bootstrap's draws.

use core::fmt;
use core::ops::Range;

use crate::analysis::{long_run_mean, long_run_mean_work_bytes};
use crate::data::{Arena, ErrorKind, Model, Preparation, Result, ensure, unless_refused};
use crate::extended::{means, scale_of};
use crate::linalg::{Checked, Matrix, MatrixMut, OrFault, Real, Vector, check, sort_by, zip};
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
///
/// An iterator cannot return an error. Where [`Self::estimate`] would give [`ErrorKind::Internal`], it
/// yields an estimate that is all NaN.
pub struct Summary<'a, T> {
    model: Model<'a, T>,
    /// A row for each draw.
    draws: Matrix<'a, T>,
    statistic: Statistic,
    /// The probability beyond each end of an interval.
    tail: T,
    remaining: Range<usize>,
    /// For each draw, and then the model: P places for the radius or the long-run mean.
    derived: MatrixMut<'a, T>,
    /// One value for each draw.
    values: &'a mut [T],
}

/// The `derived` and the `values` of a [`Summary`], and room for one draw's radius or long-run mean.
type Scratch<'w, T> = (MatrixMut<'w, T>, &'w mut [T], &'w mut [u8]);

fn carve<'w, T: Real>(arena: &mut Arena<'w>, model: &Model<'_, T>, draws: usize) -> Scratch<'w, T> {
    let radius = spectral_radius_work_bytes::<T>(model.rank(), model.lags()).unwrap_or(usize::MAX);
    let bytes = radius.max(long_run_mean_work_bytes(model).unwrap_or(usize::MAX));
    (arena.matrix(draws.saturating_add(1), model.n_vars()), arena.take(draws), arena.rest(bytes))
}

/// X and Θ alone.
fn factors<'a, T: Real>(model: &Model<'a, T>) -> Model<'a, T> {
    Model { correction: None, preparation: Preparation::default(), ..*model }
}

/// The bytes of workspace that [`summarize`] needs for `n_draws` draws.
///
/// # Errors
///
/// `SizeOverflow`.
pub fn summarize_work_bytes<T: Real>(model: &Model<'_, T>, n_draws: usize) -> Result<usize> {
    Arena::measure(|arena| carve(arena, &factors(model), n_draws))
}

/// Summarises all the `draws` that [`bootstrap`](super::bootstrap) made for `model`, at least two and
/// in any order, with intervals at a `level` such as 0.95. Draws that failed are passed over.
///
/// # Errors
///
/// `InvalidLevel`; `ShapeMismatch` unless `draws` holds whole draws, and `InputTooShort` unless two;
/// `IncompatibleOptions` for the long-run mean of a model with covariates; `InvalidModel` for the model
/// or a draw; `WorkTooSmall`.
pub fn summarize<'a, T: Real>(
    model: &Model<'a, T>,
    draws: &'a [T],
    statistic: Statistic,
    level: f64,
    work: &'a mut [u8],
) -> Result<Summary<'a, T>> {
    let (model, shape) = (&factors(model), model.shape);
    ensure(level > 0.0 && level < 1.0, ErrorKind::InvalidLevel)?;
    let n_draws = draws.len().checked_div(shape.params_len()).or_fault()?;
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
    let (mut derived, values, work) = Arena::carve(work, |arena| carve(arena, model, n_draws))?;
    check(values.len() == n_draws && derived.n_cols() == shape.n_vars)?;
    let draws = Matrix::new(draws, n_draws, shape.params_len())?;
    for (index, out) in zip(0..n_draws + 1, derived.rows_mut())? {
        let Some(draw) = &draw(model, draws, index)? else { continue };
        draw.check()?;
        match statistic {
            Statistic::Radius => *out.at_mut(0)? = radius(draw, work)?,
            Statistic::LongRunMean => {
                if unless_refused(long_run_mean(draw, &[], out, work))?.is_none() {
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
fn radius<T: Real>(draw: &Model<'_, T>, work: &mut [u8]) -> Checked<T> {
    let mut search = Arena::recarve(work, |arena| Radius::new(arena, draw.rank(), draw.lags()))?;
    search.of_factors(draw).map(|[radius, ..]| radius)
}

/// Draw number `index`, unless it failed. The one after the last is the model itself.
#[inline]
fn draw<'a, T: Real>(
    model: &Model<'a, T>,
    draws: Matrix<'a, T>,
    index: usize,
) -> Checked<Option<Model<'a, T>>> {
    if index == draws.n_rows() {
        return Ok(Some(*model));
    }
    let (basis, theta) = draws.row(index)?.cut(model.shape.basis_len())?;
    Ok((!basis.at(0)?.is_nan()).then(|| Model::plain(model.shape, basis, theta)))
}

impl<T: Real> Summary<'_, T> {
    /// Value number `at` of the statistic in one draw, unless that draw failed.
    fn value(&self, index: usize, at: usize) -> Checked<Option<T>> {
        let Some(draw) = draw(&self.model, self.draws, index)? else { return Ok(None) };
        if self.statistic != Statistic::VarMatrices {
            return self.derived.at(index, at).map(Some);
        }
        let (basis, theta) = (draw.basis_rows()?, draw.theta_rows()?);
        let var = at.checked_div(theta.n_cols()).or_fault()?;
        let terms = zip(basis.column(var)?, theta.column(at - var * theta.n_cols())?)?;
        Ok(Some(terms.map(|(loading, weight)| loading * weight).sum()))
    }

    /// The estimate of value number `at` of the statistic, wherever the iterator stands.
    ///
    /// # Errors
    ///
    /// `ShapeMismatch` if the statistic has no such value.
    #[inline(never)]
    pub fn estimate(&mut self, at: usize) -> Result<Estimate> {
        ensure(at < self.remaining.end, ErrorKind::ShapeMismatch)?;
        let mut count = 0;
        for index in 0..self.draws.n_rows() {
            if let Some(value) = self.value(index, at)? {
                *self.values.at_mut(count)? = value;
                count += 1;
            }
        }
        let value = self.value(self.draws.n_rows(), at)?.or_fault()?.wide();
        let values = self.values.head_mut(count)?;
        sort_by(values, Ok)?;
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let scale = scale_of(finite());
        let (n, [mean]) = means(finite().map(|value| [value * scale]));
        let (_, [spread]) = means(finite().map(|value| [(value * scale - mean).squared()]));
        let deviation =
            if n > T::ONE { (spread * n / (n - T::ONE)).sqrt() / scale } else { T::nan() };
        Ok(Estimate {
            value,
            standard_error: deviation.wide(),
            lower: quantile(values, self.tail)?.wide(),
            upper: quantile(values, T::ONE - self.tail)?.wide(),
            n_finite: finite().count(),
        })
    }
}

impl<T> fmt::Debug for Summary<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Summary({:?}, {:?})", self.statistic, self.remaining)
    }
}

impl<T: Real> Iterator for Summary<'_, T> {
    type Item = Estimate;

    fn next(&mut self) -> Option<Estimate> {
        self.nth(0)
    }

    fn nth(&mut self, n: usize) -> Option<Estimate> {
        let (at, [value, standard_error, lower, upper]) = (self.remaining.nth(n)?, [f64::NAN; 4]);
        let unknown = Estimate { value, standard_error, lower, upper, n_finite: 0 };
        Some(self.estimate(at).unwrap_or(unknown))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.remaining.size_hint()
    }
}

impl<T: Real> ExactSizeIterator for Summary<'_, T> {}

/// Interpolates between sorted values, as R's `quantile` does by default. With none it is NaN.
fn quantile<T: Real>(sorted: &[T], share: T) -> Checked<T> {
    let Some(last) = sorted.len().checked_sub(1) else { return Ok(T::nan()) };
    let position = share * T::count(last);
    // In single precision a long count can round up.
    let index = position.to_usize().or_fault()?.min(last);
    let (low, high) = (sorted.at(index)?, sorted.at(last.min(index + 1))?);
    let rest = position - T::count(index);
    Ok(if rest > T::ZERO && high > low { low + rest * (high - low) } else { low })
}

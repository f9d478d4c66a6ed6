//! A model's state, moved on one row at a time.
//!
//! A number passes through three scales. The user's `value` is transformed into a `level`, which is
//! differenced and scaled into the `prepared` number that the model sees.

use super::history::History;
use crate::data::{
    Arena, Error, ErrorKind, LagSet, LagShape, Model, Result, Series, Transform, ensure,
};
use crate::forecast::step::{SKIPS_LAGS, padded, step};
use crate::linalg::step::weigh_and_spread;
use crate::linalg::{Checked, MatrixMut, OrFault, Real, Vector, check, zip, zip3};

/// Each row takes [`Self::expect`], and then [`Self::observe`] or [`Self::accept`]. Every call is
/// given the same checked model, which may be dense or compact.
pub(crate) struct Filter<'w, T> {
    /// D, and the lags that have weights.
    depth: usize,
    set: LagSet<'w>,
    /// The last max(D, 1) prepared rows, as a ring.
    lags: MatrixMut<'w, T>,
    newest: usize,
    /// For each variable, the last level and its differences below the model's order.
    sums: MatrixMut<'w, T>,
    /// The factors' uncorrected forecast of the coming row, and of the row before if there was one.
    pub(crate) factors: &'w mut [T],
    earlier: &'w mut [T],
    has_earlier: bool,
    /// The prepared forecast of the coming row, to which a simulation adds its errors.
    pub(crate) next: &'w mut [T],
}

/// The offset and range of one variable.
#[inline]
pub(super) fn scaling<T: Real>(model: &Model<'_, T>, var: usize) -> Checked<(T, T)> {
    let Some(scaling) = model.preparation.scaling else { return Ok((T::ZERO, T::ONE)) };
    let (offsets, ranges) = scaling.cut(model.n_vars())?;
    Ok((offsets.at(var)?, ranges.at(var)?))
}

/// The least level that a variable can take: zero, unless the preparation admits signed data.
pub(super) fn floor<T: Real>(model: &Model<'_, T>) -> T {
    let steps = model.preparation;
    let signed =
        steps.differences > 0 || steps.scaling.is_some() || steps.transform == Transform::Log;
    if signed { T::neg_infinity() } else { T::ZERO }
}

/// A variable's next observed value after `time`, or else its last one since `from`.
fn nearest<T: Real>(series: &Series<'_, T>, from: usize, time: usize, var: usize) -> Result<T> {
    let (later, earlier) = (series.window(time..series.n_times())?, series.window(from..time)?);
    let found = later.variable(var)?.chain(earlier.variable(var)?.rev()).find(|y| !y.is_nan());
    found.ok_or(Error::in_variable(ErrorKind::VariableNeverObserved, var))
}

/// Differences a variable's new `level`, given its `sums`: the last level and its lower differences.
#[inline]
pub(super) fn difference<T: Real>(sums: &mut [T], level: T) -> T {
    sums.iter_mut().fold(level, |value, sum| value - core::mem::replace(sum, value))
}

/// The inverse of [`difference`]: the level to which a `change` leads.
#[inline]
pub(super) fn integrate<T: Real>(sums: &mut [T], change: T) -> T {
    sums.iter_mut().rev().fold(change, |change, sum| {
        *sum += change;
        *sum
    })
}

/// The row of a ring of `depth` that lies some way `back` from the `newest`.
#[inline(always)]
fn slot(newest: usize, depth: usize, back: usize) -> usize {
    if back <= newest { newest - back } else { newest + depth - back }
}

impl<'w, T: Real> Filter<'w, T> {
    pub(crate) fn new<'a: 'w>(
        arena: &mut Arena<'a>,
        lagged: LagShape<'w>,
        differences: usize,
    ) -> Self {
        let LagShape { dense: shape, set } = lagged;
        Self {
            depth: shape.lags,
            set,
            lags: arena.matrix(shape.lags.max(1), shape.n_vars),
            newest: 0,
            sums: arena.matrix(shape.n_vars, differences),
            factors: arena.take(shape.n_vars),
            earlier: arena.take(shape.n_vars),
            has_earlier: false,
            next: arena.take(shape.n_vars),
        }
    }

    /// Takes on the state that `other` has between two rows. If the two have been equal before, each has
    /// since moved on by at most some `rows`, and only so many of the lags can differ.
    pub(crate) fn copy_from(&mut self, other: &Filter<'_, T>, rows: Option<usize>) -> Checked {
        let depth = self.lags.n_rows();
        match rows.filter(|&rows| rows < depth / 2) {
            None => self.lags.copy_from(other.lags.view())?,
            Some(rows) => {
                for at in other.newest + depth + 1 - rows..other.newest + depth + 1 + rows {
                    let at = at.checked_rem(depth).or_fault()?;
                    self.lags.row_mut(at)?.copy_from(other.lags.row(at)?)?;
                }
            }
        }
        (self.newest, self.has_earlier) = (other.newest, other.has_earlier);
        self.sums.copy_from(other.sums.view())?;
        self.earlier.copy_from(other.earlier)
    }

    /// The rows that come before the first forecast.
    fn lead_in(&self) -> usize {
        self.depth + self.sums.n_cols()
    }

    /// Passes over a checked history from row `from`. `visit` sees each row's forecast and time.
    pub(crate) fn run(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        from: usize,
        mut visit: impl FnMut(&Self, usize) -> Result<()>,
    ) -> Result<()> {
        self.start(model, &history.series, from, Self::undisturbed)?;
        for time in from + self.lead_in()..history.series.n_times() {
            self.expect(model, history.covariates.as_ref(), time)?;
            visit(self, time)?;
            self.observe(model, history.series.observation(time)?)?;
        }
        Ok(())
    }

    /// Takes in the rows from `from` that come before the first forecast. `disturb` is given each row's
    /// time and zeros, and may put there the prepared errors of what stands in for its missing values.
    #[inline(never)]
    pub(crate) fn start(
        &mut self,
        model: &Model<'_, T>,
        series: &Series<'_, T>,
        from: usize,
        mut disturb: impl FnMut(usize, &mut [T]) -> Checked,
    ) -> Result<()> {
        check(self.sums.n_cols() == model.preparation.differences)?;
        for buffer in [self.lags.values_mut(), self.sums.values_mut(), self.factors, self.earlier] {
            buffer.fill(T::ZERO);
        }
        for time in from..from + self.lead_in() {
            self.next.fill(T::ZERO);
            disturb(time, self.next)?;
            for (var, value) in series.observation(time)?.enumerate() {
                let level = if value.is_nan() {
                    let level =
                        model.preparation.transform.apply(nearest(series, from, time, var)?);
                    let error = self.next.at(var)? * scaling(model, var)?.1;
                    (level + error).at_least(floor(model).at_most(level))
                } else {
                    model.preparation.transform.apply(value)
                };
                self.prepare(model, var, level)?;
            }
            self.advance()?;
        }
        self.has_earlier = false;
        Ok(())
    }

    /// A `disturb` that adds nothing. Unlike a closure, it lets its callers share one `start`.
    pub(crate) fn undisturbed(_time: usize, _errors: &mut [T]) -> Checked {
        Ok(())
    }

    /// Forecasts the coming row, whose covariates are row `time` of `covariates`.
    pub(crate) fn expect(
        &mut self,
        model: &Model<'_, T>,
        covariates: Option<&Series<'_, T>>,
        time: usize,
    ) -> Result<()> {
        let known = covariates.map(|known| (known, time));
        if self.set.is_listed() {
            self.step_over_set(model, known)?;
        } else {
            self.step_over_all(model, known)?;
        }

        let mut finite = true;
        for (next, &factors) in zip(&mut *self.next, &*self.factors)? {
            (*next, finite) = (factors, finite & factors.is_finite());
        }
        if let Some(correction) = model.correction.filter(|_| self.has_earlier) {
            let past = zip(&*self.earlier, self.lags.row(self.newest)?)?;
            for (next, (&earlier, &last), &[c0, c1, c2, c3]) in
                zip3(&mut *self.next, past, correction.as_chunks().0)?
            {
                let corrected = c0 * *next + c1 * earlier + c2 * last + c3;
                finite &= corrected.is_finite();
                *next = corrected.at_least(T::ZERO);
            }
        }
        ensure(finite, ErrorKind::ForecastOverflow)
    }

    /// Sets `factors`.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn step_over_all(
        &mut self,
        model: &Model<'_, T>,
        known: Option<(&Series<'_, T>, usize)>,
    ) -> Checked {
        let (lags, newest) = (model.lags(), self.newest);
        let ring = &Series::of_matrix(self.lags.view());
        let inputs = (0..lags).map(move |back| (ring, slot(newest, lags, back)));
        step(model, inputs.chain(known), self.factors)
    }

    /// The same for a model, compact or dense, that weighs only the lags of the set.
    #[inline(never)]
    fn step_over_set(
        &mut self,
        model: &Model<'_, T>,
        known: Option<(&Series<'_, T>, usize)>,
    ) -> Checked {
        let (depth, set, newest) = (self.depth, self.set, self.newest);
        let ring = &Series::of_matrix(self.lags.view());
        let row = move |lag: usize| (ring, slot(newest, depth, lag - 1));
        if SKIPS_LAGS && set.count(depth) < model.lags() {
            let (basis, theta) = (&model.basis_rows()?, &model.theta_rows()?);
            return weigh_and_spread(basis, theta, padded(model, set, row, known), self.factors);
        }
        let set = if model.lags() < depth { set } else { LagSet::ALL };
        step(model, (1..model.lags() + 1).map(move |k| row(set.lag(k))).chain(known), self.factors)
    }

    /// The forecast of one variable, as a level.
    #[inline]
    pub(super) fn level(&self, model: &Model<'_, T>, var: usize) -> Checked<T> {
        let (offset, range) = scaling(model, var)?;
        let change = self.next.at(var)? * range + offset;
        // Most models have no differences, and on short rows looking for them is a cost that shows.
        let sums = if model.preparation.differences > 0 { self.sums.row(var)? } else { &[] };
        Ok(sums.iter().rev().fold(change, |level, &sum| level + sum))
    }

    /// The forecast of one variable, in the user's units.
    #[inline]
    pub(crate) fn value(&self, model: &Model<'_, T>, var: usize) -> Checked<T> {
        Ok(model.preparation.transform.undo(self.level(model, var)?))
    }

    pub(crate) fn check_values(&self, model: &Model<'_, T>) -> Result<()> {
        (0..model.n_vars()).try_for_each(|var| {
            ensure(self.value(model, var)?.is_finite(), ErrorKind::ForecastOverflow)
        })
    }

    pub(crate) fn write_values(&self, model: &Model<'_, T>, out: &mut [T]) -> Checked {
        if model.preparation.is_identity() {
            return out.copy_from(self.next);
        }
        for (var, out) in zip(0..model.n_vars(), out)? {
            *out = self.value(model, var)?;
        }
        Ok(())
    }

    /// Moves on, given the row's values in the user's units. The forecast stands in for NaN.
    pub(crate) fn observe(
        &mut self,
        model: &Model<'_, T>,
        values: impl ExactSizeIterator<Item = T>,
    ) -> Checked {
        if model.preparation.is_identity() {
            let pairs = zip(&mut *self.next, values)?;
            pairs.for_each(|(next, value)| *next = if value.is_nan() { *next } else { value });
            return self.advance();
        }
        for (var, value) in zip(0..model.n_vars(), values)? {
            if value.is_nan() {
                self.integrate(model, var)?;
            } else {
                self.prepare(model, var, model.preparation.transform.apply(value))?;
            }
        }
        self.advance()
    }

    /// Moves on as though the forecast had been observed.
    pub(crate) fn accept(&mut self, model: &Model<'_, T>) -> Checked {
        if model.preparation.differences > 0 {
            (0..model.n_vars()).try_for_each(|var| self.integrate(model, var))?;
        }
        self.advance()
    }

    /// Replaces the forecast of one variable by its observed level.
    #[inline]
    fn prepare(&mut self, model: &Model<'_, T>, var: usize, level: T) -> Checked {
        let (offset, range) = scaling(model, var)?;
        *self.next.at_mut(var)? = (difference(self.sums.row_mut(var)?, level) - offset) / range;
        Ok(())
    }

    /// Adds the forecast of one variable to its running sums.
    #[inline]
    fn integrate(&mut self, model: &Model<'_, T>, var: usize) -> Checked {
        let (offset, range) = scaling(model, var)?;
        integrate(self.sums.row_mut(var)?, self.next.at(var)? * range + offset);
        Ok(())
    }

    fn advance(&mut self) -> Checked {
        self.newest = if self.newest + 1 < self.depth { self.newest + 1 } else { 0 };
        core::mem::swap(&mut self.factors, &mut self.earlier);
        self.has_earlier = true;
        self.lags.row_mut(self.newest)?.copy_from(self.next)
    }
}

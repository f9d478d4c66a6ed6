//! A model's state, moved on one row at a time.
//!
//! A number passes through three scales. The user's `value` is transformed into a `level`, which is
//! differenced and scaled into the `prepared` number that the model sees.

use super::history::{History, lead_in};
use crate::data::{Arena, Error, ErrorKind, Model, Result, Series, Shape, Transform, ensure};
use crate::forecast::step::step;
use crate::linalg::Real;
use crate::slices::Slice;

/// Each row takes [`Self::expect`], and then [`Self::observe`] or [`Self::accept`]. Every call is
/// given the same checked model.
pub(crate) struct Filter<'w, T> {
    /// The last max(D, 1) prepared rows, as a ring.
    lags: &'w mut [T],
    newest: usize,
    /// For each variable, the last level and its differences below the model's order.
    sums: &'w mut [T],
    /// The factors' forecast of the coming row, and of the row before if there was one.
    factors: &'w mut [T],
    earlier: &'w mut [T],
    has_earlier: bool,
    /// The prepared forecast of the coming row.
    next: &'w mut [T],
}

fn level_of<T: Real>(model: &Model<'_, T>, value: T) -> T {
    match model.preparation.transform {
        Transform::None => value,
        Transform::Log => value.ln(),
        Transform::Log1p => value.ln_1p(),
    }
}

/// The value whose level this is.
pub(super) fn restore<T: Real>(model: &Model<'_, T>, level: T) -> T {
    match model.preparation.transform {
        Transform::None => level,
        Transform::Log => level.exp(),
        Transform::Log1p => level.exp_m1(),
    }
}

/// The offset and range of one variable.
pub(super) fn scaling<T: Real>(model: &Model<'_, T>, var: usize) -> (T, T) {
    let pair = |scaling: &[T]| (scaling.at(var), scaling.at(model.n_vars() + var));
    model.preparation.scaling.map_or((T::ZERO, T::ONE), pair)
}

/// The least level that a variable can take: zero, unless the preparation admits signed data.
pub(super) fn floor<T: Real>(model: &Model<'_, T>) -> T {
    let steps = model.preparation;
    let signed =
        steps.differences > 0 || steps.scaling.is_some() || steps.transform == Transform::Log;
    if signed { T::neg_infinity() } else { T::ZERO }
}

impl<'w, T: Real> Filter<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, shape: Shape, differences: usize) -> Self {
        Self {
            lags: arena.flat(shape.lags.max(1), shape.n_vars),
            newest: 0,
            sums: arena.flat(shape.n_vars, differences),
            factors: arena.take(shape.n_vars),
            earlier: arena.take(shape.n_vars),
            has_earlier: false,
            next: arena.take(shape.n_vars),
        }
    }

    /// Takes on the state that `other` has between two rows.
    pub(crate) fn copy_from(&mut self, other: &Filter<'_, T>) {
        self.lags.copy_in(other.lags);
        self.sums.copy_in(other.sums);
        self.earlier.copy_in(other.earlier);
        (self.newest, self.has_earlier) = (other.newest, other.has_earlier);
    }

    /// Passes over a checked history from row `from`. `visit` sees each row's forecast and time.
    pub(crate) fn run(
        &mut self,
        model: &Model<'_, T>,
        history: &History<'_, T>,
        from: usize,
        mut visit: impl FnMut(&Self, usize) -> Result<()>,
    ) -> Result<()> {
        self.start(model, &history.series, from)?;
        for time in from + lead_in(model)..history.series.n_times() {
            self.expect(model, history.covariates.as_ref(), time)?;
            visit(self, time)?;
            self.observe(model, history.series.observation(time));
        }
        Ok(())
    }

    /// Takes in the rows from `from` that come before the first forecast.
    pub(crate) fn start(
        &mut self,
        model: &Model<'_, T>,
        series: &Series<'_, T>,
        from: usize,
    ) -> Result<()> {
        self.start_with(model, series, from, |_, _| {})
    }

    /// Like [`Self::start`]. `disturb` is given each row's time and zeros, and may put there the
    /// prepared errors of what stands in for its missing values.
    pub(super) fn start_with(
        &mut self,
        model: &Model<'_, T>,
        series: &Series<'_, T>,
        from: usize,
        mut disturb: impl FnMut(usize, &mut [T]),
    ) -> Result<()> {
        for buffer in [&mut *self.lags, self.sums, self.factors, self.earlier] {
            buffer.fill(T::ZERO);
        }
        for time in from..from + lead_in(model) {
            self.next.fill(T::ZERO);
            disturb(time, self.next);
            for var in 0..model.n_vars() {
                let nearest = (time..series.n_times()).chain((from..time).rev());
                let value = nearest.map(|time| series.at(time, var)).find(|value| !value.is_nan());
                let never = Error::in_variable(ErrorKind::VariableNeverObserved, var);
                let mut level = level_of(model, value.ok_or(never)?);
                if series.at(time, var).is_nan() {
                    let error = self.next.at(var) * scaling(model, var).1;
                    level = (level + error).at_least(floor(model).at_most(level));
                }
                self.prepare(model, var, level);
            }
            self.advance(model);
        }
        self.has_earlier = false;
        Ok(())
    }

    /// Forecasts the coming row, whose covariates are row `time` of `covariates`.
    pub(crate) fn expect(
        &mut self,
        model: &Model<'_, T>,
        covariates: Option<&Series<'_, T>>,
        time: usize,
    ) -> Result<()> {
        let (n_vars, lags, newest) = (model.n_vars(), model.lags(), self.newest);
        let ring = &Series::of_rows(self.lags, lags, n_vars);
        let slot = move |lag| if lag <= newest { newest - lag } else { newest + lags - lag };
        let inputs = (0..lags).map(move |lag| (ring, slot(lag)));
        step(model, inputs.chain(covariates.map(|known| (known, time))), self.factors);

        let mut finite = true;
        let correction = model.correction.filter(|_| self.has_earlier);
        for (var, (next, &factors)) in self.next.iter_mut().zip(&*self.factors).enumerate() {
            *next = factors;
            if let Some(correction) = correction {
                let c = correction.row(var, Model::<T>::CORRECTION_TERMS);
                let (earlier, last) = (self.earlier.at(var), self.lags.at(newest * n_vars + var));
                let corrected = c.at(0) * factors + c.at(1) * earlier + c.at(2) * last + c.at(3);
                finite &= corrected.is_finite();
                *next = corrected.at_least(T::ZERO);
            }
            finite &= factors.is_finite();
        }
        ensure(finite, ErrorKind::ForecastOverflow)
    }

    /// The factors' own forecast of the coming row, prepared and not corrected.
    pub(crate) fn factors(&self) -> &[T] {
        self.factors
    }

    /// The prepared forecast of the coming row, to which a simulation adds its errors.
    pub(crate) fn next_mut(&mut self) -> &mut [T] {
        self.next
    }

    /// The forecast of one variable, as a level.
    pub(super) fn level(&self, model: &Model<'_, T>, var: usize) -> T {
        let (offset, range) = scaling(model, var);
        let sums = self.sums.row(var, model.preparation.differences).iter().rev();
        sums.fold(self.next.at(var) * range + offset, |level, &sum| level + sum)
    }

    /// The forecast of one variable, in the user's units.
    pub(crate) fn value(&self, model: &Model<'_, T>, var: usize) -> T {
        restore(model, self.level(model, var))
    }

    pub(crate) fn check_values(&self, model: &Model<'_, T>) -> Result<()> {
        let finite = (0..model.n_vars()).all(|var| self.value(model, var).is_finite());
        ensure(finite, ErrorKind::ForecastOverflow)
    }

    pub(crate) fn write_values(&self, model: &Model<'_, T>, out: &mut [T]) {
        out.iter_mut().enumerate().for_each(|(var, out)| *out = self.value(model, var));
    }

    /// Moves on, given the row's values in the user's units. The forecast stands in for NaN.
    pub(crate) fn observe(&mut self, model: &Model<'_, T>, values: impl Iterator<Item = T>) {
        for (var, value) in values.enumerate() {
            if value.is_nan() {
                self.integrate(model, var)
            } else {
                self.prepare(model, var, level_of(model, value))
            }
        }
        self.advance(model);
    }

    /// Moves on as though the forecast had been observed.
    pub(crate) fn accept(&mut self, model: &Model<'_, T>) {
        (0..model.n_vars()).for_each(|var| self.integrate(model, var));
        self.advance(model);
    }

    /// Replaces the forecast of one variable by its observed level.
    fn prepare(&mut self, model: &Model<'_, T>, var: usize, mut level: T) {
        for sum in self.sums.row_mut(var, model.preparation.differences) {
            level -= core::mem::replace(sum, level);
        }
        let (offset, range) = scaling(model, var);
        self.next.put(var, (level - offset) / range);
    }

    /// Adds the forecast of one variable to its running sums.
    fn integrate(&mut self, model: &Model<'_, T>, var: usize) {
        let (offset, range) = scaling(model, var);
        let mut change = self.next.at(var) * range + offset;
        for sum in self.sums.row_mut(var, model.preparation.differences).iter_mut().rev() {
            *sum += change;
            change = *sum;
        }
    }

    fn advance(&mut self, model: &Model<'_, T>) {
        self.newest = if self.newest + 1 < model.lags() { self.newest + 1 } else { 0 };
        self.lags.row_mut(self.newest, model.n_vars()).copy_in(self.next);
        core::mem::swap(&mut self.factors, &mut self.earlier);
        self.has_earlier = true;
    }
}

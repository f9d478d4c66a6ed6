//! The variance of a forecast's errors.
//!
//! The model's noise lists independent shocks: one for each variable, and the shared rows of L. They
//! strike in every row ahead, and wherever a forecast stood in for a missing value. The variance is the
//! sum of the squared responses to them all. Responses are followed one shock at a time, so no P × P
//! matrix is needed.

use core::ops::Range;

use super::filter::{difference, integrate};
use super::history::lead_in;
use crate::data::{Arena, LagSet, Model, Series, by_lag};
use crate::forecast::step::SKIPS_LAGS;
use crate::linalg::{Checked, Matrix, MatrixMut, OrFault, Real, Vector};
use crate::linalg::{add_scaled, check, dot_or_overflow, zip, zip3};
use crate::random::Random;

/// Each of so many last rows is followed. Before them one row stands for several, ever more of them
/// further back, so that the time grows with the length of an outage and not with its square.
const EXACT_ROWS: usize = 256;
/// A response has died out when its square is this share of the variable's one-step variance.
const NEGLIGIBLE: f64 = 1e-8;

/// The rows that shocks pass through: a history, and then the steps ahead.
struct Course<'a, T> {
    model: &'a Model<'a, T>,
    /// The lags that have weights.
    set: LagSet<'a>,
    /// Each variable's own deviation, and then the shared shocks.
    noise: Matrix<'a, T>,
    series: &'a Series<'a, T>,
    /// From this row on nothing is observed.
    unseen: usize,
    /// Shocks are multiplied by this, so that their squares stay in range.
    scale: T,
}

impl<T: Real> Course<'_, T> {
    #[inline]
    fn is_missing(&self, time: usize, var: usize) -> Checked<bool> {
        Ok(time >= self.unseen || self.series.at(time, var)?.is_nan())
    }

    fn is_negligible(&self, var: usize, response: T) -> Checked<bool> {
        let variance = self.noise.column(var)?.map(|shock| (shock * self.scale).squared());
        Ok(response.squared() <= T::of(NEGLIGIBLE) * variance.sum::<T>())
    }

    /// Whether any factor weighs a variable. Most are not weighed.
    fn is_weighed(&self, var: usize) -> Checked<bool> {
        for weights in self.model.theta_rows()?.rows() {
            let (lags, _) = by_lag(weights, self.model.lags(), self.model.n_vars())?;
            for k in 1..self.set.count(lags.n_rows()) + 1 {
                if lags.at(self.set.lag(k) - 1, var)? > T::ZERO {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Each variable's weights in its forecast of row `time`. The first forecast is not corrected.
    fn correction(&self, time: usize) -> Option<&[[T; 4]]> {
        Some(self.model.correction.filter(|_| time > lead_in(self.model))?.as_chunks().0)
    }
}

pub(super) struct Variance<'w, T> {
    /// The result for each step and variable, as a level, before the variable's scaling is undone.
    pub(super) values: MatrixMut<'w, T>,
    /// The last max(D, 1) responses of the prepared series, newest first. Under a set of lags, those
    /// after the first form a ring.
    responses: MatrixMut<'w, T>,
    /// The factors' response at this step and the one before.
    factors: &'w mut [T],
    earlier: &'w mut [T],
    /// For each variable, the sums that undo the differences. The first is the level.
    sums: MatrixMut<'w, T>,
}

impl<'w, T: Real> Variance<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, model: &Model<'_, T>, horizon: usize) -> Self {
        let n_vars = model.n_vars();
        Self {
            values: arena.matrix(horizon, n_vars),
            responses: arena.matrix(model.lags().max(1), n_vars),
            factors: arena.take(n_vars),
            earlier: arena.take(n_vars),
            sums: arena.matrix(n_vars, model.preparation.differences),
        }
    }

    /// Finds the variances of the steps that follow `series`, the rows that the filter has passed over.
    /// Returns the unit of their square roots.
    #[inline(never)]
    pub(super) fn find(
        &mut self,
        model: &Model<'_, T>,
        set: LagSet<'_>,
        series: &Series<'_, T>,
    ) -> Checked<T> {
        check(self.sums.n_cols() == model.preparation.differences)?;
        check(self.responses.n_cols() == model.n_vars())?;
        let noise = model.noise.or_fault()?.shocks(model.n_vars())?;
        let largest = noise.values().iter().fold(T::ZERO, |most, value| value.abs().at_least(most));
        let (unit, mut unseen) = (T::power_of_two(largest.exponent()), series.n_times());
        while unseen > lead_in(model) + 1 && series.observation(unseen - 1)?.all(T::is_nan) {
            unseen -= 1;
        }
        let course = &Course { model, set, noise, series, unseen, scale: unit.recip() };

        // Once nothing is observed, a later shock has the same responses later. So the first serves
        // for all, by a running sum.
        self.values.fill(T::ZERO);
        self.add_shocks(course, unseen, T::ONE)?;
        for step in 1..self.values.n_rows() {
            let (earlier, row) = self.values.up_to(step)?;
            add_scaled(row, T::ONE, earlier.row(step - 1)?)?;
        }

        // An error reaches the forecast only through missing values in the rows that follow it. Once
        // more rows than the model looks back have passed nothing on, no earlier row can.
        let (mut end, mut quiet, mut random) = (unseen, 0, Random::new(0, 0));
        while end > 0 && quiet <= lead_in(model) {
            let rows = end.min(1 + (unseen - end) / EXACT_ROWS);
            end -= rows;
            let felt = self.add_shocks(course, end + random.below(rows), T::count(rows).sqrt())?;
            quiet = if felt { 0 } else { quiet + 1 };
        }
        Ok(unit)
    }

    /// Follows `size` times each shock to the values that are missing at `time`. Returns whether an
    /// error in them may reach the forecast.
    fn add_shocks(&mut self, course: &Course<'_, T>, time: usize, size: T) -> Checked<bool> {
        if time < course.unseen && !course.series.observation(time)?.any(T::is_nan) {
            return Ok(false);
        }
        let (scale, mut felt) = (size * course.scale, false);
        for shared in course.noise.rows().skip(1) {
            self.responses.row_mut(0)?.fill(T::ZERO);
            add_scaled(self.responses.row_mut(0)?, scale, shared)?;
            felt |= self.follow(course, time, None)?;
        }
        for (var, &deviation) in course.noise.row(0)?.iter().enumerate() {
            if !course.is_missing(time, var)? {
                continue;
            }
            let (alone, shock) = ((!course.is_weighed(var)?).then_some(var), deviation * scale);
            if alone.is_none() {
                self.responses.row_mut(0)?.fill(T::ZERO);
            }
            *self.responses.at_mut(0, var)? = shock;
            // A variable with no shock of its own can still pass on those of others.
            felt |= self.follow(course, time, alone)? || course.is_negligible(var, shock)?;
        }
        Ok(felt)
    }

    /// Follows the shock that `responses` holds from row `start`, through the model without its
    /// constants. It may be known to stay in one variable `alone`. Returns false if it dies out.
    fn follow(
        &mut self,
        course: &Course<'_, T>,
        start: usize,
        alone: Option<usize>,
    ) -> Checked<bool> {
        let (model, end) = (course.model, course.series.n_times());
        let vars = alone.map_or(0..model.n_vars(), |var| var..var + 1);
        self.sums.part_mut(vars.start, vars.len())?.fill(T::ZERO);
        self.factors.part_mut(vars.start, vars.len())?.fill(T::ZERO);
        let (repeats, mut quiet) = (start >= course.unseen, 0);
        for time in start..end + self.values.n_rows() {
            match alone {
                _ if time == start => {}
                Some(var) => {
                    let weights = course.correction(time).map(|all| all.at(var)).transpose()?;
                    *self.responses.at_mut(0, var)? *= weights.map_or(T::ZERO, |[.., own, _]| own);
                }
                None => self.advance(course, time, time - start)?,
            }
            // What stands in for one of the very first rows does not come from the rows before it.
            let forecast = time == start || time >= lead_in(model);
            let responses = self.responses.row_mut(0)?.part_mut(vars.start, vars.len())?;
            let variances = self.values.row_mut(time.saturating_sub(end))?;
            let variances = variances.part_mut(vars.start, vars.len())?;
            for (var, response, variance) in zip3(vars.clone(), responses, variances)? {
                let sums = self.sums.row_mut(var)?;
                if !(forecast && course.is_missing(time, var)?) {
                    // An observed level has no error, but its differences from filled levels do.
                    *response = difference(sums, T::ZERO);
                    continue;
                }
                let level = integrate(sums, *response);
                if repeats || time >= end {
                    *variance += level.squared();
                }
            }
            if !repeats && time < end {
                quiet = if self.has_faded(course, vars.clone())? { quiet + 1 } else { 0 };
                if quiet > model.lags() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Puts the forecast's response at `time` in front of the `age` responses so far.
    fn advance(&mut self, course: &Course<'_, T>, time: usize, age: usize) -> Checked {
        let model = course.model;
        core::mem::swap(&mut self.factors, &mut self.earlier);
        self.factors.fill(T::ZERO);
        if SKIPS_LAGS && course.set.is_listed() {
            self.weigh_set(course, age)
        } else {
            self.weigh_all(model, age)
        }?;
        let newest = self.responses.row_mut(0)?;
        let Some(correction) = course.correction(time) else {
            return newest.copy_from(self.factors);
        };
        let factors = zip(&*self.factors, &*self.earlier)?;
        for (last, (&now, &before), &[c0, c1, c2, _]) in zip3(newest, factors, correction)? {
            *last = c0 * now + c1 * before + c2 * *last;
        }
        Ok(())
    }

    /// Adds the factors' response to `factors`, and moves the responses back. Any that overflow are
    /// refused later.
    fn weigh_all(&mut self, model: &Model<'_, T>, age: usize) -> Checked {
        let reached = self.responses.part(0, model.lags().min(age))?.values();
        for (weights, loadings) in zip(model.theta_rows()?.rows(), model.basis_rows()?.rows())? {
            let coefficient = dot_or_overflow(weights.head(reached.len())?, reached)?;
            add_scaled(self.factors, coefficient, loadings)?;
        }
        for lag in (1..model.lags().min(age + 1)).rev() {
            let (newer, row) = self.responses.up_to(lag)?;
            row.copy_from(newer.row(lag - 1)?)?;
        }
        Ok(())
    }

    /// The same in a time that does not grow with the lags that are left out.
    fn weigh_set(&mut self, Course { model, set, .. }: &Course<'_, T>, age: usize) -> Checked {
        let place = |age: usize| age.checked_rem(model.lags() - 1).or_fault().map(|at| 1 + at);
        let lags =
            (1..set.count(model.lags()) + 1).map(|k| set.lag(k)).take_while(|&lag| lag <= age);
        for (q, loadings) in model.basis_rows()?.rows().enumerate() {
            let (weights, mut coefficient) = (model.lag_weights(q)?, T::ZERO);
            for lag in lags.clone() {
                let responses = self.responses.row(if lag == 1 { 0 } else { place(age - lag)? })?;
                coefficient += dot_or_overflow(weights.row(lag - 1)?, responses)?;
            }
            add_scaled(self.factors, coefficient, loadings)?;
        }
        let (newer, row) = self.responses.up_to(place(age - 1)?)?;
        row.copy_from(newer.row(0)?)
    }

    fn has_faded(&self, course: &Course<'_, T>, vars: Range<usize>) -> Checked<bool> {
        for var in vars {
            let sums = self.sums.row(var)?.iter().rev();
            let size = sums.fold(self.responses.at(0, var)?.abs(), |size, sum| size + sum.abs());
            if size != T::ZERO && !course.is_negligible(var, size)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

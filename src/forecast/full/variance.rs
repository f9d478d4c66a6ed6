//! The variance of a forecast's errors.
//!
//! The model's noise lists independent shocks: one for each variable, and the shared rows of L. They
//! strike in every row ahead, and wherever a forecast stood in for a missing value. The variance is the
//! sum of the squared responses to them all. Responses are followed one shock at a time, so no P × P
//! matrix is needed.

use core::ops::Range;

use super::history::lead_in;
use crate::data::{Arena, Model, Noise, Series};
use crate::kernels;
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::{Slice, split};

/// Each of so many last rows is followed. Before them one row stands for several, ever more of them
/// further back, so that the time grows with the length of an outage and not with its square.
const EXACT_ROWS: usize = 256;
/// A response has died out when its square is this share of the variable's one-step variance.
const NEGLIGIBLE: f64 = 1e-8;

/// The rows that shocks pass through: a history, and then the steps ahead.
pub(super) struct Course<'a, T> {
    model: &'a Model<'a, T>,
    noise: Noise<'a, T>,
    series: Series<'a, T>,
    /// From this row on nothing is observed.
    unseen: usize,
    horizon: usize,
    /// Shocks are multiplied by this, so that their squares stay in range.
    scale: T,
}

impl<'a, T: Real> Course<'a, T> {
    /// `series` holds the rows that the filter has passed over.
    pub(super) fn new(
        model: &'a Model<'a, T>,
        noise: Noise<'a, T>,
        series: Series<'a, T>,
        horizon: usize,
        scale: T,
    ) -> Self {
        let rows = (lead_in(model) + 1..series.n_times()).rev();
        let blank = rows.take_while(|&time| series.observation(time).all(T::is_nan)).count();
        Self { model, noise, series, unseen: series.n_times() - blank, horizon, scale }
    }

    fn is_missing(&self, time: usize, var: usize) -> bool {
        time >= self.unseen || self.series.at(time, var).is_nan()
    }

    fn is_negligible(&self, var: usize, response: T) -> bool {
        let shocks =
            (0..=self.noise.rank).map(|k| self.noise.values.at(k * self.model.n_vars() + var));
        let variance = shocks.map(|shock| (shock * self.scale).squared()).sum::<T>();
        response.squared() <= T::of(NEGLIGIBLE) * variance
    }

    /// Whether any factor weighs a variable. Most are not weighed.
    fn is_weighed(&self, var: usize) -> bool {
        let (model, n_vars) = (self.model, self.model.n_vars());
        let weighs = |q| (0..model.lags()).any(|d| model.weights(q).at(d * n_vars + var) > T::ZERO);
        (0..model.rank()).any(weighs)
    }

    /// The weights of a variable's forecast of row `time`. The first forecast is not corrected.
    fn correction(&self, time: usize, var: usize) -> Option<&[T]> {
        let correction = self.model.correction.filter(|_| time > lead_in(self.model))?;
        Some(correction.row(var, Model::<T>::CORRECTION_TERMS))
    }
}

pub(super) struct Variance<'w, T> {
    /// The result for each step and variable, as a level, before the variable's scaling is undone.
    pub(super) values: &'w mut [T],
    /// The last max(D, 1) responses of the prepared series, newest first.
    responses: &'w mut [T],
    /// The factors' response at this step and the one before.
    factors: &'w mut [T],
    earlier: &'w mut [T],
    /// For each variable, the sums that undo the differences. The last is the level.
    sums: &'w mut [T],
}

impl<'w, T: Real> Variance<'w, T> {
    pub(super) fn new(arena: &mut Arena<'w>, model: &Model<'_, T>, horizon: usize) -> Self {
        let n_vars = model.n_vars();
        Self {
            values: arena.flat(horizon, n_vars),
            responses: arena.flat(model.lags().max(1), n_vars),
            factors: arena.take(n_vars),
            earlier: arena.take(n_vars),
            sums: arena.flat(n_vars, model.preparation.differences),
        }
    }

    pub(super) fn find(&mut self, course: &Course<'_, T>) {
        // Once nothing is observed, a later shock has the same responses later. So the first serves
        // for all, by a running sum.
        let n_vars = course.model.n_vars();
        self.values.fill(T::ZERO);
        self.add_shocks(course, course.unseen, T::ONE);
        for at in n_vars..self.values.len() {
            self.values.put(at, self.values.at(at - n_vars) + self.values.at(at));
        }

        // An error reaches the forecast only through missing values in the rows that follow it. Once
        // more rows than the model looks back have passed nothing on, no earlier row can.
        let (mut end, mut quiet, mut random) = (course.unseen, 0, Random::new(0, 0));
        while end > 0 && quiet <= lead_in(course.model) {
            let rows = end.min(1 + (course.unseen - end) / EXACT_ROWS);
            end -= rows;
            let felt = self.add_shocks(course, end + random.below(rows), T::count(rows).sqrt());
            quiet = if felt { 0 } else { quiet + 1 };
        }
    }

    /// Follows `size` times each shock to the values that are missing at `time`. Returns whether an
    /// error in them may reach the forecast.
    fn add_shocks(&mut self, course: &Course<'_, T>, time: usize, size: T) -> bool {
        let (n_vars, scale) = (course.model.n_vars(), size * course.scale);
        let missing = (0..n_vars).filter(|&var| course.is_missing(time, var));
        let mut felt = false;
        if missing.clone().next().is_none() {
            return felt;
        }
        for shared in 1..=course.noise.rank {
            self.responses.fill(T::ZERO);
            kernels::add_scaled(self.responses, scale, course.noise.values.row(shared, n_vars));
            felt |= self.follow(course, time, None);
        }
        for var in missing {
            let alone = (!course.is_weighed(var)).then_some(var);
            if alone.is_none() {
                self.responses.fill(T::ZERO);
            }
            let shock = course.noise.values.at(var) * scale;
            self.responses.put(var, shock);
            // A variable with no shock of its own can still pass on those of others.
            felt |= self.follow(course, time, alone) || course.is_negligible(var, shock);
        }
        felt
    }

    /// Follows the shock that `responses` holds from row `start`, through the model without its
    /// constants. It may be known to stay in one variable `alone`. Returns false if it dies out.
    fn follow(&mut self, course: &Course<'_, T>, start: usize, alone: Option<usize>) -> bool {
        let (model, end) = (course.model, course.series.n_times());
        let (n_vars, differences) = (model.n_vars(), model.preparation.differences);
        let vars = alone.map_or(0..n_vars, |var| var..var + 1);
        self.sums.part_mut(vars.start * differences, vars.len() * differences).fill(T::ZERO);
        self.factors.part_mut(vars.start, vars.len()).fill(T::ZERO);
        let (repeats, mut quiet) = (start >= course.unseen, 0);
        for time in start..end + course.horizon {
            match alone {
                _ if time == start => {}
                Some(var) => {
                    let persistence = course.correction(time, var).map_or(T::ZERO, |c| c.at(2));
                    self.responses.update(var, |last| persistence * last);
                }
                None => self.advance(course, time, time - start),
            }
            // What stands in for one of the very first rows does not come from the rows before it.
            let forecast = time == start || time >= lead_in(model);
            for var in vars.clone() {
                if !(forecast && course.is_missing(time, var)) {
                    self.observe(var, differences);
                    continue;
                }
                let level = self.integrate(var, differences);
                if repeats || time >= end {
                    let at = time.saturating_sub(end) * n_vars + var;
                    self.values.update(at, |sum| sum + level.squared());
                }
            }
            if !repeats && time < end {
                quiet = if self.has_faded(course, vars.clone()) { quiet + 1 } else { 0 };
                if quiet > model.lags() {
                    return false;
                }
            }
        }
        true
    }

    /// Puts the forecast's response at `time` in front of the `age` responses so far.
    fn advance(&mut self, course: &Course<'_, T>, time: usize, age: usize) {
        let (model, n_vars) = (course.model, course.model.n_vars());
        core::mem::swap(&mut self.factors, &mut self.earlier);
        self.factors.fill(T::ZERO);
        let reached = model.lags().min(age) * n_vars;
        for q in 0..model.rank() {
            let coefficient = kernels::dot(model.weights(q).part(0, reached), self.responses);
            kernels::add_scaled(self.factors, coefficient, model.loadings(q));
        }
        for lag in (1..model.lags().min(age + 1)).rev() {
            let (newer, older) = split(self.responses, lag * n_vars);
            older.copy_in(newer.row(lag - 1, n_vars));
        }
        for var in 0..n_vars {
            let (now, before) = (self.factors.at(var), self.earlier.at(var));
            self.responses.update(var, |last| {
                let corrected = |c: &[T]| c.at(0) * now + c.at(1) * before + c.at(2) * last;
                course.correction(time, var).map_or(now, corrected)
            });
        }
    }

    /// Undoes the differences of a variable's newest response, and returns that of its level.
    fn integrate(&mut self, var: usize, differences: usize) -> T {
        let sums = self.sums.row_mut(var, differences).iter_mut();
        sums.fold(self.responses.at(var), |response, sum| {
            *sum += response;
            *sum
        })
    }

    /// An observed level has no error, but its differences from filled levels do.
    fn observe(&mut self, var: usize, differences: usize) {
        let sums = self.sums.row_mut(var, differences).iter_mut().rev();
        let response = sums.fold(T::ZERO, |error, sum| error - core::mem::replace(sum, error));
        self.responses.put(var, response);
    }

    fn has_faded(&self, course: &Course<'_, T>, mut vars: Range<usize>) -> bool {
        vars.all(|var| {
            let sums = self.sums.row(var, course.model.preparation.differences).iter();
            let size = sums.fold(self.responses.at(var).abs(), |size, sum| size + sum.abs());
            size == T::ZERO || course.is_negligible(var, size)
        })
    }
}

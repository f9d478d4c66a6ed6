//! The best row of Θ for given X and other rows: non-negative least squares by an active set.
//!
//! Lags are nearly collinear, so only an exact solve gets anywhere. The matrix is the inputs' own
//! scatter, which does not depend on X; its factorisation on the row's *support*, the slots with
//! positive weight, is kept from one iteration to the next. The mean is handled as in the
//! kernel [`Nnls`](crate::linalg::Nnls).

use super::iterate::{Support, set_products, weigh};
use super::tuning;
use crate::linalg::{self, Checked, Ldl, Real, Steepest, Vector, check, zip, zip3};
use crate::moments::Moments;

/// One factor's row of Θ. The first `len` slots and weights are its support.
pub(super) struct Row<'r, T> {
    pub(super) len: usize,
    pub(super) slots: &'r mut [u32],
    pub(super) weights: &'r mut [T],
    pub(super) intercept: T,
    /// Covers the first `factored` slots of the support.
    pub(super) factor: Ldl<'r, T>,
    pub(super) factored: usize,
    /// The share of each slot's size that the factorisation adds to its diagonal.
    pub(super) damping: T,
    /// The scatter of the row's coefficient with each slot in use.
    pub(super) products: &'r mut [T],
}

/// The row minimises θᵀ(S + ridges)θ − 2·targetsᵀθ + N·(the gap that is left in its mean)².
pub(super) struct Objective<'t, T> {
    pub(super) moments: &'t Moments<'t, T>,
    /// For each slot in use: its mean, 1 / its spread and, unless there are none, its ridge.
    pub(super) means: &'t [T],
    pub(super) scales: &'t [T],
    pub(super) ridges: &'t [T],
    pub(super) gap: T,
    pub(super) has_intercept: bool,
    /// How many slots may enter the support.
    pub(super) entries: usize,
    /// The least gradient, per standard deviation, at which a slot enters.
    pub(super) threshold: T,
}

/// A step towards the minimum on the support.
struct Move<T> {
    /// N times the gap that the whole step would leave in the mean.
    multiplier: T,
    /// How far the objective and the gap fell.
    gain: T,
    closed: T,
    /// The weight that reached zero and cut the step short. The intercept comes after the support.
    blocked: Option<usize>,
}

fn least_pivot<T: Real>() -> T {
    T::of(tuning::PIVOT_ROUNDINGS) * T::EPSILON
}

impl<T: Real> Objective<'_, T> {
    fn ridge(&self, slot: usize) -> Checked<T> {
        if self.ridges.is_empty() { Ok(T::ZERO) } else { self.ridges.at(slot) }
    }
}

impl<T: Real> Row<'_, T> {
    #[inline(always)]
    pub(super) fn support(&self) -> Checked<Support<'_, T>> {
        Ok((self.slots.head(self.len)?, self.weights.head(self.len)?))
    }

    /// Returns how far the objective fell, and how many slots entered.
    ///
    /// `products` must be current on entry, and is on return. `targets` has one value for each slot,
    /// where −∞ bars it; it is needed only on the support when nothing may enter, and is used up.
    /// `scratch` has three values for each slot.
    #[inline(never)]
    pub(super) fn solve(
        &mut self,
        objective: &Objective<'_, T>,
        targets: &mut [T],
        scratch: &mut [T],
    ) -> Checked<(T, usize)> {
        let (gradient, scratch) = scratch.cut_mut(self.slots.len())?;
        let damped = self.factor_support(objective)?;
        let (slots, weights) = self.support()?;
        for (gradient, &slot, &weight) in zip3(gradient.head_mut(self.len)?, slots, weights)? {
            // A slot that is in the support, or has left it, cannot enter during this solve.
            let target = core::mem::replace(targets.at_mut(slot as usize)?, T::neg_infinity());
            let ridge = objective.ridge(slot as usize)? * weight;
            *gradient = target - self.products.at(slot as usize)? - ridge;
        }
        let (mut gain, mut gap, mut entered) = (T::ZERO, objective.gap, 0);
        let (mut free, mut may_free) = (self.intercept > T::ZERO, objective.has_intercept);
        // Every pass drops a slot, binds the intercept, or uses up an entry or `may_free`.
        loop {
            let on_support = gradient.head_mut(self.len)?;
            let Some(step) = self.advance(objective, on_support, free, gap, scratch)? else {
                // A long run of dependent inputs has overflowed. Enough damping of them all cannot.
                let damping = self.damping * T::of(tuning::DAMPING_GROWTH);
                (self.damping, self.factored) = (damping.at_least(T::EPSILON.root()), 0);
                check(self.damping * T::EPSILON < T::ONE)?;
                self.factor_support(objective)?;
                continue;
            };
            (gain, gap) = (gain + step.gain, gap - step.closed);
            match step.blocked {
                Some(i) if i == self.len => (self.intercept, free) = (T::ZERO, false),
                Some(i) => self.remove(i, gradient, scratch)?,
                None if may_free && !free && step.multiplier > T::ZERO => {
                    (free, may_free) = (true, false);
                }
                None => {
                    let support = (self.slots.head(self.len)?, self.weights.head(self.len)?);
                    set_products(self.products, support, objective.moments)?;
                    let most = (objective.entries - entered).min(tuning::entry_batch(self.len));
                    let added =
                        self.enter(objective, targets, [gradient, scratch], step.multiplier, most)?;
                    if added == 0 {
                        // The damping is for this solve only.
                        self.factored = if damped || self.damping > T::ZERO { 0 } else { self.len };
                        return Ok((gain, entered));
                    }
                    (entered, may_free) = (entered + added, objective.has_intercept);
                }
            }
        }
    }

    /// Extends the factorisation to the whole support. A warm start may have many dependent inputs.
    /// Past the first, their steps are damped, and this returns true.
    #[cfg_attr(target_os = "none", inline(never))]
    fn factor_support(&mut self, objective: &Objective<'_, T>) -> Checked<bool> {
        let (mut floor, mut damped) = (least_pivot(), false);
        while self.factored < self.len {
            if self.factor_next(objective, floor)? < floor + floor {
                (floor, damped) = (T::EPSILON.root(), true);
            }
        }
        Ok(damped)
    }

    /// Takes the Newton step, or as much of it as leaves no weight negative. A step that has
    /// overflowed is not taken.
    #[inline(always)]
    fn advance(
        &mut self,
        objective: &Objective<'_, T>,
        gradient: &mut [T],
        free: bool,
        gap: T,
        scratch: &mut [T],
    ) -> Checked<Option<Move<T>>> {
        let (steps, spare) = scratch.cut_mut(self.len)?;
        steps.copy_from(gradient)?;
        let (multiplier, curvature) = self.newton_step(objective, free, gap, steps, spare)?;
        let (slots, weights) = (self.slots.head(self.len)?, self.weights.head_mut(self.len)?);
        let closed = gap - multiplier / objective.moments.weight;
        let intercept_step = match free {
            true => closed - weigh(T::ZERO, (slots, steps), objective.means)?,
            false => T::ZERO,
        };
        if !steps.iter().fold(intercept_step.is_finite(), |all, step| all & step.is_finite()) {
            return Ok(None);
        }

        let (mut length, mut blocked) = (T::ONE, None);
        let mut limit = |i: usize, value: T, step: T| {
            if value + length * step <= T::ZERO && step < T::ZERO {
                (length, blocked) = ((value / -step).at_most(length), Some(i));
            }
        };
        zip3(0..self.len, &*weights, &*steps)?.for_each(|(i, &value, &step)| limit(i, value, step));
        limit(self.len, self.intercept, intercept_step);

        for ((weight, &step), gradient, &slot) in zip3(zip(weights, &*steps)?, gradient, slots)? {
            *weight = (*weight + length * step).at_least(T::ZERO);
            *gradient -= length * (*gradient + multiplier * objective.means.at(slot as usize)?);
        }
        self.intercept = (self.intercept + length * intercept_step).at_least(T::ZERO);
        // Under a heavy penalty the whole step's gain may overflow, though little of it is taken.
        let whole = (curvature + objective.moments.weight * closed.squared()).at_most(T::MAX);
        let gain = length * (T::of(2.0) - length) * whole;
        Ok(Some(Move { multiplier, gain, closed: length * closed, blocked }))
    }

    /// Turns the gradient in `steps` into the step to the minimum on the support. Returns N times the
    /// gap that it leaves, which a `free` intercept closes, and stepᵀS·step.
    fn newton_step(
        &self,
        objective: &Objective<'_, T>,
        free: bool,
        gap: T,
        steps: &mut [T],
        spare: &mut [T],
    ) -> Checked<(T, T)> {
        self.factor.forward(steps)?;
        let mut multiplier = T::ZERO;
        if !free {
            let means = spare.head_mut(steps.len())?;
            for (mean, &slot) in zip(&mut *means, self.slots.head(steps.len())?)? {
                *mean = objective.means.at(slot as usize)?;
            }
            self.factor.forward(means)?;
            let (mut reach, mut spread) = (T::ZERO, objective.moments.weight.recip());
            for (i, &mean, &step) in zip3(0..self.len, &*means, &*steps)? {
                let scaled = mean * self.factor.inverse_pivot(i)?;
                (reach, spread) = (reach + scaled * step, spread + scaled * mean);
            }
            multiplier = (gap - reach) / spread;
            linalg::add_scaled(steps, multiplier, means)?;
        }
        let mut curvature = T::ZERO;
        for (i, step) in steps.iter_mut().enumerate() {
            let scaled = *step * self.factor.inverse_pivot(i)?;
            curvature += scaled * *step;
            *step = scaled;
        }
        self.factor.backward(steps)?;
        Ok((multiplier, curvature))
    }

    /// Tries the `most` slots along which the objective falls fastest, and returns how many joined the
    /// support. Several at once cost one solve. One is passed over if those before it repeat it, or
    /// leave it no slope; `slopes` is scratch for what they leave.
    fn enter(
        &mut self,
        objective: &Objective<'_, T>,
        targets: &mut [T],
        [gradient, slopes]: [&mut [T]; 2],
        multiplier: T,
        most: usize,
    ) -> Checked<usize> {
        let (before, &Objective { means, scales, threshold, .. }) = (self.len, objective);
        for _ in 0..most {
            let products = &*self.products;
            let pricing = Steepest { targets, products, means, scales, multiplier, threshold };
            let Some(slot) = pricing.find()? else { break };
            let target = core::mem::replace(targets.at_mut(slot)?, T::neg_infinity());
            *gradient.at_mut(self.len)? = target - products.at(slot)?;
            *self.slots.at_mut(self.len)? = slot as u32;
            *self.weights.at_mut(self.len)? = T::ZERO;
            let novelty = self.factor_next(objective, least_pivot())?;
            let own = gradient.at(self.len)? + multiplier * means.at(slot)?;
            let (earlier, shares) = (slopes.head(self.len - before)?, self.factor.row(self.len)?);
            let slope =
                zip(shares.tail(before)?, earlier)?.fold(own, |slope, (&a, &b)| slope - a * b);
            *slopes.at_mut(self.len - before)? = slope;
            let helps = novelty > T::of(tuning::LEAST_NOVELTY) && slope > T::ZERO;
            self.len += usize::from(self.len == before || helps);
            self.factored = self.len;
        }
        Ok(self.len - before)
    }

    /// Factors one more slot, and returns its pivot, at least `floor`, as a fraction of its size.
    fn factor_next(&mut self, objective: &Objective<'_, T>, floor: T) -> Checked<T> {
        let (moments, order) = (objective.moments, self.factored);
        let slot = self.slots.at(order)? as usize;
        let scatters = moments.table.row(slot)?.tail(moments.shape.n_vars)?;
        let size = objective.scales.at(slot)?.squared().recip();
        let diagonal = scatters.at(slot)? + objective.ridge(slot)? + self.damping * size;
        let column = self.slots.head(order)?.iter().map(|&other| scatters.at(other as usize));
        self.factor.append(order, column, diagonal, floor * size)?;
        self.factored += 1;
        Ok((size * self.factor.inverse_pivot(order)?).recip())
    }

    fn remove(&mut self, gone: usize, gradient: &mut [T], scratch: &mut [T]) -> Checked {
        self.factor.remove(self.len, gone, scratch)?;
        self.len -= 1;
        self.factored = self.len;
        for i in gone..self.len {
            *self.slots.at_mut(i)? = self.slots.at(i + 1)?;
            *self.weights.at_mut(i)? = self.weights.at(i + 1)?;
            *gradient.at_mut(i)? = gradient.at(i + 1)?;
        }
        Ok(())
    }
}

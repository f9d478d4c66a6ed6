//! The best row of Θ for given X and other rows: non-negative least squares by an active set.
//!
//! Lags are nearly collinear, so only an exact solve gets anywhere. The matrix is the inputs' own
//! scatter, which does not depend on X; its factorisation on the row's *support*, the slots with
//! positive weight, is kept from one iteration to the next. The mean is handled as in the
//! kernel [`Nnls`](crate::kernels::Nnls).

use super::pool::Pool;
use crate::kernels::{self, Ldl, Rows, Steepest};
use crate::linalg::Real;
use crate::moments::Moments;
use crate::slices::{Slice, split};

/// One factor's row of Θ. The first `len` slots and weights are its support.
pub(super) struct Row<'r, T> {
    pub(super) len: usize,
    pub(super) slots: &'r mut [u32],
    pub(super) weights: &'r mut [T],
    pub(super) intercept: T,
    /// Covers the first `factored` slots of the support.
    pub(super) factor: Ldl<'r, T>,
    pub(super) factored: usize,
    /// The scatter of the row's coefficient with each slot.
    pub(super) products: &'r mut [T],
}

/// The row minimises θᵀ(S + ridges)θ − 2·targetsᵀθ + N·(the gap that is left in its mean)².
pub(super) struct Task<'t, T> {
    pub(super) moments: &'t Moments<'t, T>,
    pub(super) pool: &'t Pool<'t, T>,

    /// For each slot, or empty.
    pub(super) ridges: &'t [T],
    pub(super) gap: T,
    pub(super) has_intercept: bool,
    /// How many slots may enter the support.
    pub(super) entries: usize,
    /// The least slope, per standard deviation, at which a slot enters.
    pub(super) threshold: T,
}

pub(super) struct Outcome<T> {
    /// How far the objective fell.
    pub(super) gain: T,
    pub(super) entered: usize,
}

/// A pivot is at least this many roundings of its slot's size.
const ROUNDINGS: f64 = 8.0;

/// Values of scratch for each slot.
pub(super) const SCRATCH_PER_SLOT: usize = 3;

impl<T: Real> Row<'_, T> {
    /// `products` must be current on entry, and is on return. `targets` has one value for each slot,
    /// where −∞ bars it; it is needed only on the support when nothing may enter, and is used up.
    #[inline(never)]
    pub(super) fn solve(
        &mut self,
        task: &Task<'_, T>,
        targets: &mut [T],
        scratch: &mut [T],
    ) -> Outcome<T> {
        let (slopes, rest) = split(scratch, self.slots.len());
        let (weight, means) = (task.moments.weight, &*task.pool.means);
        // A warm start may have many dependent inputs. Past the first, their steps are damped.
        let mut floor = T::of(ROUNDINGS) * T::EPSILON;
        while self.factored < self.len {
            if self.factor_next(task, floor) < floor + floor {
                floor = T::EPSILON.root();
            }
        }
        for (i, slope) in slopes.iter_mut().enumerate().take(self.len) {
            let slot = self.slots.at(i) as usize;
            let ridge = task.ridges.get(slot).map_or(T::ZERO, |&ridge| ridge * self.weights.at(i));
            *slope = targets.at(slot) - self.products.at(slot) - ridge;
            // A slot that is in the support, or has left it, cannot enter during this solve.
            targets.put(slot, T::neg_infinity());
        }
        let mut outcome = Outcome { gain: T::ZERO, entered: 0 };
        let (mut gap, mut free, mut may_free) =
            (task.gap, self.intercept > T::ZERO, task.has_intercept);
        // Every pass drops a slot, binds the intercept, or uses up an entry or `may_free`.
        loop {
            let (steps, spare) = split(rest, self.len);
            let (multiplier, curvature) = self.newton_step(task, slopes, free, gap, steps, spare);
            let closed = gap - multiplier / weight;
            let support = self.slots.part(0, self.len);
            let lagged =
                support.iter().zip(&*steps).map(|(&slot, &step)| step * means.at(slot as usize));
            let intercept_step = if free { closed - lagged.sum::<T>() } else { T::ZERO };

            // The intercept comes after the support.
            let (mut length, mut blocked) = (T::ONE, None);
            let mut limit = |i: usize, value: T, step: T| {
                if value + length * step <= T::ZERO && step < T::ZERO {
                    (length, blocked) = ((value / -step).at_most(length), Some(i));
                }
            };
            self.weights
                .iter()
                .zip(&*steps)
                .enumerate()
                .for_each(|(i, (&value, &step))| limit(i, value, step));
            limit(self.len, self.intercept, intercept_step);
            let moving = self.weights.iter_mut().zip(&*steps).zip(slopes.iter_mut().zip(support));
            for ((value, &step), (slope, &slot)) in moving {
                *value = (*value + length * step).at_least(T::ZERO);
                *slope -= length * (*slope + multiplier * means.at(slot as usize));
            }
            self.intercept = (self.intercept + length * intercept_step).at_least(T::ZERO);
            outcome.gain +=
                length * (T::of(2.0) - length) * (curvature + weight * closed.squared());
            gap -= length * closed;

            match blocked {
                Some(i) if i == self.len => (self.intercept, free) = (T::ZERO, false),
                Some(i) => self.remove(i, slopes, rest),
                None if may_free && !free && multiplier > T::ZERO => {
                    (free, may_free) = (true, false)
                }
                None => {
                    self.set_products(task.moments, task.pool);
                    // Several at once cost one solve; those that repeat each other leave again.
                    let before = self.len;
                    for _ in 0..(task.entries - outcome.entered).min(self.batch()) {
                        if !self.enter(task, targets, multiplier, slopes, self.len == before) {
                            break;
                        }
                    }
                    if self.len == before {
                        // The damping is for this solve only.
                        self.factored = if floor < T::EPSILON.root() { self.len } else { 0 };
                        return outcome;
                    }
                    outcome.entered += self.len - before;
                    may_free = task.has_intercept;
                }
            }
        }
    }

    /// Writes the step to the minimum on the support. Returns N times the gap that it leaves, which
    /// a `free` intercept closes, and stepᵀS·step.
    fn newton_step(
        &self,
        task: &Task<'_, T>,
        slopes: &[T],
        free: bool,
        gap: T,
        steps: &mut [T],
        spare: &mut [T],
    ) -> (T, T) {
        steps.copy_in(slopes);
        self.factor.forward(steps);
        let mut multiplier = T::ZERO;
        if !free {
            let means = spare.part_mut(0, self.len);
            for (mean, &slot) in means.iter_mut().zip(&*self.slots) {
                *mean = task.pool.means.at(slot as usize);
            }
            self.factor.forward(means);
            let (mut reach, mut spread) = (T::ZERO, task.moments.weight.recip());
            for (i, (&mean, &step)) in means.iter().zip(&*steps).enumerate() {
                let scaled = mean * self.factor.inverse_pivot(i);
                (reach, spread) = (reach + scaled * step, spread + scaled * mean);
            }
            multiplier = (gap - reach) / spread;
            kernels::add_scaled(steps, multiplier, means);
        }
        let mut curvature = T::ZERO;
        for (i, step) in steps.iter_mut().enumerate() {
            let scaled = *step * self.factor.inverse_pivot(i);
            curvature += scaled * *step;
            *step = scaled;
        }
        self.factor.backward(steps);
        (multiplier, curvature)
    }

    /// How many slots enter together: the support then grows geometrically.
    pub(super) fn batch(&self) -> usize {
        4 + self.len / 2
    }

    /// Adds the slot along which the objective falls fastest to the support, and returns
    /// whether there was one. Only the `first` of a batch may nearly depend on the support: one tiny
    /// pivot is an exchange that the next step settles, but several in a row overflow.
    fn enter(
        &mut self,
        task: &Task<'_, T>,
        targets: &mut [T],
        multiplier: T,
        slopes: &mut [T],
        first: bool,
    ) -> bool {
        let (products, means, scales) = (&*self.products, &*task.pool.means, &*task.pool.scales);
        let pricing =
            Steepest { targets, products, means, scales, multiplier, threshold: task.threshold };
        let Some(slot) = pricing.find().filter(|_| self.len < self.slots.len()) else {
            return false;
        };
        slopes.put(self.len, targets.at(slot) - self.products.at(slot));
        targets.put(slot, T::neg_infinity());
        self.slots.put(self.len, slot as u32);
        self.weights.put(self.len, T::ZERO);
        let novelty = self.factor_next(task, T::of(ROUNDINGS) * T::EPSILON);
        self.len += usize::from(first || novelty > T::of(1e-3));
        self.factored = self.len;
        true
    }

    /// Factors one more slot, and returns its pivot, at least `floor`, as a fraction of its size.
    fn factor_next(&mut self, task: &Task<'_, T>, floor: T) -> T {
        let (moments, slot) = (task.moments, self.slots.at(self.factored) as usize);
        let scatters =
            moments.table.part(slot * moments.stride + moments.shape.n_vars, task.pool.len);
        let diagonal = scatters.at(slot) + task.ridges.get(slot).copied().unwrap_or_default();
        let size = task.pool.scales.at(slot).squared().recip();
        let column = self.slots.iter().map(|&other| scatters.at(other as usize));
        self.factor.append(self.factored, column, diagonal, floor * size);
        self.factored += 1;
        (size * self.factor.inverse_pivot(self.factored - 1)).recip()
    }

    fn remove(&mut self, gone: usize, slopes: &mut [T], scratch: &mut [T]) {
        self.factor.remove(self.len, gone, scratch);
        self.len -= 1;
        self.factored = self.len;
        for i in gone..self.len {
            self.slots.put(i, self.slots.at(i + 1));
            self.weights.put(i, self.weights.at(i + 1));
            slopes.put(i, slopes.at(i + 1));
        }
    }

    pub(super) fn set_products(&mut self, moments: &Moments<'_, T>, pool: &Pool<'_, T>) {
        let products = self.products.part_mut(0, pool.len);
        let support = self.slots.part(0, self.len);
        products.fill(T::ZERO);
        let rows = Rows::picked(moments.table, moments.shape.n_vars, moments.stride, support);
        kernels::combine(products, self.weights, rows);
    }

    /// The mean of the row's coefficient.
    pub(super) fn level(&self, pool: &Pool<'_, T>) -> T {
        let support = self.slots.iter().zip(&*self.weights).take(self.len);
        support.fold(self.intercept, |sum, (&slot, &weight)| {
            sum + weight * pool.means.at(slot as usize)
        })
    }
}

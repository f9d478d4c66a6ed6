//! The working set: the inputs whose moments are in the table, each in a *slot*.
//!
//! Θ is usually sparse, so a few inputs are enough, and a pass over the series finds those that are
//! missing. Θ may still have more weights than there are slots. Each factor's weighted sum of the
//! inputs outside the set then counts as one more input, its *aggregate*, which the solver can scale
//! but not reshape. The set rotates through the inputs, and the fit is a block coordinate descent.

use super::iterate::Iterate;
use super::plan::Plan;
use super::problem::Problem;
use super::tuning;
use crate::data::Arena;
use crate::linalg::{self, Checked, Matrix, MatrixMut, OrFault, Real, Vector, zip};
use crate::moments::{Moments, Slots, input_size};

/// The first Q slots hold the aggregates, unless the table is complete.
pub(super) struct WorkingSet<'w, T> {
    /// Slots in use, the aggregates included.
    pub(super) len: usize,
    /// Each slot's mean.
    means: &'w mut [T],
    /// 1 / each slot's spread, or zero for a slot that is all zero.
    scales: &'w mut [T],
    /// The input in each slot after the aggregates, oldest first. Empty if the table is complete.
    pub(super) inputs: &'w mut [u32],
    /// Where the scanner finds those inputs.
    pub(super) places: &'w mut [u32],
    /// The weights outside the set, laid out as Θ; during a refresh, all of Θ. It has no rows if the
    /// table is complete.
    pub(super) outside: MatrixMut<'w, T>,
}

/// See [`WorkingSet::scales`]. An input with no scatter still has a level, which can serve as intercept.
pub(super) fn scale_of<T: Real>(weight: T, mean: T, scatter: T) -> T {
    let size = input_size(scatter, T::EPSILON * weight, mean);
    if size > T::ZERO { size.root().recip() } else { T::ZERO }
}

impl<'w, T: Real> WorkingSet<'w, T> {
    #[inline(never)]
    pub(super) fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Self {
        let aggregates = if plan.complete { 0 } else { plan.shape.rank };
        let room = if plan.complete { 0 } else { plan.slots - aggregates };
        Self {
            len: plan.slots - room,
            means: arena.take(plan.slots),
            scales: arena.take(plan.slots),
            inputs: arena.take(room),
            places: arena.take(room),
            outside: arena.matrix(aggregates, plan.shape.inputs() + 1),
        }
    }

    pub(super) fn n_aggregates(&self) -> usize {
        self.outside.n_rows()
    }

    /// How many inputs have a slot of their own.
    pub(super) fn held(&self) -> usize {
        self.len - self.n_aggregates()
    }

    pub(super) fn is_young(&self) -> bool {
        self.len <= tuning::YOUNG_SLOTS_PER_FACTOR * self.n_aggregates()
    }

    pub(super) fn is_ample(&self) -> bool {
        self.len > tuning::AMPLE_SLOTS_PER_FACTOR * self.n_aggregates()
    }

    pub(super) fn means(&self) -> Checked<&[T]> {
        self.means.head(self.len)
    }

    pub(super) fn scales(&self) -> Checked<&[T]> {
        self.scales.head(self.len)
    }

    /// The input in a slot that is no aggregate.
    pub(super) fn input(&self, slot: usize) -> Checked<usize> {
        match self.n_aggregates() {
            0 => Ok(slot),
            first => Ok(self.inputs.at(slot.wrapping_sub(first))? as usize),
        }
    }

    /// Empties the set, or describes every slot of a complete table.
    pub(super) fn reset(&mut self, moments: &Moments<'_, T>) -> Checked {
        if !moments.complete {
            self.len = self.n_aggregates();
        }
        self.describe(moments, self.n_aggregates())
    }

    /// Sets the means and scales of the slots from `first` on.
    pub(super) fn describe(&mut self, moments: &Moments<'_, T>, first: usize) -> Checked {
        let (means, scatters) = (moments.input_means()?, moments.input_scatters()?);
        (first..self.len).try_for_each(|slot| {
            let input = self.input(slot)?;
            self.describe_slot(slot, moments.weight, means.at(input)?, scatters.at(input)?)
        })
    }

    fn describe_slot(&mut self, slot: usize, weight: T, mean: T, scatter: T) -> Checked {
        *self.means.at_mut(slot)? = mean;
        *self.scales.at_mut(slot)? = scale_of(weight, mean, scatter);
        Ok(())
    }

    /// Calls `visit` with each input of a slot and its share in it.
    pub(super) fn for_each_input(
        &self,
        slot: usize,
        visit: &mut dyn FnMut(usize, T) -> Checked,
    ) -> Checked {
        if slot >= self.n_aggregates() {
            return visit(self.input(slot)?, T::ONE);
        }
        let shares = self.outside.row(slot)?.iter().enumerate();
        shares.filter(|(_, share)| **share > T::ZERO).try_for_each(|(i, &share)| visit(i, share))
    }

    /// Calls `visit` with the factor, input and value of each weight that is not zero.
    pub(super) fn for_each_weight(
        &self,
        iterate: &Iterate<'_, T>,
        visit: &mut dyn FnMut(usize, usize, T) -> Checked,
    ) -> Checked {
        for q in 0..iterate.rank() {
            let (slots, weights) = iterate.support(q)?;
            for (&slot, &weight) in zip(slots, weights)? {
                self.for_each_input(slot as usize, &mut |i, share| visit(q, i, weight * share))?;
            }
        }
        Ok(())
    }

    /// Writes an iterate's Θ out in a model's layout.
    pub(super) fn export(&self, iterate: &Iterate<'_, T>, theta: &mut MatrixMut<'_, T>) -> Checked {
        theta.fill(T::ZERO);
        for (row, &intercept) in zip(theta.rows_mut(), &*iterate.intercepts)? {
            *row.last_mut().or_fault()? = intercept;
        }
        self.for_each_weight(iterate, &mut |q, input, weight| {
            theta.at_mut(q, input).map(|entry| *entry = weight)
        })
    }

    /// Takes up a model's Θ, or zero. With a complete table it goes straight to `iterate`; otherwise
    /// it waits outside the set for [`Self::bundle`].
    pub(super) fn load(
        &mut self,
        theta: Option<Matrix<'_, T>>,
        iterate: &mut Iterate<'_, T>,
    ) -> Checked {
        iterate.lens.fill(0);
        iterate.intercepts.fill(T::ZERO);
        self.outside.fill(T::ZERO);
        match theta {
            Some(theta) if self.n_aggregates() == 0 => self.assign(&theta, iterate),
            Some(theta) => self.outside.copy_from(theta),
            None => Ok(()),
        }
    }

    /// Gives `iterate` those weights of `theta` that have a slot.
    #[inline(never)]
    fn assign(&self, theta: &Matrix<'_, T>, iterate: &mut Iterate<'_, T>) -> Checked {
        iterate.lens.fill(0);
        for q in 0..iterate.rank() {
            let (&intercept, weights) = theta.row(q)?.split_last().or_fault()?;
            for slot in self.n_aggregates()..self.len {
                let weight = weights.at(self.input(slot)?)?;
                if weight > T::ZERO && self.scales.at(slot)? > T::ZERO {
                    iterate.push(q, slot, weight)?;
                }
            }
            *iterate.intercepts.at_mut(q)? = intercept;
        }
        Ok(())
    }

    /// Moves the iterate's weights in beside those outside the set, which makes `outside` all of Θ.
    #[inline(never)]
    pub(super) fn unbundle(&mut self, iterate: &Iterate<'_, T>) -> Checked {
        for q in 0..self.n_aggregates() {
            let (slots, weights) = iterate.support(q)?;
            let support = zip(slots, weights)?.map(|(&slot, &weight)| (slot as usize, weight));
            let aggregate = support.clone().find(|&(slot, _)| slot == q);
            let row = self.outside.row_mut(q)?;
            linalg::scale(row, aggregate.map_or(T::ZERO, |(_, weight)| weight));
            *row.last_mut().or_fault()? = iterate.intercepts.at(q)?;
            for (slot, weight) in support.filter(|&(slot, _)| slot != q) {
                *self.outside.at_mut(q, self.input(slot)?)? = weight;
            }
        }
        Ok(())
    }

    /// The reverse of [`Self::unbundle`]: gives `iterate` the weights that have a slot, and the rest
    /// as aggregates. It then completes the table, which has the first `known` inputs of the set.
    /// Returns whether any weight is left outside.
    #[inline(always)]
    pub(super) fn bundle(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        iterate: &mut Iterate<'_, T>,
        known: usize,
    ) -> Checked<bool> {
        if problem.moments.complete {
            return Ok(false);
        }
        self.assign(&self.outside.view(), iterate)?;
        let (any, held) = (self.clear_assigned()?, self.held());
        let (inputs, places) = (self.inputs.head(held)?, self.places.head(held)?);
        let slots = &Slots { aggregates: self.outside.view(), any, inputs, places, known };
        problem.fill(slots)?;
        for q in 0..self.n_aggregates() {
            let moments = &*problem.moments;
            let scatter =
                moments.table.at(q, moments.shape.n_vars + q)?.at_least(T::ZERO).finite()?;
            let mean = if any { moments.level(self.outside.row(q)?)?.finite()? } else { T::ZERO };
            self.describe_slot(q, moments.weight, mean, scatter)?;
            if self.scales.at(q)? > T::ZERO {
                iterate.push(q, q, T::ONE)?;
            }
        }
        Ok(any)
    }

    /// Zeroes what [`Self::assign`] took from `outside`, and returns whether any weight is left.
    #[inline(never)]
    fn clear_assigned(&mut self) -> Checked<bool> {
        let held = self.inputs.head(self.held())?;
        for row in self.outside.rows_mut() {
            for &input in held {
                *row.at_mut(input as usize)? = T::ZERO;
            }
            *row.last_mut().or_fault()? = T::ZERO;
        }
        Ok(self.outside.values().iter().any(|&weight| weight > T::ZERO))
    }
}

//! Chooses the inputs of the working set, by the gradients of them all.

use core::ops::Range;

use super::scores::{barred, certain, take_best};
use super::slots::NO_INPUT;
use super::state::State;
use crate::linalg::{Checked, Fault, Matrix, MatrixMut, Real, Vector, zip3};
use crate::moments::input_size;
use crate::solver::optimality::Violation;
use crate::solver::tuning::compact as tuning;

impl<T: Real> State<'_, T> {
    /// Brings in the inputs along which the trial's loss falls fastest, if by more than `least`. `theta`
    /// has the weights outside the set, if there are aggregates. Returns whether it has any afterwards.
    #[inline(never)]
    pub(super) fn refresh(&mut self, theta: &mut MatrixMut<'_, T>, least: T) -> Checked<bool> {
        let (shape, first, last) = (self.layout.shape, self.slots.aggregates, self.slots.last());
        let (room, aggregated) = (last - first, first > 0);
        let idle = room - count_used(&self.trial.weights, first..last)?;
        // A start that is screened has nowhere to keep a weight that it would push out.
        if idle == 0 && !aggregated {
            return Ok(false);
        }
        // The gradients in the means must be this very iterate's, or they would drown the others.
        self.set_basis()?;
        (0..shape.rank).try_for_each(|q| self.price(q))?;
        self.correlate_residuals(&theta.view())?;
        self.score(aggregated.then_some(&theta.view()), T::EPSILON)?;
        for slot in first..last {
            match self.slots.inputs.at(slot)? {
                NO_INPUT => {}
                input => self.mark(input as usize, barred())?,
            }
        }
        let mut quota = tuning::batch(shape.rank).min(idle);
        if aggregated {
            quota = self.favour_outside(theta, room, idle)?;
            self.slots.export(&self.trial.weights.view(), theta)?;
        }
        self.admit(quota, least)?;
        self.adopt(theta, aggregated)?;
        Ok(self.slots.means.head(first)?.iter().any(|&mean| mean > T::ZERO))
    }

    /// Puts first the inputs with a weight `outside`, if the `idle` slots can take them all. Returns how many
    /// inputs are to come in, to a set with this much `room`.
    #[inline(always)]
    fn favour_outside(
        &mut self,
        outside: &MatrixMut<'_, T>,
        room: usize,
        idle: usize,
    ) -> Checked<usize> {
        let shape = self.layout.shape;
        let waiting = count_used(outside, 0..shape.inputs())?;
        if waiting > idle {
            // They take turns instead, half a set at a time.
            return Ok(room.div_ceil(2));
        }
        for input in 0..shape.inputs() {
            if count_used(outside, input..input + 1)? > 0 {
                self.mark(input, certain())?;
            }
        }
        let spare = (idle - waiting).max(tuning::least_turnover(room));
        Ok((waiting + spare.min(tuning::batch(shape.rank))).min(room))
    }

    /// Turns the gradients into scores: how far the loss would fall if that weight alone moved. `theta` has
    /// the inputs' weights, if they count. An input's mean has this `share` in its curvature.
    #[inline(never)]
    pub(super) fn score(&mut self, theta: Option<&Matrix<'_, T>>, share: T) -> Checked {
        let (moments, shape) = (&self.moments, self.layout.shape);
        let (means, scatters) = (moments.input_means()?, moments.input_scatters()?);
        for (q, &in_mean) in self.in_mean.iter().enumerate() {
            let scores = self.scratch.part_mut(q * shape.inputs(), shape.inputs())?;
            let overlap = self.normal.overlap.at(q, q)?;
            for (input, (score, &mean, &scatter)) in zip3(scores, means, scatters)?.enumerate() {
                let weight = theta.map_or(Ok(T::ZERO), |theta| theta.at(q, input))?;
                let curvature = overlap * input_size(scatter, share * moments.weight, mean);
                let mut fall = Violation::default();
                fall.include(weight, *score + in_mean * mean, curvature)?;
                *score = fall.0;
            }
        }
        Ok(())
    }

    /// Gives an input the same score for every factor.
    #[inline(never)]
    fn mark(&mut self, input: usize, score: T) -> Checked {
        let inputs = self.layout.shape.inputs();
        (0..self.layout.shape.rank)
            .try_for_each(|q| self.scratch.at_mut(q * inputs + input).map(|to| *to = score))
    }

    /// Gives slots to at most `quota` inputs. The factors take turns, since their scores overlap too much
    /// to be compared.
    #[inline(never)]
    fn admit(&mut self, mut quota: usize, least: T) -> Checked {
        let shape = self.layout.shape;
        let (mut q, mut passed) = (0, 0);
        while quota > 0 && passed < shape.rank {
            passed += 1;
            if let Some(input) =
                take_best(self.scratch.part_mut(q * shape.inputs(), shape.inputs())?, least)
            {
                self.mark(input, barred())?;
                let slot = self.vacate()?;
                self.slots.assign(slot, input as u32, self.moments.input_means()?.at(input)?)?;
                (quota, passed) = (quota - 1, 0);
            }
            q = if q + 1 < shape.rank { q + 1 } else { 0 };
        }
        Ok(())
    }

    /// The oldest slot with no weight, or else the oldest, but for those that have just been given.
    fn vacate(&mut self) -> Checked<usize> {
        let Self { slots, trial, .. } = self;
        for turn in 0..2 * slots.inputs.len() {
            let slot = if slots.newest + 1 < slots.last() { slots.newest + 1 } else { 0 };
            slots.newest = slot;
            let spared = turn < slots.last() && count_used(&trial.weights, slot..slot + 1)? > 0;
            if slot >= slots.aggregates && slots.stale.at(slot)? == 0 && !spared {
                return Ok(slot);
            }
        }
        Err(Fault::new())
    }
}

/// In how many of these columns some factor has a weight.
#[inline(never)]
fn count_used<T: Real>(weights: &MatrixMut<'_, T>, mut columns: Range<usize>) -> Checked<usize> {
    columns.try_fold(0, |count, column| {
        Ok(count + usize::from(weights.column(column)?.any(|weight| weight > T::ZERO)))
    })
}

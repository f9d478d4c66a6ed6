//! Chooses the inputs of a pool that is not complete, by the optimality conditions of them all.

use super::normal::Normal;
use super::pool::{Pool, scale_of};
use super::problem::Problem;
use crate::linalg::Real;
use crate::moments::{Moments, Signals};
use crate::slices::Slice;

/// A refresh brings in about as many inputs as cost what its pass over the series does.
const INPUTS_PER_FACTOR: usize = 8;
/// A pool is young until it has more slots than this for each factor. It grows by half batches,
/// since the inputs that a fit wants in its first steps are mostly not those that it ends with.
const YOUNG_SLOTS_PER_FACTOR: usize = 16;

impl<T: Real> Pool<'_, T> {
    /// Brings in the inputs along which the loss falls fastest, at X = `basis` and the Θ in
    /// `frozen`, among those where it falls by more than `least`. Returns how many came in.
    pub(super) fn refresh(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        basis: &[T],
        least: T,
    ) -> usize {
        normal.set_levels(&problem.moments, self.frozen);
        normal.set_basis(&problem.moments, basis);
        let residuals = Signals::Residuals { basis, theta: self.frozen, overlap: normal.overlap };
        problem.correlate(&residuals, normal.wide);
        self.admit(problem, normal, basis, least)
    }

    /// The rest of a refresh, once `wide` holds the residuals' scatters.
    #[inline(never)]
    fn admit(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        basis: &[T],
        least: T,
    ) -> usize {
        if let Some(penalty) = &mut problem.penalty {
            penalty.set_basis(basis);
        }
        for q in 0..self.shape.rank {
            self.score(problem, normal, q);
        }
        // The targets' columns of `wide` have no use here, so the scores start after them.
        let scores = normal.wide.get_mut(self.shape.n_vars..).unwrap_or_default();
        let incoming = self.choose(scores, least);
        self.make_room(&mut problem.moments, incoming);

        let known = self.len - self.reserved;
        let Some(scanner) = &mut problem.scanner else { return 0 };
        for input in (0..self.shape.inputs()).filter(|&input| scores.at(input) == T::MAX) {
            self.inputs.put(self.len - self.reserved, input as u32);
            self.places.put(self.len - self.reserved, scanner.locate(input));
            self.len += 1;
        }
        let (inputs, places) =
            (self.inputs.part(0, known + incoming), self.places.part(0, known + incoming));
        scanner.fill(&mut problem.moments, self.reserved, inputs, places, known);
        self.describe(&problem.moments, self.reserved + known);
        incoming
    }

    /// Turns factor `q`'s row of `wide` into how far the loss would fall along each input.
    #[inline(never)]
    fn score(&self, problem: &Problem<'_, '_, T>, normal: &mut Normal<'_, T>, q: usize) {
        let (shape, moments) = (self.shape, &problem.moments);
        let weights = self.frozen.row(q, shape.inputs() + 1);
        let slopes = normal.wide.part_mut(q * shape.columns() + shape.n_vars, shape.inputs());
        let describe = |input: usize| {
            let mean = moments.input_means().at(input);
            (mean, scale_of(moments.weight, mean, moments.input_scatters().at(input)))
        };
        // The pull of the mean is lost to rounding in data with an offset, but it is also what
        // makes the slopes vanish on the support, and can be read from them.
        let (mut along, mut norm) = (T::ZERO, T::ZERO);
        for (input, (slope, &weight)) in slopes.iter_mut().zip(weights).enumerate() {
            let (price, ridge) = problem.terms(q, input);
            *slope -= price + ridge * weight;
            if weight > T::ZERO {
                let (mean, scale) = describe(input);
                (along, norm) =
                    (along - *slope * scale * (mean * scale), norm + (mean * scale).squared());
            }
        }
        let pull = if norm > T::ZERO { along / norm } else { moments.weight * normal.pulls.at(q) };
        let absorbed = weights.at(shape.inputs()) > T::ZERO || pull > T::ZERO;
        let pull = if absorbed && problem.has_intercept(q) { T::ZERO } else { pull };
        let overlap = normal.overlap.at(q * shape.rank + q);
        for (input, (slope, &weight)) in slopes.iter_mut().zip(weights).enumerate() {
            let raw = *slope + pull * moments.input_means().at(input);
            let moves = raw > T::ZERO || weight > T::ZERO;
            *slope =
                if moves { (raw * describe(input).1).squared().over(overlap) } else { T::ZERO };
        }
    }

    pub(super) fn is_young(&self) -> bool {
        self.len <= YOUNG_SLOTS_PER_FACTOR * self.shape.rank
    }

    fn is_used(&self, input: usize) -> bool {
        let width = self.shape.inputs() + 1;
        (0..self.shape.rank).any(|q| self.frozen.at(q * width + input) > T::ZERO)
    }

    /// Marks the inputs to bring in with a first score of `T::MAX`, and returns their number.
    #[inline(never)]
    fn choose(&self, scores: &mut [T], least: T) -> usize {
        let (rank, inputs, columns) = (self.shape.rank, self.shape.inputs(), self.shape.columns());
        let settle = |scores: &mut [T], input: usize, mark: T| {
            (0..rank).for_each(|q| scores.put(q * columns + input, mark));
        };
        for slot in self.reserved..self.len {
            settle(scores, self.input(slot), -T::ONE);
        }
        let room = self.inputs.len();
        let used = (0..inputs).filter(|&input| self.is_used(input)).count();
        let (mut incoming, mut quota) = (0, room.div_ceil(2));
        if used <= room {
            for input in (0..inputs).filter(|&input| self.is_used(input)) {
                if scores.at(input) >= T::ZERO {
                    settle(scores, input, T::MAX);
                    incoming += 1;
                }
            }
            let batch = (INPUTS_PER_FACTOR * rank).max(used / 4) >> usize::from(self.is_young());
            quota = batch.min((room - used).max(room / 8 + 1)).min(room - incoming);
        }
        // The factors take turns, since their scores overlap too much to be compared.
        let mut passed = 0;
        for q in (0..rank).cycle() {
            if quota == 0 || passed == rank {
                break;
            }
            let (mut best, mut found) = (least, None);
            for (input, &score) in scores.part(q * columns, inputs).iter().enumerate() {
                if score > best && score < T::MAX {
                    (best, found) = (score, Some(input));
                }
            }
            passed += 1;
            if let Some(input) = found {
                settle(scores, input, T::MAX);
                (incoming, quota, passed) = (incoming + 1, quota - 1, 0);
            }
        }
        incoming
    }

    /// Drops the oldest inputs, unused ones first, until `incoming` more fit.
    #[inline(never)]
    fn make_room(&mut self, moments: &mut Moments<'_, T>, incoming: usize) {
        const DROPPED: u32 = u32::MAX;
        let held = self.len - self.reserved;
        let mut excess = (held + incoming).saturating_sub(self.inputs.len());
        if excess == 0 {
            return;
        }
        for used in [false, true] {
            for i in 0..held {
                if excess > 0 && self.is_used(self.inputs.at(i) as usize) == used {
                    self.places.put(i, DROPPED);
                    excess -= 1;
                }
            }
        }
        let (n_vars, stride, first) = (self.shape.n_vars, moments.stride, self.reserved);
        let kept = (0..held).filter(|&i| self.places.at(i) != DROPPED);
        for (to, from) in kept.clone().enumerate() {
            let (to, from) = ((first + to) * stride, (first + from) * stride);
            let slots = kept
                .clone()
                .enumerate()
                .map(|(to, from)| (n_vars + first + to, n_vars + first + from));
            for (new, old) in (0..n_vars).map(|p| (p, p)).chain(slots) {
                moments.table.put(to + new, moments.table.at(from + old));
            }
        }
        self.len = first;
        for i in 0..held {
            if self.places.at(i) != DROPPED {
                self.inputs.put(self.len - first, self.inputs.at(i));
                self.places.put(self.len - first, self.places.at(i));
                self.len += 1;
            }
        }
        self.describe(moments, first);
    }
}

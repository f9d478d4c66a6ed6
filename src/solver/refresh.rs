//! Chooses the inputs of the working set, by the gradients of them all.

use super::normal::Task;
use super::problem::Problem;
use super::tuning;
use super::working_set::{WorkingSet, scale_of};
use crate::linalg::{Checked, Matrix, MatrixMut, OrFault, Real, Vector, check, zip, zip3};
use crate::moments::Moments;

/// What a refresh must keep to.
#[derive(Clone, Copy)]
pub(super) struct Limits<T> {
    /// An input with no weight is brought in only if the loss falls by more than this along it.
    pub(super) least: T,
    /// How many of those may be.
    pub(super) most: usize,
    /// The longest support that a row may have.
    pub(super) longest: usize,
}

/// For each factor and input, how far the loss would fall along that weight. They lie in the inputs'
/// columns of a Q × M matrix. An input that is decided has one of two marks for every factor.
struct Scores<'s, 'w, T> {
    cross: &'s mut MatrixMut<'w, T>,
    n_vars: usize,
}

impl<T: Real> Scores<'_, '_, T> {
    const CHOSEN: T = T::MAX;

    fn of(&self, q: usize) -> Checked<&[T]> {
        self.cross.row(q)?.tail(self.n_vars)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn mark(&mut self, input: usize, mark: T) -> Checked {
        let column = self.n_vars + input;
        self.cross.rows_mut().try_for_each(|row| row.at_mut(column).map(|score| *score = mark))
    }

    /// The undecided input with factor `q`'s highest score, if that is above `least`.
    fn best(&self, q: usize, least: T) -> Checked<Option<usize>> {
        let (mut best, mut found) = (least, None);
        for (input, &score) in self.of(q)?.iter().enumerate() {
            if score > best && score < Self::CHOSEN {
                (best, found) = (score, Some(input));
            }
        }
        Ok(found)
    }
}

impl<T: Real> WorkingSet<'_, T> {
    /// Brings in the inputs along which the loss falls fastest, at X = `basis` and the Θ in
    /// `outside`. Returns how many of the inputs that it then holds have their moments in the table.
    #[inline(always)]
    pub(super) fn refresh(
        &mut self,
        task: &mut Task<'_, '_, T>,
        basis: &Matrix<'_, T>,
        Limits { least, most, longest }: Limits<T>,
    ) -> Checked<usize> {
        let (Task { problem, normal, .. }, theta) = (&mut *task, &self.outside.view());
        normal.set_levels(problem.moments, theta)?;
        normal.set_basis(problem.moments, basis)?;
        normal.correlate_residuals(problem, basis, theta)?;
        if let Some(penalty) = &mut problem.penalty {
            penalty.set_basis(*basis)?;
        }
        (0..basis.n_rows()).try_for_each(|q| self.score(task, q))?;
        let Task { problem, normal, .. } = task;
        let scores = &mut Scores { cross: &mut normal.cross, n_vars: basis.n_cols() };
        check(self.n_aggregates() + self.inputs.len() == problem.moments.table.n_rows())?;
        let room = self.room(longest);
        check(room >= tuning::least_room(self.n_aggregates()))?;
        let incoming = self.choose(scores, least, room, most)?;
        self.make_room(problem.moments, incoming, room)?;
        self.admit(problem, scores.of(0)?)
    }

    /// How many inputs the set may hold. Once some row needs the `longest` support, that is all.
    fn room(&self, longest: usize) -> usize {
        let is_long =
            |row: &[T]| row.iter().filter(|&&weight| weight > T::ZERO).count() + 1 >= longest;
        let slots = self.inputs.len() + self.n_aggregates();
        let limited =
            tuning::LIMITS_SUPPORTS && slots > longest && self.outside.rows().any(is_long);
        if limited { longest.saturating_sub(self.n_aggregates()) } else { self.inputs.len() }
    }

    /// Turns factor `q`'s row of `cross`, the residuals' scatters, into its [`Scores`].
    #[inline(never)]
    fn score(&self, task: &mut Task<'_, '_, T>, q: usize) -> Checked {
        let Task { problem, normal, .. } = task;
        let moments = &*problem.moments;
        let (&intercept, weights) = self.outside.row(q)?.split_last().or_fault()?;
        let gradients = normal.cross.row_mut(q)?.tail_mut(moments.shape.n_vars)?;
        let inputs = zip3(weights, moments.input_means()?, moments.input_scatters()?)?;
        // The gradient in the mean is lost to rounding in data with an offset, but it is also what
        // makes the gradients vanish on the support, and can be read from them.
        let (mut along, mut norm) = (T::ZERO, T::ZERO);
        for (input, (gradient, (&weight, &mean, &scatter))) in
            zip(&mut *gradients, inputs)?.enumerate()
        {
            let (price, ridge) = problem.terms(q, input)?;
            *gradient = gradient.finite()? - (price + ridge * weight);
            if weight > T::ZERO {
                let scale = scale_of(moments.weight, mean, scatter);
                along -= *gradient * scale * (mean * scale);
                norm += (mean * scale).squared();
            }
        }
        let in_mean = match norm > T::ZERO {
            true => along / norm,
            false => moments.weight * normal.level_gradient.at(q)?,
        };
        let absorbed = (intercept > T::ZERO || in_mean > T::ZERO) && problem.has_intercept(q)?;
        let in_mean = if absorbed { T::ZERO } else { in_mean };
        let overlap = normal.overlap.at(q, q)?;
        let inputs = zip3(weights, moments.input_means()?, moments.input_scatters()?)?;
        for (score, (&weight, &mean, &scatter)) in zip(gradients, inputs)? {
            let gradient = *score + in_mean * mean;
            let fall =
                || (gradient * scale_of(moments.weight, mean, scatter)).squared().over(overlap);
            *score = if gradient > T::ZERO || weight > T::ZERO { fall() } else { T::ZERO };
        }
        Ok(())
    }

    /// Whether some factor has a weight on `input`.
    #[cfg_attr(target_os = "none", inline(never))]
    fn is_used(&self, input: usize) -> Checked<bool> {
        Ok(self.outside.column(input)?.any(|weight| weight > T::ZERO))
    }

    /// Marks the inputs to bring in, and returns their number.
    #[inline(never)]
    fn choose(
        &self,
        scores: &mut Scores<'_, '_, T>,
        least: T,
        room: usize,
        most: usize,
    ) -> Checked<usize> {
        let (rank, inputs) = (self.n_aggregates(), scores.of(0)?.len());
        for &input in self.inputs.head(self.held())? {
            scores.mark(input as usize, -T::ONE)?;
        }
        let used = (0..inputs).try_fold(0, |used, i| Ok(used + usize::from(self.is_used(i)?)))?;
        // If the inputs in use do not all fit, half of the set turns over.
        let (mut incoming, mut quota) = (0, room.div_ceil(2));
        if used <= room {
            for input in 0..inputs {
                if self.is_used(input)? && scores.of(0)?.at(input)? >= T::ZERO {
                    scores.mark(input, Scores::CHOSEN)?;
                    incoming += 1;
                }
            }
            quota = tuning::refresh_batch(rank, used, room, self.is_young())
                .min(room - incoming)
                .min(most);
        }
        // The factors take turns, since their scores overlap too much to be compared.
        let mut passed = 0;
        for q in (0..rank).cycle() {
            if quota == 0 || passed == rank {
                break;
            }
            passed += 1;
            if let Some(input) = scores.best(q, least)? {
                scores.mark(input, Scores::CHOSEN)?;
                (incoming, quota, passed) = (incoming + 1, quota - 1, 0);
            }
        }
        Ok(incoming)
    }

    /// Drops the oldest inputs, unused ones first, until `incoming` more fit.
    #[inline(never)]
    fn make_room(&mut self, moments: &mut Moments<'_, T>, incoming: usize, room: usize) -> Checked {
        const DROPPED: u32 = u32::MAX;
        let (held, first) = (self.held(), self.n_aggregates());
        let mut excess = (held + incoming).saturating_sub(room);
        if excess == 0 {
            return Ok(());
        }
        for used in [false, true] {
            for i in 0..held {
                if excess > 0 && self.is_used(self.inputs.at(i)? as usize)? == used {
                    *self.places.at_mut(i)? = DROPPED;
                    excess -= 1;
                }
            }
        }
        check(excess == 0)?;

        // Each slot that stays moves up and left in the table, into the gaps.
        let (n_vars, table) = (moments.shape.n_vars, &mut moments.table);
        let stays = (first..).zip(self.places.head(held)?).filter(|(_, place)| **place != DROPPED);
        let moves = (first..).zip(stays.map(|(slot, _)| slot));
        for (to, from) in moves.clone() {
            let slots = moves.clone().map(|(to, from)| (n_vars + to, n_vars + from));
            for (new, old) in (0..n_vars).map(|p| (p, p)).chain(slots) {
                *table.at_mut(to, new)? = table.at(from, old)?;
            }
        }
        self.len = first;
        for i in 0..held {
            if self.places.at(i)? != DROPPED {
                self.append(self.inputs.at(i)?, self.places.at(i)?)?;
            }
        }
        self.describe(moments, first)
    }

    fn append(&mut self, input: u32, place: u32) -> Checked {
        *self.inputs.at_mut(self.held())? = input;
        *self.places.at_mut(self.held())? = place;
        self.len += 1;
        Ok(())
    }

    /// Gives each chosen input a slot, and returns how many had one before.
    #[inline(never)]
    fn admit(&mut self, problem: &mut Problem<'_, '_, T>, marks: &[T]) -> Checked<usize> {
        let (scanner, known, first) =
            (problem.observations.scanner()?, self.held(), self.n_aggregates());
        for (input, _) in marks.iter().enumerate().filter(|(_, mark)| **mark == Scores::CHOSEN) {
            self.append(input as u32, scanner.locate(input)?)?;
        }
        self.describe(problem.moments, first + known).map(|()| known)
    }
}

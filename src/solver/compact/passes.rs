//! The three passes over the series, which take nearly all of the compact solver's time.

use super::reader::Reader;
use super::slots::{NO_INPUT, Slots};
use super::state::State;
use super::sums::add_scaled;
use crate::linalg::step::{BLOCK, products};
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Total, Vector, add_compensated, zip};
use crate::moments::Moments;
use crate::solver::tuning::compact as tuning;

impl<T: Real> State<'_, T> {
    /// Finds every column's mean and scatter.
    #[inline(never)]
    pub(super) fn survey(&mut self) -> Checked {
        let Self { reader, moments, .. } = self;
        moments.weight = T::count(reader.n_targets());
        let columns = zip(&mut *moments.means, &mut *moments.scatters)?;
        for (column, (mean, scatter)) in columns.enumerate() {
            // About its first value, a constant column's mean is exact.
            reader.read(core::slice::from_mut(mean), column, 0, T::ZERO)?;
            let shift = reader.sum(column, *mean, false)? / moments.weight;
            // No value is negative, so only a column of zeros has a mean of zero.
            *mean = (*mean + shift).at_least(*mean / moments.weight);
            *scatter = reader.sum(column, *mean, true)?;
        }
        Ok(())
    }

    /// Takes the moments of the stale slots, four in a pass. `outside` has the aggregates' weights.
    #[inline(never)]
    pub(super) fn fill(&mut self, outside: &Matrix<'_, T>) -> Checked {
        // The aggregates come last, so that no other pass has to sum them.
        let (mut group, mut count) = ([0; BLOCK], 0);
        for slot in (0..self.layout.slots).rev() {
            if core::mem::take(self.slots.stale.at_mut(slot)?) != 0 {
                *group.at_mut(count)? = slot;
                count += 1;
            }
            if count == BLOCK || count > 0 && slot == 0 {
                self.fill_group(group.head(core::mem::take(&mut count))?, outside)?;
            }
        }
        Ok(())
    }

    /// Sets the scatters of a `group` of slots with the targets, and with each slot that is not stale.
    #[inline(never)]
    fn fill_group(&mut self, group: &[usize], outside: &Matrix<'_, T>) -> Checked {
        let Self { reader, moments, slots, scratch, layout, .. } = self;
        let (n_vars, source) = (layout.shape.n_vars, Source { reader, moments, slots, outside });
        let (totals, rest) = scratch.cut_mut(2 * BLOCK * layout.width())?;
        totals.fill(T::ZERO);
        // For each column and member: a sum, and the excess that rounding has left in it.
        let totals = totals.as_chunks_mut::<2>().0.as_chunks_mut::<BLOCK>().0;
        let longest = (rest.len() / (BLOCK + 1)).min(tuning::LONGEST_STRETCH) & !3;
        let is_zero = |slot| slots.means.at(slot).map(|mean| mean == T::ZERO);
        let all_zero = group.iter().all(|&slot| is_zero(slot) == Ok(true));
        for (from, len) in reader.stretches(if all_zero { 0 } else { longest }) {
            let (values, rest) = rest.cut_mut(len)?;
            let mut members = MatrixMut::within(rest, group.len(), len)?;
            for (member, &slot) in group.iter().enumerate() {
                source.read(members.row_mut(member)?, slot, from)?;
            }
            for (column, totals) in totals.iter_mut().enumerate() {
                match column.checked_sub(n_vars) {
                    None => reader.read(values, column, from, moments.means.at(column)?)?,
                    Some(slot) if slots.stale.at(slot)? != 0 || is_zero(slot)? => continue,
                    Some(slot) => source.read(values, slot, from)?,
                }
                let mut sums = [T::ZERO; BLOCK];
                products(sums.head_mut(group.len())?, &members, values)?;
                for ([total, excess], sum) in totals.iter_mut().zip(sums) {
                    add_compensated(total, excess, sum);
                }
            }
        }
        for (column, totals) in totals.iter().enumerate() {
            for (&slot, &[total, _]) in group.iter().zip(totals) {
                *moments.table.at_mut(slot, column)? = total.finite()?;
                if let Some(other) = column.checked_sub(n_vars) {
                    *moments.table.at_mut(other, n_vars + slot)? = total;
                }
            }
        }
        Ok(())
    }

    /// Leaves the scatter of Xᵀ(Y − XΘA) with every input at the front of the scratch, with a row for each
    /// factor. Returns the trial's SSE about the means.
    #[inline(never)]
    pub(super) fn correlate_residuals(&mut self, outside: &Matrix<'_, T>) -> Checked<T> {
        let Self { reader, moments, slots, scratch, layout, trial, .. } = self;
        let (shape, source) = (layout.shape, Source { reader, moments, slots, outside });
        let (gradients, rest) = scratch.cut_mut(shape.rank * shape.inputs())?;
        let (sums, rest) = rest.cut_mut(shape.rank)?;
        gradients.fill(T::ZERO);
        let mut sse = Total::default();
        for (from, len) in reader.stretches(tuning::stretch(layout.slots)) {
            let (values, rest) = rest.cut_mut(len + shape.lags)?;
            let mut both = MatrixMut::within(rest, 2 * shape.rank, len)?;
            both.fill(T::ZERO);
            let (mut coefficients, mut signals) = both.cut(shape.rank)?;
            for q in 0..shape.rank {
                for (slot, &weight) in trial.weights.row(q)?.iter().enumerate() {
                    if weight != T::ZERO {
                        source.add(coefficients.row_mut(q)?, slot, from, weight)?;
                    }
                }
            }
            for (var, &mean) in moments.target_means()?.iter().enumerate() {
                let residuals = values.head_mut(len)?;
                reader.read(residuals, var, from, mean)?;
                for q in 0..shape.rank {
                    add_scaled(residuals, -trial.basis.at(q, var)?, coefficients.row(q)?)?;
                }
                for q in 0..shape.rank {
                    add_scaled(signals.row_mut(q)?, trial.basis.at(q, var)?, residuals)?;
                }
                sse.add(linalg::dot(residuals, residuals)?);
            }
            // The signals sum to zero, so any shift of an input will do, and one read serves every lag.
            for (var, &mean) in moments.target_means()?.iter().enumerate() {
                reader.read(values, shape.inputs() + var, from, mean)?;
                for lag in 0..shape.lags {
                    products(sums, &signals, values.part(shape.lags - 1 - lag, len)?)?;
                    for (q, &sum) in sums.iter().enumerate() {
                        *gradients.at_mut(q * shape.inputs() + lag * shape.n_vars + var)? += sum;
                    }
                }
            }
        }
        sse.value().finite()
    }
}

/// Where the slots' values come from.
struct Source<'s, 'w, T> {
    reader: &'s Reader<'w, T>,
    moments: &'s Moments<'w, T>,
    slots: &'s Slots<'w, T>,
    outside: &'s Matrix<'s, T>,
}

impl<T: Real> Source<'_, '_, T> {
    /// Writes a slot's values about their mean to `out`, from position `from`.
    #[inline(never)]
    fn read(&self, out: &mut [T], slot: usize, from: usize) -> Checked {
        match self.column(slot)? {
            Some(column) => self.reader.read(out, column, from, self.slots.means.at(slot)?),
            None => {
                out.fill(T::ZERO);
                self.add(out, slot, from, T::ONE)
            }
        }
    }

    /// Adds `weight` times those values to `out`.
    #[inline(never)]
    fn add(&self, out: &mut [T], slot: usize, from: usize, weight: T) -> Checked {
        let (first, shares) = match self.column(slot)? {
            Some(column) => (column, &[T::ONE][..]),
            None if slot >= self.slots.aggregates => return Ok(()),
            None => (self.moments.shape.n_vars, self.outside.row(slot)?),
        };
        for ((column, &share), &mean) in (first..).zip(shares).zip(self.moments.means.tail(first)?)
        {
            if share != T::ZERO {
                self.reader.add(out, column, from, mean, weight * share)?;
            }
        }
        Ok(())
    }

    /// The column of a slot that holds an input.
    #[inline(always)]
    fn column(&self, slot: usize) -> Checked<Option<usize>> {
        let input = self.slots.inputs.at(slot)?;
        let holds = input != NO_INPUT && slot != self.slots.last();
        Ok(holds.then(|| self.moments.shape.n_vars + input as usize))
    }
}

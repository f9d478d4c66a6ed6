//! Completes the table of a working set, in one pass over the series.

use super::panel::Block;
use super::scanner::{Scanner, evaluate};
use super::table::{Moments, Signals};
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Rows, Vector};

/// What the slots of a table hold: Q aggregates, and then single inputs.
pub(crate) struct Slots<'a, T> {
    /// The inputs' weights in each aggregate, laid out as Θ.
    pub(crate) aggregates: Matrix<'a, T>,
    /// Whether any of those is not zero.
    pub(crate) any: bool,
    pub(crate) inputs: &'a [u32],
    /// Where the panel keeps each input.
    pub(crate) places: &'a [u32],
    /// How many of the inputs are in the table already.
    pub(crate) known: usize,
}

impl<T: Real> Slots<'_, T> {
    fn first(&self) -> usize {
        self.aggregates.n_rows()
    }

    fn len(&self) -> usize {
        self.first() + self.inputs.len()
    }

    /// The slots whose rows are to be computed.
    fn wanted(&self) -> impl Iterator<Item = usize> {
        (0..self.first()).chain(self.first() + self.known..self.len())
    }

    /// The column of the moments that a column of the table stands for, unless it is an aggregate's.
    fn column(&self, n_vars: usize, in_table: usize) -> Checked<Option<usize>> {
        Ok(match in_table.checked_sub(n_vars + self.first()) {
            Some(i) => Some(n_vars + self.inputs.at(i)? as usize),
            None => Some(in_table).filter(|&target| target < n_vars),
        })
    }

    /// Adds the products of the slots from `first` on, which have these `values`, with the targets, with
    /// the inputs whose rows will not have them, and with each other.
    #[inline(never)]
    fn add(
        &self,
        block: &Block<'_, T>,
        first: usize,
        &values: &Rows<'_, T>,
        table: &mut MatrixMut<'_, T>,
    ) -> Checked {
        let (rows, n_vars) = (first..first + values.n_rows(), block.columns(0).end);
        let earlier = self.places.head(if first > 0 { self.known } else { self.places.len() })?;
        let inputs = n_vars + self.first()..n_vars + self.first() + earlier.len();
        linalg::dots(table.block_mut(rows.clone(), 0..n_vars)?, values, block.group(0)?)?;
        linalg::dots(table.block_mut(rows.clone(), inputs)?, values, block.picked(earlier))?;
        let own = n_vars + rows.start..n_vars + rows.end;
        linalg::dots(table.block_mut(rows, own)?.lower(), values, values)
    }
}

impl<T: Real> Scanner<'_, T> {
    /// Computes the table's rows for the aggregates and the new inputs, and their mirror images.
    #[inline(never)]
    pub(crate) fn fill(&mut self, moments: &mut Moments<'_, T>, slots: &Slots<'_, T>) -> Checked {
        let (n_vars, table) = (moments.shape.n_vars, &mut moments.table);
        for slot in slots.wanted() {
            table.row_mut(slot)?.head_mut(n_vars + slots.len())?.fill(T::ZERO);
        }
        let (totals, scratch) = self.scratch.cut_mut(slots.first())?;
        totals.fill(T::ZERO);
        let mut times = self.panel.data.stretches();
        while (slots.any || slots.known < slots.inputs.len())
            && let Some(block) = self.panel.next_block(&mut times)?
        {
            let new = block.picked(slots.places.tail(slots.known)?);
            slots.add(&block, slots.first() + slots.known, &new, table)?;
            if slots.any {
                let signals = &Signals::Coefficients { theta: &slots.aggregates };
                let values = &evaluate(&block, signals, totals, scratch)?;
                slots.add(&block, 0, &values.into(), table)?;
            }
        }
        slots.wanted().try_for_each(|slot| self.center_slot(moments, slots, slot))
    }

    /// Turns a slot's products into scatters, and mirrors them. A column that does not vary gets an exact
    /// zero.
    #[inline(never)]
    fn center_slot(
        &self,
        moments: &mut Moments<'_, T>,
        slots: &Slots<'_, T>,
        slot: usize,
    ) -> Checked {
        let Moments { shape, weight, scatters, table, .. } = moments;
        let (n_vars, first) = (shape.n_vars, slots.first());
        // A column's mean less its shift, unless it is constant.
        let offset = |in_table: usize| match slots.column(n_vars, in_table)? {
            Some(column) => {
                Ok((scatters.at(column)? > T::ZERO).then_some(self.offsets.at(column)?))
            }
            None => self.scratch.at(in_table - n_vars).map(|total| Some(total / *weight)),
        };
        let total = offset(n_vars + slot)?.map(|offset| *weight * offset);
        for column in 0..n_vars + slots.len() {
            // Each pair of slots is in the row of the later one, unless the other is an aggregate.
            let other = column.wrapping_sub(n_vars);
            let is_own =
                if (slot < first) == (other < first) { other <= slot } else { slot < first };
            if column >= n_vars && !is_own {
                continue;
            }
            let entry = table.at_mut(slot, column)?;
            *entry = total
                .zip(offset(column)?)
                .map_or(T::ZERO, |(total, offset)| *entry - total * offset);
            if let Some(other) = column.checked_sub(n_vars) {
                *table.at_mut(other, n_vars + slot)? = *entry;
            }
        }
        Ok(())
    }
}

//! Builds moments from a series: first as sums about the panel's shifts, which add and subtract
//! over stretches of time, and then about the means.

use core::ops::Range;

use super::panel::Block;
use super::scanner::{Scanner, center};
use super::table::Moments;
use crate::data::Shape;
use crate::linalg::{self, Checked, Real, Vector, zip, zip3};

/// A difference of sums that is within this many roundings of zero is taken to be zero.
const ROUNDINGS: f64 = 16.0;

impl<T: Real> Scanner<'_, T> {
    /// Computes the moments of all the targets; the table only if it is complete. Here and below,
    /// the lags are consecutive.
    pub(crate) fn survey(&mut self, moments: &mut Moments<'_, T>) -> Checked {
        self.accumulate_all(moments)?;
        self.center(moments, None)
    }

    /// Chooses the shifts, and does [`Self::accumulate`] over all the targets.
    #[inline(always)]
    pub(crate) fn accumulate_all(&mut self, moments: &mut Moments<'_, T>) -> Checked {
        self.panel.choose_shifts()?;
        self.accumulate(moments, &self.panel.data.stretches())
    }

    /// Sets `moments` to the sums, squares and products of the shifted columns over `stretches`.
    pub(crate) fn accumulate(
        &mut self,
        moments: &mut Moments<'_, T>,
        stretches: &[Range<usize>; 2],
    ) -> Checked {
        moments.clear(stretches.iter().map(ExactSizeIterator::len).sum());
        let mut times = [stretches[0].clone(), stretches[1].clone()];
        while let Some(block) = self.panel.next_block(&mut times)? {
            moments.add_sums(&block)?;
            if moments.complete {
                moments.add_products(&block)?;
            }
        }
        if moments.complete { self.complete_table(moments, stretches) } else { Ok(()) }
    }

    /// Fills in the products of lags with lags. Moving two lags back by one step trades the product
    /// at the end of each stretch for the one before its start, so the table costs (D + ½)·P²·N
    /// multiply-adds instead of (PD)²·N.
    fn complete_table(
        &mut self,
        moments: &mut Moments<'_, T>,
        stretches: &[Range<usize>; 2],
    ) -> Checked {
        let (shape, table) = (moments.shape, &mut moments.table);
        let (n_vars, lagged) = (shape.n_vars, shape.n_vars * shape.lags);
        for times in stretches.iter().filter(|times| times.start < times.end) {
            for (time, sign) in [(times.start, T::ONE), (times.end, -T::ONE)] {
                let edge = self.offsets.head_mut(lagged)?;
                self.panel.inputs_at(time, edge)?;
                for row in n_vars..lagged {
                    let products = table.row_mut(row)?.part_mut(n_vars, row + 1)?;
                    linalg::add_scaled(products, sign * edge.at(row)?, edge.head(row + 1)?)?;
                }
            }
        }
        for row in n_vars..lagged {
            let (above, mut below) = table.view_mut().cut(row)?;
            let earlier = above.row(row - n_vars)?.head(row + 1)?;
            linalg::add_scaled(below.row_mut(0)?.part_mut(n_vars, row + 1)?, T::ONE, earlier)?;
        }
        table.block_mut(0..shape.inputs(), n_vars..shape.columns())?.mirror()
    }

    /// Turns what [`Self::accumulate`] left into means and scatters. If a stretch was subtracted,
    /// `whole` holds the squares from before, which set the size of the rounding errors.
    pub(crate) fn center(&mut self, moments: &mut Moments<'_, T>, whole: Option<&[T]>) -> Checked {
        let Shape { n_vars, lags, .. } = moments.shape;
        let rounding = T::of(ROUNDINGS) * T::EPSILON;
        // Each lag's sums were derived from the one before, and inherit its errors.
        for column in 0..moments.shape.columns() {
            let squares = whole.unwrap_or(moments.scatters).at(column)?;
            let inherits = (n_vars..n_vars * (lags + 1)).contains(&column);
            let inherited = if inherits { self.offsets.at(column - n_vars)? } else { T::ZERO };
            *self.offsets.at_mut(column)? = squares.at_least(inherited);
        }
        let columns = zip3(&mut *moments.means, &mut *moments.scatters, &mut *self.offsets)?;
        for (column, (mean, scatter, offset)) in columns.enumerate() {
            let (total, error) = (*mean, rounding * *offset);
            *offset = total / moments.weight;
            *scatter = (*scatter - total * *offset).finite()?;
            *mean = (self.panel.shift(column)? + *offset).at_least(T::ZERO);
            if *scatter <= error {
                *scatter = T::ZERO;
                // Where the squares have underflowed, the mean alone tells the column from zeros.
                if moments.weight * mean.squared() < error {
                    *mean = T::ZERO;
                }
            }
        }
        if moments.complete {
            let (offsets, scatters) = (&*self.offsets, &*moments.scatters);
            for input in 0..moments.shape.inputs() {
                let (row, offset) = (moments.table.row_mut(input)?, offsets.at(n_vars + input)?);
                center(row, moments.weight * offset, offsets, scatters)?;
                if scatters.at(n_vars + input)? == T::ZERO {
                    row.fill(T::ZERO);
                }
            }
        }
        Ok(())
    }
}

impl<T: Real> Moments<'_, T> {
    /// Sets every sum to zero, before `n_targets` are added.
    #[inline(always)]
    pub(super) fn clear(&mut self, n_targets: usize) {
        self.weight = T::count(n_targets);
        self.means.fill(T::ZERO);
        self.scatters.fill(T::ZERO);
        if self.complete {
            self.table.fill(T::ZERO);
        }
    }

    fn add_sums(&mut self, block: &Block<'_, T>) -> Checked {
        let Shape { n_vars, lags, n_covariates, .. } = self.shape;
        for row in 0..n_vars + n_covariates {
            let history = block.history(row)?;
            let current = history.tail(lags)?;
            let (mut sum, mut squares) = (linalg::sum(current), linalg::dot(current, current)?);
            let (first, lagged) = if row < n_vars { (row, lags) } else { (row + n_vars * lags, 0) };
            for lag in 0..lagged + 1 {
                if lag > 0 {
                    let joins = history.at(lags - lag)?;
                    let leaves = history.at(lags - lag + block.len)?;
                    sum += joins - leaves;
                    squares += joins.squared() - leaves.squared();
                }
                *self.means.at_mut(first + lag * n_vars)? += sum;
                *self.scatters.at_mut(first + lag * n_vars)? += squares;
            }
        }
        Ok(())
    }

    /// Adds the products that cannot be derived from others: each lag with the targets, the first
    /// lag with itself, and the covariates with everything.
    fn add_products(&mut self, block: &Block<'_, T>) -> Checked {
        for left in 1..block.n_groups() {
            let last = if left > 1 && left <= self.shape.lags { 0 } else { left };
            for right in 0..last + 1 {
                self.add_group_products(block, [left, right], 0)?;
            }
        }
        Ok(())
    }

    /// Adds to the table's block for two groups the products of those that come `before` groups earlier.
    #[inline(always)]
    pub(super) fn add_group_products(
        &mut self,
        block: &Block<'_, T>,
        [left, right]: [usize; 2],
        before: usize,
    ) -> Checked {
        let (rows, n_vars) = (block.columns(left), self.shape.n_vars);
        let rows = rows.start - n_vars..rows.end - n_vars;
        let sums = self.table.block_mut(rows, block.columns(right))?;
        let sums = if left == right { sums.lower() } else { sums };
        linalg::dots(sums, block.group(left - before)?, block.group(right - before)?)
    }

    /// Sets these sums to `sign` times themselves plus `other`, both as [`Scanner::accumulate`]
    /// left them.
    pub(crate) fn merge(&mut self, sign: T, other: &Moments<'_, T>) -> Checked {
        self.weight = sign * self.weight + other.weight;
        for (own, other) in [
            (&mut *self.means, &*other.means),
            (&mut *self.scatters, &*other.scatters),
            (self.table.values_mut(), other.table.values()),
        ] {
            zip(own, other)?.for_each(|(own, &other)| *own = sign * *own + other);
        }
        Ok(())
    }
}

//! Builds moments from a series: first as sums about the panel's shifts, which add and subtract
//! over stretches of time, and then about the means.

use core::ops::Range;

use super::panel::Block;
use super::scanner::center;
use super::{Moments, Scanner};
use crate::data::Shape;
use crate::kernels::{self, Sums};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// A difference of sums that is within this many roundings of zero is taken to be zero.
const ROUNDINGS: f64 = 16.0;

impl<T: Real> Scanner<'_, T> {
    /// Computes the moments of all the targets; the table only if it is complete.
    pub(crate) fn survey(&mut self, moments: &mut Moments<'_, T>) {
        self.accumulate_all(moments);
        self.center(moments, None);
    }

    /// Chooses the shifts, and does [`Self::accumulate`] over all the targets.
    pub(crate) fn accumulate_all(&mut self, moments: &mut Moments<'_, T>) {
        self.panel.choose_shifts();
        self.accumulate(moments, &self.panel.data.targets.clone());
    }

    /// Sets `moments` to the sums, squares and products of the shifted columns over `stretches`.
    pub(crate) fn accumulate(
        &mut self,
        moments: &mut Moments<'_, T>,
        stretches: &[Range<usize>; 2],
    ) {
        moments.weight = T::count(stretches.iter().map(ExactSizeIterator::len).sum());
        moments.means.fill(T::ZERO);
        moments.scatters.fill(T::ZERO);
        if moments.complete {
            moments.table.fill(T::ZERO);
        }
        let mut times = stretches.clone();
        while let Some(block) = self.panel.next_block(&mut times) {
            moments.add_sums(&block);
            if moments.complete {
                moments.add_products(&block);
            }
        }
        if moments.complete {
            self.complete_table(moments, stretches);
        }
    }

    /// Fills in the products of lags with lags. Moving two lags back by one step trades the product
    /// at the end of each stretch for the one before its start, so the table costs (D + ½)·P²·N
    /// multiply-adds instead of (PD)²·N.
    fn complete_table(&mut self, moments: &mut Moments<'_, T>, stretches: &[Range<usize>; 2]) {
        let Shape { n_vars, lags, .. } = moments.shape;
        let (lagged, stride) = (n_vars * lags, moments.stride);
        for times in stretches.iter().filter(|times| times.start < times.end) {
            for (time, sign) in [(times.start, T::ONE), (times.end, -T::ONE)] {
                let edge = self.offsets.part_mut(0, lagged);
                self.panel.inputs_at(time, edge);
                for row in n_vars..lagged {
                    let products = moments.table.part_mut(row * stride + n_vars, row + 1);
                    kernels::add_scaled(products, sign * edge.at(row), edge);
                }
            }
        }
        for row in n_vars..lagged {
            let (above, below) = split(moments.table, row * stride);
            kernels::add_scaled(
                below.part_mut(n_vars, row + 1),
                T::ONE,
                above.row(row - n_vars, stride),
            );
        }
        kernels::mirror(
            moments.table.get_mut(n_vars..).unwrap_or_default(),
            moments.shape.inputs(),
            stride,
        );
    }

    /// Turns what [`Self::accumulate`] left into means and scatters. If a stretch was subtracted,
    /// `whole` holds the squares from before, which set the size of the rounding errors.
    pub(crate) fn center(&mut self, moments: &mut Moments<'_, T>, whole: Option<&[T]>) {
        let Shape { n_vars, lags, .. } = moments.shape;
        let rounding = T::of(ROUNDINGS) * T::EPSILON;
        // Each lag's sums were derived from the one before, and inherit its errors.
        for column in 0..moments.shape.columns() {
            let squares = whole.unwrap_or(moments.scatters).at(column);
            let inherits = (n_vars..n_vars * (lags + 1)).contains(&column);
            let inherited = if inherits { self.offsets.at(column - n_vars) } else { T::ZERO };
            self.offsets.put(column, squares.at_least(inherited));
        }
        let columns = moments.means.iter_mut().zip(&mut *moments.scatters).zip(&mut *self.offsets);
        for (((mean, scatter), offset), shift) in columns.zip(self.panel.column_shifts()) {
            let (total, error) = (*mean, rounding * *offset);
            *offset = total / moments.weight;
            *scatter -= total * *offset;
            *mean = (shift + *offset).at_least(T::ZERO);
            if *scatter <= error {
                *scatter = T::ZERO;
                if moments.weight * mean.squared() <= error {
                    *mean = T::ZERO;
                }
            }
        }
        if moments.complete {
            for input in 0..moments.shape.inputs() {
                let row = moments.table.row_mut(input, moments.stride);
                let total = moments.weight * self.offsets.at(n_vars + input);
                center(row, total, self.offsets, moments.scatters);
                if moments.scatters.at(n_vars + input) == T::ZERO {
                    row.fill(T::ZERO);
                }
            }
        }
    }
}

impl<T: Real> Moments<'_, T> {
    fn add_sums(&mut self, block: &Block<'_, T>) {
        let Shape { n_vars, lags, n_covariates, .. } = self.shape;
        for row in 0..n_vars + n_covariates {
            let history = block.history(row);
            let current = history.part(lags, block.len);
            let (mut sum, mut squares) = (kernels::sum(current), kernels::dot(current, current));
            let (first, lagged) = if row < n_vars { (row, lags) } else { (row + n_vars * lags, 0) };
            for lag in 0..lagged + 1 {
                if lag > 0 {
                    let (joins, leaves) =
                        (history.at(lags - lag), history.at(lags - lag + block.len));
                    sum += joins - leaves;
                    squares += joins.squared() - leaves.squared();
                }
                self.means.update(first + lag * n_vars, |total| total + sum);
                self.scatters.update(first + lag * n_vars, |total| total + squares);
            }
        }
    }

    /// Adds the products that cannot be derived from others: each lag with the targets, the first
    /// lag with itself, and the covariates with everything.
    fn add_products(&mut self, block: &Block<'_, T>) {
        let (Shape { n_vars, lags, .. }, stride) = (self.shape, self.stride);
        for (row, left) in block.runs(1) {
            let last = if row > n_vars && row <= n_vars * lags { 0 } else { row };
            for (column, right) in block.runs(0).take_while(|&(column, _)| column <= last) {
                let sums = Sums::new(self.table, (row - n_vars) * stride + column, stride);
                kernels::dots(
                    if row == column { sums.lower() } else { sums },
                    left,
                    right,
                    block.len,
                );
            }
        }
    }

    /// Sets these sums to `sign` times themselves plus `other`, both as [`Scanner::accumulate`]
    /// left them.
    pub(crate) fn merge(&mut self, sign: T, other: &Moments<'_, T>) {
        self.weight = sign * self.weight + other.weight;
        for (own, other) in [
            (&mut *self.means, &*other.means),
            (&mut *self.scatters, &*other.scatters),
            (&mut *self.table, &*other.table),
        ] {
            own.iter_mut().zip(other).for_each(|(own, &other)| *own = sign * *own + other);
        }
    }
}

//! Builds the moments of a set of lags that has gaps.
//!
//! Write S(l, r) for the products of lags number l and r. If both lie the same s steps behind the
//! lags before them, S(l, r) is S(l − 1, r − 1) with s products traded at each end of a stretch. So a
//! run of consecutive lags, or of a season's multiples, costs little more than its first.

use core::ops::Range;

use super::panel::Block;
use super::scanner::Scanner;
use super::table::Moments;
use crate::data::LagSet;
use crate::linalg::{self, Checked, Real, Vector};

/// A trade pays if the series has this many targets for each of its steps.
const TARGETS_PER_STEP: usize = 8;

/// Which products follow from others.
#[derive(Clone, Copy)]
struct Trades<'a> {
    set: LagSet<'a>,
    lags: usize,
    longest_step: usize,
}

impl Trades<'_> {
    /// Whether S(`left`, `right`) does. The table has no S(0, 0), so S(1, 1) does not.
    fn derives(self, left: usize, right: usize) -> bool {
        (2..=self.lags).contains(&left)
            && right > 0
            && self.set.gap(left) <= self.longest_step
            && self.set.gap(left) == self.set.gap(right)
    }

    /// Every `right` for which it does.
    fn partners(self, left: usize) -> impl Iterator<Item = usize> {
        (1..left + 1).filter(move |&right| self.derives(left, right))
    }
}

impl<T: Real> Scanner<'_, T> {
    /// [`Self::survey`] for any set of lags.
    #[inline(never)]
    pub(crate) fn survey_spaced(&mut self, moments: &mut Moments<'_, T>) -> Checked {
        self.panel.choose_shifts()?;
        let (data, lags) = (self.data(), moments.shape.lags);
        let (mut times, n_targets) = (data.stretches(), data.n_targets());
        let trades = Trades { set: data.lags, lags, longest_step: n_targets / TARGETS_PER_STEP };
        moments.clear(n_targets);
        if moments.complete {
            self.add_ends(moments, trades, true)?;
            linalg::scale(moments.table.values_mut(), -T::ONE);
            self.add_ends(moments, trades, false)?;
        }
        while let Some(block) = self.panel.next_block(&mut times)? {
            add_sums(moments, &block)?;
            for left in 1..if moments.complete { block.n_groups() } else { 0 } {
                for right in (0..left + 1).filter(|&right| !trades.derives(left, right)) {
                    moments.add_group_products(&block, [left, right], 0)?;
                }
            }
        }
        if moments.complete {
            derive(moments, trades)?;
        }
        self.center(moments, None)
    }

    /// Adds to each S(l, r) that is derived its own products at the start of each stretch, or else
    /// those that are `leaving`: the products of S(l − 1, r − 1) at the end.
    fn add_ends(
        &mut self,
        moments: &mut Moments<'_, T>,
        trades: Trades<'_>,
        leaving: bool,
    ) -> Checked {
        for left in (1..trades.lags + 1).filter(|&left| trades.derives(left, left)) {
            let mut ends = self.data().stretches().map(|times| {
                let (steps, Range { start, end }) = (trades.set.gap(left).min(times.len()), times);
                if leaving { end - steps..end } else { start..start + steps }
            });
            while let Some(block) = self.panel.next_block(&mut ends)? {
                for right in trades.partners(left) {
                    moments.add_group_products(&block, [left, right], usize::from(leaving))?;
                }
            }
        }
        Ok(())
    }
}

fn add_sums<T: Real>(moments: &mut Moments<'_, T>, block: &Block<'_, T>) -> Checked {
    for group in 0..block.n_groups() {
        let rows = block.group(group)?;
        for (row, column) in block.columns(group).enumerate() {
            let values = rows.row(row)?;
            *moments.means.at_mut(column)? += linalg::sum(values);
            *moments.scatters.at_mut(column)? += linalg::dot(values, values)?;
        }
    }
    Ok(())
}

/// Adds S(l − 1, r − 1) to each S(l, r) that holds only its trade, and fills the upper triangle.
fn derive<T: Real>(moments: &mut Moments<'_, T>, trades: Trades<'_>) -> Checked {
    let (shape, table) = (moments.shape, &mut moments.table);
    let n_vars = shape.n_vars;
    for left in 2..shape.lags + 1 {
        for right in trades.partners(left) {
            for row in (left - 1) * n_vars..left * n_vars {
                let (above, below) = table.up_to(row)?;
                let earlier = above.row(row - n_vars)?.part((right - 1) * n_vars, n_vars)?;
                linalg::add_scaled(below.part_mut(right * n_vars, n_vars)?, T::ONE, earlier)?;
            }
        }
    }
    table.block_mut(0..shape.inputs(), n_vars..shape.columns())?.mirror()
}

//! The whole table at a stop, from rules and factors that have not seen its target.

use super::factors::Factors;
use super::plan::Stop;
use super::rules::Rules;
use crate::auto::lens::Path;
use crate::auto::outline::{FactorUse, Outline};
use crate::auto::storage::{cut, measure, row_after};
use crate::auto::terms::Terms;
use crate::linalg::{Checked, Real, add_scaled};

pub(super) struct Design<'a, 'w, T> {
    outline: &'a Outline,
    rules: &'a Rules<'w, T>,
    factors: &'a Factors<'w, T>,
    usual_movement: &'a [T],
    path: Path<&'a mut [T]>,
    /// The origin and the block that the path was begun for, and the steps that it has gone.
    begun: Option<(usize, usize)>,
    gone: usize,
}

impl<'a, 'w, T: Real> Design<'a, 'w, T> {
    /// The values of scratch that [`Self::new`] needs.
    pub(super) fn len(outline: &Outline) -> usize {
        measure(|cutter| Path::carve(outline, cutter)).1
    }

    pub(super) fn new(
        outline: &'a Outline,
        (rules, factors, usual_movement): (&'a Rules<'w, T>, &'a Factors<'w, T>, &'a [T]),
        scratch: &'a mut [T],
    ) -> Checked<Self> {
        let path = cut(scratch, |cutter| Path::carve(outline, cutter))?;
        Ok(Self { outline, rules, factors, usual_movement, path, begun: None, gone: 0 })
    }

    /// Fills the table, and turns its target into the outcome less the rule's forecast.
    #[inline(never)]
    pub(super) fn write(&mut self, stop: Stop, terms: &mut Terms<&mut [T]>) -> Checked {
        let (outline, layout) = (self.outline, self.outline.layout());
        let lens = self.factors.without(outline.shape(), stop.fold)?;
        if outline.factors == FactorUse::Theta {
            if self.begun.is_none_or(|(_, fold)| fold != stop.fold) {
                self.path.focus(&lens)?;
            }
            if self.begun != Some((stop.origin, stop.fold)) || stop.ahead < self.gone {
                self.path.begin(&lens, terms.summaries.recent.view())?;
                (self.begun, self.gone) = (Some((stop.origin, stop.fold)), 0);
            }
            (self.gone..stop.ahead).try_for_each(|_| self.path.advance(&lens))?;
            self.gone = stop.ahead;
        }
        terms.write_own(outline, self.rules.without(stop.fold)?, stop.ahead)?;
        self.path.write_terms(outline, &lens, self.usual_movement, terms)?;
        let (table, target) = row_after(&mut terms.table, layout.target())?;
        add_scaled(target, -T::ONE, table.row(layout.rule())?)
    }
}

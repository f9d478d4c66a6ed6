//! The whole table at a stop, from rules and factors that have not seen its target.

use super::factors::Factors;
use super::plan::Stop;
use super::rules::Rules;
use crate::auto::lens::Path;
use crate::auto::outline::{FactorUse, Outline};
use crate::auto::storage::{cut, measure};
use crate::auto::terms::Terms;
use crate::data::Arena;
use crate::linalg::{Checked, Real, add_scaled};

pub(super) struct Design<'w, T> {
    pub(super) rules: Rules<'w, T>,
    pub(super) factors: Factors<'w, T>,
    /// The memory of a [`Path`].
    path: &'w mut [T],
    /// The origin and the block that the path was begun for, and the steps that it has gone.
    begun: Option<(usize, usize)>,
    gone: usize,
}

impl<'w, T: Real> Design<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline, solver_bytes: usize) -> Self {
        let rules = Rules::carve(arena, outline);
        let factors = Factors::carve(arena, outline, solver_bytes);
        let path = arena.take(measure(|cutter| Path::carve(outline, cutter)).1);
        Self { rules, factors, path, begun: None, gone: 0 }
    }

    /// Fills the table, and turns its target into the outcome less the rule's forecast.
    #[inline(never)]
    pub(super) fn write(
        &mut self,
        outline: &Outline,
        usual_movement: &[T],
        stop: Stop,
        terms: &mut Terms<&mut [T]>,
    ) -> Checked {
        let mut path = cut(&mut *self.path, |cutter| Path::carve(outline, cutter))?;
        let lens = self.factors.without(stop.fold)?;
        if outline.factors == FactorUse::Theta {
            if self.begun.is_none_or(|(_, fold)| fold != stop.fold) {
                path.focus(&lens)?;
            }
            if self.begun != Some((stop.origin, stop.fold)) || stop.ahead < self.gone {
                path.begin(&lens, terms.summaries.recent.view())?;
                (self.begun, self.gone) = (Some((stop.origin, stop.fold)), 0);
            }
            (self.gone..stop.ahead).try_for_each(|_| path.advance(&lens))?;
            self.gone = stop.ahead;
        }
        terms.write_own(outline, self.rules.without(stop.fold)?, stop.ahead)?;
        path.write_terms(outline.factors, &lens, usual_movement, terms)?;
        let (table, target) = terms.table.up_to(terms.layout.target())?;
        add_scaled(target, -T::ONE, table.row(terms.layout.rule())?)
    }
}

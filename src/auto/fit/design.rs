//! The whole table at a stop, from rules and factors that have not seen its target.

use super::plan::Stop;
use super::{factors, rules};
use crate::auto::lens::Path;
use crate::auto::model::{FactorUse, Outline, measure, writing};
use crate::auto::terms::{Terms, row_after};
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

pub(super) struct Design<'a, T> {
    outline: &'a Outline,
    rules: &'a [T],
    factors: &'a [T],
    usual_movement: &'a [T],
    path: Path<&'a mut [T]>,
    /// The origin and the block that the path was begun for, and the steps that it has gone.
    begun: Option<(usize, usize)>,
    gone: usize,
}

impl<'a, T: Real> Design<'a, T> {
    /// The values of scratch that [`Self::new`] needs.
    pub(super) fn len(outline: &Outline) -> usize {
        measure(|mut take| _ = Path::carve(outline, &mut take))
    }

    /// `rules` and `factors` are those without each block.
    pub(super) fn new(
        outline: &'a Outline,
        [rules, factors, usual_movement]: [&'a [T]; 3],
        scratch: &'a mut [T],
    ) -> Self {
        let path = Path::carve(outline, &mut writing(scratch));
        Self { outline, rules, factors, usual_movement, path, begun: None, gone: 0 }
    }

    /// Fills the table, and turns its target into the outcome less the rule's forecast.
    #[inline(never)]
    pub(super) fn write(&mut self, stop: Stop, terms: &mut Terms<&mut [T]>) {
        let (outline, layout, shape) = (self.outline, self.outline.layout(), self.outline.shape());
        let lens = factors::without(self.factors, shape, stop.fold);
        if outline.factors == FactorUse::Theta {
            if self.begun.is_none_or(|(_, fold)| fold != stop.fold) {
                self.path.focus(shape, &lens);
            }
            if self.begun != Some((stop.origin, stop.fold)) || stop.ahead < self.gone {
                self.path.begin(shape, &lens, terms.summaries.recent);
                (self.begun, self.gone) = (Some((stop.origin, stop.fold)), 0);
            }
            (self.gone..stop.ahead).for_each(|_| self.path.advance(shape, &lens));
            self.gone = stop.ahead;
        }
        terms.write_own(outline, rules::without(self.rules, outline, stop.fold), stop.ahead);
        self.path.write_terms(outline, &lens, self.usual_movement, terms);
        let (table, target) = row_after(terms.table, layout.target(), shape.n_vars);
        kernels::add_scaled(target, -T::ONE, table.row(layout.rule(), shape.n_vars));
    }
}

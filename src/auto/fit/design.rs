//! The whole table at a stop, from rules and factors that have not seen its target.

use core::mem::replace;

use super::factors::Factors;
use super::plan::{FOLDS, Stop};
use super::rules::Rules;
use crate::auto::echoes::Echoes;
use crate::auto::layout::Recall;
use crate::auto::lens::{Lens, Path};
use crate::auto::outline::{FactorUse, Outline};
use crate::auto::storage::{cut, measure};
use crate::auto::summaries::Summaries;
use crate::auto::terms::Terms;
use crate::data::Arena;
use crate::linalg::{Checked, OrFault, Real, Vector, add_scaled};

pub(super) struct Design<'w, T> {
    pub(super) rules: Rules<'w, T>,
    pub(super) factors: Factors<'w, T>,
    /// The memory of a [`Path`].
    path: &'w mut [T],
    /// The origin and the block that the path was begun for, and the steps that it has gone.
    begun: Option<(usize, usize)>,
    gone: usize,
    /// For each block, the memory of its lens's [`Echoes`], and how many rows those have taken in.
    echoes: [(&'w mut [T], usize); FOLDS],
}

fn echoes_len(outline: &Outline) -> usize {
    measure(|cutter| Echoes::carve(outline, cutter)).1
}

impl<'w, T: Real> Design<'w, T> {
    /// `widest` is [`plan::widest`](super::plan::widest).
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        outline: &Outline,
        widest: &Outline,
        solver_bytes: usize,
    ) -> Self {
        let rules = Rules::carve(arena, outline);
        let factors = Factors::carve(arena, outline, widest, solver_bytes);
        let path = arena.take(measure(|cutter| Path::carve(outline, cutter)).1);
        let echoes = core::array::from_fn(|_| (arena.take(echoes_len(widest)), 0));
        Self { rules, factors, path, begun: None, gone: 0, echoes }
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
            let (lagged, now) = (&self.factors.outline, &terms.summaries);
            let (memory, taken) = self.echoes.get_mut(stop.fold).or_fault()?;
            let memory = memory.head_mut(echoes_len(lagged))?;
            let mut echoes = cut(memory, |cutter| Echoes::carve(lagged, cutter))?;
            if self.begun.is_none_or(|(_, fold)| fold != stop.fold) {
                path.focus(&lens)?;
                echoes.focus(lagged, &lens)?;
            }
            if self.begun != Some((stop.origin, stop.fold)) || stop.ahead < self.gone {
                path.begin(&lens, now.recent.view())?;
                // The rows since the block's last origin, or all if this is a new pass.
                let known = stop.time + 1 - stop.ahead;
                let n_new = known.checked_sub(replace(taken, known)).unwrap_or(known);
                catch_up(&mut echoes, lagged, &lens, now, n_new)?;
                (self.begun, self.gone) = (Some((stop.origin, stop.fold)), 0);
            }
            (self.gone..stop.ahead)
                .try_for_each(|gone| echoes.advance(lagged, &lens, now, &mut path, gone))?;
            self.gone = stop.ahead;
        }
        terms.write_own(outline, self.rules.without(stop.fold)?, stop.ahead)?;
        path.write_terms(outline.factors, &lens, usual_movement, terms)?;
        let (table, target) = terms.table.up_to(terms.layout.target())?;
        add_scaled(target, -T::ONE, table.row(terms.layout.rule())?)
    }
}

/// Takes in the echoes of the last `n_new` rows, as far as the seasons remember them.
#[inline(never)]
fn catch_up<T: Real>(
    echoes: &mut Echoes<&mut [T]>,
    outline: &Outline,
    lens: &Lens<&[T]>,
    now: &Summaries<&mut [T]>,
    n_new: usize,
) -> Checked {
    for (season, lag) in outline.each_far_lag() {
        for back in 0..n_new.min(lag) {
            let point = (now.next_point(season)? + lag - 1 - back) % lag.max(1);
            let row = now.seasons.get(season).or_fault()?.point(Recall::Last, point)?;
            echoes.keep(outline, lens, [season, lag, point], row)?;
        }
    }
    Ok(())
}

//! The compact solver's main loop.

use core::num::NonZeroU32;

use super::state::State;
use crate::linalg::{Checked, Real};
use crate::solver::convergence::Step;
use crate::solver::extrapolation::Momentum;
use crate::solver::multistart::{Descent, Origin, Run, Screening};
use crate::solver::tuning;
use crate::solver::variations::are_alike;

/// Its task is the caller's `params`, which hold the best model so far.
impl<T: Real> Descent<T, &mut [T]> for State<'_, T> {
    fn screening(&self) -> Screening {
        Screening::Continued
    }

    /// The main loop.
    #[inline(never)]
    fn descend(&mut self, params: &mut &mut [T], run: &mut Run<'_, '_, T>) -> Checked {
        loop {
            let refreshed = self.refresh_working_set(params, run)?;
            let gain = self.step_theta()?;
            let step = self.step_basis(gain, run.turn())?;
            self.extrapolate(step, run)?;
            let at_rest = self.joins_best(params, run)? || self.test(run, step.gain, refreshed);
            if run.should_stop(at_rest) {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn begin(&mut self, params: &mut &mut [T], origin: Origin) -> Checked {
        match origin {
            Origin::Start(start) | Origin::Variation(start) => {
                let best = &self.layout.shape.split(params)?.0;
                self.draw(start, (origin != Origin::Start(start)).then_some(best))?;
            }
            Origin::Best => self.load(params)?,
        }
        // The first refresh then finds what the inputs at hand cannot explain.
        self.step_theta()?;
        // A variation makes do with those until it comes to rest. It is much like the best, which chose them.
        let makes_do = matches!(origin, Origin::Variation(_));
        (self.momentum, self.next_refresh) = (Momentum::NONE, makes_do.then_some(NonZeroU32::MAX));
        self.accepted.copy_from(&self.trial)
    }

    #[inline(never)]
    fn keep(&mut self, params: &mut &mut [T]) -> Checked {
        let (basis, theta) = &mut self.layout.shape.split_mut(params)?;
        basis.copy_from(self.accepted.basis.view())?;
        self.slots.export(&self.accepted.weights.view(), theta)
    }
}

impl<T: Real> State<'_, T> {
    /// Renews the working set, if that is due. Returns whether the next step can end the descent,
    /// because every input has been considered for it.
    #[inline(never)]
    fn refresh_working_set(&mut self, params: &mut [T], run: &Run<'_, '_, T>) -> Checked<bool> {
        if self.layout.is_complete() || self.next_refresh.is_some_and(|due| run.steps() < due.get())
        {
            return Ok(self.layout.is_complete());
        }
        let least = run.least_entry(self.moments.target_scatter()?);
        // Slots may change hands, so the next step is not extrapolated.
        self.trial.copy_from(&self.accepted)?;
        self.momentum.current = T::ZERO;
        let aggregated = self.refresh(&mut self.layout.shape.split_mut(params)?.1, least)?;
        self.accepted.copy_from(&self.trial)?;
        // The first refresh of a descent knows only its starting point, so it settles nothing.
        let conclusive = self.next_refresh.is_some();
        let interval = tuning::compact::refresh_interval(run.steps(), aggregated);
        self.next_refresh = NonZeroU32::new(run.steps().saturating_add(interval));
        Ok(conclusive)
    }

    /// Accepts the trial and moves on from it the way that it came, or else takes it back.
    #[inline(never)]
    fn extrapolate(&mut self, step: Step<T>, run: &mut Run<'_, '_, T>) -> Checked {
        let Self { accepted, trial, momentum, .. } = self;
        if !run.record(step, momentum.is_on())? {
            momentum.restart();
            return trial.copy_from(accepted);
        }
        momentum.grow();
        momentum.extrapolate(trial.basis.values_mut(), accepted.basis.values_mut(), T::ZERO)?;
        momentum.extrapolate(trial.weights.values_mut(), accepted.weights.values_mut(), T::ZERO)
    }

    /// Whether a start has come so near the best model that it is bound to end there.
    #[inline(always)]
    fn joins_best(&mut self, params: &[T], run: &mut Run<'_, '_, T>) -> Checked<bool> {
        let best = &self.layout.shape.split(params)?.0;
        let joins =
            run.is_close_behind() && are_alike(&self.accepted.basis.view(), best, self.scratch)?;
        if joins {
            run.join_best();
        }
        Ok(joins)
    }

    /// Whether the descent ends. If it has come to rest on the working set alone, this brings the next
    /// refresh forward.
    fn test(&mut self, run: &Run<'_, '_, T>, gain: T, refreshed: bool) -> bool {
        let at_rest = run.is_at_rest(gain);
        if at_rest {
            self.next_refresh = Some(NonZeroU32::MIN);
        }
        at_rest && refreshed
    }
}

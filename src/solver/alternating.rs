//! The default method: each row of Θ exactly, then X exactly, from an extrapolated point.
//!
//! X is extrapolated directly. Θ is extrapolated only as the other rows see it, which needs no
//! feasibility.

use core::num::NonZeroU32;

use super::basis_step::step_basis;
use super::convergence::Step;
use super::extrapolation::Momentum;
use super::iterate::Iterate;
use super::multistart::{Descent, Origin, Run, Screening};
use super::normal::Task;
use super::plan::Plan;
use super::refresh::Limits;
use super::theta_step::ThetaStep;
use super::tuning;
use super::variations::{Kind, are_alike, draw};
use super::working_set::WorkingSet;
use crate::data::Arena;
use crate::linalg::{Checked, Real};
use crate::moments::Moments;

pub(super) struct Alternating<'w, T> {
    set: WorkingSet<'w, T>,
    /// The last iterate that lowered the loss.
    accepted: Iterate<'w, T>,
    /// Its Θ, with X, the products and the levels extrapolated; after a step, the new iterate.
    trial: Iterate<'w, T>,
    theta_step: ThetaStep<'w, T>,
    momentum: Momentum<T>,
    /// Steps since an input last entered a support.
    quiet: u32,
    /// The step at which the working set is next refreshed. Without one, the set has yet to be
    /// chosen for this descent, and holds all of its Θ outside.
    next_refresh: Option<NonZeroU32>,
    /// How far a refresh can be expected to lower a start's loss, judging by the last few.
    reach: T,
}

impl<T: Real> Descent<T, Task<'_, '_, T>> for Alternating<'_, T> {
    fn screening(&self) -> Screening {
        Screening::Continued
    }

    /// The solver's main loop.
    #[inline(never)]
    fn descend(&mut self, task: &mut Task<'_, '_, T>, run: &mut Run<'_, '_, T>) -> Checked {
        loop {
            let refreshed = self.refresh_working_set(task, run)?;
            let pricing = tuning::is_pricing_due(self.quiet);
            let gain = self.step_theta(task, pricing)?;
            let step = self.step_basis(task, gain, run.turn())?;
            self.extrapolate(step, run)?;
            let at_rest =
                self.joins_best(task, run)? || self.test(run, step.gain, pricing, refreshed);
            if run.should_stop(at_rest) {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn begin(&mut self, task: &mut Task<'_, '_, T>, origin: Origin) -> Checked {
        let (basis, theta) = task.problem.shape().split(task.best)?;
        let (theta, makes_do) = match origin {
            Origin::Start(start) | Origin::Variation(start) => {
                let best = Some(basis).filter(|_| origin != Origin::Start(start));
                let kind = draw(&mut self.accepted.basis, &task.problem, task.normal, start, best)?;
                // A start that makes do with the inputs that earlier ones found is drawn to their
                // optima. That matters more the more it differs, and less the larger the set.
                let novelty = u8::from(best.is_none()) + u8::from(kind == Kind::Anchors);
                (None, novelty <= u8::from(self.set.is_ample()))
            }
            Origin::Best => {
                self.accepted.basis.copy_from(basis)?;
                (Some(theta), false)
            }
        };
        self.trial.basis.copy_from(self.accepted.basis.view())?;
        self.set.load(theta, &mut self.accepted)?;
        (self.momentum, self.quiet, self.next_refresh) = (Momentum::NONE, 0, None);
        self.reach *= T::of(tuning::REACH_DECAY);
        if task.problem.moments.complete || makes_do {
            self.next_refresh = Some(NonZeroU32::MAX);
            self.adopt_working_set(task, self.set.held())?;
        }
        Ok(())
    }

    #[inline(never)]
    fn keep(&mut self, task: &mut Task<'_, '_, T>) -> Checked {
        let (mut basis, mut theta) = task.problem.shape().split_mut(task.best)?;
        basis.copy_from(self.accepted.basis.view())?;
        self.set.export(&self.accepted, &mut theta)
    }
}

impl<'w, T: Real> Alternating<'w, T> {
    #[inline(always)]
    pub(super) fn carve(arena: &mut Arena<'w>, plan: &Plan) -> Self {
        Self {
            set: WorkingSet::carve(arena, plan),
            accepted: Iterate::carve(arena, plan),
            trial: Iterate::carve(arena, plan),
            theta_step: ThetaStep::carve(arena, plan),
            momentum: Momentum::NONE,
            quiet: 0,
            next_refresh: None,
            reach: T::ZERO,
        }
    }

    /// Must come before the first descent on new moments.
    pub(super) fn reset(&mut self, moments: &Moments<'_, T>) -> Checked {
        self.reach = T::ZERO;
        self.theta_step.reset(moments)?;
        self.set.reset(moments)
    }

    /// The numbers that carry over between iterations on a complete table, for a pause.
    pub(super) fn numbers(&mut self) -> ([&mut T; 3], &mut u32) {
        (self.momentum.numbers(), &mut self.quiet)
    }

    /// Renews the working set, if that is due. Returns whether the next step can end the descent,
    /// because every input has been considered for it.
    #[inline(always)]
    fn refresh_working_set(
        &mut self,
        task: &mut Task<'_, '_, T>,
        run: &Run<'_, '_, T>,
    ) -> Checked<bool> {
        if task.problem.moments.complete {
            return Ok(true);
        }
        match self.next_refresh {
            Some(due) if run.steps() < due.get() => return Ok(false),
            Some(_) => self.set.unbundle(&self.accepted)?,
            None => {}
        }
        // The first refresh of a descent knows only its starting point, so it settles nothing.
        let conclusive = self.next_refresh.is_some();
        let known = self.refresh(task, run)?;
        let aggregated = self.adopt_working_set(task, known)?;
        // A later start is refreshed only when it has come to rest, unless some weights wait outside.
        let interval = tuning::refresh_interval(run.steps(), self.set.is_young(), aggregated);
        let waits = run.is_later_start() && !aggregated;
        self.next_refresh = NonZeroU32::new(if waits { u32::MAX } else { run.steps() + interval });
        self.quiet = 0;
        Ok(conclusive)
    }

    /// Chooses the set's inputs. Returns how many of them are in the table already.
    #[inline(never)]
    fn refresh(&mut self, task: &mut Task<'_, '_, T>, run: &Run<'_, '_, T>) -> Checked<usize> {
        let least = run.least_entry(task.problem.moments.target_scatter()?);
        let most = match run.is_later_start() && run.steps() == 0 {
            true => tuning::FIRST_INPUTS_PER_FACTOR * self.trial.rank(),
            false => usize::MAX,
        };
        let limits = Limits { least, most, longest: self.theta_step.longest() };
        self.set.refresh(task, &self.accepted.basis.view(), limits)
    }

    /// Writes both iterates' Θ in terms of the working set as it now is, and leaves their X alone.
    /// The table has its first `known` inputs. Returns whether some weights lie outside the set.
    #[inline(never)]
    fn adopt_working_set(&mut self, task: &mut Task<'_, '_, T>, known: usize) -> Checked<bool> {
        let problem = &mut task.problem;
        let aggregated = self.set.bundle(problem, &mut self.accepted, known)?;
        self.theta_step.forget_all();
        self.accepted.refresh(problem.moments, self.set.means()?)?;
        self.trial.copy_theta(&self.accepted, self.set.len).map(|()| aggregated)
    }

    /// Solves for each row of the trial's Θ in turn, and returns the gain. Inputs may enter the
    /// supports only if `pricing`.
    #[inline(always)]
    fn step_theta(&mut self, task: &mut Task<'_, '_, T>, pricing: bool) -> Checked<T> {
        let iterates = (&self.accepted, &mut self.trial);
        let (gain, grew) = self.theta_step.run(task, &self.set, iterates, pricing)?;
        self.quiet = if grew { 0 } else { self.quiet + 1 };
        Ok(gain)
    }

    /// Solves for the trial's X. The step that it returns includes the `gain` made in Θ.
    #[inline(always)]
    fn step_basis(&mut self, task: &mut Task<'_, '_, T>, gain: T, turn: usize) -> Checked<Step<T>> {
        let step = step_basis(task, &self.set, &mut self.trial, turn)?;
        self.theta_step.forget_emptied(&self.trial);
        Ok(Step { loss: step.loss, gain: gain + step.gain })
    }

    /// Accepts the trial and moves on from it the way that it came, or else takes it back.
    #[inline(never)]
    fn extrapolate(&mut self, step: Step<T>, run: &mut Run<'_, '_, T>) -> Checked {
        let Self { accepted, trial, momentum, set, .. } = self;
        if run.record(step, momentum.is_on())? {
            momentum.grow();
            return trial.extrapolate(accepted, *momentum, set.len);
        }
        momentum.restart();
        self.theta_step.forget_changes([accepted, trial])?;
        trial.basis.copy_from(accepted.basis.view())?;
        trial.copy_theta(accepted, set.len)
    }

    /// Whether a start has come so near the best model that it is bound to end there. That shows in X
    /// long before it does in the loss.
    #[inline(never)]
    fn joins_best(&self, task: &mut Task<'_, '_, T>, run: &mut Run<'_, '_, T>) -> Checked<bool> {
        let best = task.problem.shape().split(task.best)?.0;
        // Under a mask, the same factors in another order are another model.
        let joins = run.is_close_behind()
            && !task.problem.settings.ordered
            && are_alike(&self.accepted.basis.view(), &best, task.normal.nnls)?;
        if joins {
            run.join_best();
        }
        Ok(joins)
    }

    /// Whether the descent ends. Only a step that could have used any input shows that none is missing.
    /// When another one comes to rest, this brings the next pricing or refresh forward.
    ///
    /// A refresh costs as much as many steps, so a start that it could not make the best goes without.
    fn test(&mut self, run: &Run<'_, '_, T>, gain: T, priced: bool, refreshed: bool) -> bool {
        if refreshed && run.steps() > 1 {
            self.reach = self.reach.at_least(T::of(tuning::REACH_PER_GAIN) * gain);
        }
        if !run.is_at_rest(gain) {
            return false;
        }
        let settled = priced && (refreshed || run.is_ranked(self.reach));
        if !settled {
            self.next_refresh = if priced { Some(NonZeroU32::MIN) } else { self.next_refresh };
            self.quiet = 0;
        }
        settled
    }
}

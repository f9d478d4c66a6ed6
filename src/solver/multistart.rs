//! The one driver of every descent: try several starts, and keep the best.
//!
//! Where a method allows it, the starts are only *screened*: each runs until it can be ranked, and
//! the best alone is then *polished* to the tolerance. The driver's state is a few numbers, so a fit
//! can be watched, cancelled, or spread over many calls.

use super::convergence::{History, Resolution, Step};
use super::evidence::Evidence;
use super::settings::Settings;
use super::tuning;
use super::watch::Watch;
use crate::linalg::{Checked, Real, Vector};

/// A method of descent, which works on a `Task` and keeps the best model so far.
pub(crate) trait Descent<T, Task> {
    fn screening(&self) -> Screening;
    /// Sets the iterate.
    fn begin(&mut self, task: &mut Task, origin: Origin) -> Checked;
    /// Iterates until [`Run::should_stop`].
    fn descend(&mut self, task: &mut Task, run: &mut Run<'_, '_, T>) -> Checked;
    /// Makes the iterate the best model so far.
    fn keep(&mut self, task: &mut Task) -> Checked;
}

/// How a method's starts are ranked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Screening {
    /// A rough run cannot rank them, so each runs to the tolerance.
    None,
    /// Polishing goes on from screening, within one limit on iterations. A lone start needs none.
    Continued,
    /// Polishing is a descent of its own, with the whole limit.
    Separate,
}

/// Where a descent begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The random start with this number.
    Start(u32),
    /// The same, mixed with the best model so far. Only [`Screening::Continued`] has these.
    Variation(u32),
    /// The best model so far, or the caller's own.
    Best,
}

/// How a fit ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub(crate) iterations: u32,
    pub(crate) starts: u32,
    pub(crate) starts_at_best: u32,
    pub(crate) converged: bool,
    pub(crate) cancelled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The next descent is from a random start.
    Seeding,
    /// A start runs until it can be ranked.
    Screening,
    /// A start runs to the tolerance.
    Completing,
    /// The next descent is from the best model.
    Loading,
    /// The best model runs to the tolerance.
    Polishing,
    Over,
}

#[derive(Clone, Copy)]
pub(crate) struct Multistart<T> {
    stage: Stage,
    evidence: Evidence,
    /// Over all starts.
    iterations: u32,
    /// The best model's loss, the iterations that it has used up, and whether it met the tolerance.
    best_loss: T,
    best_steps: u32,
    converged: bool,
    /// The descent under way.
    history: History<T>,
}

/// The driver, as a descent sees it.
pub(crate) struct Run<'r, 'a, T> {
    state: &'r mut Multistart<T>,
    settings: &'r Settings<T>,
    resolution: Resolution<T>,
    watch: &'r mut Watch<'a, T>,
    /// The iterations left before a pause, if there is to be one.
    slice: Option<u32>,
    /// Once the descent has ended, whether it was at rest.
    ended: Option<bool>,
}

impl<T: Real> Multistart<T> {
    /// A search from random starts or, if `warm`, from the best model alone. It counts on from
    /// `iterations`.
    pub(crate) const fn new(warm: bool, iterations: u32) -> Self {
        Self {
            stage: if warm { Stage::Loading } else { Stage::Seeding },
            evidence: Evidence::NONE,
            iterations,
            best_loss: T::MAX,
            best_steps: 0,
            converged: false,
            history: History::EMPTY,
        }
    }

    /// Runs descents until the search is over or cancelled, or a `slice` of iterations is used up.
    /// Unless it pauses, it leaves the best model so far with `descent`.
    #[inline(always)]
    pub(crate) fn run<Task>(
        &mut self,
        (descent, task): (&mut impl Descent<T, Task>, &mut Task),
        settings: &Settings<T>,
        resolution: Resolution<T>,
        watch: &mut Watch<'_, T>,
        slice: Option<u32>,
    ) -> Checked<Outcome> {
        let run = &mut Run { state: self, settings, resolution, watch, slice, ended: None };
        while !run.state.is_over() {
            if let Some(origin) = run.state.open(descent.screening(), settings) {
                descent.begin(task, origin)?;
            }
            descent.descend(task, run)?;
            if (run.ended.is_some() || run.watch.cancelled) && run.state.is_best() {
                descent.keep(task)?;
            }
            if let Some(at_rest) = run.ended.take() {
                run.state.close(at_rest, descent.screening(), settings);
            }
            if run.is_interrupted() {
                break;
            }
        }
        let Self { iterations, converged, evidence, .. } = *run.state;
        // A warm start is one start, and so is a first that was cancelled.
        let (starts, starts_at_best) = (evidence.starts.max(1), evidence.agreeing.max(1));
        Ok(Outcome {
            iterations,
            starts,
            starts_at_best,
            converged,
            cancelled: run.watch.cancelled,
        })
    }

    /// A search from the best model alone, which counts on from this one.
    pub(super) fn reopened(&self) -> Self {
        Self { evidence: self.evidence, ..Self::new(true, self.iterations) }
    }

    pub(super) fn is_over(&self) -> bool {
        self.stage == Stage::Over
    }

    /// Whether the descent under way has the best model so far.
    fn is_best(&self) -> bool {
        self.stage == Stage::Polishing || self.history.loss < self.best_loss
    }

    /// Opens the next descent, unless one is under way.
    fn open(&mut self, screening: Screening, settings: &Settings<T>) -> Option<Origin> {
        let screened = screening == Screening::Separate
            || screening == Screening::Continued && settings.effort.most_starts > 1;
        let start = self.evidence.starts;
        let varied = screening == Screening::Continued && self.evidence.calls_for_variation();
        let (origin, stage, steps) = match self.stage {
            Stage::Seeding if varied => (Origin::Variation(start), Stage::Screening, 0),
            Stage::Seeding if screened => (Origin::Start(start), Stage::Screening, 0),
            Stage::Seeding => (Origin::Start(start), Stage::Completing, 0),
            Stage::Loading => (Origin::Best, Stage::Polishing, self.best_steps),
            _ => return None,
        };
        (self.stage, self.history) = (stage, History::EMPTY);
        self.history.steps = steps;
        Some(origin)
    }

    /// Ranks the descent that has ended, and chooses what comes next.
    #[inline(never)]
    fn close(&mut self, at_rest: bool, screening: Screening, settings: &Settings<T>) {
        let (loss, screened) = (self.history.loss, self.stage == Stage::Screening);
        if self.stage != Stage::Polishing {
            self.evidence.record(loss, self.best_loss);
        }
        if self.is_best() {
            self.best_loss = loss.at_most(self.best_loss);
            self.best_steps =
                if screening == Screening::Continued { self.history.steps } else { 0 };
            self.converged = at_rest && !screened;
        }
        self.stage = match self.stage {
            Stage::Polishing => Stage::Over,
            _ if !self.evidence.is_enough(settings.effort) => Stage::Seeding,
            _ if screened && self.best_steps < settings.max_iterations => Stage::Loading,
            _ => Stage::Over,
        };
    }

    /// Passes every number to `real` or `count`, which may change it, for a search that is paused.
    pub(super) fn visit(
        &mut self,
        real: &mut impl FnMut(&mut T) -> Checked,
        count: &mut impl FnMut(&mut u32) -> Checked,
    ) -> Checked {
        use Stage::{Completing, Loading, Over, Polishing, Screening, Seeding};
        let Self { stage, evidence, iterations, best_steps, .. } = self;
        let Evidence { starts, agreeing, since_best, rivals } = evidence;
        let ([a, b, c, d], [idle, steps]) = self.history.numbers();
        let mut bytes = u32::from_le_bytes([*stage as u8, *since_best, *rivals, 0]);
        [&mut self.best_loss, a, b, c, d].into_iter().try_for_each(real)?;
        [&mut bytes, starts, iterations, best_steps, agreeing, steps, idle]
            .into_iter()
            .try_for_each(count)?;
        let number;
        [number, *since_best, *rivals, _] = bytes.to_le_bytes();
        *stage = [Seeding, Screening, Completing, Loading, Polishing, Over].at(number.into())?;
        Ok(())
    }
}

impl<T: Real> Run<'_, '_, T> {
    fn is_screening(&self) -> bool {
        self.state.stage == Stage::Screening
    }

    /// Whether this is a start that is screened after another.
    pub(super) fn is_later_start(&self) -> bool {
        self.is_screening() && self.state.evidence.starts > 0
    }

    /// Whether a start is a little behind the best so far.
    pub(super) fn is_close_behind(&self) -> bool {
        let behind = self.loss() - self.state.best_loss;
        self.is_later_start() && behind > T::ZERO && behind < T::of(tuning::CLOSE) * self.loss()
    }

    /// Counts this start as one that has reached the best optimum.
    pub(super) fn join_best(&mut self) {
        self.state.history.loss = self.state.best_loss;
    }

    /// Whether a start's rank is known, even if its loss might yet fall by `reach` more than it seems.
    pub(super) fn is_ranked(&self, reach: T) -> bool {
        self.is_later_start() && self.state.history.is_decided(self.state.best_loss, reach)
    }

    /// The iterations of this descent, and of the screening that it goes on from.
    pub(super) fn steps(&self) -> u32 {
        self.state.history.steps
    }

    /// A number that differs in each iteration of a fit.
    pub(crate) fn turn(&self) -> usize {
        self.state.iterations as usize
    }

    /// The loss of the last step that was kept, or `T::MAX` before the first.
    pub(crate) fn loss(&self) -> T {
        self.state.history.loss
    }

    /// Counts an iteration, and returns whether to keep its step. See [`History::record`].
    pub(crate) fn record(&mut self, step: Step<T>, extrapolated: bool) -> Checked<bool> {
        self.state.iterations = self.state.iterations.saturating_add(1);
        self.state.history.record(step, extrapolated, self.resolution)
    }

    /// How far the loss must fall along an input for a refresh to bring it in, given the targets' `scatter`.
    #[inline(always)]
    pub(super) fn least_entry(&self, scatter: T) -> T {
        let loss = if self.loss() < T::MAX { self.loss() } else { T::ZERO };
        let goal = self.settings.goal;
        let goal = if self.is_screening() { T::of(tuning::SCREENING_ENTRY_GOAL) } else { goal };
        // Gradients are taken about the means, so a large level adds nothing to their rounding.
        Resolution::new(scatter, T::ZERO).negligible(loss, goal)
    }

    /// Whether `gain` meets the tolerance.
    pub(super) fn is_negligible(&self, gain: T) -> bool {
        gain <= self.resolution.negligible(self.loss(), self.settings.goal)
    }

    /// Whether, after a step with this gain, the descent has converged or, if it is only being
    /// screened, can be ranked.
    pub(crate) fn is_at_rest(&self, gain: T) -> bool {
        let (Multistart { history, best_loss, .. }, goal) = (&*self.state, self.settings.goal);
        let screening = self.is_screening();
        let goal = if screening { goal.at_least(T::of(tuning::SCREENING_GOAL)) } else { goal };
        history.has_converged(gain, goal, self.resolution)
            || screening
                && history.steps >= tuning::LEAST_SCREENING_STEPS
                && history.is_decided(*best_loss, T::ZERO)
    }

    /// Ends an iteration, and reports it to the caller.
    pub(crate) fn should_stop(&mut self, at_rest: bool) -> bool {
        let Multistart { stage, evidence, iterations, best_loss, .. } = *self.state;
        let start = evidence.starts.saturating_sub(u32::from(stage == Stage::Polishing));
        self.watch.report(start, iterations, self.loss().at_most(best_loss));
        self.slice = self.slice.map(|left| left.saturating_sub(1));
        self.ended = (at_rest || self.steps() >= self.settings.max_iterations).then_some(at_rest);
        self.ended.is_some() || self.is_interrupted()
    }

    fn is_interrupted(&self) -> bool {
        self.watch.cancelled || self.slice == Some(0)
    }
}

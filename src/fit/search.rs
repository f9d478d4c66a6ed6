//! The default solver's main loop: race several starts roughly, then polish the winner.
//!
//! It advances one iteration at a time and keeps its state in a few numbers, so that a fit can be
//! watched, cancelled, or spread over many calls.

use super::alternate::Alternation;
use super::normal::Normal;
use super::pace::{Pace, Resolution};
use super::plan::is_wide;
use super::pool::Pool;
use super::problem::{Problem, Settings};

use super::{Outcome, Watch, starts};
use crate::data::{Arena, Shape};
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::Slice;

const STEPS_BETWEEN_REFRESHES: u32 = 8;

/// How the solver's memory is laid out.
#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    /// Slots in the table of moments.
    pub(crate) slots: usize,
    /// Whether every input has one.
    pub(crate) complete: bool,
    /// Whether the rows of Θ share one factorisation.
    pub(crate) shared: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// The next iteration begins a k-means start.
    Seeding,
    /// A start runs until it is near its optimum or out of the race.
    Racing,
    /// The next iteration begins from the best model.
    Loading,
    /// The best model runs to the tolerance.
    Polishing,
    Converged,
    /// Out of iterations.
    Exhausted,
}

/// Where a search has got to.
#[derive(Clone, Copy)]
pub(super) struct Cursor<T> {
    pub(super) stage: Stage,
    pub(super) start: u32,
    /// Over all starts.
    pub(super) iterations: u32,
    /// The loss of the model in `best`, and the iterations that it took.
    pub(super) best_loss: T,
    pub(super) best_steps: u32,
    /// How many starts have led to that model.
    pub(super) sightings: u32,
    pub(super) pace: Pace<T>,
    /// Iterations of this start.
    pub(super) steps: u32,
    /// Steps since a slot last entered a support.
    pub(super) quiet: u32,
    /// The step at which a pool that is not complete is next refreshed.
    pub(super) next_refresh: u32,
}

pub(crate) struct Search<'w, T> {
    pub(super) cursor: Cursor<T>,
    pool: Pool<'w, T>,
    alternation: Alternation<'w, T>,
}

impl<T: Real> Cursor<T> {
    const fn new(stage: Stage) -> Self {
        Self {
            stage,
            start: 0,
            iterations: 0,
            best_loss: T::MAX,
            best_steps: 0,
            sightings: 0,
            pace: Pace::START,
            steps: 0,
            quiet: 0,
            next_refresh: 0,
        }
    }
}

impl<'w, T: Real> Search<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>, shape: Shape, capacity: Capacity) -> Self {
        Self {
            cursor: Cursor::new(Stage::Seeding),
            pool: Pool::carve(arena, shape, capacity.slots, capacity.complete),
            alternation: Alternation::carve(arena, shape, capacity.slots, capacity.shared),
        }
    }

    /// Begins a search on new moments: from k-means starts, or if `warm` from the model in `best`.
    pub(crate) fn begin(&mut self, problem: &Problem<'_, '_, T>, warm: bool) {
        self.pool.reset(&problem.moments);
        self.cursor = Cursor::new(if warm { Stage::Loading } else { Stage::Seeding });
    }

    /// Goes on from the model in `best`, after the penalty has changed but not the moments.
    pub(crate) fn reopen(&mut self) {
        self.cursor = Cursor { iterations: self.cursor.iterations, ..Cursor::new(Stage::Loading) };
    }

    pub(crate) fn shape(&self) -> Shape {
        self.pool.shape
    }

    pub(crate) fn is_over(&self) -> bool {
        matches!(self.cursor.stage, Stage::Converged | Stage::Exhausted)
    }

    /// The lowest loss so far.
    pub(crate) fn loss(&self) -> T {
        self.cursor.best_loss.at_most(self.cursor.pace.loss)
    }

    pub(crate) fn outcome(&self) -> Outcome {
        let converged = self.cursor.stage == Stage::Converged;
        Outcome { iterations: self.cursor.iterations, converged, cancelled: false }
    }

    /// Writes the running start's model to `best` if it is the better of the two.
    pub(crate) fn offer(&self, best: &mut [T]) -> bool {
        let cursor = &self.cursor;
        let better = cursor.stage == Stage::Polishing || cursor.pace.loss < cursor.best_loss;
        let offered = better && matches!(cursor.stage, Stage::Racing | Stage::Polishing);
        if offered {
            self.alternation.accepted.export(&self.pool, self.pool.shape, best);
        }
        offered
    }

    /// Iterates until the search is over or cancelled, and leaves the best model in `best`.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        best: &mut [T],
        watch: &mut Watch<'_, T>,
    ) -> Outcome {
        while !self.is_over() {
            let start = self.cursor.start;
            self.advance(problem, normal, best);
            if watch(start, self.cursor.iterations, self.loss()) {
                self.offer(best);
                return Outcome { cancelled: true, ..self.outcome() };
            }
        }
        self.outcome()
    }

    /// Does one iteration. `best` holds the best model of the starts that have ended.
    pub(crate) fn advance(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        best: &mut [T],
    ) {
        let resolution =
            Resolution::new(problem.moments.target_scatter(), problem.moments.target_level());

        let mut refreshed = problem.moments.complete || self.is_sealed();
        let stale = match self.cursor.stage {
            Stage::Seeding | Stage::Loading => self.open(problem, normal, best),
            Stage::Racing | Stage::Polishing
                if refreshed || self.cursor.steps < self.cursor.next_refresh =>
            {
                false
            }
            Stage::Racing | Stage::Polishing => {
                self.pool.thaw(&self.alternation.accepted);
                refreshed = true;
                true
            }
            Stage::Converged | Stage::Exhausted => return,
        };
        if stale {
            self.refresh(problem, normal);
        }

        let cursor = &mut self.cursor;
        // Pricing is the dearest part of a step, and finds less and less.
        let pricing = (cursor.quiet + 1).is_power_of_two() || cursor.quiet % 8 == 7;
        let step =
            self.alternation.step(problem, &self.pool, normal, pricing, cursor.iterations as usize);
        match cursor.pace.judge(step.loss, step.gain, resolution) {
            Some(momentum) => self.alternation.accept(&self.pool, momentum),
            None => self.alternation.reject(&self.pool),
        }
        cursor.steps += 1;
        cursor.iterations = cursor.iterations.saturating_add(1);
        cursor.quiet = if step.grew { 0 } else { cursor.quiet + 1 };

        let settings = &problem.settings;
        let settled = match cursor.stage {
            Stage::Racing => cursor.pace.has_placed(
                step.gain,
                cursor.steps,
                cursor.best_loss,
                settings.goal,
                resolution,
            ),
            _ => cursor.pace.is_settled(step.gain, settings.goal, resolution),
        };
        // Only a step that could have used any input shows that none is missing.
        let done = settled && pricing && refreshed;
        if settled && !done {
            cursor.next_refresh = if pricing { 0 } else { cursor.next_refresh };
            cursor.quiet = 0;
        }
        if done || cursor.steps >= settings.max_iterations {
            self.close(best, done, settings);
        }
    }

    /// Whether the race goes on with the inputs that the pool has. With very many variables for each
    /// factor, a few refreshes find enough inputs to rank the starts, and more would cost more than
    /// all the rest of the fit. Only the winner then gets the inputs that it lacks.
    fn is_sealed(&self) -> bool {
        let (pool, shape) = (&self.pool, self.pool.shape);
        let ample = !pool.is_young() && pool.len < pool.means.len();
        self.cursor.stage == Stage::Racing && is_wide(shape) && ample
    }

    /// Begins a descent, from a k-means start or from `best`. Returns whether the pool must be
    /// refreshed before the first step.
    #[inline(never)]
    fn open(
        &mut self,
        problem: &mut Problem<'_, '_, T>,
        normal: &mut Normal<'_, T>,
        best: &[T],
    ) -> bool {
        let (shape, settings) = (self.pool.shape, &problem.settings);
        let (cursor, accepted) = (&mut self.cursor, &mut self.alternation.accepted);
        let seeding = cursor.stage == Stage::Seeding;
        let stage = if seeding && settings.n_starts > 1 { Stage::Racing } else { Stage::Polishing };
        let steps = if seeding { 0 } else { cursor.best_steps };
        let start = cursor.start;
        *cursor = Cursor { stage, steps, pace: Pace::START, quiet: 0, ..*cursor };
        // Without a model to load, Θ starts at zero.
        let mut theta = best.part(shape.basis_len(), shape.theta_len());
        if seeding {
            let sampler = |random: &mut Random, out: &mut [T]| problem.sample(random, out);
            starts::basis(
                accepted.basis,
                shape.rank,
                &sampler,
                settings.seed,
                start,
                normal.gaps,
                normal.nnls,
            );
            normal.wide.fill(T::ZERO);
            theta = normal.wide;
        } else {
            accepted.basis.copy_in(best);
        }
        self.alternation.trial.basis.copy_in(accepted.basis);
        if problem.moments.complete {
            self.pool.freeze(problem, Some(theta), accepted, &mut []);
            self.alternation.adopt_weights(problem, &self.pool);
            return false;
        }
        self.pool.frozen.copy_in(theta);
        // Later starts make do for a while with the inputs that the earlier ones found.
        if seeding && start > 0 && self.pool.len < self.pool.means.len() {
            self.pool.freeze(problem, None, accepted, normal.wide);
            cursor.next_refresh = STEPS_BETWEEN_REFRESHES;
            self.alternation.adopt_weights(problem, &self.pool);
            return false;
        }
        true
    }

    /// Renews the pool around the Θ that it holds thawed.
    #[inline(never)]
    fn refresh(&mut self, problem: &mut Problem<'_, '_, T>, normal: &mut Normal<'_, T>) {
        let (cursor, accepted) = (&mut self.cursor, &mut self.alternation.accepted);
        let loss = if cursor.pace.loss < T::MAX { cursor.pace.loss } else { T::ZERO };
        let goal = if cursor.stage == Stage::Racing { T::of(1e-6) } else { problem.settings.goal };
        // Slopes are taken about the means, so a large level adds nothing to their rounding.
        let least =
            Resolution::new(problem.moments.target_scatter(), T::ZERO).negligible(loss, goal);
        self.pool.refresh(problem, normal, accepted.basis, least);
        let frozen = self.pool.freeze(problem, None, accepted, normal.wide);
        self.alternation.adopt_weights(problem, &self.pool);
        // Frozen weights wait for a refresh to move. Missing inputs turn up less and less often.
        let most = if frozen { STEPS_BETWEEN_REFRESHES } else { 100 };
        let least = if self.pool.is_young() && !frozen { 4 } else { 2 };
        cursor.next_refresh = cursor.steps + (least + cursor.steps / 2).min(most);
        cursor.quiet = 0;
    }

    /// Ends a descent.
    #[inline(never)]
    fn close(&mut self, best: &mut [T], converged: bool, settings: &Settings<T>) {
        let offered = self.offer(best);
        let cursor = &mut self.cursor;
        cursor.sightings = cursor.pace.sightings(cursor.best_loss, cursor.sightings);
        if offered {
            (cursor.best_loss, cursor.best_steps) =
                (cursor.pace.loss.at_most(cursor.best_loss), cursor.steps);
        }
        cursor.stage = match cursor.stage {
            Stage::Racing if settings.wants_start(cursor.start + 1, cursor.sightings) => {
                cursor.start += 1;
                Stage::Seeding
            }
            Stage::Racing if cursor.best_steps < settings.max_iterations => Stage::Loading,
            Stage::Polishing if converged => Stage::Converged,
            _ => Stage::Exhausted,
        };
    }
}

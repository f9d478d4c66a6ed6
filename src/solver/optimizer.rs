//! The one way into the solver.

use core::ops::Range;

use super::alternating::Alternating;
use super::convergence::Resolution;
use super::multiplicative::Multiplicative;
use super::multistart::{Multistart, Outcome};
use super::normal::{Normal, Task};
use super::options::{Report, Solver, Start};
use super::penalty::Penalized;
use super::plan::Plan;
use super::problem::{Observations, Problem, imagine};
use super::settings::Settings;
use super::watch::Watch;
use super::{report, warm};
use crate::data::{Arena, Placed, Result, Shape};
use crate::linalg::{Checked, Fault, MAX_LANES, OrFault, Real, Vector};
use crate::moments::{Data, Moments, Scanner, Units};

/// What is to be fitted. Its own tag lets the compiler drop the code for the kind that is not used.
#[repr(u8)]
pub(crate) enum Input<'a, 'w, T> {
    /// A series, whose moments the solver computes as it needs them.
    Series(&'a Data<'w, T>),
    /// A complete table in these units. The starts draw on the series, if there still is one.
    Table(Moments<'w, T>, Units, Option<&'w Data<'w, T>>),
}

/// A solver, laid out in the caller's memory for one problem.
///
/// Its parts are placed one after another, so the stack never holds them all. A model passed to its
/// methods is X and then Θ, in the solver's units until [`Self::finish`].
pub(crate) struct Optimizer<'w, T> {
    observations: Observations<'w, T>,
    shared: Placed<'w, Shared<'w, T>>,
    method: Method<'w, T>,
}

/// What either method works on.
struct Shared<'w, T> {
    settings: Settings<T>,
    units: Units,
    moments: Moments<'w, T>,
    normal: Normal<'w, T>,
    multistart: Multistart<T>,
}

enum Method<'w, T> {
    Alternating(Placed<'w, Alternating<'w, T>>),
    Multiplicative(Placed<'w, Multiplicative<'w, T>>),
}

/// Plain numbers that hold a search between two calls, while no [`Optimizer`] exists. All else that
/// it needs stays in its memory, which must be carved again at the same alignment.
pub(crate) struct Pause<'w, T> {
    reals: &'w mut [T],
    counts: &'w mut [u32],
}

impl<'w, T: Real> Pause<'w, T> {
    pub(crate) fn carve(arena: &mut Arena<'w>) -> Self {
        Self { reals: arena.take(8), counts: arena.take(8) }
    }
}

impl<'w, T: Real> Optimizer<'w, T> {
    /// Lays a solver out in `work`, which is large enough for `plan`, and makes any first pass over
    /// the data.
    #[inline(always)]
    pub(crate) fn open(
        work: &'w mut [u8],
        plan: &Plan,
        settings: &Settings<T>,
        input: Input<'_, 'w, T>,
    ) -> Result<Self> {
        let unread = if let Input::Series(data) = input { Some(data.lags) } else { None };
        let mut optimizer = Arena::recarve(
            work,
            #[inline(always)]
            |arena| Self::carve(arena, plan, settings, input),
        )??;
        if let Some(lags) = unread {
            let (scanner, moments) =
                (optimizer.observations.scanner()?, &mut optimizer.shared.moments);
            match lags.is_consecutive() {
                true => scanner.survey(moments)?,
                false => scanner.survey_spaced(moments)?,
            }
        }
        Ok(optimizer)
    }

    /// The layout behind [`Self::open`]. It reads no data.
    #[inline(always)]
    pub(super) fn carve(
        arena: &mut Arena<'w>,
        plan: &Plan,
        settings: &Settings<T>,
        input: Input<'_, 'w, T>,
    ) -> Result<Self> {
        const {
            // Programs were compiled with room for this much in NMFVAR_STREAM_BYTES and
            // NMFVAR_FIT_MIN_WORK_BYTES, and for scratch of eight lanes on every target.
            let size = size_of::<Shared<'_, T>>() + size_of::<Alternating<'_, T>>();
            let (word, spare) = (size_of::<usize>(), 4 * (8 - MAX_LANES) * size_of::<T>());
            assert!(size <= 96 * word + 9 * size_of::<T>() + 40 + spare);
            assert!(
                size + size_of::<Scanner<'_, T>>() <= 122 * word + 10 * size_of::<T>() + 80 + spare
            );
        }
        let (observations, moments, units) = match input {
            Input::Series(data) => {
                let scanner =
                    arena.place(|arena| Scanner::carve(arena, plan.shape, plan.blocking, data));
                let moments = Moments::carve(arena, plan.shape, plan.slots, plan.complete);
                (scanner.map(Observations::Scanned), moments, data.units)
            }
            Input::Table(moments, units, data) => (
                Ok(data.map_or(Observations::Forgotten(imagine), Observations::Sampled)),
                moments,
                units,
            ),
        };
        let shared = arena.place(|arena| {
            let (normal, multistart) =
                (Normal::carve(arena, plan.shape), Multistart::new(false, 0));
            Shared { settings: *settings, units, moments, normal, multistart }
        });
        let method = match plan.solver {
            Solver::Auto => {
                arena.place(|arena| Alternating::carve(arena, plan)).map(Method::Alternating)
            }
            Solver::Multiplicative => arena
                .place(|arena| Multiplicative::carve(arena, plan.shape))
                .map(Method::Multiplicative),
        };
        Ok(Self { observations: observations?, shared: shared?, method: method? })
    }

    pub(crate) fn shape(&self) -> Shape {
        self.shared.moments.shape
    }

    pub(crate) fn settings(&self) -> &Settings<T> {
        &self.shared.settings
    }

    pub(crate) fn units(&self) -> Units {
        self.shared.units
    }

    pub(crate) fn moments(&self) -> &Moments<'w, T> {
        &self.shared.moments
    }

    /// Makes the next search begin from a `start` that has been checked, which it puts in `params`.
    #[inline(always)]
    pub(crate) fn begin(
        &mut self,
        start: &Start<'_, T>,
        penalty: Penalized<'_, T>,
        params: &mut [T],
    ) -> Checked {
        // Inlined, so that a program with no warm start links none of its code.
        let warm = !matches!(start, Start::KMeans);
        if warm {
            let units = self.units();
            warm::load_start(start, &self.task(penalty, &mut []).0.problem, units, params)?;
        }
        self.reset(warm)
    }

    #[inline(never)]
    fn reset(&mut self, warm: bool) -> Checked {
        self.shared.multistart = Multistart::new(warm, 0);
        match &mut self.method {
            Method::Alternating(method) => method.reset(&self.shared.moments),
            Method::Multiplicative(_) => Ok(()),
        }
    }

    /// Minimises the loss plus `penalty`, and leaves the best model in `params`. The search must have
    /// [begun](Self::begin).
    #[inline(never)]
    pub(crate) fn solve(
        &mut self,
        penalty: Penalized<'_, T>,
        params: &mut [T],
        watch: &mut Watch<'_, T>,
    ) -> Checked<Outcome> {
        let resolution = Resolution::of(self.moments())?;
        let (mut task, method, multistart) = self.task(penalty, params);
        let (settings, task) = (task.problem.settings, &mut task);
        match method {
            Method::Alternating(method) => {
                multistart.run((&mut **method, task), settings, resolution, watch, None)
            }
            Method::Multiplicative(method) => {
                multistart.run((&mut **method, task), settings, resolution, watch, None)
            }
        }
    }

    /// Makes the search go on from the model that it is next given, for at most `steps` iterations.
    /// The penalty may have changed, but not the moments.
    pub(crate) fn reopen(&mut self, steps: u32) {
        self.shared.settings.max_iterations = steps;
        self.shared.multistart = self.shared.multistart.reopened();
    }

    /// Goes on with a search by the default method, for at most a `slice` of iterations. Returns its
    /// outcome unless it has only paused.
    #[inline(never)]
    pub(crate) fn advance(
        &mut self,
        penalty: Penalized<'_, T>,
        params: &mut [T],
        watch: &mut Watch<'_, T>,
        slice: Option<u32>,
    ) -> Checked<Option<Outcome>> {
        let resolution = Resolution::of(self.moments())?;
        let (mut task, Method::Alternating(method), multistart) = self.task(penalty, params) else {
            return Err(Fault::new());
        };
        let settings = task.problem.settings;
        let outcome =
            multistart.run((&mut **method, &mut task), settings, resolution, watch, slice)?;
        Ok((multistart.is_over() || outcome.cancelled).then_some(outcome))
    }

    /// Puts away the state of a search on a complete table.
    pub(crate) fn pause(&mut self, pause: &mut Pause<'_, T>) -> Checked {
        self.transfer(pause, true)
    }

    /// Takes it up again.
    pub(crate) fn resume(&mut self, pause: &mut Pause<'_, T>) -> Checked {
        self.transfer(pause, false)
    }

    #[inline(never)]
    fn transfer(&mut self, pause: &mut Pause<'_, T>, pausing: bool) -> Checked {
        fn copy<N: Copy>(live: &mut N, kept: Option<&mut N>, pausing: bool) -> Checked {
            let kept = kept.or_fault()?;
            if pausing {
                *kept = *live
            } else {
                *live = *kept
            }
            Ok(())
        }
        let Method::Alternating(method) = &mut self.method else { return Err(Fault::new()) };
        let (mut reals, mut counts) = (pause.reals.iter_mut(), pause.counts.iter_mut());
        let real = &mut |live: &mut T| copy(live, reals.next(), pausing);
        let count = &mut |live: &mut u32| copy(live, counts.next(), pausing);
        self.shared.multistart.visit(real, count)?;
        let (momentum, quiet) = method.numbers();
        momentum.into_iter().try_for_each(real)?;
        count(quiet)
    }

    /// Brings the model in `params` to its canonical form and the user's units, and judges it.
    #[inline(never)]
    pub(crate) fn finish(
        &mut self,
        penalty: Penalized<'_, T>,
        params: &mut [T],
        outcome: Outcome,
    ) -> Checked<Report> {
        let units = self.units();
        report::finish(&mut self.task(penalty, params).0, units, outcome)
    }

    /// The SSE of a model from its residuals: at some `times` of the series, or else on the targets.
    pub(crate) fn sse(&mut self, params: &[T], times: Option<Range<usize>>) -> Checked<T> {
        let (shape, scanner) = (&self.shared.moments.shape, self.observations.scanner()?);
        let mut times = times.map_or_else(|| scanner.data().stretches(), |times| [times, 0..0]);
        scanner.sse(shape, params, &mut times)
    }

    /// The SSE of a model from the moments, which is quicker and less exact.
    pub(crate) fn loss(&mut self, params: &[T]) -> Checked<T> {
        let Task { problem, normal, .. } = &mut self.task(None, &mut []).0;
        normal.set_model(problem, params)?;
        normal.loss(problem.moments, params.head(problem.shape().basis_len())?)?.finite()
    }

    /// Scaling factor `q` of the model last given to [`Self::loss`] by 1 + ε costs this times ε².
    pub(crate) fn stiffness(&self, q: usize) -> Checked<T> {
        Ok(self.shared.normal.overlap.at(q, q)? * self.shared.normal.gram.at(q, q)?)
    }

    #[inline(always)]
    fn task<'p, 'q: 'p>(
        &'p mut self,
        penalty: Penalized<'q, T>,
        best: &'p mut [T],
    ) -> (Task<'p, 'w, T>, &'p mut Method<'w, T>, &'p mut Multistart<T>) {
        let Shared { settings, moments, normal, multistart, .. } = &mut *self.shared;
        let penalty = penalty.map(|penalty| penalty as _);
        let problem = Problem { moments, observations: &mut self.observations, penalty, settings };
        (Task { problem, normal, best }, &mut self.method, multistart)
    }
}

//! The workspace that a plan needs, and the best plan for a workspace.

use super::optimizer::{Input, Optimizer};
use super::options::Solver;
use super::plan::Plan;
use super::settings::Settings;
use super::tuning::{self, MOST_SLOTS};
use crate::data::{Arena, ErrorKind, LagSet, Result, Shape, ensure};
use crate::linalg::Real;
use crate::moments::{Data, Moments, Units};

impl Plan {
    /// The workspace for a fit to a series. It shares no body with [`Self::bytes_for`], since here the
    /// data are a constant that the compiler folds away, which saves every fit flash and stack.
    pub(crate) fn bytes<T: Real>(&self) -> Result<usize> {
        self.check_panel(self.shape.lags)?;
        let input = Input::Series(&Data::EMPTY);
        Arena::measure(|arena| Optimizer::<T>::carve(arena, self, &Settings::default(), input))
    }

    /// The same with a set of `lags`, for whose compact shape this is a plan.
    pub(crate) fn bytes_for<T: Real>(&self, lags: LagSet<'_>) -> Result<usize> {
        self.check_panel(lags.narrowed(self.shape.lags, self.blocking.held))?;
        let (data, settings) = (&Data::EMPTY.with_lag_set(lags), &Settings::default());
        Arena::measure(|arena| Optimizer::<T>::carve(arena, self, settings, Input::Series(data)))
    }

    /// The scanner addresses its panel with 32 bits.
    #[inline(always)]
    fn check_panel(&self, span: usize) -> Result<()> {
        let rows = self.shape.n_vars + self.shape.n_covariates;
        let panel = rows.saturating_mul(self.blocking.stride(span));
        ensure(panel < i32::MAX as usize, ErrorKind::SizeOverflow)
    }

    /// The workspace for a fit to a table, which is not included. See [`Self::by_default`].
    #[inline(never)]
    pub(crate) fn bytes_on_table<T: Real, const BY_DEFAULT: bool>(&self) -> Result<usize> {
        let plan = &if BY_DEFAULT { self.by_default() } else { *self };
        let input = Input::Table(Moments::empty(self.shape), Units::default(), None);
        Arena::measure(|arena| Optimizer::<T>::carve(arena, plan, &Settings::default(), input))
    }

    /// The workspace in which a fit runs fastest, short of many times the size of its series.
    pub(crate) fn fastest_bytes<T: Real>(
        shape: Shape,
        solver: Solver,
        n_targets: usize,
    ) -> Result<usize> {
        Self::fastest_bytes_for::<T>(LagSet::ALL, shape, solver, n_targets)
    }

    /// The same with a set of `lags`.
    pub(crate) fn fastest_bytes_for<T: Real>(
        lags: LagSet<'_>,
        shape: Shape,
        solver: Solver,
        n_targets: usize,
    ) -> Result<usize> {
        let values = n_targets.saturating_mul(shape.n_vars + shape.n_covariates);
        let most =
            values.saturating_mul(tuning::MOST_COPIES * size_of::<T>()).max(tuning::MODEST_BYTES);
        let fastest = Self::fastest(shape, solver, n_targets).bytes_for::<T>(lags)?.min(most);
        Ok(fastest.max(Self::least(shape, solver).bytes_for::<T>(lags)?))
    }

    /// The fastest plan that fits in `available` bytes.
    pub(crate) fn within<T: Real>(
        shape: Shape,
        solver: Solver,
        n_targets: usize,
        available: usize,
    ) -> Result<Self> {
        Self::within_by::<T>(Self::bytes::<T>, shape, solver, n_targets, available)
    }

    /// The same for a fit whose plans need these `bytes`.
    #[inline(always)]
    pub(crate) fn within_by<T: Real>(
        bytes: impl Fn(&Self) -> Result<usize>,
        shape: Shape,
        solver: Solver,
        n_targets: usize,
        available: usize,
    ) -> Result<Self> {
        let spare = |plan: &Self| available.checked_sub(bytes(plan).ok()?);
        let fastest = Self::fastest(shape, solver, n_targets);
        if spare(&fastest).is_some() {
            return Ok(fastest);
        }
        // Otherwise the working set shrinks, to the most room that a bisection finds.
        let mut best = Self::least(shape, solver);
        ensure(bytes(&best)? <= available, ErrorKind::WorkTooSmall)?;
        let most = if fastest.complete { shape.inputs() } else { fastest.slots };
        let least = tuning::least_room(shape.rank);
        let (mut low, mut high) =
            (least, most.saturating_sub(shape.rank).clamp(least, MOST_SLOTS.max(least)));
        while low <= high {
            let room = (low + high) / 2;
            let candidate = Self::with_room(shape, solver, room, n_targets);
            let Some(spare) = spare(&candidate) else {
                high = room - 1;
                continue;
            };
            // What is left over holds more factorisations.
            let more =
                (spare / 8 * 8 / size_of::<T>()).checked_div(shape.rank).unwrap_or(0) * shape.rank;
            let factors = candidate.ample_factors().min(candidate.factors + more);
            (best, low) = (Self { factors, ..candidate }, room + 1);
        }
        Ok(best)
    }
}

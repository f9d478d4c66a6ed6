//! Plain NMF: Y ≈ X·B with B free.
//!
//! With A = I the step for Θ falls apart into one small problem for each time, of the same kind as
//! the step for X. Starts, extrapolation and the stopping test are the main solver's.

use super::targets::{Factors, Targets, shape_of, transpose, violation};
use crate::data::{Arena, Placed, Result, Series, Shape, output_matrix};
use crate::linalg::{self, Checked, Nnls, Real, zip3};
use crate::solver::extrapolation::Momentum;
use crate::solver::{
    Descent, Multistart, Options, Origin, Outcome, Report, Resolution, Run, Screening, Settings,
    Step, Watch, Watcher, canonical,
};

pub(super) struct Plain<'w, T> {
    pub(super) targets: Targets<'w, T>,
    pub(super) best: Factors<'w, T>,
    pub(super) accepted: Factors<'w, T>,
    pub(super) trial: Factors<'w, T>,
}

/// Its task is the seed of its starts.
impl<T: Real> Descent<T, u64> for Plain<'_, T> {
    fn screening(&self) -> Screening {
        Screening::Separate
    }

    fn descend(&mut self, _: &mut u64, run: &mut Run<'_, '_, T>) -> Checked {
        let mut momentum = Momentum::NONE;
        loop {
            let step = self.step(run.turn())?;
            let Self { trial, accepted, .. } = self;
            if run.record(step, momentum.is_on())? {
                momentum.grow();
                momentum.extrapolate(
                    trial.basis.values_mut(),
                    accepted.basis.values_mut(),
                    T::ZERO,
                )?;
                accepted.coefficients.copy_from(trial.coefficients.view())?;
            } else {
                momentum.restart();
                trial.copy_from(accepted)?;
            }
            if run.should_stop(run.is_at_rest(step.gain)) {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn begin(&mut self, &mut seed: &mut u64, origin: Origin) -> Checked {
        match origin {
            Origin::Start(start) | Origin::Variation(start) => {
                self.targets.seed(seed, start, &mut self.trial.basis)?;
                self.trial.coefficients.fill(T::ZERO);
            }
            Origin::Best => self.trial.copy_from(&self.best)?,
        }
        self.accepted.copy_from(&self.trial)
    }

    fn keep(&mut self, _: &mut u64) -> Checked {
        self.best.copy_from(&self.accepted)
    }
}

impl<'w, T: Real> Plain<'w, T> {
    #[inline(always)]
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, n_times: usize) -> Self {
        let targets = Targets::carve(arena, shape, n_times);
        let mut factors = || Factors {
            basis: arena.matrix(shape.rank, shape.n_vars),
            coefficients: arena.matrix(shape.rank, n_times),
        };
        Self { targets, best: factors(), accepted: factors(), trial: factors() }
    }

    fn place(arena: &mut Arena<'w>, shape: Shape, n_times: usize) -> Result<Placed<'w, Self>> {
        arena.place(|arena| Self::carve(arena, shape, n_times))
    }

    /// Leaves the best factors found in `best`.
    #[inline(never)]
    pub(super) fn solve(
        &mut self,
        settings: &Settings<T>,
        watch: &mut Watch<'_, T>,
    ) -> Checked<Outcome> {
        let (resolution, mut seed) = (Resolution::of(&self.targets.moments)?, settings.seed);
        Multistart::new(false, 0).run((self, &mut seed), settings, resolution, watch, None)
    }

    /// B exactly, then X exactly.
    #[inline(never)]
    fn step(&mut self, turn: usize) -> Checked<Step<T>> {
        let (targets, Factors { basis, coefficients }) = (&mut self.targets, &mut self.trial);
        targets.project(basis.view())?;
        let (gram, linear) = (targets.normal.overlap.view(), targets.projections.view());
        let (solution, scratch) = (coefficients.view_mut(), &mut *targets.normal.nnls);
        let gain = Nnls { gram, linear, means: None, solution, scratch }.solve()?.gain;
        targets.set_coefficients(coefficients.view())?;
        let solved = targets.normal.solve_basis(&targets.moments, basis)?;
        let factors = zip3(basis.rows_mut(), coefficients.rows_mut(), &*targets.normal.levels)?;
        for (q, (loadings, coefficients, &level)) in factors.enumerate() {
            linalg::scale(coefficients, canonical::normalize_or_revive(loadings, level, turn + q)?);
        }
        Ok(Step { loss: solved.value, gain: gain + solved.gain })
    }

    /// Brings the best factors to their canonical form, and judges them.
    #[inline(never)]
    fn finish(&mut self, outcome: Outcome) -> Checked<Report> {
        let Self { targets, best, .. } = self;
        loop {
            canonical::normalize(&mut best.basis, &mut best.coefficients)?;
            targets.set_factors(best)?;
            let (Targets { moments, normal, .. }, Factors { basis, coefficients }) =
                (&mut *targets, &mut *best);
            if !canonical::drop_redundant(moments, normal, basis, coefficients, true)? {
                break;
            }
        }
        let (mut report, sse) = targets.report(best, outcome)?;
        targets.project(best.basis.view())?;
        let Targets { moments, normal, projections, .. } = targets;
        let mut worst =
            violation(normal.overlap.view(), projections.view(), best.coefficients.view())?;
        worst.include_basis(moments, normal, &best.basis.view())?;
        report.kkt_violation = worst.relative(moments, sse)?;
        canonical::sort_factors(normal.levels, [&mut best.basis, &mut best.coefficients])?;
        Ok(report)
    }
}

/// The workspace that [`nmf`] needs. It holds the series twice.
///
/// # Errors
///
/// `NoVariables`, `TooFewRows`, `RankZero` or `RankTooLarge`; `DimensionTooLarge` or `SizeOverflow` past
/// the [`limits`](crate::limits); `IncompatibleOptions` for the multiplicative solver.
pub fn nmf_work_bytes<T: Real>(n_times: usize, n_vars: usize, options: &Options) -> Result<usize> {
    let shape = shape_of(n_times, n_vars, options)?;
    Arena::measure(|arena| Plain::<T>::place(arena, shape, n_times))
}

/// Plain NMF on all T time points: y_t ≈ X·b_t.
///
/// Writes X(p, q) to `basis[q * P + p]` and b_t to `coefficients[t * Q..]`, scaled and ordered as in
/// a [`fit`](crate::fit). The lags and the intercept of `options` are ignored, and its solver must
/// be the default. `progress` is as in [`Control`](crate::Control).
///
/// # Errors
///
/// Those of [`nmf_work_bytes`]; `InvalidTolerance`, `OutputTooShort` and `WorkTooSmall`; and a bad value,
/// as in a [`fit`](crate::fit).
pub fn nmf<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    progress: Option<Watcher<'_>>,
    basis: &mut [T],
    coefficients: &mut [T],
    work: &mut [u8],
) -> Result<Report> {
    let n_times = series.n_times();
    let shape = shape_of(n_times, series.n_vars(), options)?;
    let settings = Settings::new(options)?;
    let mut basis = output_matrix(basis, shape.rank, shape.n_vars)?;
    let mut coefficients = output_matrix(coefficients, n_times, shape.rank)?;
    let plain = &mut *Arena::carve(work, |arena| Plain::place(arena, shape, n_times))??;
    plain.targets.load(series)?;

    let units = plain.targets.units;
    let outcome = plain.solve(&settings, &mut Watch::new(progress, units))?;
    let report = plain.finish(outcome)?;
    basis.copy_from(plain.best.basis.view())?;
    transpose(plain.best.coefficients.view(), T::power_of_two(units.series), &mut coefficients)?;
    Ok(report)
}

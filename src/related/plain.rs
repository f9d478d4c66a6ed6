//! Plain NMF: Y ≈ X·B with B free.
//!
//! With A = I the step for Θ falls apart into one small problem for each time, of the same kind as
//! the step for X. Starts, extrapolation and the stopping test are the main solver's.

use super::targets::{Targets, shape_of, transpose, worst_slope};
use crate::data::{Arena, Placed, Result, Series, Shape, output};
use crate::fit::pace::{Pace, advance};
use crate::fit::{Options, Outcome, Report, Settings, Watch, Watcher, finish, tidy, watcher};
use crate::kernels::{self, Nnls};
use crate::linalg::Real;
use crate::slices::Slice;

/// X and B, the latter as Q × T.
pub(super) struct Factors<'w, T> {
    pub(super) basis: &'w mut [T],
    pub(super) coefficients: &'w mut [T],
}

pub(super) struct Plain<'w, T> {
    pub(super) targets: Targets<'w, T>,
    pub(super) best: Factors<'w, T>,
    pub(super) accepted: Factors<'w, T>,
    pub(super) trial: Factors<'w, T>,
}

impl<T: Real> Factors<'_, T> {
    fn copy_in(&mut self, other: &Factors<'_, T>) {
        self.basis.copy_in(other.basis);
        self.coefficients.copy_in(other.coefficients);
    }
}

impl<'w, T: Real> Plain<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, shape: Shape, n_times: usize) -> Self {
        let targets = Targets::carve(arena, shape, n_times);
        let mut factors = || Factors {
            basis: arena.take(shape.basis_len()),
            coefficients: arena.flat(shape.rank, n_times),
        };
        Self { targets, best: factors(), accepted: factors(), trial: factors() }
    }

    fn place(arena: &mut Arena<'w>, shape: Shape, n_times: usize) -> Result<Placed<'w, Self>> {
        arena.place(|arena| Self::carve(arena, shape, n_times))
    }

    /// Races the starts and polishes the winner, which it leaves in `best`.
    pub(super) fn search(&mut self, settings: Settings<T>, watch: &mut Watch<'_, T>) -> Outcome {
        let (mut outcome, mut best_loss) = (Outcome::default(), T::MAX);
        let resolution = self.targets.resolution();
        let mut sightings = 0;
        for start in 0..u32::MAX {
            let racing = settings.wants_start(start, sightings);
            if racing {
                self.targets.seed(settings.seed, start, self.trial.basis);
                self.trial.coefficients.fill(T::ZERO);
            } else {
                self.trial.copy_in(&self.best);
            }
            self.accepted.copy_in(&self.trial);
            let mut pace = Pace::START;
            for steps in 1..settings.max_iterations.saturating_add(1) {
                let (loss, gain) = self.step(outcome.iterations as usize);
                match pace.judge(loss, gain, resolution) {
                    Some(momentum) => {
                        advance(self.trial.basis, self.accepted.basis, momentum, T::ZERO);
                        self.accepted.coefficients.copy_in(self.trial.coefficients);
                    }
                    None => self.trial.copy_in(&self.accepted),
                }
                outcome.iterations = outcome.iterations.saturating_add(1);
                outcome.cancelled = watch(
                    start - u32::from(!racing),
                    outcome.iterations,
                    pace.loss.at_most(best_loss),
                );
                outcome.converged = !racing && pace.is_settled(gain, settings.goal, resolution);
                let placed =
                    racing && pace.has_placed(gain, steps, best_loss, settings.goal, resolution);
                if outcome.converged || outcome.cancelled || placed {
                    break;
                }
            }
            sightings = pace.sightings(best_loss, sightings);
            if pace.loss < best_loss || !racing {
                best_loss = pace.loss.at_most(best_loss);
                self.best.copy_in(&self.accepted);
            }
            if outcome.cancelled || !racing {
                break;
            }
        }
        outcome
    }

    /// B exactly, then X exactly. Returns the loss and the gain.
    #[inline(never)]
    fn step(&mut self, turn: usize) -> (T, T) {
        let (targets, trial) = (&mut self.targets, &mut self.trial);
        let (Shape { n_vars, rank, .. }, n_times) = (targets.moments.shape, targets.n_times);
        targets.project(trial.basis);
        let coefficients = Nnls {
            order: rank,
            count: n_times,
            gram: targets.normal.overlap,
            linear: targets.projections,
            means: None,
            solution: trial.coefficients,
            scratch: targets.normal.nnls,
        }
        .solve();
        targets.set_coefficients(trial.coefficients);
        let basis = targets.normal.solve_basis(&targets.moments, trial.basis);
        for q in 0..rank {
            let total =
                tidy::renew(trial.basis.row_mut(q, n_vars), targets.normal.levels.at(q), turn + q);
            kernels::scale(trial.coefficients.row_mut(q, n_times), total);
        }
        (basis.value, coefficients.gain + basis.gain)
    }
}

/// The workspace that [`nmf`] needs. It holds the series twice.
pub fn nmf_work_bytes<T: Real>(n_times: usize, n_vars: usize, options: &Options) -> Result<usize> {
    let shape = shape_of(n_times, n_vars, options)?;
    Arena::measure(|arena| Plain::<T>::place(arena, shape, n_times))
}

/// Plain NMF on all T time points: y_t ≈ X·b_t.
///
/// Writes X(p, q) to `basis[q * P + p]` and b_t to `coefficients[t * Q..]`, scaled and ordered as in
/// a [`fit`](crate::fit). The lags and the intercept of `options` are ignored, and its solver must
/// be the default. `progress` is as in [`Control`](crate::Control).
pub fn nmf<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    mut progress: Option<Watcher<'_>>,
    basis: &mut [T],
    coefficients: &mut [T],
    work: &mut [u8],
) -> Result<Report> {
    let n_times = series.n_times();
    let shape = shape_of(n_times, series.n_vars(), options)?;
    let (Shape { n_vars, rank, .. }, settings) = (shape, Settings::new(options)?);
    let (basis, coefficients) =
        (output(basis, rank, n_vars)?, output(coefficients, n_times, rank)?);
    let mut plain = Arena::carve(work, |arena| Plain::place(arena, shape, n_times))??;
    let plain = &mut *plain;
    plain.targets.load(series)?;

    let outcome = plain.search(settings, &mut watcher(&mut progress, plain.targets.units));
    let Plain { targets, best, .. } = plain;
    loop {
        tidy::normalize(rank, best.basis, best.coefficients);
        targets.set_coefficients(best.coefficients);
        targets.normal.set_basis(&targets.moments, best.basis);
        if !tidy::drop_redundant(
            &targets.moments,
            &mut targets.normal,
            best.basis,
            best.coefficients,
            true,
        ) {
            break;
        }
    }
    let (mut report, sse) = targets.report(best.basis, best.coefficients, outcome);
    let of_basis = finish::basis_violation(&targets.moments, &targets.normal, best.basis);
    targets.project(best.basis);
    let of_coefficients =
        worst_slope(targets.normal.overlap, targets.projections, best.coefficients, rank, n_times);
    report.kkt_violation =
        finish::relative(&targets.moments, of_basis.at_least(of_coefficients), sse).wide();

    tidy::sort_factors(targets.normal.levels, [(best.basis, n_vars), (best.coefficients, n_times)]);
    basis.copy_in(best.basis);
    transpose(
        best.coefficients,
        rank,
        n_times,
        T::power_of_two(targets.units.series),
        coefficients,
    );
    Ok(report)
}

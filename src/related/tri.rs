//! Three-factor NMF (Ding, Li, Peng and Park 2006): Y ≈ X·Θ·A with all three unknown.
//!
//! A is R × T; its rows are the *regimes*. The fit starts from plain NMF, takes k-means centres of
//! its coefficients as the columns of Θ, and then solves for A, Θ and X in turn.

use super::plain::Plain;
use super::targets::{shape_of, transpose, worst_slope};
use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure, limits, output};
use crate::fit::pace::Pace;
use crate::fit::{Options, Report, Settings, Watcher, finish, starts, tidy, watcher};
use crate::kernels::{self, Nnls, Rows, Sums};
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::Slice;

/// What three-factor NMF needs beside [`Options`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TriOptions {
    /// R, the number of rows of A: from 1 to T.
    pub regimes: usize,
    /// Whether X's columns are orthogonal, and A's rows too, as Ding et al. require. Each variable
    /// then belongs to one factor and each time to one regime, and Θ links the two clusterings.
    /// Without it the best fit is that of plain NMF with rank min(Q, R), and Θ is not unique.
    pub orthogonal: bool,
}

impl TriOptions {
    /// Orthogonal factors with this many regimes.
    pub const fn new(regimes: usize) -> Self {
        Self { regimes, orthogonal: true }
    }
}

/// Where [`tri_nmf`] writes.
#[derive(Debug)]
pub struct TriFactors<'a, T> {
    /// X(p, q) at `q * P + p`. Each factor's loadings sum to one.
    pub basis: &'a mut [T],
    /// Θ(q, r) at `q * R + r`. Each regime's column sums to one.
    pub theta: &'a mut [T],
    /// A(r, t) at `t * R + r`, in the data's units.
    pub weights: &'a mut [T],
}

struct Tri<'w, T> {
    plain: Plain<'w, T>,
    options: TriOptions,
    /// Θᵀ and A, and those of the best start.
    columns: &'w mut [T],
    weights: &'w mut [T],
    best_columns: &'w mut [T],
    best_weights: &'w mut [T],
    /// R × R, R × T, and R × Q twice.
    gram: &'w mut [T],
    linear: &'w mut [T],
    mixed: &'w mut [T],
    cross: &'w mut [T],
    /// Two vectors of R.
    row: &'w mut [T],
    target: &'w mut [T],
    nnls: &'w mut [T],
}

/// Gives each of `count` problems its best single unknown, and zero for the others.
fn assign<T: Real>(
    order: usize,
    count: usize,
    curvature: impl Fn(usize) -> T,
    slope: impl Fn(usize, usize) -> T,
    solution: &mut [T],
) {
    solution.fill(T::ZERO);
    for j in 0..count {
        let gain = |q: usize| slope(q, j).at_least(T::ZERO).squared().over(curvature(q));
        let best = (1..order).fold(0, |best, q| if gain(q) > gain(best) { q } else { best });
        solution.put(best * count + j, slope(best, j).at_least(T::ZERO).over(curvature(best)));
    }
}

impl<'w, T: Real> Tri<'w, T> {
    fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        n_times: usize,
        options: TriOptions,
    ) -> Result<Placed<'w, Self>> {
        let regimes = options.regimes;
        arena.place(|arena| Self {
            plain: Plain::carve(arena, shape, n_times),
            options,
            columns: arena.flat(regimes, shape.rank),
            weights: arena.flat(regimes, n_times),
            best_columns: arena.flat(regimes, shape.rank),
            best_weights: arena.flat(regimes, n_times),
            gram: arena.flat(regimes, regimes),
            linear: arena.flat(regimes, n_times),
            mixed: arena.flat(regimes, shape.rank),
            cross: arena.flat(regimes, shape.rank),
            row: arena.take(regimes),
            target: arena.take(regimes),
            nnls: arena.take(Nnls::<T>::scratch_len(regimes)),
        })
    }

    /// Starts from plain NMF's X, with Θ's columns the k-means centres of its coefficients.
    #[inline(never)]
    fn seed(&mut self, seed: u64, start: u32) {
        let Plain { targets, best, trial, .. } = &mut self.plain;
        let n_times = targets.n_times;
        let sampler = |random: &mut Random, out: &mut [T]| {
            let time = random.below(n_times);
            out.iter_mut()
                .enumerate()
                .for_each(|(q, b)| *b = best.coefficients.at(q * n_times + time));
        };
        starts::basis(
            self.columns,
            self.options.regimes,
            &sampler,
            seed,
            start,
            targets.normal.pulls,
            self.nnls,
        );
        trial.basis.copy_in(best.basis);
        self.weights.fill(T::ZERO);
    }

    /// Sets the normal equations of A: (XΘ)ᵀ·XΘ and (XΘ)ᵀ·Y.
    fn set_weights_problem(&mut self) {
        let targets = &mut self.plain.targets;
        let (rank, n_times, regimes) =
            (targets.moments.shape.rank, targets.n_times, self.options.regimes);
        targets.project(self.plain.trial.basis);
        let columns = Rows::new(self.columns, 0, rank, regimes);
        for buffer in [&mut *self.mixed, &mut *self.gram, &mut *self.linear] {
            buffer.fill(T::ZERO);
        }
        kernels::dots(
            Sums::new(self.mixed, 0, rank),
            columns,
            Rows::new(targets.normal.overlap, 0, rank, rank),
            rank,
        );
        kernels::dots(
            Sums::new(self.gram, 0, regimes),
            Rows::new(self.mixed, 0, rank, regimes),
            columns,
            rank,
        );
        for r in 0..regimes {
            let projections = Rows::new(targets.projections, 0, n_times, rank);
            kernels::combine(
                self.linear.row_mut(r, n_times),
                self.columns.row(r, rank),
                projections,
            );
        }
    }

    /// Sets AAᵀ and A·YᵀX.
    fn set_theta_problem(&mut self) {
        let targets = &self.plain.targets;
        let (rank, n_times, regimes) =
            (targets.moments.shape.rank, targets.n_times, self.options.regimes);
        kernels::gram(self.gram, self.weights, regimes, n_times);
        self.cross.fill(T::ZERO);
        let (weights, projections) = (
            Rows::new(self.weights, 0, n_times, regimes),
            Rows::new(targets.projections, 0, n_times, rank),
        );
        kernels::dots(Sums::new(self.cross, 0, rank), weights, projections, n_times);
    }

    /// Sets `row` to factor `q`'s row of Θ and `target` to the linear term of its problem, and
    /// returns the scale of that problem.
    fn set_row_problem(&mut self, q: usize) -> T {
        let (rank, regimes) = (self.plain.targets.moments.shape.rank, self.options.regimes);
        let overlaps = self.plain.targets.normal.overlap.row(q, rank);
        let own = overlaps.at(q);
        for (r, (row, others)) in self.row.iter_mut().zip(&mut *self.mixed).enumerate() {
            *row = self.columns.at(r * rank + q);
            *others = kernels::dot(self.columns.row(r, rank), overlaps) - own * *row;
        }
        for (r, target) in self.target.iter_mut().enumerate() {
            *target = (self.cross.at(r * rank + q)
                - kernels::dot(self.gram.row(r, regimes), self.mixed))
            .over(own);
        }
        own
    }

    /// Sets the trial's B to Θ·A.
    fn multiply(&mut self) {
        let Plain { targets, trial, .. } = &mut self.plain;
        let (rank, n_times) = (targets.moments.shape.rank, targets.n_times);
        trial.coefficients.fill(T::ZERO);
        for q in 0..rank {
            self.row
                .iter_mut()
                .enumerate()
                .for_each(|(r, weight)| *weight = self.columns.at(r * rank + q));
            let weights = Rows::new(self.weights, 0, n_times, self.options.regimes);
            kernels::combine(trial.coefficients.row_mut(q, n_times), self.row, weights);
        }
    }

    /// Solves for A, each row of Θ and X in turn, and returns the loss.
    #[inline(never)]
    fn step(&mut self, turn: usize) -> T {
        let (shape, n_times) = (self.plain.targets.moments.shape, self.plain.targets.n_times);
        let (Shape { n_vars, rank, .. }, TriOptions { regimes: order, orthogonal }) =
            (shape, self.options);
        self.set_weights_problem();
        let (gram, linear) = (&*self.gram, &*self.linear);
        if orthogonal {
            assign(
                order,
                n_times,
                |r| gram.at(r * order + r),
                |r, t| linear.at(r * n_times + t),
                self.weights,
            );
        } else {
            Nnls {
                order,
                count: n_times,
                gram,
                linear,
                means: None,
                solution: self.weights,
                scratch: self.nnls,
            }
            .solve();
        }
        self.set_theta_problem();
        for q in 0..rank {
            self.set_row_problem(q);
            let (gram, linear) = (&*self.gram, &*self.target);
            Nnls {
                order,
                count: 1,
                gram,
                linear,
                means: None,
                solution: self.row,
                scratch: self.nnls,
            }
            .solve();
            self.row
                .iter()
                .enumerate()
                .for_each(|(r, &weight)| self.columns.put(r * rank + q, weight));
        }
        self.multiply();

        let Plain { targets, trial, .. } = &mut self.plain;
        targets.set_coefficients(trial.coefficients);
        let (moments, normal) = (&targets.moments, &mut targets.normal);
        if orthogonal {
            let mass = |q: usize| moments.weight * normal.levels.at(q);
            let curvature = |q: usize| normal.gram.at(q * rank + q) + mass(q) * normal.levels.at(q);
            let slope = |q: usize, p: usize| {
                normal.linear.at(q * n_vars + p) + mass(q) * moments.means.at(p)
            };
            assign(rank, n_vars, curvature, slope, trial.basis);
        } else {
            normal.solve_basis(moments, trial.basis);
        }
        normal.set_basis(moments, trial.basis);
        let loss = normal.loss(moments, trial.basis);
        for q in 0..rank {
            let total = tidy::renew(trial.basis.row_mut(q, n_vars), normal.levels.at(q), turn + q);
            (0..order).for_each(|r| self.columns.update(r * rank + q, |weight| weight * total));
        }
        for r in 0..order {
            let level = kernels::sum(self.weights.row(r, n_times));
            let total = tidy::renew(self.columns.row_mut(r, rank), level, turn + r);
            kernels::scale(self.weights.row_mut(r, n_times), total);
        }
        loss
    }

    /// The worst [`finish::violation`] in Θ and, unless the clusters bind them,
    /// in X and A. `normal` must be set for the trial.
    #[inline(never)]
    fn worst_slope(&mut self) -> T {
        let Plain { targets, trial, .. } = &self.plain;
        let (rank, n_times, regimes) =
            (targets.moments.shape.rank, targets.n_times, self.options.regimes);
        let of_basis = finish::basis_violation(&targets.moments, &targets.normal, trial.basis);
        self.set_weights_problem();
        let of_weights = worst_slope(self.gram, self.linear, self.weights, regimes, n_times);
        self.set_theta_problem();
        let start = if self.options.orthogonal { T::ZERO } else { of_basis.at_least(of_weights) };
        (0..rank).fold(start, |worst, q| {
            let scale = self.set_row_problem(q);
            (scale * worst_slope(self.gram, self.target, self.row, regimes, 1)).at_least(worst)
        })
    }
}

fn checked(n_times: usize, n_vars: usize, options: &Options, tri: &TriOptions) -> Result<Shape> {
    let shape = shape_of(n_times, n_vars, options)?;
    ensure(tri.regimes > 0, ErrorKind::RankZero)?;
    ensure(tri.regimes <= n_times, ErrorKind::RankTooLarge)?;
    ensure(tri.regimes <= limits::MAX_RANK, ErrorKind::DimensionTooLarge)?;
    Ok(shape)
}

/// The workspace that [`tri_nmf`] needs.
pub fn tri_nmf_work_bytes<T: Real>(
    n_times: usize,
    n_vars: usize,
    options: &Options,
    tri: &TriOptions,
) -> Result<usize> {
    let shape = checked(n_times, n_vars, options, tri)?;
    Arena::measure(|arena| Tri::<T>::carve(arena, shape, n_times, *tri))
}

/// Three-factor NMF on all T time points: y_t ≈ X·Θ·a_t. `options` and `progress` are as in
/// [`nmf`](super::nmf); the progress reported covers the plain NMF that it starts from too.
pub fn tri_nmf<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    tri_options: &TriOptions,
    mut progress: Option<Watcher<'_>>,
    out: TriFactors<'_, T>,
    work: &mut [u8],
) -> Result<Report> {
    let (n_times, regimes) = (series.n_times(), tri_options.regimes);
    let shape = checked(n_times, series.n_vars(), options, tri_options)?;
    let Shape { n_vars, rank, .. } = shape;
    let settings = Settings::new(&Options { rank: rank.max(regimes), ..*options })?;
    let (basis, theta) = (output(out.basis, rank, n_vars)?, output(out.theta, rank, regimes)?);
    let weights = output(out.weights, n_times, regimes)?;
    let mut tri = Arena::carve(work, |arena| Tri::carve(arena, shape, n_times, *tri_options))??;
    let tri = &mut *tri;
    tri.plain.targets.load(series)?;

    let (units, resolution) = (tri.plain.targets.units, tri.plain.targets.resolution());
    let mut watch = watcher(&mut progress, units);
    let mut outcome = tri.plain.search(settings, &mut watch);
    let mut best_loss = T::MAX;
    // Unconstrained, all starts lead to the same fit.
    for start in 0..if tri_options.orthogonal { settings.n_starts } else { 1 } {
        tri.seed(settings.seed, start);
        let (mut pace, mut converged) = (Pace::<T>::START, false);
        for _ in 0..settings.max_iterations {
            let loss = tri.step(outcome.iterations as usize);
            let gain = (pace.loss - loss).at_least(T::ZERO);
            pace.note(loss, gain, resolution);
            converged = pace.is_settled(gain, settings.goal, resolution);
            outcome.iterations = outcome.iterations.saturating_add(1);
            outcome.cancelled =
                outcome.cancelled || watch(start, outcome.iterations, loss.at_most(best_loss));
            if converged || outcome.cancelled {
                break;
            }
        }
        if pace.loss < best_loss || start == 0 {
            (best_loss, outcome.converged) = (pace.loss, converged);
            tri.plain.accepted.basis.copy_in(tri.plain.trial.basis);
            tri.best_columns.copy_in(tri.columns);
            tri.best_weights.copy_in(tri.weights);
        }
        if outcome.cancelled {
            break;
        }
    }
    tri.plain.trial.basis.copy_in(tri.plain.accepted.basis);
    tri.columns.copy_in(tri.best_columns);
    tri.weights.copy_in(tri.best_weights);
    tri.multiply();
    let Plain { targets, trial, .. } = &mut tri.plain;
    let (mut report, sse) = targets.report(trial.basis, trial.coefficients, outcome);
    let worst = tri.worst_slope();
    report.kkt_violation = finish::relative(&tri.plain.targets.moments, worst, sse).wide();

    basis.copy_in(tri.plain.trial.basis);
    transpose(tri.columns, regimes, rank, T::ONE, theta);
    transpose(tri.weights, regimes, n_times, T::power_of_two(units.series), weights);
    tidy::sort_factors(tri.plain.targets.normal.levels, [(basis, n_vars), (theta, regimes)]);
    Ok(report)
}

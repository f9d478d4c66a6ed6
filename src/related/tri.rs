//! Three-factor NMF (Ding, Li, Peng and Park 2006): Y ≈ X·Θ·A with all three unknown.
//!
//! A is R × T; its rows are the *regimes*. The fit starts from plain NMF, takes k-means centres of
//! its coefficients as the columns of Θ, and then solves for A, Θ and X in turn.

use super::plain::Plain;
use super::targets::{Targets, copy_column, shape_of, transpose, violation};
use crate::data::{Arena, ErrorKind, Placed, Result, Series, Shape, ensure, limits, output_matrix};
use crate::linalg::{self, Checked, Fault, Matrix, MatrixMut, Nnls, Real, Vector, zip, zip3};
use crate::random::Random;
use crate::solver::optimality::Violation;
use crate::solver::{
    Descent, Effort, Multistart, Options, Origin, Outcome, Report, Resolution, Run, Screening,
    Settings, Step, Watch, Watcher, canonical, starts,
};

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
    /// Its trial holds X and B = Θ·A, and its accepted point the X of the best start.
    plain: Plain<'w, T>,
    orthogonal: bool,
    /// Θᵀ and A, and those of the best start.
    columns: MatrixMut<'w, T>,
    weights: MatrixMut<'w, T>,
    best_columns: MatrixMut<'w, T>,
    best_weights: MatrixMut<'w, T>,
    /// R × R, R × T, and R × Q twice.
    gram: MatrixMut<'w, T>,
    linear: MatrixMut<'w, T>,
    mixed: MatrixMut<'w, T>,
    cross: MatrixMut<'w, T>,
    /// One row of Θ and the linear term of its problem, each R × 1.
    row: MatrixMut<'w, T>,
    target: MatrixMut<'w, T>,
    nnls: &'w mut [T],
}

/// Gives each column of `solution` its best single unknown, and zero for the others.
fn assign<T: Real>(
    curvature: impl Fn(usize) -> Checked<T>,
    gradient: impl Fn(usize, usize) -> Checked<T>,
    solution: &mut MatrixMut<'_, T>,
) -> Checked {
    solution.fill(T::ZERO);
    for j in 0..solution.n_cols() {
        let (mut best, mut most, mut value) = (0, -T::ONE, T::ZERO);
        for q in 0..solution.n_rows() {
            let (gradient, curvature) =
                (gradient(q, j)?.at_least(T::ZERO).finite()?, curvature(q)?);
            let gain = gradient.squared().over(curvature);
            // An unknown with next to no effect would have to be so large that its square overflows.
            if gain > most && curvature * T::EPSILON.squared() > T::min_positive_value() {
                (best, most, value) = (q, gain, gradient.over(curvature));
            }
        }
        *solution.at_mut(best, j)? = value;
    }
    Ok(())
}

fn solve<T: Real>(
    gram: Matrix<'_, T>,
    linear: Matrix<'_, T>,
    solution: MatrixMut<'_, T>,
    scratch: &mut [T],
) -> Checked {
    Nnls { gram, linear, means: None, solution, scratch }.solve()?.value.finite().map(drop)
}

/// Its task is the seed of its starts.
impl<T: Real> Descent<T, u64> for Tri<'_, T> {
    fn screening(&self) -> Screening {
        Screening::None
    }

    fn descend(&mut self, _: &mut u64, run: &mut Run<'_, '_, T>) -> Checked {
        loop {
            self.step_weights()?;
            self.step_theta()?;
            let loss = self.step_basis(run.turn())?;
            let gain = (run.loss() - loss).at_least(T::ZERO);
            run.record(Step { loss, gain }, false)?;
            if run.should_stop(run.is_at_rest(gain)) {
                return Ok(());
            }
        }
    }

    /// Starts from plain NMF's X, with Θ's columns the k-means centres of its coefficients.
    #[inline(never)]
    fn begin(&mut self, &mut seed: &mut u64, origin: Origin) -> Checked {
        let Origin::Start(start) = origin else { return Err(Fault::new()) };
        let Plain { targets, best, trial, .. } = &mut self.plain;
        let coefficients = best.coefficients.view();
        let sampler = |random: &mut Random, out: &mut [T]| {
            copy_column(coefficients, random.below(coefficients.n_cols()), out)
        };
        let scratch = (&mut *targets.normal.level_gradient, &mut *self.nnls);
        starts::basis(&mut self.columns, &sampler, seed, start, scratch)?;
        self.weights.fill(T::ZERO);
        trial.basis.copy_from(best.basis.view())
    }

    fn keep(&mut self, _: &mut u64) -> Checked {
        self.plain.accepted.basis.copy_from(self.plain.trial.basis.view())?;
        self.best_columns.copy_from(self.columns.view())?;
        self.best_weights.copy_from(self.weights.view())
    }
}

impl<'w, T: Real> Tri<'w, T> {
    fn carve(
        arena: &mut Arena<'w>,
        shape: Shape,
        n_times: usize,
        TriOptions { regimes, orthogonal }: TriOptions,
    ) -> Result<Placed<'w, Self>> {
        arena.place(|arena| Self {
            plain: Plain::carve(arena, shape, n_times),
            orthogonal,
            columns: arena.matrix(regimes, shape.rank),
            weights: arena.matrix(regimes, n_times),
            best_columns: arena.matrix(regimes, shape.rank),
            best_weights: arena.matrix(regimes, n_times),
            gram: arena.matrix(regimes, regimes),
            linear: arena.matrix(regimes, n_times),
            mixed: arena.matrix(regimes, shape.rank),
            cross: arena.matrix(regimes, shape.rank),
            row: arena.matrix(regimes, 1),
            target: arena.matrix(regimes, 1),
            nnls: arena.take(Nnls::<T>::scratch_len(regimes)),
        })
    }

    /// Goes on from plain NMF, which had this outcome, and leaves the best X, Θ and A in the trial.
    #[inline(never)]
    fn solve(
        &mut self,
        Outcome { iterations, starts, starts_at_best, .. }: Outcome,
        mut settings: Settings<T>,
        watch: &mut Watch<'_, T>,
    ) -> Checked<Outcome> {
        // Unconstrained, all starts lead to the same fit.
        settings.effort = if self.orthogonal { settings.effort } else { Effort::exactly(1) };
        let (resolution, mut seed) = (Resolution::of(&self.plain.targets.moments)?, settings.seed);
        let mut multistart = Multistart::new(false, iterations);
        let outcome = multistart.run((self, &mut seed), &settings, resolution, watch, None)?;
        self.plain.trial.basis.copy_from(self.plain.accepted.basis.view())?;
        self.columns.copy_from(self.best_columns.view())?;
        self.weights.copy_from(self.best_weights.view())?;
        self.multiply()?;
        Ok(if self.orthogonal { outcome } else { Outcome { starts, starts_at_best, ..outcome } })
    }

    /// Sets the normal equations of A: (XΘ)ᵀ·XΘ and (XΘ)ᵀ·Y.
    fn set_weights_problem(&mut self) -> Checked {
        let targets = &mut self.plain.targets;
        targets.project(self.plain.trial.basis.view())?;
        for matrix in [&mut self.mixed, &mut self.gram, &mut self.linear] {
            matrix.fill(T::ZERO);
        }
        linalg::dots(self.mixed.sums(), &self.columns, &targets.normal.overlap)?;
        linalg::dots(self.gram.sums(), &self.mixed, &self.columns)?;
        zip(self.linear.rows_mut(), self.columns.rows())?
            .try_for_each(|(linear, column)| linalg::combine(linear, column, &targets.projections))
    }

    /// Sets AAᵀ and A·YᵀX.
    fn set_theta_problem(&mut self) -> Checked {
        linalg::gram(&mut self.gram, self.weights.view())?;
        self.cross.fill(T::ZERO);
        linalg::dots(self.cross.sums(), &self.weights, &self.plain.targets.projections)
    }

    /// Sets `row` and `target` for factor `q`, and returns the scale of that problem.
    fn set_row_problem(&mut self, q: usize) -> Checked<T> {
        let overlaps = self.plain.targets.normal.overlap.row(q)?;
        let (own, others) = (overlaps.at(q)?, self.mixed.values_mut().head_mut(self.row.n_rows())?);
        for (weight, others, column) in
            zip3(self.row.values_mut(), &mut *others, self.columns.rows())?
        {
            *weight = column.at(q)?;
            *others = linalg::dot(column, overlaps)? - own * *weight;
        }
        let regimes = zip3(self.target.values_mut(), self.cross.column(q)?, self.gram.rows())?;
        for (target, cross, gram) in regimes {
            *target = (cross - linalg::dot(gram, others)?).over(own);
        }
        Ok(own)
    }

    /// Sets the trial's B to Θ·A.
    fn multiply(&mut self) -> Checked {
        for (q, coefficients) in self.plain.trial.coefficients.rows_mut().enumerate() {
            copy_column(self.columns.view(), q, self.row.values_mut())?;
            coefficients.fill(T::ZERO);
            linalg::combine(coefficients, self.row.values(), &self.weights)?;
        }
        Ok(())
    }

    /// Solves for A.
    #[inline(never)]
    fn step_weights(&mut self) -> Checked {
        self.set_weights_problem()?;
        let (gram, linear) = (self.gram.view(), self.linear.view());
        match self.orthogonal {
            true => assign(|r| gram.at(r, r), |r, t| linear.at(r, t), &mut self.weights),
            false => solve(gram, linear, self.weights.view_mut(), self.nnls),
        }
    }

    /// Solves for each row of Θ in turn.
    #[inline(never)]
    fn step_theta(&mut self) -> Checked {
        self.set_theta_problem()?;
        for q in 0..self.columns.n_cols() {
            self.set_row_problem(q)?;
            solve(self.gram.view(), self.target.view(), self.row.view_mut(), self.nnls)?;
            for (column, &weight) in zip(self.columns.rows_mut(), self.row.values())? {
                *column.at_mut(q)? = weight;
            }
        }
        self.multiply()
    }

    /// Solves for X, normalises X and Θ, and returns the loss.
    #[inline(never)]
    fn step_basis(&mut self, turn: usize) -> Checked<T> {
        let Plain { targets, trial, .. } = &mut self.plain;
        targets.set_coefficients(trial.coefficients.view())?;
        let Targets { moments, normal, .. } = targets;
        if self.orthogonal {
            let mass = |q: usize| normal.levels.at(q).map(|level| moments.weight * level);
            let curvature = |q| Ok(normal.gram.at(q, q)? + mass(q)? * normal.levels.at(q)?);
            let gradient = |q, p| Ok(normal.linear.at(q, p)? + mass(q)? * moments.means.at(p)?);
            assign(curvature, gradient, &mut trial.basis)?;
        } else {
            normal.solve_basis(moments, &mut trial.basis)?;
        }
        normal.set_basis(moments, &trial.basis.view())?;
        let loss = normal.loss(moments, trial.basis.values())?;
        for (q, (loadings, &level)) in zip(trial.basis.rows_mut(), &*normal.levels)?.enumerate() {
            let total = canonical::normalize_or_revive(loadings, level, turn + q)?;
            for column in self.columns.rows_mut() {
                *column.at_mut(q)? *= total;
            }
        }
        for (r, (column, weights)) in
            zip(self.columns.rows_mut(), self.weights.rows_mut())?.enumerate()
        {
            let level = linalg::sum(weights);
            linalg::scale(weights, canonical::normalize_or_revive(column, level, turn + r)?);
        }
        Ok(loss)
    }

    /// In Θ and, unless the clusters bind them, in X and A. `normal` must be set for the trial.
    #[inline(never)]
    fn violation(&mut self) -> Checked<Violation<T>> {
        self.set_weights_problem()?;
        let mut worst = Violation::default();
        if !self.orthogonal {
            let Plain { targets, trial, .. } = &self.plain;
            worst = violation(self.gram.view(), self.linear.view(), self.weights.view())?;
            worst.include_basis(&targets.moments, &targets.normal, &trial.basis.view())?;
        }
        self.set_theta_problem()?;
        for q in 0..self.columns.n_cols() {
            let scale = self.set_row_problem(q)?;
            let Violation(of_row) =
                violation(self.gram.view(), self.target.view(), self.row.view())?;
            worst.0 = (scale * of_row).at_least(worst.0);
        }
        Ok(worst)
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
///
/// # Errors
///
/// Those of [`nmf_work_bytes`](super::nmf_work_bytes). The regimes are refused as a rank is.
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
///
/// # Errors
///
/// Those of [`tri_nmf_work_bytes`] and of [`nmf`](super::nmf).
pub fn tri_nmf<T: Real>(
    series: &Series<'_, T>,
    options: &Options,
    tri_options: &TriOptions,
    progress: Option<Watcher<'_>>,
    out: TriFactors<'_, T>,
    work: &mut [u8],
) -> Result<Report> {
    let (n_times, regimes) = (series.n_times(), tri_options.regimes);
    let shape = checked(n_times, series.n_vars(), options, tri_options)?;
    let Shape { n_vars, rank, .. } = shape;
    let settings = Settings::new(&Options { rank: rank.max(regimes), ..*options })?;
    let basis = &mut output_matrix(out.basis, rank, n_vars)?;
    let theta = &mut output_matrix(out.theta, rank, regimes)?;
    let weights = &mut output_matrix(out.weights, n_times, regimes)?;
    let tri = &mut *Arena::carve(work, |arena| Tri::carve(arena, shape, n_times, *tri_options))??;
    tri.plain.targets.load(series)?;

    let units = tri.plain.targets.units;
    let watch = &mut Watch::new(progress, units);
    let plain = tri.plain.solve(&settings, watch)?;
    let outcome = tri.solve(plain, settings, watch)?;
    let (mut report, sse) = tri.plain.targets.report(&tri.plain.trial, outcome)?;
    report.kkt_violation = tri.violation()?.relative(&tri.plain.targets.moments, sse)?;

    basis.copy_from(tri.plain.trial.basis.view())?;
    transpose(tri.columns.view(), T::ONE, theta)?;
    transpose(tri.weights.view(), T::power_of_two(units.series), weights)?;
    canonical::sort_factors(tri.plain.targets.normal.levels, [basis, theta])?;
    Ok(report)
}

//! Fits the intervals to the held-out errors: each variable's spread at each step, how far a spread
//! follows the level and the movement, and the quantiles of the errors in spreads.

use super::held_out::{HeldOut, Scored};
use super::replay::Replay;
use crate::auto::bands::{Bands, QUANTILES};
use crate::auto::model::Outline;
use crate::auto::state::known;
use crate::auto::steps;
use crate::auto::units::Units;
use crate::kernels::{self, Nnls, update};
use crate::real::Real;
use crate::series::Series;
use crate::slices::Slice;
use crate::workspace::Arena;

/// How many independent errors count as much as the way that the other variables' spreads grow.
const GROWTH_PRIOR: f64 = 4.0;
/// The weights of the constant, the level and the movement before any error is seen, and how many
/// independent errors they count for.
const MIX_PRIOR: ([f64; 3], f64) = ([0.5, 0.25, 0.25], 2.0);
/// No spread falls below this share of its mean.
const LEAST_CONSTANT: f64 = 0.05;
/// How many errors beyond a quantile count as much as a logistic distribution's quantile.
const TAIL_PRIOR: f64 = 2.0;
/// Held-out blocks lie among the fitted rows, and the future does not. Spreads are widened by this
/// times the share of the series that a step spans, and again over the count of independent errors.
const CAUTION: f64 = 0.7;
/// An error of u spreads is counted at u / (|u| + SOFTNESS), in one of this many bins. They are odd
/// so that zero lies inside one.
const BINS: usize = 2047;
const SOFTNESS: f64 = 4.0;

pub(super) struct Calibration<'w, T> {
    /// For each step, how many errors each variable has.
    counts: &'w mut [T],
    histogram: &'w mut [u64],
    nnls: &'w mut [T],
}

/// What every pass over the errors reads.
pub(super) struct Context<'a, 'w, T> {
    pub(super) replay: &'a Replay<'w, T>,
    pub(super) covariates: Option<&'a Series<'a, T>>,
    pub(super) units: &'a Units<&'a mut [T]>,
}

impl<T: Real> Context<'_, '_, T> {
    /// Hands `visit` each error of a row in mean spreads, and the conditions that it was made under.
    #[inline(always)]
    fn each_error(
        &self,
        row: &Scored<'_, T>,
        bands: &Bands<&mut [T]>,
        effects: &mut [T],
        mut visit: impl FnMut(T, [T; 3]),
    ) {
        // The fit has checked these covariates.
        _ = self.units.write_effects(known(self.covariates, row.time), row.time, effects);
        let (spreads, outcomes) = (
            bands.spreads.row(row.step, effects.len()),
            self.replay.values.row(row.time, effects.len()),
        );
        for (var, (&error, &spread)) in row.errors.iter().zip(spreads).enumerate() {
            if spread > T::ZERO && !error.is_nan() {
                let height = self.units.height(var, outcomes.at(var) - error + effects.at(var));
                visit(error / spread, bands.conditions(var, height, row.movements.at(var)));
            }
        }
    }

    /// About how many independent errors all the variables have together.
    fn evidence(&self) -> T {
        self.replay.schedule.evidence::<T>() * T::count(self.replay.outline.n_vars).root()
    }
}

impl<'w, T: Real> Calibration<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        Self {
            counts: arena.matrix(outline.n_steps, outline.n_vars),
            histogram: arena.take(BINS),
            nnls: arena.take(Nnls::<T>::scratch_len(3)),
        }
    }

    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        context: &Context<'_, '_, T>,
        held_out: &mut HeldOut<'_, T>,
        bands: &mut Bands<&mut [T]>,
    ) {
        let replay = context.replay;
        let n_independent = self.sum_sizes(replay, held_out, bands);
        self.fit_spreads(replay, held_out, bands.spreads);
        self.fit_mix(context, held_out, bands);
        self.fit_quantiles(context, held_out, bands);
        for step in 0..replay.outline.n_steps {
            let spanned = T::count(steps::step(step)) / T::count(replay.schedule.n_targets);
            let doubt = spanned / n_independent.root() + replay.schedule.evidence::<T>().recip();
            kernels::scale(
                bands.spreads.row_mut(step, replay.outline.n_vars),
                T::ONE + T::of(CAUTION) * doubt,
            );
        }
    }

    /// Sums the errors' sizes into the spreads, and writes the mean movement. Returns how many
    /// independent variables would have errors that add up as these do.
    fn sum_sizes(
        &mut self,
        replay: &Replay<'_, T>,
        held_out: &mut HeldOut<'_, T>,
        bands: &mut Bands<&mut [T]>,
    ) -> T {
        let n_vars = replay.outline.n_vars;
        [&mut *bands.spreads, bands.movement, self.counts]
            .into_iter()
            .for_each(|sums| sums.fill(T::ZERO));
        let (mut apart, mut together) = (T::ZERO, T::ZERO);
        held_out.each(replay, replay.outline.n_steps, |row, [errors, ..]| {
            kernels::assign(
                errors,
                [row.errors],
                |[error]| if error.is_nan() { T::ZERO } else { error },
            );
            update(bands.spreads.row_mut(row.step, n_vars), [errors], |sum, [error]| {
                sum + error.abs()
            });
            let counts = self.counts.row_mut(row.step, n_vars);
            update(
                counts,
                [row.errors],
                |count, [error]| if error.is_nan() { count } else { count + T::ONE },
            );
            if row.step == 0 {
                kernels::add_scaled(
                    bands.movement,
                    T::count(replay.schedule.n_origins).recip(),
                    row.movements,
                );
            }
            apart += kernels::dot(errors, errors);
            together += kernels::sum(errors).squared();
        });
        (T::count(n_vars) * apart.over(together)).at_least(T::ONE).at_most(T::count(n_vars))
    }

    /// Turns the sums into means, each drawn towards the variable's own size times the growth from
    /// step to step that all the variables show.
    fn fit_spreads(
        &mut self,
        replay: &Replay<'_, T>,
        held_out: &mut HeldOut<'_, T>,
        spreads: &mut [T],
    ) {
        let Outline { n_vars, n_steps, .. } = replay.outline;
        let [sizes, counts, ..] = &mut held_out.sums;
        for (sums, rows) in [(&mut *sizes, &*spreads), (counts, self.counts)] {
            sums.fill(T::ZERO);
            (0..n_steps).for_each(|step| kernels::add_scaled(sums, T::ONE, rows.row(step, n_vars)));
        }
        for (var, size) in sizes.iter_mut().enumerate() {
            let values =
                (0..replay.outline.n_times).map(|time| replay.values.at(time * n_vars + var));
            // A variable that could never be scored may be off by as much as it has varied.
            *size = match counts.at(var) {
                count if count > T::ZERO => *size / count,
                _ => values.fold(T::ONE, |highest, value| value.at_least(highest)),
            };
        }
        let mut growth = T::ONE;
        for step in 0..n_steps {
            let (spreads, counts) = (spreads.row_mut(step, n_vars), self.counts.row(step, n_vars));
            let varied = (0..n_vars).filter(|&var| sizes.at(var) > T::ZERO);
            let (relative, count) = varied.fold((T::ZERO, T::ZERO), |(relative, count), var| {
                (relative + spreads.at(var) / sizes.at(var), count + counts.at(var))
            });
            growth = if relative > T::ZERO { relative / count } else { growth };
            // Each error counts for its share of the independent ones.
            let scored = T::count(
                replay.schedule.n_origins.min(replay.schedule.n_targets + 1 - steps::step(step)),
            );
            let worth = replay.schedule.evidence_at(T::count(steps::step(step))) / scored;
            let prior = T::of(GROWTH_PRIOR);
            update(spreads, [counts, sizes], |sum, [count, size]| {
                (worth * sum + prior * growth * size) / (worth * count + prior)
            });
        }
    }

    /// Regresses the errors' sizes on their conditions, with no negative weight.
    fn fit_mix(
        &mut self,
        context: &Context<'_, '_, T>,
        held_out: &mut HeldOut<'_, T>,
        bands: &mut Bands<&mut [T]>,
    ) {
        // For each condition, its products with the conditions and then with the size.
        let mut products = [[T::ZERO; 4]; 3];
        held_out.each(context.replay, context.replay.outline.n_steps, |row, [effects, ..]| {
            let mut sums = [[T::ZERO; 4]; 3];
            context.each_error(
                &row,
                bands,
                effects,
                |error, conditions @ [one, height, movement]| {
                    for (sums, condition) in sums.iter_mut().zip(conditions) {
                        kernels::add_scaled(sums, condition, &[one, height, movement, error.abs()]);
                    }
                },
            );
            kernels::add_scaled(products.as_flattened_mut(), T::ONE, sums.as_flattened());
        });
        let ([[count, ..], ..], (prior, worth)) = (products, MIX_PRIOR);
        let (prior, weight) =
            (prior.map(T::of), T::of(worth) * count.at_least(T::ONE) / context.evidence());
        let (mut gram, mut linear) = ([[T::ZERO; 3]; 3], [T::ZERO; 3]);
        for (index, (gram, [one, height, movement, size])) in
            gram.iter_mut().zip(products).enumerate()
        {
            *gram = [one, height, movement];
            gram.update(index, |product| product + weight);
            linear.put(index, size + weight * prior.at(index));
        }
        bands.mix.copy_in(&prior);
        let (gram, linear, solution, scratch) =
            (gram.as_flattened(), &linear, &mut *bands.mix, &mut *self.nnls);
        Nnls { order: 3, count: 1, gram, linear, means: None, solution, scratch }.solve();
        bands.mix.update(0, |constant| constant + T::of(LEAST_CONSTANT));
    }

    fn fit_quantiles(
        &mut self,
        context: &Context<'_, '_, T>,
        held_out: &mut HeldOut<'_, T>,
        bands: &mut Bands<&mut [T]>,
    ) {
        let (half, softness) = (T::of(BINS as f64 / 2.0), T::of(SOFTNESS));
        let (mut count, mut size) = (T::ZERO, T::ZERO);
        self.histogram.fill(0);
        held_out.each(context.replay, context.replay.outline.n_steps, |row, [effects, ..]| {
            let (mut row_count, mut row_size) = (T::ZERO, T::ZERO);
            context.each_error(&row, bands, effects, |error, conditions| {
                let error = error / bands.widening(conditions);
                let bin =
                    (half + half * error / (error.abs() + softness)).to_u32().unwrap_or_default();
                self.histogram.update((bin as usize).min(BINS - 1), |count| count + 1);
                (row_count, row_size) = (row_count + T::ONE, row_size + error.abs());
            });
            (count, size) = (count + row_count, size + row_size);
        });

        let mean_size = if size > T::ZERO { size / count } else { T::ONE };
        for side in 0..2 {
            let (mut tail, mut reached) = (T::of(0.5), T::ZERO);
            // The interval of level zero is the forecast itself.
            bands.quantiles.put(side * QUANTILES, reached);
            for quantile in bands.quantiles.part_mut(side * QUANTILES + 1, QUANTILES - 1) {
                tail *= T::of(core::f64::consts::FRAC_1_SQRT_2);
                let logistic =
                    mean_size * (tail.recip() - T::ONE).ln() * T::of(0.5 / core::f64::consts::LN_2);
                let beyond = if count > T::ZERO { tail * context.evidence() } else { T::ZERO };
                let position = self.depth(side == 1, tail * count) / half - T::ONE;
                let found = -softness * position / (T::ONE - position.abs()).at_least(half.recip());
                reached = ((beyond * found + T::of(TAIL_PRIOR) * logistic)
                    / (beyond + T::of(TAIL_PRIOR)))
                .at_least(reached);
                *quantile = reached;
            }
        }
    }

    /// How many bins from one end of the histogram hold `wanted` errors.
    fn depth(&self, from_top: bool, mut wanted: T) -> T {
        for passed in 0..BINS {
            let count = self.histogram.at(if from_top { BINS - 1 - passed } else { passed });
            let count = num_traits::cast::<u64, T>(count).unwrap_or_default();
            if count >= wanted {
                return T::count(passed) + wanted.over(count);
            }
            wanted -= count;
        }
        T::count(BINS)
    }
}

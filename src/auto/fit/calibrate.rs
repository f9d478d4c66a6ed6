//! Fits the intervals to the held-out errors: each variable's spread at each step, how far a spread
//! follows the level and the movement, and the quantiles of the errors in spreads.

use core::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::held_out::{HeldOut, Scored};
use super::replay::Replay;
use crate::auto::bands::{Bands, QUANTILES, condition};
use crate::auto::model::Outline;
use crate::auto::steps;
use crate::auto::summaries::tally;
use crate::auto::units::Units;
use crate::data::Arena;
use crate::kernels::{self, Nnls, assign, or_zero, unless_nan, update};
use crate::linalg::Real;
use crate::slices::Slice;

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

fn half<T: Real>() -> T {
    T::of(BINS as f64 / 2.0)
}

pub(super) struct Calibration<'w, T> {
    /// For each step, how many errors each variable has.
    counts: &'w mut [T],
    histogram: &'w mut [u64],
    nnls: &'w mut [T],
}

/// About how many independent errors all the variables have together.
fn evidence<T: Real>(replay: &Replay<'_, T>) -> T {
    replay.schedule.evidence::<T>() * T::count(replay.outline.n_vars).root()
}

/// Writes a row's errors in mean spreads. Those of a variable that never varied are NaN too.
fn write_errors<T: Real>(row: &Scored<'_, T>, spreads: &[T], out: &mut [T]) {
    assign(out, [row.errors, spreads.row(row.stop.step, out.len())], |[error, spread]| {
        if spread > T::ZERO { error / spread } else { T::nan() }
    });
}

impl<'w, T: Real> Calibration<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        Self {
            counts: arena.flat(outline.n_steps, outline.n_vars),
            histogram: arena.take(BINS),
            nnls: arena.take(Nnls::<T>::scratch_len(3)),
        }
    }

    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        replay: &Replay<'_, T>,
        held_out: &mut HeldOut<'_, T>,
        units: &Units<&mut [T]>,
        bands: &mut Bands<&mut [T]>,
    ) {
        let n_independent = self.sum_sizes(replay, held_out, bands.spreads);
        self.fit_spreads(replay, held_out, bands.spreads);
        self.fit_mix(replay, held_out, units, bands);
        let (count, mean_size) = self.fill_histogram(replay, held_out, units, bands);
        self.fit_quantiles(count, mean_size, evidence(replay), bands.quantiles);
        for step in 0..replay.outline.n_steps {
            let spanned = T::count(steps::step(step)) / T::count(replay.schedule.n_targets);
            let doubt = spanned / n_independent.root() + replay.schedule.evidence::<T>().recip();
            kernels::scale(
                bands.spreads.row_mut(step, replay.outline.n_vars),
                T::ONE + T::of(CAUTION) * doubt,
            );
        }
    }

    /// Sums the errors' sizes into the spreads. Returns how many independent variables would have
    /// errors that add up as these do.
    fn sum_sizes(
        &mut self,
        replay: &Replay<'_, T>,
        held_out: &mut HeldOut<'_, T>,
        spreads: &mut [T],
    ) -> T {
        let n_vars = replay.outline.n_vars;
        spreads.fill(T::ZERO);
        self.counts.fill(T::ZERO);
        let (mut apart, mut together) = (T::ZERO, T::ZERO);
        held_out.each(replay, replay.outline.n_steps, |row, [errors, ..]| {
            assign(errors, [row.errors], |[error]| or_zero(error));
            update(spreads.row_mut(row.stop.step, n_vars), [errors], |sum, [error]| {
                sum + error.abs()
            });
            tally(self.counts.row_mut(row.stop.step, n_vars), row.errors);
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
            let most = counts.iter().fold(T::ONE, |most, &count| count.at_least(most));
            let worth =
                (replay.schedule.evidence_at(T::count(steps::step(step))) / most).at_most(T::ONE);
            let prior = T::of(GROWTH_PRIOR);
            update(spreads, [counts, sizes], |sum, [count, size]| {
                (worth * sum + prior * growth * size) / (worth * count + prior)
            });
        }
    }

    /// Regresses the errors' sizes on their conditions, with no negative weight.
    fn fit_mix(
        &mut self,
        replay: &Replay<'_, T>,
        held_out: &mut HeldOut<'_, T>,
        units: &Units<&mut [T]>,
        bands: &mut Bands<&mut [T]>,
    ) {
        // For each condition, its products with the conditions and then with the size.
        let mut products = [[T::ZERO; 4]; 3];
        held_out.each(
            replay,
            replay.outline.n_steps,
            |row, [scored, heights, movements, sizes, _]| {
                write_errors(&row, bands.spreads, sizes);
                heights.copy_in(row.forecasts);
                units.write_heights(heights);

                assign(scored, [sizes], |[error]| unless_nan(error, T::ONE));
                update(heights, [sizes], |height, [error]| {
                    unless_nan(error, condition(height, T::ONE))
                });
                assign(
                    movements,
                    [sizes, row.movements, units.movement],
                    |[error, movement, usual]| unless_nan(error, condition(movement, usual)),
                );
                sizes.iter_mut().for_each(|error| *error = or_zero(error.abs()));
                let rows = [&**scored, heights, movements, sizes];
                for (products, left) in products.iter_mut().zip(rows) {
                    products
                        .iter_mut()
                        .zip(rows)
                        .for_each(|(sum, right)| *sum += kernels::dot(left, right));
                }
            },
        );
        let ([[count, ..], ..], (prior, worth)) = (products, MIX_PRIOR);
        let (prior, weight) =
            (prior.map(T::of), T::of(worth) * count.at_least(T::ONE) / evidence(replay));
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

    /// Counts the errors in their own spreads. Returns how many they are, and their mean size.
    fn fill_histogram(
        &mut self,
        replay: &Replay<'_, T>,
        held_out: &mut HeldOut<'_, T>,
        units: &Units<&mut [T]>,
        bands: &Bands<&mut [T]>,
    ) -> (T, T) {
        let (mut count, mut size) = (0_u64, T::ZERO);
        self.histogram.fill(0);
        held_out.each(replay, replay.outline.n_steps, |row, [errors, widening, bins, ..]| {
            write_errors(&row, bands.spreads, errors);
            widening.copy_in(row.forecasts);
            units.write_heights(widening);
            bands.write_widening(widening, row.movements, units.movement);
            update(errors, [widening], |error, [widening]| error / widening);
            assign(bins, [errors], |[error]| {
                half::<T>() + half::<T>() * error / (error.abs() + T::of(SOFTNESS))
            });
            for bin in bins.iter().filter_map(T::to_u32) {
                self.histogram.update((bin as usize).min(BINS - 1), |count| count + 1);
                count += 1;
            }
            errors.iter_mut().for_each(|error| *error = or_zero(error.abs()));
            size += kernels::sum(errors);
        });
        let count = num_traits::cast(count).unwrap_or_default();
        (count, if size > T::ZERO { size / count } else { T::ONE })
    }

    /// Reads the quantiles off the histogram, each drawn towards a logistic distribution's where few
    /// independent errors lie beyond it.
    fn fit_quantiles(&self, count: T, mean_size: T, evidence: T, quantiles: &mut [T]) {
        let prior = T::of(TAIL_PRIOR);
        for side in 0..2 {
            let (mut tail, mut reached) = (T::of(0.5), T::ZERO);
            // The interval of level zero is the forecast itself.
            quantiles.put(side * QUANTILES, reached);
            for quantile in quantiles.part_mut(side * QUANTILES + 1, QUANTILES - 1) {
                tail *= T::of(FRAC_1_SQRT_2);
                let logistic = mean_size * (tail.recip() - T::ONE).ln() * T::of(0.5 / LN_2);
                let position = T::ONE - self.depth(side == 1, tail * count) / half::<T>();
                let found = T::of(SOFTNESS) * position
                    / (T::ONE - position.abs()).at_least(half::<T>().recip());
                let beyond = tail * evidence.at_most(count);
                reached =
                    ((beyond * found + prior * logistic) / (beyond + prior)).at_least(reached);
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

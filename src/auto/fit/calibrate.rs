//! Fits the intervals to the held-out errors: each variable's spread at each step, how far a spread
//! follows the level and the movement, and the quantiles of the errors in spreads.

use core::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::held_out::{HeldOut, Scored};
use crate::auto::bands::{Bands, condition};
use crate::auto::missing::tally;
use crate::auto::model::Parts;
use crate::auto::outline::Outline;
use crate::auto::steps;
use crate::data::Arena;
use crate::linalg::{
    Checked, Matrix, MatrixMut, Nnls, OrFault, Real, Vector, add_scaled, assign, dot, larger,
    or_zero, scale, sum, unless_nan, update, zip, zip3,
};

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
    counts: MatrixMut<'w, T>,
    histogram: &'w mut [u64],
    nnls: &'w mut [T],
    /// Scratch.
    pub(super) rows: [&'w mut [T]; 4],
}

/// Writes a row's errors in mean spreads. Those of a variable that never varied are NaN too.
fn write_errors<T: Real>(row: &Scored<'_, T>, bands: &Bands<&mut [T]>, out: &mut [T]) -> Checked {
    assign(out, [row.errors, bands.spreads.row(row.stop.step)?], |[error, spread]| {
        if spread > T::ZERO { error / spread } else { T::nan() }
    })
}

impl<'w, T: Real> Calibration<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, outline: &Outline) -> Self {
        Self {
            counts: arena.matrix(outline.n_steps, outline.n_vars),
            histogram: arena.take(BINS),
            nnls: arena.take(Nnls::<T>::scratch_len(3)),
            rows: core::array::from_fn(|_| arena.take(outline.n_vars)),
        }
    }

    /// Writes `parts.bands`. `values` is the series in standard values.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        held: &HeldOut<'_, T>,
        values: Matrix<'_, T>,
        parts: &mut Parts<&mut [T]>,
    ) -> Checked {
        let (schedule, spreads) = (held.schedule, &mut parts.bands.spreads);
        // About how many independent errors all the variables have together.
        let evidence = schedule.evidence::<T>() * T::count(schedule.n_vars).root();
        let n_independent = self.sum_sizes(held, spreads)?;
        self.fit_spreads(held, values, spreads)?;
        let products = self.products(held, parts)?;
        self.fit_mix(products, evidence, parts.bands.mix)?;
        let errors = self.fill_bins(held, parts)?;
        for (quantiles, from_top) in zip(parts.bands.quantiles.rows_mut(), [false, true])? {
            self.fit_tail(from_top, errors, evidence, quantiles)?;
        }
        for (step, spreads) in parts.bands.spreads.rows_mut().enumerate() {
            let spanned = T::count(steps::step(step)) / T::count(schedule.n_targets);
            let doubt = spanned / n_independent.root() + schedule.evidence::<T>().recip();
            scale(spreads, T::ONE + T::of(CAUTION) * doubt);
        }
        Ok(())
    }

    /// Sums the errors' sizes into the spreads. Returns how many independent variables would have
    /// errors that add up as these do.
    fn sum_sizes(&mut self, held: &HeldOut<'_, T>, spreads: &mut MatrixMut<'_, T>) -> Checked<T> {
        let n_vars = T::count(held.schedule.n_vars);
        spreads.fill(T::ZERO);
        self.counts.fill(T::ZERO);
        let ([errors, ..], mut apart, mut together) = (&mut self.rows, T::ZERO, T::ZERO);
        held.each(held.schedule.n_steps, |row| {
            assign(errors, [row.errors], |[error]| or_zero(error))?;
            update(spreads.row_mut(row.stop.step)?, [errors], |sum, [error]| sum + error.abs())?;
            apart += dot(errors, errors)?;
            together += sum(errors).squared();
            tally(self.counts.row_mut(row.stop.step)?, row.errors)
        })?;
        Ok((n_vars * apart.finite()?.over(together.finite()?)).at_least(T::ONE).at_most(n_vars))
    }

    /// Turns the sums into means, each drawn towards the variable's own size times the growth from
    /// step to step that all the variables show.
    fn fit_spreads(
        &mut self,
        held: &HeldOut<'_, T>,
        values: Matrix<'_, T>,
        spreads: &mut MatrixMut<'_, T>,
    ) -> Checked {
        let [sizes, counts, ..] = &mut self.rows;
        for (sums, rows) in [(&mut *sizes, spreads.view()), (counts, self.counts.view())] {
            sums.fill(T::ZERO);
            rows.rows().try_for_each(|row| add_scaled(sums, T::ONE, row))?;
        }
        for (var, (size, &count)) in zip(sizes.iter_mut(), counts.iter())?.enumerate() {
            // A variable that could never be scored may be off by as much as it has varied.
            *size = match count > T::ZERO {
                true => *size / count,
                false => values.column(var)?.fold(T::ONE, |most, value| larger(value, most)),
            };
        }
        let mut growth = T::ONE;
        for (step, (spreads, counts)) in zip(spreads.rows_mut(), self.counts.rows())?.enumerate() {
            let (mut relative, mut count) = (T::ZERO, T::ZERO);
            for (&sum, &scored, &size) in zip3(&*spreads, counts, sizes.iter())? {
                if size > T::ZERO {
                    (relative, count) = (relative + sum / size, count + scored);
                }
            }
            growth = if relative > T::ZERO { relative / count } else { growth };
            // Each error counts for its share of the independent ones.
            let most = counts.iter().fold(T::ONE, |most, &count| count.at_least(most));
            let evidence = held.schedule.evidence_at(T::count(steps::step(step)));
            let (worth, prior) = ((evidence / most).at_most(T::ONE), T::of(GROWTH_PRIOR));
            update(spreads, [counts, sizes], |sum, [count, size]| {
                (worth * sum + prior * growth * size) / (worth * count + prior)
            })?;
        }
        Ok(())
    }

    /// For the constant and each condition, its products with all three and with the errors' sizes.
    fn products(&mut self, held: &HeldOut<'_, T>, parts: &Parts<&mut [T]>) -> Checked<[[T; 4]; 3]> {
        let ([scored, heights, movements, sizes], mut products) =
            (&mut self.rows, [[T::ZERO; 4]; 3]);
        held.each(held.schedule.n_steps, |row| {
            write_errors(&row, &parts.bands, sizes)?;
            heights.copy_from(row.forecasts)?;
            parts.units.write_heights(heights)?;

            let if_scored =
                |[error, value, mean]: [T; 3]| unless_nan(error, condition(value, mean));
            assign(scored, [sizes], |[error]| unless_nan(error, T::ONE))?;
            update(heights, [sizes], |height, [error]| if_scored([error, height, T::ONE]))?;
            assign(movements, [sizes, row.movements, parts.units.movement], if_scored)?;
            sizes.iter_mut().for_each(|error| *error = or_zero(error.abs()));
            let rows = [&**scored, heights, movements, sizes];
            for (products, left) in zip(&mut products, rows.head(3)?)? {
                for (sum, right) in zip(products, rows)? {
                    *sum += dot(left, right)?.finite()?;
                }
            }
            Ok(())
        })?;
        Ok(products)
    }

    /// Regresses the errors' sizes on their conditions, with no negative weight.
    fn fit_mix(&mut self, products: [[T; 4]; 3], evidence: T, mix: &mut [T]) -> Checked {
        let ([[count, ..], ..], (prior, worth)) = (products, MIX_PRIOR);
        let (prior, weight) = (prior.map(T::of), T::of(worth) * count.at_least(T::ONE) / evidence);
        let mut gram = products.map(|[gram @ .., _]| gram);
        let mut linear = products.map(|[.., size]| size);
        for (index, (gram, linear, prior)) in zip3(&mut gram, &mut linear, prior)?.enumerate() {
            *gram.at_mut(index)? += weight;
            *linear += weight * prior;
        }
        mix.copy_from(&prior)?;
        let (gram, linear) =
            (Matrix::new(gram.as_flattened(), 3, 3)?, Matrix::new(&linear[..], 3, 1)?);
        let solution = MatrixMut::new(&mut *mix, 3, 1)?;
        Nnls { gram, linear, means: None, solution, scratch: self.nnls }.solve()?;
        mix.at_mut(0).map(|constant| *constant += T::of(LEAST_CONSTANT))
    }

    /// Counts the errors in their own spreads. Returns how many they are, and their mean size.
    fn fill_bins(&mut self, held: &HeldOut<'_, T>, parts: &Parts<&mut [T]>) -> Checked<(T, T)> {
        let (Parts { units, bands, .. }, mut count, mut size) = (parts, 0_u64, T::ZERO);
        let [errors, widening, bins, ..] = &mut self.rows;
        self.histogram.fill(0);
        held.each(held.schedule.n_steps, |row| {
            write_errors(&row, bands, errors)?;
            widening.copy_from(row.forecasts)?;
            units.write_heights(widening)?;
            bands.write_widening(widening, row.movements, units.movement)?;
            update(errors, [widening], |error, [widening]| error / widening)?;
            assign(bins, [errors], |[error]| {
                half::<T>() + half::<T>() * error / (error.abs() + T::of(SOFTNESS))
            })?;
            for bin in bins.iter().filter(|bin| !bin.is_nan()) {
                *self.histogram.at_mut((bin.to_u32().or_fault()? as usize).min(BINS - 1))? += 1;
                count += 1;
            }
            errors.iter_mut().for_each(|error| *error = or_zero(error.abs()));
            size += sum(errors);
            Ok(())
        })?;
        let count = num_traits::cast(count).or_fault()?;
        Ok((count, if size.finite()? > T::ZERO { size / count } else { T::ONE }))
    }

    /// Reads one side's quantiles off the histogram, each drawn towards a logistic distribution's
    /// where few independent errors lie beyond it.
    fn fit_tail(
        &self,
        from_top: bool,
        errors: (T, T),
        evidence: T,
        quantiles: &mut [T],
    ) -> Checked {
        let ((count, mean_size), prior) = (errors, T::of(TAIL_PRIOR));
        let (mut tail, mut reached) = (T::of(0.5), T::ZERO);
        // The interval of level zero is the forecast itself.
        *quantiles.at_mut(0)? = reached;
        for quantile in quantiles.tail_mut(1)? {
            tail *= T::of(FRAC_1_SQRT_2);
            let logistic = mean_size * (tail.recip() - T::ONE).ln() * T::of(0.5 / LN_2);
            let position = T::ONE - self.depth(from_top, tail * count)? / half::<T>();
            let found = T::of(SOFTNESS) * position
                / (T::ONE - position.abs()).at_least(half::<T>().recip());
            let beyond = tail * evidence.at_most(count);
            reached = ((beyond * found + prior * logistic) / (beyond + prior)).at_least(reached);
            *quantile = reached;
        }
        Ok(())
    }

    /// How many bins from one end of the histogram hold `wanted` errors.
    fn depth(&self, from_top: bool, mut wanted: T) -> Checked<T> {
        for passed in 0..BINS {
            let count = self.histogram.at(if from_top { BINS - 1 - passed } else { passed })?;
            let count = num_traits::cast::<u64, T>(count).or_fault()?;
            if count >= wanted {
                return Ok(T::count(passed) + wanted.over(count));
            }
            wanted -= count;
        }
        Ok(T::count(BINS))
    }
}

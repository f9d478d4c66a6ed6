//! Each variable's units: its power, its covariates' effects and its scale.
//!
//! Neither a power nor an effect can be judged on raw values, whose errors are far from
//! independent. So a few cheap filters each take out a level and perhaps a season, from the variable
//! and the covariates alike, and the filter and the power that leave the likeliest residuals win.

use crate::auto::units::{Units, root, too_large};
use crate::data::{Arena, Error, ErrorKind, Result, Series};
use crate::extended::means;
use crate::linalg::{
    Checked, Ldl, MatrixMut, Real, Vector, add_scaled, assign, gram, larger, scale, smaller, sum,
    triangle, zip, zip3,
};

/// No root, the square root and the fourth root.
const POWERS: usize = 3;
/// The square root suits most data, so another power must beat it by this much log-likelihood.
const POWER_MARGIN: f64 = 4.0;
/// With more zeros than this share, a variable is a count and keeps the square root.
const COUNT_ZEROS: f64 = 0.05;
/// The rates at which a filter's level follows the values. The slow ones matter only to covariates.
const RATES: [f64; 4] = [1.0, 0.3, 0.05, 0.0];
/// Differences of this many roundings are noise.
const ROUNDINGS: f64 = 32.0;

pub(super) struct Preparer<'w, T> {
    /// A row for each covariate in standard units, and then for the variable under each power.
    sources: MatrixMut<'w, T>,
    /// The centre and the spread of each covariate.
    standards: &'w mut [[T; 2]],
    /// Room for as many rows as the sources, and as long.
    filtered: &'w mut [T],
    levels: &'w mut [T],
    gram: MatrixMut<'w, T>,
    ldl: &'w mut [T],
    /// The effects that are being tried, and the best so far.
    trial: &'w mut [T],
    effects: &'w mut [T],
}

/// What is known of a variable before its power is chosen.
struct Survey<T> {
    unit: T,
    signed: bool,
    count: T,
    /// The mean logarithm of the positive values, if there is a choice of power.
    mean_log: Option<T>,
}

/// Refuses what a fit cannot take, and counts the missing values.
pub(super) fn check<T: Real>(
    series: &Series<'_, T>,
    covariates: Option<&Series<'_, T>>,
) -> Result<usize> {
    let (mut n_missing, limit) = (0, T::LARGEST_DATUM);
    for time in 0..series.n_times() {
        for (var, value) in series.observation(time)?.enumerate() {
            n_missing += usize::from(value.is_nan());
            if value.abs() > limit {
                return Err(too_large(value, time, var));
            }
        }
        let Some(known) = covariates else { continue };
        let is_refused = |value: T| value.is_nan() || value.abs() > limit;
        if let Some(index) = known.observation(time)?.position(is_refused) {
            return Err(Error::at(ErrorKind::CovariateNotFinite, time, index));
        }
    }
    series.check_observed()?;
    Ok(n_missing)
}

/// The largest size among some values, or one if all are zero or missing.
pub(super) fn unit_of<T: Real>(values: impl Iterator<Item = T>) -> T {
    let largest = values.fold(T::ZERO, |largest, value| larger(value.abs(), largest));
    if largest > T::ZERO { largest } else { T::ONE }
}

/// The mean and the standard deviation of the values that are not NaN, or zeros for none.
pub(super) fn mean_and_deviation<T: Real>(values: impl Iterator<Item = T> + Clone) -> (T, T) {
    let observed = values.filter(|value| !value.is_nan());
    // About the first value, one pass loses little to cancellation.
    let Some(first) = observed.clone().next() else { return (T::ZERO, T::ZERO) };
    let [count, sum, squares] =
        observed.map(|value| value - first).fold([T::ZERO; 3], |[count, sum, squares], value| {
            [count + T::ONE, sum + value, squares + value.squared()]
        });
    let mean = sum.over(count);
    (first + mean, (squares.over(count) - mean.squared()).at_least(T::ZERO).root())
}

/// The mean of a covariate and its largest distance from that. A constant one has distance one.
fn centre_and_spread<T: Real>(values: impl Iterator<Item = T> + Clone) -> [T; 2] {
    let unit = unit_of(values.clone());
    let (_, [mean]) = means(values.clone().map(|value| [value / unit]));
    let distances = values.map(|value| value / unit - mean);
    let varied = distances.filter(|distance| distance.abs() > T::of(ROUNDINGS) * T::EPSILON);
    [mean * unit, (unit_of(varied) * unit).at_least(T::min_positive_value())]
}

impl<'w, T: Real> Preparer<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, n_times: usize, n_covariates: usize) -> Self {
        let n_rows = n_covariates + POWERS;
        Self {
            sources: arena.matrix(n_rows, n_times),
            standards: arena.take(n_covariates),
            filtered: arena.take(n_rows.saturating_mul(n_times)),
            levels: arena.take(n_rows),
            gram: arena.matrix(n_rows, n_rows),
            ldl: arena.take(triangle(n_covariates)),
            trial: arena.take(n_covariates),
            effects: arena.take(n_covariates),
        }
    }

    fn n_covariates(&self) -> usize {
        self.standards.len()
    }

    /// Takes up the covariates, which have as many rows as the series.
    pub(super) fn begin(&mut self, known: &Series<'_, T>) -> Checked {
        for (index, standard) in zip(0..known.n_vars(), &mut *self.standards)? {
            *standard = centre_and_spread(known.variable(index)?);
            let ([centre, spread], row) = (*standard, self.sources.row_mut(index)?);
            known.copy_variable(index, row, |value| (value - centre) / spread)?;
        }
        Ok(())
    }

    /// Writes each covariate's centre, spread and middle.
    pub(super) fn describe_covariates(&self, units: &mut Units<&mut [T]>) -> Checked {
        for (index, &[centre, spread]) in self.standards.iter().enumerate() {
            let values = self.sources.row(index)?.iter();
            let lowest = values.clone().fold(T::ZERO, |lowest, value| value.at_most(lowest));
            let highest = values.fold(T::ZERO, |highest, value| value.at_least(highest));
            *units.centres.at_mut(index)? = centre;
            *units.spreads.at_mut(index)? = spread;
            *units.middles.at_mut(index)? = T::of(0.5) * (lowest + highest);
        }
        Ok(())
    }

    /// A variable's root less its covariates' effects, for a series whose seasons are not yet known.
    pub(super) fn adjusted(&mut self, series: &Series<'_, T>, var: usize) -> Checked<&mut [T]> {
        let mut survey = self.survey(series, var)?;
        // Without covariates to explain it, any power shows a season.
        survey.mean_log = survey.mean_log.filter(|_| self.n_covariates() > 0);
        let roots = self.choose(&survey, 0)?;
        self.adjust(roots)
    }

    /// Writes all of a variable's units.
    #[inline(never)]
    pub(super) fn fit(
        &mut self,
        series: &Series<'_, T>,
        var: usize,
        seasons: [usize; 2],
        units: &mut Units<&mut [T]>,
    ) -> Checked {
        let ([short, long], survey) = (seasons, self.survey(series, var)?);
        let roots = self.choose(&survey, short.max(long))?;
        let raw = self.sources.row(self.n_covariates() + roots)?;
        let (typical, raw_deviation) = mean_and_deviation(raw.iter().copied());
        let values = &*self.adjust(roots)?;
        let offset = values.iter().fold(T::MAX, |lowest, &value| smaller(value, lowest));

        let observed = values.iter().filter(|value| !value.is_nan());
        let pairs = observed.clone().zip(observed.skip(1));
        let (_, [movement]) = means(pairs.map(|(&before, &now)| [(now - before).abs()]));

        // Between the size of the values and that of their changes, so that neither a trend nor
        // noise decides how much the variable counts.
        let (_, deviation) = mean_and_deviation(values.iter().copied());
        let change = |lag: usize| {
            let pairs = zip(values.tail(lag)?, values.head(values.len() - lag)?)?;
            Checked::Ok(mean_and_deviation(pairs.map(|(&now, &before)| now - before)).1)
        };
        let change = change(1)?.at_most(change(short.max(1))?).at_least(T::of(0.01) * deviation);
        let scale = (deviation * change).root().at_least(T::of(1e-4) * raw_deviation).finite()?;
        let scale = if scale > T::EPSILON { scale } else { T::ONE };

        *units.unit.at_mut(var)? = survey.unit;
        *units.roots.at_mut(var)? = T::count(roots);
        *units.signed.at_mut(var)? = T::count(survey.signed.into());
        *units.offset.at_mut(var)? = offset;
        *units.scale.at_mut(var)? = scale;
        *units.typical.at_mut(var)? = typical;
        *units.movement.at_mut(var)? = movement / scale;
        for (row, &effect) in zip(units.effects.rows_mut(), &*self.effects)? {
            *row.at_mut(var)? = effect / scale;
        }
        Ok(())
    }

    /// Writes the variable under each power to the sources.
    fn survey(&mut self, series: &Series<'_, T>, var: usize) -> Checked<Survey<T>> {
        let unit = unit_of(series.variable(var)?);
        let (values, mut roots) = self.sources.part_mut(self.standards.len(), POWERS)?.cut(1)?;
        let values = values.into_values();
        series.copy_variable(var, values, |value| value / unit)?;
        for (row, taken) in zip(roots.rows_mut(), 1..POWERS)? {
            assign(row, [values], |[value]| root(value, T::count(taken)))?;
        }
        let counted =
            |holds: fn(T) -> bool| T::count(values.iter().filter(|&&value| holds(value)).count());
        let (count, positive) =
            (counted(|value| !value.is_nan()), counted(|value| value > T::ZERO));
        let signed = values.iter().any(|&value| value < T::ZERO);
        let has_choice = !signed && count - positive <= T::of(COUNT_ZEROS) * count;
        let logs = values.iter().filter(|&&value| value > T::ZERO).map(|value| value.ln());
        Ok(Survey { unit, signed, count, mean_log: has_choice.then(|| logs.sum::<T>() / positive) })
    }

    /// Leaves the best effects in `effects`, and returns how many roots to take.
    fn choose(&mut self, survey: &Survey<T>, season: usize) -> Checked<usize> {
        let default = usize::from(!survey.signed);
        let candidates = if survey.mean_log.is_some() { 0..POWERS } else { default..default + 1 };
        self.effects.fill(T::ZERO);
        if candidates.len() == 1 && self.n_covariates() == 0 {
            return Ok(default);
        }
        let (mut best, mut chosen) = (T::MAX, default);
        let rates = RATES.into_iter().take(if self.n_covariates() > 0 { RATES.len() } else { 2 });
        for lag in [0, season].into_iter().take(1 + usize::from(season > 0)) {
            for rate in rates.clone() {
                let count = self.filter(lag, T::of(rate))?;
                let Some(freedom @ 3..) = count.checked_sub(self.n_covariates() + 1) else {
                    continue;
                };
                self.factor(count)?;
                for roots in candidates.clone() {
                    // The slope of the root at the geometric mean, which makes powers comparable.
                    let power = T::ONE / T::count(1 << roots);
                    let log_slope =
                        power.ln() + survey.mean_log.map_or(T::ZERO, |log| (power - T::ONE) * log);
                    let variance = self.regress(roots, T::count(freedom))?;
                    let log_variance = (variance.ln() - log_slope - log_slope)
                        .at_least((T::of(ROUNDINGS) * T::EPSILON).squared().ln());
                    let margin = if roots == default { T::of(POWER_MARGIN) } else { T::ZERO };
                    let cost = T::of(0.5) * survey.count * log_variance - margin;
                    if cost < best {
                        (best, chosen) = (cost, roots);
                        self.effects.copy_from(self.trial)?;
                    }
                }
            }
        }
        Ok(chosen)
    }

    /// Writes each source's one-step surprises, after a difference at `lag` unless that is zero, and
    /// then their scatters. Times at which the variable is missing are left out. Returns how many
    /// are left.
    fn filter(&mut self, lag: usize, rate: T) -> Checked<usize> {
        let variable = self.sources.row(self.n_covariates())?;
        let pairs = zip(variable.tail(lag)?, variable.head(variable.len() - lag)?)?.enumerate();
        let times =
            pairs.filter(|&(_, (&now, &before))| !(now + before).is_nan()).map(|(at, _)| at + lag);
        let count = times.clone().count().saturating_sub(1);
        let mut filtered = MatrixMut::within(self.filtered, self.standards.len() + POWERS, count)?;
        // The rows advance together, since each step of one waits for its last.
        self.levels.fill(T::ZERO);
        for (seen, time) in times.enumerate() {
            let rate = T::count(seen + 1).recip().at_least(rate);
            let rows = zip3(&mut *self.levels, self.sources.rows(), filtered.rows_mut())?;
            for (level, source, surprises) in rows {
                let before = if lag > 0 { source.at(time - lag)? } else { T::ZERO };
                let surprise = source.at(time)? - before - *level;
                *level += rate * surprise;
                if seen > 0 {
                    *surprises.at_mut(seen - 1)? = surprise;
                }
            }
        }
        for surprises in filtered.rows_mut() {
            let mean = sum(surprises).finite()?.over(T::count(count));
            surprises.iter_mut().for_each(|surprise| *surprise -= mean);
        }
        gram(&mut self.gram, filtered.view())?;
        Ok(count)
    }

    /// Factors the covariates' scatters. A slight ridge shares an effect among those that coincide.
    fn factor(&mut self, count: usize) -> Checked {
        let noise = T::count(count) * T::EPSILON;
        for (index, row) in self.gram.part(0, self.n_covariates())?.rows().enumerate() {
            let (column, scatter) = (row.head(index)?.iter().copied().map(Ok), row.at(index)?);
            let ridge = T::of(8.0 * ROUNDINGS) * T::EPSILON * scatter + noise;
            Ldl(self.ldl).append(index, column, scatter + ridge, ridge)?;
        }
        Ok(())
    }

    /// Writes the effects on one power to `trial`, and returns the variance that they leave. They
    /// are shrunk by the share of what they explain that chance would.
    fn regress(&mut self, roots: usize, freedom: T) -> Checked<T> {
        let n_covariates = self.n_covariates();
        let (row, ldl) = (self.gram.row(n_covariates + roots)?, Ldl(self.ldl));
        self.trial.copy_from(row.head(n_covariates)?)?;
        ldl.forward(self.trial)?;
        let mut explained = T::ZERO;
        for (index, value) in self.trial.iter_mut().enumerate() {
            explained += value.squared() * ldl.inverse_pivot(index)?;
            *value *= ldl.inverse_pivot(index)?;
        }
        ldl.backward(self.trial)?;
        let scatter = row.at(n_covariates + roots)?;
        let variance = (scatter - explained.finite()?).at_least(T::EPSILON * scatter) / freedom;
        let chance = T::count(n_covariates) * variance;
        scale(self.trial, (explained - chance).at_least(T::ZERO).over(explained));
        Ok(variance)
    }

    /// The variable under one power, less the best effects.
    fn adjust(&mut self, roots: usize) -> Checked<&mut [T]> {
        let source = self.sources.row(self.n_covariates() + roots)?;
        let values = self.filtered.head_mut(source.len())?;
        values.copy_from(source)?;
        let covariates = self.sources.part(0, self.standards.len())?;
        for (&effect, covariate) in zip(&*self.effects, covariates.rows())? {
            add_scaled(values, -effect, covariate)?;
        }
        Ok(values)
    }
}

//! Each variable's units: its power, its covariates' effects and its scale.
//!
//! Neither a power nor an effect can be judged on raw values, whose errors are far from
//! independent. So a few cheap filters each take out a level and perhaps a season, from the variable
//! and the covariates alike, and the filter and the power that leave the likeliest residuals win.

use crate::auto::units::{Units, root};
use crate::data::{Arena, Error, ErrorKind, Result, Series};
use crate::extended::means;
use crate::kernels::{self, Ldl};
use crate::linalg::Real;
use crate::slices::{Slice, split};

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
    n_times: usize,
    n_covariates: usize,
    /// Each covariate in standard units, and then the variable under each power.
    sources: &'w mut [T],
    filtered: &'w mut [T],
    levels: &'w mut [T],
    gram: &'w mut [T],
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
        for (var, value) in series.observation(time).enumerate() {
            n_missing += usize::from(value.is_nan());
            if value.abs() > limit {
                let kind = if value.is_finite() {
                    ErrorKind::ValueTooLarge
                } else {
                    ErrorKind::InfiniteValue
                };
                return Err(Error::at(kind, time, var));
            }
        }
        let mut known = crate::auto::state::known(covariates, time);
        if let Some(index) = known.position(|value| value.is_nan() || value.abs() > limit) {
            return Err(Error::at(ErrorKind::CovariateNotFinite, time, index));
        }
    }
    let unseen = (0..series.n_vars()).find(|&var| series.variable(var).all(T::is_nan));
    unseen
        .map_or(Ok(n_missing), |var| Err(Error::in_variable(ErrorKind::VariableNeverObserved, var)))
}

/// The largest size among some values, or one if all are zero or missing.
pub(super) fn unit_of<T: Real>(values: impl Iterator<Item = T>) -> T {
    let largest = values.fold(T::ZERO, |largest, value| value.abs().at_least(largest));
    if largest > T::ZERO { largest } else { T::ONE }
}

/// The mean and the standard deviation of the values that are not NaN.
pub(super) fn mean_and_deviation<T: Real>(values: impl Iterator<Item = T> + Clone) -> (T, T) {
    let observed = values.filter(|value| !value.is_nan());
    // About the first value, one pass loses little to cancellation.
    let first = observed.clone().next().unwrap_or_default();
    let [count, sum, squares] =
        observed.map(|value| value - first).fold([T::ZERO; 3], |[count, sum, squares], value| {
            [count + T::ONE, sum + value, squares + value.squared()]
        });
    let mean = sum.over(count);
    (first + mean, (squares.over(count) - mean.squared()).at_least(T::ZERO).root())
}

/// The mean of a covariate and its largest distance from that. A constant one has distance one.
fn centre_and_spread<T: Real>(known: &Series<'_, T>, index: usize) -> (T, T) {
    let unit = unit_of(known.variable(index));
    let (_, [mean]) = means(known.variable(index).map(|value| [value / unit]));
    let distances = known.variable(index).map(|value| value / unit - mean);
    let varied = distances.filter(|distance| distance.abs() > T::of(ROUNDINGS) * T::EPSILON);
    (mean * unit, (unit_of(varied) * unit).at_least(T::min_positive_value()))
}

/// Writes each covariate's centre, spread and middle.
pub(super) fn describe_covariates<T: Real>(known: &Series<'_, T>, units: &mut Units<&mut [T]>) {
    for index in 0..known.n_vars() {
        let (centre, spread) = centre_and_spread(known, index);
        let values = known.variable(index).map(|value| (value - centre) / spread);
        let (lowest, highest) = values.fold((T::ZERO, T::ZERO), |(lowest, highest), value| {
            (value.at_most(lowest), value.at_least(highest))
        });
        units.centres.put(index, centre);
        units.spreads.put(index, spread);
        units.middles.put(index, T::of(0.5) * (lowest + highest));
    }
}

impl<'w, T: Real> Preparer<'w, T> {
    pub(super) fn carve(arena: &mut Arena<'w>, n_times: usize, n_covariates: usize) -> Self {
        let n_rows = n_covariates + POWERS;
        Self {
            n_times,
            n_covariates,
            sources: arena.flat(n_rows, n_times),
            filtered: arena.flat(n_rows, n_times),
            levels: arena.take(n_rows),
            gram: arena.flat(n_rows, n_rows),
            ldl: arena.take(Ldl::<T>::len(n_covariates)),
            trial: arena.take(n_covariates),
            effects: arena.take(n_covariates),
        }
    }

    /// Takes up the covariates, which have as many rows as the series.
    pub(super) fn begin(&mut self, covariates: Option<&Series<'_, T>>) {
        let Some(known) = covariates else { return };
        for index in 0..self.n_covariates {
            let (centre, spread) = centre_and_spread(known, index);
            let row = self.sources.row_mut(index, self.n_times);
            known.copy_variable(index, row, |value| (value - centre) / spread);
        }
    }

    /// A variable's root less its covariates' effects, for a series whose seasons are not yet known.
    pub(super) fn adjusted(&mut self, series: &Series<'_, T>, var: usize) -> &mut [T] {
        let survey = self.survey(series, var);
        // Without covariates to explain it, any power shows a season.
        let survey =
            Survey { mean_log: survey.mean_log.filter(|_| self.n_covariates > 0), ..survey };
        let roots = self.choose(&survey, 0);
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
    ) {
        let ([short, long], survey) = (seasons, self.survey(series, var));
        let roots = self.choose(&survey, short.max(long));
        let raw = self.sources.row(self.n_covariates + roots, self.n_times);
        let (typical, raw_deviation) = mean_and_deviation(raw.iter().copied());
        let values = &*self.adjust(roots);
        let offset = values.iter().fold(T::MAX, |lowest, &value| value.at_most(lowest));

        let observed = values.iter().filter(|value| !value.is_nan());
        let changes =
            observed.clone().zip(observed.skip(1)).map(|(&before, &now)| [(now - before).abs()]);
        let (_, [movement]) = means(changes);

        // Between the size of the values and that of their changes, so that neither a trend nor
        // noise decides how much the variable counts.
        let (_, deviation) = mean_and_deviation(values.iter().copied());
        let change = |lag: usize| {
            let later = values.get(lag..).unwrap_or_default();
            mean_and_deviation(later.iter().zip(values).map(|(&now, &before)| now - before)).1
        };
        let change = change(1).at_most(change(short.max(1))).at_least(T::of(0.01) * deviation);
        let scale = (deviation * change).root().at_least(T::of(1e-4) * raw_deviation);
        let scale = if scale > T::EPSILON { scale } else { T::ONE };

        units.unit.put(var, survey.unit);
        units.roots.put(var, T::count(roots));
        units.signed.put(var, T::count(survey.signed.into()));
        units.offset.put(var, offset);
        units.scale.put(var, scale);
        units.typical.put(var, typical);
        units.movement.put(var, movement / scale);
        for (index, &effect) in self.effects.iter().enumerate() {
            units.effects.put(index * series.n_vars() + var, effect / scale);
        }
    }

    /// Writes the variable under each power to the sources.
    fn survey(&mut self, series: &Series<'_, T>, var: usize) -> Survey<T> {
        let (n_times, unit) = (self.n_times, unit_of(series.variable(var)));
        let (_, powers) = split(self.sources, self.n_covariates * n_times);
        let (values, roots) = split(powers, n_times);
        series.copy_variable(var, values, |value| value / unit);
        for taken in 1..POWERS {
            let row = roots.row_mut(taken - 1, n_times);
            kernels::assign(row, [values], |[value]| root(value, T::count(taken)));
        }
        let counted =
            |holds: fn(T) -> bool| T::count(values.iter().filter(|&&value| holds(value)).count());
        let (count, positive) =
            (counted(|value| !value.is_nan()), counted(|value| value > T::ZERO));
        let signed = values.iter().any(|&value| value < T::ZERO);
        let has_choice = !signed && count - positive <= T::of(COUNT_ZEROS) * count;
        let logs = values.iter().filter(|&&value| value > T::ZERO).map(|value| value.ln());
        Survey { unit, signed, count, mean_log: has_choice.then(|| logs.sum::<T>() / positive) }
    }

    /// Leaves the best effects in `effects`, and returns how many roots to take.
    fn choose(&mut self, survey: &Survey<T>, season: usize) -> usize {
        let default = usize::from(!survey.signed);
        let candidates = if survey.mean_log.is_some() { 0..POWERS } else { default..default + 1 };
        self.effects.fill(T::ZERO);
        if candidates.len() == 1 && self.n_covariates == 0 {
            return default;
        }
        let (mut best, mut chosen) = (T::MAX, default);
        let rates = RATES.into_iter().take(if self.n_covariates > 0 { RATES.len() } else { 2 });
        for lag in [0, season].into_iter().take(1 + usize::from(season > 0)) {
            for rate in rates.clone() {
                let count = self.filter(lag, T::of(rate));
                let Some(freedom @ 3..) = count.checked_sub(self.n_covariates + 1) else {
                    continue;
                };
                self.factor(count);
                for roots in candidates.clone() {
                    // The slope of the root at the geometric mean, which makes powers comparable.
                    let power = T::ONE / T::count(1 << roots);
                    let log_slope =
                        power.ln() + (power - T::ONE) * survey.mean_log.unwrap_or_default();
                    let variance = self.regress(roots, T::count(freedom));
                    let log_variance = (variance.ln() - log_slope - log_slope)
                        .at_least((T::of(ROUNDINGS) * T::EPSILON).squared().ln());
                    let margin = if roots == default { T::of(POWER_MARGIN) } else { T::ZERO };
                    let cost = T::of(0.5) * survey.count * log_variance - margin;
                    if cost < best {
                        (best, chosen) = (cost, roots);
                        self.effects.copy_in(self.trial);
                    }
                }
            }
        }
        chosen
    }

    /// Writes each source's one-step surprises, after a difference at `lag` unless that is zero, and
    /// then their scatters. Times at which the variable is missing are left out. Returns how many
    /// are left.
    fn filter(&mut self, lag: usize, rate: T) -> usize {
        let (n_times, n_rows) = (self.n_times, self.n_covariates + POWERS);
        let variable = self.sources.row(self.n_covariates, n_times);
        let times =
            (lag..n_times).filter(|&time| !(variable.at(time) + variable.at(time - lag)).is_nan());
        let count = times.clone().count().saturating_sub(1);
        // The rows advance together, since each step of one waits for its last.
        self.levels.fill(T::ZERO);
        for (seen, time) in times.enumerate() {
            let rate = T::count(seen + 1).recip().at_least(rate);
            for (row, (level, source)) in
                self.levels.iter_mut().zip(self.sources.chunks_exact(n_times.max(1))).enumerate()
            {
                let before = if lag > 0 { source.at(time - lag) } else { T::ZERO };
                let surprise = source.at(time) - before - *level;
                *level += rate * surprise;
                if seen > 0 {
                    self.filtered.put(row * count + seen - 1, surprise);
                }
            }
        }
        for row in 0..n_rows {
            let surprises = self.filtered.row_mut(row, count);
            let mean = kernels::sum(surprises).over(T::count(count));
            surprises.iter_mut().for_each(|surprise| *surprise -= mean);
        }
        kernels::gram(self.gram, self.filtered, n_rows, count);
        count
    }

    /// Factors the covariates' scatters. A slight ridge shares an effect among those that coincide.
    fn factor(&mut self, count: usize) {
        let noise = T::count(count) * T::EPSILON;
        for index in 0..self.n_covariates {
            let row = self.gram.row(index, self.n_covariates + POWERS);
            let ridge = T::of(8.0 * ROUNDINGS) * T::EPSILON * row.at(index) + noise;
            Ldl(self.ldl).append(index, row.iter().copied(), row.at(index) + ridge, ridge);
        }
    }

    /// Writes the effects on one power to `trial`, and returns the variance that they leave. They
    /// are shrunk by the share of what they explain that chance would.
    fn regress(&mut self, roots: usize, freedom: T) -> T {
        let at = self.n_covariates + roots;
        let (row, ldl) = (self.gram.row(at, self.n_covariates + POWERS), Ldl(self.ldl));
        self.trial.copy_in(row);
        ldl.forward(self.trial);
        let mut explained = T::ZERO;
        for (index, value) in self.trial.iter_mut().enumerate() {
            explained += value.squared() * ldl.inverse_pivot(index);
            *value *= ldl.inverse_pivot(index);
        }
        ldl.backward(self.trial);
        let variance = (row.at(at) - explained).at_least(T::EPSILON * row.at(at)) / freedom;
        let chance = T::count(self.n_covariates) * variance;
        kernels::scale(self.trial, (explained - chance).at_least(T::ZERO).over(explained));
        variance
    }

    /// The variable under one power, less the best effects.
    fn adjust(&mut self, roots: usize) -> &mut [T] {
        let values = self.filtered.row_mut(0, self.n_times);
        values.copy_in(self.sources.row(self.n_covariates + roots, self.n_times));
        for (index, &effect) in self.effects.iter().enumerate() {
            kernels::add_scaled(values, -effect, self.sources.row(index, self.n_times));
        }
        values
    }
}

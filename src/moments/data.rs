//! The checked data of one fit, in units where the largest value is near one.

use core::ops::Range;

use crate::data::{Error, ErrorKind, LagSet, Result, Series, Shape, ensure};
use crate::linalg::{self, Checked, MatrixMut, OrFault, Real, Vector, zip};
use crate::random::Random;

/// The powers of two that the data are divided by. Such a division is exact, and it keeps every
/// product of squares in range whatever the user's units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Units {
    pub(crate) series: i32,
    pub(crate) covariates: i32,
}

#[derive(Clone)]
pub(crate) struct Data<'a, T> {
    pub(crate) series: Series<'a, T>,
    pub(super) covariates: Option<&'a Series<'a, T>>,
    /// The solver's shape is the compact one of these.
    pub(crate) lags: LagSet<'a>,
    pub(crate) units: Units,
    /// The times whose observations are targets. Cross-validation leaves a hole between the two.
    pub(crate) targets: [Range<usize>; 2],
}

fn exponent<T: Real>(series: &Series<'_, T>, allow_missing: bool) -> Result<i32> {
    let largest = series.largest(allow_missing)?;
    if largest > T::LARGEST_DATUM {
        series.scan(allow_missing, T::LARGEST_DATUM)?;
    }
    Ok(if largest > T::ZERO { largest.exponent() } else { 0 })
}

impl<'a, T: Real> Data<'a, T> {
    /// Stands in while a layout is only measured.
    pub(crate) const EMPTY: Self = Self {
        series: Series::EMPTY,
        covariates: None,
        lags: LagSet::ALL,
        units: Units { series: 0, covariates: 0 },
        targets: [0..0, 0..0],
    };

    /// Checks every value. The targets are all times that have `lags` observations before them.
    // Inlined, so that a program with no set of lags links no code for one.
    #[inline(always)]
    pub(crate) fn new(series: &Series<'a, T>, lags: usize) -> Result<Self> {
        Self::with_covariates(series, lags, None)
    }

    /// The same with any covariates, of which row t explains observation t.
    #[inline(always)]
    pub(crate) fn with_covariates(
        series: &Series<'a, T>,
        lags: usize,
        covariates: Option<&'a Series<'a, T>>,
    ) -> Result<Self> {
        Ok(Self {
            series: *series,
            covariates,
            lags: LagSet::ALL,
            units: Units::of(series, false, covariates)?,
            targets: [lags..series.n_times(), 0..0],
        })
    }

    /// The same targets, explained by only these of their lags.
    #[inline(always)]
    pub(crate) fn with_lag_set(self, lags: LagSet<'a>) -> Self {
        Self { lags, ..self }
    }

    /// Takes the times from `start` to `end` out of the targets, which had no hole.
    pub(crate) fn hold_out(&mut self, [start, end]: [usize; 2]) {
        if start < end {
            self.targets = [self.targets[0].start..start, end..self.series.n_times()];
        }
    }

    /// A copy of the targets, for a pass to use up.
    pub(crate) fn stretches(&self) -> [Range<usize>; 2] {
        let [first, second] = &self.targets;
        [first.clone(), second.clone()]
    }

    pub(crate) fn n_targets(&self) -> usize {
        self.targets.iter().map(ExactSizeIterator::len).sum()
    }

    /// The time of target number `index`.
    pub(crate) fn target_time(&self, index: usize) -> usize {
        let [first, second] = &self.targets;
        index.checked_sub(first.len()).map_or(first.start + index, |later| second.start + later)
    }

    /// Variables and then covariates: where number `index` is, and the factor that scales it.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn source(&self, index: usize) -> (&Series<'a, T>, usize, T) {
        let (series, var, unit) = match (self.covariates, index.checked_sub(self.series.n_vars())) {
            (Some(covariates), Some(e)) => (covariates, e, self.units.covariates),
            _ => (&self.series, index, self.units.series),
        };
        (series, var, T::power_of_two(-unit))
    }

    /// The factor that scales the series.
    #[inline(always)]
    pub(super) fn scale(&self) -> T {
        T::power_of_two(-self.units.series)
    }

    /// Writes a random target observation to `out`.
    pub(crate) fn sample(&self, random: &mut Random, out: &mut [T]) -> Checked {
        let time = self.target_time(random.below(self.n_targets()));
        let scale = self.scale();
        zip(out, self.series.observation(time)?)?.for_each(|(out, y)| *out = y * scale);
        Ok(())
    }
}

impl Units {
    /// Checks every value of a series and its covariates.
    #[inline(always)]
    pub(crate) fn of<T: Real>(
        series: &Series<'_, T>,
        allow_missing: bool,
        covariates: Option<&Series<'_, T>>,
    ) -> Result<Self> {
        let mut units = Self { series: exponent(series, allow_missing)?, covariates: 0 };
        let Some(covariates) = covariates else { return Ok(units) };
        ensure(covariates.n_times() == series.n_times(), ErrorKind::CovariateRows)?;
        units.covariates = exponent(covariates, false).map_err(Error::as_covariate)?;
        // A covariate's weight is about the ratio of the two units.
        let ratio = (units.series - units.covariates).abs();
        ensure(ratio <= T::LARGEST_DATUM.exponent(), ErrorKind::ResultOverflow)?;
        Ok(units)
    }

    /// Converts Θ from these units to the user's (`sign` 1), or back (`sign` −1). The weights of
    /// lags have no units.
    pub(crate) fn convert<T: Real>(
        self,
        shape: &Shape,
        theta: &mut MatrixMut<'_, T>,
        sign: i32,
    ) -> Checked {
        for row in theta.rows_mut() {
            let row = row.tail_mut(shape.n_vars * shape.lags)?;
            let (intercept, covariates) = row.split_last_mut().or_fault()?;
            if !covariates.is_empty() {
                linalg::scale(covariates, T::power_of_two(sign * (self.series - self.covariates)));
            }
            *intercept *= T::power_of_two(sign * self.series);
        }
        Ok(())
    }

    /// A sum of squares in the user's units.
    pub(crate) fn squares<T: Real>(self, value: T) -> f64 {
        value.wide_scaled(2 * self.series)
    }
}

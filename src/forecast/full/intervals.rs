//! Prediction intervals.

use super::filter::{floor, scaling};
use crate::data::{ErrorKind, Model, Result, ensure, output};
use crate::linalg::{MatrixMut, Real, zip, zip3};

/// Asks a forecast for a central interval round each of its values, laid out as they are.
///
/// Those of an [automatic model](crate::auto) come from its held-out errors. For any other model:
/// the intervals count the errors of the forecasts that stood in for missing values. They assume that
/// the model's parameters are exact, and that the one-step errors of the prepared series are normal,
/// independent over time and of constant covariance. `lower` stops at zero, unless the model's
/// preparation admits signed data.
#[derive(Debug)]
pub struct Intervals<'a, T> {
    level: f64,
    pub(crate) lower: &'a mut [T],
    pub(crate) upper: &'a mut [T],
}

impl<'a, T: Real> Intervals<'a, T> {
    /// Intervals that should hold the outcome with probability `level`, such as 0.9.
    pub const fn new(level: f64, lower: &'a mut [T], upper: &'a mut [T]) -> Self {
        Self { level, lower, upper }
    }

    pub(super) fn check(self, model: &Model<'_, T>, horizon: usize) -> Result<Self> {
        ensure(model.noise.is_some() || !self.has_valid_level(), ErrorKind::IncompatibleOptions)?;
        self.sized(horizon, model.n_vars())
    }

    fn has_valid_level(&self) -> bool {
        self.level > 0.0 && self.level < 1.0
    }

    /// Checks the level, and cuts the bounds to the size of a forecast.
    pub(crate) fn sized(self, horizon: usize, n_vars: usize) -> Result<Self> {
        ensure(self.has_valid_level(), ErrorKind::InvalidLevel)?;
        let fit = |bounds| output(bounds, horizon, n_vars);
        Ok(Self { level: self.level, lower: fit(self.lower)?, upper: fit(self.upper)? })
    }

    /// The probability that an outcome lies outside its interval.
    pub(crate) fn tails(&self) -> T {
        T::of(T::wide_sum(1.0, -self.level))
    }

    /// Writes the intervals round `levels`, unless one of them overflows. `widths` comes as their
    /// variances, in multiples of `unit`².
    #[inline(never)]
    pub(super) fn write(
        self,
        model: &Model<'_, T>,
        levels: &MatrixMut<'_, T>,
        widths: &mut MatrixMut<'_, T>,
        unit: T,
    ) -> Result<()> {
        let transform = model.preparation.transform;
        let quantile = normal_quantile(self.tails()).finite()?;
        for (widths, levels) in zip(widths.rows_mut(), levels.rows())? {
            for (var, (width, &level)) in zip(widths, levels)?.enumerate() {
                *width = quantile * width.sqrt() * unit * scaling(model, var)?.1;
                let reach = transform.undo(level + *width) + (level - *width);
                ensure(reach.is_finite(), ErrorKind::ForecastOverflow)?;
            }
        }
        let centres = zip(levels.values(), widths.values())?;
        for (lower, upper, (&level, &width)) in zip3(self.lower, self.upper, centres)? {
            *lower = transform.undo((level - width).at_least(floor(model).at_most(level)));
            *upper = transform.undo(level + width);
        }
        Ok(())
    }
}

/// The z for which a standard normal variate lies beyond ±z with probability `tails`.
fn normal_quantile<T: Real>(tails: T) -> T {
    let erfc = |x: T| match size_of::<T>() {
        4 => T::of(libm::erfcf(x.wide() as f32).into()),
        _ => T::of(libm::erfc(x.wide())),
    };
    // Newton's method on ln erfc, which is concave, falls to the root from this upper bound.
    let target = tails.ln();
    let mut x = (-target).sqrt();
    for _ in 0..8 {
        let slope = T::of(core::f64::consts::FRAC_2_SQRT_PI) * (-x.squared()).exp() / erfc(x);
        x += (erfc(x).ln() - target) / slope;
    }
    x.at_least(T::ZERO) * T::of(core::f64::consts::SQRT_2)
}

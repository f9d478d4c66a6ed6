//! From the user's values to the standard ones that the model works in, and back:
//!
//! > z = (root(y / unit) − offset) / scale − Σ effect · (covariate − centre) / spread
//!
//! The root is the value itself, its square root or its fourth root, and keeps its sign.

use core::ops::Deref;

use super::outline::Outline;
use super::storage::{Cutter, Storage};
use crate::data::{Error, ErrorKind, Result, Series};
use crate::linalg::{Checked, Real, Vector, add_scaled, check, update, zip};

/// The largest standard value that is accepted. Those of the fitted rows are near one.
pub(super) const LARGEST: f64 = 1e15;

pub(super) struct Units<R: Storage> {
    /// The largest size among each variable's fitted values.
    pub(super) unit: R,
    /// How many square roots are taken: 0, 1 or 2.
    pub(super) roots: R,
    /// 1 where a fitted value was negative, and otherwise 0.
    pub(super) signed: R,
    pub(super) offset: R,
    pub(super) scale: R,
    /// The mean of the root over the fitted rows.
    pub(super) typical: R,
    /// The mean size of a change in the standard value over them.
    pub(super) movement: R,
    /// One row for each covariate.
    pub(super) effects: R::Matrix,
    pub(super) centres: R,
    pub(super) spreads: R,
    /// The middle of each covariate's range, in spreads from its centre.
    pub(super) middles: R,
}

/// Takes `roots` square roots of a value's size.
pub(super) fn root<T: Real>(value: T, roots: T) -> T {
    let once = if roots > T::ZERO { value.abs().root() } else { value };
    (if roots > T::ONE { once.root() } else { once }).copysign(value)
}

impl<R: Storage> Units<R> {
    #[inline(always)]
    pub(super) fn carve(outline: &Outline, cutter: &mut Cutter<R>) -> Self {
        let Outline { n_vars, n_covariates, .. } = *outline;
        Self {
            unit: cutter.vector(n_vars),
            roots: cutter.vector(n_vars),
            signed: cutter.vector(n_vars),
            offset: cutter.vector(n_vars),
            scale: cutter.vector(n_vars),
            typical: cutter.vector(n_vars),
            movement: cutter.vector(n_vars),
            effects: cutter.matrix(n_covariates, n_vars),
            centres: cutter.vector(n_covariates),
            spreads: cutter.vector(n_covariates),
            middles: cutter.vector(n_covariates),
        }
    }
}

impl<T: Real, R: Storage + Deref<Target = [T]>> Units<R> {
    /// Replaces each variable's standard value by how high it stands beside the variable's mean.
    /// A variable of either sign has no zero to measure from, so there that is one.
    pub(super) fn write_heights(&self, values: &mut [T]) -> Checked {
        let rows = [&*self.scale, &self.offset, &self.typical, &self.signed];
        update(values, rows, |standard, [scale, offset, typical, signed]| {
            let height = (standard * scale + offset).abs() / typical;
            if signed == T::ZERO && typical > T::ZERO { height } else { T::ONE }
        })
    }
}

impl<T: Real> Units<&[T]> {
    /// Writes what row `time` of the covariates adds to each variable's standard value.
    #[inline(never)]
    pub(super) fn write_effects(
        &self,
        covariates: Option<&Series<'_, T>>,
        time: usize,
        out: &mut [T],
    ) -> Result<()> {
        out.fill(T::ZERO);
        let Some(known) = covariates else { return Ok(check(self.centres.is_empty())?) };
        let rows = zip(known.observation(time)?, self.effects.rows())?;
        for (index, (value, effects)) in rows.enumerate() {
            let value = (value - self.centres.at(index)?) / self.spreads.at(index)?;
            if !is_modest(value) {
                return Err(Error::at(ErrorKind::CovariateNotFinite, time, index));
            }
            add_scaled(out, value, effects)?;
        }
        Ok(())
    }

    /// Writes the standard values of row `time`, net of the covariates' effects. NaN stays NaN.
    #[inline(never)]
    pub(super) fn standardize(
        &self,
        series: &Series<'_, T>,
        covariates: Option<&Series<'_, T>>,
        time: usize,
        out: &mut [T],
    ) -> Result<()> {
        self.write_effects(covariates, time, out)?;
        for (var, (out, value)) in zip(out, series.observation(time)?)?.enumerate() {
            let root = root(value / self.unit.at(var)?, self.roots.at(var)?);
            *out = (root - self.offset.at(var)?) / self.scale.at(var)? - *out;
            if !is_modest(*out) && !value.is_nan() {
                return Err(too_large(value, time, var));
            }
        }
        Ok(())
    }

    /// The user's value for a standard one that includes the covariates' effect.
    pub(super) fn restore(&self, var: usize, standard: T, may_be_negative: bool) -> Checked<T> {
        let root = standard * self.scale.at(var)? + self.offset.at(var)?;
        if root <= T::ZERO && !may_be_negative {
            return Ok(T::ZERO);
        }
        let roots = self.roots.at(var)?;
        let once = if roots > T::ZERO { root.squared() } else { root };
        let size = if roots > T::ONE { once.squared() } else { once };
        Ok(size.copysign(root) * self.unit.at(var)?)
    }

    /// The slope of a variable in a covariate at the middle of that covariate's range, which for a
    /// switch is the difference between on and off.
    pub(super) fn effect(&self, var: usize, covariate: usize) -> Checked<T> {
        let effect = self.effects.at(covariate, var)? * self.scale.at(var)?;
        let root = (self.typical.at(var)? + effect * self.middles.at(covariate)?).abs();
        let roots = self.roots.at(var)?;
        let stretch = match roots {
            _ if roots > T::ONE => T::of(4.0) * root * root.squared(),
            _ if roots > T::ZERO => T::of(2.0) * root,
            _ => T::ONE,
        };
        Ok(effect * stretch * self.unit.at(var)? / self.spreads.at(covariate)?)
    }
}

/// The refusal of a value for its size.
pub(super) fn too_large<T: Real>(value: T, time: usize, var: usize) -> Error {
    let kind = if value.is_finite() { ErrorKind::ValueTooLarge } else { ErrorKind::InfiniteValue };
    Error::at(kind, time, var)
}

/// False for NaN.
pub(super) fn is_modest<T: Real>(value: T) -> bool {
    value.abs() <= T::of(LARGEST)
}

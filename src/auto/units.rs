//! From the user's values to the standard ones that the model works in, and back:
//!
//! > z = (root(y / unit) − offset) / scale − Σ effect · (covariate − centre) / spread
//!
//! The root is the value itself, its square root or its fourth root, and keeps its sign.

use core::ops::Deref;

use super::model::Take;
use crate::data::{Error, ErrorKind, Result};
use crate::kernels;
use crate::linalg::Real;
use crate::slices::Slice;

/// The largest standard value that is accepted. Those of the fitted rows are near one.
pub(super) const LARGEST: f64 = 1e15;

pub(super) struct Units<R> {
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
    pub(super) effects: R,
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

impl<R> Units<R> {
    #[inline(always)]
    pub(super) fn carve(n_vars: usize, n_covariates: usize, take: &mut impl Take<R>) -> Self {
        Self {
            unit: take(1, n_vars),
            roots: take(1, n_vars),
            signed: take(1, n_vars),
            offset: take(1, n_vars),
            scale: take(1, n_vars),
            typical: take(1, n_vars),
            movement: take(1, n_vars),
            effects: take(n_covariates, n_vars),
            centres: take(1, n_covariates),
            spreads: take(1, n_covariates),
            middles: take(1, n_covariates),
        }
    }

    /// The rows that others are divided by.
    pub(super) fn divisor_rows(&self) -> [&R; 3] {
        [&self.unit, &self.scale, &self.spreads]
    }
}

impl<T: Real, R: Deref<Target = [T]>> Units<R> {
    pub(super) fn divisors(&self) -> impl Iterator<Item = T> {
        self.divisor_rows().into_iter().flat_map(|row| row.iter().copied())
    }

    pub(super) fn are_valid(&self) -> bool {
        self.divisors().all(|divisor| divisor > T::ZERO)
    }

    /// Writes what one row of covariates adds to each variable's standard value. `time` is for the
    /// position of a refusal.
    #[inline(never)]
    pub(super) fn write_effects(
        &self,
        covariates: impl Iterator<Item = T>,
        time: usize,
        out: &mut [T],
    ) -> Result<()> {
        out.fill(T::ZERO);
        for (index, value) in covariates.enumerate() {
            let value = (value - self.centres.at(index)) / self.spreads.at(index);
            if !is_modest(value) {
                return Err(Error::at(ErrorKind::CovariateNotFinite, time, index));
            }
            kernels::add_scaled(out, value, self.effects.row(index, out.len()));
        }
        Ok(())
    }

    /// Replaces the covariates' effects in `out` by the standard values of `row`. NaN stays NaN.
    #[inline(never)]
    pub(super) fn standardize(
        &self,
        row: impl Iterator<Item = T>,
        time: usize,
        out: &mut [T],
    ) -> Result<()> {
        for (var, (out, value)) in out.iter_mut().zip(row).enumerate() {
            let root = root(value / self.unit.at(var), self.roots.at(var));
            *out = (root - self.offset.at(var)) / self.scale.at(var) - *out;
            let kind = match value {
                _ if is_modest(*out) || value.is_nan() => continue,
                _ if value.is_infinite() => ErrorKind::InfiniteValue,
                _ => ErrorKind::ValueTooLarge,
            };
            return Err(Error::at(kind, time, var));
        }
        Ok(())
    }

    /// The user's value for a standard one that includes the covariates' effect.
    pub(super) fn restore(&self, var: usize, standard: T, may_be_negative: bool) -> T {
        let (root, roots) =
            (standard * self.scale.at(var) + self.offset.at(var), self.roots.at(var));
        if root <= T::ZERO && !may_be_negative {
            return T::ZERO;
        }
        let once = if roots > T::ZERO { root.squared() } else { root };
        (if roots > T::ONE { once.squared() } else { once }).copysign(root) * self.unit.at(var)
    }

    /// Replaces each variable's standard value by how high it stands beside the variable's mean.
    /// A variable of either sign has no zero to measure from, so there that is one.
    pub(super) fn write_heights(&self, values: &mut [T]) {
        let rows = [&*self.scale, &self.offset, &self.typical, &self.signed];
        kernels::update(values, rows, |standard, [scale, offset, typical, signed]| {
            let height = (standard * scale + offset).abs() / typical;
            if signed == T::ZERO && typical > T::ZERO { height } else { T::ONE }
        });
    }

    /// The slope of a variable in a covariate at the middle of that covariate's range, which for a
    /// switch is the difference between on and off.
    pub(super) fn effect(&self, var: usize, covariate: usize) -> T {
        let effect = self.effects.at(covariate * self.unit.len() + var) * self.scale.at(var);
        let (root, roots) = (
            (self.typical.at(var) + effect * self.middles.at(covariate)).abs(),
            self.roots.at(var),
        );
        let stretch = match roots {
            _ if roots > T::ONE => T::of(4.0) * root * root.squared(),
            _ if roots > T::ZERO => T::of(2.0) * root,
            _ => T::ONE,
        };
        effect * stretch * self.unit.at(var) / self.spreads.at(covariate)
    }
}

/// False for NaN.
fn is_modest<T: Real>(value: T) -> bool {
    value.abs() <= T::of(LARGEST)
}

//! The arrays of a model, in the order in which both the bytes and the C source hold them.

use super::frame::{Width, single};
use crate::data::{ErrorKind, Model, Result, ensure};
use crate::linalg::{Real, Vector};

/// X, Θ, the correction, the noise and the scaling, each with its field's name in `nmfvar_model`.
/// A part that the model lacks is empty.
pub(super) fn parts<'a, T: Real>(model: &Model<'a, T>) -> [(&'static str, &'a [T]); 5] {
    [
        ("basis", model.basis),
        ("theta", model.theta),
        ("correction", model.correction.unwrap_or_default()),
        ("noise", model.noise.map(|noise| noise.values).unwrap_or_default()),
        ("scaling", model.preparation.scaling.unwrap_or_default()),
    ]
}

/// Refuses a model that is invalid, or would be once rounded to `width`.
pub(crate) fn check_fits<T: Real>(model: &Model<'_, T>, width: Width) -> Result<()> {
    model.check()?;
    // A forecast divides by the ranges.
    let ranges = model.preparation.scaling.map_or(Ok(&[][..]), |both| both.tail(model.n_vars()))?;
    let parts = parts(model);
    let values = parts.iter().flat_map(|(_, values)| values.iter().copied());
    check_rounding(width, values, ranges.iter().copied())
}

/// Refuses `values` that overflow, and `divisors` that vanish, once rounded to `width`.
pub(crate) fn check_rounding<T: Real>(
    width: Width,
    mut values: impl Iterator<Item = T>,
    mut divisors: impl Iterator<Item = T>,
) -> Result<()> {
    if width == Width::F32 {
        ensure(values.all(|value| single(value).is_finite()), ErrorKind::ValueTooLarge)?;
        ensure(divisors.all(|divisor| single(divisor) > 0.0), ErrorKind::ResultOverflow)?;
    }
    Ok(())
}

//! The arrays of a model, in the order in which both the bytes and the C source hold them.

use super::envelope::{Width, single};
use crate::error::{ErrorKind, Result, ensure};
use crate::model::Model;
use crate::real::Real;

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
pub(super) fn check_fits<T: Real>(model: &Model<'_, T>, width: Width) -> Result<()> {
    model.check()?;
    if width == Width::F32 {
        let finite = |values: &[T]| values.iter().all(|&value| single(value).is_finite());
        ensure(parts(model).iter().all(|(_, values)| finite(values)), ErrorKind::ValueTooLarge)?;
        // A forecast divides by the ranges.
        let ranges = model.preparation.scaling.and_then(|scaling| scaling.get(model.n_vars()..));
        let positive = ranges.unwrap_or_default().iter().all(|&range| single(range) > 0.0);
        ensure(positive, ErrorKind::ResultOverflow)?;
    }
    Ok(())
}

//! The transforms that a model or a preparation may name.

use nmfvar::{ErrorKind, Transform};

use crate::buffers::Checked;

/// The values were fitted as they are.
pub const NMFVAR_TRANSFORM_NONE: u32 = 0;
/// ln y was fitted.
pub const NMFVAR_TRANSFORM_LOG: u32 = 1;
/// ln(1 + y) was fitted.
pub const NMFVAR_TRANSFORM_LOG1P: u32 = 2;

// A transform goes to C as its discriminant, so that none can pass for another.
const _: () = {
    assert!(Transform::None as u32 == NMFVAR_TRANSFORM_NONE);
    assert!(Transform::Log as u32 == NMFVAR_TRANSFORM_LOG);
    assert!(Transform::Log1p as u32 == NMFVAR_TRANSFORM_LOG1P);
};

pub(crate) fn transform_from_code(code: u32) -> Checked<Transform> {
    match code {
        NMFVAR_TRANSFORM_NONE => Ok(Transform::None),
        NMFVAR_TRANSFORM_LOG => Ok(Transform::Log),
        NMFVAR_TRANSFORM_LOG1P => Ok(Transform::Log1p),
        _ => Err(ErrorKind::InvalidOption.into()),
    }
}

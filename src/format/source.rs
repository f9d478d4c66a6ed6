//! A model as C source, for flash.

use super::frame::Width;
use super::parts::{check_fits, parts};
use super::text::{Text, check_name};
use crate::data::{Model, Result, Transform};
use crate::linalg::Real;

/// How many bytes [`c_source`] writes.
///
/// # Errors
///
/// Those of [`c_source`], but for `OutputTooShort`.
pub fn c_source_bytes<T: Real>(model: &Model<'_, T>, name: &str, width: Width) -> Result<usize> {
    check_name(name)?;
    check_fits(model, width)?;
    Text::measure(|text| write(text, model, name, width))
}

/// Writes a C99 file that defines `model` as the constant `name`, and returns the number of bytes.
///
/// The constant is an `nmfvar_model_f32` or an `nmfvar_model`, as `width` says. The text is ASCII.
/// `name` is a letter followed by at most 62 letters, digits and underscores. It may not be a
/// keyword, end in `_t`, start with `nmfvar_` or be a macro of the headers that the file includes.
///
/// # Errors
///
/// `InvalidName`, and those of [`save`](crate::saved::save).
pub fn c_source<T: Real>(
    model: &Model<'_, T>,
    name: &str,
    width: Width,
    out: &mut [u8],
) -> Result<usize> {
    let len = c_source_bytes(model, name, width)?;
    Text::fill(out, len, |text| write(text, model, name, width))
}

fn write<T: Real>(text: &mut Text<'_>, model: &Model<'_, T>, name: &str, width: Width) {
    let parts = parts(model);
    let present = || parts.iter().filter(|(_, values)| !values.is_empty());
    text.declare("An NMF-VAR model", "nmfvar_model", name, width);
    present().for_each(|(field, values)| text.array(name, field, values, width));
    text.define("nmfvar_model", name, width);
    text.counts(&[
        ("n_vars", model.n_vars()),
        ("rank", model.rank()),
        ("lags", model.lags()),
        ("n_covariates", model.n_covariates()),
        ("noise_rank", model.noise.map_or(0, |noise| noise.rank)),
        ("differences", model.preparation.differences),
    ]);
    present().for_each(|(field, _)| text.point(name, field));
    match model.preparation.transform {
        Transform::None => {}
        Transform::Log => text.words(&["    .transform = NMFVAR_TRANSFORM_LOG,\n"]),
        Transform::Log1p => text.words(&["    .transform = NMFVAR_TRANSFORM_LOG1P,\n"]),
    }
    text.words(&["};\n"]);
}

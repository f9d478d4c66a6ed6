//! The body of a saved model.

use super::frame::{Content, Reader, Width, Writer, file_bytes};
use super::parts::{check_fits, parts};
use crate::data::{ErrorKind, Model, Noise, Preparation, Result, Shape, Transform, ensure, limits};
use crate::linalg::{Real, Vector};

const HAS_CORRECTION: u32 = 1;
const HAS_NOISE: u32 = 2;
const HAS_SCALING: u32 = 4;
/// Flags, noise rank, transform and differences.
const FIELD_BYTES: usize = 16;

/// The fields of a saved model, which give the length of each of its arrays.
pub(crate) struct Layout {
    pub(crate) shape: Shape,
    flags: u32,
    noise_rank: usize,
    transform: Transform,
    differences: usize,
}

impl Layout {
    /// The lengths of the correction, the noise and the scaling's ranges. An absent part has none.
    fn optional_lens(&self) -> [usize; 3] {
        let len = |flag: u32, per_variable: usize| {
            if self.flags & flag == 0 { 0 } else { per_variable.saturating_mul(self.shape.n_vars) }
        };
        let correction = len(HAS_CORRECTION, Model::<f32>::CORRECTION_TERMS);
        [correction, len(HAS_NOISE, self.noise_rank + 1), len(HAS_SCALING, 1)]
    }

    /// Whether X and Θ alone make the model's forecasts from its lags.
    pub(crate) fn is_plain(&self) -> bool {
        self.flags & (HAS_CORRECTION | HAS_SCALING) == 0
            && self.transform == Transform::None
            && self.differences == 0
            && self.shape.n_covariates == 0
    }

    pub(crate) fn params_len(&self) -> usize {
        let [correction, noise, ranges] = self.optional_lens();
        noise.saturating_add(self.shape.params_len() + correction + 2 * ranges)
    }
}

pub(crate) fn read_layout(reader: &mut Reader<'_>) -> Result<Layout> {
    ensure(reader.content != Content::Automatic, ErrorKind::OtherKindOfModel)?;
    ensure(reader.content == Content::Model, ErrorKind::NotSavedModel)?;
    let layout = Layout {
        shape: reader.shape()?,
        flags: reader.flags(HAS_CORRECTION | HAS_NOISE | HAS_SCALING)?,
        noise_rank: reader.count()?,
        transform: match reader.u32()? {
            0 => Transform::None,
            1 => Transform::Log,
            2 => Transform::Log1p,
            _ => return Err(ErrorKind::NewerFormat.into()),
        },
        differences: reader.count()?,
    };
    let within = layout.noise_rank <= limits::MAX_RANK
        && layout.differences <= Preparation::<f32>::MAX_DIFFERENCES;
    ensure(within, ErrorKind::Damaged)?;
    reader.expect_values(layout.params_len(), layout.flags)?;
    Ok(layout)
}

/// How many bytes [`save`] writes.
///
/// # Errors
///
/// `SizeOverflow` if no buffer could be that long.
pub fn save_bytes<T: Real>(model: &Model<'_, T>, width: Width) -> Result<usize> {
    let n_values = parts(model).iter().map(|(_, values)| values.len()).sum();
    file_bytes(FIELD_BYTES, n_values, width)
}

/// Writes `model`, with every optional part that it has, and returns the number of bytes.
///
/// The same model gives the same bytes on every machine. A `width` narrower than `T` rounds each
/// value to the nearest.
///
/// # Errors
///
/// `InvalidModel` and `OutputTooShort`. If `width` is too narrow, `ValueTooLarge` for a value past
/// its range, and `ResultOverflow` for a range of the scaling that rounds to zero.
pub fn save<T: Real>(model: &Model<'_, T>, width: Width, out: &mut [u8]) -> Result<usize> {
    check_fits(model, width)?;
    let bytes = save_bytes(model, width)?;
    let mut writer = Writer::begin(out, bytes, Content::Model, width, model.shape)?;
    let flag = |present: bool, flag: u32| if present { flag } else { 0 };
    writer.u32(
        flag(model.correction.is_some(), HAS_CORRECTION)
            | flag(model.noise.is_some(), HAS_NOISE)
            | flag(model.preparation.scaling.is_some(), HAS_SCALING),
    );
    writer.u32(model.noise.map_or(0, |noise| noise.rank as u32));
    writer.u32(match model.preparation.transform {
        Transform::None => 0,
        Transform::Log => 1,
        Transform::Log1p => 2,
    });
    writer.u32(model.preparation.differences as u32);
    parts(model).iter().for_each(|(_, values)| writer.values(values));
    Ok(writer.finish()?)
}

/// Checks that every value is valid in `T`, and returns a reader that stands at the first.
pub(crate) fn open<T: Real>(bytes: &[u8]) -> Result<(Layout, Reader<'_>)> {
    let mut reader = Reader::open(bytes)?;
    let layout = read_layout(&mut reader)?;
    let ([correction, noise, ranges], mut ahead) = (layout.optional_lens(), reader);
    ahead.check(layout.shape.params_len(), |value: T| value >= T::ZERO)?;
    ahead.check(correction + noise + ranges, |_: T| true)?;
    for _ in 0..ranges {
        let range: T = ahead.value()?;
        let rounded_away = range == T::ZERO && reader.width as usize > size_of::<T>();
        ensure(!rounded_away, ErrorKind::ResultOverflow)?;
        ensure(range > T::ZERO, ErrorKind::Damaged)?;
    }
    Ok((layout, reader))
}

/// Reads a model that was saved in either precision into `params`, which needs
/// [`Info::params_len`](crate::saved::Info::params_len) values. `bytes` may have any alignment.
///
/// # Errors
///
/// Those of [`inspect`](crate::saved::inspect()), and `ParamsTooShort`. `OtherKindOfModel` for an
/// automatic model, and `NotSavedModel` for a stream. If `T` is too narrow, those of [`save`] for a
/// narrow width.
pub fn load<'p, T: Real>(bytes: &[u8], params: &'p mut [T]) -> Result<Model<'p, T>> {
    let (layout, mut reader) = open::<T>(bytes)?;
    let params = params.get_mut(..layout.params_len()).ok_or(ErrorKind::ParamsTooShort)?;
    reader.values(params)?;

    let Layout { shape, noise_rank: rank, transform, differences, .. } = layout;
    let [correction, noise, _] = layout.optional_lens();
    let (correction, rest) = params.tail(shape.params_len())?.cut(correction)?;
    let (noise, scaling) = rest.cut(noise)?;
    let present = |part: &'p [T]| (!part.is_empty()).then_some(part);
    let (correction, noise) = (present(correction), present(noise));
    let noise = noise.map(|values| Noise { rank, values });
    let preparation = Preparation::new(transform, differences, present(scaling));
    Ok(Model { correction, noise, preparation, ..Model::in_params(shape, params)? })
}

//! An automatic model as bytes and as C source. `docs/format.md` gives the layout.

use super::model::Model;
use super::outline::{FactorUse, Outline};
use crate::data::{ErrorKind, Result, Shape, ensure};
use crate::format::frame::{Content, Reader, Width, Writer, file_bytes};
use crate::format::parts::check_rounding;
use crate::format::text::{Text, check_name};
use crate::linalg::{OrFault, Real};

/// The flags hold [`Outline::seasonal_code`].
const KNOWN_FLAGS: u32 = 3;
/// The flags, and the fields of the outline that are not dimensions.
const FIELD_BYTES: usize = 32;

pub(super) fn check_fits<T: Real>(model: &Model<'_, T>, width: Width) -> Result<()> {
    model.check()?;
    check_rounding(width, model.params().iter().copied(), model.divisors()?)
}

/// The fields that follow the dimensions, each with its name in `nmfvar_auto_model`.
fn fields(outline: &Outline) -> [(&'static str, usize); 7] {
    let [short, long] = outline.seasons;
    [
        ("seasons[0]", short),
        ("seasons[1]", long),
        ("horizon", outline.horizon),
        ("n_steps", outline.n_steps),
        ("n_times", outline.n_times),
        ("factors", outline.factors as usize),
        ("id", outline.id as usize),
    ]
}

/// How many bytes [`save`] writes.
///
/// # Errors
///
/// `SizeOverflow` if so many cannot be addressed.
pub fn save_bytes<T: Real>(model: &Model<'_, T>, width: Width) -> Result<usize> {
    file_bytes(FIELD_BYTES, model.params().len(), width)
}

/// Writes `model` as [`saved::save`](crate::saved::save) does, and returns the number of bytes.
///
/// # Errors
///
/// `InvalidModel`, `OutputTooShort`, and `ResultOverflow` if `width` cannot hold a parameter.
pub fn save<T: Real>(model: &Model<'_, T>, width: Width, out: &mut [u8]) -> Result<usize> {
    check_fits(model, width)?;
    let (outline, bytes) = (&model.outline, save_bytes(model, width)?);
    let shape = Shape { lags: outline.lags, n_covariates: outline.n_covariates, ..outline.shape() };
    let mut writer = Writer::begin(out, bytes, Content::Automatic, width, shape)?;
    writer.u32(outline.seasonal_code());
    fields(outline).into_iter().for_each(|(_, field)| writer.u32(field as u32));
    writer.values(model.params());
    Ok(writer.finish()?)
}

/// Reads all that comes before the parameters.
pub(crate) fn read_outline(reader: &mut Reader<'_>) -> Result<Outline> {
    ensure(reader.content != Content::Model, ErrorKind::OtherKindOfModel)?;
    ensure(reader.content == Content::Automatic, ErrorKind::NotSavedModel)?;
    let Shape { n_vars, rank, lags, n_covariates } = reader.shape()?;
    let flags = reader.flags(KNOWN_FLAGS)?;
    let outline = Outline {
        n_vars,
        rank,
        lags,
        seasonal_lags: Outline::seasonal_lags_of(flags & KNOWN_FLAGS).or_fault()?,
        n_covariates,
        seasons: [reader.count()?, reader.count()?],
        horizon: reader.count()?,
        n_steps: reader.count()?,
        n_times: reader.count()?,
        factors: FactorUse::from_code(reader.u32()?).ok_or(ErrorKind::NewerFormat)?,
        id: reader.u32()?,
    };
    reader.expect_values(outline.params_len().map_err(|_| ErrorKind::Damaged)?, flags)?;
    Ok(outline)
}

/// Reads a model that was saved in either precision into `params`, which needs
/// [`Info::params_len`](crate::saved::Info::params_len) values.
///
/// # Errors
///
/// - `NotSavedModel`, `OtherKindOfModel`, `Truncated`, `Damaged` or `NewerFormat` for the bytes.
/// - `ParamsTooShort`, and `ResultOverflow` if `T` cannot hold a parameter.
pub fn load<'p, T: Real>(bytes: &[u8], params: &'p mut [T]) -> Result<Model<'p, T>> {
    let mut reader = Reader::open(bytes)?;
    let outline = read_outline(&mut reader)?;
    let len = outline.params_len()?;
    check_values::<T>(&outline, len, reader)?;
    let params = params.get_mut(..len).ok_or(ErrorKind::ParamsTooShort)?;
    reader.values(params)?;
    Model::new(&outline, params)
}

/// Refuses what [`Model::check`] would, before anything is written.
#[inline(never)]
fn check_values<T: Real>(outline: &Outline, len: usize, mut reader: Reader<'_>) -> Result<()> {
    let (divisors, narrowed) = (outline.divisors(), reader.width as usize > size_of::<T>());
    let n_factors = outline.shape().params_len();
    let mut check = |at, free| {
        let (value, divides) = (reader.value::<T>()?, divisors.iter().any(|row| row.contains(&at)));
        ensure(!(divides && narrowed && value == T::ZERO), ErrorKind::ResultOverflow)?;
        ensure(free || value == T::ZERO, ErrorKind::Damaged)?;
        let signed = at >= n_factors;
        ensure(
            if divides { value > T::ZERO } else { signed || value >= T::ZERO },
            ErrorKind::Damaged,
        )
    };
    outline.each_run(len, |mut run, free| run.try_for_each(|at| check(at, free)))
}

/// How many bytes [`c_source`] writes.
///
/// # Errors
///
/// `InvalidName`, `InvalidModel`, and `ResultOverflow` if `width` cannot hold a parameter.
pub fn c_source_bytes<T: Real>(model: &Model<'_, T>, name: &str, width: Width) -> Result<usize> {
    check_name(name)?;
    check_fits(model, width)?;
    Text::measure(|text| write(text, model, name, width))
}

/// Writes a C99 file that defines `model` as the constant `name`, an `nmfvar_auto_model_f32` or an
/// `nmfvar_auto_model`, and the macro `name_STATE_LEN`. Returns the number of bytes. The name
/// follows the rules of [`saved::c_source`](crate::saved::c_source).
///
/// # Errors
///
/// Those of [`c_source_bytes`], and `OutputTooShort`.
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
    text.declare("An automatic model", "nmfvar_auto_model", name, width);
    text.words(&["\n/* The elements of its running state. */\n#define ", name, "_STATE_LEN "]);
    text.decimal(model.state_len());
    text.words(&["\n"]);
    text.array(name, "params", model.params(), width);
    text.define("nmfvar_auto_model", name, width);
    let Outline { n_vars, rank, lags, n_covariates, .. } = model.outline;
    text.counts(&[("n_vars", n_vars), ("rank", rank), ("lags", lags)]);
    text.counts(&[("n_covariates", n_covariates)]);
    text.counts(&fields(&model.outline));
    text.counts(&[("params_len", model.params().len())]);
    text.point(name, "params");
    text.counts(&[("seasonal_lags", model.outline.seasonal_code() as usize)]);
    text.words(&["};\n"]);
}

//! The frame that every saved file shares: the opening bytes, the dimensions, the encoding of
//! numbers and the closing checksum.

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use crate::data::{ErrorKind, Result, Shape, ensure, output};
use crate::linalg::{Checked, OrFault, Real, Vector, check};

/// The version of the format in which models and streams are written.
pub const VERSION: u16 = 1;
/// Version 2 adds automatic models, and holds nothing else.
const AUTOMATIC_VERSION: u16 = 2;

const MAGIC: [u8; 4] = *b"NMFV";
/// Magic, version, content, width and length.
const OPENING_BYTES: usize = 16;
const SHAPE_BYTES: usize = 16;
const CHECKSUM_BYTES: usize = 4;

/// zlib's CRC-32. A table would cost firmware 1 KiB of flash to speed up a call that it makes once.
const CHECKSUM: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

#[inline(never)]
fn checksum(bytes: &[u8]) -> u32 {
    CHECKSUM.checksum(bytes)
}

/// What was saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A [`Model`](crate::Model).
    Model = 1,
    /// A [`Stream`](crate::stream::Stream).
    Stream = 2,
    /// An [automatic model](crate::auto::Model).
    Automatic = 3,
}

/// The precision in which values are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Width {
    /// IEEE 754 binary32.
    F32 = 4,
    /// IEEE 754 binary64.
    F64 = 8,
}

impl Width {
    /// The width that holds a `T` exactly.
    pub const fn of<T: Real>() -> Self {
        if size_of::<T>() == size_of::<f32>() { Self::F32 } else { Self::F64 }
    }
}

/// The nearest `f32`. An `f32` is not widened on the way, which would link `f64` code.
pub(crate) fn single<T: Real>(value: T) -> f32 {
    value.to_f32().unwrap_or(f32::INFINITY)
}

/// `value` as it will be in a file of this `width`.
pub(crate) fn rounded<T: Real>(value: T, width: Width) -> f64 {
    match width {
        Width::F32 => single(value).into(),
        Width::F64 => value.wide(),
    }
}

/// The size of a file whose dimensions are followed by `field_bytes` and then `n_values` values.
pub(crate) fn file_bytes(field_bytes: usize, n_values: usize, width: Width) -> Result<usize> {
    let fixed = OPENING_BYTES + SHAPE_BYTES + field_bytes + CHECKSUM_BYTES;
    let bytes = n_values.saturating_mul(width as usize).saturating_add(fixed);
    ensure(bytes <= isize::MAX as usize, ErrorKind::SizeOverflow)?;
    Ok(bytes)
}

/// Fills a file from its first byte to its last. It counts every byte that it is given, so a body
/// of the wrong length is a fault at the end.
pub(crate) struct Writer<'o> {
    file: &'o mut [u8],
    at: usize,
    width: Width,
}

impl<'o> Writer<'o> {
    /// Starts a file of `bytes` in all. Nothing can be refused after this.
    pub(crate) fn begin(
        out: &'o mut [u8],
        bytes: usize,
        content: Content,
        width: Width,
        shape: Shape,
    ) -> Result<Self> {
        let mut writer = Self { file: output(out, 1, bytes)?, at: 0, width };
        writer.put(&MAGIC);
        let version = if content == Content::Automatic { AUTOMATIC_VERSION } else { VERSION };
        writer.put(&version.to_le_bytes());
        writer.put(&[content as u8, width as u8]);
        writer.u64(bytes as u64);
        for dimension in [shape.n_vars, shape.rank, shape.lags, shape.n_covariates] {
            writer.u32(dimension as u32);
        }
        Ok(writer)
    }

    #[inline(never)]
    fn put(&mut self, bytes: &[u8]) {
        let start = self.at;
        self.at = start.saturating_add(bytes.len());
        if let Some(room) = self.file.get_mut(start..self.at) {
            room.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        }
    }

    pub(crate) fn u32(&mut self, field: u32) {
        self.put(&field.to_le_bytes());
    }

    pub(crate) fn u64(&mut self, field: u64) {
        self.put(&field.to_le_bytes());
    }

    pub(crate) fn values<T: Real>(&mut self, values: &[T]) {
        for &value in values {
            match self.width {
                Width::F32 => self.u32(single(value).to_bits()),
                Width::F64 => self.u64(value.wide().to_bits()),
            }
        }
    }

    /// Appends the checksum, which must fill the file, and returns its size.
    pub(crate) fn finish(mut self) -> Checked<usize> {
        self.u32(checksum(self.file.head(self.at)?));
        check(self.at == self.file.len()).map(|()| self.at)
    }
}

/// Reads the body of a file whose checksum holds. A body that ends early is damaged.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'b> {
    pub(crate) content: Content,
    pub(crate) width: Width,
    /// The size of the whole file.
    pub(crate) bytes: usize,
    rest: &'b [u8],
}

impl<'b> Reader<'b> {
    pub(crate) fn open(bytes: &'b [u8]) -> Result<Self> {
        ensure(bytes.iter().zip(&MAGIC).all(|(a, b)| a == b), ErrorKind::NotSavedModel)?;
        let opening = bytes.first_chunk::<OPENING_BYTES>().ok_or(ErrorKind::Truncated)?;
        let &[_, _, _, _, version_low, version_high, content, width, length @ ..] = opening;
        // Before the checksum, so that a later version is free to move or replace it.
        let version = u16::from_le_bytes([version_low, version_high]);
        let automatic = version == AUTOMATIC_VERSION && content == Content::Automatic as u8;
        ensure(version <= VERSION || automatic, ErrorKind::NewerFormat)?;

        let length = usize::try_from(u64::from_le_bytes(length)).ok();
        let file = length.and_then(|length| bytes.get(..length)).ok_or(ErrorKind::Truncated)?;
        let (covered, stored) = file.split_last_chunk().ok_or(ErrorKind::Damaged)?;
        let rest = covered.get(OPENING_BYTES..).ok_or(ErrorKind::Damaged)?;
        let intact = version > 0 && checksum(covered) == u32::from_le_bytes(*stored);
        ensure(intact, ErrorKind::Damaged)?;

        let content = match content {
            1 => Content::Model,
            2 => Content::Stream,
            _ if automatic => Content::Automatic,
            _ => return Err(ErrorKind::NewerFormat.into()),
        };
        let width = match width {
            4 => Width::F32,
            8 => Width::F64,
            _ => return Err(ErrorKind::NewerFormat.into()),
        };
        Ok(Self { content, width, bytes: file.len(), rest })
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (taken, rest) = self.rest.split_first_chunk().ok_or(ErrorKind::Damaged)?;
        self.rest = rest;
        Ok(*taken)
    }

    #[inline(never)]
    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    #[inline(never)]
    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.take().map(u64::from_le_bytes)
    }

    pub(crate) fn count(&mut self) -> Result<usize> {
        Ok(self.u32()? as usize)
    }

    /// The dimensions that open every body.
    pub(crate) fn shape(&mut self) -> Result<Shape> {
        let shape = Shape::new(self.count()?, self.count()?, self.count()?, self.count()?);
        shape.map_err(|_| ErrorKind::Damaged.into())
    }

    /// A word of flags. An unknown flag in its low half changes what the file means; one in its
    /// high half only announces more bytes at the end, which may be skipped.
    pub(crate) fn flags(&mut self, known: u32) -> Result<u32> {
        let flags = self.u32()?;
        ensure(flags & 0xffff & !known == 0, ErrorKind::NewerFormat)?;
        Ok(flags)
    }

    /// Refuses unless `n_values` values follow, and after them only what `flags` announces.
    pub(crate) fn expect_values(&self, n_values: usize, flags: u32) -> Result<()> {
        let spare = self.rest.len().checked_sub(n_values.saturating_mul(self.width as usize));
        ensure(spare.is_some_and(|spare| spare == 0 || flags > 0xffff), ErrorKind::Damaged)
    }

    /// The next value, rounded to `T`. No file holds a NaN or an infinity.
    pub(crate) fn value<T: Real>(&mut self) -> Result<T> {
        const INFINITY: u64 = f64::INFINITY.to_bits();
        let (finite, value) = match self.width {
            Width::F32 => {
                let value = f32::from_bits(self.u32()?);
                (value.is_finite(), num_traits::cast(value).or_fault()?)
            }
            Width::F64 => {
                let bits = self.u64()?;
                (bits & INFINITY != INFINITY, T::of(f64::from_bits(bits)))
            }
        };
        ensure(finite, ErrorKind::Damaged)?;
        ensure(value.is_finite(), ErrorKind::ValueTooLarge)?;
        Ok(value)
    }

    pub(crate) fn values<T: Real>(&mut self, out: &mut [T]) -> Result<()> {
        out.iter_mut().try_for_each(|slot| self.value().map(|value| *slot = value))
    }

    /// Passes over `count` values, each of which must be `valid`. A load does this on a copy of
    /// its reader before it writes anything.
    pub(crate) fn check<T: Real>(&mut self, count: usize, valid: impl Fn(T) -> bool) -> Result<()> {
        (0..count).try_for_each(|_| ensure(valid(self.value()?), ErrorKind::Damaged))
    }
}

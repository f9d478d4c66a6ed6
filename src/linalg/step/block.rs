//! What both halves of a step use: blocks of four factors, and tests on a value's bits.

use crate::linalg::{Checked, Matrix, Real, Vector};

/// The factors that are worked on together.
pub(crate) const BLOCK: usize = 4;

/// The first factor of each block.
#[inline(always)]
pub(crate) fn blocks(rank: usize) -> impl ExactSizeIterator<Item = usize> {
    (0..rank.div_ceil(BLOCK)).map(|block| block * BLOCK)
}

/// Four rows of a matrix, from row `first`. Past the matrix's end the last row is repeated, so that
/// one loop serves every rank.
#[inline(always)]
pub(super) fn four_rows<T: Real>(matrix: Matrix<'_, T>, first: usize) -> Checked<[&[T]; BLOCK]> {
    // Out of line, this hides that the rows are evenly spaced. Each then gets a pointer of its own,
    // which Arm steps as part of the load.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn find<T>(first: &[T], width: usize) -> [&[T]; BLOCK] {
        let after = |row| <[T]>::get(row, width..).filter(|next| !next.is_empty()).unwrap_or(row);
        let second = after(first);
        let third = after(second);
        [first, second, third, after(third)]
    }
    let width = matrix.n_cols();
    columns(find(matrix.values().tail(first * width)?, width), 0, width)
}

/// `len` values of each row, from `start`.
#[inline(always)]
pub(super) fn columns<T: Real>(
    [a, b, c, d]: [&[T]; BLOCK],
    start: usize,
    len: usize,
) -> Checked<[&[T]; BLOCK]> {
    // `Vector::part` is a call on small chips, which would hide that the rows are equally long.
    let [a, b, c, d] = [a.tail(start)?, b.tail(start)?, c.tail(start)?, d.tail(start)?];
    Ok([a.head(len)?, b.head(len)?, c.head(len)?, d.head(len)?])
}

/// Adds to `sums` the products of four rows with as many `values` as this chip has a quicker way for, and
/// counts those. Their bits are ORed into `signs`.
#[inline(always)]
#[allow(unused_variables, reason = "most targets have none")]
pub(super) fn add_quads<T: Real>(
    sums: &mut [T; BLOCK],
    signs: &mut u32,
    [a, b, c, d]: [&[T]; BLOCK],
    values: Option<&[T]>,
) -> Option<usize> {
    #[cfg(all(target_arch = "arm", target_os = "none", any(target_abi = "eabihf", nmfvar_fpu)))]
    if size_of::<T>() == size_of::<f32>() {
        let floats = |values| bytemuck::try_cast_slice::<T, f32>(values).ok();
        let rows = [floats(a)?, floats(b)?, floats(c)?, floats(d)?];
        let mut singles = bytemuck::try_cast(*sums).ok()?;
        let done = crate::linalg::cortex_m::add_quads(&mut singles, signs, rows, floats(values?)?);
        *sums = bytemuck::try_cast(singles).ok()?;
        return Some(done);
    }
    None
}

/// The bits of a value, with the sign at the top in either precision.
#[inline(always)]
pub(super) fn bits<T: Real>(value: T) -> u64 {
    let narrow = |_| bytemuck::try_cast(value).map_or(0, |bits: u32| u64::from(bits) << 32);
    bytemuck::try_cast(value).unwrap_or_else(narrow)
}

/// The sign, the exponent and some of the fraction. Values that are not negative keep their order,
/// and all that are negative or not finite come after them.
#[inline(always)]
pub(crate) fn high_bits<T: Real>(value: T) -> u32 {
    (bits(value) >> 32) as u32
}

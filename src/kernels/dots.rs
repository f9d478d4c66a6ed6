//! All inner products between two sets of rows: the product A·Bᵀ, and the moments kernel.

use core::ops::Range;

use super::dispatch::{Kernel, dispatch};
use super::rows::Rows;
use super::vector::Vector;
use crate::linalg::Real;
use crate::slices::Slice;

/// Where the products go: that of rows i and j is added to `values[i * stride + j]`.
pub(crate) struct Sums<'a, T> {
    values: &'a mut [T],
    stride: usize,
    lower: bool,
}

impl<'a, T> Sums<'a, T> {
    /// The matrix whose corner is `values[start]`.
    #[inline(always)]
    pub(crate) fn new(values: &'a mut [T], start: usize, stride: usize) -> Self {
        Self { values: values.get_mut(start..).unwrap_or_default(), stride, lower: false }
    }

    /// Asks only for j ≤ i. What is added above the diagonal is then unspecified.
    #[inline(always)]
    pub(crate) fn lower(self) -> Self {
        Self { lower: true, ..self }
    }
}

/// Adds to `sums` the inner product of each row of `a` with each row of `b`, over `len` columns.
#[inline(never)]
pub(crate) fn dots<T: Real>(sums: Sums<'_, T>, a: Rows<'_, T>, b: Rows<'_, T>, len: usize) {
    dispatch(Dots { sums, a, b, len });
}

/// Sets `out` to the inner products of the `count` rows of `rows`, each `len` long.
pub(crate) fn gram<T: Real>(out: &mut [T], rows: &[T], count: usize, len: usize) {
    out.fill(T::ZERO);
    let rows = Rows::new(rows, 0, len, count);
    dots(Sums::new(out, 0, count).lower(), rows, rows, len);
    mirror(out, count, count);
}

/// Copies the lower triangle of a square matrix to the upper, in bands that stay in cache.
pub(crate) fn mirror<T: Real>(matrix: &mut [T], order: usize, stride: usize) {
    const BAND: usize = 16;
    for band in 0..order.div_ceil(BAND) {
        let rows = band * BAND..order.min((band + 1) * BAND);
        for column in 0..rows.end {
            for row in rows.start.max(column + 1)..rows.end {
                matrix.put(column * stride + row, matrix.at(row * stride + column));
            }
        }
    }
}

pub(super) struct Dots<'a, T> {
    pub(super) sums: Sums<'a, T>,
    pub(super) a: Rows<'a, T>,
    pub(super) b: Rows<'a, T>,
    pub(super) len: usize,
}

/// Columns taken at a time: four such rows of `a` and three of `b` fit a 32 KiB first-level cache.
const BLOCK_BYTES: usize = 4096;
/// Long rows of `b` taken at a time, which then stay in a 256 KiB second-level cache. Twice as many
/// if they are half as long.
const GROUP_ROWS: usize = 48;

impl<T: Real> Kernel<T> for Dots<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<T>>(mut self, isa: V::Isa) {
        if self.len < V::LANES {
            return self.short();
        }
        let block = BLOCK_BYTES / size_of::<T>();
        let mut from = 0;
        while from < self.len {
            // A short remainder joins the last block, which so holds at least one vector.
            let left = self.len - from;
            let len = if left < block + block / 4 { left } else { block };
            let group = match len {
                _ if len < block / 4 || V::LANES == 1 => self.b.count(),
                _ if len <= block / 2 => 2 * GROUP_ROWS,
                _ => GROUP_ROWS,
            };
            let mut first = 0;
            while first < self.b.count() {
                let of_b = first..self.b.count().min(first + group);
                let mut i = 0;
                while i < self.a.count() {
                    let at = (i, of_b.clone(), from, len);
                    // Twelve sums and four operands fill AVX2's registers. Scalar targets keep to
                    // one small tile, for the sake of flash.
                    i += match self.a.count() - i {
                        _ if V::LANES == 1 => self.band::<V, 2, 2>(isa, at),
                        1 => self.band::<V, 1, 4>(isa, at),
                        2 => self.band::<V, 2, 4>(isa, at),
                        3 | 5 | 6 => self.band::<V, 3, 3>(isa, at),
                        _ => self.band::<V, 4, 3>(isa, at),
                    };
                }
                first += group;
            }
            from += len;
        }
    }
}

impl<T: Real> Dots<'_, T> {
    /// Rows shorter than one vector.
    #[inline(always)]
    fn short(self) {
        for i in 0..self.a.count() {
            let a = self.a.get(i, 0, self.len);
            let sums = self.sums.values.part_mut(i * self.sums.stride, self.b.count());
            for (j, sum) in sums.iter_mut().enumerate() {
                let b = self.b.get(j, 0, self.len);
                *sum += a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b);
            }
        }
    }

    /// `M` rows of `a` from row `i` against some rows of `b`, `N` rows at a time. Returns `M`.
    ///
    /// A tile that hangs over an edge repeats the last row and discards the extra sums.
    #[inline(always)]
    fn band<V: Vector<T>, const M: usize, const N: usize>(
        &mut self,
        isa: V::Isa,
        (i, of_b, from, len): (usize, Range<usize>, usize, usize),
    ) -> usize {
        let rows = M.min(self.a.count() - i);
        let columns = if self.sums.lower { of_b.end.min(i + M) } else { of_b.end };
        let tail = V::last_lanes(isa, len % V::LANES);
        let mut a: [&[T]; M] = [&[]; M];
        for (m, row) in a.iter_mut().enumerate() {
            *row = self.a.get(i + m.min(rows - 1), from, len);
        }
        let mut j = of_b.start;
        while j < columns {
            let mut b: [&[T]; N] = [&[]; N];
            for (n, row) in b.iter_mut().enumerate() {
                *row = self.b.get((j + n).min(columns - 1), from, len);
            }
            let tile = tile::<T, V, M, N>(isa, a, b, len, tail);
            let width = N.min(columns - j);
            for (m, products) in tile.iter().enumerate() {
                if m < rows {
                    let sums = self.sums.values.part_mut((i + m) * self.sums.stride + j, width);
                    for (n, product) in products.iter().enumerate() {
                        if let Some(sum) = sums.get_mut(n) {
                            *sum += product.sum();
                        }
                    }
                }
            }
            j += N;
        }
        M
    }
}

/// The products of `M` rows with `N` rows, lane by lane.
#[inline(always)]
fn tile<T: Real, V: Vector<T>, const M: usize, const N: usize>(
    isa: V::Isa,
    a: [&[T]; M],
    b: [&[T]; N],
    len: usize,
    tail: V,
) -> [[V; N]; M] {
    let mut sums = [[V::splat(isa, T::ZERO); N]; M];
    // Never true. Once the compiler knows the lengths, the loop below needs no bounds checks.
    if len < V::LANES || a.iter().chain(&b).any(|row| row.len() != len) {
        return sums;
    }
    let last = len - V::LANES;
    let mut at = 0;
    while at <= last {
        accumulate(isa, &mut sums, a, b, at, None);
        at += V::LANES;
    }
    if V::LANES > 1 && at < len {
        accumulate(isa, &mut sums, a, b, last, Some(tail));
    }
    sums
}

#[inline(always)]
fn accumulate<T: Real, V: Vector<T>, const M: usize, const N: usize>(
    isa: V::Isa,
    sums: &mut [[V; N]; M],
    a: [&[T]; M],
    b: [&[T]; N],
    at: usize,
    weight: Option<V>,
) {
    let mut right = [V::splat(isa, T::ZERO); N];
    for (vector, row) in right.iter_mut().zip(b) {
        *vector = V::load(isa, row, at);
        if let Some(weight) = weight {
            *vector = *vector * weight;
        }
    }
    for (sums, row) in sums.iter_mut().zip(a) {
        let left = V::load(isa, row, at);
        for (sum, right) in sums.iter_mut().zip(right) {
            *sum = left.mul_add(right, *sum);
        }
    }
}

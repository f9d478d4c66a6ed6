//! All inner products between two sets of rows: the product A·Bᵀ, and the moments kernel.

use core::ops::Range;

use super::dispatch::{Kernel, dispatch_wider};
use super::fault::{Checked, check};
use super::lanes::{Lanes, MAX_LANES};
use super::matrix::{Matrix, MatrixMut};
use super::real::Real;
use super::rows::{Rows, Sums};

/// Adds A·Bᵀ to `sums`: the inner product of each row of `a` with each row of `b`.
#[inline(always)]
pub(crate) fn dots<'a, T: Real>(
    sums: impl Into<Sums<'a, T>>,
    a: impl Into<Rows<'a, T>>,
    b: impl Into<Rows<'a, T>>,
) -> Checked {
    run(sums.into(), a.into(), b.into())
}

#[inline(never)]
fn run<T: Real>(sums: Sums<'_, T>, a: Rows<'_, T>, b: Rows<'_, T>) -> Checked {
    let kernel = Dots { sums, a, b };
    if MAX_LANES > 1 && (a.n_rows() * b.n_rows()).saturating_mul(a.n_cols() + 2) <= FEW_PRODUCTS {
        return kernel.check().and_then(|()| kernel.short());
    }
    dispatch_wider(kernel, a.n_cols())
}

/// Sets `out` to A·Aᵀ.
pub(crate) fn gram<T: Real>(out: &mut MatrixMut<'_, T>, a: Matrix<'_, T>) -> Checked {
    out.fill(T::ZERO);
    dots(out.sums().lower(), a, a)?;
    out.sums().mirror()
}

pub(super) struct Dots<'a, T> {
    pub(super) sums: Sums<'a, T>,
    pub(super) a: Rows<'a, T>,
    pub(super) b: Rows<'a, T>,
}

/// So few products take less time than setting up their tiles.
const FEW_PRODUCTS: usize = 48;
/// Columns taken at a time: four such rows of `a` and three of `b` fit a 32 KiB first-level cache.
const BLOCK_BYTES: usize = 4096;
/// Long rows of `b` taken at a time, which then stay in a 256 KiB second-level cache. Twice as many
/// if they are half as long.
const GROUP_ROWS: usize = 48;

impl<T: Real> Kernel<T> for Dots<'_, T> {
    type Output = Checked;

    #[inline(always)]
    fn run<V: Lanes<T>>(mut self, isa: V::Isa) -> Checked {
        let columns = self.a.n_cols();
        self.check()?;
        if V::LANES > 1 && columns < V::LANES {
            return self.short();
        }
        let block = BLOCK_BYTES / size_of::<T>();
        let (roomy, mut from) = (V::LANES * size_of::<T>() == 64, 0);
        while from < columns {
            // A short remainder joins the last block, which so holds at least one vector.
            let left = columns - from;
            let len = if left < block + block / 4 { left } else { block };
            let group = match len {
                _ if len < block / 4 || V::LANES == 1 => self.b.n_rows(),
                _ if len <= block / 2 => 2 * GROUP_ROWS,
                _ => GROUP_ROWS,
            };
            let mut first = 0;
            while first < self.b.n_rows() {
                let of_b = first..self.b.n_rows().min(first + group);
                let mut i = 0;
                while i < self.a.n_rows() {
                    let at = (i, of_b.clone(), from, len);
                    // Twelve sums and four operands fill AVX2's registers, and AVX-512 has twice as
                    // many. Scalar targets keep to one small tile, for the sake of flash.
                    i += match self.a.n_rows() - i {
                        _ if V::LANES == 1 => self.band::<V, 2, 2>(isa, at),
                        4 | 7.. if roomy => self.band::<V, 4, 6>(isa, at),
                        5 | 6 if roomy => self.band::<V, 6, 4>(isa, at),
                        1 if self.b.n_rows() == 1 => self.band::<V, 1, 1>(isa, at),
                        1 => self.band::<V, 1, 4>(isa, at),
                        2 => self.band::<V, 2, 4>(isa, at),
                        3 | 5 | 6 => self.band::<V, 3, 3>(isa, at),
                        _ => self.band::<V, 4, 3>(isa, at),
                    }?;
                }
                first += group;
            }
            from += len;
        }
        Ok(())
    }
}

impl<T: Real> Dots<'_, T> {
    #[inline(always)]
    fn check(&self) -> Checked {
        let Self { sums, a, b } = self;
        check(sums.count == a.n_rows() && sums.len == b.n_rows() && b.n_cols() == a.n_cols())
    }

    /// Rows shorter than one vector, or few products.
    #[inline(always)]
    fn short(mut self) -> Checked {
        let len = self.a.n_cols();
        for i in 0..self.a.n_rows() {
            let a = self.a.stretch(i, 0, len)?;
            for (j, sum) in self.sums.stretch(i, 0, self.b.n_rows())?.iter_mut().enumerate() {
                let b = self.b.stretch(j, 0, len)?;
                *sum += a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b);
            }
        }
        Ok(())
    }

    /// `M` rows of `a` from row `i` against some rows of `b`, `N` rows at a time. Returns `M`.
    ///
    /// A tile that hangs over an edge repeats the last row and discards the extra sums.
    #[inline(always)]
    fn band<V: Lanes<T>, const M: usize, const N: usize>(
        &mut self,
        isa: V::Isa,
        (i, of_b, from, len): (usize, Range<usize>, usize, usize),
    ) -> Checked<usize> {
        let rows = M.min(self.a.n_rows() - i);
        let columns = if self.sums.lower { of_b.end.min(i + M) } else { of_b.end };
        let tail = V::last_lanes(isa, len % V::LANES);
        let mut a: [&[T]; M] = [&[]; M];
        for (m, row) in a.iter_mut().enumerate() {
            *row = self.a.stretch(i + m.min(rows - 1), from, len)?;
        }
        let mut j = of_b.start;
        while j < columns {
            let mut b: [&[T]; N] = [&[]; N];
            for (n, row) in b.iter_mut().enumerate() {
                *row = self.b.stretch((j + n).min(columns - 1), from, len)?;
            }
            let tile = tile::<T, V, M, N>(isa, a, b, len, tail)?;
            let width = N.min(columns - j);
            for (m, products) in tile.iter().enumerate() {
                if m < rows {
                    let sums = self.sums.stretch(i + m, j, width)?;
                    for (n, product) in products.iter().enumerate() {
                        if let Some(sum) = sums.get_mut(n) {
                            *sum += product.sum();
                        }
                    }
                }
            }
            j += N;
        }
        Ok(M)
    }
}

/// The products of `M` rows with `N` rows, lane by lane.
#[inline(always)]
fn tile<T: Real, V: Lanes<T>, const M: usize, const N: usize>(
    isa: V::Isa,
    a: [&[T]; M],
    b: [&[T]; N],
    len: usize,
    tail: V,
) -> Checked<[[V; N]; M]> {
    let mut sums = [[V::splat(isa, T::ZERO); N]; M];
    // Once the compiler knows the lengths, the loop below needs no bounds checks.
    check(len >= V::LANES && a.iter().chain(&b).all(|row| row.len() == len))?;
    let last = len - V::LANES;
    let mut at = 0;
    while at <= last {
        accumulate(isa, &mut sums, a, b, at, None)?;
        at += V::LANES;
    }
    if V::LANES > 1 && at < len {
        accumulate(isa, &mut sums, a, b, last, Some(tail))?;
    }
    Ok(sums)
}

#[inline(always)]
fn accumulate<T: Real, V: Lanes<T>, const M: usize, const N: usize>(
    isa: V::Isa,
    sums: &mut [[V; N]; M],
    a: [&[T]; M],
    b: [&[T]; N],
    at: usize,
    weight: Option<V>,
) -> Checked {
    let mut right = [V::splat(isa, T::ZERO); N];
    for (vector, row) in right.iter_mut().zip(b) {
        *vector = V::load(isa, row, at)?;
        if let Some(weight) = weight {
            *vector = *vector * weight;
        }
    }
    for (sums, row) in sums.iter_mut().zip(a) {
        let left = V::load(isa, row, at)?;
        for (sum, right) in sums.iter_mut().zip(right) {
            *sum = left.mul_add(right, *sum);
        }
    }
    Ok(())
}

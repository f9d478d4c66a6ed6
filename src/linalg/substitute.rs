//! Forward and back substitution with a unit lower triangle whose rows are packed, diagonal included.
//!
//! Row by row, each value would wait for the one before it. With vectors the rows go four at a time:
//! only a small triangle is then solved in turn, and the rest is independent products.

use super::combine::add_scaled;
use super::dispatch::Kernel;
use super::fault::{Checked, OrFault, check};
use super::lanes::Lanes;
use super::real::Real;
use super::vector::{Vector, zip};

const BAND: usize = 4;

/// Where a row starts.
pub(super) const fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

/// `N` rows from row `first`.
struct Band<'a, T, const N: usize> {
    /// Each row left of column `first`.
    left: [&'a [T]; N],
    /// The rest of each row, left of the diagonal.
    triangle: [[T; N]; N],
}

impl<'a, T: Real, const N: usize> Band<'a, T, N> {
    #[inline(always)]
    fn new(factor: &'a [T], first: usize) -> Checked<Self> {
        let (mut band, mut at) =
            (Self { left: [&[]; N], triangle: [[T::ZERO; N]; N] }, start(first));
        for (i, (left, right)) in band.left.iter_mut().zip(&mut band.triangle).enumerate() {
            *left = factor.part(at, first)?;
            right.head_mut(i)?.copy_from(factor.part(at + first, i)?)?;
            at += first + i + 1;
        }
        // Once the compiler knows the lengths, the loops over them need no bounds checks.
        check(band.left.iter().all(|row| row.len() == first)).map(|()| band)
    }

    /// Solves for the band's own values, given those before them.
    #[inline(always)]
    fn forward<V: Lanes<T>>(
        isa: V::Isa,
        factor: &'a [T],
        values: &mut [T],
        first: usize,
    ) -> Checked {
        let (band, (known, own)) = (Self::new(factor, first)?, values.cut_mut(first)?);
        let own = own.first_chunk_mut::<N>().or_fault()?;
        let (mut solved, mut at) = (*own, 0);
        if let Some(last) = first.checked_sub(V::LANES) {
            let mut sums = [V::splat(isa, T::ZERO); N];
            while at <= last {
                let known = V::load(isa, known, at)?;
                for (sum, row) in sums.iter_mut().zip(band.left) {
                    *sum = V::load(isa, row, at)?.mul_add(known, *sum);
                }
                at += V::LANES;
            }
            solved.iter_mut().zip(sums).for_each(|(value, sum)| *value -= sum.sum());
        }
        for i in 0..N {
            let mut value = solved.at(i)?;
            if V::LANES > BAND {
                zip(band.left.at(i)?.tail(at)?, known.tail(at)?)?
                    .for_each(|(&a, &b)| value -= a * b);
            }
            for j in 0..i {
                value -= band.triangle.at(i)?.at(j)? * solved.at(j)?;
            }
            *solved.at_mut(i)? = value;
        }
        *own = solved;
        Ok(())
    }

    /// Solves for the band's own values, and takes them out of those before them.
    #[inline(always)]
    fn backward<V: Lanes<T>>(
        isa: V::Isa,
        factor: &'a [T],
        values: &mut [T],
        first: usize,
    ) -> Checked {
        let (band, (earlier, own)) = (Self::new(factor, first)?, values.cut_mut(first)?);
        let own = own.first_chunk_mut::<N>().or_fault()?;
        let (mut solved, mut at) = (*own, 0);
        for i in (0..N).rev() {
            for j in 0..i {
                let share = band.triangle.at(i)?.at(j)? * solved.at(i)?;
                *solved.at_mut(j)? -= share;
            }
        }
        *own = solved;
        if let Some(last) = first.checked_sub(V::LANES) {
            while at <= last {
                let mut rest = V::load(isa, earlier, at)?;
                for i in (0..N).rev() {
                    let row = V::load(isa, band.left.at(i)?, at)?;
                    rest = V::splat(isa, solved.at(i)?).neg_mul_add(row, rest);
                }
                rest.store(earlier, at)?;
                at += V::LANES;
            }
        }
        if V::LANES > BAND {
            for (value, row) in solved.into_iter().zip(band.left) {
                add_scaled(earlier.tail_mut(at)?, -value, row.tail(at)?)?;
            }
        }
        Ok(())
    }
}

/// Replaces `values` by L⁻¹·values.
pub(super) struct Forward<'a, T> {
    pub(super) factor: &'a [T],
    pub(super) values: &'a mut [T],
}

impl<T: Real> Kernel<T> for Forward<'_, T> {
    type Output = Checked;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked {
        let (Self { factor, values }, mut first) = (self, 0);
        if V::LANES == 1 {
            return (1..values.len()).try_for_each(|row| {
                let terms = zip(factor.part(start(row), row)?, values.head(row)?)?;
                let known = terms.fold(T::ZERO, |sum, (&a, &b)| sum + a * b);
                values.at_mut(row).map(|value| *value -= known)
            });
        }
        while values.len() - first >= BAND {
            Band::<T, BAND>::forward::<V>(isa, factor, values, first)?;
            first += BAND;
        }
        match values.len() - first {
            1 => Band::<T, 1>::forward::<V>(isa, factor, values, first),
            2 => Band::<T, 2>::forward::<V>(isa, factor, values, first),
            3 => Band::<T, 3>::forward::<V>(isa, factor, values, first),
            _ => Ok(()),
        }
    }
}

/// Replaces `values` by L⁻ᵀ·values.
pub(super) struct Backward<'a, T> {
    pub(super) factor: &'a [T],
    pub(super) values: &'a mut [T],
}

impl<T: Real> Kernel<T> for Backward<'_, T> {
    type Output = Checked;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked {
        let Self { factor, values } = self;
        if V::LANES == 1 {
            return (1..values.len()).rev().try_for_each(|row| {
                let value = values.at(row)?;
                add_scaled(values.head_mut(row)?, -value, factor.part(start(row), row)?)
            });
        }
        let mut first = values.len() / BAND * BAND;
        match values.len() - first {
            1 => Band::<T, 1>::backward::<V>(isa, factor, values, first)?,
            2 => Band::<T, 2>::backward::<V>(isa, factor, values, first)?,
            3 => Band::<T, 3>::backward::<V>(isa, factor, values, first)?,
            _ => {}
        }
        while first > 0 {
            first -= BAND;
            Band::<T, BAND>::backward::<V>(isa, factor, values, first)?;
        }
        Ok(())
    }
}

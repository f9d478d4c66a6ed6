//! The second half of a step: X·b, one block of factors at a time.

use super::block::{BLOCK, bits, four_rows};
use crate::linalg::{Checked, Kernel, Lanes, Matrix, Real, check, dispatch};

/// Adds the share of the factors from `first` to `out`, given Xᵀ. The first block overwrites it.
#[inline(always)]
pub(crate) fn spread<T: Real>(
    basis: &Matrix<'_, T>,
    first: usize,
    coefficients: &[T; BLOCK],
    out: &mut [T],
) -> Checked {
    dispatch(Spread { basis, first, coefficients, out })
}

pub(super) struct Spread<'a, T> {
    pub(super) basis: &'a Matrix<'a, T>,
    pub(super) first: usize,
    pub(super) coefficients: &'a [T; BLOCK],
    pub(super) out: &'a mut [T],
}

impl<T: Real> Kernel<T> for Spread<'_, T> {
    type Output = Checked;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Checked {
        let Self { basis, first, coefficients: &[b0, b1, b2, b3], out } = self;
        let len = out.len();
        check(len == basis.n_cols())?;
        let [x0, x1, x2, x3] = four_rows(*basis, first)?;
        if V::LANES == 1 || len < V::LANES {
            let columns = out.iter_mut().zip(x0).zip(x1).zip(x2).zip(x3);
            let shares = columns.map(|((((out, &x0), &x1), &x2), &x3)| {
                (out, x0 * b0 + x1 * b1 + x2 * b2 + x3 * b3)
            });
            // Two loops: optimising for size would leave the test inside one.
            if first == 0 {
                shares.for_each(|(out, share)| *out = share);
            } else {
                shares.for_each(|(out, share)| *out += share);
            }
            return Ok(());
        }
        let terms = [(x0, b0), (x1, b1), (x2, b2), (x3, b3)];
        // The last vector may overlap the one before, so it is computed before either is stored.
        let last = len - V::LANES;
        let end: V = shares(isa, &terms, (first > 0).then_some(out), last)?;
        let mut at = 0;
        while at + V::LANES <= len {
            shares::<T, V>(isa, &terms, (first > 0).then_some(out), at)?.store(out, at)?;
            at += V::LANES;
        }
        end.store(out, last)
    }
}

#[inline(always)]
fn shares<T: Real, V: Lanes<T>>(
    isa: V::Isa,
    terms: &[(&[T], T); BLOCK],
    so_far: Option<&[T]>,
    at: usize,
) -> Checked<V> {
    let mut sum = match so_far {
        Some(values) => V::load(isa, values, at)?,
        None => V::splat(isa, T::ZERO),
    };
    for &(loadings, coefficient) in terms {
        sum = V::load(isa, loadings, at)?.mul_add(V::splat(isa, coefficient), sum);
    }
    Ok(sum)
}

/// Whether all loadings lie in [0, 2), as those of any fitted model do.
#[inline(always)]
pub(crate) fn is_modest<T: Real>(loadings: &[T]) -> bool {
    dispatch(IsModest(loadings))
}

struct IsModest<'a, T>(&'a [T]);

impl<T: Real> Kernel<T> for IsModest<'_, T> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes<T>>(self, _: V::Isa) -> bool {
        // The compiler vectorises the last loop. Scalars go four at a time first.
        let (quads, rest) = if V::LANES == 1 { self.0.as_chunks() } else { (&[][..], self.0) };
        let four = |[a, b, c, d]: [T; 4]| bits(a) | bits(b) | bits(c) | bits(d);
        let all = quads.iter().fold(0, |all, &quad| all | four(quad));
        // In both precisions, [0, 2) is where the top two bits are clear.
        rest.iter().fold(all, |all, &value| all | bits(value)) >> 62 == 0
    }
}

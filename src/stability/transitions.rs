//! The factors' transition matrices G_d = Θ_d·X, and the pivot test on I − Σ_d G_d·λ^(−d).
//!
//! Write A for that sum. It is non-negative and falls as λ rises, so λ > ρ exactly when A's own
//! radius is below one, which is when elimination on I − A meets only positive pivots.
//!
//! Carried out on A, elimination adds only non-negative terms, so each step errs by a small
//! fraction of each entry, and that moves A's radius by the same fraction at most. Hence the
//! computed verdict is the exact one for some λ within [`Transitions::rounding_error`] of the given
//! one, however ill-conditioned the eigenvalue is.

use crate::data::{Arena, LagSet, Model};
use crate::linalg::{Checked, MatrixMut, OrFault, Real, Vector, zip};

/// The bound being proved. A product that leaves the range of `T` has no small relative error, so
/// it is moved the way that keeps this bound safe.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

impl Side {
    /// `a · positive`, where zero times infinity is zero.
    #[inline(always)]
    fn product<T: Real>(self, a: T, positive: T) -> T {
        // The ceiling leaves room to add up as many products as a model can have variables.
        let (floor, ceiling) = (T::min_positive_value(), T::MAX * T::of(1.0 / 4_194_304.0));
        let (small, large) = match self {
            Self::Lower => (T::ZERO, ceiling),
            Self::Upper => (floor, T::infinity()),
        };
        let product = a * positive;
        let product = if product > ceiling { large } else { product };
        let product = if product < floor { small } else { product };
        if a > T::ZERO { product } else { T::ZERO }
    }

    /// `positive` to the power `n` ≥ 1, by squaring. That errs no more than n − 1 products in a row.
    #[inline(always)]
    fn power<T: Real>(self, positive: T, n: usize) -> T {
        let mut power = positive;
        for bit in (0..n.checked_ilog2().unwrap_or(0)).rev() {
            let square = self.product(power, power);
            power = if n >> bit & 1 == 1 { self.product(square, positive) } else { square };
        }
        power
    }
}

/// The lags that have a G_d. It is a trait so that a program with no set of lags links no code for one.
pub(crate) trait Lags: Copy {
    fn set(&self) -> LagSet<'_>;
}

#[derive(Clone, Copy)]
pub(crate) struct EveryLag;

impl Lags for EveryLag {
    #[inline(always)]
    fn set(&self) -> LagSet<'_> {
        LagSet::ALL
    }
}

impl Lags for LagSet<'_> {
    #[inline(always)]
    fn set(&self) -> LagSet<'_> {
        *self
    }
}

pub(crate) struct Transitions<'w, T, L = EveryLag> {
    pub(super) lags: L,
    /// Row k − 1 holds all of G_d for lag number k, by rows.
    pub(super) matrices: MatrixMut<'w, T>,
    /// A, and after a test its elimination: pivots on the diagonal, multipliers below it.
    sum: MatrixMut<'w, T>,
    side: Side,
    /// The most products that one entry of a G_d adds up.
    terms: u32,
}

impl<'w, T: Real> Transitions<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, rank: usize, lags: usize) -> Self {
        Self::over(arena, rank, lags, EveryLag)
    }
}

impl<'w, T: Real, L: Lags> Transitions<'w, T, L> {
    /// For `count` of these `lags`.
    #[inline(always)]
    pub(super) fn over(arena: &mut Arena<'w>, rank: usize, count: usize, lags: L) -> Self {
        let matrices = arena.matrix(count, rank * rank);
        Self { lags, matrices, sum: arena.matrix(rank, rank), side: Side::Upper, terms: 0 }
    }

    pub(super) fn rank(&self) -> usize {
        self.sum.n_rows()
    }

    /// Forms the G_d of a checked model that has this rank and these lags, and no weight at another.
    #[inline(never)]
    pub(crate) fn load(&mut self, model: &Model<'_, T>, side: Side) -> Checked {
        let (basis, theta) = (model.basis_rows()?, model.theta_rows()?);
        let (n_vars, rank) = (model.n_vars(), model.rank());
        (self.side, self.terms) = (side, 0);
        self.matrices.fill(T::ZERO);
        let set = self.lags.set();
        for lag in 0..set.count(model.lags()) {
            let first = (set.position(lag + 1, model.lags()) - 1) * n_vars;
            for q in 0..rank {
                let (row, mut terms) = (self.matrices.row_mut(lag)?.part_mut(q * rank, rank)?, 0);
                for (var, &weight) in theta.row(q)?.part(first, n_vars)?.iter().enumerate() {
                    if weight > T::ZERO {
                        terms += 1;
                        for (entry, loading) in zip(&mut *row, basis.column(var)?)? {
                            *entry += side.product(loading, weight);
                        }
                    }
                }
                self.terms = self.terms.max(terms);
            }
        }
        Ok(())
    }

    /// How far, as a fraction of λ, rounding can move the point at which the verdict changes.
    pub(crate) fn rounding_error(&self) -> T {
        // An entry of G_d is rounded `terms` times, a step of elimination five times, and a step of
        // Horner's rule three times for each power of λ. Each costs half an epsilon; the rest
        // covers their products, and applying this bound.
        T::count(self.terms as usize + 5 * self.rank() + 8) * (T::EPSILON * T::of(0.6))
    }

    /// Whether the test proves that ρ < `bound`, rounding included.
    pub(crate) fn radius_is_below(&mut self, bound: T) -> Checked<bool> {
        Ok(self.least_pivot(bound * (T::ONE - self.rounding_error()))? > T::ZERO)
    }

    /// The first pivot that is not positive, or else the least: positive when `lambda` > ρ.
    #[inline(never)]
    pub(crate) fn least_pivot(&mut self, lambda: T) -> Checked<T> {
        let (side, inverse) = (self.side, lambda.recip());
        self.sum.fill(T::ZERO);
        for lag in (0..self.matrices.n_rows()).rev() {
            let discount = side.power(inverse, self.lags.set().gap(lag + 1));
            for (sum, &entry) in zip(self.sum.values_mut(), self.matrices.row(lag)?)? {
                *sum = side.product(*sum + entry, discount);
            }
        }
        let mut least = T::ONE;
        for k in 0..self.rank() {
            let mut rows = self.sum.rows_mut();
            let (diagonal, source) = from_column(rows.nth(k).or_fault()?, k)?;
            let pivot = T::ONE - *diagonal;
            if pivot <= T::ZERO {
                return Ok(pivot);
            }
            (*diagonal, least) = (pivot, least.at_most(pivot));
            let inverse = pivot.recip();
            for row in rows {
                let (first, row) = from_column(row, k)?;
                let multiplier = side.product(*first, inverse);
                *first = multiplier;
                if multiplier > T::ZERO {
                    for (entry, &value) in zip(row, &*source)? {
                        *entry += side.product(value, multiplier);
                    }
                }
            }
        }
        Ok(least)
    }

    /// Replaces `values` by (I − A)⁻¹·`values`, at the λ of the last test, which must have passed.
    pub(crate) fn solve(&self, values: &mut [T]) -> Checked {
        let weighed = |start: T, row: &[T], values: &[T]| {
            Ok(zip(row, values)?.fold(start, |sum, (&entry, &value)| sum + entry * value))
        };
        for (i, row) in self.sum.rows().enumerate() {
            *values.at_mut(i)? = weighed(values.at(i)?, row.head(i)?, values.head(i)?)?;
        }
        for i in (0..self.rank()).rev() {
            let row = self.sum.row(i)?;
            let sum = weighed(values.at(i)?, row.tail(i + 1)?, values.tail(i + 1)?)?;
            *values.at_mut(i)? = sum / row.at(i)?;
        }
        Ok(())
    }
}

/// A row's entry in column `k`, and those to its right.
#[inline(always)]
pub(super) fn from_column<T: Copy>(row: &mut [T], k: usize) -> Checked<(&mut T, &mut [T])> {
    row.tail_mut(k)?.split_first_mut().or_fault()
}

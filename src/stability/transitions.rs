//! The factors' transition matrices G_d = Θ_d·X, and the pivot test on I − Σ_d G_d·λ^(−d).
//!
//! Write A for that sum. It is non-negative and falls as λ rises, so λ > ρ exactly when A's own
//! radius is below one, which is when elimination on I − A meets only positive pivots.
//!
//! Carried out on A, elimination adds only non-negative terms, so each step errs by a small
//! fraction of each entry, and that moves A's radius by the same fraction at most. Hence the
//! computed verdict is the exact one for some λ within [`Transitions::rounding_error`] of the given
//! one, however ill-conditioned the eigenvalue is.

use crate::data::{Arena, Model};
use crate::linalg::Real;
use crate::slices::{Slice, split};

/// The bound being proved. A product that leaves the range of `T` has no small relative error, so
/// it is moved the way that keeps this bound safe.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Lower,
    Upper,
}

/// What stands in for a product that is too small or too large.
#[derive(Clone, Copy)]
struct Saturation<T> {
    small: T,
    large: T,
}

impl<T: Real> Saturation<T> {
    /// Leaves room to add up as many products as a model can have variables.
    fn ceiling() -> T {
        T::MAX * T::of(1.0 / 4_194_304.0)
    }

    fn new(side: Side) -> Self {
        match side {
            Side::Lower => Self { small: T::ZERO, large: Self::ceiling() },
            Side::Upper => Self { small: T::min_positive_value(), large: T::infinity() },
        }
    }

    /// `a · positive`, where zero times infinity is zero.
    #[inline(always)]
    fn product(self, a: T, positive: T) -> T {
        let product = a * positive;
        let product = if product > Self::ceiling() { self.large } else { product };
        let product = if product < T::min_positive_value() { self.small } else { product };
        if a > T::ZERO { product } else { T::ZERO }
    }
}

pub(crate) struct Transitions<'w, T> {
    pub(super) rank: usize,
    pub(super) lags: usize,
    /// G_d(i, j) is at `((d − 1)·Q + i)·Q + j`.
    pub(super) matrices: &'w mut [T],
    /// A, and after a test its elimination: pivots on the diagonal, multipliers below it.
    sum: &'w mut [T],
    saturation: Saturation<T>,
    /// The most products that one entry of a G_d adds up.
    terms: usize,
}

impl<'w, T: Real> Transitions<'w, T> {
    pub(crate) fn new(arena: &mut Arena<'w>, rank: usize, lags: usize) -> Self {
        Self {
            rank,
            lags,
            matrices: arena.flat(lags, rank * rank),
            sum: arena.take(rank * rank),
            saturation: Saturation::new(Side::Upper),
            terms: 0,
        }
    }

    /// Forms the G_d of a checked model that has this rank and these lags.
    pub(crate) fn load(&mut self, model: &Model<'_, T>) {
        self.load_for(model, Side::Upper);
    }

    #[inline(never)]
    pub(super) fn load_for(&mut self, model: &Model<'_, T>, side: Side) {
        let (n_vars, rank, saturation) = (model.n_vars(), self.rank, Saturation::new(side));
        (self.saturation, self.terms) = (saturation, 0);
        self.matrices.fill(T::ZERO);
        for lag in 0..self.lags {
            for q in 0..rank {
                let row = self.matrices.row_mut(lag * rank + q, rank);
                let mut terms = 0;
                for (p, &weight) in model.weights(q).row(lag, n_vars).iter().enumerate() {
                    if weight > T::ZERO {
                        terms += 1;
                        for (j, entry) in row.iter_mut().enumerate() {
                            *entry += saturation.product(model.basis.at(j * n_vars + p), weight);
                        }
                    }
                }
                self.terms = self.terms.max(terms);
            }
        }
    }

    /// How far, as a fraction of λ, rounding can move the point at which the verdict changes.
    pub(crate) fn rounding_error(&self) -> T {
        // An entry of G_d is rounded `terms` times, a step of elimination five times, and a step of
        // Horner's rule three times for each power of λ. Each costs half an epsilon; the rest
        // covers their products, and applying this bound.
        T::count(self.terms + 5 * self.rank + 8) * (T::EPSILON * T::of(0.6))
    }

    /// Whether the test proves that ρ < `bound`, rounding included.
    pub(crate) fn radius_is_below(&mut self, bound: T) -> bool {
        self.least_pivot(bound * (T::ONE - self.rounding_error())) > T::ZERO
    }

    /// Whether no factor feeds back on itself, so that ρ is exactly zero. At λ = 0 every entry of
    /// A is zero or infinite, and only a cycle brings infinity to the diagonal.
    pub(super) fn is_nilpotent(&mut self) -> bool {
        self.least_pivot(T::ZERO) > T::ZERO
    }

    /// The first pivot that is not positive, or else the least: positive when `lambda` > ρ.
    #[inline(never)]
    pub(crate) fn least_pivot(&mut self, lambda: T) -> T {
        let (rank, saturation, inverse) = (self.rank, self.saturation, lambda.recip());
        self.sum.fill(T::ZERO);
        for lag in (0..self.lags).rev() {
            for (sum, &entry) in self.sum.iter_mut().zip(self.matrices.row(lag, rank * rank)) {
                *sum = saturation.product(*sum + entry, inverse);
            }
        }
        let mut least = T::ONE;
        for k in 0..rank {
            let (done, rest) = split(self.sum, (k + 1) * rank);
            let pivot = T::ONE - done.at(k * rank + k);
            if pivot <= T::ZERO {
                return pivot;
            }
            done.put(k * rank + k, pivot);
            least = least.at_most(pivot);
            let (source, inverse) = (done.row(k, rank), pivot.recip());
            for i in 0..rank - k - 1 {
                let row = rest.row_mut(i, rank);
                let multiplier = saturation.product(row.at(k), inverse);
                row.put(k, multiplier);
                if multiplier > T::ZERO {
                    for (entry, &value) in row.iter_mut().zip(source).skip(k + 1) {
                        *entry += saturation.product(value, multiplier);
                    }
                }
            }
        }
        least
    }

    /// Replaces `values` by (I − A)⁻¹·`values`, at the λ of the last test, which must have passed.
    pub(crate) fn solve(&self, values: &mut [T]) {
        let rank = self.rank;
        let weighed = |values: &[T], i: usize, from: usize, to: usize| {
            (from..to).fold(values.at(i), |sum, j| sum + self.sum.at(i * rank + j) * values.at(j))
        };
        for i in 0..rank {
            values.put(i, weighed(values, i, 0, i));
        }
        for i in (0..rank).rev() {
            values.put(i, weighed(values, i, i + 1, rank) / self.sum.at(i * rank + i));
        }
    }
}

//! Brings a solution to its canonical form: no redundant factors, and the rest in a fixed order.
//!
//! `weights` is whatever has one row for each factor and scales with its coefficient: Θ, or B.

use super::normal::Normal;
use crate::kernels::{self, Means, Nnls};
use crate::linalg::Real;
use crate::moments::Moments;
use crate::slices::{Slice, split};

fn width<T>(matrix: &[T], rank: usize) -> usize {
    matrix.len().checked_div(rank).unwrap_or(0)
}

/// Scales one factor's loadings to sum to one, and returns what its weights must be multiplied by.
/// A factor that has dropped out of the model, with no loadings or no `level`, instead gets
/// variable number `turn` (modulo P), which costs nothing and may bring it back.
pub(crate) fn renew<T: Real>(loadings: &mut [T], level: T, turn: usize) -> T {
    let total = kernels::sum(loadings);
    if total > T::min_positive_value() && level > T::ZERO {
        kernels::scale(loadings, total.recip());
        return total;
    }
    loadings.fill(T::ZERO);
    loadings.put(turn.checked_rem(loadings.len()).unwrap_or(0), T::ONE);
    T::ZERO
}

/// Scales each factor's loadings to sum to one, and its weights the other way. A factor with no
/// effect gets uniform loadings and zero weights.
pub(crate) fn normalize<T: Real>(rank: usize, basis: &mut [T], weights: &mut [T]) {
    let (n_vars, width) = (width(basis, rank), width(weights, rank));
    for q in 0..rank {
        let (loadings, weights) = (basis.row_mut(q, n_vars), weights.row_mut(q, width));
        let total = kernels::sum(loadings);
        if total > T::min_positive_value() && weights.iter().any(|&weight| weight > T::ZERO) {
            loadings.iter_mut().for_each(|x| *x /= total);
            kernels::scale(weights, total);
        } else {
            loadings.fill(T::count(n_vars).recip());
            weights.fill(T::ZERO);
        }
    }
}

/// Zeroes one factor that the model can lose at no measurable cost, if there is one: its effect is
/// negligible or, if `mixable`, its coefficient or its loadings are a non-negative mix of the other
/// factors'. `normal` must be set for this model, and is stale after a drop.
pub(crate) fn drop_redundant<T: Real>(
    moments: &Moments<'_, T>,
    normal: &mut Normal<'_, T>,
    basis: &mut [T],
    weights: &mut [T],
    mixable: bool,
) -> bool {
    let rank = moments.shape.rank;
    let rounding = T::of(8.0) * T::EPSILON;
    let negligible = rounding.squared() * (moments.target_scatter() + moments.target_level());
    let allowed = negligible
        + rounding * moments.target_scatter()
        + T::of(1e-11) * normal.loss(moments, basis);
    for q in (0..rank).rev().filter(|&q| normal.levels.at(q) > T::ZERO) {
        let (level, scatter) = (normal.levels.at(q), normal.gram.at(q * rank + q));
        let (spread, strength) =
            (normal.overlap.at(q * rank + q), scatter + moments.weight * level.squared());
        let mut redundant = spread * strength <= negligible;
        for by_loadings in [false, true] {
            if redundant || !mixable || rank == 1 {
                break;
            }
            let means = Means { weight: moments.weight, levels: normal.levels, targets: &[level] };
            let (gram, means) =
                if by_loadings { (&*normal.overlap, None) } else { (&*normal.gram, Some(means)) };
            let (shares, rest) = split(normal.wide, rank);
            let linear = rest.part_mut(0, rank);
            for (r, value) in linear.iter_mut().enumerate() {
                let barred = r == q || normal.levels.at(r) == T::ZERO;
                *value = if barred { -T::MAX.root() } else { gram.at(q * rank + r) };
            }
            shares.fill(T::ZERO);
            let nnls = Nnls {
                order: rank,
                count: 1,
                gram,
                linear,
                means,
                solution: shares,
                scratch: normal.nnls,
            };
            let value = nnls.solve().value;
            let cost = if by_loadings {
                strength * distance(basis, shares, q)
            } else {
                spread * (scatter + value)
            };
            redundant = cost <= allowed;
            if redundant {
                distribute(if by_loadings { weights } else { basis }, shares, q);
            }
        }
        if redundant {
            weights.row_mut(q, width(weights, rank)).fill(T::ZERO);
            return true;
        }
    }
    false
}

/// The squared distance from factor `q`'s loadings to this mix of them all.
fn distance<T: Real>(basis: &[T], shares: &[T], q: usize) -> T {
    let n_vars = width(basis, shares.len());
    let errors = basis.row(q, n_vars).iter().enumerate().map(|(p, &x)| {
        shares.iter().enumerate().fold(x, |x, (r, &share)| x - share * basis.at(r * n_vars + p))
    });
    errors.map(T::squared).sum()
}

/// Adds to each row its share of row `q`.
fn distribute<T: Real>(matrix: &mut [T], shares: &[T], q: usize) {
    let width = width(matrix, shares.len());
    for (r, &share) in shares.iter().enumerate() {
        for i in 0..width {
            let moved = share * matrix.at(q * width + i);
            matrix.update(r * width + i, |value| value + moved);
        }
    }
}

/// Orders the rows of both matrices, each given with its width, by `levels`, largest first. Ties
/// keep their order.
pub(crate) fn sort_factors<T: Real>(levels: &mut [T], [first, second]: [(&mut [T], usize); 2]) {
    let mut matrices = [(levels, 1), first, second];
    for next in 1..matrices[0].0.len() {
        for q in (1..next + 1).rev() {
            if matrices[0].0.at(q) <= matrices[0].0.at(q - 1) {
                break;
            }
            for (matrix, width) in &mut matrices {
                let (above, below) = split(matrix.part_mut((q - 1) * *width, 2 * *width), *width);
                above
                    .iter_mut()
                    .zip(below)
                    .for_each(|(above, below)| core::mem::swap(above, below));
            }
        }
    }
}

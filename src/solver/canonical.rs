//! Brings a solution to its canonical form: loadings that sum to one, no redundant factors, and the
//! rest in a fixed order.
//!
//! `weights` is whatever has one row for each factor and scales with its coefficient: Θ, or B.

use core::mem::swap;

use super::normal::Normal;
use super::tuning;
use crate::linalg::{self, Checked, Matrix, MatrixMut, Means, Nnls, OrFault, Real, Vector, zip};
use crate::moments::Moments;

/// Scales one factor's loadings to sum to one, and returns what its weights must be multiplied by.
/// A factor that has dropped out of the model, with no loadings or no `level`, instead gets
/// variable number `turn` (modulo P), which costs nothing and may bring it back.
pub(crate) fn normalize_or_revive<T: Real>(
    loadings: &mut [T],
    level: T,
    turn: usize,
) -> Checked<T> {
    let total = linalg::sum(loadings);
    // A NaN is passed on, to the test of the loss.
    if total <= T::min_positive_value() || level <= T::ZERO {
        loadings.fill(T::ZERO);
        *loadings.at_mut(turn.checked_rem(loadings.len()).or_fault()?)? = T::ONE;
        return Ok(T::ZERO);
    }
    linalg::scale(loadings, total.recip());
    Ok(total)
}

/// Scales each factor's loadings to sum to one, and its weights the other way. A factor with no
/// effect gets uniform loadings and zero weights.
pub(crate) fn normalize<T: Real>(
    basis: &mut MatrixMut<'_, T>,
    weights: &mut MatrixMut<'_, T>,
) -> Checked {
    for q in 0..basis.n_rows() {
        let (loadings, weights) = (basis.row_mut(q)?, weights.row_mut(q)?);
        let total = linalg::sum(loadings).finite()?;
        if total > T::min_positive_value() && weights.iter().any(|&weight| weight != T::ZERO) {
            loadings.iter_mut().for_each(|x| *x /= total);
            linalg::scale(weights, total);
        } else {
            loadings.fill(T::count(loadings.len()).recip());
            weights.fill(T::ZERO);
        }
    }
    Ok(())
}

/// Zeroes one factor that the model can lose at no measurable cost, if there is one: its effect is
/// negligible or, if `mixable`, its coefficient or its loadings are a non-negative mix of the other
/// factors'. `normal` must be set for this model, and is stale after a drop.
#[inline(never)]
pub(crate) fn drop_redundant<'m, T: Real>(
    moments: &Moments<'_, T>,
    normal: &mut Normal<'_, T>,
    basis: &mut MatrixMut<'m, T>,
    weights: &mut MatrixMut<'m, T>,
    mixable: bool,
) -> Checked<bool> {
    let (rank, total) = (basis.n_rows(), moments.target_scatter()?);
    let rounding = T::of(tuning::REDUNDANT_ROUNDINGS) * T::EPSILON;
    let negligible = rounding.squared() * (total + moments.target_level()?);
    let loss = normal.loss(moments, basis.values())?.finite()?;
    let allowed = negligible + rounding * total + T::of(tuning::REDUNDANT_SHARE) * loss;
    for q in (0..rank).rev() {
        let (level, scatter) = (normal.levels.at(q)?, normal.gram.at(q, q)?);
        if level <= T::ZERO {
            continue;
        }
        let (spread, strength) =
            (normal.overlap.at(q, q)?, scatter + moments.weight * level.squared());
        let mut redundant = spread * strength <= negligible;
        for by_loadings in [false, true] {
            if redundant || !mixable || rank == 1 {
                break;
            }
            let (shares, value) = nearest_mix(moments, normal, q, by_loadings)?;
            let cost = match by_loadings {
                true => strength * distance(basis, shares, q)?,
                false => spread * (scatter + value),
            };
            redundant = cost <= allowed;
            if redundant {
                distribute(if by_loadings { weights } else { basis }, shares, q)?;
            }
        }
        if redundant {
            weights.row_mut(q)?.fill(T::ZERO);
            return Ok(true);
        }
    }
    Ok(false)
}

/// The other factors' shares in the mix that is nearest to factor `q`'s loadings, or to its
/// coefficient, and the minimum of that least-squares problem.
fn nearest_mix<'n, T: Real>(
    moments: &Moments<'_, T>,
    normal: &'n mut Normal<'_, T>,
    q: usize,
    by_loadings: bool,
) -> Checked<(&'n [T], T)> {
    let (rank, levels) = (normal.levels.len(), &*normal.levels);
    let means = Means { weight: moments.weight, levels, targets: levels.part(q, 1)? };
    let (gram, means) =
        if by_loadings { (normal.overlap.view(), None) } else { (normal.gram.view(), Some(means)) };
    let (shares, linear) = normal.cross.values_mut().head_mut(2 * rank)?.cut_mut(rank)?;
    for (r, (value, &level)) in zip(&mut *linear, levels)?.enumerate() {
        *value = if r == q || level == T::ZERO { -T::MAX.root() } else { gram.at(q, r)? };
    }
    shares.fill(T::ZERO);
    let (linear, solution) = (Matrix::new(linear, rank, 1)?, MatrixMut::new(shares, rank, 1)?);
    let value = Nnls { gram, linear, means, solution, scratch: normal.nnls }.solve()?.value;
    Ok((shares, value))
}

/// The squared distance from factor `q`'s loadings to this mix of them all.
fn distance<T: Real>(basis: &MatrixMut<'_, T>, shares: &[T], q: usize) -> Checked<T> {
    basis.row(q)?.iter().enumerate().try_fold(T::ZERO, |sum, (p, &x)| {
        let error = zip(shares, basis.column(p)?)?.fold(x, |x, (&share, other)| x - share * other);
        Ok(sum + error.squared())
    })
}

/// Adds to each row its share of row `q`.
fn distribute<T: Real>(matrix: &mut MatrixMut<'_, T>, shares: &[T], q: usize) -> Checked {
    for (r, &share) in shares.iter().enumerate() {
        for i in 0..matrix.n_cols() {
            let moved = share * matrix.at(q, i)?;
            *matrix.at_mut(r, i)? += moved;
        }
    }
    Ok(())
}

/// Orders the rows of both matrices by `levels`, largest first. Ties keep their order.
#[inline(never)]
pub(crate) fn sort_factors<'m, T: Real>(
    levels: &mut [T],
    mut matrices: [&mut MatrixMut<'m, T>; 2],
) -> Checked {
    for next in 1..levels.len() {
        for q in (0..next).rev() {
            let [above, below] = levels.tail_mut(q)?.first_chunk_mut().or_fault()?;
            if *below <= *above {
                break;
            }
            swap(above, below);
            for matrix in &mut matrices {
                let width = matrix.n_cols();
                let (above, below) = matrix.part_mut(q, 2)?.into_values().cut_mut(width)?;
                zip(above, below)?.for_each(|(above, below)| swap(above, below));
            }
        }
    }
    Ok(())
}

//! The default method's starts: from scratch, or as variations of the best model so far.

use super::normal::Normal;
use super::problem::Problem;
use super::starts::{kmeans, sum_to_one, widen};
use super::tuning;
use crate::linalg::{self, Checked, Matrix, MatrixMut, Real, Vector, zip};
use crate::random::Random;

/// Where a start's new factors come from. No kind is the best on all data, and they fail on different
/// series, so they take turns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// K-means centres, pulled apart.
    Centres,
    /// One variable each.
    Anchors,
    /// The loadings of the factors that they replace, dealt out at random.
    Dealt,
}

impl Kind {
    /// The kind of start number `start`, which may be `varied` from the best.
    pub(super) fn of(start: u32, varied: bool) -> Self {
        match if varied { start % 3 } else { start % 2 } {
            0 => Self::Centres,
            1 => Self::Anchors,
            _ => Self::Dealt,
        }
    }
}

/// Writes start number `start` to `basis`. With the `best` basis so far, it is a variation of that.
#[inline(never)]
pub(super) fn draw<T: Real>(
    basis: &mut MatrixMut<'_, T>,
    problem: &Problem<'_, '_, T>,
    Normal { gaps: scratch, nnls, .. }: &mut Normal<'_, T>,
    start: u32,
    best: Option<Matrix<'_, T>>,
) -> Checked<Kind> {
    let kind = Kind::of(start, best.is_some());
    let random = &mut Random::new(problem.settings.seed, start);
    match kind {
        _ if basis.n_cols() == 1 => basis.fill(T::ONE),
        Kind::Centres => {
            let sampler = |random: &mut _, out: &mut [T]| problem.sample(random, out);
            kmeans(basis, &sampler, random, (scratch, nnls))?;
            if basis.n_rows() > 1 {
                widen(basis)?;
            }
        }
        Kind::Anchors => {
            anchors(basis, problem.moments.scatters.head(scratch.len())?, random, scratch)?;
        }
        Kind::Dealt => {}
    }
    if let Some(best) = best {
        vary(basis, &best, kind != Kind::Dealt, random, scratch)?;
    }
    Ok(kind)
}

/// Gives each factor a single variable, chosen by its spread, given every variable's `scatters`.
/// `chances` is scratch, as long as those.
pub(super) fn anchors<T: Real>(
    basis: &mut MatrixMut<'_, T>,
    scatters: &[T],
    random: &mut Random,
    chances: &mut [T],
) -> Checked {
    zip(&mut *chances, scatters)?.for_each(|(chance, scatter)| *chance = scatter.root());
    basis.fill(T::ZERO);
    for loadings in basis.rows_mut() {
        let mut left = random.unit::<T>() * linalg::sum(chances);
        for (x, chance) in zip(loadings, &mut *chances)? {
            left -= *chance;
            if left < T::ZERO {
                (*x, *chance) = (T::ONE, T::ZERO);
                break;
            }
        }
    }
    sum_to_one(basis)
}

/// Keeps most of the `best` factors, and draws a few again: it leaves those as they are in `basis` if
/// that is `fresh`, and otherwise deals their loadings out among them at random.
///
/// Local optima mostly share all but a few factors, so this finds a better one more often than a start
/// from scratch does. `pooled` is scratch, with a value for each variable.
#[inline(never)]
pub(super) fn vary<T: Real>(
    basis: &mut MatrixMut<'_, T>,
    best: &Matrix<'_, T>,
    fresh: bool,
    random: &mut Random,
    pooled: &mut [T],
) -> Checked {
    let rank = basis.n_rows();
    let (first, share) = (random.below(rank), tuning::redrawn_share::<T>(rank));
    let is_redrawn = |q: usize, choices: &mut Random| (choices.unit::<T>() < share) | (q == first);
    // The same choices are made twice, so that they need no memory.
    let mut choices = *random;
    pooled.fill(T::ZERO);
    for q in (0..rank).filter(|&q| is_redrawn(q, random)) {
        linalg::add_scaled(pooled, T::ONE, best.row(q)?)?;
    }
    for q in 0..rank {
        let loadings = basis.row_mut(q)?;
        if !is_redrawn(q, &mut choices) {
            loadings.copy_from(best.row(q)?)?;
        } else if !fresh {
            // A high power gives each variable mostly to one factor.
            for (x, &pooled) in zip(loadings, &*pooled)? {
                *x = pooled * random.unit::<T>().squared().squared().squared();
            }
        }
    }
    sum_to_one(basis)
}

/// Whether each factor of `a` points nearly the same way as one of `b`, and as one only. `scratch` has
/// Q values or more.
pub(super) fn are_alike<T: Real>(
    a: &Matrix<'_, T>,
    b: &Matrix<'_, T>,
    scratch: &mut [T],
) -> Checked<bool> {
    let sizes = scratch.head_mut(b.n_rows())?;
    for (r, size) in sizes.iter_mut().enumerate() {
        *size = T::of(tuning::ALIKE_COSINE).squared() * linalg::dot(b.row(r)?, b.row(r)?)?;
    }
    for q in 0..a.n_rows() {
        let (loadings, mut matches) = (a.row(q)?, 0);
        let own = linalg::dot(loadings, loadings)?;
        for (r, size) in sizes.iter_mut().enumerate() {
            if linalg::dot(loadings, b.row(r)?)?.squared() > own * *size {
                // A factor that has been matched is no match for another.
                (matches, *size) = (matches + 1, T::infinity());
            }
        }
        if matches != 1 {
            return Ok(false);
        }
    }
    Ok(true)
}

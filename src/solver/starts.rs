//! Starting values for X: k-means on the directions of sampled observations.

use super::tuning;
use crate::linalg::{self, Checked, MatrixMut, OrFault, Real, Vector};
use crate::random::Random;

/// Writes a random observation to its second argument.
pub(crate) type Sampler<'s, T> = &'s dyn Fn(&mut Random, &mut [T]) -> Checked;
/// Room for one observation, and 2·Q values or more.
pub(crate) type Scratch<'s, T> = (&'s mut [T], &'s mut [T]);

/// Writes start number `start` of `seed` to `basis`, a row for each factor: k-means centres, which
/// every second start pulls apart.
pub(crate) fn basis<T: Real>(
    basis: &mut MatrixMut<'_, T>,
    sampler: Sampler<'_, T>,
    seed: u64,
    start: u32,
    scratch: Scratch<'_, T>,
) -> Checked {
    kmeans(basis, sampler, &mut Random::new(seed, start), scratch)?;
    // Neither kind of start is the better on all data, and they fail on different series.
    if start.is_multiple_of(2) && basis.n_rows() > 1 { widen(basis) } else { Ok(()) }
}

/// Writes a centre to each row of `basis`, summing to one.
pub(super) fn kmeans<T: Real>(
    basis: &mut MatrixMut<'_, T>,
    sampler: Sampler<'_, T>,
    random: &mut Random,
    (sample, scratch): Scratch<'_, T>,
) -> Checked {
    let rank = basis.n_rows();
    let (masses, cosines) = scratch.cut_mut(rank)?;
    // Draws a direction. Returns its length, the nearest of the first `known` centres, and its cosine.
    let mut draw =
        |basis: &MatrixMut<'_, T>, known: usize, random: &mut Random, sample: &mut [T]| {
            sampler(random, sample)?;
            let (length, cosines) = (normalize(sample)?, cosines.head_mut(known)?);
            cosines.fill(T::ZERO);
            linalg::dots(&mut *cosines, &*sample, basis.part(0, known)?)?;
            let nearer =
                |best: (usize, T), (q, &cosine)| if cosine > best.1 { (q, cosine) } else { best };
            let (nearest, cosine) = cosines.iter().enumerate().fold((0, T::ZERO), nearer);
            Checked::Ok((length, nearest, cosine))
        };
    // k-means++: each centre is one of a few draws, chosen by its squared distance from the others.
    basis.fill(T::ONE);
    for (q, mass) in masses.iter_mut().enumerate() {
        let mut total = T::ZERO;
        for _ in 0..tuning::DRAWS_PER_CENTRE {
            let (length, _, cosine) = draw(basis, q, random, sample)?;
            let distance = length.squared() * (T::ONE - cosine).at_least(T::EPSILON);
            total += distance;
            if random.unit::<T>() * total < distance {
                basis.row_mut(q)?.copy_from(sample)?;
                *mass = length;
            }
        }
        if total <= T::ZERO {
            *mass = normalize(basis.row_mut(q)?)? * T::EPSILON;
        }
    }
    // MacQueen's updates, which need no memory for the observations.
    for _ in 0..tuning::DRAWS_PER_CENTRE * rank {
        let (length, q, _) = draw(basis, rank, random, sample)?;
        let (centre, mass) = (basis.row_mut(q)?, masses.at_mut(q)?);
        *mass += length;
        let weight = length.over(*mass - length).at_most(T::of(tuning::HEAVIEST_DRAW));
        linalg::add_scaled(centre, weight, sample)?;
        normalize(centre)?;
    }
    sum_to_one(basis)
}

/// Scales to unit length, unless that is zero, and returns the length.
fn normalize<T: Real>(values: &mut [T]) -> Checked<T> {
    let length = linalg::dot(values, values)?.root().finite()?;
    linalg::scale(values, T::ONE.over(length));
    Ok(length)
}

/// Scales each factor's loadings to sum to one. All-zero loadings become a single variable.
pub(super) fn sum_to_one<T: Real>(basis: &mut MatrixMut<'_, T>) -> Checked {
    for (q, loadings) in basis.rows_mut().enumerate() {
        let total = linalg::sum(loadings).finite()?;
        if total > T::min_positive_value() {
            linalg::scale(loadings, total.recip());
        } else {
            *loadings.at_mut(q.checked_rem(loadings.len()).or_fault()?)? = T::ONE;
        }
    }
    Ok(())
}

/// Pulls the centres apart: each variable stays only in those where it is well above its mean.
///
/// Whatever X·Θ can express, a wider X can too, so the optimum has X about as wide as it can be,
/// while k-means centres lie close together around the mean observation.
#[inline(never)]
pub(super) fn widen<T: Real>(basis: &mut MatrixMut<'_, T>) -> Checked {
    for p in 0..basis.n_cols() {
        let add = |(total, most), x: T| (total + x, x.at_least(most));
        let (total, most) = basis.column(p)?.fold((T::ZERO, T::ZERO), add);
        let cut = T::of(0.5) * (total / T::count(basis.n_rows()) + most);
        for q in 0..basis.n_rows() {
            let x = basis.at_mut(q, p)?;
            *x = (*x - cut).at_least(T::ZERO);
        }
    }
    sum_to_one(basis)
}

//! Starting values for X: k-means on the directions of sampled observations.

use crate::kernels::{self, Rows, Sums};
use crate::linalg::Real;
use crate::random::Random;
use crate::slices::{Slice, split};

/// Writes a random observation to its second argument.
pub(crate) type Sampler<'s, T> = &'s dyn Fn(&mut Random, &mut [T]);

/// Observations drawn for each centre, to seed it and again to refine it. More make no better start.
const DRAWS_PER_CENTRE: usize = 4;

/// Writes start number `start` to `basis`. `sample` and `scratch` are as for [`kmeans`].
pub(crate) fn basis<T: Real>(
    basis: &mut [T],
    rank: usize,
    sampler: Sampler<'_, T>,
    seed: u64,
    start: u32,
    sample: &mut [T],
    scratch: &mut [T],
) {
    kmeans(basis, rank, sampler, &mut Random::new(seed, start), sample, scratch);
    // Neither kind of start is the better on all data, and they fail on different series.
    if start.is_multiple_of(2) && rank > 1 {
        widen(basis, rank, sample.len());
    }
}

/// Writes Q centres to `basis`, each summing to one. `sample` holds P values, `scratch` 2·Q or more.
pub(crate) fn kmeans<T: Real>(
    basis: &mut [T],
    rank: usize,
    sampler: Sampler<'_, T>,
    random: &mut Random,
    sample: &mut [T],
    scratch: &mut [T],
) {
    let n_vars = sample.len();
    let (masses, rest) = split(scratch, rank);
    let cosines = rest.part_mut(0, rank);
    // Draws a direction, and returns its length with the nearest of the first `known` centres.
    let mut draw = |basis: &[T], known: usize, random: &mut Random, sample: &mut [T]| {
        sampler(random, sample);
        let length = normalize(sample);
        cosines.fill(T::ZERO);
        let centres = Rows::new(basis, 0, n_vars, known);
        kernels::dots(Sums::new(cosines, 0, 0), Rows::new(sample, 0, 0, 1), centres, n_vars);
        let nearest =
            (0..known).fold(0, |best, q| if cosines.at(q) > cosines.at(best) { q } else { best });
        (length, nearest, cosines.at(nearest))
    };
    // k-means++: each centre is one of a few draws, chosen by its squared distance from the others.
    basis.fill(T::ONE);
    for q in 0..rank {
        let mut total = T::ZERO;
        for _ in 0..DRAWS_PER_CENTRE {
            let (length, _, cosine) = draw(basis, q, random, sample);
            let distance = length.squared() * (T::ONE - cosine).at_least(T::EPSILON);
            total += distance;
            if random.unit::<T>() * total < distance {
                basis.row_mut(q, n_vars).copy_in(sample);
                masses.put(q, length);
            }
        }
        if total <= T::ZERO {
            masses.put(q, normalize(basis.row_mut(q, n_vars)) * T::EPSILON);
        }
    }
    // MacQueen's updates, which need no memory for the observations.
    for _ in 0..DRAWS_PER_CENTRE * rank {
        let (length, q, _) = draw(basis, rank, random, sample);
        let centre = basis.row_mut(q, n_vars);
        masses.update(q, |mass| mass + length);
        kernels::add_scaled(centre, length.over(masses.at(q) - length).at_most(T::of(1e6)), sample);
        normalize(centre);
    }
    sum_to_one(basis, rank, n_vars);
}

/// Scales to unit length, unless that is zero, and returns the length.
fn normalize<T: Real>(values: &mut [T]) -> T {
    let length = kernels::dot(values, values).root();
    kernels::scale(values, T::ONE.over(length));
    length
}

/// Scales each factor's loadings to sum to one. All-zero loadings become a single variable.
fn sum_to_one<T: Real>(basis: &mut [T], rank: usize, n_vars: usize) {
    for q in 0..rank {
        let loadings = basis.row_mut(q, n_vars);
        let total = kernels::sum(loadings);
        if total > T::min_positive_value() {
            kernels::scale(loadings, total.recip());
        } else {
            loadings.put(q.checked_rem(n_vars).unwrap_or(0), T::ONE);
        }
    }
}

/// Pulls the centres apart: each variable stays only in those where it is well above its mean.
///
/// Whatever X·Θ can express, a wider X can too, so the optimum has X about as wide as it can be,
/// while k-means centres lie close together around the mean observation.
#[inline(never)]
fn widen<T: Real>(basis: &mut [T], rank: usize, n_vars: usize) {
    for p in 0..n_vars {
        let loadings = (0..rank).map(|q| basis.at(q * n_vars + p));
        let (total, most) =
            loadings.fold((T::ZERO, T::ZERO), |(total, most), x| (total + x, x.at_least(most)));
        let cut = T::of(0.5) * (total / T::count(rank) + most);
        (0..rank).for_each(|q| basis.update(q * n_vars + p, |x| (x - cut).at_least(T::ZERO)));
    }
    sum_to_one(basis, rank, n_vars);
}

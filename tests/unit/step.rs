//! Both kernels on this CPU's instruction set against the portable path, and their faults.

use super::spread::Spread;
use super::weigh::Weigh;
use super::{BLOCK, Observation, blocks, weigh, weigh_and_spread};
use crate::linalg::dispatch::{dispatch, portable};
use crate::linalg::{Checked, Matrix, Real, Vector};
use crate::random::Random;

/// An observation that hides that its values are adjacent.
#[derive(Clone, Copy)]
struct Scattered<'a, T>(&'a [T]);

impl<T: Real> Observation<T> for Scattered<'_, T> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn value(&self, var: usize) -> Checked<T> {
        self.0.at(var)
    }

    fn adjacent(&self) -> Option<&[T]> {
        None
    }
}

fn agree<T: Real>() -> Checked {
    let mut random = Random::new(1, 0);
    for (n_vars, rank) in
        [1, 3, 4, 7, 8, 9, 16, 47].into_iter().flat_map(|p| [(p, 1), (p, 4), (p, 7)])
    {
        let mut values = |len| (0..len).map(|_| random.unit()).collect::<Vec<T>>();
        let (basis, theta) = (values(rank * n_vars), values(rank * (3 * n_vars + 1)));
        let basis = &Matrix::new(&basis[..], rank, n_vars)?;
        let theta = &Matrix::new(&theta[..], rank, 3 * n_vars + 1)?;
        let near = |a: &[T], b: &[T]| {
            let tolerance = T::count(4 * n_vars + rank) * T::EPSILON;
            a.iter().zip(b).all(|(&a, &b)| (a - b).abs() <= tolerance * b.abs())
        };
        let good = values(3 * n_vars);
        let mut bad = good.clone();
        bad[3 * n_vars - 1] = -T::min_positive_value();
        for data in [&good, &bad] {
            let (mut wide, mut narrow) = (vec![T::nan(); n_vars], vec![T::nan(); n_vars]);
            for first in blocks(rank) {
                let [mut found, mut expected, mut gathered] = [[T::nan(); BLOCK]; 3];
                let inputs = || data.chunks(n_vars);
                let suspects = [
                    weigh(theta, first, inputs(), &mut found)?,
                    weigh(theta, first, inputs().map(Scattered), &mut gathered)?,
                    portable(Weigh { theta, first, inputs: inputs(), out: &mut expected })?,
                ];
                assert!(near(&found, &expected) && gathered == found);
                assert_eq!(suspects, [*data == bad; 3]);
                let coefficients = &expected;
                dispatch(Spread { basis, first, coefficients, out: &mut wide })?;
                portable(Spread { basis, first, coefficients, out: &mut narrow })?;
            }
            assert!(near(&wide, &narrow));
        }
    }
    Ok(())
}

#[test]
fn the_kernels_agree_with_the_portable_path() -> Checked {
    agree::<f64>().and(agree::<f32>())
}

#[test]
fn shapes_that_disagree_are_faults() -> Checked {
    let ones = [1.0; 40];
    let step = |factors: usize, inputs: usize, outputs: usize| {
        let theta = &Matrix::new(&ones[..factors * 7], factors, 7)?;
        let basis = &Matrix::new(&ones[..15], 5, 3)?;
        weigh_and_spread(basis, theta, ones[..inputs].chunks(3), &mut vec![0.0; outputs])
    };
    for [factors, inputs, outputs] in [[4, 6, 3], [5, 5, 3], [5, 7, 3], [5, 9, 3], [5, 6, 2]] {
        assert!(step(factors, inputs, outputs).is_err());
    }
    step(5, 6, 3)
}

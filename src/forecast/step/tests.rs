//! Both kernels on this CPU's instruction set against the portable path.

use super::{BLOCK, Spread, Weigh, blocks, inputs};
use crate::data::{Model, Series};
use crate::kernels::{dispatch, portable};
use crate::linalg::Real;
use crate::random::Random;

fn agree<T: Real>() {
    let mut random = Random::new(1, 0);
    for (n_vars, rank) in
        [1, 3, 4, 7, 8, 9, 16, 47].into_iter().flat_map(|p| [(p, 1), (p, 4), (p, 7)])
    {
        let mut values = |len| (0..len).map(|_| random.unit()).collect::<Vec<T>>();
        let (basis, theta) = (values(rank * n_vars), values(rank * (3 * n_vars + 1)));
        let model = &Model::new(n_vars, rank, 3, &basis, &theta).unwrap();
        let near = |a: &[T], b: &[T]| {
            let tolerance = T::count(4 * n_vars + rank) * T::EPSILON;
            a.iter().zip(b).all(|(&a, &b)| (a - b).abs() <= tolerance * b.abs())
        };
        let good = values(3 * n_vars);
        let mut bad = good.clone();
        bad[3 * n_vars - 1] = -T::min_positive_value();
        for (data, view) in [&good, &bad].into_iter().flat_map(|data| {
            [(data, Series::from_rows(data, n_vars)), (data, Series::from_columns(data, n_vars))]
        }) {
            let series = view.unwrap();
            let (mut wide, mut narrow) = (vec![T::nan(); n_vars], vec![T::nan(); n_vars]);
            for first in blocks(model) {
                let weigh = || Weigh { model, first, inputs: inputs(&series, 3, 3, None) };
                let (found, expected) = (dispatch(weigh()), portable(weigh()));
                assert!(near(&found.coefficients, &expected.coefficients));
                assert_eq!([found.suspect, expected.suspect], [*data == bad; 2]);
                let coefficients: &[T; BLOCK] = &expected.coefficients;
                dispatch(Spread { model, first, coefficients, out: &mut wide });
                portable(Spread { model, first, coefficients, out: &mut narrow });
            }
            assert!(near(&wide, &narrow));
        }
    }
}

#[test]
fn the_kernels_agree_with_the_portable_path() {
    agree::<f64>();
    agree::<f32>();
}

//! Forecasts, fitted values and the VAR form, against nalgebra and plain loops.

use crate::common::{Planted, Table, assert_near, largest_entry, matrices};
use nmfvar::forecast::{coefficients, fitted, predict, residuals, var_matrices};
use nmfvar::nalgebra::{DMatrix, DVector};
use nmfvar::{ErrorKind, Model, Preparation, Real, Series, Transform};

/// (P, Q, D), around the vector widths and the block of four factors.
const SHAPES: [(usize, usize, usize); 9] = [
    (1, 1, 1),
    (1, 1, 12),
    (3, 2, 2),
    (4, 4, 1),
    (8, 3, 3),
    (9, 5, 2),
    (17, 9, 1),
    (47, 4, 7),
    (70, 70, 2),
];

/// The recursion of the paper's equations (1) and (2), in the model's precision.
fn plain<T: Real>(model: &Model<'_, T>, history: &[T], horizon: usize) -> Vec<T> {
    let (p, d) = (model.n_vars(), model.lags());
    let mut values = history.to_vec();
    for _ in 0..horizon {
        let a: Vec<T> =
            values.chunks(p).rev().take(d).flatten().copied().chain([T::one()]).collect();
        let rows = model.theta_slice().chunks(a.len());
        let b: Vec<T> = rows.map(|row| row.iter().zip(&a).map(|(&w, &a)| w * a).sum()).collect();
        let x = model.basis_slice();
        values.extend(
            (0..p).map(|i| b.iter().enumerate().map(|(q, &b)| x[q * p + i] * b).sum::<T>()),
        );
    }
    values.split_off(history.len())
}

/// The forecast, or the refusal once it is known to have left `out` alone.
fn forecast<T: Real>(
    model: &Model<'_, T>,
    history: &[T],
    horizon: usize,
) -> nmfvar::Result<Vec<T>> {
    let mut out = vec![-T::one(); horizon * model.n_vars()];
    let history = Series::from_rows(history, model.n_vars()).unwrap();
    let outcome = predict(model, &history, horizon, &mut out);
    match outcome {
        Ok(()) => assert!(out.iter().all(|&value| value >= T::zero() && value.is_finite())),
        Err(_) => assert!(out.iter().all(|&value| value == -T::one())),
    }
    outcome.map(|()| out)
}

fn refusal<T: std::fmt::Debug>(outcome: nmfvar::Result<T>) -> ErrorKind {
    outcome.unwrap_err().kind()
}

fn single(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}

#[test]
fn forecasts_follow_the_recursion_in_both_precisions() {
    for (p, q, d) in SHAPES {
        let planted = Planted::new(p, q, d, 0.5, 1);
        let history = planted.simulate(d + 3, 1.0, 2).values;
        let (basis, theta) = (single(&planted.basis), single(&planted.theta));
        let narrow = Model::new(p, q, d, &basis, &theta).unwrap();
        for horizon in [0, 1, 2, d + 5] {
            let expected = plain(&planted.model(), &history, horizon);
            let wide = forecast(&planted.model(), &history, horizon).unwrap();
            let narrow = forecast(&narrow, &single(&history), horizon).unwrap();
            for ((expected, wide), narrow) in expected.into_iter().zip(wide).zip(narrow) {
                assert_near(wide, expected, 1e-13);
                assert_near(narrow.into(), expected, 1e-5);
            }
        }
    }
}

#[test]
fn fitted_values_are_one_step_forecasts_bit_for_bit_in_any_layout() {
    for (p, q, d) in SHAPES {
        let planted = Planted::new(p, q, d, 0.5, 3);
        let (model, table) = (planted.model(), planted.simulate(d + 6, 1.0, 4));
        let columns = DMatrix::from_row_slice(d + 6, p, &table.values);
        let gaps: Vec<f64> = table.values.iter().flat_map(|&value| [value, f64::NAN]).collect();
        let spaced = Series::new(&gaps, d + 6, p, 2 * p, 2).unwrap();
        let steps = (d..d + 6).flat_map(|t| forecast(&model, &table.values[..t * p], 1).unwrap());
        let steps: Vec<f64> = steps.collect();
        for series in [table.series(), Series::from(&columns), spaced] {
            let mut out = vec![f64::NAN; 6 * p];
            fitted(&model, &series, None, &mut out).unwrap();
            assert_eq!(out, steps);
            predict(&model, &series, 6, &mut out).unwrap();
            assert_eq!(out, forecast(&model, &table.values, 6).unwrap());
        }
    }
}

#[test]
fn coefficients_residuals_and_var_matrices_match_nalgebra() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (p, q, d, e) in [(5, 2, 3, 0), (9, 6, 2, 3), (3, 2, 0, 11)] {
        let mut random = |len| (0..len).map(|_| rng.f64()).collect::<Vec<_>>();
        let (n, width) = (10, p * d + e + 1);
        let (basis, theta, known) = (random(p * q), random(q * width), random((n + d) * e));
        let table = Table { values: random((n + d) * p), n_vars: p };
        let model = Model::with_covariates(p, q, d, e, &basis, &theta).unwrap();
        let covariates = Series::from_rows(&known, e).ok();
        let (y, a) = table.design(d);
        let mut a = a.insert_rows(p * d, e, 0.0);
        a.rows_mut(p * d, e).copy_from(&DMatrix::from_column_slice(e, n, &known[d * e..]));
        let (x, theta) = matrices(&model);

        let mut b = DMatrix::zeros(q, n);
        coefficients(&model, &table.series(), covariates.as_ref(), b.as_mut_slice()).unwrap();
        assert!(largest_entry(b - &theta * &a) < 1e-13);
        let mut errors = DMatrix::zeros(p, n);
        residuals(&model, &table.series(), covariates.as_ref(), errors.as_mut_slice()).unwrap();
        assert!(largest_entry(errors - (y - &x * &theta * a)) < 1e-13);
        let mut xi = DMatrix::repeat(width, p, f64::NAN);
        var_matrices(&model, xi.as_mut_slice()).unwrap();
        assert!(largest_entry(xi.transpose() - x * theta) < 1e-14);
    }
}

#[test]
fn only_the_last_rows_are_checked_and_a_bad_one_is_located() {
    let bad = [
        (-1e-300, ErrorKind::NegativeValue),
        (f64::NAN, ErrorKind::NanValue),
        (f64::INFINITY, ErrorKind::InfiniteValue),
        (f64::NEG_INFINITY, ErrorKind::InfiniteValue),
    ];
    for ((p, q), horizon) in [(2, 2), (11, 2), (11, 6)].into_iter().flat_map(|s| [(s, 1), (s, 3)]) {
        let planted = Planted::new(p, q, 2, 0.0, 6);
        let good = planted.simulate(4, 1.0, 7).values;
        for (at, (value, kind)) in (0..4 * p).flat_map(|at| bad.map(|bad| (at, bad))) {
            let mut history = good.clone();
            history[at] = value;
            let outcome = forecast(&planted.model(), &history, horizon);
            let found = outcome.err().map(|error| (error.kind(), error.time(), error.var()));
            assert_eq!(found, (at >= 2 * p).then_some((kind, Some(at / p), Some(at % p))));
        }
        assert!(forecast(&planted.model(), &vec![-0.0; 2 * p], horizon).is_ok());
    }
}

#[test]
fn invalid_parameters_are_refused() {
    for ((p, q), horizon) in [(2, 2), (11, 2), (11, 6)].into_iter().flat_map(|s| [(s, 1), (s, 3)]) {
        let planted = Planted::new(p, q, 2, 0.5, 8);
        let history = planted.simulate(2, 1.0, 9).values;
        let params = [planted.basis, planted.theta].concat();
        for (at, bad) in
            (0..params.len()).flat_map(|at| [f64::NAN, f64::INFINITY, -1e6].map(|v| (at, v)))
        {
            let mut params = params.clone();
            params[at] = bad;
            let model = Model::new(p, q, 2, &params, &params[p * q..]).unwrap();
            assert_eq!(refusal(forecast(&model, &history, horizon)), ErrorKind::InvalidModel);
        }
    }
}

#[test]
fn wrong_shapes_and_richer_models_are_refused() {
    let model = Model::new(2, 1, 2, &[0.5; 2], &[0.1; 5]).unwrap();
    let series = Series::from_rows(&[1.0; 6], 2).unwrap();
    let wide = Series::from_rows(&[1.0; 9], 3).unwrap();
    let out = &mut [7.0; 4];
    assert_eq!(refusal(predict(&model, &wide, 1, out)), ErrorKind::HistoryWidth);
    assert_eq!(refusal(predict(&model, &series.times(0..1), 1, out)), ErrorKind::HistoryTooShort);
    assert_eq!(refusal(predict(&model, &series, 3, out)), ErrorKind::OutputTooShort);
    assert_eq!(refusal(predict(&model, &series, usize::MAX, out)), ErrorKind::SizeOverflow);
    assert_eq!(refusal(fitted(&model, &series.times(0..2), None, out)), ErrorKind::TooFewRows);
    assert_eq!(refusal(fitted(&model, &series, Some(&series), out)), ErrorKind::ShapeMismatch);
    assert_eq!(refusal(var_matrices(&model, out)), ErrorKind::OutputTooShort);

    let corrected = model.with_correction(&[1.0; 8]).unwrap();
    let logged = model.with_preparation(Preparation::new(Transform::Log, 0, None)).unwrap();
    let driven = Model::with_covariates(2, 1, 2, 1, &[0.5; 2], &[0.1; 6]).unwrap();
    for model in [corrected, logged, driven] {
        assert_eq!(refusal(predict(&model, &series, 1, out)), ErrorKind::NeedsForecast);
    }
    for model in [corrected, logged] {
        assert_eq!(refusal(fitted(&model, &series, None, out)), ErrorKind::NeedsForecast);
    }
    let known = Series::from_rows(&[1.0, 1.0, -1.0], 1).unwrap();
    let error = fitted(&driven, &series, Some(&known), out).unwrap_err();
    assert_eq!((error.kind(), error.time()), (ErrorKind::InvalidCovariate, Some(2)));
    let short = known.times(0..2);
    assert_eq!(refusal(fitted(&driven, &series, Some(&short), out)), ErrorKind::CovariateRows);
    assert_eq!(out, &[7.0; 4]);
    predict(&model.with_noise(0, &[1.0; 2]).unwrap(), &series, 1, out).unwrap();
}

#[test]
fn results_that_overflow_are_refused_and_large_ones_are_not() {
    let series = Series::from_rows(&[1e308; 2], 1).unwrap();
    let out = &mut [7.0; 2];
    for (basis, theta) in [([1.0], [2.0, 0.0]), ([4.0], [0.5, 0.0])] {
        let model = Model::new(1, 1, 1, &basis, &theta).unwrap();
        assert_eq!(refusal(fitted(&model, &series, None, out)), ErrorKind::ResultOverflow);
        assert_eq!(refusal(predict(&model, &series, 1, out)), ErrorKind::ForecastOverflow);
    }
    let huge = Model::new(1, 1, 1, &[1e200], &[1e200, 0.0]).unwrap();
    assert_eq!(refusal(var_matrices(&huge, out)), ErrorKind::ResultOverflow);
    assert_eq!(out, &[7.0; 2]);

    let halving = Model::new(1, 1, 1, &[1.0], &[0.5, 0.0]).unwrap();
    fitted(&halving, &series, None, out).unwrap();
    assert_eq!(out[0], 5e307);
    assert_eq!(forecast(&halving, &[1e308], 500).unwrap()[0], 5e307);
}

/// A forecast is refused from the step at which it overflows, and given until `share` of the way.
fn assert_tight<T: Real>(model: &Model<'_, T>, history: &[T], within: usize, share: f64) {
    let values = plain(model, history, within);
    let finite = values.iter().position(|value| !value.is_finite()).unwrap() / model.n_vars();
    for horizon in [finite + 1, 2 * finite] {
        assert_eq!(refusal(forecast(model, history, horizon)), ErrorKind::ForecastOverflow);
    }
    for horizon in [finite / 100, finite / 2, (finite as f64 * share) as usize] {
        assert!(forecast(model, history, horizon).is_ok(), "refused {horizon} of {finite} steps");
    }
}

#[test]
fn the_overflow_bound_is_tight_on_growing_models() {
    assert_tight(&Model::new(1, 1, 1, &[1.0], &[2.0, 0.0]).unwrap(), &[1.0], 1100, 0.999);

    let mut seasonal = [0.0f32; 169];
    (seasonal[0], seasonal[167]) = (0.2, 4.0);
    assert_tight(&Model::new(1, 1, 168, &[1.0], &seasonal).unwrap(), &[5.0; 168], 12_000, 0.9);

    for (seed, (p, q, d)) in (0..).zip([(3, 2, 2), (9, 5, 3), (6, 3, 24), (12, 4, 7)]) {
        let planted = Planted::new(p, q, d, 0.3, seed);
        let theta: Vec<f32> = planted.theta.iter().map(|&weight| 1.6 * weight as f32).collect();
        let (basis, history) = (single(&planted.basis), planted.simulate(d, 1.0, seed).single());
        assert_tight(&Model::new(p, q, d, &basis, &theta).unwrap(), &history.values, 9000, 0.85);
    }
}

#[test]
fn long_forecasts_of_stable_models_are_given_in_any_units() {
    // The row sums of Θ·X are far above one, although the radius is 0.999.
    let coupled = [0.499, 5e19, 0.0, 5e-21, 0.499, 0.0];
    let model = Model::new(2, 2, 1, &[1.0f32, 0.0, 0.0, 1.0], &coupled).unwrap();
    assert!(forecast(&model, &[1e10, 1e-10], 100_000).is_ok());
    let walk = Model::new(1, 1, 1, &[1.0f32], &[1.0, 1.0]).unwrap();
    assert_eq!(forecast(&walk, &[0.0], 200_000).unwrap().last(), Some(&200_000.0));

    for ((p, q, d), unit) in
        [(6, 3, 168), (70, 70, 1)].into_iter().flat_map(|s| [(s, 1e-300), (s, 1e300)])
    {
        let mut planted = Planted::new(p, q, d, 0.1, 1);
        planted.theta.iter_mut().skip(p * d).step_by(p * d + 1).for_each(|level| *level *= unit);
        let out = forecast(&planted.model(), &vec![unit; p * d], 1000).unwrap();
        let mean = DVector::from_column_slice(&out[999 * p..]).mean();
        assert!(mean > unit && mean < 100.0 * unit);
    }
}

#[test]
fn wild_models_never_overflow_and_are_seldom_refused_in_vain() {
    let mut rng = fastrand::Rng::with_seed(11);
    let (mut refused, mut in_vain) = (0, 0);
    for _ in 0..3000 {
        let (p, q, d, horizon) =
            (rng.usize(1..7), rng.usize(1..7), rng.usize(1..6), rng.usize(1..200));
        let (decades, unit) = (3.0 * rng.f32(), 10f32.powi(rng.i32(-30..37)));
        let mut sparse = |len, unit: f32| -> Vec<f32> {
            let mut value = || f32::from(rng.u8(0..2)) * 10f32.powf(decades * (rng.f32() - 0.7));
            (0..len).map(|_| unit * value()).collect()
        };
        let (basis, theta, history) =
            (sparse(p * q, 1.0), sparse(q * (p * d + 1), 0.5), sparse(p * d, unit));
        let model = Model::new(p, q, d, &basis, &theta).unwrap();
        // This asserts that whatever is given is finite.
        if forecast(&model, &history, horizon).is_err() {
            refused += 1;
            in_vain += usize::from(plain(&model, &history, horizon).iter().all(|&y| y < 1e25));
        }
    }
    assert!(refused > 500 && in_vain * 50 < refused, "{in_vain} of {refused} refusals");
}

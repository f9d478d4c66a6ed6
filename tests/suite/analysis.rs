//! Clusters, dynamics and correlations, against nalgebra and against forecasts.

use crate::common::{Planted, Table, assert_near, largest_entry, matrices, normal};
use nmfvar::analysis::*;
use nmfvar::nalgebra::{DMatrix, DVector};
use nmfvar::{ErrorKind, Model, Result, Series};

/// Values that no call writes, to show that a refusal changed nothing.
const UNTOUCHED: f64 = -7.0;

fn written(len: usize, call: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<Vec<f64>> {
    let mut out = vec![UNTOUCHED; len];
    let outcome = call(&mut out);
    assert!(outcome.is_ok() || out.iter().all(|&value| value == UNTOUCHED));
    outcome.map(|()| out)
}

fn refusal(outcome: Result<Vec<f64>>) -> ErrorKind {
    outcome.unwrap_err().kind()
}

fn response(model: &Model<'_, f64>, shock: &[f64], horizon: usize) -> Result<Vec<f64>> {
    let mut work = vec![0xff; impulse_response_work_bytes(model)?];
    written((horizon + 1) * model.n_vars(), |out| {
        impulse_response(model, shock, horizon, out, &mut work)
    })
}

fn mean(model: &Model<'_, f64>, covariates: &[f64]) -> Result<Vec<f64>> {
    let mut work = vec![0xff; long_run_mean_work_bytes(model)?];
    written(model.n_vars(), |out| long_run_mean(model, covariates, out, &mut work))
}

/// `horizon` steps of a model's linear recursion, correction included, after D + 1 rows.
fn recursion(model: &Model<'_, f64>, history: &[f64], horizon: usize) -> Vec<f64> {
    let (p, d) = (model.n_vars(), model.lags());
    let (x, theta) = matrices(model);
    let factors = |values: &[f64]| {
        let lags = values.chunks(p).rev().take(d).flatten().copied();
        &x * (&theta * DVector::from_iterator(p * d + 1, lags.chain([1.0])))
    };
    let mut values = history.to_vec();
    for _ in 0..horizon {
        let last = values.len() - p;
        let (now, before) = (factors(&values), factors(&values[..last]));
        for i in 0..p {
            let c = model.correction().map_or(&[1.0, 0.0, 0.0, 0.0][..], |c| &c[4 * i..]);
            values.push(c[0] * now[i] + c[1] * before[i] + c[2] * values[last + i] + c[3]);
        }
    }
    values.split_off(history.len())
}

fn correction(n_vars: usize) -> Vec<f64> {
    let weights = |p: usize| [0.9, -0.6 + 0.02 * p as f64, 0.5, 0.3 - 0.1 * p as f64];
    (0..n_vars).flat_map(weights).collect()
}

#[test]
fn rows_become_shares_with_an_answer_for_ties_zeros_and_any_units() {
    let weights = [1.0, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1e308, 1e308, 5e-324, 0.0, 0.0];
    let (weights, mut labels) = (Series::from_rows(&weights, 3).unwrap(), [9; 4]);
    let shares = written(12, |out| clusters(&weights, out, Some(&mut labels))).unwrap();
    let third = 1.0 / 3.0;
    assert_eq!(shares, [0.25, 0.75, 0.0, third, third, third, 0.0, 0.5, 0.5, 1.0, 0.0, 0.0]);
    assert_eq!(labels, [1, NO_CLUSTER, 1, 0]);

    let short = written(12, |out| clusters(&weights, out, Some(&mut labels[..3])));
    assert_eq!(refusal(short), ErrorKind::OutputTooShort);
    let negative = Series::from_rows(&[1.0, -1.0], 2).unwrap();
    assert_eq!(refusal(written(2, |out| clusters(&negative, out, None))), ErrorKind::NegativeValue);
}

#[test]
fn times_and_variables_are_clustered_by_coefficients_and_loadings() {
    let planted = Planted::new(7, 3, 2, 0.4, 1);
    let (model, table) = (planted.model(), planted.simulate(12, 2.0, 2));
    let mut labels = [9; 10];
    let shares =
        written(30, |out| time_clusters(&model, &table.series(), None, out, Some(&mut labels)));
    let b = matrices(&model).1 * table.design(2).1;
    for ((shares, label), b) in shares.unwrap().chunks(3).zip(labels).zip(b.column_iter()) {
        assert!(largest_entry(DVector::from_column_slice(shares) - b / b.sum()) < 1e-14);
        assert_eq!(label as usize, b.imax());
    }
    written(21, |out| variable_clusters(&model, out, Some(&mut labels))).unwrap();
    assert_eq!(labels[..7], [0, 1, 2, 0, 1, 2, 0]);
}

#[test]
fn an_unused_factor_claims_no_variable() {
    let model =
        Model::new(2, 2, 1, &[1.0, 0.0, 0.5, 0.5], &[0.5, 0.0, 1.0, 0.0, 0.0, 0.0]).unwrap();
    let mut labels = [9; 2];
    let shares = written(4, |out| variable_clusters(&model, out, Some(&mut labels))).unwrap();
    assert_eq!((shares, labels), (vec![1.0, 0.0, 0.5, 0.5], [0, NO_CLUSTER]));
}

#[test]
fn transitions_are_theta_times_the_basis() {
    let planted = Planted::new(9, 3, 4, 0.5, 3);
    let (x, theta) = matrices(&planted.model());
    let found = written(36, |out| transitions(&planted.model(), out)).unwrap();
    for (lag, found) in found.chunks(9).enumerate() {
        assert!(
            largest_entry(DMatrix::from_row_slice(3, 3, found) - theta.columns(9 * lag, 9) * &x)
                < 1e-15
        );
    }
    let huge = Model::new(1, 1, 2, &[1e200], &[1.0, 1e200, 0.0]).unwrap();
    assert_eq!(refusal(written(2, |out| transitions(&huge, out))), ErrorKind::ResultOverflow);
}

#[test]
fn a_response_is_the_difference_that_a_shock_makes_to_a_forecast() {
    for (p, q, d) in [(1, 1, 1), (5, 2, 3), (9, 5, 2)] {
        let (planted, correction) = (Planted::new(p, q, d, 0.5, 4), correction(p));
        let history = planted.simulate(d + 1, 1.0, 5).values;
        let shock: Vec<f64> = (0..p).map(|var| 1.0 - 0.7 * var as f64).collect();
        let mut shocked = history.clone();
        shocked[d * p..].iter_mut().zip(&shock).for_each(|(value, shock)| *value += shock);
        for model in [planted.model(), planted.model().with_correction(&correction).unwrap()] {
            let found = response(&model, &shock, 12).unwrap();
            assert_eq!(found[..p], shock);
            let (with, without) =
                (recursion(&model, &shocked, 12), recursion(&model, &history, 12));
            for ((found, with), without) in found[p..].iter().zip(with).zip(without) {
                assert!((found - (with - without)).abs() < 1e-12);
            }
        }
    }
    let doubling = Model::new(1, 1, 1, &[1.0], &[2.0, 1.0]).unwrap();
    assert_eq!(response(&doubling, &[1.0], 1023).unwrap()[1023], 2f64.powi(1023));
    assert_eq!(refusal(response(&doubling, &[1.0], 1024)), ErrorKind::ResultOverflow);
    assert_eq!(refusal(response(&doubling, &[f64::NAN], 1)), ErrorKind::NanValue);
    assert_eq!(refusal(response(&doubling, &[1.0, 1.0], 1)), ErrorKind::ShapeMismatch);
    let no_work = written(2, |out| impulse_response(&doubling, &[1.0], 1, out, &mut []));
    assert_eq!(refusal(no_work), ErrorKind::WorkTooSmall);
}

#[test]
fn the_long_run_mean_is_where_forecasts_settle() {
    for (p, q, d) in [(1, 1, 1), (5, 2, 3), (9, 5, 2)] {
        let (planted, correction) = (Planted::new(p, q, d, 0.5, 6), correction(p));
        for model in [planted.model(), planted.model().with_correction(&correction).unwrap()] {
            let settled = recursion(&model, &vec![0.0; (d + 1) * p], 600).split_off(599 * p);
            for (found, settled) in mean(&model, &[]).unwrap().into_iter().zip(settled) {
                assert_near(found, settled, 1e-12);
            }
        }
    }
}

#[test]
fn the_long_run_mean_holds_covariates_and_needs_stationarity() {
    let driven = Model::with_covariates(1, 1, 1, 1, &[1.0], &[0.5, 2.0, 1.0]).unwrap();
    assert_eq!(mean(&driven, &[3.0]).unwrap(), [14.0]);
    assert_eq!(refusal(mean(&driven, &[])), ErrorKind::ShapeMismatch);
    assert_eq!(refusal(mean(&driven, &[-3.0])), ErrorKind::InvalidCovariate);
    assert_eq!(refusal(mean(&driven, &[1e308])), ErrorKind::ResultOverflow);
    let lagless = Model::with_covariates(1, 1, 0, 1, &[1.0], &[2.0, 1.0]).unwrap();
    assert_eq!(mean(&lagless, &[3.0]).unwrap(), [7.0]);
    assert_eq!(response(&lagless, &[1.0], 2).unwrap(), [1.0, 0.0, 0.0]);

    let walk = Model::new(1, 1, 2, &[1.0], &[0.5, 0.5, 1.0]).unwrap();
    assert_eq!(refusal(mean(&walk, &[])), ErrorKind::NotStationary);
    assert_eq!(mean(&walk.with_correction(&[0.5, 0.0, 0.0, 1.0]).unwrap(), &[]).unwrap(), [3.0]);
    let excited = driven.with_correction(&[1.0, 0.0, 0.6, 0.0]).unwrap();
    assert_eq!(refusal(mean(&excited, &[3.0])), ErrorKind::NotStationary);
}

#[test]
fn cross_correlations_are_pearsons_and_peak_at_the_delay() {
    let mut rng = fastrand::Rng::with_seed(7);
    let source: Vec<f64> = (0..63).map(|_| normal(&mut rng)).collect();
    // The reference; a noisy copy two steps later, in huge units; a mirror image; a constant.
    let table = Table::from_fn(60, 4, |t, p| {
        [source[t + 2], 1e300 * (source[t] + 0.1 * normal(&mut rng)), -1e-300 * source[t + 2], 0.1]
            [p]
    });
    let found = written(28, |out| cross_correlations(&table.series(), 0, 3, false, out)).unwrap();
    let found = DMatrix::from_row_slice(7, 4, &found);
    let all = DMatrix::from_row_slice(60, 4, &table.values);
    for row in 0..7_usize {
        let len = 60 - row.abs_diff(3);
        let a = all.column(0).rows(3_usize.saturating_sub(row), len).into_owned();
        let b = all.column(1).rows(row.saturating_sub(3), len) / 1e300;
        let expected =
            a.add_scalar(-a.mean()).normalize().dot(&b.add_scalar(-b.mean()).normalize());
        assert_near(found[(row, 1)], expected, 1e-12);
    }
    assert_eq!((found.column(0).imax(), found.column(1).imax()), (3, 5));
    assert_near(found[(3, 2)], -1.0, 1e-14);
    assert_eq!(largest_entry(found.column(3)), 0.0);
}

#[test]
fn cross_correlations_skip_missing_pairs_only_when_asked() {
    let series = Series::from_rows(&[1.0, 2.0, 9.0, f64::NAN, 2.0, 4.0, 3.0, 6.0], 2).unwrap();
    let run = |reference, lag, missing| {
        written(14, |out| cross_correlations(&series, reference, lag, missing, out))
    };
    assert_near(run(0, 0, true).unwrap()[1], 1.0, 1e-15);
    assert_eq!(refusal(run(0, 0, false)), ErrorKind::NanValue);
    assert_eq!(refusal(run(2, 0, true)), ErrorKind::InvalidOption);
    assert_eq!(refusal(run(0, 3, true)), ErrorKind::TooFewRows);
}

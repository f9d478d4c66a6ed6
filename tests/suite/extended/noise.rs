//! The noise summary, and the coverage of the intervals that rest on it.

use nmfvar::Model;
use nmfvar::forecast::{self, History};
use nmfvar::nalgebra::{DMatrix, DVector};

use super::correction::wandering;
use crate::common::fitting::{coverage, extras, fit_extended, training};
use crate::common::{Planted, Table, assert_near, punch_holes};

/// s, and two shared shocks.
fn correlated(n_vars: usize) -> Vec<f64> {
    let shocks = |k: usize, p: usize| [0.2 + 0.02 * p as f64, 0.4, 0.3 - 0.3 * (p % 3) as f64][k];
    Table::from_fn(3, n_vars, shocks).values
}

fn simulate(planted: &Planted, noise: &[f64], n_times: usize) -> Table {
    let (model, start) =
        (planted.model().with_noise(2, noise).unwrap(), planted.simulate(9, 0.1, 1));
    let mut values = vec![0.0; n_times * planted.n_vars];
    let mut work = vec![0; forecast::forecast_work_bytes(&model, 0).unwrap()];
    forecast::simulate(
        &model,
        &History::new(start.series()),
        n_times,
        1,
        0..1,
        &mut values,
        &mut work,
    )
    .unwrap();
    Table { values, n_vars: planted.n_vars }
}

fn covariance(model: &Model<f64>) -> DMatrix<f64> {
    let (noise, n_vars) = (model.noise().unwrap(), model.n_vars());
    let shared = DMatrix::from_row_slice(noise.rank, n_vars, &noise.values[n_vars..]);
    let own = DVector::from_row_slice(&noise.values[..n_vars]).map(|s| s * s);
    DMatrix::from_diagonal(&own) + shared.transpose() * shared
}

#[test]
fn a_planted_covariance_is_recovered() {
    for (n_vars, holes) in [(2, 0.0), (12, 0.0), (12, 0.1)] {
        let (planted, noise) = (Planted::new(n_vars, 2, 1, 0.4, 1), correlated(n_vars));
        let mut table = simulate(&planted, &noise, 6000);
        punch_holes(&mut table.values, holes, 1);
        let found =
            fit_extended(&table.series(), 2, 1, &extras(|e| (e.noise, e.missing) = (true, true)));
        let expected = covariance(&planted.model().with_noise(2, &noise).unwrap());
        let error = (covariance(&found.model.factors()) - &expected).norm() / expected.norm();
        assert!(error < 0.06, "{n_vars} variables: {error}");
    }
}

#[test]
fn ninety_percent_intervals_cover_ninety_percent() {
    let (one, many) = (Planted::new(1, 1, 3, 0.5, 1), Planted::new(12, 3, 2, 0.3, 2));
    for (table, rank, lags, correct) in [
        (one.simulate(10_000, 0.5, 1), 1, 3, false),
        (many.simulate(3000, 0.5, 2), 3, 2, false),
        (simulate(&many, &correlated(12), 8000), 3, 2, false),
        (wandering(8000, 8, 100.0, 0.8), 1, 1, true),
    ] {
        let (series, extras) =
            (table.series(), extras(|e| (e.noise, e.correct_residuals) = (true, correct)));
        let found = fit_extended(&training(&series), rank, lags, &extras);
        let covered = coverage(&found.model, &series, training(&series).n_times(), 10, 0.9);
        assert_near(covered[0], 0.9, 0.03 / 0.9);
        assert_near(covered[9], 0.9, 0.03 / 0.9);
    }
}

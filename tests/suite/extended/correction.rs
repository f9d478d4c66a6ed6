//! The residual correction.

use nmfvar::forecast::History;
use nmfvar::nalgebra::{DMatrix, DVector};

use super::forecast::one_step;
use crate::common::fitted::{extras, fit, holdout, punch_holes, training, with_gaps};
use crate::common::{Table, assert_near, normal, real_cases};

/// Variables that each wander on their own about `level`, which one factor cannot follow.
pub fn wandering(n_times: usize, n_vars: usize, level: f64, persistence: f64) -> Table {
    let (mut rng, mut state) = (fastrand::Rng::with_seed(1), vec![0.0; n_vars]);
    Table::from_fn(n_times, n_vars, |_, p| {
        state[p] = persistence * state[p] + normal(&mut rng);
        level + 5.0 * state[p]
    })
}

#[test]
fn the_weights_solve_each_variables_least_squares_problem() {
    let table = wandering(300, 4, 100.0, 0.9);
    let plain = fit(&table.series(), 1, 2, &extras(|_| {}));
    let found = fit(&table.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    assert_eq!(found.factor_sse, plain.report.sse);
    let f = Table { values: one_step(&plain.model, &History::new(table.series())), n_vars: 4 };
    for (p, weights) in found.model.correction().unwrap().chunks(4).enumerate() {
        let design = DMatrix::from_fn(297, 4, |i, k| {
            [f.row(i + 1)[p], f.row(i)[p], table.row(i + 2)[p], 1.0][k]
        });
        let target = DVector::from_fn(297, |i, _| table.row(i + 3)[p]);
        let expected = design.svd(true, true).solve(&target, 0.0).unwrap();
        assert!((DVector::from_row_slice(weights) - &expected).norm() < 1e-7 * expected.norm());
    }
    let corrected = one_step(&found.model, &History::new(table.series()));
    let sse = table.values[8..].iter().zip(corrected).map(|(y, f)| (y - f).powi(2)).sum();
    assert_near(found.report.sse, sse, 1e-10);
    assert!(sse < 0.4 * found.factor_sse && found.report.r_squared > plain.report.r_squared);
}

#[test]
fn collinear_terms_get_no_weight() {
    // With one variable and one lag, the fitted value is a linear function of the last one.
    let table = wandering(500, 1, 100.0, 0.8);
    let double = fit(&table.series(), 1, 1, &extras(|e| e.correct_residuals = true));
    let single = fit(&table.single().series(), 1, 1, &extras(|e| e.correct_residuals = true));
    assert!(double.model.correction().unwrap()[..3].iter().all(|weight| weight.abs() < 2.0));
    assert!(single.model.correction().unwrap()[..3].iter().all(|weight| weight.abs() < 2.0));
    assert_near(single.report.sse, double.report.sse, 1e-4);
}

#[test]
fn single_precision_copes_with_a_large_offset() {
    let single = wandering(5000, 4, 101_325.0, 0.95).single();
    let double = single.map(f64::from);
    let found = fit(&single.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    let expected = fit(&double.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    assert_near(found.report.sse, expected.report.sse, 1e-3);
    assert!(found.report.sse < 0.2 * found.factor_sse);
}

#[test]
fn gaps_do_not_spoil_it() {
    let table = wandering(1000, 4, 100.0, 0.95);
    let mut holed = table.clone();
    punch_holes(&mut holed.values, 0.15, 1);
    let both = extras(|e| (e.missing, e.correct_residuals) = (true, true));
    let [complete, incomplete] =
        [&table, &holed].map(|data| fit(&training(&data.series()), 1, 2, &both));
    let rmse = |model| holdout(model, &table.series()).model.rmse;
    assert_near(rmse(&incomplete.model), rmse(&complete.model), 0.02);
    assert!(one_step(&incomplete.model, &with_gaps(holed.series())).iter().all(|&f| f >= 0.0));
}

#[test]
fn it_keeps_up_with_the_last_value_on_every_real_case() {
    for (case, table) in real_cases() {
        let [plain, corrected] = [false, true].map(|correct| {
            let extras = extras(|e| e.correct_residuals = correct);
            let found = fit(&training(&table.series()), case.rank, case.lags, &extras);
            let score = holdout(&found.model, &table.series());
            score.model.rmse / score.last_value.rmse
        });
        let limit = if case.name == "covid" { 0.85 } else { 1.02 };
        assert!(
            corrected < limit && corrected <= 1.02 * plain,
            "{}: {plain}, {corrected}",
            case.name
        );
    }
}

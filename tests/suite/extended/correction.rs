//! The residual correction.

use nmfvar::nalgebra::{DMatrix, DVector};

use crate::common::fitting::{extras, fit_extended, holdout, training};
use crate::common::{
    Table, assert_all_near, assert_near, largest, normal, punch_holes, real_cases,
};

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
    let plain = fit_extended(&table.series(), 1, 2, &extras(|_| {}));
    let found = fit_extended(&table.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    assert_eq!(found.factor_sse, plain.report.sse);
    let f = plain.model.fitted(&table.series(), None).unwrap();
    for (p, weights) in found.model.factors().correction().unwrap().chunks(4).enumerate() {
        let design = DMatrix::from_fn(297, 4, |i, k| {
            [f.get(i + 3, p).unwrap(), f.get(i + 2, p).unwrap(), table.row(i + 2)[p], 1.0][k]
        });
        let target = DVector::from_fn(297, |i, _| table.row(i + 3)[p]);
        let (q, r) = design.qr().unpack();
        let expected = r.try_inverse().unwrap() * q.tr_mul(&target);
        assert!((DVector::from_row_slice(weights) - &expected).norm() < 1e-7 * expected.norm());
    }
    let corrected = found.model.fitted(&table.series(), None).unwrap();
    let sse =
        table.values.iter().zip(corrected.values()).skip(8).map(|(y, f)| (y - f).powi(2)).sum();
    assert_near(found.report.sse, sse, 1e-10);
    assert!(sse < 0.4 * found.factor_sse && found.report.r_squared > plain.report.r_squared);
}

#[test]
fn collinear_terms_get_no_wild_weights() {
    // With one variable and one lag, the fitted value is a linear function of the last one.
    let table = wandering(500, 1, 100.0, 0.8);
    let double = fit_extended(&table.series(), 1, 1, &extras(|e| e.correct_residuals = true));
    let single =
        fit_extended(&table.single().series(), 1, 1, &extras(|e| e.correct_residuals = true));
    let weights = double.model.factors().correction().unwrap();
    assert!(largest(weights[..3].iter().copied()) < 1.0, "{weights:?}");
    let rounded =
        single.model.factors().correction().unwrap().iter().map(|&weight| f64::from(weight));
    assert!(largest(rounded.zip(weights).map(|(single, double)| single - double)) < 1e-3);

    // The terms span two lags and a constant, so the corrected rows are those of that regression.
    let (y, a) = table.design(2);
    let expected = &y * a.transpose() * (&a * a.transpose()).try_inverse().unwrap() * a;
    let fitted = double.model.fitted(&table.series(), None).unwrap();
    assert_all_near(&fitted.values()[2..], expected.as_slice(), 1e-6);
    assert_near(single.report.sse, double.report.sse, 1e-4);
}

#[test]
fn single_precision_copes_with_a_large_offset() {
    let single = wandering(5000, 4, 101_325.0, 0.95).single();
    let double = single.map(f64::from);
    let found = fit_extended(&single.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    let expected = fit_extended(&double.series(), 1, 2, &extras(|e| e.correct_residuals = true));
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
        [&table, &holed].map(|data| fit_extended(&training(&data.series()), 1, 2, &both));
    let rmse = |model| holdout(model, &table.series()).model.rmse;
    assert_near(rmse(&incomplete.model), rmse(&complete.model), 0.02);
    // Through the gaps themselves, it still has less than half the error of its factors alone.
    let fitted = incomplete.model.fitted(&holed.series(), None).unwrap();
    let sse: f64 =
        table.values.iter().zip(fitted.values()).skip(8).map(|(y, f)| (y - f).powi(2)).sum();
    assert!(sse < 0.25 * table.sse(&incomplete.model.factors()));
}

#[test]
fn it_keeps_up_with_the_last_value_on_every_real_case() {
    for (case, table) in real_cases() {
        let [plain, corrected] = [false, true].map(|correct| {
            let extras = extras(|e| e.correct_residuals = correct);
            let found = fit_extended(&training(&table.series()), case.rank, case.lags, &extras);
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

//! The cap on the spectral radius, alone and with a correction.

use nmfvar::Model;

use super::correction::wandering;
use crate::common::fitted::{extras, fit, holdout, radius, shrunk_theta, training};
use crate::common::{FX, METRO, TAXI, Table, assert_near, real_data};

#[test]
fn real_cases_become_stationary_for_less_than_shrinking_costs() {
    for case in [METRO, FX, TAXI] {
        let Some(table) = real_data(case.file) else { return };
        let series = training(&table.series());
        let seen =
            Table { values: table.values[..series.n_times() * table.n_vars].to_vec(), ..table };
        let free = fit(&series, case.rank, case.lags, &extras(|_| {}));
        let capped = fit(&series, case.rank, case.lags, &extras(|e| e.max_radius = Some(0.999)));
        let found = radius(&capped.model);
        assert!(found.stationary && found.upper <= 0.999, "{}: {found:?}", case.name);
        assert_near(capped.report.sse - capped.report.cap_cost, free.report.sse, 1e-9);
        assert_near(capped.factor_sse, seen.sse(&capped.model), 1e-9);

        let theta = shrunk_theta(&free.model, 0.999);
        let shrunk =
            Model::new(table.n_vars, case.rank, case.lags, free.model.basis_slice(), &theta)
                .unwrap();
        assert!(capped.factor_sse < seen.sse(&shrunk), "{}", case.name);
        let rmse = |model| holdout(model, &table.series()).model.rmse;
        // On metro's scored rows shrinking happens to beat even the uncapped fit, so there the cap can
        // only be asked to cost next to nothing.
        assert_near(rmse(&capped.model), rmse(&free.model), 1e-3);
        assert!(
            rmse(&capped.model) < rmse(&shrunk) || rmse(&shrunk) < rmse(&free.model),
            "{}",
            case.name
        );
    }
}

#[test]
fn it_holds_for_the_corrected_model_too() {
    let table = wandering(600, 4, 200.0, 0.98);
    let free = fit(&table.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    assert!(radius(&free.model).lower > 0.96);
    for cap in [0.5, 0.9, 0.95] {
        let both = extras(|e| (e.correct_residuals, e.max_radius) = (true, Some(cap)));
        let found = fit(&table.series(), 1, 2, &both);
        let (basis, theta) = (found.model.basis_slice(), found.model.theta_slice());
        assert!(radius(&Model::new(4, 1, 2, basis, theta).unwrap()).upper <= cap);
        let corrected = radius(&found.model);
        assert!(corrected.upper <= cap && corrected.lower > 0.99 * cap, "{corrected:?}");
        assert!(free.report.sse < found.report.sse && found.report.sse < found.factor_sse);
    }
}

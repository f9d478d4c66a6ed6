//! The fit on the seven real cases, against the best results known and the paper's.

use crate::common::fitting::{fit, fit_in, least_bytes, radius};
use crate::common::{AIR, CANADA, COVID, Case, TAXI, assert_near, real_cases, real_data};
use nmfvar::{Control, Options, Solver};

fn options(case: Case) -> Options {
    Options::new(case.rank, case.lags)
}

#[test]
fn every_seed_reaches_the_best_sse() {
    for (case, table) in real_cases() {
        let mut options = options(case);
        for seed in 0..10 {
            options.seed = seed;
            let report = fit(&table, &options).report;
            assert!(
                report.converged && report.sse < 1.001 * case.best_sse,
                "{}: {seed}",
                case.name
            );
        }
    }
}

#[test]
fn single_precision_is_as_good() {
    for (case, table) in real_cases() {
        let sse = table.sse(&fit(&table.single(), &options(case)).model.factors());
        // No f64 fit is known to be below the best SSE, so this bounds the excess over any of them.
        assert_near(sse, case.best_sse, 1e-3);
    }
}

#[test]
fn the_least_workspace_reaches_the_best_sse() {
    // Taxi takes seconds in an optimised build, and far longer in this one.
    for (case, table) in real_cases().filter(|(case, _)| case.name != TAXI.name) {
        let bytes = least_bytes::<f64>(&table, &options(case));
        let (_, report) = fit_in(&table, &options(case), Control::default(), bytes).unwrap();
        assert!(report.converged, "{}: {report:?}", case.name);
        assert_near(report.sse, case.best_sse, 1e-8);
    }
}

#[test]
fn air_has_four_weights_and_exact_zeros() {
    let Some(table) = real_data(AIR.file) else { return };
    let fitted = fit(&table, &options(AIR));
    let mut expected = [0.0; 13];
    (expected[0], expected[10], expected[11], expected[12]) =
        (0.213551, 0.063779, 0.695030, 0.107422);
    for (&found, expected) in fitted.model.factors().theta_slice().iter().zip(expected) {
        assert!((found - expected).abs() < 5e-7 && (found == 0.0) == (expected == 0.0));
    }
    assert!(
        (fitted.report.r_squared - 0.98220).abs() < 5e-6
            && (radius(&fitted.model) - 0.997069).abs() < 5e-7
    );
}

#[test]
fn canada_matches_section_4_2() {
    let Some(table) = real_data(CANADA.file) else { return };
    let fitted = fit(&table, &options(CANADA));
    let model = fitted.model.factors();
    let paper = [
        ([0.55, 0.40, 0.06, 0.0], [1.01, 0.53, 0.0, 0.0, 0.24]),
        ([0.0, 0.15, 0.41, 0.44], [0.0, 0.0, 0.54, 0.88, 0.20]),
    ];
    for (loadings, weights) in paper {
        let q = usize::from((model.basis()[(0, 0)] > 0.0) != (loadings[0] > 0.0));
        let found =
            model.basis_slice()[4 * q..][..4].iter().chain(&model.theta_slice()[5 * q..][..5]);
        assert!(found.zip(loadings.iter().chain(&weights)).all(|(a, b)| (a - b).abs() < 0.0115));
    }
    assert!((fitted.report.r_squared - 0.59949).abs() < 5e-6);
    assert!((fitted.report.r_squared_centered - 0.278).abs() < 5e-4);
    assert!((radius(&fitted.model) - 0.781767).abs() < 1e-6);
}

#[test]
fn covid_has_the_converged_figures() {
    let Some(table) = real_data(COVID.file) else { return };
    let fitted = fit(&table, &options(COVID));
    assert_near(fitted.report.sse, COVID.best_sse, 1e-8);
    assert!(
        (fitted.report.r_squared - 0.97063).abs() < 5e-6
            && (radius(&fitted.model) - 0.992571).abs() < 1e-6
    );
    assert_eq!(fitted.model.factors().parameter_count(), 1508);
}

#[test]
fn the_multiplicative_solver_reaches_the_papers_r_squared() {
    for (case, paper, max_iterations) in
        [(AIR, 0.982, 0), (CANADA, 0.599, 0), (COVID, 0.970, 12_000)]
    {
        let Some(table) = real_data(case.file) else { return };
        let mut options = options(case);
        (options.solver, options.max_iterations) = (Solver::Multiplicative, max_iterations);
        let found = fit(&table, &options).report.r_squared;
        assert!(found > paper - 5e-4, "{}: {found}", case.name);
    }
}

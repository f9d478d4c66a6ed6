//! Valid input at the ends of single precision's range, where a step could overflow.

use nmfvar::related::{self, TriFactors, TriOptions};
use nmfvar::{Control, Options, Start, owned};

use crate::common::fitting::{extras, fit, settings};
use crate::common::{Planted, Table, assert_near};

fn sample() -> Table<f32> {
    Planted::new(4, 2, 2, 0.7, 3).simulate(60, 0.05, 4).single()
}

/// The SSE of each variable's mean, which is all that a model without weights can fit.
fn scatter(table: &Table<f32>, lags: usize) -> f64 {
    let (y, _) = table.map(f64::from).design(lags);
    y.row_iter().map(|row| row.variance() * row.len() as f64).sum()
}

#[test]
fn an_enormous_penalty_empties_a_warm_start() {
    let (table, options) = (sample(), Options::new(2, 2));
    let (free, mut control) = (fit(&table, &options), Control::default());
    control.start = Start::Model(free.model.factors());
    let settings = settings(&options, &extras(|extras| (extras.l1, extras.l2) = (1e30, 1e30)));
    let report = owned::fit_with(&table.series(), &settings, control).unwrap().report;
    assert_near(report.sse, scatter(&table, 2), 1e-3);
}

#[test]
fn a_ridge_on_a_tiny_fixed_basis_leaves_only_the_intercepts() {
    let (table, options) = (sample(), Options::new(4, 2));
    let basis: Vec<f32> = (0..16).map(|at| if at % 5 == 0 { 1e-24 } else { 0.0 }).collect();
    let extras = extras(|extras| (extras.basis, extras.l2) = (Some(&basis[..]), 1.0));
    let report = owned::fit(&table.series(), &settings(&options, &extras)).unwrap().report;
    assert_near(report.sse, scatter(&table, 2), 1e-3);
    assert!(report.kkt_violation < 1e-2, "{report:?}");
}

#[test]
fn three_factors_fit_variables_that_span_the_whole_range() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let table = Table::from_fn(12, 9, |_, p| (1.0 + rng.f64()) * 1e-4_f64.powi(p as i32));
        let (table, options, tri) = (table.single(), Options::new(3, 0), TriOptions::new(2));
        let mut work = vec![0; related::tri_nmf_work_bytes::<f32>(12, 9, &options, &tri).unwrap()];
        let [basis, theta, weights] = &mut [[0.0; 27]; 3];
        let out = TriFactors { basis, theta, weights };
        let report = related::tri_nmf(&table.series(), &options, &tri, None, out, &mut work);
        // The first variable is all that counts, and one factor fits it.
        assert!(report.unwrap().sse < 1e-5, "seed {seed}: {report:?}");
    }
}

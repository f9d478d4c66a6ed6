//! The cap on the spectral radius, alone and with a correction.

use nmfvar::Model;
use nmfvar::nalgebra::{DMatrix, DVector};

use super::correction::wandering;
use crate::common::fitting::{extras, fit_extended, holdout, radius_bound, shrunk, training};
use crate::common::{FX, METRO, Planted, TAXI, Table, assert_near, largest, matrices, real_data};
use crate::oracles::worst_slope;

/// How far a model is from the optimality conditions of the SSE under the cap, as a fraction of the
/// residuals' norm, and the cap's Lagrange multiplier.
///
/// At radius λ the matrix W·X, with W = Σ λ⁻ᵈ·Θ_d, has the largest eigenvalue 1. With u and v its
/// left and right eigenvectors, the constraint's gradient is λ⁻ᵈ·u·(X·v)ᵀ in Θ_d, and Wᵀ·u·vᵀ in X.
/// That eigenvalue must be simple: where two meet, the constraint has no gradient.
fn violation(table: &Table, model: &Model<f64>, cap: f64) -> (f64, f64) {
    let ((y, a), (x, theta), p) = (table.design(model.lags()), matrices(model), model.n_vars());
    let discount = |lag: usize| cap.powi(-1 - lag as i32);
    let w: DMatrix<f64> = (0..model.lags()).map(|d| theta.columns(d * p, p) * discount(d)).sum();
    // A high power of W·X is a multiple of v·uᵀ.
    let power = (0..50).fold(&w * &x, |power, _| (&power * &power).normalize());
    let ones = DVector::repeat(model.rank(), 1.0);
    let (u, v) = (power.tr_mul(&ones), &power * &ones);
    let (xv, wu) = (&x * &v, w.tr_mul(&u));
    let cap_theta = DMatrix::from_fn(theta.nrows(), theta.ncols(), |q, r| {
        if r + 1 < theta.ncols() { discount(r / p) * u[q] * xv[r % p] } else { 0.0 }
    });
    let cap_x = DMatrix::from_fn(p, model.rank(), |var, q| wu[var] * v[q]);

    let b = &theta * &a;
    let residuals = y - &x * &b;
    let (of_x, of_theta) = (&residuals * b.transpose(), x.tr_mul(&residuals) * a.transpose());
    // At an optimum the two gradients are in this ratio at every weight that is not zero.
    let multiplier = of_theta.dot(&theta) / cap_theta.dot(&theta);
    let of_x = worst_slope(&x, &(of_x - cap_x * multiplier), |_, q| b.row(q).norm());
    let length = |q: usize, r: usize| x.column(q).norm() * a.row(r).norm();
    let of_theta = worst_slope(&theta, &(of_theta - cap_theta * multiplier), length);
    (of_x.max(of_theta) / residuals.norm(), multiplier)
}

/// Fits under `cap`, and checks that the result is an optimum on that boundary, to `tolerance`.
/// Returns the relative rise in the SSE and in the held-out error: under the cap, and then from
/// shrinking Θ instead.
#[track_caller]
fn costs(table: &Table, rank: usize, lags: usize, cap: f64, tolerance: f64) -> [[f64; 2]; 2] {
    let series = training(&table.series());
    let seen = Table { values: table.values[..series.n_times() * table.n_vars].to_vec(), ..*table };
    let free = fit_extended(&series, rank, lags, &extras(|_| {}));
    let capped = fit_extended(&series, rank, lags, &extras(|e| e.max_radius = Some(cap)));
    let bound = radius_bound(&capped.model);
    let (violation, multiplier) = violation(&seen, &capped.model.factors(), cap);
    assert!(violation < tolerance && multiplier > 0.0, "{violation}, {multiplier}");
    assert!(bound <= cap && bound > (1.0 - 1e-4) * cap, "{bound}");
    assert_near(capped.report.sse - capped.report.cap_cost, free.report.sse, 1e-9);
    assert_near(capped.factor_sse, seen.sse(&capped.model.factors()), 1e-9);

    let error = |model: &_| holdout(model, &table.series()).model.rmse;
    [capped.model, shrunk(&free.model, cap)].map(|model| {
        [
            seen.sse(&model.factors()) / free.report.sse - 1.0,
            error(&model) / error(&free.model) - 1.0,
        ]
    })
}

#[test]
fn a_capped_fit_is_an_optimum_on_the_boundary_and_beats_shrinking() {
    for (seed, rank) in [(1, 1), (2, 2), (3, 3)] {
        // One level that all the variables follow makes one root stand above the others.
        let level = wandering(500, 1, 100.0, 0.95);
        let own = Planted::new(6, rank, 2, 0.4, seed).simulate(500, 1.0, seed);
        let table = Table::from_fn(500, 6, |t, p| 5.0 * own.row(t)[p] + level.values[t]);
        let [[capped, _], [shrunk, _]] = costs(&table, rank, 2, 0.9, 1e-3);
        assert!(0.0 < capped && capped < 0.1 * shrunk, "{capped}, {shrunk}");
    }
}

#[test]
fn real_cases_become_stationary_at_their_known_costs() {
    // In percent. The cap always fits better, but on metro's scored rows shrinking happens to beat
    // even the uncapped fit.
    for (case, tolerance, expected) in [
        (METRO, 1e-5, [[0.0453, 0.0177], [0.6356, -0.0815]]),
        (FX, 1e-5, [[0.0031, 0.0023], [0.1696, 0.0615]]),
        (TAXI, 1e-3, [[0.0006, 0.0009], [0.7597, 0.4176]]),
    ] {
        let Some(table) = real_data(case.file) else { return };
        let found = costs(&table, case.rank, case.lags, 0.999, tolerance);
        let errors =
            found.as_flattened().iter().zip(expected.as_flattened()).map(|(f, e)| 100.0 * f - e);
        assert!(largest(errors) < 0.0005, "{}: {found:?}", case.name);
    }
}

#[test]
fn it_holds_for_the_corrected_model_too() {
    let table = wandering(600, 4, 200.0, 0.98);
    let free = fit_extended(&table.series(), 1, 2, &extras(|e| e.correct_residuals = true));
    assert!(free.model.spectral_radius().unwrap().lower > 0.96);
    for cap in [0.5, 0.9, 0.95] {
        let both = extras(|e| (e.correct_residuals, e.max_radius) = (true, Some(cap)));
        let found = fit_extended(&table.series(), 1, 2, &both);
        let (basis, theta) =
            (found.model.factors().basis_slice(), found.model.factors().theta_slice());
        assert!(
            radius_bound(&Model::new(4, 1, 2, basis, theta).unwrap().try_into().unwrap()) <= cap
        );
        let corrected = found.model.spectral_radius().unwrap();
        assert!(corrected.upper <= cap && corrected.lower > 0.99 * cap, "{corrected:?}");
        assert!(free.report.sse < found.report.sse && found.report.sse < found.factor_sse);
    }
}

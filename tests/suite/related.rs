//! Plain, kernel and three-factor NMF.

use crate::common::fitting::{extras, settings};
use crate::common::{CANADA, COVID, Planted, Table, assert_near, real_data};
use crate::oracles::worst_slope;

use nmfvar::nalgebra::DMatrix;
use nmfvar::related::{self, TriFactors, TriOptions};
use nmfvar::{Control, ErrorKind, Options, Real, Report, Series, Solver, Start, owned};

type Matrix = DMatrix<f64>;

fn matrix<T: Real + Into<f64>>(rows: usize, values: &[T]) -> Matrix {
    Matrix::from_iterator(rows, values.len() / rows, values.iter().map(|&value| value.into()))
}

fn nmf<T: Real + Into<f64>>(table: &Table<T>, rank: usize) -> (Matrix, Matrix, Report) {
    let found = nmf_in(table, rank, 0xff);
    assert_eq!(found, nmf_in(table, rank, 0), "the workspace's contents changed the result");
    found
}

fn nmf_in<T: Real + Into<f64>>(
    table: &Table<T>,
    rank: usize,
    fill: u8,
) -> (Matrix, Matrix, Report) {
    let (n_times, n_vars, options) = (table.n_times(), table.n_vars, Options::new(rank, 0));
    let (mut x, mut b) = (vec![T::nan(); n_vars * rank], vec![T::nan(); n_times * rank]);
    let mut work = vec![fill; related::nmf_work_bytes::<T>(n_times, n_vars, &options).unwrap()];
    let report = related::nmf(&table.series(), &options, None, &mut x, &mut b, &mut work).unwrap();
    (matrix(n_vars, &x), matrix(rank, &b), report)
}

fn tri(table: &Table, rank: usize, regimes: usize, orthogonal: bool) -> ([Matrix; 3], Report) {
    let (n_times, n_vars, options, mut tri) =
        (table.n_times(), table.n_vars, Options::new(rank, 0), TriOptions::new(regimes));
    tri.orthogonal = orthogonal;
    let [mut x, mut theta, mut a] =
        [n_vars * rank, rank * regimes, n_times * regimes].map(|len| vec![f64::NAN; len]);
    let mut work =
        vec![0xff; related::tri_nmf_work_bytes::<f64>(n_times, n_vars, &options, &tri).unwrap()];
    let out = TriFactors { basis: &mut x, theta: &mut theta, weights: &mut a };
    let report = related::tri_nmf(&table.series(), &options, &tri, None, out, &mut work).unwrap();
    let [x, theta, a] =
        [matrix(n_vars, &x), matrix(regimes, &theta).transpose(), matrix(regimes, &a)];
    assert!(x.min() >= 0.0 && theta.min() >= 0.0 && a.min() >= 0.0);
    assert!(
        (report.sse - (table.design(0).0 - &x * &theta * &a).norm_squared()).abs()
            <= 1e-9 * report.sse + 1e-20
    );
    ([x, theta, a], report)
}

#[test]
fn plain_nmf_meets_its_optimality_conditions_in_any_unit() {
    for seed in 0..6 {
        let (table, rank) =
            (Planted::new(9, 3, 1, 0.1, seed).simulate(120, 4.0, seed), 1 + seed as usize % 4);
        let (x, b, report) = nmf(&table, rank);
        let residuals = table.design(0).0 - &x * &b;
        let of_basis = worst_slope(&x, &(&residuals * b.transpose()), |_, q| b.row(q).norm());
        let worst = of_basis.max(worst_slope(&b, &x.tr_mul(&residuals), |q, _| x.column(q).norm()))
            / residuals.norm();
        assert!(
            report.converged && worst < 1e-6 && (report.kkt_violation - worst).abs() < 1e-9,
            "{worst}, {report:?}"
        );
        assert_near(report.sse, residuals.norm_squared(), 1e-10);
        assert!(x.row_sum().iter().all(|sum| (sum - 1.0).abs() < 1e-14) && b.min() >= 0.0);
        assert!(b.column_mean().as_slice().is_sorted_by(|a, b| a >= b));
        assert_near(nmf(&table.map(|y| y * 2e-100), rank).2.r_squared, report.r_squared, 1e-8);
        assert_near(nmf(&table.single(), rank).2.sse, report.sse, 1e-3);
    }
}

#[test]
fn plain_nmf_reports_unused_factors() {
    let (_, _, report) = nmf(&Table::from_fn(30, 5, |t, p| ((1 + p) * (t % 7)) as f64), 3);
    assert!(report.unused_factors == 2 && report.sse < 1e-18, "{report:?}");
    assert_eq!(nmf(&Table::from_fn(30, 5, |_, _| 0.0), 2).2.unused_factors, 2);
}

#[test]
fn plain_nmf_gives_table_1() {
    for (case, expected) in [(CANADA, 0.8265), (COVID, 0.9740)] {
        let Some(table) = real_data(case.file) else { return };
        assert!((nmf(&table, case.rank).2.r_squared - expected).abs() < 1e-3);
    }
}

/// Two factors that weigh the columns of a kernel, and nothing else.
fn on_kernel(kernel: &[f64], n_centres: usize) -> owned::Settings<'_> {
    let mut options = Options::new(2, 0);
    options.intercept = false;
    settings(
        &options,
        &extras(|e| e.covariates = Some(Series::from_rows(kernel, n_centres).unwrap())),
    )
}

#[test]
fn the_kernel_is_gaussian_and_a_narrow_one_gives_plain_nmf() {
    let (points, centres) = ([0.0, -1.0, 2.0, 0.5], [1.0, 1.0, 0.0, -1.0, 900.0, 0.0]);
    let (points, centres) =
        (Series::from_rows(&points, 2).unwrap(), Series::from_rows(&centres, 2).unwrap());
    let mut kernel = vec![0.0; 1600];
    related::gaussian_kernel(&points, &centres, 0.3, &mut kernel).unwrap();
    for (&found, distance) in
        kernel.iter().zip([5.0, 0.0, f64::INFINITY, 1.25, 6.25, f64::INFINITY])
    {
        assert_near(found, (-0.3 * distance).exp(), 1e-14);
    }

    let table = Planted::new(5, 2, 1, 0.1, 1).simulate(40, 3.0, 1);
    let times = Table::from_fn(40, 1, |t, _| t as f64);
    let sse = [50.0, 0.5, 0.01].map(|beta| {
        related::gaussian_kernel(&times.series(), &times.series(), beta, &mut kernel).unwrap();
        owned::fit(&table.series(), &on_kernel(&kernel, 40)).unwrap().report.sse
    });
    assert_near(sse[0], nmf(&table, 2).2.sse, 1e-8);
    assert!(sse[0] < sse[1] && sse[1] < sse[2]);
}

#[test]
fn a_wide_kernel_on_a_smooth_series_is_nearly_singular_and_still_fits() {
    let table = Table::from_fn(400, 3, |t, p| 2.0 + (t as f64 / [23.0, 37.0, 23.0][p]).sin());
    let (times, mut kernel) = (Table::from_fn(400, 1, |t, _| t as f64), vec![0.0; 160_000]);
    related::gaussian_kernel(&times.series(), &times.series(), 0.05, &mut kernel).unwrap();
    let fit = |solver, start| {
        let (mut settings, mut control) = (on_kernel(&kernel, 400), Control::default());
        let options = &mut settings.options;
        (options.solver, options.n_starts, options.max_iterations) = (solver, 1, 60);
        control.start = start;
        owned::fit_with(&table.series(), &settings, control).unwrap()
    };
    let cold = fit(Solver::Auto, Start::KMeans).report;
    // The multiplicative solver leaves every weight positive, however dependent its input.
    let dense = fit(Solver::Multiplicative, Start::KMeans);
    let warm = fit(Solver::Auto, Start::Model(dense.model.factors())).report;
    assert!(cold.r_squared > 0.9999 && warm.sse < 0.1 * dense.report.sse, "{cold:?} {warm:?}");
    assert_near(warm.sse, cold.sse, 0.01);
}

#[test]
fn orthogonal_three_factor_nmf_finds_both_clusterings() {
    let links = [[5.0, 1.0, 0.0, 2.0], [1.0, 4.0, 1.0, 0.0], [0.0, 1.0, 6.0, 3.0]];
    let mut rng = fastrand::Rng::with_seed(2);
    let table = Table::from_fn(80, 12, |t, p| {
        links[p % 3][t % 4] * (3 + p) as f64 * (9 + t % 5) as f64 + 5.0 * rng.f64()
    });
    let ([x, _, a], report) = tri(&table, 3, 4, true);
    assert!(
        report.converged && report.r_squared > 0.999 && report.kkt_violation < 1e-3,
        "{report:?}"
    );
    for (memberships, period) in [(x.transpose(), 3), (a, 4)] {
        assert!(
            memberships
                .column_iter()
                .all(|one| one.iter().filter(|&&weight| weight > 0.0).count() == 1)
        );
        let clusters: Vec<usize> = memberships.column_iter().map(|one| one.imax()).collect();
        assert!(clusters.iter().enumerate().all(|(i, &cluster)| cluster == clusters[i % period]));
        assert!((0..period).all(|cluster| clusters.contains(&cluster)));
    }
}

#[test]
fn unconstrained_three_factor_nmf_fits_as_plain_nmf_does() {
    let table = Planted::new(8, 3, 1, 0.1, 3).simulate(100, 4.0, 3);
    for (rank, regimes) in [(2, 4), (3, 3), (4, 2)] {
        assert_near(
            tri(&table, rank, regimes, false).1.sse,
            nmf(&table, rank.min(regimes)).2.sse,
            2e-3,
        );
    }
    assert_eq!(tri(&Table::from_fn(9, 3, |_, _| 0.0), 2, 3, true).1.sse, 0.0);
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let mut table = Table::from_fn(6, 3, |t, p| (t + p) as f64);
    let refuse = |table: &Table, rank: usize, len: usize, bytes: usize| {
        let (mut x, mut b) = ([7.0; 9], vec![7.0; len]);
        let result = related::nmf(
            &table.series(),
            &Options::new(rank, 0),
            None,
            &mut x,
            &mut b,
            &mut vec![0; bytes],
        );
        assert!(x.iter().chain(&b).all(|&value| value == 7.0));
        result.unwrap_err()
    };
    assert_eq!(refuse(&table, 4, 24, 1 << 16).kind(), ErrorKind::RankTooLarge);
    assert_eq!(refuse(&table, 2, 11, 1 << 16).kind(), ErrorKind::OutputTooShort);
    assert_eq!(refuse(&table, 2, 12, 100).kind(), ErrorKind::WorkTooSmall);
    table.values[7] = f64::NAN;
    let error = refuse(&table, 2, 12, 1 << 16);
    assert_eq!((error.kind(), error.time(), error.var()), (ErrorKind::NanValue, Some(2), Some(1)));
    let (series, mut out) = (table.series(), [7.0; 36]);
    assert_eq!(related::gaussian_kernel(&series, &series, 1.0, &mut out), Err(error));
    assert_eq!(
        related::gaussian_kernel(&series, &series, 0.0, &mut out).unwrap_err().kind(),
        ErrorKind::InvalidOption
    );
    assert_eq!(out, [7.0; 36]);
}

//! The least-squares VAR against its normal equations, and TRMF against its own optimality conditions.

use crate::common::{CANADA, COVID, Planted, Table, assert_near, largest_entry, normal, real_data};
use nmfvar::baselines::{Trmf, TrmfOptions, Var, r_squared};
use nmfvar::nalgebra::DMatrix;
use nmfvar::{ErrorKind, Real, Result, Series};

fn fit_var<'p, T: Real>(
    table: &Table<T>,
    lags: usize,
    params: &'p mut Vec<T>,
) -> Result<Var<'p, T>> {
    params.resize(Var::<T>::params_len(table.n_vars, lags)?, T::nan());
    let mut work = vec![0xff; Var::<T>::work_bytes(table.n_vars, lags)?];
    Var::fit(&table.series(), lags, params, &mut work)
}

fn var_fitted<T: Real>(table: &Table<T>, lags: usize) -> Table<T> {
    let mut values = vec![T::nan(); table.values.len() - lags * table.n_vars];
    fit_var(table, lags, &mut Vec::new()).unwrap().fitted(&table.series(), &mut values).unwrap();
    Table { values, n_vars: table.n_vars }
}

fn fit_trmf<'p, T: Real>(
    table: &Table<T>,
    options: &TrmfOptions<'p>,
    params: &'p mut Vec<T>,
) -> Result<Trmf<'p, T>> {
    params.resize(Trmf::<T>::params_len(table.n_times(), table.n_vars, options)?, T::nan());
    let mut work = vec![0xff; Trmf::<T>::work_bytes(table.n_times(), table.n_vars, options)?];
    Trmf::fit(&table.series(), options, params, &mut work)
}

fn trmf_fitted<T: Real>(table: &Table<T>, options: &TrmfOptions<'_>) -> Vec<T> {
    let mut values = vec![T::nan(); table.values.len()];
    fit_trmf(table, options, &mut Vec::new()).unwrap().fitted(&mut values).unwrap();
    values
}

/// Six variables that mix two cycles, of periods 12 and 4.
fn cycles(n_times: usize, noise: f64) -> Table {
    let mut rng = fastrand::Rng::with_seed(1);
    Table::from_fn(n_times, 6, |t, p| {
        let wave = |period: f64| (std::f64::consts::TAU * t as f64 / period + 0.3).sin();
        (1.0 + p as f64) * wave(12.0) + (3.0 - p as f64) * wave(4.0) + noise * normal(&mut rng)
    })
}

#[test]
fn the_var_is_the_least_squares_solution_and_forecasts_by_it() {
    let table = Planted::new(5, 2, 3, 0.5, 1).simulate(80, 1.0, 2).map(|y| y - 10.0);
    let (y, a) = table.design(3);
    let expected = &y * a.transpose() * (&a * a.transpose()).try_inverse().unwrap();
    let mut params = Vec::new();
    let var = fit_var(&table, 3, &mut params).unwrap();
    assert!(largest_entry(var.coefficients_transposed().transpose() - &expected) < 1e-10);
    assert_eq!(var.redundant(), 0);
    assert!(
        largest_entry(DMatrix::from_vec(5, 77, var_fitted(&table, 3).values) - &expected * a)
            < 1e-10
    );

    let (mut out, mut work) = ([0.0; 25], vec![0xff; var.predict_work_bytes(5).unwrap()]);
    var.predict(&table.series(), 5, &mut out, &mut work).unwrap();
    let extended = Table { values: [&table.values[77 * 5..], &out].concat(), n_vars: 5 };
    let (ahead, lagged) = extended.design(3);
    assert!(largest_entry(ahead - expected * lagged) < 1e-10);
}

#[test]
fn constant_and_duplicated_variables_leave_the_var_unchanged() {
    let table = Planted::new(2, 2, 2, 0.5, 3).simulate(60, 1.0, 4);
    let padded = Table::from_fn(60, 5, |t, p| {
        [0.1, table.row(t)[0], 3.0 * table.row(t)[0], 0.0, table.row(t)[1]][p]
    });
    assert_eq!(fit_var(&padded, 2, &mut Vec::new()).unwrap().redundant(), 6);
    let (expected, found) = (var_fitted(&table, 2), var_fitted(&padded, 2));
    for t in 0..58 {
        assert_near(found.row(t)[0], 0.1, 1e-12);
        assert_near(found.row(t)[1], expected.row(t)[0], 1e-12);
        assert_near(found.row(t)[4], expected.row(t)[1], 1e-12);
    }
}

#[test]
fn units_offsets_and_precision_do_not_change_the_var() {
    let table = Planted::new(3, 2, 2, 0.5, 5).simulate(200, 1.0, 6);
    let score = |table: &Table| r_squared(&table.series(), &var_fitted(table, 2).series()).unwrap();
    for unit in [1e-300, 1e300] {
        assert_near(score(&table.map(|y| y * unit)), score(&table), 1e-12);
    }
    let (mut wide, mut narrow) = (Vec::new(), Vec::new());
    let barometer = table.map(|y| 101_325.0 + 15.0 * y).single();
    let narrow = fit_var(&barometer, 2, &mut narrow)
        .unwrap()
        .coefficients_transposed()
        .transpose()
        .map(f64::from);
    let wide = fit_var(&table, 2, &mut wide).unwrap().coefficients_transposed().transpose();
    assert!(largest_entry((wide - narrow).columns(0, 6)) < 1e-3);
}

#[test]
fn the_var_gives_the_papers_r_squared() {
    for (case, expected) in [(CANADA, 0.6622), (COVID, 0.9994)] {
        let Some(table) = real_data(case.file) else { return };
        let found = r_squared(&table.series(), &var_fitted(&table, case.lags).series()).unwrap();
        assert_near(found, expected, 1e-4);
    }
}

#[test]
fn trmf_reaches_a_stationary_point_of_its_loss_with_and_without_gaps() {
    let mut options = TrmfOptions::new(2, &[1, 2, 5]);
    (options.basis_penalty, options.temporal_penalty) = (0.7, 2.0);
    (options.state_penalty, options.weight_penalty) = (0.2, 1.5);
    (options.allow_missing, options.tolerance, options.max_iterations) = (true, 1e-14, 20_000);
    for gaps in [false, true] {
        let mut table = cycles(40, 0.3);
        table.values.iter_mut().step_by(7).filter(|_| gaps).for_each(|y| *y = f64::NAN);
        let mut params = Vec::new();
        let trmf = fit_trmf(&table, &options, &mut params).unwrap();
        assert!(trmf.converged());

        let seen: Vec<f64> = table.values.iter().copied().filter(|y| !y.is_nan()).collect();
        let unit = (seen.iter().map(|y| y * y).sum::<f64>() / seen.len() as f64).sqrt();
        let y = DMatrix::from_row_slice(40, 6, &table.values) / unit;
        let loss = |[f, x, w]: &[DMatrix<f64>; 3]| {
            let errors = (&y - x * f.transpose()).map(|e| if e.is_nan() { 0.0 } else { e });
            let innovations = DMatrix::from_fn(35, 2, |t, q| {
                x[(t + 5, q)]
                    - w[(0, q)] * x[(t + 4, q)]
                    - w[(1, q)] * x[(t + 3, q)]
                    - w[(2, q)] * x[(t, q)]
            });
            errors.norm_squared()
                + 0.7 * f.norm_squared()
                + 1.5 * w.norm_squared()
                + 2.0 * (innovations.norm_squared() + 0.2 * x.norm_squared())
        };
        let found = [
            trmf.basis_transposed().transpose() / unit,
            trmf.states_transposed().transpose(),
            trmf.weights_transposed().transpose(),
        ];
        for (part, at) in (0..3).flat_map(|part| (0..found[part].len()).map(move |at| (part, at))) {
            let moved = |by: f64| {
                let mut point = found.clone();
                point[part][at] += by;
                loss(&point)
            };
            assert!(((moved(1e-4) - moved(-1e-4)) / 2e-4).abs() < 1e-4, "part {part}, entry {at}");
        }
    }
}

#[test]
fn trmf_continues_cycles_and_fills_gaps() {
    let (truth, mut table) = (cycles(264, 0.0), cycles(240, 0.1));
    table.values[600..606].fill(f64::NAN);
    let mut options = TrmfOptions::new(2, &[1, 12]);
    (options.allow_missing, options.temporal_penalty) = (true, 20.0);
    let mut params = Vec::new();
    let trmf = fit_trmf(&table, &options, &mut params).unwrap();
    let (mut out, mut work) =
        (vec![0.0; 240 * 6], vec![0xff; trmf.predict_work_bytes(24).unwrap()]);
    let near =
        |found: &[f64], truth: &[f64]| found.iter().zip(truth).all(|(a, b)| (a - b).abs() < 0.7);
    trmf.fitted(&mut out).unwrap();
    assert!(near(&out[600..606], truth.row(100)));
    trmf.predict(24, &mut out, &mut work).unwrap();
    assert!(near(&out[..24 * 6], &truth.values[240 * 6..]));
}

#[test]
fn units_and_precision_do_not_change_trmf() {
    let (table, options) = (cycles(50, 0.3), TrmfOptions::new(2, &[1, 2]));
    let expected = trmf_fitted(&table, &options);
    for unit in [1e-200, 1e200] {
        let found = trmf_fitted(&table.map(|y| y * unit), &options);
        assert!(found.iter().zip(&expected).all(|(a, b)| (a / unit - b).abs() < 1e-6));
    }
    let narrow = trmf_fitted(&table.single(), &options);
    assert!(narrow.iter().zip(&expected).all(|(&a, b)| (f64::from(a) - b).abs() < 0.05));
    assert_eq!(trmf_fitted(&table.map(|_| 0.0), &options), [0.0; 300]);
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    use ErrorKind::*;
    let (good, mut holed) = (cycles(30, 0.1), cycles(30, 0.1));
    holed.values.iter_mut().skip(2).step_by(6).for_each(|y| *y = f64::NAN);
    let params = &mut Vec::new();
    for (table, lags, kind) in [(&good, 0, LagsZero), (&good, 5, TooFewRows), (&holed, 1, NanValue)]
    {
        assert_eq!(fit_var(table, lags, params).unwrap_err().kind(), kind);
    }
    let changed = |change: fn(&mut TrmfOptions<'_>)| {
        let mut options = TrmfOptions::new(2, &[1]);
        change(&mut options);
        options
    };
    for (options, kind) in [
        (changed(|_| {}), NanValue),
        (changed(|o| o.allow_missing = true), VariableNeverObserved),
        (changed(|o| o.rank = 7), RankTooLarge),
        (changed(|o| o.lags = &[]), LagsZero),
        (changed(|o| o.lags = &[2, 1]), InvalidOption),
        (changed(|o| o.lags = &[30]), TooFewRows),
        (changed(|o| o.basis_penalty = -1.0), InvalidPenalty),
        (changed(|o| o.tolerance = f64::NAN), InvalidTolerance),
    ] {
        assert_eq!(fit_trmf(&holed, &options, params).unwrap_err().kind(), kind);
    }
    assert!(params.iter().all(|value| value.is_nan()));
    assert_eq!(Var::fit(&good.series(), 1, params, &mut []).unwrap_err().kind(), WorkTooSmall);

    let doubling = Table::from_fn(10, 1, |t, _| 2f64.powi(t as i32));
    let var = fit_var(&doubling, 1, params).unwrap();
    let (mut out, mut work) = ([7.0; 1100], vec![0; var.predict_work_bytes(1100).unwrap()]);
    let refused = var.predict(&doubling.series(), 1100, &mut out, &mut work).unwrap_err();
    assert_eq!((refused.kind(), out), (ForecastOverflow, [7.0; 1100]));
    let narrow = Series::from_rows(&out[..5], 1).unwrap();
    assert_eq!(r_squared(&good.series(), &narrow).unwrap_err().kind(), ShapeMismatch);
}

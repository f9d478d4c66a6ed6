//! The compact fit, judged by independent code and beside the default fit.

use nmfvar::nalgebra::DMatrix;
use nmfvar::owned::Model;
use nmfvar::{Control, ErrorKind, Options, Real, Report, Series, Solver, Start, fit_compact};

use crate::common::fitting::{cancelled_at, fit, fit_by, least_bytes};
use crate::common::{Planted, TAXI, Table, assert_near, matrices, real_cases};
use crate::oracles::kkt_violation;
use crate::problems::{
    barometers, degenerate, dense_start, late_start, lone_spike, options, random_problem, sample,
    starting_at,
};

fn least<T: Real>(table: &Table<T>, options: &Options) -> usize {
    nmfvar::fit_compact_min_work_bytes::<T>(table.n_times(), table.n_vars, options).unwrap()
}

/// In so many `times` the least workspace.
fn compact<T: Real>(table: &Table<T>, options: &Options, times: usize) -> (Model<T>, Report) {
    fit_by(fit_compact, table, options, Control::default(), times * least(table, options)).unwrap()
}

#[test]
fn the_optimality_conditions_hold_and_are_reported() {
    for seed in 0..90 {
        let (table, mut options) = random_problem(seed);
        options.n_starts = [0, 0, 1, 3, 0][seed as usize % 5];
        let (model, report) = compact(&table, &options, 1 + seed as usize % 3);
        let model = model.factors();
        let violation = kkt_violation(&table, &model, options.intercept);
        assert!(report.converged && violation < 1e-6, "seed {seed}: {violation}, {report:?}");
        assert!((report.kkt_violation - violation).abs() < 1e-9, "seed {seed}: {report:?}");
        assert_near(report.sse, table.sse(&model), 1e-10);
        let (basis, theta) = matrices(&model);
        assert!(basis.column_iter().all(|x| (x.sum() - 1.0).abs() < 1e-14 && x.min() >= 0.0));
        assert!(theta.min() >= 0.0);
        assert!(options.intercept || theta.column(theta.ncols() - 1).max() == 0.0);
        let levels = (theta * table.design(options.lags).1).column_mean();
        assert!(levels.as_slice().is_sorted_by(|a, b| a >= b), "seed {seed}");
    }
}

#[test]
fn the_model_and_the_report_are_the_default_fits() {
    let (table, options) =
        (Planted::new(12, 3, 2, 0.1, 8).simulate(400, 1.0, 8), Options::new(3, 4));
    let (expected, (model, report)) = (fit(&table, &options), compact(&table, &options, 1));
    assert_near(report.sse, expected.report.sse, 1e-10);
    assert_near(report.r_squared, expected.report.r_squared, 1e-7);
    assert_near(report.r_squared_centered, expected.report.r_squared_centered, 1e-9);
    let [found, expected] = [&model, &expected.model].map(|model| {
        let (basis, theta) = matrices(&model.factors());
        basis * theta
    });
    assert!((found - &expected).norm() < 1e-4 * expected.norm());
}

#[test]
fn an_unfinished_fit_reports_how_far_it_is() {
    for n_starts in [0, 1] {
        let (table, options) =
            (sample(), options(2, 5, |o| (o.max_iterations, o.n_starts) = (2, n_starts)));
        let (model, report) = compact(&table, &options, 1);
        assert!(!report.converged && report.kkt_violation > 1e-5);
        assert_near(report.kkt_violation, kkt_violation(&table, &model.factors(), true), 1e-6);
    }
}

#[test]
fn any_workspace_reaches_an_optimum_that_has_no_rival() {
    // The later Θs are dense: they have far more weights than the least workspace has slots.
    for (density, rank, fewest_weights) in [(0.05, 3, 10), (1.0, 2, 60), (1.0, 1, 30)] {
        let table = Planted::new(20, rank, 3, density, 5).simulate(900, 2.0, 5);
        let options = Options::new(rank, 3);
        let expected = fit(&table, &options);
        let weights = expected.model.factors().theta_slice().iter().filter(|&&w| w > 0.0).count();
        assert!(weights > fewest_weights, "only {weights} weights");
        for times in [1, 2, 4, 40] {
            let (model, report) = compact(&table, &options, times);
            assert!(report.converged, "rank {rank}, {times} times the least: {report:?}");
            assert_near(report.sse, expected.report.sse, 1e-9);
            assert!(kkt_violation(&table, &model.factors(), true) < 1e-6);
        }
    }
}

#[test]
fn the_least_workspace_is_small_and_does_not_grow_with_the_rows() {
    let bytes = |n_times, n_vars, lags| {
        nmfvar::fit_compact_min_work_bytes::<f32>(n_times, n_vars, &Options::new(4, lags)).unwrap()
    };
    assert_eq!(bytes(100, 47, 7), bytes(100_000_000, 47, 7));
    assert!(bytes(1000, 470, 70) < 100 * bytes(1000, 47, 7));
    for (n_vars, rank, lags) in [(47, 4, 7), (300, 8, 2)] {
        let (table, options) = (Table::from_fn(20, n_vars, |_, _| 0.0), Options::new(rank, lags));
        assert!(least(&table, &options) < least_bytes(&table, &options), "{options:?}");
    }
}

#[test]
fn strides_and_the_state_of_the_workspace_do_not_change_a_bit() {
    let (table, options) = (sample(), Options::new(2, 5));
    let (expected, bytes) = (compact(&table, &options, 1).0, least(&table, &options));
    let matrix = DMatrix::from_row_slice(200, 6, &table.values);
    let spread: Vec<f64> = table.values.iter().flat_map(|&y| [y, f64::NAN, -1.0]).collect();
    let layouts = [Series::from(&matrix), Series::new(&spread, 200, 6, 18, 3).unwrap()];
    for (i, series) in layouts.iter().enumerate() {
        let (mut params, mut work) = (vec![-1.0; 74], vec![0x5a * i as u8; bytes + 7]);
        let work = &mut work[3 * i + 1..][..bytes];
        let found = fit_compact(series, &options, Control::default(), &mut params, work);
        assert_eq!(found.unwrap().model, expected.factors());
    }
}

#[test]
fn units_do_not_change_the_fit() {
    let (table, options) = (sample(), Options::new(2, 5));
    let best = fit(&table, &options).report.sse;
    for unit in [1e-140, 1e-6, 0.3, 1e130] {
        let scaled = table.map(|y| y * unit);
        let (model, report) = compact(&scaled, &options, 1);
        assert_near(report.sse / unit.powi(2), best, 1e-9);
        assert_near(scaled.sse(&model.factors()), report.sse, 1e-9);
    }
    for unit in [1e-30, 0.3, 1e27] {
        let scaled = table.map(|y| y * unit);
        let (model, report) = compact(&scaled.single(), &options, 1);
        assert_near(report.sse / unit.powi(2), best, 1e-4);
        assert_near(scaled.sse(&model.factors()), report.sse, 1e-4);
    }
}

#[test]
fn single_precision_fits_long_series_with_a_large_offset() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (n_times, n_vars, rank, intercept) in [
        (1_000_000, 1, 1, true),
        (4000, 1, 1, false),
        (4000, 3, 1, true),
        (4000, 4, 2, true),
        (4000, 30, 2, true),
        (4000, 30, 2, false),
    ] {
        let single = barometers(n_times, n_vars, &mut rng).single();
        let (exact, options) =
            (single.map(f64::from), options(rank, 2, |o| o.intercept = intercept));
        let best = fit(&exact, &options).report.sse;
        for times in [1, 8] {
            let (model, report) = compact(&single, &options, times);
            assert!(report.converged, "{options:?}");
            assert_near(exact.sse(&model.factors()), best, 1e-3);
            assert_near(report.sse, best, 1e-3);
        }
    }
}

#[test]
fn inputs_too_small_to_use_do_not_keep_others_out() {
    // Each tiny variable leads a large one, but no weight in single precision could make use of it.
    let base = sample();
    let table = Table::from_fn(199, 30, |t, p| match p {
        0..6 => base.row(t)[p],
        _ => base.row(t + 1)[p % 6] * 10_f64.powi(-15 - p as i32 / 6),
    });
    let alone = fit(&Table::from_fn(199, 6, |t, p| base.row(t)[p]), &Options::new(2, 3));
    let (model, _) = compact(&table.single(), &Options::new(2, 3), 1);
    assert!(table.sse(&model.factors()) < 1.0001 * alone.report.sse);
}

#[test]
fn a_warm_start_goes_on_from_its_model() {
    let (table, options) =
        (Planted::new(20, 2, 3, 1.0, 5).simulate(900, 2.0, 5), Options::new(2, 3));
    let cold = fit(&table, &options);
    for bytes in [1 << 20, least(&table, &options)] {
        let warm = |start: &Model| {
            fit_by(fit_compact, &table, &options, starting_at(start), bytes).unwrap().1
        };
        let report = warm(&cold.model);
        assert!(report.converged && report.starts == 1 && report.iterations < 10, "{report:?}");
        assert_near(report.sse, cold.report.sse, 1e-11);
        let far = fit(&table.map(|y| y * 1e90), &options).model;
        for start in [&far, &dense_start(20, &options)] {
            assert_near(warm(start).sse, cold.report.sse, 1e-9);
        }
    }
}

#[test]
fn cancelling_leaves_the_best_model_so_far() {
    let table = Planted::new(20, 2, 3, 1.0, 5).simulate(300, 2.0, 5);
    for n_starts in [1, 3] {
        let options = options(2, 3, |o| o.n_starts = n_starts);
        let whole = compact(&table, &options, 1).1.iterations;
        for stop in [1, 2, whole / 8, whole / 4, whole / 2, whole - 1] {
            let bytes = least(&table, &options);
            let (model, report, seen) = cancelled_at(stop, fit_compact, &table, &options, bytes);
            assert!(report.cancelled && !report.converged, "{stop}: {report:?}");
            assert_eq!(seen.len(), stop as usize);
            assert_near(table.sse(&model.factors()), seen[seen.len() - 1], 1e-9);
            assert_near(report.sse, seen[seen.len() - 1], 1e-9);
        }
    }
}

/// Must reach the default fit's SSE in both precisions and two workspaces, with intercepts and without.
#[track_caller]
fn fits_every_way(table: &Table, rank: usize, lags: usize) -> Report {
    let squares: f64 = table.values.iter().map(|y| y * y).sum();
    for intercept in [false, true] {
        let options = options(rank, lags, |o| o.intercept = intercept);
        let best = fit(table, &options).report.sse;
        for times in [1, 10] {
            let (double, single) =
                (compact(table, &options, times), compact(&table.single(), &options, times));
            for (found, report, share, floor) in [
                (table.sse(&double.0.factors()), double.1, 1e-6, 1e-12),
                (table.sse(&single.0.factors()), single.1, 5e-3, 1e-6),
            ] {
                let slack = share * best + floor * squares;
                assert!((found - best).abs() <= slack, "{options:?}, {times}: {found}, not {best}");
                assert!(report.converged && (report.sse - found).abs() <= slack, "{report:?}");
            }
        }
    }
    compact(table, &Options::new(rank, lags), 1).1
}

#[test]
fn zero_constant_and_duplicated_variables_fit() {
    let table = degenerate();
    for lags in [2, 6] {
        assert!(fits_every_way(&table, 3, lags).kkt_violation < 1e-6);
    }
}

#[test]
fn runs_of_zero_rows_and_lone_spikes_fit() {
    fits_every_way(&late_start(), 3, 5);
    for (spike, lags) in [0, 1, 25, 48, 49].into_iter().flat_map(|spike| [(spike, 3), (spike, 9)]) {
        fits_every_way(&lone_spike(spike), 2, lags);
    }
}

#[test]
fn one_factor_does_no_worse_than_the_means_on_rare_events() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let table = Table::from_fn(40, 3, |_, _| f64::from(rng.f64() < 0.1));
        let report = compact(&table, &options(1, 2, |o| o.seed = seed), 1).1;
        assert!(report.r_squared_centered > -1e-12, "seed {seed}: {report:?}");
    }
}

#[test]
fn inputs_that_nearly_repeat_each_other_are_all_considered() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let wobbles: Vec<f64> = (0..rng.usize(20..200)).map(|_| 1.0 + 0.01 * rng.f64()).collect();
        let growth = |t: usize, p| (1 + p) as f64 * (1.05_f64.powi(t as i32) * wobbles[t] + 10.0);
        let (table, options) = (
            Table::from_fn(wobbles.len(), 9, growth),
            options(1, 9, |o| o.intercept = seed % 2 == 0),
        );
        let report = compact(&table, &options, 1).1;
        assert_near(report.sse, fit(&table, &options).report.sse, 1e-6);
    }
}

#[test]
fn series_with_nothing_to_explain_fit() {
    for lags in [2, 9] {
        let zero = fits_every_way(&Table::from_fn(20, 3, |_, _| 0.0), 2, lags);
        assert_eq!((zero.sse, zero.unused_factors), (0.0, 2));
        let constant = fits_every_way(&Table::from_fn(20, 3, |_, p| 0.7 + p as f64), 2, lags);
        assert!(constant.sse < 1e-25 && constant.unused_factors == 1, "{constant:?}");
    }
}

#[test]
fn more_inputs_than_rows_fit() {
    let table = Planted::new(12, 2, 2, 0.3, 2).simulate(14, 3.0, 2);
    fits_every_way(&table, 3, 8);
    assert!(fits_every_way(&table, 1, 13).sse < 1e-20);
}

#[test]
fn factors_that_the_data_do_not_support_are_reported() {
    let base = Planted::new(2, 2, 1, 0.0, 4).simulate(150, 2.0, 4);
    for (supported, rank, lags) in [(1, 2, 2), (1, 5, 8), (2, 3, 8), (2, 5, 2)] {
        let table = Table::from_fn(150, 6, |t, p| (1 + p) as f64 * base.row(t)[p % supported]);
        assert_eq!(fits_every_way(&table, rank, lags).unused_factors as usize, rank - supported);
    }
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let (table, usual) = (sample(), Options::new(2, 3));
    let refuse = |table: &Table, options: Options, start, bytes| {
        let (mut params, mut work, mut control) =
            (vec![-7.0; 50], vec![0; bytes], Control::default());
        control.start = start;
        let refused = fit_compact(&table.series(), &options, control, &mut params, &mut work);
        let error = refused.unwrap_err();
        assert!(params.iter().all(|&value| value == -7.0));
        error
    };
    for (bad, kind) in [
        (-1e-300, ErrorKind::NegativeValue),
        (f64::NAN, ErrorKind::NanValue),
        (f64::INFINITY, ErrorKind::InfiniteValue),
        (1e200, ErrorKind::ValueTooLarge),
    ] {
        let error = refuse(&table.with(77, 4, bad), usual, Start::KMeans, 1 << 20);
        assert_eq!((error.kind(), error.time(), error.var()), (kind, Some(77), Some(4)));
    }
    for (options, kind) in [
        (Options::new(0, 3), ErrorKind::RankZero),
        (Options::new(7, 3), ErrorKind::RankTooLarge),
        (Options::new(2, 200), ErrorKind::TooFewRows),
        (Options::new(2, 4), ErrorKind::ParamsTooShort),
        (options(2, 3, |o| o.tolerance = -1.0), ErrorKind::InvalidTolerance),
        (options(2, 3, |o| o.solver = Solver::Multiplicative), ErrorKind::IncompatibleOptions),
    ] {
        assert_eq!(refuse(&table, options, Start::KMeans, 1 << 20).kind(), kind);
    }
    let (other, short) = (dense_start(6, &Options::new(2, 2)), least(&table, &usual) - 1);
    for (start, bytes, kind) in [
        (Start::KMeans, short, ErrorKind::WorkTooSmall),
        (Start::Model(other.factors()), 1 << 20, ErrorKind::ShapeMismatch),
        (Start::Params, 1 << 20, ErrorKind::InvalidModel),
    ] {
        assert_eq!(refuse(&table, usual, start, bytes).kind(), kind);
    }
}

#[test]
fn the_real_series_reach_their_best_sse_in_the_least_workspace() {
    for (case, table) in real_cases().filter(|(case, _)| case.name != TAXI.name) {
        let options = Options::new(case.rank, case.lags);
        let (double, single) =
            (compact(&table, &options, 1).1, compact(&table.single(), &options, 1).0);
        assert!(double.converged, "{}: {double:?}", case.name);
        assert_near(double.sse, case.best_sse, 1e-8);
        assert_near(table.sse(&single.factors()), case.best_sse, 1e-5);
    }
}

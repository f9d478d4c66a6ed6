//! The fit on simulated data, judged by independent code.

use nmfvar::nalgebra::DMatrix;
use nmfvar::owned::{self, Fit};
use nmfvar::{Control, ErrorKind, Options, Real, Series, Solver};

use crate::common::fitting::{cancelled_at, fit, fit_in, least_bytes, radius};
use crate::common::{Planted, Table, assert_near, largest_entry, matrices};
use crate::oracles::{kkt_violation, multiplicative_updates};
use crate::problems::{
    barometers, degenerate, dense_start, late_start, lone_spike, options, random_problem, sample,
    starting_at,
};

fn multiplicative(rank: usize, lags: usize, max_iterations: u32) -> Options {
    options(rank, lags, |o| (o.solver, o.max_iterations) = (Solver::Multiplicative, max_iterations))
}

#[test]
fn the_optimality_conditions_hold_and_are_reported() {
    for seed in 0..60 {
        let (table, options) = random_problem(seed);
        let fitted = fit(&table, &options);
        let (model, report) = (fitted.model.factors(), fitted.report);
        let violation = kkt_violation(&table, &model, options.intercept);
        assert!(report.converged && violation < 1e-6, "seed {seed}: {violation}, {report:?}");
        assert!(
            (report.kkt_violation - violation).abs() < 1e-9,
            "seed {seed}: {violation}, {report:?}"
        );
        assert_near(report.sse, table.sse(&model), 1e-10);
        assert!(
            model.basis().column_iter().all(|x| (x.sum() - 1.0).abs() < 1e-14 && x.min() >= 0.0)
        );
        assert!(model.theta_slice().iter().all(|&weight| weight >= 0.0));
    }
}

#[test]
fn intercepts_are_fitted_only_when_asked_for() {
    for solver in [Solver::Auto, Solver::Multiplicative] {
        for intercept in [false, true] {
            let options = options(2, 3, |o| {
                (o.solver, o.intercept, o.max_iterations) = (solver, intercept, 300)
            });
            let (_, theta) = matrices(&fit(&sample(), &options).model.factors());
            assert_eq!(theta.column(18).sum() > 0.0, intercept, "{options:?}");
        }
    }
}

#[test]
fn the_plain_call_gives_the_bits_of_the_owned_fit() {
    for seed in 0..20 {
        let (table, options) = random_problem(seed);
        let bytes = nmfvar::fit_work_bytes::<f64>(table.n_times(), table.n_vars, &options).unwrap();
        let Fit { model, report, .. } = fit(&table, &options);
        assert_eq!(fit_in(&table, &options, Control::default(), bytes), Ok((model, report)));
    }
}

#[test]
fn an_unfinished_fit_reports_how_far_it_is() {
    let table = sample();
    let fitted = fit(&table, &options(2, 3, |o| o.max_iterations = 2));
    assert!(!fitted.report.converged && fitted.report.kkt_violation > 1e-5);
    assert_near(
        fitted.report.kkt_violation,
        kkt_violation(&table, &fitted.model.factors(), true),
        1e-6,
    );
}

#[test]
fn both_r_squared_match_their_definitions_and_factors_are_ordered() {
    let table = sample();
    let fitted = fit(&table, &Options::new(3, 2));
    let (model, (y, a)) = (fitted.model.factors(), table.design(2));
    let coefficients = model.theta_transposed().transpose() * a;
    let f = model.basis() * &coefficients;
    let (y0, f0) = (y.add_scalar(-y.mean()), f.add_scalar(-f.mean()));
    assert_near(
        fitted.report.r_squared,
        y0.dot(&f0).powi(2) / y0.norm_squared() / f0.norm_squared(),
        1e-10,
    );
    let scatter = y.column_variance().sum() * y.ncols() as f64;
    assert_near(fitted.report.r_squared_centered, 1.0 - (y - f).norm_squared() / scatter, 1e-9);
    assert!(coefficients.column_mean().as_slice().is_sorted_by(|a, b| a >= b));
}

#[test]
fn a_planted_model_is_recovered() {
    for seed in 0..4 {
        let planted = Planted::new(6, 2, 2, 0.2, seed);
        let fitted = fit(&planted.simulate(60_000, 1.0, seed), &Options::new(2, 2));
        let (model, truth) = (fitted.model.factors(), planted.model());
        let error = largest_entry(
            (model.basis() * model.theta_transposed().transpose()
                - truth.basis() * truth.theta_transposed().transpose())
            .columns(0, 12),
        );
        assert!(error < 0.02, "seed {seed}: the VAR matrices are off by {error}");
        for x in truth.basis().column_iter() {
            let nearest = model
                .basis()
                .column_iter()
                .map(|found| largest_entry(found - x))
                .fold(1.0, f64::min);
            assert!(nearest < 0.1, "seed {seed}: a factor is off by {nearest}");
        }
    }
}

#[test]
fn strides_and_the_state_of_the_workspace_do_not_change_a_bit() {
    let (table, options) = (sample(), Options::new(2, 3));
    let expected = fit(&table, &options).model;
    let matrix = DMatrix::from_row_slice(200, 6, &table.values);
    let padded = matrix.clone().insert_rows(200, 3, f64::NAN).insert_columns(0, 2, -1.0);
    let view = padded.view((0, 2), (200, 6));
    let spread: Vec<f64> = table.values.iter().flat_map(|&y| [y, f64::NAN, -1.0]).collect();
    let layouts =
        [Series::from(&matrix), Series::from(&view), Series::new(&spread, 200, 6, 18, 3).unwrap()];
    for (i, series) in layouts.iter().enumerate() {
        let bytes = nmfvar::fit_work_bytes::<f64>(200, 6, &options).unwrap();
        let (mut params, mut work) = (vec![f64::NAN; 50], vec![0x5a * i as u8; bytes + 7]);
        let found = nmfvar::fit(series, &options, &mut params, &mut work[3 * i + 1..][..bytes]);
        assert_eq!(found.unwrap().model, expected.factors());
    }
}

fn units_do_not_matter<T: Real + Into<f64>>(table: &Table<T>, units: &[T], tolerance: f64) {
    for options in [Options::new(2, 3), multiplicative(2, 3, 200)] {
        let plain = fit(table, &options);
        for &unit in units {
            let scaled = fit(&table.map(|y| y * unit), &options);
            assert_near(scaled.report.r_squared, plain.report.r_squared, tolerance);
            assert_near(scaled.report.sse / unit.into().powi(2), plain.report.sse, tolerance);
            assert_near(radius(&scaled.model), radius(&plain.model), tolerance.sqrt() / 10.0);
        }
    }
}

#[test]
fn units_do_not_change_the_fit() {
    units_do_not_matter(&sample(), &[1e-100, 1e-6, 0.3, 7e11, 1e100], 1e-10);
    units_do_not_matter(&sample().single(), &[1e-15, 0.3, 1e15], 1e-4);
}

#[test]
fn any_workspace_reaches_an_optimum_that_has_no_rival() {
    // The second Θ is dense: it has far more weights than the least workspace has slots.
    for (density, rank, fewest_weights) in [(0.05, 3, 10), (1.0, 2, 60)] {
        let table = Planted::new(20, rank, 3, density, 5).simulate(900, 2.0, 5);
        let options = Options::new(rank, 3);
        let expected = fit(&table, &options);
        let weights = expected.model.factors().theta_slice().iter().filter(|&&w| w > 0.0).count();
        assert!(weights > fewest_weights, "only {weights} weights");
        let least = least_bytes::<f64>(&table, &options);
        for bytes in [least, least + 999, 2 * least, 3 * least, 6 * least] {
            let (model, report) = fit_in(&table, &options, Control::default(), bytes).unwrap();
            assert!(report.converged, "{bytes} bytes: {report:?}");
            assert_near(report.sse, expected.report.sse, 1e-9);
            assert!(kkt_violation(&table, &model.factors(), true) < 1e-6);
        }
        let refused = fit_in(&table, &options, Control::default(), least - 1).unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::WorkTooSmall);
    }
}

#[test]
fn the_least_workspace_grows_with_neither_the_rows_nor_the_square_of_the_inputs() {
    let least = |n_times, n_vars, lags| {
        nmfvar::fit_min_work_bytes::<f64>(n_times, n_vars, &Options::new(4, lags)).unwrap()
    };
    assert_eq!(least(100, 47, 7), least(100_000_000, 47, 7));
    assert!(least(1000, 470, 70) < 100 * least(1000, 47, 7));
    assert!(nmfvar::fit_work_bytes::<f64>(2000, 5000, &Options::new(10, 7)).unwrap() < 256 << 20);
}

#[test]
fn single_precision_fits_data_with_a_large_offset() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (n_vars, rank, intercept) in
        [(1, 1, true), (1, 1, false), (3, 1, true), (4, 2, true), (30, 2, true)]
    {
        let barometers = barometers(4000, n_vars, &mut rng);
        let (single, options) =
            (barometers.single(), options(rank, 2, |o| o.intercept = intercept));
        let exact = single.map(f64::from);
        let best = fit(&exact, &options).report.sse;
        for bytes in [1 << 22, least_bytes(&single, &options)] {
            let (model, report) = fit_in(&single, &options, Control::default(), bytes).unwrap();
            assert_near(exact.sse(&model.factors()), best, 1e-3);
            assert_near(report.sse, best, 1e-3);
        }
    }
}

#[test]
fn the_multiplicative_loss_never_rises_and_approaches_the_optimum() {
    let table = sample();
    let losses: Vec<f64> = (1..40)
        .map(|n| table.sse(&fit(&table, &multiplicative(2, 3, n)).model.factors()))
        .collect();
    assert!(losses.is_sorted_by(|a, b| b < a), "{losses:?}");
    let converged = fit(&table, &multiplicative(2, 3, 0));
    assert_near(converged.report.sse, fit(&table, &Options::new(2, 3)).report.sse, 5e-3);

    let short = multiplicative(2, 3, 39);
    let (_, least) =
        fit_in(&table, &short, Control::default(), least_bytes::<f64>(&table, &short)).unwrap();
    assert_near(least.sse, losses[38], 1e-9);
}

#[test]
fn the_multiplicative_steps_are_the_papers() {
    for seed in 0..12 {
        let (table, mut options) = random_problem(seed);
        let start = dense_start(table.n_vars, &options);
        for count in [1, 10, 300] {
            // With this tolerance, only a step that gains no more than rounding error is the last.
            (options.solver, options.max_iterations, options.tolerance) =
                (Solver::Multiplicative, count, 1e-30);
            let (model, _) = fit_in(&table, &options, starting_at(&start), 1 << 20).unwrap();
            let (x, theta) = matrices(&model.factors());
            let expected = multiplicative_updates(&table, &start.factors(), count);
            let error = (x * theta - &expected).norm() / expected.norm();
            assert!(error < 1e-7, "seed {seed}, {count} steps: {error}");
        }
    }
}

#[test]
fn a_warm_start_goes_on_from_its_model() {
    let (table, options) = (sample(), Options::new(2, 3));
    let cold = fit(&table, &options);
    for bytes in [1 << 20, least_bytes::<f64>(&table, &options)] {
        let (_, warm) = fit_in(&table, &options, starting_at(&cold.model), bytes).unwrap();
        assert!(warm.converged && warm.iterations < 10, "{warm:?}");
        assert_near(warm.sse, cold.report.sse, 1e-11);
    }
    // A start from data in other units is no help, and no harm.
    let far = fit(&table.map(|y| y * 1e90), &options);
    let (_, warm) = fit_in(&table, &options, starting_at(&far.model), 1 << 20).unwrap();
    assert_near(warm.sse, cold.report.sse, 1e-9);
}

#[test]
fn cancelling_leaves_the_best_model_so_far() {
    let table = sample();
    let mut many = Options::new(2, 3);
    many.n_starts = 20;
    for options in [many, multiplicative(2, 3, 0)] {
        for (stop, least) in [(1, false), (2, true), (9, false), (30, true), (45, false)] {
            let bytes = if least { least_bytes::<f64>(&table, &options) } else { 1 << 20 };
            let (model, report, seen) =
                cancelled_at(stop, nmfvar::fit_with, &table, &options, bytes);
            assert!(report.cancelled && !report.converged, "{stop}: {report:?}");
            assert!(seen.len() == stop as usize && seen.is_sorted_by(|a, b| b <= a));
            assert_near(table.sse(&model.factors()), seen[seen.len() - 1], 1e-9);
        }
    }
}

/// The SSE on `table` of a fit in precision `T`, in a large workspace and in the least.
fn losses<T: Real + Into<f64>>(
    table: &Table,
    options: &Options,
    start: Option<&owned::Model>,
) -> [f64; 2] {
    let rounded = table.map(|value| num_traits::cast::<f64, T>(value).unwrap());
    let start = start.map(|model| owned::Model::load(&model.save().unwrap()).unwrap());
    [1 << 22, least_bytes(&rounded, options)].map(|bytes| {
        let control = start.as_ref().map(starting_at).unwrap_or_default();
        let (model, report) = fit_in(&rounded, options, control, bytes).unwrap();
        let numbers =
            [report.sse, report.r_squared, report.r_squared_centered, report.kkt_violation];
        assert!(numbers.iter().all(|number| number.is_finite()), "{report:?}");
        assert!(matrices(&model.factors()).0.column_iter().all(|x| (x.sum() - 1.0).abs() < 1e-5));
        table.sse(&model.factors())
    })
}

/// Fits in both precisions, with both solvers and in both sizes of workspace; returns the default.
///
/// The default solver must reach one optimum every time. From a given start, 100 multiplicative
/// steps must end where the paper's updates do. From its own start, that solver must end between
/// the optimum and where the paper's updates take its first step.
#[track_caller]
fn fits_every_way(table: &Table, rank: usize, lags: usize) -> Fit {
    let ((y, a), squares) = (table.design(lags), table.values.iter().map(|y| y * y).sum::<f64>());
    let after = |start: &owned::Model, count| {
        (&y - multiplicative_updates(table, &start.factors(), count) * &a).norm_squared()
    };
    for intercept in [false, true] {
        let default = options(rank, lags, |o| o.intercept = intercept);
        let [first, hundred] = [1, 100].map(|count| {
            let mut options = multiplicative(rank, lags, count);
            (options.n_starts, options.intercept) = (1, intercept);
            options
        });
        let (best, dense) = (fit(table, &default).report.sse, dense_start(table.n_vars, &default));
        for (options, start, [low, high]) in [
            (default, None, [best; 2]),
            (hundred, Some(&dense), [after(&dense, 100); 2]),
            (hundred, None, [best, after(&fit(table, &first).model, 99)]),
        ] {
            for (found, share, floor) in [
                (losses::<f64>(table, &options, start), 1e-6, 1e-12),
                (losses::<f32>(table, &options, start), 5e-3, 1e-6),
            ] {
                let slack = share * high + floor * squares;
                let within = found.iter().all(|sse| (low - slack..=high + slack).contains(sse));
                assert!(within, "{options:?}: {found:?} against {low} to {high}");
            }
        }
    }
    let fitted = fit(table, &Options::new(rank, lags));
    assert!(fitted.report.converged && fitted.report.kkt_violation < 1e-4, "{fitted:?}");
    fitted
}

#[test]
fn zero_constant_and_duplicated_variables_fit() {
    let table = degenerate();
    let fitted = fits_every_way(&table, 3, 2);
    assert_eq!(fitted.model.factors().basis().row(0).max(), 0.0);
    assert!(
        largest_entry(
            fitted.model.factors().basis().row(2) - fitted.model.factors().basis().row(3)
        ) < 1e-7
    );
}

#[test]
fn runs_of_zero_rows_and_lone_spikes_fit() {
    fits_every_way(&late_start(), 3, 2);
    for spike in [0, 1, 25, 48, 49] {
        fits_every_way(&lone_spike(spike), 2, 3);
    }
}

#[test]
fn series_with_nothing_to_explain_fit() {
    let zero = fits_every_way(&Table::from_fn(20, 3, |_, _| 0.0), 2, 2);
    assert_eq!(
        (
            zero.report.sse,
            zero.report.unused_factors,
            zero.model.factors().theta_transposed().transpose().max()
        ),
        (0.0, 2, 0.0)
    );
    let constant = fits_every_way(&Table::from_fn(20, 3, |_, p| 0.7 + p as f64), 2, 2);
    assert!(constant.report.sse < 1e-25);
    assert_eq!((constant.report.unused_factors, radius(&constant.model)), (1, 0.0));
}

#[test]
fn more_inputs_than_rows_fit() {
    let table = Planted::new(12, 2, 2, 0.3, 2).simulate(14, 3.0, 2);
    fits_every_way(&table, 3, 8);
    assert!(fits_every_way(&table, 1, 13).report.sse < 1e-20);
}

#[test]
fn full_rank_is_a_non_negative_var() {
    let table = Planted::new(4, 4, 2, 0.4, 3).simulate(300, 1.0, 3);
    let alone = (0..4).map(|p| {
        // Projected gradient descent on one variable's own regression, about the means.
        let (y, a) = table.design(2);
        let (target, inputs) = (y.row(p).add_scalar(-y.row(p).mean()), a.rows(0, 8));
        let centered = DMatrix::from_fn(8, 298, |r, t| inputs[(r, t)] - inputs.row(r).mean());
        let (gram, linear) = (&centered * centered.transpose(), &centered * target.transpose());
        let mut weights = linear.scale(0.0);
        for _ in 0..3000 {
            weights =
                (&weights + (&linear - &gram * &weights) / gram.trace()).map(|w: f64| w.max(0.0));
        }
        assert!(
            y.row(p).mean() > weights.dot(&inputs.column_mean()),
            "the intercept is not negative"
        );
        (target - weights.transpose() * centered).norm_squared()
    });
    assert_near(fits_every_way(&table, 4, 2).report.sse, alone.sum(), 1e-8);
}

#[test]
fn factors_that_the_data_do_not_support_are_reported() {
    let base = Planted::new(2, 2, 1, 0.0, 4).simulate(150, 2.0, 4);
    for (supported, rank) in [(1, 2), (1, 5), (2, 3), (2, 5)] {
        let table = Table::from_fn(150, 6, |t, p| (1 + p) as f64 * base.row(t)[p % supported]);
        let fitted = fits_every_way(&table, rank, 2);
        assert_eq!(fitted.report.unused_factors as usize, rank - supported);
        assert_near(fitted.report.sse, fit(&table, &Options::new(supported, 2)).report.sse, 1e-8);
        let model = fitted.model.factors();
        assert_eq!(
            model.theta_transposed().transpose().rows(supported, rank - supported).max(),
            0.0
        );
        assert_eq!(model.basis().column(rank - 1).min(), 1.0 / 6.0);
    }
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let table = sample();
    let refuse = |table: &Table, options: Options, params_len: usize| {
        let (mut params, mut work) = (vec![7.0; params_len], vec![0; 1 << 20]);
        let error = nmfvar::fit(&table.series(), &options, &mut params, &mut work).unwrap_err();
        assert!(params.iter().all(|&value| value == 7.0));
        error
    };
    for (bad, kind) in [
        (-1e-300, ErrorKind::NegativeValue),
        (f64::NAN, ErrorKind::NanValue),
        (f64::INFINITY, ErrorKind::InfiniteValue),
        (f64::NEG_INFINITY, ErrorKind::InfiniteValue),
        (1e200, ErrorKind::ValueTooLarge),
    ] {
        let mut spoiled = table.clone();
        spoiled.values[77 * 6 + 4] = bad;
        let error = refuse(&spoiled, Options::new(2, 3), 50);
        assert_eq!((error.kind(), error.time(), error.var()), (kind, Some(77), Some(4)));
        assert!(error.to_string().starts_with("row 77, variable 4: a value is"));
    }
    for (options, kind) in [
        (Options::new(0, 3), ErrorKind::RankZero),
        (Options::new(7, 3), ErrorKind::RankTooLarge),
        (Options::new(3, 198), ErrorKind::RankTooLarge),
        (Options::new(2, 0), ErrorKind::LagsZero),
        (Options::new(2, 200), ErrorKind::TooFewRows),
        (Options::new(2, usize::MAX), ErrorKind::SizeOverflow),
        (Options::new(2, 1 << 17), ErrorKind::DimensionTooLarge),
        (Options::new(2, 4), ErrorKind::ParamsTooShort),
        (options(2, 3, |o| o.tolerance = f64::NAN), ErrorKind::InvalidTolerance),
        (options(2, 3, |o| o.tolerance = -1.0), ErrorKind::InvalidTolerance),
    ] {
        assert_eq!(refuse(&table, options, 50).kind(), kind);
    }
}

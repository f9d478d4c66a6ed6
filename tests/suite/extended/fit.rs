//! What holds for any extras: pass-through, workspaces, units, odd data, cancellation and refusals.

use std::ops::ControlFlow;

use nmfvar::extended::{self, Extras};
use nmfvar::{Control, ErrorKind, Options, Progress, Real, Start, owned};

use super::missing::filling;
use crate::common::fitting::{extras, fit_extended, radius_bound, settings};
use crate::common::{Planted, Table, assert_all_near, assert_near, punch_holes};

fn everything<'a, T: Real>() -> Extras<'a, T> {
    extras(|e| {
        (e.missing, e.correct_residuals, e.noise, e.max_radius) = (true, true, true, Some(0.7))
    })
}

fn holed() -> Table {
    let mut table = Planted::new(6, 2, 2, 0.4, 1).simulate(200, 1.0, 1);
    punch_holes(&mut table.values, 0.05, 1);
    table
}

#[test]
fn no_extras_is_the_plain_fit() {
    let (table, options) =
        (Planted::new(6, 2, 2, 0.4, 1).simulate(200, 1.0, 1), Options::new(2, 2));
    let mut params = vec![0.0; nmfvar::params_len(6, &options).unwrap()];
    let mut work = vec![0; nmfvar::fit_work_bytes::<f64>(200, 6, &options).unwrap()];
    let plain = nmfvar::fit(&table.series(), &options, &mut params, &mut work).unwrap();
    for extras in [Extras::default(), extras(|e| (e.missing, e.max_radius) = (true, Some(5.0)))] {
        let (found, filled) = filling(&table, 2, 2, &extras);
        assert_eq!((found.model.factors(), found.report), (plain.model, plain.report));
        assert_eq!(found.factor_sse, plain.report.sse);
        assert_eq!((filled, found.n_missing), (table.values.clone(), 0));
    }
}

#[test]
fn covariates_a_basis_a_mask_and_penalties_reach_the_solver() {
    let mut rng = fastrand::Rng::with_seed(2);
    let known = Table::from_fn(60, 2, |_, _| rng.f64());
    let mut table = Table::from_fn(60, 2, |t, p| [0.25, 0.75][p] * (4.0 * known.row(t)[0] + 1.0));
    let mut given =
        extras(|e| (e.covariates, e.basis) = (Some(known.series()), Some(&[0.25, 0.75][..])));
    let found = fit_extended(&table.series(), 1, 0, &given);
    assert_eq!(found.model.factors().basis_slice(), [0.25, 0.75]);
    let distance =
        found.model.factors().theta_slice().iter().zip([4.0, 0.0, 1.0]).map(|(a, b)| (a - b).abs());
    assert!(distance.sum::<f64>() < 1e-9);
    // With one weight θ and a free intercept, the loss is ‖X‖²·scatter·(4 − θ)² + l1·θ + l2·θ².
    let inputs = || known.values.iter().step_by(2);
    let mean = inputs().sum::<f64>() / 60.0;
    let curvature = 0.625 * inputs().map(|input| (input - mean).powi(2)).sum::<f64>();
    for (l1, l2) in [(1.0, 0.0), (0.0, 1.0)] {
        let mut penalised = given;
        (penalised.l1, penalised.l2, penalised.mask) = (l1, l2, Some(&[1, 0, 1][..]));
        let found =
            fit_extended(&table.series(), 1, 0, &penalised).model.factors().theta_slice()[0];
        assert_near(found, (4.0 * curvature - l1 / 2.0) / (curvature + l2), 1e-9);
    }
    let mut masked = given;
    masked.mask = Some(&[0, 1, 1]);
    assert_eq!(fit_extended(&table.series(), 1, 0, &masked).model.factors().theta_slice()[0], 0.0);

    let complete = table.values.clone();
    punch_holes(&mut table.values, 0.2, 2);
    given.missing = true;
    let (_, filled) = filling(&table, 1, 0, &given);
    assert_all_near(&filled, &complete, 1e-6);
}

#[test]
fn the_least_workspace_and_warm_starts_reach_the_same_fit() {
    let (table, options, all) = (holed(), Options::new(2, 2), everything());
    let expected = fit_extended(&table.series(), 2, 2, &all);
    let mut params = vec![f64::NAN; extended::params_len(6, &options, &all).unwrap()];
    let mut work = vec![0xff; extended::fit_min_work_bytes(200, 6, &options, &all).unwrap()];
    for start in [Start::KMeans, Start::Params, Start::Model(expected.model.factors())] {
        let mut control = Control::default();
        control.start = start;
        let found =
            extended::fit(&table.series(), &options, &all, control, &mut params, None, &mut work);
        assert_near(found.unwrap().report.sse, expected.report.sse, 1e-3);
    }
    work.pop();
    let short = extended::fit(
        &table.series(),
        &options,
        &all,
        Control::default(),
        &mut params,
        None,
        &mut work,
    );
    assert_eq!(short.unwrap_err().kind(), ErrorKind::WorkTooSmall);
}

#[test]
fn units_and_precision_do_not_matter() {
    let table = holed();
    let expected = fit_extended(&table.series(), 2, 2, &everything());
    let upper = expected.model.forecast(&table.series(), None, 3, 0.9).unwrap().upper;
    for unit in [1e-100, 1e100] {
        let scaled = table.map(|value| value * unit);
        let found = fit_extended(&scaled.series(), 2, 2, &everything());
        assert_near(found.report.r_squared, expected.report.r_squared, 1e-4);
        let scaled = found.model.forecast(&scaled.series(), None, 3, 0.9).unwrap().upper;
        let unscaled: Vec<f64> = scaled.values().iter().map(|value| value / unit).collect();
        assert_all_near(&unscaled, upper.values(), 1e-3);
    }
    for unit in [1e-15, 1.0, 1e15] {
        let found =
            fit_extended(&table.map(|value| value * unit).single().series(), 2, 2, &everything());
        assert_near(found.report.sse / (unit * unit), expected.report.sse, 2e-3);
        assert!(radius_bound(&found.model) <= 0.7);
    }
}

#[test]
fn degenerate_data_fit_with_finite_results() {
    let mut rng = fastrand::Rng::with_seed(3);
    let noise: Vec<f64> = (0..60).map(|_| rng.f64()).collect();
    let tables = [
        Table::from_fn(60, 3, |_, _| 0.0),
        Table::from_fn(60, 3, |_, p| p as f64),
        Table::from_fn(60, 3, |t, _| noise[t]),
        Table::from_fn(60, 3, |t, p| [0.0, 7.0, noise[t]][p]),
        Table::from_fn(60, 3, |t, p| if t < 50 { 0.0 } else { noise[t - p] }),
        Table::from_fn(60, 3, |t, p| 1.2f64.powi(t as i32) * (1.0 + noise[(t + p) % 60])),
        Table::from_fn(4, 3, |t, p| noise[3 * t + p]),
    ];
    for (mut table, rank) in tables.into_iter().flat_map(|table| [(table.clone(), 1), (table, 3)]) {
        table.values[4] = f64::NAN;
        let single = fit_extended(&table.single().series(), rank, 1, &everything());
        let double = fit_extended(&table.series(), rank, 1, &everything());

        for report in [single.report, double.report] {
            assert!((report.sse + report.r_squared + report.r_squared_centered).is_finite());
        }
        let ahead = double.model.forecast(&table.series(), None, 5, 0.9).unwrap();
        for at in 0..5 * 3 {
            let [lower, mean, upper] =
                [&ahead.lower, &ahead.mean, &ahead.upper].map(|ends| ends.values()[at]);
            assert!([0.0, lower, mean, upper, f64::MAX].is_sorted(), "{ahead:?}");
        }
        assert!(radius_bound(&double.model) <= 0.7 && radius_bound(&single.model) <= 0.7);
    }
}

#[test]
fn a_cancelled_fit_is_usable_and_keeps_its_cap() {
    let table = holed();
    for limit in [1, 40] {
        let mut seen = Vec::new();
        let mut watch = |progress: &Progress| {
            seen.push(progress.iterations);
            if seen.len() == limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut control = Control::default();
        control.progress = Some(&mut watch);
        let settings = settings(&Options::new(2, 2), &everything());
        let found = owned::fit_with(&table.series(), &settings, control).unwrap();
        assert!(found.report.cancelled && !found.report.converged);
        assert!(seen.len() == limit && seen.is_sorted());
        assert!(radius_bound(&found.model) <= 0.7);
        let fitted = found.model.fitted(&table.series(), None).unwrap();
        let squares = table.values.iter().zip(fitted.values()).map(|(y, f)| (y - f).powi(2));
        assert_near(found.report.sse, squares.filter(|square| !square.is_nan()).sum(), 1e-9);
    }
}

#[test]
fn refusals_name_their_cause_and_leave_the_outputs_alone() {
    let refusal = |table: &Table, extras: &Extras<f64>, params_len: usize, filled_len: usize| {
        let (mut params, mut filled) = (vec![7.0; params_len], vec![7.0; filled_len]);
        let (options, mut work) = (Options::new(2, 2), vec![0; 1 << 20]);
        let (series, control) = (table.series(), Control::default());
        let fit = extended::fit(
            &series,
            &options,
            extras,
            control,
            &mut params,
            Some(&mut filled),
            &mut work,
        );
        let error = fit.unwrap_err();
        assert!(params.iter().chain(&filled).all(|&value| value == 7.0));
        error
    };
    let (mut table, all) = (holed(), everything());
    assert_eq!(refusal(&table, &Extras::default(), 999, 1200).kind(), ErrorKind::NanValue);
    assert_eq!(refusal(&table, &all, 38, 1200).kind(), ErrorKind::ParamsTooShort);
    assert_eq!(refusal(&table, &all, 999, 1199).kind(), ErrorKind::OutputTooShort);
    let with = |change: &dyn Fn(&mut Extras<f64>)| {
        let mut changed = all;
        change(&mut changed);
        refusal(&table, &changed, 999, 1200).kind()
    };
    for cap in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(with(&|e| e.max_radius = Some(cap)), ErrorKind::InvalidRadiusCap);
    }
    for weight in [-1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(with(&|e| e.l1 = weight), ErrorKind::InvalidPenalty);
    }
    table.values.iter_mut().skip(4).step_by(6).for_each(|value| *value = f64::NAN);
    let error = refusal(&table, &all, 999, 1200);
    assert_eq!((error.kind(), error.var()), (ErrorKind::VariableNeverObserved, Some(4)));
    table.values[6 * 9 + 2] = -1.0;
    let error = refusal(&table, &all, 999, 1200);
    assert_eq!(
        (error.kind(), error.time(), error.var()),
        (ErrorKind::NegativeValue, Some(9), Some(2))
    );
}

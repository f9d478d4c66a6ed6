//! What holds for any extras: pass-through, workspaces, units, odd data, cancellation and refusals.

use std::ops::ControlFlow;

use nmfvar::extended::{self, Extras};
use nmfvar::{Control, ErrorKind, Options, Progress, Real, Start};

use super::forecast::{assert_all_near, bands, points};
use crate::common::fitted::{extras, fit, punch_holes, radius, try_fit, with_gaps};
use crate::common::{Planted, Table, assert_near};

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
        let (found, filled) =
            try_fit(&table.series(), &options, &extras, Control::default()).unwrap();
        assert_eq!((found.model, found.report), (plain.model, plain.report));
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
    let found = fit(&table.series(), 1, 0, &given);
    assert_eq!(found.model.basis_slice(), [0.25, 0.75]);
    let distance =
        found.model.theta_slice().iter().zip([4.0, 0.0, 1.0]).map(|(a, b)| (a - b).abs());
    assert!(distance.sum::<f64>() < 1e-9);
    for (l1, l2) in [(1.0, 0.0), (0.0, 1.0)] {
        let mut penalised = given;
        (penalised.l1, penalised.l2) = (l1, l2);
        assert!(fit(&table.series(), 1, 0, &penalised).model.theta_slice()[0] < 3.99);
    }
    let mut masked = given;
    masked.mask = Some(&[0, 1, 1]);
    assert_eq!(fit(&table.series(), 1, 0, &masked).model.theta_slice()[0], 0.0);

    let complete = table.values.clone();
    punch_holes(&mut table.values, 0.2, 2);
    given.missing = true;
    let (_, filled) =
        try_fit(&table.series(), &Options::new(1, 0), &given, Control::default()).unwrap();
    assert_all_near(&filled, &complete, 1e-6);
}

#[test]
fn the_least_workspace_and_warm_starts_reach_the_same_fit() {
    let (table, options, all) = (holed(), Options::new(2, 2), everything());
    let expected = fit(&table.series(), 2, 2, &all);
    let mut params = vec![0.0; extended::params_len(6, &options, &all).unwrap()];
    let mut work = vec![0xff; extended::fit_min_work_bytes(200, 6, &options, &all).unwrap()];
    for start in [Start::KMeans, Start::Params, Start::Model(expected.model)] {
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
    let expected = fit(&table.series(), 2, 2, &everything());
    let [_, _, upper] = bands(&expected.model, &with_gaps(table.series()), 3, 0.9);
    for unit in [1e-100, 1e100] {
        let scaled = table.map(|value| value * unit);
        let found = fit(&scaled.series(), 2, 2, &everything());
        assert_near(found.report.r_squared, expected.report.r_squared, 1e-4);
        let [_, _, scaled] = bands(&found.model, &with_gaps(scaled.series()), 3, 0.9);
        assert_all_near(&scaled.iter().map(|value| value / unit).collect::<Vec<_>>(), &upper, 1e-3);
    }
    for unit in [1e-15, 1.0, 1e15] {
        let found = fit(&table.map(|value| value * unit).single().series(), 2, 2, &everything());
        assert_near(found.report.sse / (unit * unit), expected.report.sse, 2e-3);
        assert!(radius(&found.model).upper <= 0.7);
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
        let single = fit(&table.single().series(), rank, 1, &everything());
        let double = fit(&table.series(), rank, 1, &everything());
        single.model.check().and(double.model.check()).unwrap();
        for report in [single.report, double.report] {
            assert!((report.sse + report.r_squared + report.r_squared_centered).is_finite());
        }
        let bounds = bands(&double.model, &with_gaps(table.series()), 5, 0.9);
        assert!(bounds.iter().flatten().all(|&value| value >= 0.0));
        assert!(radius(&double.model).upper <= 0.7 && radius(&single.model).stationary);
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
        let (found, _) =
            try_fit(&table.series(), &Options::new(2, 2), &everything(), control).unwrap();
        assert!(found.report.cancelled && !found.report.converged);
        assert!(seen.len() == limit && seen.is_sorted());
        assert!(radius(&found.model).upper <= 0.7);
        points(&found.model, &with_gaps(table.series()), 3).unwrap();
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

//! Inputs that are too small beside the others to be given a weight. A fit that leaves one out must
//! not claim an optimum.

use nmfvar::stream::{Settings, Stream, stream_bytes};
use nmfvar::{Control, Options, Real, Report, fit_compact, owned};

use crate::common::fitting::{extras, fit, fit_by, fit_in, least_bytes, settings};
use crate::common::{Table, assert_near};

/// The second variable is the first one step early, in these units.
fn led(unit: f64) -> Table {
    let mut rng = fastrand::Rng::with_seed(1);
    let values: Vec<f64> = (0..301).map(|_| 1.0 + rng.f64()).collect();
    Table::from_fn(300, 2, |t, p| [values[t] + 0.1 * rng.f64(), unit * values[t + 1]][p])
}

fn empty_stream<T: Real>(forgetting: f64) -> Stream<T, Vec<u8>> {
    let mut settings = Settings::new(Options::new(1, 2));
    settings.forgetting = forgetting;
    Stream::new(vec![0; stream_bytes::<T>(2, 1, 2).unwrap()], 2, &settings).unwrap()
}

/// The default fit in two workspaces, the compact fit, and a stream.
fn reports<T: Real>(table: &Table<T>) -> [Report; 4] {
    let (options, mut stream) = (Options::new(1, 2), empty_stream(1.0));
    stream.push_series(&table.series(), None).unwrap();
    [
        fit(table, &options).report,
        fit_in(table, &options, Control::default(), least_bytes(table, &options)).unwrap().1,
        fit_by(fit_compact, table, &options, Control::default(), 1 << 16).unwrap().1,
        stream.refit(0).unwrap().unwrap(),
    ]
}

fn best_sse() -> f64 {
    fit(&led(1e-6), &Options::new(1, 2)).report.sse
}

/// A fit either reaches the optimum or does not converge, and it must converge if `usable`.
#[track_caller]
fn assert_honest(report: &Report, best: f64, usable: bool) {
    assert!(report.converged || !usable, "{report:?}");
    if report.converged {
        assert_near(report.sse, best, 1e-3);
    }
}

#[test]
fn a_fit_that_cannot_use_a_variable_does_not_converge() {
    let best = best_sse();
    for tenths in 60..=360 {
        for report in reports(&led(10_f64.powf(-f64::from(tenths) / 10.0)).single()) {
            assert_honest(&report, best, tenths <= 120);
        }
    }
    for decades in 6..=300 {
        for report in reports(&led(10_f64.powi(-decades))) {
            assert_honest(&report, best, decades <= 138);
        }
    }
}

#[test]
fn nor_does_one_that_cannot_use_a_covariate() {
    let sse = |unit| {
        let both = led(unit);
        let table = Table::from_fn(299, 1, |t, _| both.row(t + 1)[0]).single();
        let known = Table::from_fn(299, 2, |t, p| both.row(t)[p]).single();
        let extras = extras(|extras| extras.covariates = Some(known.series()));
        owned::fit(&table.series(), &settings(&Options::new(1, 1), &extras)).unwrap().report
    };
    let best = sse(1.0).sse;
    for decades in 1..=36 {
        assert_honest(&sse(10_f64.powi(-decades)), best, decades <= 12);
    }
}

#[test]
fn a_variable_that_has_fallen_to_zero_does_not_stop_a_stream_converging() {
    let table = led(1.0).single();
    for forgetting in [0.9, 0.99] {
        let mut stream = empty_stream::<f32>(forgetting);
        stream.push_series(&table.series(), None).unwrap();
        for time in 0..15_000 {
            stream.push(&[table.row(time % 300)[0], 0.0]).unwrap();
            if time % 20 == 0 {
                let report = stream.refit(0).unwrap().unwrap();
                assert!(report.converged, "{forgetting}, after {time}: {report:?}");
            }
        }
    }
}

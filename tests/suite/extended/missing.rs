//! Missing values.

use nmfvar::extended::{self, Extras, Fit};
use nmfvar::{Control, Options, owned};

use crate::common::fitting::{extras, fit_extended, holdout, radius_bound, settings, training};
use crate::common::{
    METRO, Planted, Table, assert_all_near, assert_near, matrices, punch_holes, real_data,
};

/// The series as a fit in a caller's buffers fills it, and the owned fit, which is the same.
pub fn filling(
    table: &Table,
    rank: usize,
    lags: usize,
    extras: &Extras<f64>,
) -> (owned::Fit, Vec<f64>) {
    let (series, options, control) = (table.series(), Options::new(rank, lags), Control::default());
    let bytes = extended::fit_work_bytes(table.n_times(), table.n_vars, &options, extras).unwrap();
    let mut params = vec![f64::NAN; extended::params_len(table.n_vars, &options, extras).unwrap()];
    let (mut filled, mut work) = (vec![f64::NAN; table.values.len()], vec![0; bytes]);
    let Fit { model, report, .. } = extended::fit(
        &series,
        &options,
        extras,
        control,
        &mut params,
        Some(&mut filled),
        &mut work,
    )
    .unwrap();
    let fit = fit_extended(&series, rank, lags, extras);
    assert_eq!((fit.model.factors(), fit.report), (model, report));
    (fit, filled)
}

#[test]
fn the_fit_is_optimal_for_the_observed_targets_alone() {
    let mut table = Planted::new(6, 2, 2, 0.4, 1).simulate(300, 1.0, 1);
    punch_holes(&mut table.values, 0.25, 1);
    table.values[600..660].fill(f64::NAN);
    let gaps = extras(|e| e.missing = true);
    let (found, filled) = filling(&table, 2, 2, &gaps);
    assert!(found.report.converged);
    assert_eq!(found.n_missing, table.values.iter().filter(|value| value.is_nan()).count());

    let fitted = found.model.fitted(&table.series(), None).unwrap();
    let expected = table
        .values
        .iter()
        .zip(fitted.values())
        .skip(12)
        .map(|(&y, &f)| if y.is_nan() { f } else { y });
    assert_all_near(&filled[12..], &expected.collect::<Vec<_>>(), 1e-14);

    let ((y, _), (_, a)) = (table.design(2), Table { values: filled, n_vars: 6 }.design(2));
    let (x, theta) = matrices(&found.model.factors());
    let (b, fitted) = (&theta * &a, &x * &theta * &a);
    let residuals = (&y - &fitted).map(|r| if r.is_nan() { 0.0 } else { r });
    assert_near(found.report.sse, residuals.norm_squared(), 1e-10);
    let is_optimal = |value: f64, cosine: f64| cosine < 1e-4 && (value == 0.0 || cosine > -1e-4);
    for q in 0..2 {
        for p in 0..6 {
            let cosine = residuals.row(p).dot(&b.row(q)) / (residuals.norm() * b.row(q).norm());
            assert!(is_optimal(x[(p, q)], cosine), "{cosine}");
        }
        for r in 0..13 {
            let change = x.column(q) * a.row(r);
            let cosine = residuals.dot(&change) / (residuals.norm() * change.norm());
            assert!(is_optimal(theta[(q, r)], cosine), "{cosine}");
        }
    }

    let pairs: Vec<_> = y.iter().zip(&fitted).filter(|(y, _)| !y.is_nan()).collect();
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        pairs.iter().map(|&(&y, &f)| term(y, f)).sum::<f64>() / pairs.len() as f64
    };
    let (y_mean, f_mean) = (mean(&|y, _| y), mean(&|_, f| f));
    let spreads = mean(&|y, _| (y - y_mean).powi(2)) * mean(&|_, f| (f - f_mean).powi(2));
    assert_near(
        found.report.r_squared,
        mean(&|y, f| (y - y_mean) * (f - f_mean)).powi(2) / spreads,
        1e-10,
    );
    let within = y.row_iter().map(|row| {
        let seen: Vec<f64> = row.iter().copied().filter(|y| !y.is_nan()).collect();
        nmfvar::nalgebra::DVector::from_row_slice(&seen).variance() * seen.len() as f64
    });
    assert_near(
        found.report.r_squared_centered,
        1.0 - found.report.sse / within.sum::<f64>(),
        1e-9,
    );
}

#[test]
fn metro_forecasts_as_well_without_a_tenth_of_its_training_cells() {
    let Some(table) = real_data(METRO.file) else { return };
    let (series, mut holed) = (table.series(), table.clone());
    punch_holes(&mut holed.values, 0.1, 1);
    let gaps = extras(|e| e.missing = true);
    let [complete, incomplete] = [series, holed.series()].map(|data| {
        holdout(&fit_extended(&training(&data), METRO.rank, METRO.lags, &gaps).model, &series)
            .model
            .rmse
    });
    assert_near(incomplete, complete, 0.05);
}

#[test]
fn parking_fits_and_forecasts() {
    let Some(table) = real_data("raw/parking_birmingham.csv") else { return };
    let all = extras(|e| (e.missing, e.correct_residuals, e.noise) = (true, true, true));
    let found = fit_extended(&table.series(), 4, 18, &all);
    assert!(found.report.r_squared > 0.9 && found.n_missing > 6000);
    let largest = table.values.iter().fold(0.0, |largest, &value| value.max(largest));
    let ahead = found.model.predict(&table.series(), None, 18).unwrap();
    assert!(ahead.values().iter().all(|value| (0.0..1.5 * largest).contains(value)));
    // The 18 steps are a day, which should hold about as many cars as the days before it.
    let mean = |values: &[f64]| {
        let seen = || values.iter().filter(|value| !value.is_nan());
        seen().sum::<f64>() / seen().count() as f64
    };
    assert_near(mean(ahead.values()), mean(&table.values), 0.25);
}

#[test]
fn a_cap_tames_an_explosive_model_across_a_long_gap() {
    let value = |t: usize, _| if t < 30 { 1.5f32.powi(t as i32) } else { f32::NAN };
    let table = Table::from_fn(400, 1, value);
    let mut gaps = extras(|e| (e.missing, e.mask) = (true, Some(&[1, 0][..])));
    gaps.max_radius = Some(0.99);
    let found = fit_extended(&table.series(), 1, 1, &gaps);
    assert!((0.9899..=0.99).contains(&radius_bound(&found.model)));
    // Each observed value is forecast as 0.99 of the one before, and is 1.5 of it.
    let expected = (0..29).map(|t| (0.51 * 1.5f64.powi(t)).powi(2)).sum();
    assert_near(found.report.sse, expected, 1e-3);
}

#[test]
fn a_capped_fit_with_gaps_is_the_capped_fit_of_its_own_fill() {
    let mut table = Planted::new(6, 2, 2, 0.4, 2).simulate(300, 1.0, 2);
    punch_holes(&mut table.values, 0.3, 2);
    let capped = extras(|e| (e.missing, e.max_radius) = (true, Some(0.6)));
    let (found, filled) = filling(&table, 2, 2, &capped);
    assert!(found.report.converged && found.report.cap_cost > 0.0);
    assert!((0.599..=0.6).contains(&radius_bound(&found.model)));
    let afresh = fit_extended(&Table { values: filled, n_vars: 6 }.series(), 2, 2, &capped);
    assert_near(found.report.sse, afresh.report.sse, 1e-4);
}

/// If each round of filling enforced the cap from scratch, this would take a million iterations.
#[test]
fn a_cap_is_not_found_anew_for_each_fill() {
    let Some(table) = real_data("raw/parking_birmingham.csv") else { return };
    let capped = extras(|e| (e.missing, e.max_radius) = (true, Some(0.999)));
    let found = fit_extended(&table.series(), 4, 18, &capped);
    assert!(found.report.iterations < 150_000, "{}", found.report.iterations);
    assert!(radius_bound(&found.model) <= 0.999 && found.report.r_squared > 0.9);
}

/// A variable that is seen in one row of twenty, whose fill a plain round moves a twentieth of the way.
fn rarely_seen() -> Table {
    let table = Planted::new(6, 2, 2, 0.4, 3).simulate(600, 1.0, 3);
    let value = |t: usize, p: usize| if p == 5 && t > 30 { f64::NAN } else { table.row(t)[p] };
    Table::from_fn(600, 6, value)
}

#[test]
fn a_variable_that_is_rarely_seen_settles_in_few_rounds() {
    let (table, mut options) = (rarely_seen(), Options::new(1, 2));
    let gaps = extras(|e| e.missing = true);
    options.n_starts = 1;
    let (found, filled) = (
        owned::fit(&table.series(), &settings(&options, &gaps)).unwrap(),
        filling(&table, 1, 2, &gaps).1,
    );
    // Without acceleration there are over a hundred rounds, of at least two iterations each.
    assert!(found.report.converged && found.report.iterations < 100, "{}", found.report.iterations);
    let afresh = fit_extended(&Table { values: filled, n_vars: 6 }.series(), 1, 2, &gaps);
    assert_all_near(
        found.model.factors().basis_slice(),
        afresh.model.factors().basis_slice(),
        1e-4,
    );
}

#[test]
fn the_report_counts_the_starts_of_the_round_that_searched() {
    let (table, mut options) = (rarely_seen(), Options::new(2, 2));
    options.n_starts = 5;
    for max_radius in [None, Some(0.5)] {
        let gaps = extras(|e| (e.missing, e.max_radius) = (true, max_radius));
        let report = owned::fit(&table.series(), &settings(&options, &gaps)).unwrap().report;
        assert!(report.starts == 5 && (2..=5).contains(&report.starts_at_best), "{report:?}");
    }
}

/// Trends held far below their radius drive the cap's prices to the edge of the type's range.
#[test]
fn a_tight_cap_with_gaps_does_not_overflow_single_precision() {
    for seed in [1, 2, 6] {
        let table = Table::from_fn(60, 6, |t, p| {
            let draw = ((((6 * t + p + 7919 * seed) as u128).pow(2) * 2_654_435_761) >> 7) % 97;
            let value = 200 + t * (p + 1) + t * (p + 2) % 23 * 4 + draw as usize % 31;
            if draw.is_multiple_of(5) { f32::NAN } else { value as f32 }
        });
        let capped = extras(|e| (e.missing, e.max_radius) = (true, Some(0.6)));
        assert!(radius_bound(&fit_extended(&table.series(), 4, 2, &capped).model) <= 0.6);
    }
}

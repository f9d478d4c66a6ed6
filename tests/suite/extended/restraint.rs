//! A correction stays near the data where they give it little to go on, and follows real growth.

use nmfvar::{Model, Real, owned};

use super::correction::wandering;
use crate::common::fitting::{extras, fit_extended, radius};
use crate::common::{Table, assert_near, bare_data, largest, normal, punch_holes};

/// The forecasts of a corrected model that is fitted to `table`.
fn ahead<T: Real + Into<f64>>(
    table: &Table<T>,
    rank: usize,
    lags: usize,
    horizon: usize,
) -> Vec<f64> {
    let both = extras(|e| (e.missing, e.correct_residuals) = (true, true));
    let model = fit_extended(&table.series(), rank, lags, &both).model;
    let forecasts = model.predict(&table.series(), None, horizon).unwrap();
    forecasts.values().iter().map(|&value| value.into()).collect()
}

/// The largest value that is not missing.
fn record(table: &Table) -> f64 {
    largest(table.values.iter().copied().filter(|value| !value.is_nan()))
}

/// The highest of 24 steps of forecasts in either precision, over the largest value in the series.
fn overshoot(table: &Table, rank: usize, lags: usize) -> f64 {
    let both = [ahead(table, rank, lags, 24), ahead(&table.single(), rank, lags, 24)];
    largest(both.concat()) / record(table).max(1.0)
}

/// Sales on a share `rate` of the rows, mostly small.
fn sales(rng: &mut fastrand::Rng, n_times: usize, n_vars: usize, rate: f64) -> Table {
    Table::from_fn(
        n_times,
        n_vars,
        |_, _| {
            if rng.f64() < rate { normal(rng).exp().ceil() } else { 0.0 }
        },
    )
}

fn end_with(table: &mut Table, var: usize, last: &[f64]) {
    let (first, n_vars) = (table.n_times() - last.len(), table.n_vars);
    last.iter().zip(first..).for_each(|(&value, t)| table.values[t * n_vars + var] = value);
}

#[test]
fn a_late_spike_is_not_taken_for_growth() {
    for n_vars in [1, 3, 300] {
        for (level, last) in
            [(0.0, [0.0, 1.0, 9.0]), (0.0, [1.0, 4.0, 16.0]), (5.0, [5.0, 6.0, 40.0])]
        {
            for n_times in [10, 40, 400] {
                let mut table = sales(&mut fastrand::Rng::with_seed(1), n_times, n_vars, 0.05);
                end_with(&mut table, 0, &vec![level; n_times]);
                end_with(&mut table, 0, &last);
                let found = overshoot(&table, n_vars.min(2), 1);
                assert!(found < 2.0, "{n_times} by {n_vars}, ending {last:?}: {found}");
            }
        }
    }
}

#[test]
fn sparse_and_short_panels_are_forecast_on_the_scale_of_their_data() {
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (n_times, n_vars) = (rng.usize(8..60), [1, 2, 5, 10, 20][rng.usize(..5)]);
        let rate = [0.03, 0.1, 0.3, 1.0][rng.usize(..4)];
        let mut table = sales(&mut rng, n_times, n_vars, rate);
        if rng.bool() {
            end_with(&mut table, 0, &[rng.f64() * 3.0, rng.f64() * 50.0]);
        }
        if seed % 4 == 0 {
            punch_holes(&mut table.values[4 * n_vars..], 0.1, seed);
        }
        let (rank, lags) = (rng.usize(1..=n_vars.min(4)), rng.usize(1..=3));
        let found = overshoot(&table, rank, lags);
        assert!(found < 3.0, "seed {seed}: {found}");
    }
}

#[test]
fn factors_that_hardly_moved_get_no_huge_weight() {
    // The factor is all but constant until the covariate's last value, which no target has followed.
    let mut rng = fastrand::Rng::with_seed(2);
    let mut table = Table::from_fn(60, 2, |_, p| if p == 0 { 0.0 } else { 1e-4 * rng.f64() });
    for t in 1..60 {
        table.values[2 * t] = 10.0 + 1e4 * table.values[2 * t - 1] + 0.1 * normal(&mut rng);
    }
    end_with(&mut table, 1, &[3.0]);
    let (basis, mask) = ([0.5, 0.5], [0, 1, 1]);
    let options = extras(|e| {
        (e.basis, e.mask, e.correct_residuals) = (Some(&basis[..]), Some(&mask[..]), true);
    });
    let model = fit_extended(&table.series(), 1, 1, &options).model;
    let found = largest(model.predict(&table.series(), None, 12).unwrap().values().iter().copied());
    assert!(found < 2.0 * record(&table), "{found}");
}

#[test]
fn one_spike_leaves_the_other_variables_their_persistence() {
    let calm = wandering(200, 4, 100.0, 0.9);
    let mut table = Table::from_fn(200, 5, |t, p| if p < 4 { calm.row(t)[p] } else { 0.0 });
    end_with(&mut table, 4, &[100.0, 900.0]);
    let basis = [0.25, 0.25, 0.25, 0.25, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    let apart = extras(|e| (e.basis, e.correct_residuals) = (Some(&basis[..]), true));
    let model = fit_extended(&table.series(), 2, 1, &apart).model;
    let (basis, theta) = (model.factors().basis_slice(), model.factors().theta_slice());
    let uncorrected: owned::Model = Model::new(5, 2, 1, basis, theta).unwrap().try_into().unwrap();
    let (before, after) = (radius(&uncorrected), radius(&model));
    assert!(before > 2.0 && after < 1.01, "{before}, {after}");
    for weights in model.factors().correction().unwrap().chunks(4).take(4) {
        assert!(weights[2] > 0.75, "{weights:?}");
    }
}

#[test]
fn steady_growth_is_followed() {
    for (n_times, flat, rate) in [(10, 0, 1.5), (30, 0, 2.0), (60, 0, 1.08), (200, 175, 1.2)] {
        let mut rng = fastrand::Rng::with_seed(3);
        let level = |t: usize| f64::powi(rate, t.saturating_sub(flat) as i32);
        let table = Table::from_fn(n_times, 2, |t, p| {
            (1 + p) as f64 * level(t) * (1.0 + 0.002 * normal(&mut rng))
        });
        let found = ahead(&table, 1, 1, 5);
        assert_near(found[2 * 4] / level(n_times + 4), 1.0, 0.1);
    }
}

#[test]
fn noisy_seasonal_growth_keeps_its_pace() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let level = |t: usize| 1.03_f64.powi(t as i32) * (3.0 + (t % 12) as f64 / 4.0);
        let table = Table::from_fn(96, 3, |t, _| level(t) * (1.0 + 0.03 * normal(&mut rng)));
        let found = ahead(&table, 1, 12, 12);
        assert_near(found[3 * 11] / level(96 + 11), 1.0, 0.15);
    }
}

#[test]
fn car_part_sales_are_forecast_below_their_record() {
    let Some(table) = bare_data("benchmarks/carparts.csv") else { return };
    let known = Table { values: table.values[..39 * table.n_vars].to_vec(), ..table };
    for (rank, lags) in [(1, 1), (3, 2)] {
        assert!(overshoot(&known, rank, lags) < 1.0, "rank {rank}");
    }
}

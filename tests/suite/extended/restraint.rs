//! A correction stays near the data where they give it little to go on, and follows real growth.

use nmfvar::forecast::History;
use nmfvar::{Model, Real};

use super::correction::wandering;
use super::forecast::points;
use crate::common::fitted::{extras, fit, punch_holes, radius, with_gaps};
use crate::common::{Table, assert_near, bare_data, normal};

fn corrected<T: Real>(table: &Table<T>, rank: usize, lags: usize) -> Model<'static, T> {
    let both = extras(|e| (e.missing, e.correct_residuals) = (true, true));
    fit(&table.series(), rank, lags, &both).model
}

fn largest<T: Real + Into<f64>>(values: &[T]) -> f64 {
    values.iter().map(|&value| value.into()).fold(0.0, f64::max)
}

/// The highest of 24 steps of forecasts in either precision, over the largest value in the series.
fn overshoot(table: &Table, rank: usize, lags: usize) -> f64 {
    fn highest<T: Real + Into<f64>>(table: &Table<T>, rank: usize, lags: usize) -> f64 {
        largest(&points(&corrected(table, rank, lags), &with_gaps(table.series()), 24).unwrap())
    }
    let found = highest(table, rank, lags).max(highest(&table.single(), rank, lags));
    found / largest(&table.values).max(1.0)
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
    let model = fit(&table.series(), 1, 1, &options).model;
    let found = largest(&points(&model, &History::new(table.series()), 12).unwrap());
    assert!(found < 2.0 * largest(&table.values), "{found}");
}

#[test]
fn one_spike_leaves_the_other_variables_their_persistence() {
    let calm = wandering(200, 4, 100.0, 0.9);
    let mut table = Table::from_fn(200, 5, |t, p| if p < 4 { calm.row(t)[p] } else { 0.0 });
    end_with(&mut table, 4, &[100.0, 900.0]);
    let basis = [0.25, 0.25, 0.25, 0.25, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    let apart = extras(|e| (e.basis, e.correct_residuals) = (Some(&basis[..]), true));
    let model = fit(&table.series(), 2, 1, &apart).model;
    let factors = Model::new(5, 2, 1, model.basis_slice(), model.theta_slice()).unwrap();
    let (before, after) = (radius(&factors).radius, radius(&model).radius);
    assert!(before > 2.0 && after < 1.01, "{before}, {after}");
    for weights in model.correction().unwrap().chunks(4).take(4) {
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
        let found = points(&corrected(&table, 1, 1), &History::new(table.series()), 5).unwrap();
        assert_near(found[2 * 4] / level(n_times + 4), 1.0, 0.1);
    }
}

#[test]
fn noisy_seasonal_growth_keeps_its_pace() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let level = |t: usize| 1.03_f64.powi(t as i32) * (3.0 + (t % 12) as f64 / 4.0);
        let table = Table::from_fn(96, 3, |t, _| level(t) * (1.0 + 0.03 * normal(&mut rng)));
        let found = points(&corrected(&table, 1, 12), &History::new(table.series()), 12).unwrap();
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

//! Intervals and simulated paths from a history that has missing values.

use nmfvar::forecast::{self, History, forecast_work_bytes};
use nmfvar::{Model, Preparation, Transform};

use super::forecast::{bands, points, with_gaps};
use crate::common::{Planted, Table, assert_all_near, assert_near, punch_holes};

const P: usize = 4;
const HORIZON: usize = 3;
/// The level at which an interval reaches one standard deviation.
const ONE_DEVIATION: f64 = 0.682_689_492_137_085_9;
const NOISE: [f64; 2 * P] = [0.3, 0.2, 0.1, 0.4, 0.2, -0.1, 0.3, 0.1];
const SCALING: [f64; 2 * P] = [-9e4, -9e4, -9e4, -9e4, 1.0, 2.0, 3.0, 4.0];

/// Models with and without a correction and differences, far enough from zero to be linear.
fn each_model(mut test: impl FnMut(&Model<f64>, &Table)) {
    let mut planted = Planted::new(P, 2, 2, 0.7, 6);
    // No factor weighs the last variable.
    planted.theta.chunks_mut(2 * P + 1).for_each(|row| (row[3], row[7]) = (0.0, 0.0));
    let start = Table::from_fn(5, P, |_, _| 5e4);
    let mut test = |model: &Model<f64>| {
        let values = [start.values.clone(), paths(model, &start, 55, 1)].concat();
        test(model, &Table { values, n_vars: P });
    };
    let weights: Vec<f64> = (0..P).flat_map(|p| [0.8, -0.3, 0.1 * (p + 1) as f64, 3e4]).collect();
    let plain = planted.model().with_noise(1, &NOISE).unwrap();
    for model in [plain, plain.with_correction(&weights).unwrap()] {
        test(&model);
        for differences in 1..=2 {
            let steps = Preparation::new(Transform::None, differences, Some(&SCALING[..]));
            test(&model.with_preparation(steps).unwrap());
        }
    }
}

fn without(table: &Table, missing: impl Fn(usize, usize) -> bool) -> Table {
    let value = |t: usize, p: usize| if missing(t, p) { f64::NAN } else { table.row(t)[p] };
    Table::from_fn(table.n_times(), table.n_vars, value)
}

/// A last row partly missing, a hole in the lags, an outage, holes before blank rows, and random holes.
fn patterns(table: &Table) -> Vec<Table> {
    let mut random = table.clone();
    punch_holes(&mut random.values[40 * P..], 0.3, 1);
    vec![
        without(table, |t, p| t == 59 && p != 1),
        without(table, |t, p| t == 58 && p < 2),
        without(table, |t, p| t >= 45 && p % 3 == 0),
        without(table, |t, p| t >= 57 || (t >= 54 && p == 2)),
        random,
    ]
}

fn deviations(model: &Model<f64>, history: &History<f64>) -> Vec<f64> {
    let [mean, _, upper] = bands(model, history, HORIZON, ONE_DEVIATION);
    upper.iter().zip(mean).map(|(upper, mean)| upper - mean).collect()
}

fn paths(model: &Model<f64>, table: &Table, horizon: usize, count: u32) -> Vec<f64> {
    let mut out = vec![0.0; count as usize * horizon * model.n_vars()];
    let (history, mut work) =
        (with_gaps(table.series()), vec![0xff; forecast_work_bytes(model, 0).unwrap()]);
    forecast::simulate(model, &history, horizon, 1, 0..count, &mut out, &mut work).unwrap();
    out
}

/// The same from point forecasts alone: each shock is written into the series, and its effect measured.
fn deviations_by_trial(model: &Model<f64>, table: &Table) -> Vec<f64> {
    let mut whole = table.clone();
    whole.values.extend([f64::NAN; HORIZON * P]);
    let fill = |table: &Table, t| points(model, &with_gaps(table.series().times(0..t)), 1).unwrap();
    let ranges = model.preparation().scaling.map_or(&[1.0; P][..], |scaling| &scaling[P..]);
    let outcome = |when: usize, shock: &[f64]| {
        let mut filled = whole.clone();
        for t in (0..whole.n_times()).filter(|&t| whole.row(t).iter().any(|y| y.is_nan())) {
            for (p, value) in fill(&filled, t).into_iter().enumerate() {
                let error = if t == when { shock[p] * ranges[p] } else { 0.0 };
                if whole.row(t)[p].is_nan() {
                    filled.values[t * P + p] = value + error;
                }
            }
        }
        filled.values.split_off(table.values.len())
    };
    let (expected, mut variances) = (outcome(0, &[0.0; P]), vec![0.0; HORIZON * P]);
    let own = |var| (0..P).map(|p| if p == var { NOISE[p] } else { 0.0 }).collect();
    for shock in (0..P).map(own).chain([NOISE[P..].to_vec()]) {
        for when in 0..whole.n_times() {
            let errors = outcome(when, &shock).into_iter().zip(&expected).map(|(a, b)| a - b);
            variances.iter_mut().zip(errors).for_each(|(sum, error)| *sum += error * error);
        }
    }
    variances.into_iter().map(f64::sqrt).collect()
}

#[test]
fn blank_last_rows_are_steps_ahead() {
    each_model(|model, table| {
        let blank = without(table, |t, _| t >= 30);
        let known = Table { values: table.values[..30 * P].to_vec(), n_vars: P };
        let found = bands(model, &with_gaps(blank.series()), 2, 0.9);
        let expected = bands(model, &History::new(known.series()), 32, 0.9);
        for (found, expected) in found.iter().zip(expected) {
            assert_all_near(found, &expected[30 * P..], 1e-12);
        }
        assert_eq!(paths(model, &blank, 2, 1), paths(model, &known, 32, 1)[30 * P..]);
    });
}

#[test]
fn intervals_count_the_shocks_to_every_missing_value() {
    each_model(|model, table| {
        for holed in patterns(table) {
            let found = deviations(model, &with_gaps(holed.series()));
            assert_all_near(&found, &deviations_by_trial(model, &holed), 1e-5);
        }
    });
}

#[test]
fn simulated_paths_spread_as_the_intervals_do() {
    each_model(|model, table| {
        // In the last of these, values are missing from rows that have no forecast.
        let short = Table { values: table.values[..5 * P].to_vec(), n_vars: P };
        for holed in patterns(table).into_iter().chain([without(&short, |t, p| t > 0 && p < 2)]) {
            let (history, all) = (with_gaps(holed.series()), paths(model, &holed, HORIZON, 2000));
            let mean = points(model, &history, HORIZON).unwrap();
            for (at, expected) in deviations(model, &history).into_iter().enumerate() {
                let squares = all.chunks(HORIZON * P).map(|path| (path[at] - mean[at]).powi(2));
                assert_near((squares.sum::<f64>() / 2000.0).sqrt() / expected, 1.0, 0.07);
            }
        }
    });
}

#[test]
fn a_long_outage_of_a_random_walk_adds_a_variance_for_each_row() {
    let (basis, theta) = ([1.0, 0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
    let model = Model::new(2, 2, 1, &basis, &theta).unwrap().with_noise(0, &[1.0, 1.0]).unwrap();
    let table = without(&Table::from_fn(20_000, 2, |_, _| 1000.0), |t, p| t > 0 && p == 0);
    let found = deviations(&model, &with_gaps(table.series()));
    assert_all_near(&found[..2], &[20_000_f64.sqrt(), 1.0], 1e-3);
}

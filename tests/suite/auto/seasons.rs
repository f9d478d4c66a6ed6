//! Seasons that are found, given, or not there.

use nmfvar::auto::Options;

use super::support::{ahead, autoregressive, fit_first, noisy, options, outline, rmse, wave};
use crate::common::Table;

fn found(y: &Table) -> [usize; 2] {
    outline(&fit_first(y, y.n_times(), &options(1, [0; 2])).model).seasons
}

#[test]
fn a_season_of_any_length_is_found_from_three_of_it() {
    for period in [2, 3, 5, 7, 11, 12, 17, 24, 29, 50, 52, 108] {
        let mut rng = fastrand::Rng::with_seed(period as u64);
        let pattern: Vec<f64> =
            (0..period).map(|point| if point == 0 { 8.0 } else { 4.0 * rng.f64() }).collect();
        let n_times = (3 * period).max(30);
        let truth = Table::from_fn(n_times, 4, |time, var| {
            20.0 + 0.1 * time as f64 + pattern[(time + var) % period]
        });
        assert_eq!(found(&noisy(&truth, 0.3, 1)), [period, 0]);
    }
}

#[test]
fn a_smooth_season_is_not_taken_for_a_multiple_or_a_common_length() {
    for period in [13, 23, 50, 52] {
        let truth = Table::from_fn(10 * period, 3, |time, _| 10.0 + wave(time, period as f64));
        assert_eq!(found(&noisy(&truth, 0.2, 2)), [period, 0]);
    }
}

#[test]
fn noise_walks_and_trends_seldom_have_one() {
    let false_ones = (0..60).filter(|&seed| {
        let y = autoregressive(
            120,
            1 + seed as usize % 5,
            [0.0, 0.8, 1.0][seed as usize % 3],
            50.0,
            seed,
        );
        found(&y) != [0; 2]
    });
    assert!(false_ones.count() <= 3);
    assert_eq!(found(&Table::from_fn(100, 2, |time, var| (time * time * var) as f64)), [0; 2]);
}

#[test]
fn hourly_data_have_a_day_and_a_week() {
    let weekday = |time: usize| if time / 24 % 7 < 5 { 1.0 } else { 0.3 };
    let truth = Table::from_fn(1176, 1, |time, _| (10.0 + 5.0 * wave(time, 24.0)) * weekday(time));
    let y = noisy(&truth, 0.3, 3);
    let fit = fit_first(&y, 1008, &Options::default());
    assert_eq!((outline(&fit.model).seasons, outline(&fit.model).horizon), ([24, 168], 24));
    assert!(fit.report.season_evidence.iter().all(|&evidence| evidence > 3.0));
    assert!(rmse(&ahead(&fit.model, &y, 1008, 168).mean, &truth, 1008, 0) < 0.25);
}

#[test]
fn given_seasons_are_ordered_and_kept_where_the_series_holds_them() {
    let y = autoregressive(40, 2, 0.5, 10.0, 4);
    for (given, kept) in [
        ([12, 3], [3, 12]),
        ([0, 7], [7, 0]),
        ([7, 7], [7, 0]),
        ([1, 0], [0, 0]),
        ([7, 365], [7, 0]),
        ([27, 28], [27, 0]),
        ([usize::MAX, 0], [0, 0]),
    ] {
        let fit = fit_first(&y, 40, &options(0, given));
        assert_eq!(outline(&fit.model).seasons, kept);
        assert!(fit.report.season_evidence.iter().all(|evidence| evidence.is_nan()));
    }
}

//! Prediction intervals.

use nmfvar::auto::Options;
use nmfvar::owned::Forecast;

use super::support::{
    Rows, ahead, all_values, autoregressive, fit_and_forecast, fit_first, options,
};
use crate::common::{Table, assert_near, normal};

fn width(forecast: &Forecast, step: usize, var: usize) -> f64 {
    forecast.upper.row(step)[var] - forecast.lower.row(step)[var]
}

#[test]
fn they_cover_what_they_say_at_any_level() {
    let y = autoregressive(330, 150, 0.6, 0.0, 1);
    let fit = fit_first(&y, 200, &options(6, [1, 0]));
    for level in [0.2, 0.5, 0.8, 0.95, 0.995] {
        let inside = (200..320).step_by(10).map(|origin| {
            let forecast =
                fit.model.forecast(&y.series().times(0..origin), None, 10, level).unwrap();
            let ends = forecast.lower.values().iter().zip(forecast.upper.values());
            ends.zip(&y.values[origin * 150..])
                .filter(|&((lower, upper), y)| lower <= y && y <= upper)
                .count()
        });
        let coverage = inside.sum::<usize>() as f64 / (12.0 * 1500.0);
        assert!(
            (coverage - level).abs() < 0.05 * (level * (1.0 - level)).sqrt(),
            "{level}: {coverage}"
        );
    }
}

#[test]
fn they_nest_around_the_forecast() {
    let y = autoregressive(60, 3, 0.5, 4.0, 2).map(|value| value.max(0.0).powi(3));
    let fit = fit_first(&y, 60, &Options::default());
    let mut inner = fit.model.forecast(&y.series(), None, 20, 1e-9).unwrap();
    assert!(
        all_values(&inner)
            .into_iter()
            .zip(inner.mean.values().iter().cycle())
            .all(|(end, mean)| (end - mean).abs() < 1e-6)
    );
    for level in [0.1, 0.6, 0.9, 0.999, 1.0 - 1e-12] {
        let outer = fit.model.forecast(&y.series(), None, 20, level).unwrap();
        assert_eq!(outer.mean.values(), inner.mean.values());
        assert!(
            outer
                .lower
                .values()
                .iter()
                .zip(inner.lower.values())
                .all(|(outer, inner)| outer <= inner)
        );
        assert!(
            outer
                .upper
                .values()
                .iter()
                .zip(inner.upper.values())
                .all(|(outer, inner)| outer >= inner)
        );
        inner = outer;
    }
}

#[test]
fn a_random_walks_grow_as_a_root_and_those_of_noise_do_not() {
    let (walks, noise) =
        (autoregressive(600, 10, 1.0, 0.0, 3), autoregressive(600, 10, 0.0, 0.0, 4));
    let y = Table::from_fn(600, 20, |time, var| {
        if var < 10 { walks.row(time)[var] } else { noise.row(time)[var - 10] }
    });
    let forecast = fit_and_forecast(&y, 600, &options(4, [1, 0]), 64);
    let mean_width = |step, first: usize| {
        (first..first + 10).map(|var| width(&forecast, step, var)).sum::<f64>() / 10.0
    };
    for step in [0, 3, 15, 63] {
        assert_near(mean_width(step, 0), 2.0 * 1.645 * (step as f64 + 1.0).sqrt(), 0.12);
    }
    assert_near(mean_width(3, 10), 2.0 * 1.645, 0.12);
    assert!(mean_width(63, 10) < 1.6 * mean_width(0, 10));
}

#[test]
fn they_follow_the_level() {
    let mut rng = fastrand::Rng::with_seed(5);
    let y = Table::from_fn(240, 8, |time, _| {
        [10.0, 200.0][time % 8 / 4] * (0.1 * normal(&mut rng)).exp()
    });
    let forecast = fit_and_forecast(&y, 240, &Options::default(), 8);
    for var in 0..8 {
        assert_near(width(&forecast, 1, var), 0.33 * 10.0, 0.4);
        assert_near(width(&forecast, 5, var), 0.33 * 200.0, 0.4);
    }
}

#[test]
fn missing_values_at_the_end_count_as_steps() {
    let walk = autoregressive(330, 2, 1.0, 100.0, 6);
    let y = Table::from_fn(330, 2, |time, var| {
        if time >= 300 && var == 0 { f64::NAN } else { walk.row(time)[var] }
    });
    let fit = fit_first(&y, 330, &Options::default());
    let (late, early) = (ahead(&fit.model, &y, 330, 1), ahead(&fit.model, &y, 300, 31));
    assert_near(late.mean.row(0)[0], early.mean.row(30)[0], 0.003);
    assert_near(width(&late, 0, 0), width(&early, 30, 0), 0.01);
    assert!(width(&late, 0, 0) > 3.0 * width(&late, 0, 1));
}

#[test]
fn a_variable_that_comes_to_life_gets_an_interval() {
    let noise = autoregressive(80, 2, 0.0, 10.0, 7);
    let y = Table::from_fn(
        80,
        2,
        |time, var| if var == 0 && time < 50 { 0.0 } else { noise.row(time)[var] },
    );
    let fit = fit_first(&y, 50, &Options::default());
    assert_eq!(width(&ahead(&fit.model, &y, 50, 1), 0, 0), 0.0);
    let later = ahead(&fit.model, &y, 80, 1);
    assert!(
        (later.lower.values()[0]..later.upper.values()[0]).contains(&10.0)
            && width(&later, 0, 0) > 2.0
    );
}

//! Series whose right forecast is known.

use nmfvar::ErrorKind;
use nmfvar::auto::{self, FactorUse, Options};
use nmfvar::owned::{self, AutoFit};

use super::support::{
    Rows, ahead, all_values, autoregressive, fit_and_forecast, fit_first, leading_groups, noisy,
    options, outline, rmse, wave,
};
use crate::common::{Table, assert_all_near, assert_near, normal};

fn shops(n_times: usize, n_vars: usize) -> Table {
    let month = |time: usize| {
        [10.0, 10.0, 11.0, 12.0, 13.0, 10.0, 9.0, 9.0, 10.0, 11.0, 14.0, 22.0][time % 12]
    };
    Table::from_fn(n_times, n_vars, |time, var| month(time) * (1.0 + var as f64 / n_vars as f64))
}

#[test]
fn a_wide_panel_keeps_its_christmas_with_no_settings() {
    let truth = shops(108, 450);
    let y = noisy(&truth, 0.5, 1);
    let fit = fit_first(&y, 96, &Options::default());
    assert_eq!((outline(&fit.model).seasons, outline(&fit.model).horizon), ([12, 0], 12));
    let mean = ahead(&fit.model, &y, 96, 12).mean;
    // Repeating last year would be off by the noise, 0.5.
    assert!((0..450).map(|var| rmse(&mean, &truth, 96, var)).sum::<f64>() < 450.0 * 0.3);
    (0..450).for_each(|var| assert_near(mean.row(11)[var], truth.row(107)[var], 0.05));
}

#[test]
fn an_exact_pattern_is_continued_exactly_in_both_precisions() {
    let y =
        Table::from_fn(120, 3, |time, var| [5.0 + (time % 6) as f64, 7.0, time as f64 - 30.0][var]);
    let fit = fit_first(&y, 90, &Options::default());
    assert!((0..3).all(|var| rmse(&ahead(&fit.model, &y, 90, 30).mean, &y, 90, var) < 0.01));
    let single = fit_and_forecast(&y.single(), 90, &Options::default(), 30);
    assert!((0..3).all(|var| rmse(&single.mean, &y, 90, var) < 0.02));
}

#[test]
fn a_trend_goes_on_below_zero_and_past_the_horizon() {
    let truth = Table::from_fn(150, 1, |time, _| 50.0 - time as f64);
    let y = noisy(&truth, 1.0, 2);
    let fit = fit_first(&y, 100, &options(5, [0; 2]));
    assert!(rmse(&ahead(&fit.model, &y, 100, 50).mean, &truth, 100, 0) < 2.0);
    assert!(fit.variables[0].trend_share > 0.9 && fit.variables[0].power == 1.0);
}

#[test]
fn a_series_that_was_never_negative_stops_at_zero_until_it_is() {
    let y = Table::from_fn(70, 1, |time, _| 60.5 - time as f64);
    let fit = fit_first(&y, 55, &Options::default());
    let forecast = ahead(&fit.model, &y, 55, 12);
    assert!(
        all_values(&forecast).iter().all(|&value| value >= 0.0)
            && forecast.mean.values()[11] == 0.0
    );
    assert_near(ahead(&fit.model, &y, 65, 5).mean.values()[4], -8.5, 0.01);
}

#[test]
fn a_small_variable_is_not_swamped_by_large_ones() {
    let large = autoregressive(300, 10, 0.3, 10.0, 3);
    let y = Table::from_fn(300, 11, |time, var| match var {
        10 => 50.0 * (-(time as f64) / 60.0).exp() + 0.001 * (time % 3) as f64,
        _ => 1000.0 * large.row(time)[var],
    });
    assert_near(
        fit_and_forecast(&y, 299, &Options::default(), 1).mean.values()[10],
        y.row(299)[10],
        0.03,
    );
}

#[test]
fn each_variable_gets_the_rule_that_suits_it() {
    let (walks, noise) =
        (autoregressive(400, 1, 1.0, 100.0, 4), autoregressive(400, 12, 0.0, 20.0, 5));
    let y = Table::from_fn(400, 12, |time, var| match var {
        0 => walks.values[time],
        1 => noise.row(time)[var],
        _ => noise.row(time)[var] + 8.0 * wave(time + var, 12.0),
    });
    let variables = fit_first(&y, 400, &options(4, [12, 0])).variables;
    let [walk, flat, seasonal, ..] = &variables[..] else { unreachable!() };
    assert!(walk.season_share < 0.1 && walk.error < 1.03 * walk.last_value_error);
    // Standard normal noise misses its mean by √(2/π), and an earlier value by √2 times that.
    assert_near(flat.error, 0.8, 0.1);
    assert_near(flat.last_value_error, 1.13, 0.1);
    assert_near(seasonal.seasonal_error, 1.13, 0.1);
    assert!(seasonal.season_share > 0.99 && seasonal.error < 0.85 * seasonal.seasonal_error);
}

#[test]
fn an_autoregression_decays_at_its_true_rate() {
    let y = autoregressive(600, 30, 0.7, 0.0, 6);
    let fit = fit_first(&y, 400, &options(8, [1, 0]));
    let forecasts: Vec<_> = (400..600)
        .step_by(8)
        .map(|origin| (y.row(origin - 1), ahead(&fit.model, &y, origin, 8).mean))
        .collect();
    for step in 0..8 {
        let pairs = || forecasts.iter().flat_map(|(last, mean)| last.iter().zip(mean.row(step)));
        let cross: f64 = pairs().map(|(last, forecast)| last * forecast).sum();
        let slope = cross / pairs().map(|(last, _)| last * last).sum::<f64>();
        assert!((slope - 0.7_f64.powi(step as i32 + 1)).abs() < 0.1, "step {step}: {slope}");
    }
}

#[test]
fn thetas_forecast_is_used_where_groups_lead_one_another() {
    let y = leading_groups(500, 7);
    let error = |fit: &AutoFit| -> f64 {
        let one_step = |origin| ahead(&fit.model, &y, origin, 1).mean;
        (400..500).map(|origin| rmse(&one_step(origin), &y, origin, 0).powi(2)).sum::<f64>() / 100.0
    };
    let mut options = options(2, [1, 0]);
    let fit = fit_first(&y, 400, &options);
    options.factors = FactorUse::Basis;
    let without = fit_first(&y, 400, &options);
    assert_eq!(
        (outline(&fit.model).factors, outline(&without.model).factors <= FactorUse::Basis),
        (FactorUse::Theta, true)
    );
    assert!(fit.report.layer_errors[2] < 0.7 * fit.report.layer_errors[1]);
    assert!(without.report.layer_errors[2].is_nan());
    // A group's shock and the variable's own noise have variances 4 and 1.
    assert!(error(&fit) < 1.25 * 5.0 && error(&without) > 1.5 * 5.0);

    let independent = fit_first(&autoregressive(400, 18, 0.8, 30.0, 8), 400, &Options::default());
    assert!(outline(&independent.model).factors < FactorUse::Theta);
}

#[test]
fn the_factors_read_as_any_other_model() {
    let (y, mut options) = (leading_groups(400, 9), Options::default());
    (options.rank, options.lags) = (3, 1);
    let fit = fit_first(&y, 400, &options);
    let (model, mut standard) = (fit.model.automatic().unwrap(), y.clone());
    let mut work = vec![0xff; auto::work_bytes(&model).unwrap()];
    auto::standardize(&model, &y.series(), None, &mut standard.values, &mut work).unwrap();
    let factors = model.factors();
    assert_near(standard.sse(&factors), fit.report.factors.sse, 1e-4);

    let cluster = |var: usize| factors.basis().row(var).transpose().imax();
    assert!((3..18).all(|var| cluster(var) == cluster(var % 3)));
    assert!(cluster(0) != cluster(1) && cluster(1) != cluster(2) && cluster(0) != cluster(2));
    // Each group is 0.9 of another's last value.
    assert_near(fit.model.spectral_radius().unwrap().radius, 0.9, 0.05);
}

#[test]
fn covariates_of_either_sign_and_any_size_are_found() {
    let (mut rng, walks) = (fastrand::Rng::with_seed(10), autoregressive(230, 3, 1.0, 0.0, 11));
    // A temperature, a promotion, its complement, and a constant.
    let known = Table::from_fn(230, 4, |time, index| match index {
        0 => 1e-3 * (10.0 * wave(time, 47.0) + 3.0 * normal(&mut rng)),
        1 | 2 => f64::from(u8::from((time * time % 11 < 3) == (index == 1))),
        _ => 7.0,
    });
    let effects = [[-3000.0, 0.0], [1000.0, -20.0], [0.0, 0.0]];
    let effect = |time: usize, var: usize| {
        effects[var][0] * known.row(time)[0] + effects[var][1] * known.row(time)[1]
    };
    let y =
        Table::from_fn(230, 3, |time, var| 100.0 + 0.3 * walks.row(time)[var] + effect(time, var));

    let history = y.series().times(0..220);
    let fit =
        owned::fit_auto_with(&history, Some(&known.series()), &Options::default(), None).unwrap();
    let (model, mean) = (
        fit.model.automatic().unwrap(),
        fit.model.forecast(&history, Some(&known.series()), 10, 0.9).unwrap().mean,
    );
    for (var, [temperature, promotion]) in effects.into_iter().enumerate() {
        let found = |index| model.effect(var, index).unwrap();
        assert!(
            (found(0) - temperature).abs() < 20.0 && (found(1) - found(2) - promotion).abs() < 0.2
        );
        assert!(found(3) == 0.0 && rmse(&mean, &y, 220, var) < 1.5);
    }
    assert_eq!([model.effect(3, 0), model.effect(0, 4)], [Err(ErrorKind::ShapeMismatch.into()); 2]);
}

#[test]
fn holes_and_late_starts_cost_little() {
    let truth = shops(156, 12);
    let (whole, mut rng) = (noisy(&truth, 0.5, 12), fastrand::Rng::with_seed(13));
    let y = Table::from_fn(156, 12, |time, var| {
        let absent = rng.u8(0..5) == 0 || (var == 0 && time < 90) || (var == 1 && time >= 130);
        if absent { f64::NAN } else { whole.row(time)[var] }
    });
    let fit = fit_first(&y, 144, &Options::default());
    assert_eq!(outline(&fit.model).seasons, [12, 0]);
    assert_eq!(fit.report.n_missing, y.values[..144 * 12].iter().filter(|y| y.is_nan()).count());
    let mean = ahead(&fit.model, &y, 144, 12).mean;
    assert!((0..12).all(|var| rmse(&mean, &truth, 144, var) < 0.6));
}

#[test]
fn a_hole_in_the_first_season_leaves_no_trace() {
    let truth = shops(60, 1);
    let mut y = truth.clone();
    y.values[11] = f64::NAN;
    assert!(rmse(&fit_and_forecast(&y, 48, &options(12, [12, 0]), 12).mean, &truth, 48, 0) < 0.05);
}

#[test]
fn a_trend_goes_on_after_a_whole_number_of_seasons() {
    let pattern = shops(72, 20);
    let truth = Table::from_fn(72, 20, |time, var| pattern.row(time)[var] + 0.5 * time as f64);
    let y = noisy(&truth, 0.2, 16);
    for n_times in [24, 36, 48] {
        let mean = fit_and_forecast(&y, n_times, &options(12, [12, 0]), 12).mean;
        assert!(
            (0..20).map(|var| rmse(&mean, &truth, n_times, var)).sum::<f64>() < 20.0 * 0.4,
            "{n_times}"
        );
    }
}

#[test]
fn no_step_between_or_past_the_fitted_ones_is_worse_than_last_season() {
    for season in [4, 12, 24] {
        let truth = Table::from_fn(15 * season, 60, |time, var| {
            (10.0 + [5.0, 0.0, 3.0].get(time % season).unwrap_or(&0.0)) * (1.0 + var as f64 / 60.0)
        });
        let (y, origin) = (noisy(&truth, 0.3, 17), 12 * season);
        let mean = fit_and_forecast(&y, origin, &options(0, [season, 0]), 3 * season).mean;
        for step in 0..3 * season {
            let squares =
                mean.row(step).iter().zip(truth.row(origin + step)).map(|(a, b)| (a - b).powi(2));
            assert!(squares.sum::<f64>() < 60.0 * 0.3 * 0.3, "season {season}, step {step}");
        }
    }
}

#[test]
fn a_switch_has_the_effect_of_turning_it_on() {
    let known = Table::from_fn(200, 1, |time, _| f64::from(u8::from(time * time % 17 < 2)));
    let y = noisy(&known.map(|on| 100.0 - 50.0 * on), 0.5, 18);
    let fit = owned::fit_auto_with(&y.series(), Some(&known.series()), &Options::default(), None)
        .unwrap();
    assert_near(fit.model.automatic().unwrap().effect(0, 0).unwrap(), -50.0, 0.01);
}

#[test]
fn a_few_dozen_rows_are_enough() {
    let truth = shops(42, 1);
    let y = noisy(&truth, 0.3, 14);
    assert!(rmse(&fit_and_forecast(&y, 30, &options(12, [12, 0]), 12).mean, &truth, 30, 0) < 0.6);
    let line = Table::from_fn(11, 1, |time, _| 10.0 + time as f64);
    assert!(rmse(&fit_and_forecast(&line, 8, &Options::default(), 3).mean, &line, 8, 0) < 0.5);
}

#[test]
fn single_precision_agrees_with_double() {
    let y = noisy(&shops(96, 20), 1.0, 15);
    let double = fit_and_forecast(&y, 96, &Options::default(), 18);
    let single = fit_and_forecast(&y.single(), 96, &Options::default(), 18);
    assert_all_near(&all_values(&single), &all_values(&double), 0.01);
}

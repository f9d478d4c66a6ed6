//! Θ's seasonal lags: when a fit takes them, and what a model that has them does.

use nmfvar::ErrorKind;
use nmfvar::auto::{self, FactorUse, Model, Options, Outline, State};
use nmfvar::inference::Backtest;
use nmfvar::owned::{self, AutoFit};
use nmfvar::saved::{self, Width};

use super::support::{
    Rows, ahead, all_values, fit_first, lagging_groups, leading_groups, noisy, options, outline,
    wave,
};
use crate::common::{Table, assert_all_near, assert_near, edited};

/// Three variables with the lags 1, 2, 4 and 8, and its state after [`history`].
const FIXTURE: &[u8] = include_bytes!("../../fixtures/seasonal_v2.nmfvar");
const STATE: &[u8] = include_bytes!("../../fixtures/seasonal_v2.state");

/// The mean squared error `step` rows ahead, in the last hundred rows.
fn error(fit: &AutoFit, y: &Table, step: usize) -> f64 {
    let plan = Backtest::new(y.n_times() - 99 - step, step);
    fit.model.backtest(&y.series(), None, &plan).unwrap()[step - 1].model.rmse.powi(2)
}

/// A fit that is given its lags, and so has no others.
fn without_seasonal_lags(y: &Table, n_times: usize, mut options: Options) -> AutoFit {
    options.lags = (n_times / 64).clamp(2, 4);
    let fit = fit_first(y, n_times, &options);
    assert_eq!(outline(&fit.model).seasonal_lags, [false; 2]);
    fit
}

#[test]
fn groups_that_follow_one_another_by_a_season_are_forecast_through_its_lag() {
    for (lag, seasons, expected) in
        [(12, [12, 0], [true, false]), (7, [7, 28], [true, false]), (28, [7, 28], [false, true])]
    {
        let (y, options) = (lagging_groups(600, &[lag], 1), options(4, seasons));
        let (fit, near) = (fit_first(&y, 500, &options), without_seasonal_lags(&y, 500, options));
        assert_eq!(outline(&fit.model).seasonal_lags, expected);
        // The later step lies past the season, where the lag reads Θ's own forecasts.
        for (step, share) in [(1, 0.5), (lag + 1, 0.8)] {
            let ratio = error(&fit, &y, step) / error(&near, &y, step);
            assert!(ratio < share, "lag {lag}, step {step}: {ratio}");
        }
    }
}

#[test]
fn a_season_that_is_found_is_tried_too() {
    let groups = lagging_groups(500, &[1, 12], 2);
    let y = Table::from_fn(500, 18, |time, var| groups.row(time)[var] + 9.0 * wave(time, 12.0));
    let found = outline(&fit_first(&y, 500, &Options::default()).model);
    assert_eq!((found.seasons[0], found.seasonal_lags[0]), (12, true));
}

#[test]
fn a_lag_that_does_not_help_changes_no_bit() {
    let (y, options) = (leading_groups(400, 3), options(4, [12, 48]));
    let fit = fit_first(&y, 400, &options);
    assert_eq!(outline(&fit.model).factors, FactorUse::Theta);
    assert_eq!(fit.model, without_seasonal_lags(&y, 400, options).model);
}

#[test]
fn a_model_that_does_not_use_theta_has_no_seasonal_lag() {
    // Each variable's own memory of this pattern beats one noisy row a season ago.
    let pattern =
        Table::from_fn(300, 18, |time, var| (30 + (time % 12 + 5).pow(3) % (7 + var)) as f64);
    let fit = fit_first(&noisy(&pattern, 1.0, 4), 300, &options(4, [12, 0]));
    assert!(outline(&fit.model).factors < FactorUse::Theta && fit.model.lags() == 4);

    let mut options = options(4, [12, 0]);
    options.factors = FactorUse::Basis;
    assert_eq!(fit_first(&lagging_groups(300, &[12], 4), 300, &options).model.lags(), 4);
}

#[test]
fn a_lag_is_given_room_only_in_a_series_of_four_seasons() {
    let len = |n_times, lags| {
        let mut options = options(4, [100, 0]);
        (options.rank, options.lags) = (3, lags);
        auto::params_len(n_times, 18, 0, &options).unwrap()
    };
    assert_eq!(len(399, 0), len(399, 4));
    assert_eq!(len(400, 0), len(400, 4) + 3 * 18 * (100 - 4));
}

#[test]
fn the_workspace_and_the_state_hold_only_the_lags_in_use() {
    let (y, mut options) = (lagging_groups(1500, &[168], 5), options(4, [168, 0]));
    options.rank = 3;
    let fits = [fit_first(&y, 1500, &options), without_seasonal_lags(&y, 1500, options)];
    assert_eq!(fits.each_ref().map(|fit| fit.model.lags()), [168, 4]);
    let [len, near_len] = fits.each_ref().map(|fit| fit.model.automatic().unwrap().state_len());
    assert_eq!(len, near_len + 3 * (2 * 168 + 3));

    let work = auto::fit_work_bytes::<f64>(1500, 18, 0, &options).unwrap();
    options.lags = 4;
    assert!(10 * work < 11 * auto::fit_work_bytes::<f64>(1500, 18, 0, &options).unwrap());
}

#[test]
fn the_factors_describe_the_model_with_its_seasonal_lag() {
    let (y, mut options) = (lagging_groups(600, &[12], 6), options(4, [12, 0]));
    options.rank = 3;
    let fit = fit_first(&y, 600, &options);
    let (model, mut standard) = (fit.model.automatic().unwrap(), y.clone());
    let mut work = vec![0xff; auto::work_bytes(&model).unwrap()];
    auto::standardize(&model, &y.series(), None, &mut standard.values, &mut work).unwrap();
    let factors = model.factors();
    assert_eq!((model.outline().lags, factors.lags()), (4, 12));
    assert_near(standard.sse(&factors), fit.report.factors.sse, 1e-4);
    assert_eq!(factors.theta_transposed().rows(4 * 18, 7 * 18).max(), 0.0);
    // Each group is 0.9 of another's value 12 rows before.
    assert_near(fit.model.spectral_radius().unwrap().radius.powi(12), 0.9, 0.05);
}

#[test]
fn pushing_rows_with_gaps_gives_the_bits_of_the_whole_series() {
    let (whole, mut rng) = (lagging_groups(500, &[5, 20], 7), fastrand::Rng::with_seed(7));
    let y = whole.map(|value| if rng.u8(0..20) == 0 { f64::NAN } else { value });
    let fit = fit_first(&y, 500, &options(4, [5, 20]));
    let model = fit.model.automatic().unwrap();
    assert_eq!(model.outline().seasonal_lags, [true; 2]);
    let mut memory = vec![f64::NAN; model.state_len()];
    let mut state = State::start(&model, &mut memory).unwrap();
    for time in 0..45 {
        state.push(y.row(time), &[]).unwrap();
        if time + 1 >= model.outline().warm_up() {
            let mut mean = vec![0.0; 25 * 18];
            state.forecast(25, None, &mut mean, None).unwrap();
            assert_eq!(mean, ahead(&fit.model, &y, time + 1, 25).mean.values());
            // Until the longer season has passed, its lag must not read zeros.
            let level = mean[..18].iter().sum::<f64>() / whole.row(time + 1).iter().sum::<f64>();
            assert_near(level, 1.0, 0.15);
        }
    }
}

#[test]
fn a_missing_season_is_filled_with_thetas_own_forecast() {
    let y = lagging_groups(600, &[12], 8);
    let fit = fit_first(&y, 500, &options(24, [12, 0]));
    let model = fit.model.automatic().unwrap();
    let (mut memory, mut squares) = (vec![0.0; model.state_len()], 0.0);
    let mut state = State::start(&model, &mut memory).unwrap();
    state.extend(&y.series().times(0..488), None).unwrap();
    for time in 500..600 {
        let (mut copy, mut mean) = (memory.clone(), [0.0; 18]);
        let mut skipping = State::resume(&model, &mut copy).unwrap();
        (0..12).for_each(|_| skipping.push(&[f64::NAN; 18], &[]).unwrap());
        skipping.forecast(1, None, &mut mean, None).unwrap();
        squares += mean.iter().zip(y.row(time)).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        State::resume(&model, &mut memory).unwrap().push(y.row(time - 12), &[]).unwrap();
    }
    assert_near(squares / (100.0 * 18.0), error(&fit, &y, 13), 0.03);
}

#[test]
fn a_model_with_seasonal_lags_survives_in_either_precision() {
    let y = lagging_groups(500, &[5, 20], 9);
    let model = fit_first(&y, 500, &options(4, [5, 20])).model;
    let bytes = model.save().unwrap();
    let info = saved::inspect(&bytes).unwrap();
    let mut params = vec![f64::NAN; info.params_len];
    assert_eq!((info.lags, auto::load(&bytes, &mut params).ok()), (20, model.automatic()));

    let expected = all_values(&ahead(&model, &y, 500, 30));
    let loaded = owned::Model::load(&model.save_as(Width::F32).unwrap()).unwrap();
    assert_all_near(&all_values(&ahead(&loaded, &y.single(), 500, 30)), &expected, 1e-4);
    let fitted = fit_first(&y.single(), 500, &options(4, [5, 20])).model;
    assert_all_near(&all_values(&ahead(&fitted, &y.single(), 500, 30)), &expected, 0.01);
}

/// A series for the fixture.
fn history() -> Table {
    Table::from_fn(21, 3, |time, var| match (time, var) {
        (15, 1) => f64::NAN,
        _ => (25 + time % 4 * 3 + (time + var) * time % 7) as f64,
    })
}

#[test]
fn a_kept_file_and_state_forecast_as_they_always_have() {
    let loaded = owned::Model::<f64>::load(FIXTURE).unwrap();
    let model = loaded.automatic().unwrap();
    assert_eq!((model.outline().seasons, model.outline().seasonal_lags), ([4, 8], [true; 2]));
    assert_eq!(loaded.save_as(Width::F32).unwrap(), FIXTURE);
    assert!(loaded.c_source("pump", Width::F32).unwrap().contains("    .seasonal_lags = 3,\n"));

    let whole = loaded.predict(&history().series(), None, 10).unwrap();
    let expected = [26.7209847, 31.9436359, 32.5052766, 30.0410548, 32.7242857, 36.1234452];
    assert_all_near(&[whole.row(0), whole.row(9)].concat(), &expected, 1e-7);

    let mut memory: Vec<f64> =
        STATE.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
    let mut mean = [0.0; 30];
    State::resume(&model, &mut memory).unwrap().forecast(10, None, &mut mean, None).unwrap();
    assert_all_near(&mean, whole.values(), 1e-12);
}

#[test]
fn seasonal_lags_that_no_fit_could_give_are_refused() {
    let loaded = owned::Model::<f64>::load(FIXTURE).unwrap();
    let (fitted, mut params) = (outline(&loaded), loaded.automatic().unwrap().params().to_vec());
    let changes: [fn(&mut Outline); 3] = [
        |outline| outline.seasons = [4, 0],
        |outline| outline.lags = 4,
        |outline| outline.factors = FactorUse::Basis,
    ];
    for change in changes {
        let mut outline = fitted;
        change(&mut outline);
        assert_eq!(Model::new(&outline, &params).unwrap_err().kind(), ErrorKind::InvalidOption);
    }
    // The factors would show a weight at lag 3 that no forecast uses.
    let at = fitted.rank * 3 + 2 * 3;
    params[at] = 0.5;
    let bytes = edited(FIXTURE, 64 + 4 * at, &0.5_f32.to_le_bytes());
    assert_eq!(owned::Model::<f64>::load(&bytes).unwrap_err().kind(), ErrorKind::Damaged);
    let model = Model::new(&fitted, &params).unwrap();
    let refusal = State::start(&model, &mut vec![0.0; model.state_len()]).err();
    assert_eq!(refusal, Some(ErrorKind::InvalidModel.into()));

    for flags in [0, 1] {
        let refusal = saved::inspect(&edited(FIXTURE, 32, &[flags])).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Damaged);
    }
}

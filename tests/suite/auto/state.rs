//! The running state, and the calls that run one through a series.

use nmfvar::auto::{Options, State};
use nmfvar::forecast::Intervals;
use nmfvar::inference::Backtest;
use nmfvar::{ErrorKind, Series, owned};

use super::support::{
    Rows, ahead, all_values, any_panel, autoregressive, fit_first, leading_groups, noisy, options,
    outline, wave,
};
use crate::common::{Table, assert_all_near, assert_near};

#[test]
fn pushing_rows_gives_the_bits_of_the_whole_series() {
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let y = if seed > 0 { any_panel(&mut rng, seed % 2 == 1) } else { leading_groups(150, 1) };
        let (n_times, known) = (y.n_times(), autoregressive(y.n_times() + 7, 2, 0.5, 0.0, seed));
        let fit = owned::fit_auto_with(
            &y.series().times(0..n_times - 8),
            Some(&known.series()),
            &Options::default(),
            None,
        )
        .unwrap();
        let model = fit.model.automatic().unwrap();
        let mut memory = vec![f64::NAN; model.state_len()];
        State::start(&model, &mut memory).unwrap();
        for time in 0..n_times {
            // The memory moves between any two calls.
            memory = memory.clone();
            let mut state = State::resume(&model, &mut memory).unwrap();
            state.push(y.row(time), known.row(time)).unwrap();
            if time + 10 > n_times {
                let [mut mean, mut lower, mut upper] = [(); 3].map(|()| vec![0.0; 7 * y.n_vars]);
                let (coming, intervals) = (
                    known.series().times(time + 1..time + 8),
                    Intervals::new(0.8, &mut lower, &mut upper),
                );
                state.forecast(7, Some(&coming), &mut mean, Some(intervals)).unwrap();
                let whole = fit.model.forecast(
                    &y.series().times(0..time + 1),
                    Some(&known.series()),
                    7,
                    0.8,
                );
                assert_eq!(
                    all_values(&whole.unwrap()),
                    [mean, lower, upper].concat(),
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn skipped_rows_cost_no_more_than_the_steps_that_they_add() {
    let waves =
        noisy(&Table::from_fn(400, 30, |time, var| 20.0 + 5.0 * wave(time + var, 12.0)), 0.5, 1);
    for y in [leading_groups(400, 3), waves] {
        let fit = fit_first(&y, 300, &Options::default());
        let mut squares = [0.0; 2];
        for origin in (300..390).step_by(5) {
            let mut skipped = y.clone();
            skipped.values[origin * y.n_vars..].fill(f64::NAN);
            let forecasts = [
                ahead(&fit.model, &y, origin, 4).mean.row(3).to_vec(),
                ahead(&fit.model, &skipped, origin + 3, 1).mean.row(0).to_vec(),
            ];
            for (sum, forecast) in squares.iter_mut().zip(forecasts) {
                *sum += forecast
                    .iter()
                    .zip(y.row(origin + 3))
                    .map(|(a, b)| (a - b).powi(2))
                    .sum::<f64>();
            }
        }
        assert_near(squares[1], squares[0], 0.005);
    }
}

#[test]
fn a_refused_row_changes_no_byte() {
    let y = autoregressive(40, 2, 0.5, 10.0, 1);
    let fit = fit_first(&y, 40, &Options::default());
    let model = fit.model.automatic().unwrap();
    let mut memory = vec![0.0; model.state_len()];
    State::start(&model, &mut memory).unwrap().extend(&y.series(), None).unwrap();
    let before = memory.clone();

    let mut state = State::resume(&model, &mut memory).unwrap();
    let kind = |outcome: nmfvar::Result<()>| outcome.unwrap_err().kind();
    assert_eq!(kind(state.push(&[1.0, f64::INFINITY], &[])), ErrorKind::InfiniteValue);
    assert_eq!(kind(state.push(&[1.0, 1e200], &[])), ErrorKind::ValueTooLarge);
    assert_eq!(kind(state.push(&[1.0], &[])), ErrorKind::HistoryWidth);
    assert_eq!(kind(state.push(&[1.0, 2.0], &[3.0])), ErrorKind::ShapeMismatch);
    let rows = Series::from_rows(&[9.0, 9.0, f64::NEG_INFINITY, 9.0], 2).unwrap();
    let error = state.extend(&rows, None).unwrap_err();
    assert_eq!((error.time(), error.var()), (Some(1), Some(0)));
    assert_eq!(memory, before);
}

#[test]
fn a_state_belongs_to_one_model() {
    let [fit, other] = [1, 2]
        .map(|seed| fit_first(&autoregressive(40, 2, 0.5, 10.0, seed), 40, &options(4, [4, 0])));
    let (model, other) = (fit.model.automatic().unwrap(), other.model.automatic().unwrap());
    let mut memory = vec![0.0; model.state_len()];
    let refusal =
        |model, memory: &mut [f64]| State::resume(model, memory).err().map(|error| error.kind());
    assert_eq!(refusal(&model, &mut memory.clone()), Some(ErrorKind::NotThisModelsState));
    State::start(&model, &mut memory).unwrap();
    assert_eq!(refusal(&model, &mut memory.clone()), None);
    assert_eq!(refusal(&other, &mut memory.clone()), Some(ErrorKind::NotThisModelsState));
    assert_eq!(refusal(&model, &mut memory[1..]), Some(ErrorKind::WorkTooSmall));
}

#[test]
fn a_long_run_in_single_precision_does_not_drift() {
    let y = Table::from_fn(200_000, 1, |time, _| {
        50.0 + (time % 7) as f32 + (time * time % 13) as f32 / 13.0
    });
    let fit = fit_first(&y, 200, &options(7, [7, 0]));
    let recent = fit.model.forecast(&y.series().times(199_000..200_000), None, 7, 0.9).unwrap();
    let whole = ahead(&fit.model, &y, 200_000, 7);
    assert_all_near(&all_values(&whole), &all_values(&recent), 1e-4);
}

#[test]
fn fitted_values_begin_after_the_warm_up_and_a_variables_first_value() {
    let mut y = autoregressive(50, 2, 0.5, 10.0, 3);
    (0..20).for_each(|time| y.values[2 * time + 1] = f64::NAN);
    let fit = fit_first(&y, 50, &options(3, [6, 0]));
    let fitted = fit.model.fitted(&y.series(), None).unwrap();
    assert_eq!(outline(&fit.model).warm_up(), 7);
    for time in 0..50 {
        assert_eq!([0, 1].map(|var| fitted.row(time)[var].is_nan()), [time < 7, time <= 20]);
    }
}

#[test]
fn a_backtest_scores_the_forecasts_that_each_origin_would_have_had() {
    let y = autoregressive(80, 3, 0.7, 10.0, 4);
    let fit = fit_first(&y, 60, &Options::default());
    let mut plan = Backtest::new(60, 5);
    (plan.step, plan.season) = (3, 4);
    let scores = fit.model.backtest(&y.series(), None, &plan).unwrap();
    assert_eq!(scores.len(), 5);
    for (step, score) in scores.into_iter().enumerate() {
        let origins = || (60..80 - step).step_by(3);
        let mae = |forecast: &dyn Fn(usize) -> Vec<f64>| {
            let errors = origins().flat_map(|origin| {
                forecast(origin).into_iter().zip(y.row(origin + step)).map(|(f, y)| (f - y).abs())
            });
            errors.sum::<f64>() / score.count as f64
        };
        assert_eq!(score.count, 3 * origins().count() as u64);
        assert_near(
            score.model.mae,
            mae(&|origin| ahead(&fit.model, &y, origin, 5).mean.row(step).to_vec()),
            1e-12,
        );
        assert_near(score.last_value.mae, mae(&|origin| y.row(origin - 1).to_vec()), 1e-12);
        assert_near(
            score.seasonal.mae,
            mae(&|origin| y.row(origin - 4 + step % 4).to_vec()),
            1e-12,
        );
    }
}

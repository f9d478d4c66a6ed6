//! The backtest and the bootstrap.

use std::ops::{ControlFlow, Range};

use crate::common::fitting::{extras, fit_extended, radius};
use crate::common::{Planted, Table, assert_near, matrices, punch_holes};
use nmfvar::Watcher;
use nmfvar::extended::Extras;
use nmfvar::inference::{self, Backtest, Bootstrap, Estimate, Resampling, Score, Statistic};
use nmfvar::nalgebra::{DMatrix, DVector};
use nmfvar::{ErrorKind, Model, Options, Progress, Real, Result, forecast};

fn backtest(
    table: &Table,
    extras: &Extras<f64>,
    plan: &Backtest,
    progress: Option<Watcher>,
) -> Result<Vec<Score>> {
    let (options, series) = (Options::new(2, 2), table.series());
    let bytes = inference::backtest_work_bytes(
        table.n_times(),
        table.n_vars,
        &options,
        extras,
        plan.horizon,
    );
    Ok(inference::backtest(&series, &options, extras, plan, progress, &mut vec![0xff; bytes?])?
        .collect())
}

/// The errors of the three forecasts at each horizon, from a fresh fit and a forecast at each origin.
fn errors_by_hand(table: &Table, extras: &Extras<f64>, plan: &Backtest) -> Vec<Vec<[f64; 3]>> {
    let (series, n_vars) = (table.series(), table.n_vars);
    let (mut errors, mut model) = (vec![Vec::new(); plan.horizon], None);
    for (index, origin) in (plan.first_origin..table.n_times()).step_by(plan.step).enumerate() {
        if index == 0 || (plan.refit_every > 0 && index % plan.refit_every == 0) {
            model = Some(fit_extended(&series.times(0..origin), 2, 2, extras).model);
        }
        let ahead =
            model.as_ref().unwrap().predict(&series.times(0..origin), None, plan.horizon).unwrap();
        for (at, &forecast) in ahead.values().iter().enumerate() {
            let (time, p) = (origin + at / n_vars, at % n_vars);
            let naive = |period: usize| {
                let known = (0..origin).rev().filter(|t| (time - t) % period == 0);
                known.map(|t| table.row(t)[p]).find(|value| !value.is_nan()).unwrap()
            };
            if let Some(actual) = series.get(time, p).filter(|value| !value.is_nan()) {
                errors[at / n_vars]
                    .push([forecast, naive(1), naive(plan.season)].map(|f| actual - f));
            }
        }
    }
    errors
}

#[test]
fn a_backtest_equals_forecasting_from_each_origin() {
    let complete = Planted::new(4, 2, 2, 0.4, 1).simulate(260, 1.0, 1);
    let mut holed = complete.clone();
    punch_holes(&mut holed.values, 0.1, 1);
    let both = extras(|e| (e.missing, e.correct_residuals) = (true, true));
    for (table, extras, step, refit_every, tolerance) in [
        (&complete, Extras::default(), 1, 0, 1e-12),
        (&holed, both, 3, 0, 1e-12),
        (&complete, both, 3, 7, 1e-4),
    ] {
        let mut plan = Backtest::new(200, 9);
        (plan.step, plan.season, plan.refit_every) = (step, 4, refit_every);
        let scores = backtest(table, &extras, &plan, None).unwrap();
        assert_eq!(scores.len(), 9);
        for (score, errors) in scores.iter().zip(errors_by_hand(table, &extras, &plan)) {
            assert_eq!(score.count as usize, errors.len());
            for (k, accuracy) in [score.model, score.last_value, score.seasonal].iter().enumerate()
            {
                let own = DVector::from_iterator(errors.len(), errors.iter().map(|error| error[k]));
                assert_near(accuracy.rmse, own.map(|error| error * error).mean().sqrt(), tolerance);
                assert_near(accuracy.mae, own.abs().mean(), tolerance);
            }
        }
    }
}

#[test]
fn a_backtest_takes_covariates_as_known() {
    let mut rng = fastrand::Rng::with_seed(1);
    let known = Table::from_fn(80, 2, |_, _| rng.f64());
    let table = Table::from_fn(80, 3, |t, p| known.row(t)[p % 2] * (1 + p) as f64);
    let scores = backtest(
        &table,
        &extras(|e| e.covariates = Some(known.series())),
        &Backtest::new(60, 5),
        None,
    );
    let exact = |score: &Score| score.model.rmse < 1e-4 * score.last_value.rmse;
    assert_eq!(scores.unwrap().into_iter().filter(exact).count(), 5);
}

#[test]
fn a_backtest_refuses_a_bad_plan_and_can_be_cancelled() {
    let mut table = Planted::new(4, 2, 2, 0.4, 1).simulate(50, 1.0, 1);
    let refusal =
        |table: &Table, plan| backtest(table, &Extras::default(), &plan, None).unwrap_err();
    assert_eq!(refusal(&table, Backtest::new(40, 0)).kind(), ErrorKind::InvalidOption);
    for first_origin in [0, 2, 46, usize::MAX] {
        assert_eq!(refusal(&table, Backtest::new(first_origin, 5)).kind(), ErrorKind::TooFewRows);
    }
    let mut plan = Backtest::new(40, 5);
    let stopped =
        backtest(&table, &Extras::default(), &plan, Some(&mut |_| ControlFlow::Break(())));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    table.values[4 * 47 + 1] = -1.0;
    let error = refusal(&table, plan);
    assert_eq!(
        (error.kind(), error.time(), error.var()),
        (ErrorKind::NegativeValue, Some(47), Some(1))
    );
    plan.season = 41;
    assert_eq!(refusal(&table, plan).kind(), ErrorKind::InvalidWindow);
}

fn plan(replicates: Range<u32>, resampling: Resampling) -> Bootstrap {
    let mut plan = Bootstrap::new(replicates);
    plan.resampling = resampling;
    plan
}

fn draws<T: Real>(
    model: &Model<T>,
    table: &Table<T>,
    extras: &Extras<T>,
    plan: &Bootstrap,
    progress: Option<Watcher>,
) -> Result<Vec<T>> {
    let (options, series) = (Options::new(model.rank(), model.lags()), table.series());
    let bytes =
        inference::bootstrap_work_bytes(table.n_times(), table.n_vars, &options, extras, plan)?;
    let mut draws = vec![T::nan(); plan.replicates.len() * model.parameter_count()];
    let done = inference::bootstrap(
        model,
        &series,
        &options,
        extras,
        plan,
        progress,
        &mut draws,
        &mut vec![0xff; bytes],
    )?;
    draws.truncate(done * model.parameter_count());
    Ok(draws)
}

fn summary<T: Real>(
    model: &Model<T>,
    draws: &[T],
    statistic: Statistic,
    level: f64,
) -> Result<Vec<Estimate>> {
    let bytes = inference::summarize_work_bytes(model, draws.len() / model.parameter_count())?;
    Ok(inference::summarize(model, draws, statistic, level, &mut vec![0xff; bytes])?.collect())
}

/// The statistic, by nalgebra where that is direct.
fn statistic_of(model: &Model<f64>, statistic: Statistic) -> Vec<f64> {
    let ((x, theta), p) = (matrices(model), model.n_vars());
    let var = x * theta;
    match statistic {
        Statistic::Radius => vec![radius(&(*model).try_into().unwrap())],
        Statistic::VarMatrices => var.transpose().as_slice().to_vec(),
        _ => {
            let gain: DMatrix<f64> =
                (0..model.lags()).map(|d| var.columns(d * p, p).into_owned()).sum();
            let mean = (DMatrix::identity(p, p) - gain).lu().solve(&var.column(var.ncols() - 1));
            mean.unwrap().as_slice().to_vec()
        }
    }
}

const STATISTICS: [Statistic; 3] =
    [Statistic::Radius, Statistic::LongRunMean, Statistic::VarMatrices];

#[test]
fn summaries_are_the_deviation_and_quantiles_of_the_draws() {
    let table = Planted::new(4, 2, 2, 0.4, 1).simulate(300, 1.0, 1);
    let fitted = fit_extended(&table.series(), 2, 2, &Extras::default()).model;
    let model = fitted.factors();
    let mut draws =
        draws(&model, &table, &Extras::default(), &Bootstrap::new(0..25), None).unwrap();
    // One replicate has failed.
    draws[..26].fill(f64::NAN);
    for statistic in STATISTICS {
        let each =
            draws.chunks(26).skip(1).map(|draw| Model::new(4, 2, 2, draw, &draw[8..]).unwrap());
        let each: Vec<_> = each.map(|draw| statistic_of(&draw, statistic)).collect();
        let (found, own) =
            (summary(&model, &draws, statistic, 0.8).unwrap(), statistic_of(&model, statistic));
        assert_eq!(found.len(), own.len());
        for (at, estimate) in found.iter().enumerate() {
            let mut values: Vec<f64> = each.iter().map(|values| values[at]).collect();
            values.sort_by(f64::total_cmp);
            assert_eq!(estimate.n_finite, 24);
            assert_near(estimate.value, own[at], 1e-12);
            assert_near(estimate.lower, 0.7 * values[2] + 0.3 * values[3], 1e-10);
            assert_near(estimate.upper, 0.3 * values[20] + 0.7 * values[21], 1e-10);
            assert_near(
                estimate.standard_error,
                (DVector::from_vec(values).variance() * 24.0 / 23.0).sqrt(),
                1e-7,
            );
        }
    }
}

#[test]
fn a_draw_that_is_not_stationary_has_an_infinite_mean() {
    let model = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0]).unwrap();
    let draws = [1.0, 0.5, 1.0, 1.0, 1.5, 1.0, 1.0, 0.75, 1.0];
    let found = summary(&model, &draws, Statistic::LongRunMean, 0.5).unwrap()[0];
    assert_eq!(
        (found.value, found.lower, found.upper, found.n_finite),
        (2.0, 3.0, f64::INFINITY, 2)
    );
    assert_near(found.standard_error, 2f64.sqrt(), 1e-15);
}

#[test]
fn standard_errors_match_the_spread_over_independent_series() {
    let planted = Planted::new(4, 2, 1, 0.5, 2);
    let estimate = |seed| {
        let table = planted.simulate(800, 1.0, seed);
        (fit_extended(&table.series(), 2, 1, &Extras::default()).model, table)
    };
    let fits: Vec<_> = (0..150).map(estimate).collect();
    for resampling in [Resampling::Rows, Resampling::Residuals] {
        let plan = plan(0..100, resampling);
        let some = fits.iter().take(6).map(|(model, table)| {
            let model = model.factors();
            (model, draws(&model, table, &Extras::default(), &plan, None).unwrap())
        });
        let some: Vec<_> = some.collect();
        for statistic in STATISTICS {
            let each =
                DVector::from_fn(150, |i, _| statistic_of(&fits[i].0.factors(), statistic)[0]);
            let errors = some.iter().map(|(model, draws)| {
                summary(model, draws, statistic, 0.9).unwrap()[0].standard_error
            });
            assert_near(errors.sum::<f64>() / 6.0, each.variance().sqrt(), 0.25);
        }
    }
}

#[test]
fn ranges_and_cancelled_runs_give_the_same_replicates() {
    let mut table = Planted::new(4, 2, 2, 0.4, 3).simulate(150, 1.0, 3);
    punch_holes(&mut table.values, 0.05, 3);
    let (table, all) = (
        table.single(),
        extras(|e| (e.missing, e.correct_residuals, e.noise) = (true, true, true)),
    );
    let fitted = fit_extended(&table.series(), 2, 2, &all).model;
    let model = fitted.factors();
    for resampling in [Resampling::Rows, Resampling::Residuals] {
        let run = |range, progress| {
            draws(&model, &table, &all, &plan(range, resampling), progress).unwrap()
        };
        let mut stop = |state: &Progress| {
            if state.start == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let whole = run(0..6, None);
        assert_eq!(whole, [run(0..6, Some(&mut stop)), run(3..6, None)].concat());
        let mut reseeded = plan(0..6, resampling);
        reseeded.seed = 1;
        assert_ne!(whole, draws(&model, &table, &all, &reseeded, None).unwrap());
    }
}

#[test]
fn replicates_keep_the_cap_and_the_mask() {
    let table = Planted::new(4, 2, 1, 0.4, 4).simulate(200, 1.0, 4);
    let capped = extras(|e| e.max_radius = Some(0.6));
    let fitted = fit_extended(&table.series(), 2, 1, &capped).model;
    let model = fitted.factors();
    let all = draws(&model, &table, &capped, &Bootstrap::new(0..10), None).unwrap();
    let found = summary(&model, &all, Statistic::Radius, 0.999).unwrap()[0];
    assert!(found.n_finite == 10 && (0.599..=0.6).contains(&found.upper), "{found:?}");
    let by_rows = draws(&model, &table, &capped, &plan(0..10, Resampling::Rows), None);
    assert_eq!(by_rows.unwrap_err().kind(), ErrorKind::IncompatibleOptions);

    let masked = extras(|e| e.mask = Some(&[0, 1, 1, 1, 1, 0, 1, 1, 1, 1]));
    let fitted = fit_extended(&table.series(), 2, 1, &masked).model;
    let model = fitted.factors();
    let all = draws(&model, &table, &masked, &Bootstrap::new(0..10), None).unwrap();
    let found = summary(&model, &all, Statistic::VarMatrices, 0.999).unwrap();
    assert!(found[0].upper == 0.0 && found[2].lower > 0.0);
}

#[test]
fn a_bootstrap_refuses_what_it_cannot_do() {
    let (table, none) = (Table::from_fn(30, 1, |t, _| 1.1f64.powi(t as i32)), Extras::default());
    let fitted = fit_extended(&table.series(), 1, 1, &none).model;
    let model = fitted.factors();
    let refusal = |plan| draws(&model, &table, &none, &plan, None).unwrap_err().kind();
    assert_eq!(refusal(plan(0..2, Resampling::Residuals)), ErrorKind::NotStationary);
    let mut long = Bootstrap::new(0..2);
    long.block_len = 30;
    assert_eq!(refusal(long), ErrorKind::InvalidWindow);

    let refusal =
        |draws: &[f64], level| summary(&model, draws, Statistic::Radius, level).unwrap_err().kind();
    assert_eq!(refusal(&[1.0; 6], 1.0), ErrorKind::InvalidLevel);
    assert_eq!(refusal(&[1.0; 7], 0.9), ErrorKind::ShapeMismatch);
    assert_eq!(refusal(&[1.0; 3], 0.9), ErrorKind::InputTooShort);
    assert_eq!(refusal(&[-1.0; 6], 0.9), ErrorKind::InvalidModel);
}

#[test]
fn a_backtest_whose_squared_errors_overflow_is_refused() {
    let table = Table::from_fn(10, 1, |time, _| 0.1 * time as f64);
    let model = Model::new(1, 1, 1, &[1.0], &[0.0, 1e160]).unwrap();
    let mut work = vec![0; inference::backtest_model_work_bytes(&model, 2).unwrap()];
    let history = forecast::History::new(table.series());
    let scores = inference::backtest_model(&model, &history, &Backtest::new(4, 2), &mut work);
    assert_eq!(scores.unwrap_err().kind(), ErrorKind::ForecastOverflow);
}

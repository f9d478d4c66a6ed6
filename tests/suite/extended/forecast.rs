//! The full forecast in a caller's buffers, on models that are written down.

use nmfvar::forecast::{self, History, Intervals, forecast_work_bytes};
use nmfvar::nalgebra::{DMatrix, DVector};
use nmfvar::{ErrorKind, Model, Preparation, Result, Series, Transform, prepare};

use crate::common::{Planted, Table, assert_all_near, assert_near, matrices};

fn work(model: &Model<f64>, horizon: usize) -> Vec<u8> {
    vec![0xff; forecast_work_bytes(model, horizon).unwrap()]
}

pub fn points(model: &Model<f64>, history: &History<f64>, horizon: usize) -> Result<Vec<f64>> {
    let mut out = vec![f64::NAN; horizon * model.n_vars()];
    forecast::forecast(model, history, horizon, &mut out, None, &mut work(model, horizon))?;
    Ok(out)
}

/// The forecast, and the lower and upper ends of its intervals.
pub fn bands(
    model: &Model<f64>,
    history: &History<f64>,
    horizon: usize,
    level: f64,
) -> [Vec<f64>; 3] {
    let [mut mean, mut lower, mut upper] =
        [(); 3].map(|()| vec![f64::NAN; horizon * model.n_vars()]);
    let intervals = Some(Intervals::new(level, &mut lower, &mut upper));
    let mut work = work(model, horizon);
    forecast::forecast(model, history, horizon, &mut mean, intervals, &mut work).unwrap();
    [mean, lower, upper]
}

fn one_step(model: &Model<f64>, history: &History<f64>) -> Vec<f64> {
    let rows = history.series.n_times() - model.lags() - model.preparation().differences;
    let mut out = vec![f64::NAN; rows * model.n_vars()];
    forecast::one_step(model, history, &mut out, &mut work(model, 0)).unwrap();
    out
}

pub fn with_gaps(series: Series<'_, f64>) -> History<'_, f64> {
    let mut history = History::new(series);
    history.missing = true;
    history
}

fn correction(n_vars: usize) -> Vec<f64> {
    (0..n_vars).flat_map(|p| [0.9, -0.3 - 0.02 * p as f64, 0.45, 0.1 * p as f64]).collect()
}

#[test]
fn the_papers_model_gets_the_bits_of_predict() {
    let planted = Planted::new(9, 5, 3, 0.3, 1);
    let (model, table) = (planted.model(), planted.simulate(30, 1.0, 1));
    let mut expected = vec![0.0; 7 * 9];
    forecast::predict(&model, &table.series(), 7, &mut expected).unwrap();
    assert_eq!(points(&model, &History::new(table.series()), 7).unwrap(), expected);
    let mut fitted = vec![0.0; 27 * 9];
    forecast::fitted(&model, &table.series(), None, &mut fitted).unwrap();
    assert_eq!(one_step(&model, &History::new(table.series())), fitted);
}

#[test]
fn covariates_and_a_correction_follow_their_formulas() {
    for lags in [0, 2] {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut draw = |len: usize| (0..len).map(|_| 0.3 * rng.f64()).collect::<Vec<_>>();
        let (basis, theta) = (draw(6), draw(2 * (3 * lags + 3)));
        let known = Table { values: draw(2 * 14), n_vars: 2 };
        let mut table = Table { values: draw(3 * 8), n_vars: 3 };
        let mut weights = correction(3);
        weights[3] = -9.0;
        let model = Model::with_covariates(3, 2, lags, 2, &basis, &theta).unwrap();
        let model = model.with_correction(&weights).unwrap();
        let mut history = History::new(table.series());
        history.covariates = Some(known.series().times(0..8));
        history.future_covariates = Some(known.series().times(8..14));
        let found = points(&model, &history, 6).unwrap();

        let (x, theta) = matrices(&model);
        for t in 8..14 {
            let factors = |t: usize| {
                let rows = (1..=lags).map(|d| table.row(t - d)).chain([known.row(t), &[1.0]]);
                &x * &theta * DVector::from_vec(rows.flatten().copied().collect())
            };
            let (now, before, last) = (factors(t), factors(t - 1), table.row(t - 1).to_vec());
            table.values.extend(
                weights.chunks(4).enumerate().map(|(p, c)| {
                    (c[0] * now[p] + c[1] * before[p] + c[2] * last[p] + c[3]).max(0.0)
                }),
            );
        }
        assert_all_near(&found, &table.values[3 * 8..], 1e-12);
        assert_eq!(found[0], 0.0);
    }
}

#[test]
fn a_preparation_is_applied_and_undone() {
    let planted = Planted::new(3, 2, 2, 0.5, 4);
    let table = planted.simulate(20, 1.0, 4);
    let theta: Vec<f64> = planted.theta.iter().map(|weight| weight / 8.0).collect();
    let plain = Model::new(3, 2, 2, &planted.basis, &theta).unwrap();
    for transform in [Transform::None, Transform::Log, Transform::Log1p] {
        for differences in 0..=2 {
            let (mut scaling, mut prepared) = ([0.0; 6], vec![0.0; (20 - differences) * 3]);
            prepare::min_max(&table.series(), transform, differences, false, &mut scaling).unwrap();
            let steps = Preparation::new(transform, differences, Some(&scaling[..]));
            prepare::apply(&steps, &table.series(), false, &mut prepared).unwrap();
            let mut expected = vec![0.0; 4 * 3];
            let prepared = Series::from_rows(&prepared, 3).unwrap();
            forecast::predict(&plain, &prepared, 4, &mut expected).unwrap();
            prepare::undo_forecast(&steps, &table.series(), false, &mut expected).unwrap();
            let model = plain.with_preparation(steps).unwrap();
            let found = points(&model, &History::new(table.series()), 4).unwrap();
            assert_all_near(&found, &expected, 1e-11);
        }
    }
}

#[test]
fn fitted_values_are_one_step_forecasts_and_fill_the_gaps() {
    let planted = Planted::new(4, 2, 2, 0.5, 5);
    let (weights, scaling) = (correction(4), [-20.0, -20.0, -20.0, -20.0, 2.0, 2.0, 3.0, 2.0]);
    let steps = Preparation::new(Transform::None, 1, Some(&scaling[..]));
    let corrected = planted.model().with_correction(&weights).unwrap();
    for model in [planted.model(), corrected, corrected.with_preparation(steps).unwrap()] {
        let mut table = planted.simulate(40, 1.0, 5);
        let gaps = [17, 40, 41, 42, 43, 46, 90, 158];
        gaps.iter().for_each(|&at| table.values[at] = f64::NAN);
        let (fitted, first) =
            (one_step(&model, &with_gaps(table.series())), 2 + model.preparation().differences);
        for t in first + 1..40 {
            let next = points(&model, &with_gaps(table.series().times(0..t)), 1).unwrap();
            assert_all_near(&next, &fitted[(t - first) * 4..][..4], 1e-12);
        }
        let found = points(&model, &with_gaps(table.series()), 3).unwrap();
        gaps.iter().for_each(|&at| table.values[at] = fitted[at - first * 4]);
        assert_all_near(&found, &points(&model, &History::new(table.series()), 3).unwrap(), 1e-12);
    }
}

#[test]
fn intervals_match_the_variance_of_the_equivalent_var() {
    let (n, mut planted) = (5, Planted::new(5, 2, 2, 0.6, 6));
    // No factor weighs variable 4, which takes a shorter path.
    planted.theta.chunks_mut(11).for_each(|row| (row[4], row[9]) = (0.0, 0.0));
    let table = planted.simulate(10, 1.0, 6);
    let noise = [0.3, 0.2, 0.1, 0.4, 0.5, 0.2, -0.1, 0.3, 0.0, 0.1];
    let shared = DVector::from_row_slice(&noise[n..]);
    let own = DVector::from_row_slice(&noise[..n]).map(|s| s * s);
    let covariance = DMatrix::from_diagonal(&own) + &shared * shared.transpose();
    let scaling = [-9.0, -9.0, -9.0, -9.0, -9.0, 1.0, 2.0, 3.0, 4.0, 5.0];
    let weights = correction(n);
    let term = |k: usize| DMatrix::from_diagonal(&DVector::from_fn(n, |p, _| weights[4 * p + k]));
    let (x, theta) = matrices(&planted.model());
    let [xi1, xi2] = [0, n].map(|from| &x * theta.columns(from, n));
    let var = [term(0) * &xi1 + term(2), term(0) * &xi2 + term(1) * &xi1, term(1) * &xi2];

    for differences in 0..=2 {
        let steps = Preparation::new(Transform::None, differences, Some(&scaling[..]));
        let model = planted.model().with_correction(&weights).unwrap().with_noise(1, &noise);
        let model = model.unwrap().with_preparation(steps).unwrap();
        let [mean, lower, upper] = bands(&model, &History::new(table.series()), 8, 0.9);
        let mut responses = vec![DMatrix::identity(n, n)];
        for _ in 1..8 {
            responses.push(var.iter().zip(responses.iter().rev()).map(|(a, b)| a * b).sum());
        }
        for h in (0..differences).flat_map(|_| 1..8) {
            responses[h] = &responses[h] + &responses[h - 1];
        }
        let mut variance = DMatrix::zeros(n, n);
        for (h, response) in responses.iter().enumerate() {
            variance += response * &covariance * response.transpose();
            for p in 0..n {
                let width = 1.6448536269514722 * variance[(p, p)].sqrt() * scaling[n + p];
                assert_near(upper[h * n + p] - mean[h * n + p], width, 1e-10);
                assert_near(mean[h * n + p] - lower[h * n + p], width, 1e-10);
            }
        }
    }
}

#[test]
fn intervals_have_the_normal_quantile_in_any_units_and_stop_at_zero() {
    for (level, quantile) in
        [(0.01, 0.012533469508069), (0.99, 2.5758293035489), (0.999999, 4.8916384757)]
    {
        for unit in [1e-200, 1.0, 1e200] {
            let (theta, noise, values) = ([0.0, unit], [unit], [unit]);
            let model = Model::new(1, 1, 1, &[1.0], &theta).unwrap().with_noise(0, &noise).unwrap();
            let history = History::new(Series::from_rows(&values, 1).unwrap());
            let [_, lower, upper] = bands(&model, &history, 1, level);
            assert_near(upper[0] / unit - 1.0, quantile, 1e-9);
            assert_near(lower[0] / unit, f64::max(1.0 - quantile, 0.0), 1e-9);
        }
    }
}

#[test]
fn simulated_paths_fall_in_the_intervals_and_do_not_depend_on_their_range() {
    let planted = Planted::new(3, 2, 2, 0.5, 7);
    let (table, weights) = (planted.simulate(10, 1.0, 7), correction(3));
    let model = planted.model().with_noise(1, &[0.3, 0.2, 0.1, 0.2, -0.1, 0.3]).unwrap();
    let (model, history) = (model.with_correction(&weights).unwrap(), History::new(table.series()));
    let paths = |seed, paths: std::ops::Range<u32>| {
        let mut out = vec![0.0; paths.len() * 18];
        forecast::simulate(&model, &history, 6, seed, paths, &mut out, &mut work(&model, 0))
            .unwrap();
        out
    };
    let all = paths(1, 0..4000);
    assert_eq!(paths(1, 10..12), all[180..216]);
    assert_ne!(paths(2, 10..12), all[180..216]);
    let [_, lower, upper] = bands(&model, &history, 6, 0.8);
    for at in 0..18 {
        let inside = all.chunks(18).filter(|path| (lower[at]..upper[at]).contains(&path[at]));
        assert_near(inside.count() as f64 / 4000.0, 0.8, 0.03);
    }
}

#[test]
fn refusals_name_their_cause_and_leave_the_output_alone() {
    let refusal = |model: &Model<f64>, history: &History<f64>, level: Option<f64>| {
        let [mut mean, mut lower, mut upper] = [[7.0; 900]; 3];
        let intervals = level.map(|level| Intervals::new(level, &mut lower, &mut upper));
        let mut work = work(model, 900);
        let error = forecast::forecast(model, history, 900, &mut mean, intervals, &mut work);
        assert_eq!([mean, lower, upper], [[7.0; 900]; 3]);
        (error.unwrap_err().kind(), error.unwrap_err().time())
    };
    let history = |values: &'static [f64]| History::new(Series::from_rows(values, 1).unwrap());
    let calm = Model::new(1, 1, 1, &[1.0], &[0.5, 1.0]).unwrap();
    let fine = history(&[1.0, 2.0]);
    assert_eq!(refusal(&calm, &history(&[1.0, f64::NAN]), None), (ErrorKind::NanValue, Some(1)));
    assert_eq!(refusal(&calm, &history(&[1.0, -1.0]), None), (ErrorKind::NegativeValue, Some(1)));
    let unseen = with_gaps(history(&[f64::NAN; 2]).series);
    assert_eq!(refusal(&calm, &unseen, None).0, ErrorKind::VariableNeverObserved);
    let wide = History::new(Series::from_rows(&[1.0, 2.0], 2).unwrap());
    assert_eq!(refusal(&calm, &wide, None).0, ErrorKind::HistoryWidth);
    let corrected = calm.with_correction(&[1.0; 4]).unwrap();
    assert_eq!(refusal(&corrected, &history(&[1.0]), None).0, ErrorKind::HistoryTooShort);
    let logged = calm.with_preparation(Preparation::new(Transform::Log, 0, None)).unwrap();
    assert_eq!(refusal(&logged, &history(&[0.0]), None), (ErrorKind::OutsideDomain, Some(0)));

    assert_eq!(refusal(&calm, &fine, Some(0.9)).0, ErrorKind::IncompatibleOptions);
    for level in [0.0, 1.0, 95.0, f64::NAN] {
        let noisy = calm.with_noise(0, &[1.0]).unwrap();
        assert_eq!(refusal(&noisy, &fine, Some(level)).0, ErrorKind::InvalidLevel);
    }
    let wild = Model::new(1, 1, 1, &[1.0], &[3.0, 0.0]).unwrap().with_noise(0, &[1.0]).unwrap();
    assert_eq!(refusal(&wild, &fine, None).0, ErrorKind::ForecastOverflow);
    assert_eq!(refusal(&wild, &history(&[0.0]), Some(0.9)).0, ErrorKind::ForecastOverflow);

    let driven = Model::with_covariates(1, 1, 1, 1, &[1.0], &[0.5, 1.0, 0.0]).unwrap();
    let (mut known, mut given) = (vec![1.0; 900], fine);
    known[5] = -1.0;
    assert_eq!(refusal(&driven, &given, None).0, ErrorKind::CovariateRows);
    given.future_covariates = Some(Series::from_rows(&known, 1).unwrap());
    assert_eq!(refusal(&driven, &given, None), (ErrorKind::InvalidCovariate, Some(5)));
    assert_eq!(refusal(&calm, &given, None).0, ErrorKind::ShapeMismatch);
}

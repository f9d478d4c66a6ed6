//! Bad input is named, and located in the caller's own rows.

use std::ops::ControlFlow;

use nmfvar::inference::Backtest;
use nmfvar::nalgebra::DMatrix;
use nmfvar::owned::{self, Model, Settings};
use nmfvar::{Control, ErrorKind, Result, Series, Start, Transform, auto};

use super::kinds::{HORIZON, N_TIMES, N_VARS, Panel};
use crate::common::{Table, assert_near};

#[track_caller]
fn place<R: std::fmt::Debug>(outcome: Result<R>) -> (ErrorKind, Option<usize>, Option<usize>) {
    let error = outcome.unwrap_err();
    (error.kind(), error.time(), error.var())
}

#[test]
fn a_fit_counts_rows_from_before_the_differences() {
    let Panel { known, .. } = Panel::new();
    let rising = Table::from_fn(N_TIMES, 2, |t, p| (t * t * t + p) as f64);
    let (falling, spoiled) = (rising.with(30, 1, 0.0), known.with(30, 1, -1.0));
    for differences in 0..=2 {
        let mut settings = Settings::new(1, 1);
        settings.preparation.differences = differences;
        for (value, kind) in [(-1.0, ErrorKind::NegativeValue), (f64::NAN, ErrorKind::NanValue)] {
            let fit = owned::fit(&rising.with(30, 1, value).series(), &settings);
            assert_eq!(place(fit), (kind, Some(30), Some(1)));
        }
        // The message advises min-max scaling.
        settings.min_max = true;
        let model = owned::fit(&falling.series(), &settings).unwrap().model;
        let below = model.coefficients(&rising.with(40, 0, -1e9).series(), None);
        assert_eq!(place(below), (ErrorKind::NegativeValue, Some(40), Some(0)));

        settings.extras.covariates = Some(spoiled.series());
        let fit = owned::fit(&rising.series(), &settings);
        assert_eq!(place(fit), (ErrorKind::InvalidCovariate, Some(30), Some(1)));
        settings.extras.covariates = Some(known.series().times(0..N_TIMES - 1));
        assert_eq!(place(owned::fit(&rising.series(), &settings)).0, ErrorKind::CovariateRows);
    }
}

#[test]
fn bad_settings_are_named() {
    use ErrorKind::*;
    let table = Panel::new().complete.with(5, 0, 0.0);
    let refusal = |change: fn(&mut Settings)| {
        let mut settings = Settings::new(2, 2);
        change(&mut settings);
        place(owned::fit(&table.series(), &settings)).0
    };
    assert_eq!(refusal(|s| s.options.rank = 0), RankZero);
    assert_eq!(refusal(|s| s.options.rank = usize::MAX), RankTooLarge);
    assert_eq!(refusal(|s| s.options.lags = N_TIMES), TooFewRows);
    assert_eq!(refusal(|s| s.options.lags = usize::MAX), SizeOverflow);
    assert_eq!(refusal(|s| s.extras.l1 = -1.0), InvalidPenalty);
    assert_eq!(refusal(|s| s.preparation.transform = Transform::Log), OutsideDomain);
    assert_eq!(refusal(|s| s.preparation.differences = usize::MAX), InvalidOption);
    assert_eq!(refusal(|s| s.preparation.scaling = Some(&[1.0; 7])), InputTooShort);
    assert_eq!(
        refusal(|s| (s.preparation.scaling, s.min_max) = (Some(&[1.0; 8][..]), true)),
        IncompatibleOptions
    );
    let negative = nmfvar::Model::new(1, 1, 1, &[1.0], &[-0.5, 1.0]).unwrap();
    assert_eq!(Model::try_from(negative), Err(InvalidModel.into()));
}

#[test]
fn an_empty_series_is_refused_by_every_call() {
    let (no_rows, no_columns) = (DMatrix::zeros(0, N_VARS), DMatrix::zeros(N_TIMES, 0));
    let (no_rows, no_columns) = (Series::from(&no_rows), Series::from(&no_columns));
    for mut kind in Panel::new().kinds() {
        let (model, known) = (kind.fit().unwrap(), kind.covariates);
        let known = known.as_ref();
        for (series, expected) in
            [(no_rows, ErrorKind::TooFewRows), (no_columns, ErrorKind::NoVariables)]
        {
            kind.series = series;
            assert_eq!(place(kind.fit()).0, expected, "{}", kind.name);
        }
        assert_eq!(place(model.coefficients(&no_rows, known)).0, ErrorKind::TooFewRows);
        assert_eq!(place(model.predict(&no_columns, known, 1)).0, ErrorKind::HistoryWidth);
        assert_eq!(place(model.fitted(&no_columns, known)).0, ErrorKind::HistoryWidth);
        assert_eq!(place(model.coefficients(&no_columns, known)).0, ErrorKind::HistoryWidth);
    }
}

#[test]
fn a_forecast_of_any_kind_names_what_is_wrong() {
    let panel = Panel::new();
    let infinite = panel.complete.with(N_TIMES - 1, 2, f64::INFINITY);
    for kind in panel.kinds().into_iter().filter(|kind| kind.name != "no lags") {
        let (series, known, model) = (&kind.series, kind.covariates.as_ref(), kind.fit().unwrap());
        for level in [0.0, 1.0, 90.0, f64::NAN] {
            assert_eq!(place(model.forecast(series, known, 1, level)).0, ErrorKind::InvalidLevel);
        }
        assert_eq!(
            place(model.predict(&series.times(0..1), known, 1)).0,
            ErrorKind::HistoryTooShort
        );
        assert_eq!(
            place(model.predict(&infinite.series(), known, 1)),
            (ErrorKind::InfiniteValue, Some(N_TIMES - 1), Some(2))
        );
        let mut plan = Backtest::new(40, 3);
        plan.refit_every = 5;
        assert_eq!(place(model.backtest(series, known, &plan)).0, ErrorKind::InvalidOption);
    }
}

#[test]
fn covariates_are_one_table_for_the_history_and_the_future() {
    let panel = Panel::new();
    for kind in panel.kinds() {
        let (series, model, known) = (&kind.series, kind.fit().unwrap(), panel.known.series());
        if model.n_covariates() == 0 {
            assert_eq!(place(model.predict(series, Some(&known), 1)).0, ErrorKind::ShapeMismatch);
            continue;
        }
        assert_eq!(place(model.predict(series, None, 1)).0, ErrorKind::CovariateRows);
        assert_eq!(
            place(model.predict(series, Some(&known), HORIZON + 1)).0,
            ErrorKind::CovariateRows
        );
        let spoiled = panel.known.with(N_TIMES + 2, 1, f64::NAN);
        let (_, time, var) = place(model.predict(series, Some(&spoiled.series()), HORIZON));
        assert_eq!((time, var), (Some(N_TIMES + 2), Some(1)), "{}", kind.name);
        assert_eq!(
            model.predict(series, Some(&spoiled.series()), 2),
            model.predict(series, Some(&known), 2)
        );
    }
    // A correction reads the last row's covariates.
    let kind = panel.kinds().into_iter().find(|kind| kind.name == "everything").unwrap();
    let spoiled = panel.known.with(N_TIMES - 1, 0, -1.0);
    let refused = kind.fit().unwrap().predict(&kind.series, Some(&spoiled.series()), 1);
    assert_eq!(place(refused), (ErrorKind::InvalidCovariate, Some(N_TIMES - 1), Some(0)));
}

#[test]
fn a_model_without_noise_predicts_but_gives_no_intervals() {
    let (table, mut settings) = (Panel::new().complete, Settings::new(2, 2));
    let series = table.series();
    let expected =
        owned::fit(&series, &settings).unwrap().model.forecast(&series, None, 3, 0.9).unwrap();
    settings.extras.noise = false;
    let model = owned::fit(&series, &settings).unwrap().model;
    assert_eq!(place(model.forecast(&series, None, 3, 0.9)).0, ErrorKind::IncompatibleOptions);
    assert_eq!(model.predict(&series, None, 3), Ok(expected.mean));
}

#[test]
fn a_fit_starts_from_a_model_but_not_from_a_buffer() {
    let (table, settings) = (Panel::new().complete, Settings::new(2, 2));
    let cold = owned::fit(&table.series(), &settings).unwrap();
    let from = |start| {
        let mut control = Control::default();
        control.start = start;
        owned::fit_with(&table.series(), &settings, control)
    };
    let warm = from(Start::Model(cold.model.factors())).unwrap().report;
    assert!(warm.iterations < cold.report.iterations / 2, "{warm:?}");
    assert_near(warm.sse, cold.report.sse, 1e-10);
    assert_eq!(place(from(Start::Params)).0, ErrorKind::InvalidOption);
}

#[test]
fn an_automatic_fit_can_be_cancelled() {
    let (table, options) = (Panel::new().holed, auto::Options::default());
    let fit = owned::fit_auto_with(
        &table.series(),
        None,
        &options,
        Some(&mut |_| ControlFlow::Break(())),
    );
    assert_eq!(place(fit).0, ErrorKind::Cancelled);
}

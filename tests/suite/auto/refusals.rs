//! Bad input, and a fit that is watched or cancelled.

use std::ops::ControlFlow;

use nmfvar::auto::{self, Model, Options, Outline};
use nmfvar::{Error, ErrorKind, Progress, owned};

use super::support::{autoregressive, fit_first, options, outline};
use crate::common::Table;

fn place(error: Error) -> (ErrorKind, Option<usize>, Option<usize>) {
    (error.kind(), error.time(), error.var())
}

#[test]
fn a_fit_names_what_is_wrong_and_where() {
    let (y, known) = (autoregressive(30, 3, 0.5, 0.0, 1), autoregressive(30, 2, 0.5, 0.0, 2));
    let refusal = |y: &Table, known: Option<&Table>| {
        place(
            owned::fit_auto_with(
                &y.series(),
                known.map(Table::series).as_ref(),
                &Options::default(),
                None,
            )
            .unwrap_err(),
        )
    };
    assert_eq!(
        refusal(&y.with(7, 2, f64::NEG_INFINITY), None),
        (ErrorKind::InfiniteValue, Some(7), Some(2))
    );
    assert_eq!(refusal(&y.with(3, 1, -1e200), None), (ErrorKind::ValueTooLarge, Some(3), Some(1)));
    let unseen = Table::from_fn(30, 3, |time, var| if var == 1 { f64::NAN } else { time as f64 });
    assert_eq!(refusal(&unseen, None), (ErrorKind::VariableNeverObserved, None, Some(1)));
    assert_eq!(refusal(&autoregressive(7, 3, 0.5, 0.0, 1), None).0, ErrorKind::TooFewRows);
    let (holed, short) = (known.with(9, 1, f64::NAN), autoregressive(29, 2, 0.5, 0.0, 2));
    assert_eq!(refusal(&y, Some(&holed)), (ErrorKind::CovariateNotFinite, Some(9), Some(1)));
    assert_eq!(refusal(&y, Some(&short)).0, ErrorKind::CovariateRows);

    for (rank, lags, kind) in [(4, 0, ErrorKind::RankTooLarge), (0, 8, ErrorKind::TooFewRows)] {
        let mut options = Options::default();
        (options.rank, options.lags) = (rank, lags);
        assert_eq!(owned::fit_auto(&y.series(), &options).unwrap_err().kind(), kind);
    }
}

#[test]
fn a_forecast_names_what_is_wrong_and_where() {
    let (y, known) = (autoregressive(30, 3, 0.5, 0.0, 1), autoregressive(34, 2, 0.5, 0.0, 2));
    let fit = owned::fit_auto_with(&y.series(), Some(&known.series()), &options(4, [6, 0]), None)
        .unwrap();
    let refusal = |y: &Table, rows, known: Option<&Table>, horizon, level| {
        place(
            fit.model
                .forecast(
                    &y.series().times(0..rows),
                    known.map(Table::series).as_ref(),
                    horizon,
                    level,
                )
                .unwrap_err(),
        )
    };
    assert_eq!(refusal(&y, 6, Some(&known), 4, 0.9).0, ErrorKind::HistoryTooShort);
    assert!(fit.model.forecast(&y.series().times(0..7), Some(&known.series()), 4, 0.9).is_ok());
    assert_eq!(refusal(&known, 30, Some(&known), 4, 0.9).0, ErrorKind::HistoryWidth);
    assert_eq!(refusal(&y, 30, None, 4, 0.9).0, ErrorKind::CovariateRows);
    assert_eq!(refusal(&y, 30, Some(&known), 5, 0.9).0, ErrorKind::CovariateRows);
    assert_eq!(refusal(&y, 30, Some(&known), 4, 1.0).0, ErrorKind::InvalidLevel);
    let holed = known.with(32, 1, f64::NAN);
    assert_eq!(
        refusal(&y, 30, Some(&holed), 4, 0.9),
        (ErrorKind::CovariateNotFinite, Some(32), Some(1))
    );
    let unseen = Table::from_fn(30, 3, |time, var| if var == 2 { f64::NAN } else { time as f64 });
    assert_eq!(
        refusal(&unseen, 30, Some(&known), 4, 0.9),
        (ErrorKind::VariableNeverObserved, None, Some(2))
    );
}

#[test]
fn an_overflow_at_a_late_step_changes_no_output() {
    let mut known = autoregressive(43, 1, 0.0, 0.0, 3);
    let y = Table::from_fn(40, 1, |time, _| 1e29 * (5.0 + known.values[time]));
    known.values[42] = 1e12;
    let (y, known) = (y.single(), known.single());
    let (fit, mut out) = (
        owned::fit_auto_with(&y.series(), Some(&known.series()), &Options::default(), None)
            .unwrap(),
        [7.0; 3],
    );
    let outcome = auto::forecast(
        &fit.model.automatic().unwrap(),
        &y.series(),
        Some(&known.series()),
        3,
        &mut out,
        None,
        &mut [0xff; 1 << 14],
    );
    assert_eq!((outcome.unwrap_err().kind(), out), (ErrorKind::ForecastOverflow, [7.0; 3]));
}

#[test]
fn an_effect_too_large_to_hold_is_refused() {
    let known = autoregressive(40, 1, 0.0, 0.0, 3);
    let y = known.map(|value| 1e25 * (5.0 + value)).single();
    let fit = owned::fit_auto_with(
        &y.series(),
        Some(&known.map(|value| 1e-25 * value).single().series()),
        &Options::default(),
        None,
    );
    assert_eq!(
        fit.unwrap().model.automatic().unwrap().effect(0, 0).unwrap_err().kind(),
        ErrorKind::ResultOverflow
    );
}

#[test]
fn a_fit_can_be_cancelled_at_any_point_and_then_changes_nothing() {
    let (y, options) = (autoregressive(24, 4, 0.5, 10.0, 4), Options::default());
    let mut params = vec![7.0; auto::params_len(24, 4, 0, &options).unwrap()];
    let mut work = vec![0; auto::fit_work_bytes::<f64>(24, 4, 0, &options).unwrap()];
    let mut stages = Vec::new();
    for last in 1.. {
        stages.clear();
        let mut watch = |progress: &Progress| {
            stages.push(progress.start);
            assert_eq!(progress.iterations as usize, stages.len());
            if progress.iterations < last {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        match auto::fit(&y.series(), None, &options, Some(&mut watch), &mut params, &mut work) {
            Ok(fit) => {
                assert_eq!(Some(fit.model), fit_first(&y, 24, &options).model.automatic());
                break;
            }
            Err(error) => {
                assert_eq!((error.kind(), stages.len()), (ErrorKind::Cancelled, last as usize))
            }
        }
        assert!(params.iter().all(|&value| value == 7.0));
    }
    stages.dedup();
    assert_eq!(stages, [0, 1, 2, 3, 4, 5]);
}

#[test]
fn an_outline_that_no_fit_could_give_is_refused() {
    let fit = fit_first(&autoregressive(30, 2, 0.5, 0.0, 5), 30, &Options::default());
    let (fitted, params) = (outline(&fit.model), fit.model.automatic().unwrap().params());
    let changes: [fn(&mut Outline); 5] = [
        |outline| outline.seasons = [0, 7],
        |outline| outline.seasons = [7, 7],
        |outline| outline.seasons = [1, 0],
        |outline| outline.n_steps = 0,
        |outline| outline.horizon = 0,
    ];
    for change in changes {
        let mut outline = fitted;
        change(&mut outline);
        assert_eq!(Model::new(&outline, params).unwrap_err().kind(), ErrorKind::InvalidOption);
    }
    assert_eq!(Model::new(&fitted, &params[1..]).unwrap_err().kind(), ErrorKind::InputTooShort);
}

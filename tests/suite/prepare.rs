//! Preparing a series and undoing it, against plain loops and the published prepared files.

use crate::common::{CANADA, COVID, Table, assert_near, real_data};
use nmfvar::nalgebra::DMatrix;
use nmfvar::prepare::{apply, min_max, moving_average, undo_fitted, undo_forecast};
use nmfvar::{ErrorKind, Preparation, Series, Transform};

const NAN: f64 = f64::NAN;

fn column(values: &[f64]) -> Series<'_, f64> {
    Series::from_rows(values, 1).unwrap()
}

fn steps(transform: Transform, differences: usize) -> Preparation<'static, f64> {
    Preparation::new(transform, differences, None)
}

fn prepared(preparation: &Preparation<'_, f64>, series: &Series<'_, f64>) -> Vec<f64> {
    let mut out = vec![-7.0; (series.n_times() - preparation.differences) * series.n_vars()];
    apply(preparation, series, true, &mut out).unwrap();
    out
}

fn smoothed(series: &Series<'_, f64>, window: usize) -> Vec<f64> {
    let mut out = vec![-7.0; (series.n_times() - window / 2 * 2) * series.n_vars()];
    moving_average(series, window, true, &mut out).unwrap();
    out
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        let close = (found - expected).abs() <= tolerance || (found.is_nan() && expected.is_nan());
        assert!(close, "{found} against {expected}");
    }
}

#[test]
fn every_preparation_matches_plain_loops_and_is_undone() {
    let mut rng = fastrand::Rng::with_seed(1);
    let table = Table::from_fn(20, 3, |_, _| 0.5 + 4.0 * rng.f64());
    let by_columns = DMatrix::from_row_slice(20, 3, &table.values);
    let series = Series::from(&by_columns);
    let identity: fn(f64) -> f64 = |y| y;
    let transforms =
        [(Transform::None, identity), (Transform::Log, f64::ln), (Transform::Log1p, f64::ln_1p)];
    for ((transform, function), k) in
        transforms.into_iter().flat_map(|t| (0..=4).map(move |k| (t, k)))
    {
        let mut expected = table.map(function).values;
        for _ in 0..k {
            expected =
                expected[3..].iter().zip(&expected).map(|(now, before)| now - before).collect();
        }
        assert_close(&prepared(&steps(transform, k), &series), &expected, 1e-13);

        let mut scaling = [0.0; 6];
        min_max(&series, transform, k, false, &mut scaling).unwrap();
        let preparation = Preparation::new(transform, k, Some(&scaling[..]));
        let scaled = prepared(&preparation, &series);
        for variable in DMatrix::from_row_slice(20 - k, 3, &scaled).column_iter() {
            assert_eq!((variable.min(), variable.max()), (0.0, 1.0));
        }
        let mut values = scaled.clone();
        undo_forecast(&preparation, &series.times(0..k), false, &mut values).unwrap();
        assert_close(&values, &table.values[3 * k..], 1e-9);
        let mut values = scaled[6..].to_vec();
        undo_fitted(&preparation, &series, false, &mut values).unwrap();
        assert_close(&values, &table.values[3 * (k + 2)..], 1e-12);
    }
}

#[test]
fn fitted_values_build_on_observations_and_forecasts_on_each_other() {
    let (once, series) = (steps(Transform::None, 1), column(&[-5.0, 10.0, 20.0, 40.0]));
    let (mut fitted, mut forecast) = ([1.0; 3], [1.0; 3]);
    undo_fitted(&once, &series, false, &mut fitted).unwrap();
    undo_forecast(&once, &series, false, &mut forecast).unwrap();
    assert_eq!((fitted, forecast), ([-4.0, 11.0, 21.0], [41.0, 42.0, 43.0]));
}

#[test]
fn a_constant_variable_becomes_zero_and_comes_back() {
    let series = Series::from_rows(&[-3.0f32, 1e-30, -3.0, 3e-30], 2).unwrap();
    let (mut scaling, mut out) = ([0.0; 4], [9.0; 4]);
    min_max(&series, Transform::None, 0, false, &mut scaling).unwrap();
    let preparation = Preparation::new(Transform::None, 0, Some(&scaling[..]));
    apply(&preparation, &series, false, &mut out).unwrap();
    assert_eq!(out, [0.0, 0.0, 0.0, 1.0]);
    undo_forecast(&preparation, &series, false, &mut out).unwrap();
    assert_eq!(out[..3], [-3.0, 1e-30, -3.0]);
}

#[test]
fn a_missing_value_spoils_only_the_results_that_depend_on_it() {
    let series = column(&[1.0, 2.0, NAN, 8.0, 16.0, 32.0, 64.0]);
    assert_close(&prepared(&steps(Transform::None, 2), &series), &[NAN, NAN, NAN, 8.0, 16.0], 0.0);
    assert_close(&smoothed(&series, 3), &[NAN, NAN, NAN, 56.0 / 3.0, 112.0 / 3.0], 0.0);
    let mut two = [0.0; 2];
    min_max(&series, Transform::None, 1, true, &mut two).unwrap();
    assert_eq!(two, [1.0, 31.0]);
    let mut fitted = [0.0; 5];
    undo_fitted(&steps(Transform::None, 1), &series, true, &mut fitted).unwrap();
    assert_close(&fitted, &[2.0, NAN, 8.0, 16.0, 32.0], 0.0);

    let error = min_max(&series.times(1..4), Transform::None, 1, true, &mut two).unwrap_err();
    assert_eq!((error.kind(), error.var()), (ErrorKind::VariableNeverObserved, Some(0)));
}

#[test]
fn moving_averages_are_centred_and_leave_no_residue() {
    let series = column(&[0.0, 4.0, -8.0, 16.0, 4.0]);
    assert_eq!(smoothed(&series, 1), [0.0, 4.0, -8.0, 16.0, 4.0]);
    assert_eq!(smoothed(&series, 2), [0.0, 1.0, 7.0]);
    assert_eq!(smoothed(&series, 4), [3.5]);
    assert_eq!(smoothed(&series, 5), [3.2]);
    assert_eq!(smoothed(&column(&[1e20, 0.1, 0.7, 0.0, 0.0, 0.0]), 3)[3], 0.0);
    assert_near(smoothed(&column(&[f64::MAX; 3]), 3)[0], f64::MAX, 1e-15);
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    use ErrorKind::*;
    let out = &mut [700.0; 4];
    let found =
        |outcome: nmfvar::Result<()>| outcome.map_err(|e| (e.kind(), e.time())).unwrap_err();
    let (log, log1p) = (steps(Transform::Log, 0), steps(Transform::Log1p, 0));
    let (once, ones) = (steps(Transform::None, 1), column(&[1.0; 6]));
    for (preparation, values, expected) in [
        (log, [1.0, 0.0, 1.0], (OutsideDomain, Some(1))),
        (log1p, [-0.5, 0.0, -1.0], (OutsideDomain, Some(2))),
        (once, [1.0, NAN, 1.0], (NanValue, Some(1))),
        (once, [f64::NEG_INFINITY, 1.0, 1.0], (InfiniteValue, Some(0))),
        (once, [0.0, -1e308, 1e308], (ResultOverflow, Some(2))),
        (steps(Transform::None, 3), [1.0; 3], (TooFewRows, None)),
        (steps(Transform::None, 5), [1.0; 3], (InvalidOption, None)),
    ] {
        assert_eq!(found(apply(&preparation, &column(&values), false, out)), expected);
        let Preparation { transform, differences, .. } = preparation;
        assert_eq!(found(min_max(&column(&values), transform, differences, false, out)), expected);
    }
    for (scaling, kind) in
        [(&[0.0, 0.0][..], InvalidOption), (&[NAN, 1.0], InvalidOption), (&[0.0], InputTooShort)]
    {
        let preparation = Preparation::new(Transform::None, 0, Some(scaling));
        assert_eq!(found(undo_forecast(&preparation, &ones, false, out)).0, kind);
    }
    assert_eq!(found(apply(&once, &ones, false, out)).0, OutputTooShort);
    assert_eq!(found(undo_forecast(&once, &ones.times(0..0), false, out)).0, HistoryTooShort);
    assert_eq!(found(undo_fitted(&once, &ones.times(0..4), false, out)).0, TooFewRows);
    let growth = steps(Transform::Log, 1);
    assert_eq!(found(undo_forecast(&growth, &ones, false, out)), (ForecastOverflow, Some(7)));
    let wide = Series::from_rows(&[1.0; 3], 3).unwrap();
    assert_eq!(found(undo_forecast(&log, &wide, false, out)).0, ShapeMismatch);
    for window in [0, 6, 7, usize::MAX] {
        assert_eq!(found(moving_average(&ones, window, false, out)).0, InvalidWindow);
    }
    assert_eq!(out, &[700.0; 4]);
}

#[test]
fn the_raw_files_give_the_prepared_ones() {
    let Some(canada) = real_data("raw/canada.csv") else { return };
    let mut scaling = [0.0; 8];
    min_max(&canada.series(), Transform::None, 1, false, &mut scaling).unwrap();
    let found = prepared(&Preparation::new(Transform::None, 1, Some(&scaling)), &canada.series());
    assert_close(&found, &real_data(CANADA.file).unwrap().values, 1e-8);

    let covid = real_data("raw/covid_japan_mhlw.csv").unwrap();
    let weekly = Table { values: smoothed(&covid.series().times(28..986), 7), n_vars: 47 };
    let found = prepared(&steps(Transform::Log1p, 0), &weekly.series());
    assert_close(&found, &real_data(COVID.file).unwrap().values, 1e-8);
}

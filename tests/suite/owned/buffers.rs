//! Every owned result has the bits of the calls that take buffers. The owned calls begin with NaN in
//! every buffer and these with other contents, so neither can have read what it did not write.

use nmfvar::forecast::{self, History, Intervals};
use nmfvar::inference::{self, Backtest};
use nmfvar::owned::{self, Forecast, Settings};
use nmfvar::{Control, Real, Series, auto, extended, prepare, stability};

use super::kinds::{HORIZON, Kind, N_TIMES, N_VARS, Panel, bits};
use crate::common::fitting::fit_in;

const LEVEL: f64 = 0.8;

fn work(bytes: nmfvar::Result<usize>) -> Vec<u8> {
    vec![0x5a; bytes.unwrap()]
}

fn output<T: Real>(rows: usize) -> Vec<T> {
    vec![T::one(); rows * N_VARS]
}

fn tables<T: Real>(forecast: &Forecast<T>) -> [Vec<T>; 3] {
    [&forecast.mean, &forecast.lower, &forecast.upper].map(|table| table.values().to_vec())
}

fn compare_paper<T: Real + Into<f64>>(kind: &Kind<T>, settings: &Settings<T>) {
    let Kind { name, series, covariates, .. } = *kind;
    let Settings { options, mut extras, mut preparation, min_max, .. } = *settings;
    let (lost, mut scaling) = (preparation.differences, output(2));
    if min_max {
        prepare::min_max(&series, preparation.transform, lost, true, &mut scaling).unwrap();
        preparation.scaling = Some(&scaling);
    }
    let mut prepared = output(N_TIMES - lost);
    prepare::apply(&preparation, &series, true, &mut prepared).unwrap();
    let prepared = Series::from_rows(&prepared, N_VARS).unwrap();
    extras.covariates = covariates.map(|known| known.times(lost..N_TIMES));
    let mut params = vec![T::one(); extended::params_len(N_VARS, &options, &extras).unwrap()];
    let memory = &mut work(extended::fit_work_bytes(N_TIMES - lost, N_VARS, &options, &extras));
    let control = Control::default();
    let fit =
        extended::fit(&prepared, &options, &extras, control, &mut params, None, memory).unwrap();
    let model = fit.model.with_preparation(preparation).unwrap();

    let found = owned::fit(&series, settings).unwrap();
    assert_eq!((found.model.factors(), found.model.automatic()), (model, None), "{name}");
    assert_eq!(
        (found.report, found.factor_sse, found.n_missing),
        (fit.report, fit.factor_sse, fit.n_missing)
    );

    let (found, known, mut history) = (found.model, covariates.as_ref(), History::new(series));
    history.missing = extras.missing;
    history.covariates = covariates.map(|known| known.times(0..N_TIMES));
    history.future_covariates = covariates.map(|known| known.times(N_TIMES..N_TIMES + HORIZON));
    let memory = &mut work(forecast::forecast_work_bytes(&model, HORIZON));
    let [mut mean, mut lower, mut upper] = [HORIZON; 3].map(output);
    let intervals = Some(Intervals::new(LEVEL, &mut lower, &mut upper));
    forecast::forecast(&model, &history, HORIZON, &mut mean, intervals, memory).unwrap();
    assert_eq!(found.predict(&series, known, HORIZON).unwrap().values(), mean, "{name}");
    let ahead = found.forecast(&series, known, HORIZON, LEVEL).unwrap();
    assert_eq!(tables(&ahead), [mean, lower, upper], "{name}");

    let mut fitted = vec![T::nan(); N_TIMES * N_VARS];
    let first = (options.lags + lost) * N_VARS;
    forecast::one_step(&model, &history, &mut fitted[first..], memory).unwrap();
    assert_eq!(bits(found.fitted(&series, known).unwrap().values()), bits(&fitted), "{name}");

    let (plan, memory) =
        (Backtest::new(40, 3), &mut work(inference::backtest_model_work_bytes(&model, 3)));
    let scores = inference::backtest_model(&model, &history, &plan, memory).unwrap();
    assert_eq!(found.backtest(&series, known, &plan), Ok(scores.collect()), "{name}");

    let memory = &mut work(stability::corrected_radius_work_bytes::<T>(N_VARS, 2, options.lags));
    assert_eq!(found.spectral_radius(), Ok(stability::corrected_radius(&model, memory).unwrap()));
}

fn compare_automatic<T: Real + Into<f64>>(Kind { name, series, covariates, .. }: &Kind<T>) {
    let (options, known) = (auto::Options::default(), covariates.as_ref());
    let n_known = known.map_or(0, Series::n_vars);
    let mut params = vec![T::one(); auto::params_len(N_TIMES, N_VARS, n_known, &options).unwrap()];
    let memory = &mut work(auto::fit_work_bytes::<T>(N_TIMES, N_VARS, n_known, &options));
    let auto::Fit { model, report, variables, .. } =
        auto::fit(series, known, &options, None, &mut params, memory).unwrap();

    let found = owned::fit_auto_with(series, known, &options, None).unwrap();
    assert_eq!((found.model.automatic(), found.model.factors()), (Some(model), model.factors()));
    // The report holds NaN for what was not tried.
    assert_eq!(format!("{:?}", found.report), format!("{report:?}"), "{name}");
    assert_eq!(found.variables, variables.collect::<Vec<_>>(), "{name}");

    let (found, memory) = (found.model, &mut work(auto::work_bytes(&model)));
    let [mut mean, mut lower, mut upper] = [HORIZON; 3].map(output);
    let intervals = Some(Intervals::new(LEVEL, &mut lower, &mut upper));
    auto::forecast(&model, series, known, HORIZON, &mut mean, intervals, memory).unwrap();
    assert_eq!(found.predict(series, known, HORIZON).unwrap().values(), mean, "{name}");
    let ahead = found.forecast(series, known, HORIZON, LEVEL).unwrap();
    assert_eq!(tables(&ahead), [mean, lower, upper], "{name}");

    let mut fitted = output(N_TIMES);
    auto::fitted(&model, series, known, &mut fitted, memory).unwrap();
    assert_eq!(bits(found.fitted(series, known).unwrap().values()), bits(&fitted), "{name}");

    let (plan, memory) = (Backtest::new(40, 3), &mut work(auto::backtest_work_bytes(&model, 3)));
    let scores = auto::backtest(&model, series, known, &plan, memory).unwrap();
    assert_eq!(found.backtest(series, known, &plan), Ok(scores.collect()), "{name}");
}

fn compare<T: Real + Into<f64>>(panel: &Panel<T>) {
    for kind in panel.kinds() {
        match &kind.settings {
            Some(settings) => compare_paper(&kind, settings),
            None => compare_automatic(&kind),
        }
    }
}

#[test]
fn every_kind_gives_the_same_bits_in_both_precisions() {
    compare(&Panel::new());
    compare(&Panel::new().single());
}

#[test]
fn a_default_fit_is_the_papers_model_with_intervals() {
    let (table, settings) = (Panel::new().complete, Settings::new(2, 2));
    let found = owned::fit(&table.series(), &settings).unwrap();
    let bytes = nmfvar::fit_work_bytes::<f64>(N_TIMES, N_VARS, &settings.options).unwrap();
    let (plain, report) = fit_in(&table, &settings.options, Control::default(), bytes).unwrap();
    let noise = found.model.factors().noise().unwrap();
    let expected = plain.factors().with_noise(noise.rank, noise.values).unwrap();
    assert_eq!((found.model.factors(), found.report), (expected, report));

    let mut next = [0.0; N_VARS];
    forecast::predict(&found.model.factors(), &table.series(), 1, &mut next).unwrap();
    assert_eq!(found.model.forecast(&table.series(), None, 1, 0.9).unwrap().mean.values(), next);
}

#[test]
fn a_given_scaling_is_used_and_kept() {
    let (table, scaling) = (Panel::new().complete, [-1.0, 0.0, 1.0, 2.0, 1.0, 2.0, 4.0, 8.0]);
    let mut settings = Settings::new(2, 2);
    settings.preparation.scaling = Some(&scaling);
    compare_paper(
        &Kind { name: "scaled", series: table.series(), covariates: None, settings: None },
        &settings,
    );
}

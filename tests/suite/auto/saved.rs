//! Automatic models as bytes and as C source.

use nmfvar::auto::{self, FactorUse, Options, State};
use nmfvar::owned::Model;
use nmfvar::saved::{self, Content, Width};
use nmfvar::{ErrorKind, Real};

use super::support::{Rows, ahead, all_values, autoregressive, fit_first, leading_groups, outline};
use crate::common::{Table, assert_all_near, edited};

const FIXTURE: &[u8] = include_bytes!("../../fixtures/automatic_v2.nmfvar");
/// Its running state after [`history`], as little-endian doubles.
const STATE: &[u8] = include_bytes!("../../fixtures/automatic_v2.state");
const PLAIN: &[u8] = include_bytes!("../../fixtures/plain_v1.nmfvar");
const STREAM: &[u8] = include_bytes!("../../fixtures/stream_v1.nmfvar");

fn fixture() -> Model {
    Model::load(FIXTURE).unwrap()
}

/// Why [`auto::load`] refuses `bytes`. It must have left its output alone.
#[track_caller]
fn refusal<T: Real>(bytes: &[u8]) -> ErrorKind {
    let mut params = vec![T::nan(); 20_000];
    let kind = auto::load(bytes, &mut params).unwrap_err().kind();
    assert!(params.iter().all(|value| value.is_nan()));
    kind
}

#[test]
fn a_model_survives_in_either_precision() {
    let y = leading_groups(200, 1);
    let model = fit_first(&y, 200, &Options::default()).model;
    let bytes = model.save().unwrap();
    let info = saved::inspect(&bytes).unwrap();
    assert_eq!(
        (info.content, info.n_vars, info.params_len),
        (Content::Automatic, 18, model.automatic().unwrap().params().len())
    );
    assert_eq!(Model::load(&bytes).unwrap(), model);

    let single = Model::load(&model.save_as(Width::F32).unwrap()).unwrap();
    assert_eq!(single, Model::load(&bytes).unwrap());
    let (found, expected) = (ahead(&single, &y.single(), 200, 30), ahead(&model, &y, 200, 30));
    assert_all_near(&all_values(&found), &all_values(&expected), 1e-4);
}

/// A series for the fixture, and its covariate.
fn history() -> (Table, Table) {
    let y = Table::from_fn(20, 2, |time, var| match (time, var) {
        (9, 0) | (19, 1) => f64::NAN,
        _ => (20 + time % 4 * 3 + (time + var) * time % 5) as f64,
    });
    let known = Table::from_fn(34, 1, |time, _| (time % 3) as f64);
    (y, known)
}

#[test]
fn a_version_2_file_opens_whole_and_forecasts_as_it_always_has() {
    let model = fixture();
    let outline = outline(&model);
    assert_eq!(
        (outline.n_vars, outline.n_covariates, outline.seasons, outline.factors),
        (2, 1, [4, 0], FactorUse::Theta)
    );
    assert_eq!(model.save_as(Width::F32).unwrap(), FIXTURE);

    let (y, known) = history();
    let forecast = model.forecast(&y.series(), Some(&known.series()), 14, 0.9).unwrap();
    let found = [&forecast.mean, &forecast.lower, &forecast.upper]
        .map(|table| [0, 4, 13].map(|step| table.row(step).to_vec()).concat());
    let expected = [
        [24.9186316, 21.0807461, 22.6406839, 22.8749364, 23.7680079, 25.4533397],
        [23.1384182, 17.3085501, 19.0241596, 19.0004966, 19.9978357, 21.1975187],
        [26.7672821, 25.2301913, 26.5770883, 27.1144194, 27.8691574, 30.1045756],
    ];
    assert_all_near(&found.concat(), &expected.concat(), 1e-7);
}

#[test]
fn a_kept_running_state_resumes() {
    let (loaded, (y, known)) = (fixture(), history());
    let mut memory: Vec<f64> =
        STATE.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
    let (model, coming, mut mean) =
        (loaded.automatic().unwrap(), known.series().times(20..34), [0.0; 28]);
    State::resume(&model, &mut memory)
        .unwrap()
        .forecast(14, Some(&coming), &mut mean, None)
        .unwrap();
    let expected = loaded.predict(&y.series(), Some(&known.series()), 14).unwrap();
    assert_all_near(&mean, expected.values(), 1e-12);
}

#[test]
fn its_c_source_is_the_fixture_that_the_c_tests_compile() {
    let model = Model::<f32>::load(FIXTURE).unwrap();
    let text = model.c_source("automatic", Width::F32).unwrap();
    assert_eq!(text, include_str!("../../fixtures/automatic.c"));
    assert_eq!(model.c_source("a; int b", Width::F32), Err(ErrorKind::InvalidName.into()));
}

#[test]
fn each_kind_of_file_is_sent_to_its_own_call() {
    assert_eq!(
        saved::load(FIXTURE, &mut [0.0; 999]).unwrap_err().kind(),
        ErrorKind::OtherKindOfModel
    );
    assert_eq!(refusal::<f64>(PLAIN), ErrorKind::OtherKindOfModel);
    assert_eq!(refusal::<f64>(STREAM), ErrorKind::NotSavedModel);
}

#[test]
fn damage_is_told_from_what_a_later_library_may_write() {
    let refusal = |at, field: &[u8]| refusal::<f64>(&edited(FIXTURE, at, field));
    // The version, a flag that matters, and the use of the factors.
    for (at, value) in [(4, 3), (32, 4), (56, 3)] {
        assert_eq!(refusal(at, &[value]), ErrorKind::NewerFormat, "{at}");
    }
    // The variables, the season, the horizon and the steps.
    for (at, value) in [(16, 3), (36, 1), (44, 0), (48, 2)] {
        assert_eq!(refusal(at, &[value]), ErrorKind::Damaged, "{at}");
    }
    let factors = fixture().factors().parameter_count();
    let first_unit = 64 + 4 * (factors + 2 * 2);
    for (at, value) in [(64, -1.0), (68, f32::NAN), (first_unit, 0.0)] {
        assert_eq!(refusal(at, &f32::to_le_bytes(value)), ErrorKind::Damaged, "{at}");
    }
}

#[test]
fn units_that_a_float_cannot_hold_are_refused() {
    for (unit, kind) in [(1e60, ErrorKind::ValueTooLarge), (1e-60, ErrorKind::ResultOverflow)] {
        let y = autoregressive(20, 1, 0.5, 10.0, 2).map(|value| value * unit);
        let model = fit_first(&y, 20, &Options::default()).model;
        assert_eq!(model.save_as(Width::F32).unwrap_err().kind(), kind);
        assert_eq!(refusal::<f32>(&model.save().unwrap()), kind);
    }
}

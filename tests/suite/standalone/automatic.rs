//! The automatic model: random parameters, under which every term counts, and fitted ones.

use fastrand::Rng;
use nmfvar::auto::{self, FactorUse, Outline};
use nmfvar::saved::Width;
use nmfvar::{ErrorKind, Series, owned};

use super::program::*;
use crate::auto::support::{any_panel, lagging_groups, options};
use crate::common::{Table, punch_holes};

/// Eighteen kinds in a row have every mix of the factors' use, the seasons and the covariates.
fn any_outline(kind: usize, rng: &mut Rng) -> Outline {
    let mut outline = Outline::default();
    outline.factors = FactorUse::from_code(kind.min(20) as u32 % 3).unwrap();
    (outline.n_vars, outline.rank, outline.lags) =
        (rng.usize(1..7), rng.usize(1..4), rng.usize(1..4));
    let (short, long) = (rng.usize(4..8), rng.choice([9, 35, 150]).unwrap());
    outline.seasons = [[0, 0], [short, 0], [short, long]][kind.min(17) / 3 % 3];
    outline.n_covariates = kind / 9 % 2 * rng.usize(1..3);
    (outline.horizon, outline.n_steps, outline.n_times) = (4, rng.usize(1..7), rng.usize(5..40));
    if outline.factors == FactorUse::Theta {
        let code = [3, 1, 2, 0][kind % 4];
        outline.seasonal_lags = [0, 1].map(|at| outline.seasons[at] > 0 && code >> at & 1 == 1);
    }
    outline
}

/// The parameters, in the order that `docs/format.md` gives.
fn any_model(outline: &Outline, rng: &mut Rng) -> owned::Model {
    let &Outline { n_vars, rank, lags, n_covariates, n_steps, seasons, seasonal_lags, .. } =
        outline;
    let is_far = |lag| (0..2).any(|at| seasonal_lags[at] && seasons[at] == lag);
    let longest =
        (0..2).filter(|&at| seasonal_lags[at]).map(|at| seasons[at]).fold(lags, usize::max);
    let n_seasons = seasons.iter().filter(|&&length| length > 0).count();

    let loaded = rng.choice([0.4, 1.0]).unwrap();
    let mut params = values(rng, rank * n_vars, [0.0, 1.0 / rank as f64], loaded);
    for _ in 0..rank {
        for lag in 1..=longest {
            let density = if lag <= lags || is_far(lag) { 0.7 } else { 0.0 };
            params.extend(values(rng, n_vars, [0.0, 1.0 / (n_vars * lags) as f64], density));
        }
        params.push(between(rng, 0.0, 0.5));
    }
    params.extend(values(rng, rank * n_vars, [-0.5, 0.5], 1.0)); // axes
    params.extend(values(rng, n_vars, [2.0, 9.0], 1.0)); // units
    params.extend((0..n_vars).map(|_| f64::from(rng.u8(..3)))); // roots
    params.extend((0..n_vars).map(|_| f64::from(rng.u8(..2)))); // signs
    for (count, range, density) in [
        (n_vars, [0.0, 0.3], 1.0),                           // offsets
        (n_vars, [0.2, 0.5], 1.0),                           // scales
        (2 * n_vars, [0.05, 0.9], 0.9),                      // typical roots and movements
        (n_covariates * (n_vars + 1), [-0.2, 0.2], 1.0),     // effects and centres
        (2 * n_covariates, [0.5, 2.0], 1.0),                 // spreads and middles
        ((7 + 8 * n_seasons) * n_vars, [-0.2, 0.3], 0.5),    // rules
        (n_steps * (13 + 17 * n_seasons), [-0.1, 0.1], 1.0), // weights
        (n_vars, [0.0, 1.0], 0.9),                           // trust
        (n_steps * n_vars, [0.05, 0.3], 0.8),                // spreads of the errors
        (3, [0.1, 0.5], 1.0),                                // their mix
    ] {
        params.extend(values(rng, count, range, density));
    }
    params.extend((0..40).map(|at| f64::from(at % 20) / 4.0 + between(rng, 0.0, 0.25)));
    assert_eq!(params.len(), outline.params_len().unwrap());
    auto::Model::new(outline, &params).unwrap().try_into().unwrap()
}

/// Pushes `y` row by row and forecasts along the way, as the library's running state does.
fn trial(name: &str, model: &owned::Model, y: &Table, width: Width, rng: &mut Rng) -> Trial {
    let view = model.automatic().unwrap();
    let Outline { n_vars, n_covariates, seasons, .. } = *view.outline();
    let (n_times, far) = (y.n_times(), seasons[0].max(seasons[1]) + 12);
    let all_known = values(rng, (n_times + far) * n_covariates, [-2.0, 2.0], 0.8);
    let known = |from: usize, rows: usize| &all_known[from * n_covariates..][..rows * n_covariates];
    let table = |from, rows| Series::from_rows(known(from, rows), n_covariates).ok();
    let table = |from, rows| table(from, rows).filter(|_| n_covariates > 0);

    let resumed = rng.usize(..n_times);
    let (history, past) = (y.series().times(0..resumed), table(0, resumed));
    let source = model.standalone_source_from(&history, past.as_ref(), name, width).unwrap();
    let mut trial = Trial::new(name, source, width, if width == Width::F32 { 1e-4 } else { 1e-12 });

    for (letter, from) in [('z', 0), ('r', resumed)] {
        trial.expect(letter, &[], OK, &[]);
        let mut memory = vec![0.0; view.state_len()];
        let mut state = auto::State::start(&view, &mut memory).unwrap();
        state.extend(&y.series().times(0..from), table(0, from).as_ref()).unwrap();
        for time in from..n_times {
            let horizon = if time == from || time % 23 == 8 { far } else { [1, 5, 2][time % 3] };
            let level = rng.choice([0.015625, 0.5, 0.875, 1.0 - 1.0 / 65536.0]).unwrap();
            let mut outputs = vec![0.0; 3 * horizon * n_vars];
            let (mean, ends) = outputs.split_at_mut(horizon * n_vars);
            let (lower, upper) = ends.split_at_mut(horizon * n_vars);
            let intervals = nmfvar::forecast::Intervals::new(level, lower, upper);
            let outcome =
                state.forecast(horizon, table(time, horizon).as_ref(), mean, Some(intervals));
            let status = match outcome.map_err(|error| error.kind()) {
                Ok(()) => OK,
                Err(ErrorKind::HistoryTooShort | ErrorKind::VariableNeverObserved) => NOT_READY,
                Err(kind) => panic!("{name}: {kind:?}"),
            };
            let request = [&[horizon as f64], known(time, horizon), &[level]];
            trial.expect('i', &request, status, &outputs);
            if time % 5 == 0 {
                trial.expect('f', &request[..2], status, &outputs[..horizon * n_vars]);
            }
            if time % 31 == 0 {
                misbehave(&mut trial, y.row(time), known(time, 1));
            }
            state.push(y.row(time), known(time, 1)).unwrap();
            trial.expect('p', &[y.row(time), known(time, 1)], OK, &[]);
        }
    }
    trial
}

/// Offers what the library would refuse.
fn misbehave(trial: &mut Trial, row: &[f64], known: &[f64]) {
    for bad in [f64::INFINITY, f64::NEG_INFINITY, 1e90] {
        trial.expect('p', &[&row[1..], &[bad], known], BAD_SAMPLE, &[]);
    }
    for level in [0.0, 1.0, f64::NAN] {
        trial.expect('i', &[&[1.0], known, &[level]], BAD_ARGUMENT, &[]);
    }
    for bad in [f64::NAN, -1e30].into_iter().filter(|_| !known.is_empty()) {
        trial.expect('p', &[row, &known[1..], &[bad]], BAD_COVARIATE, &[]);
        trial.expect('f', &[&[2.0], known, &known[1..], &[bad]], BAD_COVARIATE, &[]);
    }
}

fn any_width(rng: &mut Rng) -> Width {
    if rng.u8(..3) == 0 { Width::F32 } else { Width::F64 }
}

#[test]
fn random_models_forecast_as_the_library_does() {
    let trials = (0..23).map(|kind| {
        let rng = &mut Rng::with_seed(kind as u64);
        let outline = any_outline(kind, rng);
        let (n_vars, n_times) = (outline.n_vars, 2 * outline.seasons[1] + 45);
        // The first variable turns negative late, and the last starts late.
        let mut y = Table::from_fn(n_times, n_vars, |time, var| match var {
            0 if time == n_times - 9 => -1.5,
            _ if var + 1 == n_vars && time < kind % 7 => f64::NAN,
            _ => between(rng, 1.0, 3.0 + (time % 6) as f64 + time as f64 / 30.0),
        });
        punch_holes(&mut y.values, [0.0, 0.15][kind % 5 % 2], kind as u64);
        y.values[20 * n_vars..31 * n_vars].fill(f64::NAN);
        trial(&format!("model{kind}"), &any_model(&outline, rng), &y, any_width(rng), rng)
    });
    run("automatic", &trials.collect::<Vec<_>>());
}

#[test]
fn fitted_models_forecast_as_the_library_does() {
    let rng = &mut Rng::with_seed(3);
    let mut panels: Vec<_> = (0..4).map(|at| (any_panel(rng, at % 2 == 1), [0, 0])).collect();
    panels.push((lagging_groups(300, &[1, 7], 1), [7, 0]));
    let trials = panels.iter().enumerate().map(|(at, (y, seasons))| {
        let model = owned::fit_auto(&y.series(), &options(6, *seasons)).unwrap().model;
        let width = if at % 2 == 0 { Width::F32 } else { Width::F64 };
        trial(&format!("fitted{at}"), &model, y, width, rng)
    });
    run("fitted", &trials.collect::<Vec<_>>());
}

#[test]
fn an_overflow_is_refused_and_a_foreign_state_is_not_emitted() {
    let y = Table::from_fn(40, 1, |time, _| 8e36 * (time + 1) as f64);
    let model = owned::fit_auto(&y.series(), &options(4, [0, 0])).unwrap().model;
    let source = model.standalone_source_from(&y.series(), None, "rising", Width::F32).unwrap();
    let mut trial = Trial::new("rising", source, Width::F32, 1e-4);
    trial.expect('r', &[], OK, &[]);
    trial.expect('f', &[&[1.0]], OK, model.predict(&y.series(), None, 1).unwrap().values());
    trial.expect('f', &[&[9.0]], OVERFLOW, &[]);
    trial.expect('i', &[&[9.0, 0.9]], OVERFLOW, &[]);
    run("overflow", &[trial]);

    let view = model.automatic().unwrap();
    let refusal = |state: &[f64]| {
        auto::standalone_source_bytes(&view, Some(state), "m", Width::F32).unwrap_err().kind()
    };
    assert_eq!(refusal(&vec![0.0; view.state_len()]), ErrorKind::NotThisModelsState);
    assert_eq!(refusal(&[0.0; 3]), ErrorKind::WorkTooSmall);
}

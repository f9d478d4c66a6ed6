//! Prints the figures of docs/forecasting.md, from the files in `NMFVAR_DATA`. Each model is fitted to
//! the first 80% of its rows and scored on the rest.

#[path = "../../tests/common/mod.rs"]
mod common;

use std::time::Instant;

use common::fitting::{coverage, extras, fit_extended, holdout, radius_bound, shrunk, training};
use common::{
    CANADA, COVID, Case, FX, METRO, POX, Planted, Table, punch_holes, real_cases, real_data,
};
use nmfvar::extended::Extras;
use nmfvar::inference::{self, Bootstrap, Estimate, Resampling, Statistic};
use nmfvar::{Model, Options, owned};

fn main() {
    let cases: Vec<_> = real_cases().collect();
    correction_and_intervals(&cases);
    cap(&cases);
    missing();
    simulated_intervals();
    bootstrap_coverage();
    bootstrap_time();
}

/// One-step RMSE over that of the last value.
fn ratio(model: &owned::Model, table: &Table) -> f64 {
    let score = holdout(model, &table.series());
    score.model.rmse / score.last_value.rmse
}

fn correction_and_intervals(cases: &[(Case, Table)]) {
    println!("RMSE over the last value's, radius, and coverage of 90% intervals at 1 and 10 steps");
    for (case, table) in cases {
        for correct in [false, true] {
            let (series, extras) =
                (table.series(), extras(|e| (e.noise, e.correct_residuals) = (true, correct)));
            let model = fit_extended(&training(&series), case.rank, case.lags, &extras).model;
            let (clock, found) = (Instant::now(), model.spectral_radius().unwrap());
            let time = clock.elapsed();
            let covered = coverage(&model, &series, training(&series).n_times(), 10, 0.9);
            println!(
                "  {:7}{:10} {:.3}  {:.6} ± {:.0e} in {time:8.1?}  {:.1}% {:.1}%",
                case.name,
                if correct { "corrected" } else { "plain" },
                ratio(&model, table),
                found.radius,
                (found.upper - found.lower) / 2.0,
                100.0 * covered[0],
                100.0 * covered[9],
            );
        }
    }
}

fn cap(cases: &[(Case, Table)]) {
    println!("Radius 0.999: the rise in SSE, and RMSE over the last value's");
    for (case, table) in cases {
        let (series, n_vars) = (training(&table.series()), table.n_vars);
        let free = fit_extended(&series, case.rank, case.lags, &Extras::default());
        if radius_bound(&free.model) <= 0.999 {
            continue;
        }
        let mut extras = extras(|e| e.max_radius = Some(0.999));
        let capped = fit_extended(&series, case.rank, case.lags, &extras);
        extras.correct_residuals = true;
        let corrected = fit_extended(&series, case.rank, case.lags, &extras).model;
        let shrunk = shrunk(&free.model, 0.999);
        let seen = Table { values: table.values[..series.n_times() * n_vars].to_vec(), n_vars };
        let rise = |sse: f64| 100.0 * (sse / free.report.sse - 1.0);
        println!(
            "  {:7} capped {:+.3}% {:.4}  shrunk {:+.3}% {:.4}  capped and corrected {:.3}, radius {:.6}",
            case.name,
            rise(capped.factor_sse),
            ratio(&capped.model, table),
            rise(seen.sse(&shrunk.factors())),
            ratio(&shrunk, table),
            ratio(&corrected, table),
            radius_bound(&corrected),
        );
    }
}

fn missing() {
    let Some((metro, parking)) = real_data(METRO.file).zip(real_data("raw/parking_birmingham.csv"))
    else {
        return;
    };
    println!("Missing values: RMSE over the last value's");
    let run = |name: &str, seen: &Table, scored: &Table, rank, lags, correct| {
        let (clock, extras) =
            (Instant::now(), extras(|e| (e.missing, e.correct_residuals) = (true, correct)));
        let found = fit_extended(&training(&seen.series()), rank, lags, &extras);
        let (time, converged) = (clock.elapsed(), found.report.converged);
        println!(
            "  {name:22} {:.4} in {time:8.1?}, converged: {converged}",
            ratio(&found.model, scored)
        );
    };
    for percent in [0, 10, 30, 50] {
        let mut holed = metro.clone();
        punch_holes(&mut holed.values, f64::from(percent) / 100.0, 1);
        run(&format!("metro, {percent}% removed"), &holed, &metro, METRO.rank, METRO.lags, false);
    }
    for case in [COVID, FX] {
        let Some(table) = real_data(case.file) else { return };
        let mut holed = table.clone();
        punch_holes(&mut holed.values, 0.1, 1);
        run(&format!("{}, 10%, corrected", case.name), &holed, &table, case.rank, case.lags, true);
    }
    // A variable that is first observed in the scored rows cannot be fitted.
    let known = training(&parking.series());
    let seen = |&p: &usize| (0..known.n_times()).any(|t| !known.get(t, p).unwrap().is_nan());
    let kept: Vec<usize> = (0..parking.n_vars).filter(seen).collect();
    println!("  parking keeps {} of {} variables", kept.len(), parking.n_vars);
    let parking = Table::from_fn(parking.n_times(), kept.len(), |t, p| parking.row(t)[kept[p]]);
    run("parking", &parking, &parking, 4, 18, false);
    run("parking, corrected", &parking, &parking, 4, 18, true);
}

fn simulated_intervals() {
    println!(
        "Coverage of 90% intervals at 1 and 10 steps, over 40 planted models (P 12, Q 3, D 2)"
    );
    for n_times in [100, 500, 2500] {
        let mut totals = [0.0; 2];
        for seed in 0..40 {
            let table = Planted::new(12, 3, 2, 0.3, seed).simulate(n_times, 0.5, seed);
            let known = training(&table.series());
            let model = fit_extended(&known, 3, 2, &extras(|e| e.noise = true)).model;
            let covered = coverage(&model, &table.series(), known.n_times(), 10, 0.9);
            totals = [totals[0] + covered[0] * 2.5, totals[1] + covered[9] * 2.5];
        }
        println!("  {n_times:5} rows  {:.1}% {:.1}%", totals[0], totals[1]);
    }
}

fn draws(model: &Model<f64>, table: &Table, count: u32, resampling: Resampling) -> Vec<f64> {
    let (options, none) = (Options::new(model.rank(), model.lags()), Extras::default());
    let mut plan = Bootstrap::new(0..count);
    plan.resampling = resampling;
    let bytes =
        inference::bootstrap_work_bytes(table.n_times(), table.n_vars, &options, &none, &plan);
    let mut work = vec![0; bytes.unwrap()];
    let mut draws = vec![0.0; count as usize * model.parameter_count()];
    inference::bootstrap(
        model,
        &table.series(),
        &options,
        &none,
        &plan,
        None,
        &mut draws,
        &mut work,
    )
    .unwrap();
    draws
}

fn summary(model: &Model<f64>, draws: &[f64], statistic: Statistic) -> Vec<Estimate> {
    let bytes = inference::summarize_work_bytes(model, draws.len() / model.parameter_count());
    inference::summarize(model, draws, statistic, 0.9, &mut vec![0; bytes.unwrap()])
        .unwrap()
        .collect()
}

fn bootstrap_coverage() {
    println!("Coverage of 90% bootstrap intervals for the radius, the mean and Ξ (P 6, Q 2, D 1)");
    let statistics = [Statistic::Radius, Statistic::LongRunMean, Statistic::VarMatrices];
    for (n_times, resampling) in
        [200, 1000].into_iter().flat_map(|n| [(n, Resampling::Rows), (n, Resampling::Residuals)])
    {
        let mut covered = [0.0; 3];
        for seed in 0..200 {
            let planted = Planted::new(6, 2, 1, 0.5, seed);
            let table = planted.simulate(n_times, 1.0, seed);
            let fitted = fit_extended(&table.series(), 2, 1, &Extras::default()).model;
            let model = fitted.factors();
            let draws = draws(&model, &table, 200, resampling);
            for (covered, statistic) in covered.iter_mut().zip(statistics) {
                let (found, truth) = (
                    summary(&model, &draws, statistic),
                    summary(&planted.model(), &draws, statistic),
                );
                let inside = found
                    .iter()
                    .zip(&truth)
                    .filter(|(e, truth)| (e.lower..=e.upper).contains(&truth.value));
                *covered += inside.count() as f64 / found.len() as f64 / 2.0;
            }
        }
        println!("  {n_times:5} rows, {resampling:?}: {covered:.0?}");
    }
}

fn bootstrap_time() {
    println!("500 replicates on all rows, and the radius with its 90% interval");
    for case in [CANADA, POX, COVID] {
        let Some(table) = real_data(case.file) else { return };
        let fitted = fit_extended(&table.series(), case.rank, case.lags, &Extras::default()).model;
        let model = fitted.factors();
        for resampling in [Resampling::Rows, Resampling::Residuals] {
            let (clock, draws) = (Instant::now(), draws(&model, &table, 500, resampling));
            let (time, found) = (clock.elapsed(), summary(&model, &draws, Statistic::Radius)[0]);
            println!(
                "  {:7}{resampling:?} in {time:.1?}: {:.4} ({:.4} to {:.4})",
                case.name, found.value, found.lower, found.upper
            );
        }
    }
}

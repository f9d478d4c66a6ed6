//! The search among local optima, and the memory that it is given.

use nmfvar::{Control, Options, Report, Start, owned, stream};

use crate::common::fitting::{fit, fit_in};
use crate::common::{COVID, METRO, POX, Planted, Table, assert_near, bare_data, normal, real_data};
use crate::oracles::kkt_violation;

/// Twelve variables that each follow their own past, and differ a little in size. Fewer factors must
/// leave some out, and each choice of those is a local optimum.
fn unrelated() -> Table {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut rows = vec![[0.0; 12]];
    for t in 0..1500 {
        rows.push(rows[t].map(|last| 0.9 * last + normal(&mut rng)));
    }
    Table::from_fn(1500, 12, |t, p| (20.0 + rows[t][p]) * (1.0 + 0.01 * p as f64))
}

fn report(table: &Table, mut options: Options, seed: u64, n_starts: u32) -> Report {
    (options.seed, options.n_starts) = (seed, n_starts);
    fit(table, &options).report
}

#[test]
fn starts_that_agree_end_the_search_and_others_prolong_it() {
    let options = Options::new(4, 1);
    let plain = report(&Planted::new(12, 4, 1, 0.3, 2).simulate(1500, 0.5, 2), options, 0, 0);
    assert!(plain.starts == plain.starts_at_best && plain.starts < 10, "{plain:?}");

    let table = unrelated();
    let best = report(&table, options, 99, 300).sse;
    let reached = |n_starts| {
        (0..10).filter(|&seed| report(&table, options, seed, n_starts).sse < 1.001 * best).count()
    };
    assert!(reached(1) <= 5 && reached(0) == 10, "{} and {} of 10", reached(1), reached(0));
    let rugged = report(&table, options, 0, 0);
    assert!(rugged.starts > plain.starts && rugged.starts_at_best < rugged.starts, "{rugged:?}");
}

#[test]
fn the_report_counts_the_starts_and_more_are_never_worse() {
    let (table, options) = (unrelated(), Options::new(5, 1));
    let reports = [1, 2, 7, 40, 300].map(|n_starts| {
        let found = report(&table, options, 1, n_starts);
        assert!(found.starts == n_starts && (1..=n_starts).contains(&found.starts_at_best));
        found
    });
    // Optima within 0.04% of each other count as one.
    assert!(reports.is_sorted_by(|fewer, more| more.sse <= 1.0004 * fewer.sse), "{reports:?}");

    let (cold, mut control) = (fit(&table, &options), Control::default());
    control.start = Start::Model(cold.model.factors());
    let warm = owned::fit_with(&table.series(), &owned::Settings::new(5, 1), control).unwrap();
    assert_eq!((warm.report.starts, warm.report.starts_at_best), (1, 1));
}

#[test]
fn a_long_search_of_a_stream_does_not_depend_on_its_slices() {
    let (table, settings) = (unrelated(), stream::Settings::new(Options::new(4, 1)));
    let [whole, sliced] = [0, 1].map(|slice| {
        let mut memory = vec![0; stream::stream_bytes::<f64>(12, 4, 1).unwrap()];
        let mut stream = stream::Stream::<f64, _>::new(&mut memory[..], 12, &settings).unwrap();
        for t in 0..1500 {
            stream.push(table.row(t)).unwrap();
        }
        std::iter::repeat_with(|| stream.refit(slice).unwrap()).flatten().next().unwrap()
    });
    assert!(whole == sliced && whole.starts > whole.starts_at_best, "{whole:?} {sliced:?}");
}

#[test]
fn real_series_reach_their_best_at_ranks_with_many_optima() {
    for (case, rank, lags, best) in [
        (COVID, 8, 1, 6544.00884),
        (COVID, 12, 1, 5114.96231),
        (METRO, 8, 1, 347445607.0),
        (POX, 5, 4, 7165865.37),
        (POX, 8, 1, 7606667.6),
    ] {
        let Some(table) = real_data(case.file) else { return };
        let sse = |seed| report(&table, Options::new(rank, lags), seed, 0).sse;
        let excesses: Vec<f64> = (0..8).map(|seed| sse(seed) / best - 1.0).collect();
        let misses = excesses.iter().filter(|&&excess| excess > 1e-3).count();
        assert!(misses <= 1 && excesses.iter().all(|&e| e < 0.01), "{}: {excesses:?}", case.name);
    }
}

#[test]
fn a_working_set_does_not_hold_later_starts_to_the_first_ones_optimum() {
    // The best optimum of this series needs inputs that the second best never asks for.
    let Some(table) = bare_data("benchmarks/flu_japan.csv") else { return };
    let mut options = Options::new(3, 3);
    let best = report(&table, options, 99, 100).sse;
    let reached = (0..20).filter(|&seed| {
        options.seed = seed;
        fit_in(&table, &options, Control::default(), 150_000).unwrap().1.sse < 1.001 * best
    });
    assert!(reached.count() >= 18);
}

#[test]
fn a_row_may_need_more_weights_than_its_factorisation_has_room_for() {
    // Nearly all of the 160 inputs have a weight. Some of these sizes hold a set with most of them.
    for rank in [1, 2] {
        let table = Planted::new(40, rank, 4, 1.0, 4).simulate(6000, 1.0, 4);
        let options = Options::new(rank, 4);
        let expected = fit(&table, &options);
        let weights = &expected.model.factors().theta_slice()[..160];
        assert!(weights.iter().filter(|&&weight| weight > 0.0).count() > 80);
        for bytes in [120_000, 200_000, 300_000, 400_000, 500_000] {
            let (model, found) = fit_in(&table, &options, Control::default(), bytes).unwrap();
            assert!(found.converged, "{bytes} bytes: {found:?}");
            assert_near(found.sse, expected.report.sse, 1e-9);
            assert!(kkt_violation(&table, &model.factors(), true) < 1e-6);
        }
    }
}

#[test]
fn the_fastest_workspace_is_modest_beside_the_series() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (n_times, n_vars) = (rng.usize(50..5000), rng.usize(20..1500));
        let options = Options::new(rng.usize(1..21), rng.usize(1..15));
        let bytes = nmfvar::fit_work_bytes::<f64>(n_times, n_vars, &options).unwrap();
        let least = nmfvar::fit_min_work_bytes::<f64>(n_times, n_vars, &options).unwrap();
        assert!(least <= bytes && bytes <= (3 * 8 * n_times * n_vars).max(16 << 20).max(least));
    }
}

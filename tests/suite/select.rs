//! Validation against fits from scratch, and on series whose lags and rank are known.

use std::ops::{ControlFlow, Range};

use crate::common::fitting::{extras, fit, fit_extended};
use crate::common::{Planted, Table, assert_near, matrices};
use nmfvar::extended::Extras;
use nmfvar::inference::{Backtest, backtest};
use nmfvar::nalgebra::DMatrix;
use nmfvar::select::{self, Scheme, Score, Selection, Validation};
use nmfvar::{ErrorKind, Options, Progress, Real, Series};

const DEFAULTS: Options = Options::new(0, 0);

fn validate_in<T: Real>(
    table: &Table<T>,
    validation: &Validation<'_>,
    least: bool,
) -> (Vec<Score>, Selection) {
    let measure =
        if least { select::validate_min_work_bytes::<T> } else { select::validate_work_bytes::<T> };
    let mut work =
        vec![0xff; measure(table.n_times(), table.n_vars, &DEFAULTS, validation).unwrap()];
    let count = validation
        .only
        .clone()
        .map_or(validation.ranks.len() * validation.lags.len(), |only| only.len());
    let mut scores = vec![Score::default(); count];
    let selection =
        select::validate(&table.series(), &DEFAULTS, validation, None, &mut scores, &mut work);
    (scores, selection.unwrap())
}

/// The mean squared error on the `held` times of a fit to the `training` times, whose lags are
/// copied out and passed as plain covariates.
fn from_scratch(
    table: &Table,
    rank: usize,
    lags: usize,
    training: &[usize],
    held: Range<usize>,
) -> f64 {
    let (y, a) = table.design(lags);
    let columns: Vec<usize> = training.iter().map(|time| time - lags).collect();
    let targets = y.select_columns(&columns).transpose();
    let inputs = a.rows(0, a.nrows() - 1).select_columns(&columns).transpose();
    let lagged = extras(|e| e.covariates = Some(Series::from(&inputs)));
    let (x, theta) =
        matrices(&fit_extended(&Series::from(&targets), rank, 0, &lagged).model.factors());
    let errors = y - x * theta * a;
    errors.columns(held.start - lags, held.len()).norm_squared()
        / (held.len() * table.n_vars) as f64
}

#[test]
fn scores_equal_those_of_refitting_each_fold_from_scratch() {
    let table = Planted::new(6, 2, 2, 0.2, 1).simulate(204, 1.0, 1);
    for (scheme, first) in [(Scheme::Blocks, 3), (Scheme::RollingOrigin, 104)] {
        let mut validation = Validation::new(&[1, 2], &[3, 1]);
        (validation.folds, validation.scheme) = (4, scheme);
        let (shared, apart) =
            (validate_in(&table, &validation, false).0, validate_in(&table, &validation, true).0);
        let single = validate_in(&table.single(), &validation, false).0;
        for (i, (rank, lags)) in [(1, 3), (1, 1), (2, 3), (2, 1)].into_iter().enumerate() {
            let edge = |fold: usize| first + fold * (204 - first) / 4;
            let errors = DMatrix::from_fn(4, 1, |fold, _| {
                let later = if scheme == Scheme::Blocks { edge(fold + 1)..204 } else { 0..0 };
                let training: Vec<usize> = (3..edge(fold)).chain(later).collect();
                from_scratch(&table, rank, lags, &training, edge(fold)..edge(fold + 1))
            });
            for (score, tolerance) in [(shared[i], 1e-6), (apart[i], 1e-6), (single[i], 1e-3)] {
                assert_eq!(
                    (score.rank, score.lags, score.parameters),
                    (rank, lags, rank * (6 + 6 * lags + 1))
                );
                assert_near(score.mse, errors.mean(), tolerance);
                assert_near(
                    score.standard_error,
                    (errors.variance() / 3.0).sqrt(),
                    100.0 * tolerance,
                );
            }
        }
    }
}

fn validate_with(
    table: &Table,
    extras: &Extras<'_, f64>,
    validation: &Validation<'_>,
) -> nmfvar::Result<(Vec<Score>, Selection)> {
    let bytes = select::validate_extended_work_bytes(
        table.n_times(),
        table.n_vars,
        &DEFAULTS,
        extras,
        validation,
    )?;
    let mut scores = vec![Score::default(); validation.ranks.len() * validation.lags.len()];
    let selection = select::validate_extended(
        &table.series(),
        &DEFAULTS,
        extras,
        validation,
        None,
        &mut scores,
        &mut vec![0xff; bytes],
    )?;
    Ok((scores, selection))
}

#[test]
fn without_extras_the_extended_call_gives_the_same_scores() {
    let table = Planted::new(6, 2, 2, 0.2, 1).simulate(204, 1.0, 1);
    for scheme in [Scheme::Blocks, Scheme::RollingOrigin] {
        let mut validation = Validation::new(&[1, 2], &[3, 1]);
        (validation.folds, validation.scheme) = (4, scheme);
        let extended = validate_with(&table, &Extras::default(), &validation).unwrap().0;
        for (found, expected) in extended.iter().zip(validate_in(&table, &validation, false).0) {
            assert_near(found.mse, expected.mse, 1e-6);
            assert_near(found.standard_error, expected.standard_error, 1e-4);
        }
    }
}

#[test]
fn gaps_and_corrections_learn_nothing_from_the_held_out_rows() {
    let (mut table, mut rng) = (planted(2, 1, 6), fastrand::Rng::with_seed(6));
    table.values.truncate(161 * 6);
    table.values.iter_mut().filter(|_| rng.f64() < 0.1).for_each(|y| *y = f64::NAN);
    let mut extras = Extras::default();
    (extras.missing, extras.correct_residuals) = (true, true);
    let mut validation = Validation::new(&[2], &[1]);
    (validation.folds, validation.scheme) = (2, Scheme::RollingOrigin);

    // A backtest's fit is never shown the rows that it is scored on.
    let errors = [81, 121].map(|origin| {
        let (rows, plan) = (table.series().times(0..origin + 40), Backtest::new(origin, 1));
        let mut work = vec![0; 1 << 20];
        let scores = backtest(&rows, &Options::new(2, 1), &extras, &plan, None, &mut work);
        scores.unwrap().next().unwrap().model.rmse.powi(2)
    });
    let score = validate_with(&table, &extras, &validation).unwrap().0[0];
    assert_near(score.mse, (errors[0] + errors[1]) / 2.0, 1e-3);
}

#[test]
fn the_planted_model_is_found_through_gaps() {
    let (mut table, mut rng) = (planted(2, 3, 1), fastrand::Rng::with_seed(7));
    table.values.iter_mut().filter(|_| rng.f64() < 0.1).for_each(|y| *y = f64::NAN);
    let (mut extras, mut validation) = (Extras::default(), Validation::new(&[1, 2, 3], &[2, 3, 4]));
    validation.folds = 5;
    let refusal = validate_with(&table, &extras, &validation).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::NanValue);
    assert!(table.row(refusal.time().unwrap())[refusal.var().unwrap()].is_nan());

    // The last block has nothing to score, and variable 0 starts after the first.
    extras.missing = true;
    table.values[1200 * 6..].fill(f64::NAN);
    (0..350).for_each(|time| table.values[time * 6] = f64::NAN);
    let (scores, Selection { simplest, .. }) = validate_with(&table, &extras, &validation).unwrap();
    assert_eq!((scores[simplest].rank, scores[simplest].lags), (2, 3));

    // Variable 4 is now observed in the first block alone.
    (200..1200).for_each(|time| table.values[time * 6 + 4] = f64::NAN);
    let refusal = validate_with(&table, &extras, &validation).unwrap_err();
    assert_eq!((refusal.kind(), refusal.var()), (ErrorKind::VariableNeverObserved, Some(4)));
}

#[test]
fn covariates_and_masks_apply_to_every_candidate() {
    let mut rng = fastrand::Rng::with_seed(8);
    let known = Table::from_fn(200, 1, |_, _| rng.f64());
    let table = Table::from_fn(200, 3, |t, p| (1 + p) as f64 * known.row(t)[0] + 0.01 * rng.f64());
    let mut extras = Extras::default();
    extras.covariates = Some(known.series());
    let scores = validate_with(&table, &extras, &Validation::new(&[1], &[0, 2])).unwrap().0;
    assert_eq!([scores[0].parameters, scores[1].parameters], [5, 11]);
    assert!(scores.iter().all(|score| score.mse < 2e-5));

    // Only the second factor may use the covariate.
    extras.mask = Some(&[0, 1, 1, 1]);
    let scores = validate_with(&table, &extras, &Validation::new(&[1, 2], &[0])).unwrap().0;
    assert!(scores[0].mse > 0.3 && scores[1].mse < 2e-5);
    let refusal = validate_with(&table, &extras, &Validation::new(&[1], &[0, 1])).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::IncompatibleOptions);
}

/// A series whose factors move together enough to be told from its noise.
fn planted(rank: usize, lags: usize, seed: u64) -> Table {
    Planted::new(3 * rank, rank, lags, 0.0, seed).simulate(1500, 1.0, seed)
}

#[test]
fn the_planted_lags_and_rank_are_found() {
    for (rank, lags, seed) in [(2, 3, 1), (3, 2, 2), (2, 1, 3)] {
        for scheme in [Scheme::Blocks, Scheme::RollingOrigin] {
            let mut validation = Validation::new(&[1, 2, 3, 4], &[1, 2, 3, 4]);
            (validation.folds, validation.scheme) = (5, scheme);
            let (scores, selection) = validate_in(&planted(rank, lags, seed), &validation, false);
            let (best, simplest) = (scores[selection.best], scores[selection.simplest]);
            assert_eq!((simplest.rank, simplest.lags), (rank, lags));
            assert!(
                best.rank >= rank
                    && best.lags >= lags
                    && scores.iter().all(|score| score.mse >= best.mse)
            );
        }
    }
}

#[test]
fn parts_of_a_grid_give_the_same_bits() {
    let (table, mut validation) = (planted(2, 2, 4), Validation::new(&[1, 2], &[1, 2, 3]));
    let (whole, selection) = validate_in(&table, &validation, false);
    let parts = [0..1, 1..5, 5..6].map(|only| {
        validation.only = Some(only);
        validate_in(&table, &validation, false).0
    });
    assert_eq!(parts.concat(), whole);
    assert_eq!(select::choose(&whole), Ok(selection));
}

#[test]
fn ic_p_follows_bai_and_ng_and_finds_a_strong_rank() {
    let (fit_term, share) = (2.5_f64.ln(), 120.0 / 2000.0);
    let expected = [share * (2000.0_f64 / 120.0).ln(), share * 20_f64.ln(), 20_f64.ln() / 20.0];
    for (found, penalty) in select::ic_p(5000.0, 100, 20, 3).unwrap().into_iter().zip(expected) {
        assert_near(found, fit_term + 3.0 * penalty, 1e-14);
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let waves = Table::from_fn(300, 30, |t, p| {
        5.0 + 4.0 * (t as f64 / [9.0, 14.0, 31.0][p % 3]).sin() + rng.f64()
    });
    let criterion = |rank| {
        select::ic_p(fit(&waves, &Options::new(rank, 1)).report.sse, 299, 30, rank).unwrap()[1]
    };
    assert_eq!((1..6).min_by(|&a, &b| criterion(a).total_cmp(&criterion(b))), Some(3));
}

#[test]
fn bad_input_and_cancelling_change_no_score() {
    let table = Planted::new(4, 2, 1, 0.0, 5).simulate(30, 1.0, 5);
    let refuse = |ranks: &[usize], lags: &[usize], folds: usize, scores_len: usize| {
        let mut validation = Validation::new(ranks, lags);
        validation.folds = folds;
        let mut cancel = |progress: &Progress| {
            if progress.start == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (mut scores, mut work) = (vec![Score::default(); scores_len], vec![0; 1 << 20]);
        let result = select::validate(
            &table.series(),
            &DEFAULTS,
            &validation,
            Some(&mut cancel),
            &mut scores,
            &mut work,
        );
        assert!(scores.iter().all(|score| *score == Score::default()));
        result.unwrap_err().kind()
    };
    assert_eq!(refuse(&[], &[1], 5, 4), ErrorKind::InvalidGrid);
    assert_eq!(refuse(&[1], &[1], 1, 4), ErrorKind::InvalidGrid);
    assert_eq!(refuse(&[1, 0], &[1], 5, 4), ErrorKind::RankZero);
    assert_eq!(refuse(&[1], &[0, 1], 5, 4), ErrorKind::LagsZero);
    assert_eq!(refuse(&[5], &[1], 5, 4), ErrorKind::RankTooLarge);
    assert_eq!(refuse(&[4], &[25], 2, 4), ErrorKind::RankTooLarge);
    assert_eq!(refuse(&[1], &[1], 30, 4), ErrorKind::TooFewRows);
    assert_eq!(refuse(&[1, 2], &[1, 2], 5, 3), ErrorKind::OutputTooShort);
    assert_eq!(refuse(&[1, 2], &[1, 2], 5, 4), ErrorKind::Cancelled);
}

#[test]
fn scores_do_not_depend_on_where_the_workspace_lies() {
    let table = Planted::new(4, 2, 2, 0.2, 3).simulate(80, 1.0, 1).single();
    let mut validation = Validation::new(&[2], &[8]);
    validation.folds = 2;
    let least = select::validate_min_work_bytes::<f32>(80, 4, &DEFAULTS, &validation).unwrap();
    let mut memory = vec![0xff; least + 1024];
    let aligned = memory.as_ptr().align_offset(32);
    // The plan of each fit changes with the size, so some of these lie at the edge between two plans.
    for bytes in (least..least + 900).step_by(16) {
        let [first, second] = [aligned, aligned + 1].map(|at| {
            let (mut scores, work) = ([Score::default()], &mut memory[at..][..bytes]);
            select::validate(&table.series(), &DEFAULTS, &validation, None, &mut scores, work)
                .unwrap();
            scores
        });
        assert_eq!(first, second, "{bytes} bytes");
    }
}

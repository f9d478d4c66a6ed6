//! Sets of lags, against the mask that says the same, and against nalgebra.

use nmfvar::extended::{self, Extras};
use nmfvar::forecast;
use nmfvar::inference::{self, Backtest, Bootstrap, Resampling};
use nmfvar::nalgebra::DMatrix;
use nmfvar::select::{self, Score, Validation};
use nmfvar::{Control, ErrorKind, Model, Options, Real, Report, Series, Solver, Start, owned};

use crate::common::fitting::{extras, radius_bound, settings};
use crate::common::{Table, assert_all_near, assert_near, largest, matrices, normal, punch_holes};
use crate::oracles::worst_slope;

const SET: &[usize] = &[1, 2, 12, 40];

/// Two groups of variables, each of which follows its own mean at the lags of [`SET`].
fn seasonal(n_times: usize, n_vars: usize, seed: u64) -> Table {
    let (mut rng, mut values) = (fastrand::Rng::with_seed(seed), vec![10.0; 40 * n_vars]);
    for time in 40..n_times + 200 {
        let mean = |lag: usize, group: usize| {
            let own = values[(time - lag) * n_vars..][..n_vars].iter().skip(group).step_by(2);
            own.clone().sum::<f64>() / own.count() as f64
        };
        let levels = [[0.3, 0.1, 0.3, 0.15], [0.2, 0.0, 0.15, 0.5]];
        let levels = [0, 1].map(|group| {
            let lagged = SET.iter().zip(levels[group]).map(|(&lag, w)| w * mean(lag, group));
            1.5 + normal(&mut rng) + lagged.sum::<f64>()
        });
        values.extend((0..n_vars).map(|var| (levels[var % 2] + 0.3 * normal(&mut rng)).max(0.0)));
    }
    Table { values: values.split_off(200 * n_vars), n_vars }
}

/// The mask that allows only the lags of `set`, and every covariate and intercept.
fn mask_of(set: &[usize], n_vars: usize, options: &Options, n_covariates: usize) -> Vec<u8> {
    let lagged = (0..n_vars * options.lags).map(|input| set.contains(&(input / n_vars + 1)).into());
    lagged.chain(vec![1; n_covariates + 1]).collect::<Vec<u8>>().repeat(options.rank)
}

/// A fit in `bytes` of workspace, which start as NaN like the parameters.
fn fit_in<T: Real>(
    series: &Series<T>,
    options: &Options,
    extras: &Extras<T>,
    bytes: usize,
) -> (owned::Model<T>, Report) {
    let mut params =
        vec![T::nan(); extended::params_len(series.n_vars(), options, extras).unwrap()];
    let (control, work) = (Control::default(), &mut vec![0xff; bytes]);
    let fit = extended::fit(series, options, extras, control, &mut params, None, work).unwrap();
    (fit.model.try_into().unwrap(), fit.report)
}

/// The least and the fastest workspace.
fn sizes<T: Real>(shape: [usize; 2], options: &Options, extras: &Extras<T>) -> [usize; 2] {
    [extended::fit_min_work_bytes, extended::fit_work_bytes]
        .map(|bytes| bytes(shape[0], shape[1], options, extras).unwrap())
}

/// Asserts by nalgebra that only the lags of `set` have weights, and that no parameter can improve the fit.
fn assert_optimal(table: &Table, set: &[usize], model: &Model<f64>, sse: f64) {
    let ((y, mut a), (x, theta)) = (table.design(model.lags()), matrices(model));
    for input in (0..a.nrows() - 1).filter(|input| !set.contains(&(input / table.n_vars + 1))) {
        assert_eq!(largest(theta.column(input).iter().copied()), 0.0);
        a.row_mut(input).fill(0.0);
    }
    let b = &theta * &a;
    let residuals = y - &x * &b;
    assert_near(sse, residuals.norm_squared(), 1e-10);
    let of_basis = worst_slope(&x, &(&residuals * b.transpose()), |_, q| b.row(q).norm());
    let slopes = x.tr_mul(&residuals) * a.transpose();
    let of_theta = worst_slope(&theta, &slopes, |q, r| x.column(q).norm() * a.row(r).norm());
    assert!(of_basis.max(of_theta) < 1e-5 * residuals.norm(), "{set:?}: {of_basis}, {of_theta}");
}

#[test]
fn any_set_reaches_an_optimum_in_any_workspace_and_layout() {
    let table = seasonal(700, 6, 1);
    let by_columns = DMatrix::from_row_slice(700, 6, &table.values);
    for (set, lags) in [
        (SET, 40),
        (&[12], 12),
        (&[1, 2], 30),
        (&[12, 24, 36, 48], 50),
        (&[1, 2, 3, 39, 40, 41, 79, 80, 81], 81),
        (&[2, 40, 640], 640),
    ] {
        let (options, given) = (Options::new(2, lags), extras(|e| e.use_lags = Some(set)));
        let [least, fastest] = sizes([700, 6], &options, &given);
        for bytes in [least, (3 * least + fastest) / 4, fastest - 1, fastest] {
            for series in [table.series(), Series::from(&by_columns)] {
                let (model, report) = fit_in(&series, &options, &given, bytes.max(least));
                assert_eq!(model.lags(), lags);
                assert_optimal(&table, set, &model.factors(), report.sse);
            }
        }
    }
}

#[test]
fn single_precision_agrees() {
    let (table, options) = (seasonal(700, 6, 2), Options::new(2, 40));
    let (double, single) = (extras(|e| e.use_lags = Some(SET)), extras(|e| e.use_lags = Some(SET)));
    let expected = owned::fit(&table.series(), &settings(&options, &double)).unwrap().report.sse;
    for bytes in sizes([700, 6], &options, &single) {
        let (model, _) = fit_in::<f32>(&table.single().series(), &options, &single, bytes);
        assert_near(table.sse(&model.factors()), expected, 1e-4);
    }
}

#[test]
fn a_set_of_every_lag_changes_no_bit() {
    let (table, options) = (seasonal(200, 6, 3), Options::new(2, 3));
    let [plain, listed] = [None, Some(&[1, 2, 3][..])].map(|set| {
        owned::fit(&table.series(), &settings(&options, &extras(|e| e.use_lags = set))).unwrap()
    });
    assert_eq!(plain, listed);
}

/// The same `given` extras with [`SET`], and with its mask instead.
fn both_ways<'a>(given: &Extras<'a, f64>, mask: &'a [u8]) -> [Extras<'a, f64>; 2] {
    let [mut listed, mut masked] = [*given; 2];
    (listed.use_lags, masked.mask) = (Some(SET), Some(mask));
    [listed, masked]
}

#[test]
fn with_every_other_extra_it_is_the_fit_of_its_mask() {
    let (complete, options) = (seasonal(400, 4, 4), Options::new(2, 42));
    let mut holed = complete.clone();
    punch_holes(&mut holed.values, 0.1, 4);
    let known =
        Table::from_fn(400, 2, |t, e| 1e3 * complete.row(t)[e].sqrt() + (t % 7 * 300) as f64);
    let basis = [1.0, 0.0, 2.0, 0.0, 0.0, 3.0, 0.0, 1.0];
    // This allows lags that the set does not, and forbids a variable at one that it does.
    let own: Vec<u8> = (0..2 * 169).map(|at| u8::from(at % 169 != 11 * 4 + 1)).collect();
    for (table, given, tolerance) in [
        (&complete, Extras::default(), 1e-7),
        (&complete, extras(|e| e.covariates = Some(known.series())), 1e-7),
        (&complete, extras(|e| (e.basis, e.mask) = (Some(&basis[..]), Some(&own[..]))), 1e-7),
        (&complete, extras(|e| (e.l1, e.l2) = (30.0, 10.0)), 1e-6),
        (&complete, extras(|e| e.max_radius = Some(0.95)), 1e-3),
        (&complete, extras(|e| e.correct_residuals = true), 1e-6),
        (&complete, extras(|e| (e.correct_residuals, e.max_radius) = (true, Some(0.97))), 1e-3),
        (&holed, extras(|e| (e.missing, e.correct_residuals) = (true, true)), 1e-4),
        (&holed, extras(|e| (e.missing, e.max_radius) = (true, Some(0.97))), 1e-3),
    ] {
        let mut mask = mask_of(SET, 4, &options, given.covariates.map_or(0, |e| e.n_vars()));
        mask.iter_mut().zip(given.mask.unwrap_or_default()).for_each(|(all, own)| *all &= own);
        let [listed, masked] = both_ways(&given, &mask).map(|mut extras| {
            extras.noise = true;
            owned::fit(&table.series(), &settings(&options, &extras)).unwrap()
        });
        assert_near(listed.report.sse, masked.report.sse, tolerance);
        let theta = listed.model.factors().theta_slice();
        assert!(theta.iter().zip(&mask).all(|(&weight, &allowed)| allowed == 1 || weight == 0.0));
        assert!(radius_bound(&listed.model) <= given.max_radius.unwrap_or(1.01));

        let (past, known) = (table.series().times(0..390), given.covariates.as_ref());
        let [ours, theirs] =
            [&listed, &masked].map(|fit| fit.model.forecast(&past, known, 10, 0.9).unwrap());
        assert_all_near(ours.upper.values(), theirs.upper.values(), 30.0 * tolerance.max(1e-5));
        let fitted = listed.model.fitted(&table.series(), known).unwrap();
        let errors = table.values.iter().zip(fitted.values()).map(|(y, f)| (y - f).powi(2));
        assert_near(listed.report.sse, errors.filter(|error| !error.is_nan()).sum(), 1e-9);
    }
}

#[test]
fn a_warm_start_is_a_dense_model_for_either_solver() {
    let (table, mut options) = (seasonal(400, 4, 5), Options::new(2, 40));
    let mask = mask_of(SET, 4, &options, 0);
    let (basis, theta) =
        ([0.4, 0.1, 0.4, 0.1, 0.1, 0.4, 0.1, 0.4], (0..322).map(|at| 0.1 + at as f64 / 3e3));
    let theta: Vec<f64> = theta.collect();
    let fit_from = |options: &Options, extras: &Extras<f64>, start| {
        let mut control = Control::default();
        control.start = Start::Model(start);
        owned::fit_with(&table.series(), &settings(options, extras), control)
    };
    let start = Model::new(4, 2, 40, &basis, &theta).unwrap();
    for (solver, max_iterations) in [(Solver::Auto, 0), (Solver::Multiplicative, 20)] {
        (options.solver, options.max_iterations) = (solver, max_iterations);
        let [listed, masked] = both_ways(&Extras::default(), &mask)
            .map(|extras| fit_from(&options, &extras, start).unwrap().report.sse);
        assert_near(listed, masked, 1e-8);
    }
    let (compact, listed) =
        (Model::new(4, 2, 4, &basis, &theta).unwrap(), extras(|e| e.use_lags = Some(SET)));
    assert_eq!(fit_from(&options, &listed, compact).unwrap_err().kind(), ErrorKind::ShapeMismatch);
}

#[test]
fn a_validation_scores_the_lags_that_each_candidate_reaches() {
    let mut table = seasonal(400, 4, 6);
    punch_holes(&mut table.values, 0.03, 6);
    let score = |extras: &Extras<f64>, first: usize, lags: &[usize]| {
        let (series, options) = (table.series().times(first..400), Options::new(0, 0));
        let mut grid = Validation::new(&[2], lags);
        grid.folds = 3;
        let bytes = select::validate_extended_work_bytes(400 - first, 4, &options, extras, &grid)?;
        let (mut scores, work) = (vec![Score::default(); lags.len()], &mut vec![0xff; bytes]);
        select::validate_extended(&series, &options, extras, &grid, None, &mut scores, work)
            .map(|_| scores)
    };
    let listed = extras(|e| (e.missing, e.use_lags) = (true, Some(SET)));
    let scores = score(&listed, 0, &[2, 20, 40]).unwrap();
    for (found, count) in scores.iter().zip(2..) {
        let mask = mask_of(SET, 4, &Options::new(2, found.lags), 0);
        let masked = extras(|e| (e.missing, e.mask) = (true, Some(&mask[..])));
        assert_near(
            found.mse,
            score(&masked, 40 - found.lags, &[found.lags]).unwrap()[0].mse,
            1e-3,
        );
        assert_eq!(found.parameters, 2 * (4 + 4 * count + 1));
    }
    assert_eq!(select::choose(&scores).unwrap().best, 2);
    let late = extras(|e| (e.missing, e.use_lags) = (true, Some(&[12, 40][..])));
    for (extras, lags) in [(&late, &[2, 40]), (&listed, &[2, 12])] {
        assert_eq!(score(extras, 0, lags).unwrap_err().kind(), ErrorKind::InvalidLagSet);
    }
}

#[test]
fn a_backtest_and_a_bootstrap_are_those_of_the_mask() {
    let (table, options) = (seasonal(400, 4, 7), Options::new(2, 40));
    let (series, mut mask) = (table.series(), mask_of(SET, 4, &options, 0));
    let own: Vec<u8> = (0..mask.len()).map(|at| u8::from(at % 161 != 39 * 4 + 1)).collect();
    mask.iter_mut().zip(&own).for_each(|(all, own)| *all &= own);
    let ways = both_ways(&extras(|e| e.mask = Some(&own)), &mask);

    let mut plan = Backtest::new(300, 15);
    (plan.step, plan.refit_every) = (3, 10);
    let [listed, masked] = ways.map(|extras| {
        let work =
            &mut vec![0xff; inference::backtest_work_bytes(400, 4, &options, &extras, 15).unwrap()];
        let scores = inference::backtest(&series, &options, &extras, &plan, None, work).unwrap();
        scores.map(|score| score.model.rmse).collect::<Vec<_>>()
    });
    assert_all_near(&listed, &masked, 1e-5);

    let fit = owned::fit(&series, &settings(&options, &ways[0])).unwrap();
    let (model, mut plan) = (fit.model.factors(), Bootstrap::new(0..3));
    for resampling in [Resampling::Rows, Resampling::Residuals] {
        plan.resampling = resampling;
        let [listed, masked] = ways.map(|extras| {
            let work = &mut vec![
                0xff;
                inference::bootstrap_work_bytes(400, 4, &options, &extras, &plan)
                    .unwrap()
            ];
            let mut draws = vec![f64::NAN; 3 * model.parameter_count()];
            inference::bootstrap(&model, &series, &options, &extras, &plan, None, &mut draws, work)
                .unwrap();
            draws
        });
        assert!(largest(listed.iter().zip(&masked).map(|(ours, theirs)| ours - theirs)) < 1e-3);
    }
}

#[test]
fn the_workspace_does_not_grow_with_the_lags_that_are_left_out() {
    let (far, capped) =
        ([1, 2, 108, 756], extras::<f64>(|e| (e.noise, e.max_radius) = (true, Some(0.99))));
    for (shape, rank) in [([2700, 80], 6), ([1464, 900], 8)] {
        for near in [Extras::default(), capped] {
            let mut spaced = near;
            spaced.use_lags = Some(&far);
            let consecutive = sizes(shape, &Options::new(rank, 4), &near);
            for (found, expected) in
                sizes(shape, &Options::new(rank, 756), &spaced).into_iter().zip(consecutive)
            {
                assert!(2 * found < 3 * expected, "{found} bytes beside {expected}");
            }
        }
    }
}

#[test]
fn a_bad_set_is_refused() {
    let (table, options) = (seasonal(100, 4, 8), Options::new(2, 12));
    for set in [&[][..], &[0], &[0, 1], &[1, 13], &[1, 1], &[12, 1], &[1, usize::MAX]] {
        let given = extras(|e| e.use_lags = Some(set));
        let (params, work) = (&mut [7.0; 200], &mut vec![0; 1 << 20]);
        let refusal = extended::fit(
            &table.series(),
            &options,
            &given,
            Control::default(),
            params,
            None,
            work,
        );
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::InvalidLagSet, "{set:?}");
        assert_eq!(params, &[7.0; 200]);
        assert_eq!(
            extended::params_len(4, &options, &given).unwrap_err().kind(),
            ErrorKind::InvalidLagSet
        );
    }
}

/// A dense model with few lags in use is stepped without the others.
#[test]
fn passing_over_unused_lags_changes_no_bit() {
    let table = seasonal(200, 9, 9);
    let known = Table::from_fn(200, 2, |t, e| (t % (5 + e)) as f64);
    let by_columns = DMatrix::from_row_slice(200, 9, &table.values);
    for (set, covariates) in [(SET, None), (&[12, 13], Some(known.series()))] {
        let given = extras(|e| (e.use_lags, e.covariates) = (Some(set), covariates));
        let fit = owned::fit(&table.series(), &settings(&Options::new(5, 45), &given)).unwrap();
        let (model, known) = (fit.model.factors(), covariates.as_ref());
        // A pass of one row is too short to look for unused lags.
        let (mut values, mut factors) = (vec![f64::NAN; 155 * 9], vec![f64::NAN; 155 * 5]);
        for time in 0..155 {
            let (rows, known) = (
                table.series().times(time..time + 46),
                known.map(|known| known.times(time..time + 46)),
            );
            forecast::fitted(&model, &rows, known.as_ref(), &mut values[time * 9..]).unwrap();
            forecast::coefficients(&model, &rows, known.as_ref(), &mut factors[time * 5..])
                .unwrap();
        }
        for series in [table.series(), Series::from(&by_columns)] {
            let mut out = vec![f64::NAN; 155 * 9];
            forecast::fitted(&model, &series, known, &mut out).unwrap();
            assert!(out == values);
            forecast::coefficients(&model, &series, known, &mut out).unwrap();
            assert!(out[..155 * 5] == factors);
            assert!(fit.model.fitted(&series, known).unwrap().values()[45 * 9..] == values);
        }
    }
}

#[test]
fn long_forecasts_and_backtests_over_a_set_equal_those_over_every_lag() {
    let mut table = seasonal(300, 4, 11);
    punch_holes(&mut table.values, 0.05, 11);
    let given = extras(|e| (e.use_lags, e.missing, e.noise) = (Some(SET), true, true));
    let sparse =
        owned::fit(&table.series(), &settings(&Options::new(2, 40), &given)).unwrap().model;
    // A weight too small to matter makes every lag count.
    let (factors, series) = (sparse.factors(), table.series());
    let theta: Vec<f64> = factors.theta_slice().iter().map(|weight| weight + 1e-30).collect();
    let noise = factors.noise().unwrap();
    let dense = Model::new(4, 2, 40, factors.basis_slice(), &theta).unwrap();
    let dense: owned::Model =
        dense.with_noise(noise.rank, noise.values).unwrap().try_into().unwrap();
    let [ours, theirs] =
        [&sparse, &dense].map(|model| model.forecast(&series, None, 100, 0.9).unwrap());
    assert_all_near(ours.upper.values(), theirs.upper.values(), 1e-12);

    for (horizon, step) in [(1, 1), (7, 3), (3, 7), (30, 1)] {
        let mut plan = Backtest::new(200, horizon);
        plan.step = step;
        let errors = (200..=300 - horizon).step_by(step).flat_map(|origin| {
            let ahead = dense.predict(&series.times(0..origin), None, horizon).unwrap();
            let (actual, last) = (table.row(origin + horizon - 1), 4 * (horizon - 1));
            (0..4).map(move |var| actual[var] - ahead.values()[last + var]).filter(|e| !e.is_nan())
        });
        let errors: Vec<f64> = errors.collect();
        let expected = (errors.iter().map(|e| e * e).sum::<f64>() / errors.len() as f64).sqrt();
        let scores = sparse.backtest(&series, None, &plan).unwrap();
        assert_near(scores[horizon - 1].model.rmse, expected, 1e-12);
    }
}

#[test]
fn the_radius_over_a_set_is_the_companion_matrixs() {
    let (table, options) = (seasonal(400, 2, 10), Options::new(2, 40));
    for corrected in [false, true] {
        let given = extras(|e| (e.use_lags, e.correct_residuals) = (Some(SET), corrected));
        let fit = owned::fit(&table.series(), &settings(&options, &given)).unwrap();
        let (model, found) = (fit.model.factors(), fit.model.spectral_radius().unwrap());
        let ((x, theta), weights) = (
            matrices(&model),
            model.correction().unwrap_or(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]),
        );
        let lagged = (x * theta).columns(0, 80).into_owned();
        let at = |var: usize, input: Option<usize>| {
            input.and_then(|input| lagged.get((var, input))).map_or(0.0, |&w| w)
        };
        let companion =
            DMatrix::from_fn(82, 82, |row, input| match weights.get(4 * row..4 * row + 3) {
                Some(&[now, before, own]) => {
                    now * at(row, Some(input))
                        + before * at(row, input.checked_sub(2))
                        + own * f64::from(input == row)
                }
                _ => f64::from(row == input + 2),
            });
        let expected =
            largest(companion.complex_eigenvalues().iter().map(|root| root.re.hypot(root.im)));
        assert_all_near(&[found.lower, found.upper], &[expected; 2], 1e-8);
    }
}

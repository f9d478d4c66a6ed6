//! Covariates, a fixed basis, masks, penalties and the cap on the radius, judged by nalgebra.

use nmfvar::extended::{self, Extras};
use nmfvar::nalgebra::DMatrix;
use nmfvar::{Control, ErrorKind, Model, Options, Real, Report, Series, Solver, forecast, owned};

use crate::common::fitting::{fit, radius, radius_bound, settings};
use crate::common::{Planted, Table, assert_near, largest_entry, matrices, normal};
use crate::oracles::worst_slope;

struct Found {
    x: DMatrix<f64>,
    theta: DMatrix<f64>,
    report: Report,
    upper_radius: f64,
}

impl Found {
    fn new<T: Real + Into<f64>>(model: &owned::Model<T>, report: Report) -> Self {
        let (x, theta) = matrices(&model.factors());
        Self { x, theta, report, upper_radius: radius_bound(model) }
    }
}

fn try_fit<T: Real + Into<f64>>(
    table: &Table<T>,
    options: &Options,
    extras: &Extras<'_, T>,
) -> nmfvar::Result<Found> {
    let fit = owned::fit(&table.series(), &settings(options, extras))?;
    Ok(Found::new(&fit.model, fit.report))
}

/// The fit in the fastest workspace and in the least.
fn both(table: &Table, options: &Options, extras: &Extras<'_, f64>) -> [Found; 2] {
    let (series, control) = (table.series(), Control::default());
    let least = extended::fit_min_work_bytes(table.n_times(), table.n_vars, options, extras);
    let mut work = vec![0xff; least.unwrap()];
    let mut params = vec![f64::NAN; extended::params_len(table.n_vars, options, extras).unwrap()];
    let small =
        extended::fit(&series, options, extras, control, &mut params, None, &mut work).unwrap();
    [
        try_fit(table, options, extras).unwrap(),
        Found::new(&small.model.try_into().unwrap(), small.report),
    ]
}

fn sample() -> Table {
    Planted::new(8, 2, 3, 0.5, 1).simulate(300, 1.5, 1)
}

/// How far `found` is from the optimality conditions of SSE + l1·Σθ + l2·Σθ², with X on the simplex
/// or fixed, and the entries of Θ that `mask` bars left out. The last row of `a` is the intercept.
fn violation(y: &DMatrix<f64>, a: &DMatrix<f64>, found: &Found, extras: &Extras<'_, f64>) -> f64 {
    let (Found { x, theta, .. }, b) = (found, &found.theta * a);
    let residuals = y - x * &b;
    let mut slopes = x.tr_mul(&residuals) * a.transpose();
    for (q, r) in (0..theta.nrows()).flat_map(|q| (0..theta.ncols()).map(move |r| (q, r))) {
        if extras.mask.is_some_and(|mask| mask[q * theta.ncols() + r] == 0) {
            assert_eq!(theta[(q, r)], 0.0);
            slopes[(q, r)] = 0.0;
        } else if r + 1 < theta.ncols() {
            slopes[(q, r)] -= extras.l1 / 2.0 + extras.l2 * theta[(q, r)];
        }
    }
    let of_theta = worst_slope(theta, &slopes, |q, r| x.column(q).norm() * a.row(r).norm());
    let mut slopes = &residuals * b.transpose();
    for (mut slopes, x) in slopes.column_iter_mut().zip(x.column_iter()) {
        slopes.add_scalar_mut(-slopes.dot(&x));
    }
    let of_basis =
        if extras.basis.is_some() { 0.0 } else { worst_slope(x, &slopes, |_, q| b.row(q).norm()) };
    assert_near(found.report.sse, residuals.norm_squared(), 1e-9);
    of_theta.max(of_basis) / residuals.norm()
}

#[track_caller]
fn assert_optimal(y: &DMatrix<f64>, a: &DMatrix<f64>, found: &Found, extras: &Extras<'_, f64>) {
    let violation = violation(y, a, found, extras);
    assert!(
        found.report.converged && violation < 2e-6 && found.report.kkt_violation < 2e-6,
        "{violation}, {:?}",
        found.report
    );
}

#[test]
fn covariates_beside_the_lags_are_fitted_in_their_own_units() {
    let mut rng = fastrand::Rng::with_seed(2);
    let known = DMatrix::from_fn(300, 2, |_, _| 1e-40 * rng.f64());
    let base = sample();
    let table = Table::from_fn(300, 8, |t, p| base.row(t)[p] + 5e40 * known[(t, p % 2)]);
    let mut extras = Extras::default();
    extras.covariates = Some(Series::from(&known));
    let (y, a) = table.design(3);
    let mut a = a.insert_rows(24, 2, 0.0);
    a.rows_mut(24, 2).copy_from(&known.rows(3, 297).transpose());
    for found in both(&table, &Options::new(2, 3), &extras) {
        assert_optimal(&y, &a, &found, &extras);
        assert_near((&found.x * &found.theta)[(0, 24)], 5e40, 0.2);
    }
}

#[test]
fn known_covariates_alone_give_a_model_that_predicts_from_new_ones() {
    let mut rng = fastrand::Rng::with_seed(3);
    let effect =
        DMatrix::from_fn(5, 2, |_, _| rng.f64()) * DMatrix::from_fn(2, 20, |_, _| rng.f64());
    let known = DMatrix::from_fn(110, 20, |_, _| rng.f64());
    let exact = &known * effect.transpose();
    let (table, past) = (Table::from_fn(100, 5, |t, p| exact[(t, p)]), known.rows(0, 100));
    let (mut extras, mut options) = (Extras::default(), Options::new(2, 0));
    (extras.covariates, options.intercept) = (Some(Series::from(&past)), false);
    for Found { x, theta, .. } in both(&table, &options, &extras) {
        let theta = theta.transpose();
        let model = Model::with_covariates(5, 2, 0, 20, x.as_slice(), theta.as_slice()).unwrap();
        let mut predicted = vec![0.0; 550];
        forecast::fitted(
            &model,
            &Series::from(&exact),
            Some(&Series::from(&known)),
            &mut predicted,
        )
        .unwrap();
        assert!(largest_entry(DMatrix::from_row_slice(110, 5, &predicted) - &exact) < 1e-6);
    }
}

#[test]
fn a_fixed_basis_fits_growth_curves_and_comes_back_as_given() {
    // Each row is a subject measured at four ages; the second group grows faster.
    let ages = [1.0, 1.0, 1.0, 1.0, 8.0, 10.0, 12.0, 14.0];
    let mut rng = fastrand::Rng::with_seed(4);
    let group = DMatrix::from_fn(400, 1, |subject, _| (subject % 2) as f64);
    let table = Table::from_fn(400, 4, |s, age| {
        17.0 + (0.5 + 0.3 * group[s]) * ages[4 + age] + 0.1 * normal(&mut rng)
    });
    let mut extras = Extras::default();
    (extras.covariates, extras.basis) = (Some(Series::from(&group)), Some(&ages[..]));
    let (y, a) = (table.design(0).0, group.transpose().insert_row(1, 1.0));
    for found in both(&table, &Options::new(2, 0), &extras) {
        assert_optimal(&y, &a, &found, &extras);
        assert_eq!(found.x.as_slice(), ages);
        assert!(
            largest_entry(found.theta - DMatrix::from_row_slice(2, 2, &[0.0, 17.0, 0.3, 0.5]))
                < 0.1
        );
    }
}

#[test]
fn an_identity_basis_is_a_non_negative_var() {
    let (table, identity) = (sample(), DMatrix::<f64>::identity(8, 8));
    let mut extras = Extras::default();
    extras.basis = Some(identity.as_slice());
    let (y, a) = table.design(3);
    let [found, small] = both(&table, &Options::new(8, 3), &extras);
    assert_optimal(&y, &a, &found, &extras);
    assert_near(small.report.sse, found.report.sse, 1e-10);
    assert_near(fit(&table, &Options::new(8, 3)).report.sse, found.report.sse, 1e-6);

    let mut options = Options::new(8, 3);
    (options.solver, options.max_iterations) = (Solver::Multiplicative, 3000);
    assert_near(try_fit(&table, &options, &extras).unwrap().report.sse, found.report.sse, 0.02);
}

#[test]
fn a_mask_selects_lags() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut daily = vec![10.0; 364];
    for t in 364..4000 {
        daily.push(
            1.0 + 0.3 * daily[t - 1] + 0.2 * daily[t - 7] + 0.4 * daily[t - 364] + normal(&mut rng),
        );
    }
    let table = Table { values: daily, n_vars: 1 };
    let mask: Vec<u8> = (1..=365).map(|lag| [1, 7, 364, 365].contains(&lag).into()).collect();
    let mut extras = Extras::default();
    extras.mask = Some(&mask);
    let (y, a) = table.design(364);
    for found in both(&table, &Options::new(1, 364), &extras) {
        assert_optimal(&y, &a, &found, &extras);
        assert!(
            [(0, 0.3), (6, 0.2), (363, 0.4)]
                .iter()
                .all(|&(r, weight)| (found.theta[r] - weight).abs() < 0.05)
        );
    }
}

#[test]
fn masks_and_penalties_meet_their_optimality_conditions() {
    let (table, mut rng) = (sample(), fastrand::Rng::with_seed(6));
    let mask: Vec<u8> = (0..50).map(|i| (i != 24 && rng.f64() < 0.7).into()).collect();
    let (y, a) = table.design(3);
    let weights = |found: &Found| found.theta.iter().filter(|&&weight| weight > 0.0).count();
    let free = try_fit(&table, &Options::new(2, 3), &Extras::default()).unwrap();
    let cases = [(true, 0.0, 0.0), (false, 100.0, 0.0), (false, 0.0, 300.0), (true, 20.0, 50.0)];
    let [masked, lasso, ridge, _] = cases.map(|(masked, l1, l2)| {
        let mut extras = Extras::default();
        (extras.mask, extras.l1, extras.l2) = (masked.then_some(&mask[..]), l1, l2);
        let [found, small] = both(&table, &Options::new(2, 3), &extras);
        assert_optimal(&y, &a, &found, &extras);
        assert_optimal(&y, &a, &small, &extras);
        assert!(found.report.sse > 1.001 * free.report.sse && weights(&small) == weights(&found));
        weights(&found)
    });
    // A mask and a lasso drop weights, and a ridge spreads them over more inputs.
    assert!(masked.max(lasso) < weights(&free) && weights(&free) < ridge);
}

/// A series that grows by 1% and 2% a step in its two groups of variables.
fn growing() -> Table {
    let mut rng = fastrand::Rng::with_seed(7);
    Table::from_fn(150, 6, |t, p| {
        (20 + p) as f64 * [1.01_f64, 1.02][p % 2].powi(t as i32) + normal(&mut rng)
    })
}

#[test]
fn a_cap_is_proved_and_costs_more_the_lower_it_is() {
    let (table, options) = (growing(), Options::new(2, 3));
    let free = fit(&table, &options);
    let mut last = free.report.sse;
    for cap in [1.015, 0.999, 0.9, 0.3] {
        let mut extras = Extras::default();
        extras.max_radius = Some(cap);
        let [found, small] = both(&table, &options, &extras);
        assert!(found.upper_radius <= cap && small.upper_radius <= cap);
        assert!(
            found.report.sse > last && found.upper_radius > 0.9999 * cap,
            "{cap}: {:?}",
            found.report
        );
        assert_near(found.report.cap_cost, found.report.sse - free.report.sse, 1e-4);
        last = found.report.sse;
        let mut single = Extras::default();
        single.max_radius = Some(cap);
        let single = try_fit(&table.single(), &options, &single).unwrap();
        assert!(single.upper_radius <= cap);

        // This series has local optima, so the three need not agree. Each beats scaling every root.
        let ((x, mut theta), (y, a)) = (matrices(&free.model.factors()), table.design(3));
        (0..18).for_each(|r| {
            theta.column_mut(r).scale_mut((cap / radius(&free.model)).powi(1 + r as i32 / 6))
        });
        let shrunk = (y - x * theta * a).norm_squared();
        assert!([found, small, single].iter().all(|found| found.report.sse < shrunk));
    }
    let mut loose = Extras::default();
    loose.max_radius = Some(1.5);
    let found = try_fit(&table, &options, &loose).unwrap();
    assert_eq!((found.report.cap_cost, found.theta), (0.0, matrices(&free.model.factors()).1));
}

#[test]
fn a_tiny_cap_leaves_only_the_means() {
    let (table, options) = (growing(), Options::new(2, 3));
    let scatter = table.design(3).0.column_variance().sum() * 147.0;
    let (mut double, mut single) = (Extras::default(), Extras::default());
    (double.max_radius, single.max_radius) = (Some(1e-200), Some(1e-20));
    let ([found, small], single) =
        (both(&table, &options, &double), try_fit(&table.single(), &options, &single));
    for (found, cap) in [(found, 1e-200), (small, 1e-200), (single.unwrap(), 1e-20)] {
        assert!(found.upper_radius <= cap);
        assert_near(found.report.sse, scatter, 1e-5);
    }
}

#[test]
fn a_capped_fit_comes_to_rest_at_its_optimality_conditions() {
    for seed in 0..5 {
        let table = Planted::new(6, 1 + seed as usize % 3, 2, 0.4, seed).simulate(400, 1.0, seed);
        let (options, mut extras) = (Options::new(1 + seed as usize % 3, 2), Extras::default());
        extras.max_radius = Some(0.97 * radius(&fit(&table, &options).model));
        let [found, small] = both(&table, &options, &extras);
        assert!(found.report.converged && found.report.kkt_violation < 1e-4, "{:?}", found.report);
        assert_near(small.report.sse, found.report.sse, 1e-6);
    }
}

#[test]
fn a_capped_autoregression_is_the_constrained_optimum() {
    // With one variable the cap is the linear constraint θ₁/λ + θ₂/λ² ≤ 1, so a line search finds it.
    let (table, cap) = (Table::from_fn(150, 1, |t, _| growing().row(t)[1]), 0.98);
    let (y, a) = table.design(2);
    let on_boundary = (0..=10_000).map(|step| {
        let share = f64::from(step) / 10_000.0;
        let errors = &y - share * cap * a.row(0) - (1.0 - share) * cap * cap * a.row(1);
        errors.add_scalar(-errors.mean().max(0.0)).norm_squared()
    });
    let mut extras = Extras::default();
    extras.max_radius = Some(cap);
    let found = try_fit(&table, &Options::new(1, 2), &extras).unwrap();
    assert_near(found.report.sse, on_boundary.fold(f64::MAX, f64::min), 1e-6);
}

#[test]
fn bad_constraints_are_named() {
    let (table, short, negative) =
        (sample(), DMatrix::repeat(299, 1, 1.0), DMatrix::repeat(300, 2, -1.0));
    let refuse = |solver: Solver, extras: Extras<'_, f64>| {
        let mut options = Options::new(2, 3);
        options.solver = solver;
        try_fit(&table, &options, &extras).err().unwrap().kind()
    };
    macro_rules! with {
        ($field:ident = $value:expr) => {{
            let mut extras = Extras::default();
            extras.$field = $value;
            extras
        }};
    }
    for (extras, kind) in [
        (with!(l1 = -1.0), ErrorKind::InvalidPenalty),
        (with!(l2 = f64::NAN), ErrorKind::InvalidPenalty),
        (with!(max_radius = Some(0.0)), ErrorKind::InvalidRadiusCap),
        (with!(mask = Some(&[1; 49])), ErrorKind::InputTooShort),
        (with!(basis = Some(&[1.0; 15])), ErrorKind::InputTooShort),
        (with!(basis = Some(&[-1.0; 16])), ErrorKind::InvalidModel),
        (with!(covariates = Some(Series::from(&short))), ErrorKind::CovariateRows),
        (with!(covariates = Some(Series::from(&negative))), ErrorKind::InvalidCovariate),
    ] {
        assert_eq!(refuse(Solver::Auto, extras), kind);
    }
    assert_eq!(refuse(Solver::Multiplicative, with!(l1 = 1.0)), ErrorKind::IncompatibleOptions);
}

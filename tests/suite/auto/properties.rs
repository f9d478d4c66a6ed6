//! What holds for every series, on seeded random ones.

use nmfvar::auto::{self, Options};

use super::support::{
    Rows, ahead, all_values, any_panel, fit_and_forecast, fit_first, leading_groups, options,
    outline,
};
use crate::common::{Table, largest};

/// Seeded panels, every other one with gaps, and one in which the forecast rests on Θ.
fn panels(count: u64) -> impl Iterator<Item = (fastrand::Rng, Table)> {
    (0..=count).map(move |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let y =
            if seed < count { any_panel(&mut rng, seed % 2 == 1) } else { leading_groups(200, 1) };
        (rng, y)
    })
}

#[test]
fn no_forecast_reads_a_row_at_or_after_its_origin() {
    for (mut rng, y) in panels(40) {
        let (n_times, n_vars) = (y.n_times(), y.n_vars);
        let origin = rng.usize(n_times * 3 / 4..n_times);
        let spoiled = Table::from_fn(n_times, n_vars, |time, var| {
            if time < origin { y.row(time)[var] } else { 1e3 * rng.f64() - 5e2 }
        });
        let [(first, fitted), (second, spoiled_fitted)] = [&y, &spoiled].map(|y| {
            let model = fit_first(y, origin, &Options::default()).model;
            (ahead(&model, y, origin, 5), model.fitted(&y.series(), None).unwrap())
        });
        assert_eq!(first, second);
        // The fitted value of the origin's own row is made while all later rows lie in the buffer.
        assert_eq!(fitted.row(origin), first.mean.row(0));
        assert_eq!(spoiled_fitted.row(origin), first.mean.row(0));
    }
}

/// Fits `y` with variable p taken from `sources[p]` and multiplied by `scales[p]`, and expects the
/// same of every result.
fn expect_the_same(y: &Table, sources: &[usize], scales: &[f64]) {
    let (n_times, n_vars) = (y.n_times(), y.n_vars);
    let changed =
        Table::from_fn(n_times, n_vars, |time, var| scales[var] * y.row(time)[sources[var]]);
    let [before, after] = [y, &changed].map(|y| fit_first(y, n_times, &Options::default()));
    assert_eq!(
        (outline(&before.model).seasons, outline(&before.model).factors),
        (outline(&after.model).seasons, outline(&after.model).factors)
    );
    let [expected, found] = [(&before, y), (&after, &changed)]
        .map(|(fit, y)| all_values(&ahead(&fit.model, y, n_times, 15)));
    for (var, (&source, scale)) in sources.iter().zip(scales).enumerate() {
        let size = (0..n_times).fold(0.0, |size, time| y.row(time)[source].abs().max(size));
        let same = |found: f64, expected: f64| (found / scale - expected).abs() <= 1e-7 * size;
        assert!(
            (0..45).all(|row| same(found[row * n_vars + var], expected[row * n_vars + source]))
        );
        assert!(same(after.variables[var].error, before.variables[source].error));
    }
}

#[test]
fn rescaling_variables_changes_nothing_else() {
    for (mut rng, y) in panels(150) {
        let scales: Vec<f64> =
            (0..y.n_vars).map(|_| 10.0_f64.powf(40.0 * rng.f64() - 20.0)).collect();
        expect_the_same(&y, &(0..y.n_vars).collect::<Vec<_>>(), &scales);
    }
}

#[test]
fn reordering_variables_changes_nothing_else() {
    for (mut rng, y) in panels(150) {
        let mut sources: Vec<usize> = (0..y.n_vars).collect();
        rng.shuffle(&mut sources);
        expect_the_same(&y, &sources, &vec![1.0; y.n_vars]);
    }
}

#[test]
fn sparse_and_short_series_never_explode() {
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (n_times, n_vars, rate) = (rng.usize(8..60), rng.usize(1..30), 0.4 * rng.f64().powi(2));
        let y = Table::from_fn(n_times, n_vars, |time, var| match (var, n_times - time) {
            (0, 1) => 9.0,
            (0, back) => f64::from(back == 2),
            _ if time > 0 && seed % 3 == 0 && rng.u8(0..4) == 0 => f64::NAN,
            _ if rng.f64() < rate => (4.0 * rng.f64().powi(3)).exp().floor(),
            _ => 0.0,
        });
        let options = options(0, [[0, 4, 12][seed as usize / 3 % 3], 0]);
        let double = fit_and_forecast(&y, n_times, &options, 100);
        let single = fit_and_forecast(&y.single(), n_times, &options, 100);
        for values in [all_values(&double), all_values(&single)] {
            for (step, var) in (0..100).flat_map(|step| (0..n_vars).map(move |var| (step, var))) {
                let largest = (0..n_times).fold(0.0, |largest, time| y.row(time)[var].max(largest));
                let forecast = values[step * n_vars + var];
                assert!(
                    (0.0..=5.0 * largest).contains(&forecast),
                    "seed {seed}: {forecast} after {largest}"
                );
            }
        }
    }
}

#[test]
fn an_outlier_in_one_variable_leaves_the_others_in_range() {
    let mut y = leading_groups(200, 2);
    let fit = fit_first(&y, 200, &Options::default());
    y.values[199 * 18] = 1e12;
    let mean = ahead(&fit.model, &y, 200, 12).mean;
    for var in 1..18 {
        let record = largest((0..200).map(|time| y.row(time)[var]));
        assert!(mean.column(var).all(|forecast| (0.0..2.0 * record).contains(&forecast)), "{var}");
    }
}

#[test]
fn a_fits_workspace_also_serves_a_forecast() {
    for (_, y) in panels(20) {
        let (n_times, options) = (y.n_times(), Options::default());
        let bytes = auto::fit_work_bytes::<f64>(n_times, y.n_vars, 0, &options).unwrap();
        let model = fit_first(&y, n_times, &options).model;
        assert!(auto::work_bytes(&model.automatic().unwrap()).unwrap() <= bytes);
    }
}

#[test]
fn memory_grows_no_faster_than_the_data() {
    let bytes = |n_times, n_vars| {
        auto::fit_work_bytes::<f64>(n_times, n_vars, 0, &Options::default()).unwrap()
    };
    for n_times in [24, 100, 400, 3000] {
        for n_vars in [1, 3, 20, 150, 2000] {
            let larger = bytes(10 * n_times, n_vars).max(bytes(n_times, 10 * n_vars));
            assert!(larger <= 12 * bytes(n_times, n_vars), "{n_times} x {n_vars}");
        }
    }
}

//! The fit: on the real cases, and as the rows, the variables and the weights in use grow.

use std::hint::black_box;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use nmfvar::{Options, Real};

use crate::common::{COVID, Planted, Table, real_cases};

fn time<T: Real>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    table: impl Fn() -> Table<T>,
    mut options: Options,
) {
    // Built on first use, so that filtering a benchmark out also spares its data.
    let mut state = None;
    group.bench_function(name, |bencher| {
        let (table, params, work) = state.get_or_insert_with(|| {
            let table = table();
            let bytes =
                nmfvar::fit_work_bytes::<T>(table.n_times(), table.n_vars, &options).unwrap();
            let params = vec![T::zero(); nmfvar::params_len(table.n_vars, &options).unwrap()];
            println!("{name}: {:.1} MiB of workspace", bytes as f64 / f64::from(1 << 20));
            (table, params, vec![0; bytes])
        });
        bencher.iter(|| {
            options.seed += 1;
            black_box(nmfvar::fit(&table.series(), &options, params, work).unwrap().report)
        });
    });
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("fit");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (case, table) in real_cases() {
        let mut options = Options::new(case.rank, case.lags);
        time(&mut group, case.name, || table.clone(), options);
        if case.name == COVID.name {
            time(&mut group, "covid, f32", || table.single(), options);
            options.n_starts = 1;
            time(&mut group, "covid, one start", || table.clone(), options);
        }
    }
    let planted = |n_vars, rank, lags, density, n_times| {
        move || Planted::new(n_vars, rank, lags, density, 1).simulate(n_times, 2.0, 1)
    };
    for n_times in [2_000, 20_000, 200_000] {
        time(
            &mut group,
            &format!("{n_times} rows"),
            planted(40, 4, 4, 0.05, n_times),
            Options::new(4, 4),
        );
    }
    time(&mut group, "dense", planted(50, 5, 4, 1.0, 20_000), Options::new(5, 4));
    time(&mut group, "5000 variables", || wide(5000, 10, 2000), Options::new(10, 7));
    group.finish();
}

/// Many noisy variables that follow a few slowly moving factors.
fn wide(n_vars: usize, rank: usize, n_times: usize) -> Table {
    let factors = Planted::new(rank, rank, 7, 0.1, 1).simulate(n_times, 3.0, 1);
    let mut rng = fastrand::Rng::with_seed(1);
    let loadings: Vec<[f64; 2]> = (0..n_vars).map(|_| [0.5 + rng.f64(), 0.5 * rng.f64()]).collect();
    Table::from_fn(n_times, n_vars, |t, p| {
        let ([own, other], factors) = (loadings[p], factors.row(t));
        own * factors[p % rank] + other * factors[p / rank % rank] + 4.0 * rng.f64()
    })
}

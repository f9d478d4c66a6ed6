//! Forecasts and fitted values of planted models, whose Θ is dense, in the shapes of the real
//! cases.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion};
use nmfvar::forecast::{fitted, predict};

use crate::common::Planted;

/// A name, and P, Q and D.
const SHAPES: [(&str, usize, usize, usize); 4] =
    [("air", 1, 1, 12), ("covid", 47, 4, 7), ("metro", 80, 6, 6), ("taxi", 900, 8, 2)];
const N_TIMES: usize = 1000;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("forecast");
    for (name, n_vars, rank, lags) in SHAPES {
        let planted = Planted::new(n_vars, rank, lags, 1.0, 1);
        let (model, table) = (planted.model(), planted.simulate(N_TIMES, 1.0, 2));
        let (series, mut out) = (table.series(), vec![0.0; N_TIMES * n_vars]);
        for horizon in [1, 10, N_TIMES] {
            group.bench_function(BenchmarkId::new(name, horizon), |bencher| {
                bencher.iter(|| {
                    predict(black_box(&model), black_box(&series), horizon, &mut out).unwrap()
                });
            });
        }
        group.bench_function(BenchmarkId::new(name, "fitted"), |bencher| {
            bencher.iter(|| fitted(black_box(&model), black_box(&series), None, &mut out).unwrap());
        });
    }
    group.finish();
}

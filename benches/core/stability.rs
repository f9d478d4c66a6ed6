//! The spectral radius of planted models, and of those on which power iteration alone is slow.

use std::hint::black_box;

use criterion::Criterion;
use nmfvar::{Model, stability};

use crate::common::Planted;

/// One variable that weighs only the given lags.
fn seasonal(weights: &[(usize, f64)]) -> Planted {
    let lags = weights.iter().map(|&(lag, _)| lag).max().unwrap();
    let mut theta = vec![0.0; lags + 1];
    weights.iter().for_each(|&(lag, weight)| theta[lag - 1] = weight);
    Planted { n_vars: 1, rank: 1, lags, basis: vec![1.0], theta }
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("radius");
    for (name, planted) in [
        ("P4 Q2 D1", Planted::new(4, 2, 1, 0.5, 1)),
        ("P47 Q4 D7", Planted::new(47, 4, 7, 0.03, 1)),
        ("P900 Q8 D2", Planted::new(900, 8, 2, 0.02, 1)),
        ("P20 Q4 D365", Planted::new(20, 4, 365, 0.01, 1)),
        ("lag 12 alone", seasonal(&[(12, 0.9)])),
        ("lags 1 and 168", seasonal(&[(1, 0.3), (168, 0.6)])),
    ] {
        let model: Model<'_, f64> = planted.model();
        let bytes = stability::spectral_radius_work_bytes::<f64>(model.rank(), model.lags());
        let mut work = vec![0; bytes.unwrap()];
        group.bench_function(name, |bencher| {
            bencher.iter(|| stability::spectral_radius(black_box(&model), &mut work).unwrap());
        });
    }
    group.finish();
}

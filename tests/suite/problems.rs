//! Simulated problems and starts, for the tests of both solvers.

use nmfvar::{Control, Model, Options, Real, Start, owned};

use crate::common::{Planted, Table, normal};

pub fn options(rank: usize, lags: usize, change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::new(rank, lags);
    change(&mut options);
    options
}

pub fn sample() -> Table {
    Planted::new(6, 2, 3, 0.2, 1).simulate(200, 1.0, 1)
}

/// Its first variables are zero, constant, and two copies of one.
pub fn degenerate() -> Table {
    let base = sample();
    Table::from_fn(200, 7, |t, p| match p {
        0 => 0.0,
        1 => 4.2,
        2 | 3 => base.row(t)[0],
        _ => base.row(t)[p - 3],
    })
}

/// A long run of zero rows, and then the sample.
pub fn late_start() -> Table {
    let base = sample();
    Table::from_fn(2000, 6, |t, p| if t < 1900 { 0.0 } else { base.row(t - 1900)[p] })
}

/// Zeros, but for two variables in row `spike`.
pub fn lone_spike(spike: usize) -> Table {
    Table::from_fn(50, 3, |t, p| if t == spike && p < 2 { 9.0 } else { 0.0 })
}

/// A planted series of random dimensions, with options that need not match it.
pub fn random_problem(seed: u64) -> (Table, Options) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let n_vars = rng.usize(1..14);
    let planted =
        Planted::new(n_vars, rng.usize(1..=n_vars.min(4)), rng.usize(1..4), rng.f64(), seed);
    let table = planted.simulate(rng.usize(30..700), 0.2 + 4.0 * rng.f64(), seed);
    let (rank, lags) = (rng.usize(1..=n_vars.min(4)), rng.usize(1..6));
    (table, options(rank, lags, |o| (o.seed, o.intercept) = (seed, rng.u8(0..4) > 0)))
}

/// A start that owes nothing to the crate. Every parameter is positive, so that every one can move.
pub fn dense_start(n_vars: usize, Options { rank, lags, intercept, .. }: &Options) -> owned::Model {
    let (mut rng, width) = (fastrand::Rng::with_seed(1), n_vars * lags + 1);
    let basis = Table::from_fn(*rank, n_vars, |_, _| 0.1 + rng.f64()).values;
    let weight = |_, r| if r + 1 < width || *intercept { 0.1 + rng.f64() } else { 0.0 };
    let theta = Table::from_fn(*rank, width, weight).values;
    Model::new(n_vars, *rank, *lags, &basis, &theta).unwrap().try_into().unwrap()
}

pub fn starting_at<T: Real>(model: &owned::Model<T>) -> Control<'_, T> {
    let mut control = Control::default();
    control.start = Start::Model(model.factors());
    control
}

/// Small changes on a large offset: two AR(2) series, and noisy copies of them.
pub fn barometers(n_times: usize, n_vars: usize, rng: &mut fastrand::Rng) -> Table {
    let mut state = [[0.0; 2]; 2];
    Table::from_fn(n_times, n_vars, |_, p| {
        if p < 2 {
            let [last, before] = state[p];
            state[p] = [0.5 * last + 0.3 * before + 10.0 * normal(rng), last];
        }
        101_325.0 + 40.0 * p as f64 + state[p % 2][0] + if p < 2 { 0.0 } else { 3.0 * normal(rng) }
    })
}

//! What the tests and benchmarks share: the real cases, and simulated series.

#![allow(dead_code, reason = "the tests, the benchmarks and an example each use their own part")]

pub mod fitting;

use std::io::Write;

use nmfvar::nalgebra::{DMatrix, Dim, Matrix, RawStorage};
use nmfvar::{Model, Real, Series};

/// A series that owns its values, row-major.
#[derive(Clone, Debug)]
pub struct Table<T = f64> {
    pub values: Vec<T>,
    pub n_vars: usize,
}

impl<T: Real> Table<T> {
    pub fn from_fn(
        n_times: usize,
        n_vars: usize,
        mut value: impl FnMut(usize, usize) -> T,
    ) -> Self {
        Self {
            values: (0..n_times * n_vars).map(|i| value(i / n_vars, i % n_vars)).collect(),
            n_vars,
        }
    }

    pub fn series(&self) -> Series<'_, T> {
        Series::from_rows(&self.values, self.n_vars).unwrap()
    }

    pub fn n_times(&self) -> usize {
        self.values.len() / self.n_vars
    }

    pub fn row(&self, time: usize) -> &[T] {
        &self.values[time * self.n_vars..][..self.n_vars]
    }

    pub fn map<U>(&self, change: impl FnMut(T) -> U) -> Table<U> {
        Table { values: self.values.iter().copied().map(change).collect(), n_vars: self.n_vars }
    }
}

impl Table {
    pub fn single(&self) -> Table<f32> {
        self.map(|value| value as f32)
    }

    /// A copy with one value changed.
    pub fn with(&self, time: usize, var: usize, value: f64) -> Self {
        let mut table = self.clone();
        table.values[time * self.n_vars + var] = value;
        table
    }

    /// The paper's Y (P × N) and A ((PD + 1) × N), built in full.
    pub fn design(&self, lags: usize) -> (DMatrix<f64>, DMatrix<f64>) {
        let (p, n) = (self.n_vars, self.n_times() - lags);
        let y = DMatrix::from_fn(p, n, |var, t| self.row(t + lags)[var]);
        let a = DMatrix::from_fn(p * lags + 1, n, |r, t| {
            if r == p * lags { 1.0 } else { self.row(t + lags - 1 - r / p)[r % p] }
        });
        (y, a)
    }

    /// The model's SSE on this series, in f64 and by nalgebra alone.
    pub fn sse<T: Real + Into<f64>>(&self, model: &Model<'_, T>) -> f64 {
        let (y, a) = self.design(model.lags());
        let (x, theta) = matrices(model);
        (y - x * (theta * a)).norm_squared()
    }
}

/// X and Θ in f64.
pub fn matrices<T: Real + Into<f64>>(model: &Model<'_, T>) -> (DMatrix<f64>, DMatrix<f64>) {
    (model.basis().map(Into::into), model.theta_transposed().transpose().map(Into::into))
}

/// Reads a file of the folder that `NMFVAR_DATA` names; an empty cell becomes NaN. Without that
/// variable it says so, past the test runner's capture, and returns `None`.
pub fn real_data(file: &str) -> Option<Table> {
    read_data(file, 1)
}

/// Like [`real_data`], for a file with neither a header nor time labels.
pub fn bare_data(file: &str) -> Option<Table> {
    read_data(file, 0)
}

fn read_data(file: &str, labels: usize) -> Option<Table> {
    let Some(folder) = std::env::var_os("NMFVAR_DATA").filter(|folder| !folder.is_empty()) else {
        let test = std::thread::current().name().unwrap_or("benchmark").to_owned();
        let notice = format!("SKIPPED {test} on {file}: NMFVAR_DATA is not set\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        return None;
    };
    let text = std::fs::read_to_string(std::path::Path::new(&folder).join(file)).unwrap();
    let n_vars = text.lines().next().unwrap().split(',').count() - labels;
    let cells = text.lines().skip(labels).flat_map(|line| line.split(',').skip(labels));
    let values = cells.map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() });
    Some(Table { values: values.collect(), n_vars })
}

/// A real series, the dimensions to fit, and the lowest SSE known for them.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub name: &'static str,
    pub file: &'static str,
    pub rank: usize,
    pub lags: usize,
    pub best_sse: f64,
}

const fn case(
    name: &'static str,
    file: &'static str,
    rank: usize,
    lags: usize,
    best_sse: f64,
) -> Case {
    Case { name, file, rank, lags, best_sse }
}

pub const AIR: Case = case("air", "prepared/airpassengers_log10.csv", 1, 12, 0.07120344363);
pub const CANADA: Case = case("canada", "prepared/canada_diff_minmax.csv", 2, 1, 7.970155391);
pub const COVID: Case = case("covid", "prepared/covid_japan_ma7_log1p.csv", 4, 7, 8612.3734);
pub const POX: Case = case("pox", "raw/chickenpox_hungary.csv", 3, 4, 7519849.724);
pub const METRO: Case = case("metro", "raw/metro_hangzhou.csv", 6, 6, 339449755.7);
pub const FX: Case = case("fx", "raw/exchange_rate.csv", 4, 2, 28.20043029);
pub const TAXI: Case = case("taxi", "raw/taxi_nyc.csv", 8, 2, 29309229.88);
pub const CASES: [Case; 7] = [AIR, CANADA, COVID, POX, METRO, FX, TAXI];

/// Each of the seven cases with its data; none without `NMFVAR_DATA`.
pub fn real_cases() -> impl Iterator<Item = (Case, Table)> {
    CASES.into_iter().map_while(|case| Some((case, real_data(case.file)?)))
}

/// A standard normal variate.
pub fn normal(rng: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// A known stationary model, from which series are simulated.
#[derive(Clone, Debug)]
pub struct Planted {
    pub n_vars: usize,
    pub rank: usize,
    pub lags: usize,
    pub basis: Vec<f64>,
    pub theta: Vec<f64>,
}

impl Planted {
    /// Variable p loads on factor p mod Q alone, which makes X identifiable. Each factor weighs
    /// its own variables, at the last lag and with probability `density` at every other, and the
    /// other factors' variables a fifth as much. Σ_d Θ_d·X has row sums 0.8; the level is near 10.
    pub fn new(n_vars: usize, rank: usize, lags: usize, density: f64, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let width = n_vars * lags + 1;
        let (mut basis, mut theta) = (vec![0.0; rank * n_vars], vec![0.0; rank * width]);
        for (q, loadings) in basis.chunks_mut(n_vars).enumerate() {
            (q..n_vars).step_by(rank).for_each(|p| loadings[p] = 0.5 + rng.f64());
            let total: f64 = loadings.iter().sum();
            loadings.iter_mut().for_each(|x| *x /= total);
        }
        for (q, row) in theta.chunks_mut(width).enumerate() {
            let mut gain = 0.0;
            for (r, weight) in row[..width - 1].iter_mut().enumerate() {
                let p = r % n_vars;
                let own = p % rank == q;
                if rng.f64() < density || (own && r / n_vars == lags - 1) {
                    *weight = (0.5 + rng.f64()) * if own { 1.0 } else { 0.2 };
                    gain += *weight * basis[p % rank * n_vars + p];
                }
            }
            row.iter_mut().for_each(|weight| *weight *= 0.8 / gain);
            row[width - 1] = 2.0 * n_vars as f64 / rank as f64;
        }
        Self { n_vars, rank, lags, basis, theta }
    }

    pub fn model(&self) -> Model<'_, f64> {
        Model::new(self.n_vars, self.rank, self.lags, &self.basis, &self.theta).unwrap()
    }

    /// `n_times` observations after a burn-in, with independent normal errors, cut at zero.
    pub fn simulate(&self, n_times: usize, noise: f64, seed: u64) -> Table {
        let mut rng = fastrand::Rng::with_seed(seed ^ 0x5eed);
        let (p, burn_in) = (self.n_vars, 50 * self.lags);
        let mut values = vec![10.0; self.lags * p];
        for t in self.lags..burn_in + n_times {
            let mut next: Vec<f64> = (0..p).map(|_| noise * normal(&mut rng)).collect();
            for (row, loadings) in self.theta.chunks(p * self.lags + 1).zip(self.basis.chunks(p)) {
                let lagged =
                    (0..p * self.lags).map(|r| row[r] * values[(t - 1 - r / p) * p + r % p]);
                let coefficient = lagged.sum::<f64>() + row[p * self.lags];
                next.iter_mut().zip(loadings).for_each(|(y, x)| *y += x * coefficient);
            }
            values.extend(next.iter().map(|y| y.max(0.0)));
        }
        Table { values: values.split_off(burn_in * p), n_vars: p }
    }
}

/// Asserts that `found` is within `tolerance` of `expected`, relative to the latter.
#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let near = expected.is_finite() && (found - expected).abs() <= tolerance * expected.abs();
    assert!(near, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(found.len() == expected.len() && !found.is_empty());
    for (&found, &expected) in found.iter().zip(expected) {
        assert_near(found, expected, tolerance);
    }
}

/// The largest absolute value, or NaN if there is one. `f64::max` and nalgebra's `amax` pass over a
/// NaN, which would let an output that was never written meet any bound.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .fold(0.0, |most, size| if size > most || size.is_nan() { size } else { most })
}

/// The [`largest`] entry of a matrix.
pub fn largest_entry<R: Dim, C: Dim, S: RawStorage<f64, R, C>>(
    matrix: Matrix<f64, R, C, S>,
) -> f64 {
    largest(matrix.iter().copied())
}

/// Makes each value NaN with probability `share`.
pub fn punch_holes(values: &mut [f64], share: f64, seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    values.iter_mut().filter(|_| rng.f64() < share).for_each(|value| *value = f64::NAN);
}

/// `file` with `field` written at `at`, and its length and checksum made right again.
pub fn edited(file: &[u8], at: usize, field: &[u8]) -> Vec<u8> {
    let mut file = file[..file.len() - 4].to_vec();
    file.resize(file.len().max(at + field.len()), 0);
    file[at..][..field.len()].copy_from_slice(field);
    let length = file.len() as u64 + 4;
    file[8..16].copy_from_slice(&length.to_le_bytes());
    let bit = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    let crc = !file.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), bit));
    [file, crc.to_le_bytes().to_vec()].concat()
}

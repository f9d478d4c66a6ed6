//! Short forms of the owned calls, and series to try them on.

use std::f64::consts::TAU;

use nmfvar::Real;
use nmfvar::auto::{Options, Outline};
use nmfvar::owned::{self, AutoFit, Forecast, Model};

use crate::common::{Table, normal};

pub fn options(horizon: usize, seasons: [usize; 2]) -> Options {
    let mut options = Options::default();
    (options.horizon, options.seasons) = (horizon, seasons);
    options
}

/// A fit to the first `n_times` rows.
pub fn fit_first<T: Real>(y: &Table<T>, n_times: usize, options: &Options) -> AutoFit<T> {
    owned::fit_auto(&y.series().times(0..n_times), options).unwrap()
}

/// The forecast from the first `origin` rows, with 90% intervals.
pub fn ahead<T: Real>(
    model: &Model<T>,
    y: &Table<T>,
    origin: usize,
    horizon: usize,
) -> Forecast<T> {
    model.forecast(&y.series().times(0..origin), None, horizon, 0.9).unwrap()
}

/// [`ahead`], of a model that is fitted to the same rows.
pub fn fit_and_forecast<T: Real>(
    y: &Table<T>,
    origin: usize,
    options: &Options,
    horizon: usize,
) -> Forecast<T> {
    ahead(&fit_first(y, origin, options).model, y, origin, horizon)
}

pub fn outline<T: Real>(model: &Model<T>) -> Outline {
    *model.automatic().unwrap().outline()
}

/// The forecasts, then the lower ends, then the upper ends.
pub fn all_values<T: Real + Into<f64>>(forecast: &Forecast<T>) -> Vec<f64> {
    let tables = [&forecast.mean, &forecast.lower, &forecast.upper];
    tables.into_iter().flat_map(|table| table.values()).map(|&value| value.into()).collect()
}

/// Lets a result be read as the tests' own [`Table`] is.
pub trait Rows<T> {
    fn row(&self, index: usize) -> &[T];
}

impl<T: Real> Rows<T> for owned::Table<T> {
    fn row(&self, index: usize) -> &[T] {
        self.rows().nth(index).unwrap()
    }
}

/// The RMSE of one variable's forecasts, which begin at row `origin` of `truth`.
pub fn rmse<T: Real + Into<f64>>(
    forecasts: &owned::Table<T>,
    truth: &Table,
    origin: usize,
    var: usize,
) -> f64 {
    let error = |step: usize| forecasts.row(step)[var].into() - truth.row(origin + step)[var];
    let squares: f64 = (0..forecasts.n_rows()).map(|step| error(step).powi(2)).sum();
    (squares / forecasts.n_rows() as f64).sqrt()
}

/// `truth` plus normal noise of standard deviation `size`.
pub fn noisy(truth: &Table, size: f64, seed: u64) -> Table {
    let mut rng = fastrand::Rng::with_seed(seed);
    truth.map(|value| value + size * normal(&mut rng))
}

pub fn wave(time: usize, period: f64) -> f64 {
    (TAU * time as f64 / period).sin()
}

/// Each variable is `persistence` times its last value plus a standard normal variate, about `level`.
pub fn autoregressive(
    n_times: usize,
    n_vars: usize,
    persistence: f64,
    level: f64,
    seed: u64,
) -> Table {
    let (mut rng, mut last) = (fastrand::Rng::with_seed(seed), vec![0.0; n_vars]);
    Table::from_fn(n_times, n_vars, |_, var| {
        last[var] = persistence * last[var] + normal(&mut rng);
        level + last[var]
    })
}

/// Three groups, each of which follows the one before a row later.
pub fn leading_groups(n_times: usize, seed: u64) -> Table {
    let (mut rng, mut groups) = (fastrand::Rng::with_seed(seed), [0.0_f64; 3]);
    Table::from_fn(n_times, 18, |_, var| {
        if var == 0 {
            groups.rotate_right(1);
            groups = groups.map(|group| 0.9 * group + 2.0 * normal(&mut rng));
        }
        (1.0 + var as f64 / 10.0) * (30.0 + groups[var % 3]) + normal(&mut rng)
    })
}

/// Three groups, each of which follows the one before at these `lags`, in equal shares.
pub fn lagging_groups(n_times: usize, lags: &[usize], seed: u64) -> Table {
    let (mut rng, run_in) = (fastrand::Rng::with_seed(seed), 10 * lags[lags.len() - 1]);
    let mut groups = vec![[0.0_f64; 3]; run_in + n_times];
    for time in run_in / 10..groups.len() {
        for group in 0..3 {
            let earlier: f64 = lags.iter().map(|lag| groups[time - lag][(group + 2) % 3]).sum();
            groups[time][group] = 0.9 * earlier / lags.len() as f64 + 2.0 * normal(&mut rng);
        }
    }
    Table::from_fn(n_times, 18, |time, var| {
        (1.0 + var as f64 / 10.0) * (30.0 + groups[run_in + time][var % 3]) + normal(&mut rng)
    })
}

/// A panel of any of the kinds that people have, some of its values missing if `gaps`.
pub fn any_panel(rng: &mut fastrand::Rng, gaps: bool) -> Table {
    let (n_times, n_vars, period) = (rng.usize(24..140), rng.usize(1..12), rng.usize(3..13));
    let kinds: Vec<_> =
        (0..n_vars).map(|_| (rng.u8(0..7), 10.0_f64.powi(rng.i32(-3..6)))).collect();
    let mut walks = vec![0.0; n_vars];
    Table::from_fn(n_times, n_vars, |time, var| {
        let ((kind, size), noise) = (kinds[var], normal(rng));
        walks[var] += noise;
        let value = match kind {
            0 => walks[var],
            1 => 60.0 + walks[0] + noise,
            2 => 9.0 + 4.0 * wave(time + var, period as f64) + noise,
            3 => (0.02 * time as f64 + 0.2 * noise).exp(),
            4 => (noise - 0.5).max(0.0).ceil(),
            5 => 20.0 - 0.5 * time as f64 + noise,
            _ => 3.0,
        };
        if gaps && time != 2 && rng.u8(0..8) == 0 { f64::NAN } else { size * value }
    })
}

//! A fit that owns its memory, and series to try it on.

use std::f64::consts::TAU;

use nmfvar::auto::{self, Model, Options, Outline, Report, Variable};
use nmfvar::forecast::Intervals;
use nmfvar::{Real, Result, Series};

use crate::common::{Table, normal};

#[derive(Clone, Debug)]
pub struct Auto<T = f64> {
    pub outline: Outline,
    pub params: Vec<T>,
    pub report: Report,
    pub variables: Vec<Variable>,
}

/// Forecasts and the ends of their intervals, with a row for each step.
#[derive(Clone, Debug)]
pub struct Forecast<T = f64> {
    pub mean: Table<T>,
    pub lower: Table<T>,
    pub upper: Table<T>,
}

pub fn options(horizon: usize, seasons: [usize; 2]) -> Options {
    let mut options = Options::default();
    (options.horizon, options.seasons) = (horizon, seasons);
    options
}

impl<T: Real> Auto<T> {
    /// The workspace starts full of NaN.
    pub fn try_fit(y: &Series<'_, T>, known: Option<&Table<T>>, options: &Options) -> Result<Self> {
        let (n_times, n_vars, n_known) = (y.n_times(), y.n_vars(), known.map_or(0, |k| k.n_vars));
        let mut params = vec![T::nan(); auto::params_len(n_times, n_vars, n_known, options)?];
        let mut work = vec![0xff; auto::fit_work_bytes::<T>(n_times, n_vars, n_known, options)?];
        let known = known.map(Table::series);
        let fit = auto::fit(y, known.as_ref(), options, None, &mut params, &mut work)?;
        let (outline, params) = (*fit.model.outline(), fit.model.params().to_vec());
        Ok(Self { outline, params, report: fit.report, variables: fit.variables.collect() })
    }

    /// A fit to the first `n_times` rows.
    pub fn fit(y: &Table<T>, n_times: usize, options: &Options) -> Self {
        Self::try_fit(&y.series().times(0..n_times), None, options).unwrap()
    }

    pub fn model(&self) -> Model<'_, T> {
        Model::new(&self.outline, &self.params).unwrap()
    }

    pub fn work(&self) -> Vec<u8> {
        vec![0xff; auto::work_bytes(&self.model()).unwrap()]
    }

    pub fn try_forecast(
        &self,
        history: &Series<'_, T>,
        known: Option<&Table<T>>,
        horizon: usize,
        level: f64,
    ) -> Result<Forecast<T>> {
        let [mut mean, mut lower, mut upper] =
            [(); 3].map(|()| Table::from_fn(horizon, self.outline.n_vars, |_, _| T::nan()));
        let intervals = Some(Intervals::new(level, &mut lower.values, &mut upper.values));
        let known = known.map(Table::series);
        auto::forecast(
            &self.model(),
            history,
            known.as_ref(),
            horizon,
            &mut mean.values,
            intervals,
            &mut self.work(),
        )?;
        Ok(Forecast { mean, lower, upper })
    }

    /// From the first `origin` rows, with 90% intervals.
    pub fn forecast(&self, y: &Table<T>, origin: usize, horizon: usize) -> Forecast<T> {
        self.try_forecast(&y.series().times(0..origin), None, horizon, 0.9).unwrap()
    }
}

impl<T: Real> Forecast<T> {
    pub fn values(&self) -> impl Iterator<Item = T> {
        [&self.mean, &self.lower, &self.upper].into_iter().flat_map(|table| table.values.clone())
    }
}

/// The RMSE of one variable's forecasts, which begin at row `origin` of `truth`.
pub fn rmse(forecasts: &Table, truth: &Table, origin: usize, var: usize) -> f64 {
    let error = |step: usize| forecasts.row(step)[var] - truth.row(origin + step)[var];
    let squares: f64 = (0..forecasts.n_times()).map(|step| error(step).powi(2)).sum();
    (squares / forecasts.n_times() as f64).sqrt()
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

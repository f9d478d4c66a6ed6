//! Short forms of the owned fit, and scores on held-out rows.

use std::ops::ControlFlow;

use nmfvar::extended::Extras;
use nmfvar::inference::{Backtest, Score};
use nmfvar::owned::{self, Fit, Model, Settings};
use nmfvar::{Control, Options, Progress, Real, Report, Result, Series};

use super::Table;

/// The default extras with some changes.
pub fn extras<'a, T: Real>(change: impl FnOnce(&mut Extras<'a, T>)) -> Extras<'a, T> {
    let mut extras = Extras::default();
    change(&mut extras);
    extras
}

pub fn settings<'a, T: Real>(options: &Options, extras: &Extras<'a, T>) -> Settings<'a, T> {
    let mut settings = Settings::new(options.rank, options.lags);
    (settings.options, settings.extras) = (*options, *extras);
    settings
}

/// The paper's model, with nothing added.
pub fn fit<T: Real>(table: &Table<T>, options: &Options) -> Fit<T> {
    owned::fit(&table.series(), &settings(options, &Extras::default())).unwrap()
}

pub fn fit_extended<T: Real>(
    series: &Series<T>,
    rank: usize,
    lags: usize,
    extras: &Extras<T>,
) -> Fit<T> {
    owned::fit(series, &settings(&Options::new(rank, lags), extras)).unwrap()
}

pub fn least_bytes<T: Real>(table: &Table<T>, options: &Options) -> usize {
    nmfvar::fit_min_work_bytes::<T>(table.n_times(), table.n_vars, options).unwrap()
}

/// [`nmfvar::fit_with`] or [`nmfvar::fit_compact`].
pub type Fitter<T> = for<'p> fn(
    &Series<'_, T>,
    &Options,
    Control<'_, T>,
    &'p mut [T],
    &mut [u8],
) -> Result<nmfvar::Fit<'p, T>>;

/// For the tests that choose the size of the workspace. Both buffers start as NaN, so that a stray read
/// shows.
pub fn fit_by<T: Real>(
    fitter: Fitter<T>,
    table: &Table<T>,
    options: &Options,
    control: Control<'_, T>,
    bytes: usize,
) -> Result<(Model<T>, Report)> {
    let mut params = vec![T::nan(); nmfvar::params_len(table.n_vars, options)?];
    let mut work = vec![0xff; bytes];
    let fit = fitter(&table.series(), options, control, &mut params, &mut work)?;
    Ok((fit.model.try_into()?, fit.report))
}

/// [`fit_by`] the general solver.
pub fn fit_in<T: Real>(
    table: &Table<T>,
    options: &Options,
    control: Control<'_, T>,
    bytes: usize,
) -> Result<(Model<T>, Report)> {
    fit_by(nmfvar::fit_with, table, options, control, bytes)
}

/// Cancels a fit at iteration `stop`. Also returns each SSE that its callback saw.
pub fn cancelled_at(
    stop: u32,
    fitter: Fitter<f64>,
    table: &Table,
    options: &Options,
    bytes: usize,
) -> (Model, Report, Vec<f64>) {
    let mut seen = Vec::new();
    let mut watch = |progress: &Progress| {
        seen.push(progress.sse);
        if progress.iterations == stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut control = Control::default();
    control.progress = Some(&mut watch);
    let (model, report) = fit_by(fitter, table, options, control, bytes).unwrap();
    (model, report, seen)
}

pub fn radius<T: Real>(model: &Model<T>) -> f64 {
    model.spectral_radius().unwrap().radius
}

/// The radius is proved to be at most this.
pub fn radius_bound<T: Real>(model: &Model<T>) -> f64 {
    model.spectral_radius().unwrap().upper
}

/// The first 80% of the rows.
pub fn training<'a, T: Real>(series: &Series<'a, T>) -> Series<'a, T> {
    series.times(0..series.n_times() * 4 / 5)
}

/// One-step errors on the rows after [`training`].
pub fn holdout(model: &Model, series: &Series<f64>) -> Score {
    model.backtest(series, None, &Backtest::new(training(series).n_times(), 1)).unwrap()[0]
}

/// The share of the values after row `first_origin` that fall in their interval, at each horizon.
pub fn coverage(
    model: &Model,
    series: &Series<f64>,
    first_origin: usize,
    horizon: usize,
    level: f64,
) -> Vec<f64> {
    let (n_vars, mut tallies) = (model.n_vars(), vec![(0.0, 0.0); horizon]);
    for origin in first_origin..=series.n_times() - horizon {
        let ahead = model.forecast(&series.times(0..origin), None, horizon, level).unwrap();
        let ends = ahead.lower.values().iter().zip(ahead.upper.values());
        for (at, (&lower, &upper)) in ends.enumerate() {
            let value = series.get(origin + at / n_vars, at % n_vars).unwrap();
            let (inside, all) = &mut tallies[at / n_vars];
            *inside += f64::from((lower..=upper).contains(&value));
            *all += f64::from(!value.is_nan());
        }
    }
    tallies.iter().map(|(inside, all)| inside / all).collect()
}

/// X and Θ, with Θ multiplied by the one factor that brings the radius down to `cap`.
pub fn shrunk(model: &Model, cap: f64) -> Model {
    let (p, q, d, factors) = (model.n_vars(), model.rank(), model.lags(), model.factors());
    let scaled = |factor: f64| -> Model {
        let theta: Vec<f64> = factors.theta_slice().iter().map(|weight| weight * factor).collect();
        nmfvar::Model::new(p, q, d, factors.basis_slice(), &theta).unwrap().try_into().unwrap()
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        if radius(&scaled(middle)) <= cap { low = middle } else { high = middle }
    }
    scaled(low)
}

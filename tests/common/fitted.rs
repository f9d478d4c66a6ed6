//! An extended fit that owns its memory, for tests and for the holdout example.

use nmfvar::extended::{self, Extras, Fit};
use nmfvar::forecast::History;
use nmfvar::inference::{self, Backtest, Score};
use nmfvar::stability::{self, Stability};
use nmfvar::{Control, Model, Options, Real, Result, Series};

/// The default extras with some changes.
pub fn extras<'a, T: Real>(change: impl FnOnce(&mut Extras<'a, T>)) -> Extras<'a, T> {
    let mut extras = Extras::default();
    change(&mut extras);
    extras
}

/// The fit and the filled series. The parameters are leaked, so that the model borrows nothing.
pub fn try_fit<T: Real>(
    series: &Series<T>,
    options: &Options,
    extras: &Extras<T>,
    control: Control<T>,
) -> Result<(Fit<'static, T>, Vec<T>)> {
    let (n_times, n_vars) = (series.n_times(), series.n_vars());
    let params = vec![T::nan(); extended::params_len(n_vars, options, extras)?].leak();
    let mut work = vec![0xff; extended::fit_work_bytes(n_times, n_vars, options, extras)?];
    let mut filled = vec![T::nan(); n_times * n_vars];
    let fit =
        extended::fit(series, options, extras, control, params, Some(&mut filled), &mut work)?;
    Ok((fit, filled))
}

pub fn fit<T: Real>(
    series: &Series<T>,
    rank: usize,
    lags: usize,
    extras: &Extras<T>,
) -> Fit<'static, T> {
    try_fit(series, &Options::new(rank, lags), extras, Control::default()).unwrap().0
}

pub fn radius<T: Real>(model: &Model<T>) -> Stability {
    let bytes =
        stability::corrected_radius_work_bytes::<T>(model.n_vars(), model.rank(), model.lags());
    stability::corrected_radius(model, &mut vec![0xff; bytes.unwrap()]).unwrap()
}

pub fn with_gaps<T: Real>(series: Series<'_, T>) -> History<'_, T> {
    let mut history = History::new(series);
    history.missing = true;
    history
}

/// The first 80% of the rows.
pub fn training<'a, T: Real>(series: &Series<'a, T>) -> Series<'a, T> {
    series.times(0..series.n_times() * 4 / 5)
}

/// One-step errors on the rows after [`training`].
pub fn holdout<T: Real>(model: &Model<T>, series: &Series<T>) -> Score {
    let plan = Backtest::new(training(series).n_times(), 1);
    let mut work = vec![0xff; inference::backtest_model_work_bytes(model, 1).unwrap()];
    inference::backtest_model(model, &with_gaps(*series), &plan, &mut work).unwrap().next().unwrap()
}

/// The share of the values after row `first_origin` that fall in their interval, at each horizon.
pub fn coverage(
    model: &Model<f64>,
    series: &Series<f64>,
    first_origin: usize,
    horizon: usize,
    level: f64,
) -> Vec<f64> {
    use nmfvar::forecast::{Intervals, forecast, forecast_work_bytes};

    let n_vars = model.n_vars();
    let [mut mean, mut lower, mut upper] = [(); 3].map(|()| vec![0.0; horizon * n_vars]);
    let mut work = vec![0xff; forecast_work_bytes(model, horizon).unwrap()];
    let mut tallies = vec![(0.0, 0.0); horizon];
    for origin in first_origin..=series.n_times() - horizon {
        let intervals = Some(Intervals::new(level, &mut lower, &mut upper));
        forecast(
            model,
            &with_gaps(series.times(0..origin)),
            horizon,
            &mut mean,
            intervals,
            &mut work,
        )
        .unwrap();
        for at in 0..horizon * n_vars {
            let value = series.get(origin + at / n_vars, at % n_vars).unwrap();
            let (inside, all) = &mut tallies[at / n_vars];
            *inside += f64::from((lower[at]..=upper[at]).contains(&value));
            *all += f64::from(!value.is_nan());
        }
    }
    tallies.iter().map(|(inside, all)| inside / all).collect()
}

/// Makes each value NaN with probability `share`.
pub fn punch_holes(values: &mut [f64], share: f64, seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    values.iter_mut().filter(|_| rng.f64() < share).for_each(|value| *value = f64::NAN);
}

/// Θ multiplied by the one factor that brings the radius down to `cap`.
pub fn shrunk_theta(model: &Model<f64>, cap: f64) -> Vec<f64> {
    let shrunk = |factor: f64| -> Vec<f64> {
        model.theta_slice().iter().map(|weight| weight * factor).collect()
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..50 {
        let (middle, (p, q, d)) =
            ((low + high) / 2.0, (model.n_vars(), model.rank(), model.lags()));
        let found = radius(&Model::new(p, q, d, model.basis_slice(), &shrunk(middle)).unwrap());
        if found.radius <= cap { low = middle } else { high = middle }
    }
    shrunk(low)
}

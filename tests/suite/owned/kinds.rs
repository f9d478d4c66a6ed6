//! One small panel, and a model of every kind that is fitted to it.

use nmfvar::owned::{self, Model, Settings};
use nmfvar::{Preparation, Real, Series, Solver, Transform, auto};

use crate::common::{Planted, Table, punch_holes};

pub const N_TIMES: usize = 60;
pub const N_VARS: usize = 4;
/// The steps ahead for which the covariates are known.
pub const HORIZON: usize = 5;

pub struct Panel<T = f64> {
    pub complete: Table<T>,
    pub holed: Table<T>,
    pub known: Table<T>,
}

/// A series, its covariates, and what to fit: an automatic model if there are no settings.
pub struct Kind<'a, T> {
    pub name: &'static str,
    pub series: Series<'a, T>,
    pub covariates: Option<Series<'a, T>>,
    pub settings: Option<Settings<'a, T>>,
}

impl Panel {
    pub fn new() -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let known = Table::from_fn(N_TIMES + HORIZON, 2, |_, _| rng.f64());
        let base = Planted::new(N_VARS, 2, 2, 0.4, 1).simulate(N_TIMES, 1.0, 1);
        let value = |t: usize, p: usize| base.row(t)[p] + 3.0 * known.row(t)[p % 2];
        let complete = Table::from_fn(N_TIMES, N_VARS, value);
        let mut holed = complete.clone();
        punch_holes(&mut holed.values, 0.05, 1);
        // One in a row that has no forecast, and one in the last.
        (holed.values[1], holed.values[N_TIMES * N_VARS - 2]) = (f64::NAN, f64::NAN);
        Self { complete, holed, known }
    }

    pub fn single(&self) -> Panel<f32> {
        Panel {
            complete: self.complete.single(),
            holed: self.holed.single(),
            known: self.known.single(),
        }
    }
}

impl<T: Real> Panel<T> {
    pub fn kinds(&self) -> Vec<Kind<'_, T>> {
        let (complete, holed) = (self.complete.series(), self.holed.series());
        let known = Some(self.known.series());
        let paper = |name, series, covariates, change: fn(&mut Settings<T>)| {
            let mut settings = Settings::new(2, 2);
            settings.extras.covariates = covariates;
            change(&mut settings);
            Kind { name, series, covariates, settings: Some(settings) }
        };
        vec![
            paper("plain", complete, None, |_| {}),
            paper("multiplicative", complete, None, |s| {
                (s.options.solver, s.options.max_iterations) = (Solver::Multiplicative, 30);
            }),
            paper("missing", holed, None, |s| s.extras.missing = true),
            paper("covariates", complete, known, |_| {}),
            paper("no lags", complete, known, |s| s.options.lags = 0),
            paper("penalised", complete, None, |s| (s.extras.l1, s.extras.l2) = (2.0, 1.0)),
            paper("corrected", complete, None, |s| s.extras.correct_residuals = true),
            paper("capped", complete, None, |s| s.extras.max_radius = Some(0.3)),
            paper("log", complete, None, |s| s.preparation.transform = Transform::Log),
            paper("everything", holed, known, |s| {
                (s.extras.missing, s.extras.correct_residuals) = (true, true);
                (s.extras.l2, s.extras.max_radius) = (0.1, Some(0.9));
                (s.preparation, s.min_max) = (Preparation::new(Transform::Log1p, 1, None), true);
            }),
            Kind { name: "automatic", series: holed, covariates: None, settings: None },
            Kind {
                name: "automatic with covariates",
                series: holed,
                covariates: known,
                settings: None,
            },
        ]
    }
}

impl<T: Real> Kind<'_, T> {
    pub fn fit(&self) -> nmfvar::Result<Model<T>> {
        let (known, options) = (self.covariates.as_ref(), auto::Options::default());
        Ok(match &self.settings {
            Some(settings) => owned::fit(&self.series, settings)?.model,
            None => owned::fit_auto_with(&self.series, known, &options, None)?.model,
        })
    }
}

/// The values' bits, by which a NaN equals itself.
pub fn bits<T: Real + Into<f64>>(values: &[T]) -> Vec<u64> {
    values.iter().map(|&value| value.into().to_bits()).collect()
}

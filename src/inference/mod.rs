//! How far to trust a fit: a backtest of its forecasts, and a bootstrap of its parameters.
//!
//! ```
//! use nmfvar::inference::{Backtest, backtest_model, backtest_model_work_bytes};
//! use nmfvar::{Model, Series, forecast::History};
//!
//! // y_t = y_{t−2}, on a series that nearly alternates.
//! let model = Model::new(1, 1, 2, &[1.0], &[0.0, 1.0, 0.0])?;
//! let history = History::new(Series::from_rows(&[2.0, 8.0, 3.0, 9.0, 2.0, 8.0], 1)?);
//!
//! // Forecast one step from each row after the first two.
//! let mut work = vec![0; backtest_model_work_bytes(&model, 1)?];
//! let score = backtest_model(&model, &history, &Backtest::new(2, 1), &mut work)?.next().unwrap();
//! assert_eq!((score.count, score.model.mae, score.last_value.mae), (4, 1.0, 6.0));
//! # Ok::<(), nmfvar::Error>(())
//! ```
//!
//! [`backtest()`] fits the model too. [`bootstrap()`] refits it to resampled data, and [`summarize`]
//! turns those refits into standard errors and intervals.

mod backtest;
mod bootstrap;
mod resample;
mod scores;
mod summary;

pub use backtest::{Backtest, backtest, backtest_work_bytes};
pub use backtest::{backtest_model, backtest_model_work_bytes};
pub use bootstrap::{Bootstrap, Resampling, bootstrap, bootstrap_work_bytes};
pub use scores::{Accuracy, Score, Scores};
pub(crate) use scores::{Tally, last_observed};
pub use summary::{Estimate, Statistic, Summary, summarize, summarize_work_bytes};

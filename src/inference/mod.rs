//! How far to trust a fit: a backtest of its forecasts, and a bootstrap of its parameters.

mod backtest;
mod bootstrap;
mod resample;
mod scorer;
mod scores;
mod summary;

pub use backtest::{
    Backtest, backtest, backtest_model, backtest_model_work_bytes, backtest_work_bytes,
};
pub use bootstrap::{Bootstrap, Resampling, bootstrap, bootstrap_work_bytes};
pub use scores::{Accuracy, Score, Scores};
pub(crate) use scores::{Tally, last_observed, try_last_observed};
pub use summary::{Estimate, Statistic, Summary, summarize, summarize_work_bytes};

//! The automatic model: one call, no settings, and a forecast with intervals.
//!
//! It takes any finite values, and NaN for a missing one. [`fit`] finds the seasons, puts each
//! variable on a scale of its own, and fits an NMF-VAR with a forecast layer over it. A forecast is
//!
//! > the variable's own smoothing rule + trust · Σ weight · term
//!
//! where the terms are the variable's recent, smoothed and seasonal values, the same seen through
//! X, and Θ's own forecast. The weights are shared by all variables, and depend on the step ahead.
//! `docs/automatic.md` gives the method and its measured accuracy.
//!
//! ```
//! use nmfvar::auto::{self, Options, State};
//! use nmfvar::{Series, forecast::Intervals};
//!
//! // Ten weeks of two shops, which sell more on every seventh day.
//! let day = |t: usize| [20.0, 300.0].map(|size| if t % 7 == 6 { 2.0 * size } else { size });
//! let y: Vec<f64> = (0..70).flat_map(day).collect();
//! let (series, options) = (Series::from_rows(&y, 2)?, Options::default());
//!
//! let mut params = vec![0.0; auto::params_len(70, 2, 0, &options)?];
//! let mut work = vec![0; auto::fit_work_bytes::<f64>(70, 2, 0, &options)?];
//! let model = auto::fit(&series, None, &options, None, &mut params, &mut work)?.model;
//! assert_eq!(model.outline().seasons, [7, 0]);
//!
//! // A running state takes the history, and then each new row as it comes.
//! let mut memory = vec![0.0; model.state_len()];
//! let mut state = State::start(&model, &mut memory)?;
//! state.extend(&series, None)?;
//! state.push(&day(70), &[])?;
//!
//! let [mut mean, mut lower, mut upper] = [[0.0; 6 * 2]; 3];
//! state.forecast(6, None, &mut mean, Some(Intervals::new(0.9, &mut lower, &mut upper)))?;
//! assert!((mean[5 * 2 + 1] - 600.0).abs() < 0.01);
//! # Ok::<(), nmfvar::Error>(())
//! ```

// Fitting, and what is done with a whole series.
mod file;
mod fit;
mod series;
mod standalone;

// One forecast, from the outside in.
mod bands;
mod echoes;
mod lens;
mod running;
mod state;
mod summaries;
mod terms;
mod units;

// The model, and how it is stored.
mod layout;
mod memory;
mod missing;
mod model;
mod outline;
mod steps;
mod storage;

pub(crate) use file::read_outline;
pub use file::{c_source, c_source_bytes, load, save, save_bytes};
pub use fit::{Fit, Options, Report, Variable, Variables, fit, fit_work_bytes, params_len};
pub use model::Model;
pub use outline::{FactorUse, Outline};
pub use series::{backtest, backtest_work_bytes, fitted, forecast, standardize, work_bytes};
pub use standalone::{standalone_source, standalone_source_bytes};
pub use state::State;

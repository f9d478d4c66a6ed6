//! Forecasts, fitted values and simulated paths of any model, in the user's units.
//!
//! All three run one [`Filter`]. It prepares each observation as the fit's series was prepared,
//! steps the factors and the correction, and stands in for whatever is missing or yet to come.

mod calls;
mod filter;
mod history;
mod intervals;
mod simulate;
mod variance;

pub use calls::{forecast, forecast_work_bytes, one_step};
pub(crate) use filter::Filter;
pub use history::History;
pub(crate) use history::lead_in;
pub use intervals::Intervals;
pub use simulate::simulate;

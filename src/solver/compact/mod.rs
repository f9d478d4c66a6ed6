//! The compact solver: the default solver's method in the least code and memory.
//!
//! It shares that solver's search, extrapolation, stopping test and X step. It leaves out penalties,
//! covariates, sets of lags and every second way of doing a thing faster. Three choices save the rest:
//!
//! - It keeps no copy of the series. [`reader`] takes one variable at a time from where it lies.
//! - It keeps no second Θ. A start that is only screened lives within the working set, in [`slots`].
//!   The descent that runs to the tolerance keeps its other weights in the caller's `params`.
//! - It keeps no factorisation. One routine solves for X and for the rows of Θ, in [`steps`].
//!
//! The way in is [`solve()`], and the main loop is in [`descent`].

mod descent;
mod finish;
mod layout;
mod load;
mod passes;
mod reader;
mod refresh;
mod scores;
mod slots;
mod solve;
mod starts;
mod state;
mod steps;
mod sums;

pub(crate) use solve::{least_bytes, solve};

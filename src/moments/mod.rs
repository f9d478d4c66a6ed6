//! The second moments through which alone the loss depends on the data.
//!
//! The paper's A is never built. Its rows, less the row of ones, are the *inputs*: P·D lagged
//! values and then any covariates. With the P targets in front they make the M *columns*. A
//! *scatter* is a sum of products about the means, so AAᵀ is `scatter + weight · mean · meanᵀ`.
//! Keeping those two parts apart is what lets single precision fit data with a large offset.

mod accumulate;
mod data;
mod fill;
mod panel;
mod scanner;
mod spaced;
mod table;

pub(crate) use data::{Data, Units};
pub(crate) use fill::Slots;
pub(crate) use panel::Blocking;
pub(crate) use scanner::Scanner;
pub(crate) use table::{Moments, Signals, input_size, is_present};

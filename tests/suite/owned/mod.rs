//! The owned models, against the calls that take a caller's buffers.

mod buffers;
mod files;
mod kinds;
mod memory;
mod reading;
mod refusals;

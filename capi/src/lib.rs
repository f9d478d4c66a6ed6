//! The C interface: pointers become slices and errors become statuses. No arithmetic lives here.
//!
//! `include/nmfvar.h` is generated from this crate, so the comments on exported items are written
//! for C programmers. Each call has one generic implementation and two thin exports.
//!
//! # Safety
//!
//! Every export has the contract that the header's introduction states: a pointer is null or
//! points to as many elements as its length says, and nobody writes to them during the call.

#![cfg_attr(not(feature = "std"), no_std)]
#![allow(non_camel_case_types, reason = "the types carry their C names")]
#![allow(clippy::missing_safety_doc, reason = "one contract, stated above, covers every export")]
#![allow(clippy::too_many_arguments, reason = "C passes each buffer as a pointer and a length")]

mod buffers;
#[cfg(not(feature = "std"))]
mod panic;

// The header lists the calls in this order.

pub mod status;

pub mod series;

pub mod model;

pub mod options;

pub mod fit;

pub mod predict;

pub mod auto;

pub mod stability;

pub mod extended;

pub mod forecast;

pub mod inference;

pub mod stream;

pub mod saved;

pub mod prepare;

pub mod select;

pub mod analysis;

pub mod related;

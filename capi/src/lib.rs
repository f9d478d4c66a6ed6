//! The C interface: pointers become slices and errors become statuses. No arithmetic lives here.
//!
//! `include/nmfvar.h` is generated from this crate by `tests/header`, so the comments on exported
//! items are written for C programmers, and a file's items stand in the header in the same order.
//! A call that exists in both precisions is declared once, inside `twins!`. So is a struct: C knows
//! `nmfvar_model_of<T>` as `nmfvar_model` and `nmfvar_model_f32`.
//!
//! # Safety
//!
//! Every export has the contract that the header's introduction states: a pointer is null or
//! points to as many elements as its length says, and nobody writes to them during the call.

#![cfg_attr(not(feature = "std"), no_std)]
#![allow(non_camel_case_types, reason = "the types carry their C names")]
#![allow(clippy::missing_safety_doc, reason = "one contract, stated above, covers every export")]
#![allow(clippy::too_many_arguments, reason = "C passes each buffer as a pointer and a length")]

// The calls, by topic.
pub mod analysis;
pub mod auto;
pub mod compact;
pub mod diagnose;
pub mod extended;
pub mod fit;
pub mod fitted;
pub mod forecast;
pub mod inference;
pub mod prepare;
pub mod related;
pub mod saved;
pub mod select;
pub mod stability;
pub mod stream;

// The types that several topics share.
pub mod types;

// What every call is made of.
mod buffers;
mod call;
mod freeze;
#[cfg(not(feature = "std"))]
mod panic;
mod prelude;
mod twins;

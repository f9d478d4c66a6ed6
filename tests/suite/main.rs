//! The Rust tests. They are one program, so that the generic core is compiled for them once.
//! `cargo test --test suite stream::` runs one topic.

#[path = "../common/mod.rs"]
mod common;
mod oracles;

mod analysis;
mod auto;
mod baselines;
mod compact;
mod constrained;
mod extended;
mod extremes;
mod faint;
mod fit;
mod forecast;
mod forecaster;
mod inference;
mod owned;
mod prepare;
mod problems;
mod real_data;
mod related;
mod saved;
mod search;
mod select;
mod stability;
mod standalone;
mod stream;

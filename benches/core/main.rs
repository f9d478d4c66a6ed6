//! Criterion benchmarks of the fit, the forecast and the spectral radius.

#![allow(missing_docs, reason = "criterion's macros generate undocumented functions")]

#[path = "../../tests/common/mod.rs"]
mod common;
mod fit;
mod forecast;
mod stability;

criterion::criterion_group!(benches, fit::bench, forecast::bench, stability::bench);
criterion::criterion_main!(benches);

//! The standalone forecaster: emitted C, compiled by the host's compiler, against the library.

#![cfg(unix)]

mod automatic;
mod paper;
mod program;
mod text;

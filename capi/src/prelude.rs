//! What the calls of every topic are written with.

pub(crate) use core::ffi::{c_char, c_void};

pub(crate) use nmfvar::{ErrorKind, Real};

pub(crate) use crate::buffers::*;
pub(crate) use crate::call::{alone, size, status, with_arguments, with_buffers, with_position};
pub(crate) use crate::twins::{Size, Status, arguments, frame, twins};
pub(crate) use crate::types::context::nmfvar_context_of;
pub(crate) use crate::types::extras::nmfvar_extras_of;
pub(crate) use crate::types::model::nmfvar_model_of;
pub(crate) use crate::types::options::{nmfvar_options, progress, read_watcher};
pub(crate) use crate::types::report::nmfvar_report;
pub(crate) use crate::types::series::nmfvar_series_of;
pub(crate) use crate::types::status::nmfvar_status;

//! Automatic models as bytes and as C source.

use core::ffi::{c_char, c_void};

use nmfvar::{Real, auto};

use super::model::{nmfvar_auto_model, nmfvar_auto_model_f32, nmfvar_auto_model_of};
use crate::buffers::Buffers;
use crate::saved::{as_string, width_from_code};
use crate::status::{nmfvar_status, size, status};

unsafe fn save_bytes<T: Real>(model: *const nmfvar_auto_model_of<T>, width: u32) -> usize {
    size(|| {
        // SAFETY: the caller's contract is passed on.
        let model = unsafe { Buffers::new().auto_model(model) }?;
        auto::save_bytes(&model, width_from_code::<T>(width)?)
    })
}

/// The bytes that `nmfvar_auto_save` writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_save_bytes(
    model: *const nmfvar_auto_model,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { save_bytes(model, width) }
}

/// `nmfvar_auto_save_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_save_bytes_f32(
    model: *const nmfvar_auto_model_f32,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { save_bytes(model, width) }
}

unsafe fn save<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    width: u32,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    status(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, out) = unsafe { (buffers.auto_model(model)?, buffers.work(out, out_bytes)?) };
        auto::save(&model, width_from_code::<T>(width)?, out).map(drop)
    })
}

/// `nmfvar_save` for an automatic model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_save(
    model: *const nmfvar_auto_model,
    width: u32,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { save(model, width, out, out_bytes) }
}

/// `nmfvar_auto_save` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_save_f32(
    model: *const nmfvar_auto_model_f32,
    width: u32,
    out: *mut c_void,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { save(model, width, out, out_bytes) }
}

unsafe fn load<T: Real>(
    saved: *const c_void,
    saved_bytes: usize,
    params: *mut T,
    params_len: usize,
    model: *mut nmfvar_auto_model_of<T>,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let mut buffers = Buffers::new();
        let (bytes, params) =
            (buffers.input(saved.cast(), saved_bytes)?, buffers.output(params, params_len)?);
        buffers.result(model)?.write(auto::load(bytes, params)?.into());
        Ok(())
    })
}

/// `nmfvar_load` for an automatic model. `nmfvar_inspect` gives `params_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_load(
    saved: *const c_void,
    saved_bytes: usize,
    params: *mut f64,
    params_len: usize,
    model: *mut nmfvar_auto_model,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { load(saved, saved_bytes, params, params_len, model) }
}

/// `nmfvar_auto_load` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_load_f32(
    saved: *const c_void,
    saved_bytes: usize,
    params: *mut f32,
    params_len: usize,
    model: *mut nmfvar_auto_model_f32,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { load(saved, saved_bytes, params, params_len, model) }
}

unsafe fn c_source_bytes<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    name: *const c_char,
    width: u32,
) -> usize {
    size(|| {
        let mut buffers = Buffers::new();
        // SAFETY: the caller's contract is passed on.
        let (model, name) = unsafe { (buffers.auto_model(model)?, buffers.name(name)?) };
        Ok(auto::c_source_bytes(&model, name, width_from_code::<T>(width)?)? + 1)
    })
}

/// The bytes that `nmfvar_auto_c_source` writes, with the closing NUL. 0 if that call would refuse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_c_source_bytes(
    model: *const nmfvar_auto_model,
    name: *const c_char,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source_bytes(model, name, width) }
}

/// `nmfvar_auto_c_source_bytes` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_c_source_bytes_f32(
    model: *const nmfvar_auto_model_f32,
    name: *const c_char,
    width: u32,
) -> usize {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source_bytes(model, name, width) }
}

unsafe fn c_source<T: Real>(
    model: *const nmfvar_auto_model_of<T>,
    name: *const c_char,
    width: u32,
    out: *mut c_char,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    status(|| unsafe {
        let mut buffers = Buffers::new();
        let (model, name) = (buffers.auto_model(model)?, buffers.name(name)?);
        as_string(buffers.work(out.cast(), out_bytes)?, |text| {
            auto::c_source(&model, name, width_from_code::<T>(width)?, text)
        })
    })
}

/// `nmfvar_c_source` for an automatic model. The file also defines the macro `name_STATE_LEN` as
/// `nmfvar_auto_state_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_c_source(
    model: *const nmfvar_auto_model,
    name: *const c_char,
    width: u32,
    out: *mut c_char,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source(model, name, width, out, out_bytes) }
}

/// `nmfvar_auto_c_source` in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nmfvar_auto_c_source_f32(
    model: *const nmfvar_auto_model_f32,
    name: *const c_char,
    width: u32,
    out: *mut c_char,
    out_bytes: usize,
) -> nmfvar_status {
    // SAFETY: the caller's contract is passed on.
    unsafe { c_source(model, name, width, out, out_bytes) }
}

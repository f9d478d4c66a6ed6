//! Automatic models as bytes and as C source.

use nmfvar::auto;

use crate::auto::model::nmfvar_auto_model_of;
use crate::prelude::*;
use crate::saved::bytes::{load_with, width_from_code};

twins!(
    /// `nmfvar_save` for an automatic model.
    unsafe fn nmfvar_auto_save<T>(
        model: *const nmfvar_auto_model_of<T>,
        width: u32,
        (out, out_bytes): (*mut c_void, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, out) = (buffers.auto_model(model)?, buffers.work(out, out_bytes)?);
            auto::save(&model, width_from_code::<T>(width)?, out).map(drop)
        })
    }

    /// The bytes that `nmfvar_auto_save` writes.
    unsafe fn nmfvar_auto_save_bytes<T>(
        model: *const nmfvar_auto_model_of<T>,
        width: u32,
    ) -> usize {
        size(|| auto::save_bytes(&alone(|b| b.auto_model(model))?, width_from_code::<T>(width)?))
    }

    /// `nmfvar_load` for an automatic model. `nmfvar_inspect` gives `params_len`.
    unsafe fn nmfvar_auto_load<T>(
        (saved, saved_bytes): (*const c_void, usize),
        (params, params_len): (*mut T, usize),
        model: *mut nmfvar_auto_model_of<T>,
    ) -> nmfvar_status {
        load_with(auto::load, (saved, saved_bytes), (params, params_len), model)
    }

    /// `nmfvar_c_source` for an automatic model. The file also defines the macro `name_STATE_LEN`
    /// as `nmfvar_auto_state_len`.
    unsafe fn nmfvar_auto_c_source<T>(
        model: *const nmfvar_auto_model_of<T>,
        name: *const c_char,
        width: u32,
        (out, out_bytes): (*mut c_char, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, name) = (buffers.auto_model(model)?, buffers.name(name)?);
            buffers.write_string(out, out_bytes, |text| {
                auto::c_source(&model, name, width_from_code::<T>(width)?, text)
            })
        })
    }

    /// The bytes that `nmfvar_auto_c_source` writes, with the closing NUL. 0 if that call would
    /// refuse.
    unsafe fn nmfvar_auto_c_source_bytes<T>(
        model: *const nmfvar_auto_model_of<T>,
        name: *const c_char,
        width: u32,
    ) -> usize {
        size(|| {
            let mut buffers = Buffers::new();
            let (model, name) = (buffers.auto_model(model)?, buffers.name(name)?);
            Ok(auto::c_source_bytes(&model, name, width_from_code::<T>(width)?)? + 1)
        })
    }
);

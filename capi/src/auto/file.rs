//! Automatic models as bytes and as C source.

use nmfvar::auto;

use crate::auto::model::nmfvar_auto_model_of;
use crate::prelude::*;
use crate::saved::bytes::width_from_code;
use crate::saved::source::{Char, write_string};

twins!(
    /// `nmfvar_save` for an automatic model.
    fn nmfvar_auto_save<T>(model: AutoModel<T>, width: u32, out: &mut [u8]) -> Status {
        auto::save(&model, width_from_code::<T>(width)?, out).map(drop)
    }

    /// The bytes that `nmfvar_auto_save` writes.
    fn nmfvar_auto_save_bytes<T>(model: AutoModel<T>, width: u32) -> Size {
        auto::save_bytes(&model, width_from_code::<T>(width)?)
    }

    /// `nmfvar_load` for an automatic model. `nmfvar_inspect` gives `params_len`.
    fn nmfvar_auto_load<T>(
        saved: &[u8],
        params: &mut [T],
        model: Out<nmfvar_auto_model_of<T>>,
    ) -> Status {
        put(model, auto::load(saved, params)?)
    }

    /// `nmfvar_c_source` for an automatic model. The file also defines the macro `name_STATE_LEN`
    /// as `nmfvar_auto_state_len`.
    fn nmfvar_auto_c_source<T>(
        model: AutoModel<T>,
        name: &str,
        width: u32,
        out: &mut [Char],
    ) -> Status {
        write_string(out, |text| auto::c_source(&model, name, width_from_code::<T>(width)?, text))
    }

    /// The bytes that `nmfvar_auto_c_source` writes, with the closing NUL. 0 if that call would
    /// refuse.
    fn nmfvar_auto_c_source_bytes<T>(model: AutoModel<T>, name: &str, width: u32) -> Size {
        Ok(auto::c_source_bytes(&model, name, width_from_code::<T>(width)?)? + 1)
    }
);

//! What an automatic model holds: its factors and effects, and all of it as bytes or C source.

use nmfvar::auto::{self, Outline};

use crate::auto::model::nmfvar_auto_model_of;
use crate::prelude::*;
use crate::saved::{Char, width_from_code, write_string};

twins!(
    /// Makes `factors` a view of the NMF-VAR inside `model`, for the calls that read one: clusters,
    /// the spectral radius, responses. It describes the series that `nmfvar_auto_standardize`
    /// gives. With `seasonal_lags`, its `lags` is the longest of them, and the lags that it leaves
    /// out have weights of zero.
    fn nmfvar_auto_factors<T>(model: AutoModel<T>, factors: Out<nmfvar_model_of<T>>) -> Status {
        put(factors, model.factors())
    }

    /// Writes to `out[e * P + p]` what one more unit of covariate e adds to variable p, in the
    /// user's units. That is over the covariate's fitted range, with all else at its mean.
    fn nmfvar_auto_effects<T>(
        model: AutoModel<T>,
        (out, out_len): (*mut T, usize),
        buffers: &mut Buffers,
    ) -> Status {
        let out = buffers.slots(out, out_len)?;
        let Outline { n_vars, n_covariates, .. } = *model.outline();
        ensure(out.len() >= n_covariates * n_vars, ErrorKind::OutputTooShort)?;
        let effects =
            || (0..n_covariates).flat_map(|e| (0..n_vars).map(move |p| model.effect(p, e)));
        // A refusal changes no output, so every effect is tried before any is written.
        effects().try_for_each(|effect| effect.map(drop))?;
        fill(out, n_covariates * n_vars, effects().map_while(Result::ok))
    }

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

    /// `nmfvar_standalone_source` for an automatic model. The file also defines `name_intervals`.
    /// `state` is NULL with a length of 0, or a running state from which `name_resume` goes on.
    fn nmfvar_auto_standalone_source<T>(
        model: AutoModel<T>,
        state: &[T],
        name: &str,
        width: u32,
        out: &mut [Char],
    ) -> Status {
        let (state, width) = ((!state.is_empty()).then_some(state), width_from_code::<T>(width)?);
        write_string(out, |text| auto::standalone_source(&model, state, name, width, text))
    }

    /// The bytes that `nmfvar_auto_standalone_source` writes, with the closing NUL. 0 if that call
    /// would refuse.
    fn nmfvar_auto_standalone_source_bytes<T>(
        model: AutoModel<T>,
        state: &[T],
        name: &str,
        width: u32,
    ) -> Size {
        let (state, width) = ((!state.is_empty()).then_some(state), width_from_code::<T>(width)?);
        Ok(auto::standalone_source_bytes(&model, state, name, width)? + 1)
    }
);

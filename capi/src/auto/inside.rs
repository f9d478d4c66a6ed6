//! What can be read from an automatic model.

use nmfvar::auto::Outline;

use crate::auto::model::nmfvar_auto_model_of;
use crate::prelude::*;

twins!(
    /// Makes `factors` a view of the NMF-VAR inside `model`, for the calls that read one: clusters,
    /// the spectral radius, responses. It describes the series that `nmfvar_auto_standardize`
    /// gives.
    fn nmfvar_auto_factors<T>(model: AutoModel<T>, factors: Out<nmfvar_model_of<T>>) -> Status {
        put(factors, model.factors())
    }

    /// Writes to `out[e * P + p]` what one more unit of covariate e adds to variable p, in the
    /// user's units. That is over the covariate's fitted range, with all else at its mean.
    fn nmfvar_auto_effects<T>(
        model: *const nmfvar_auto_model_of<T>,
        (out, out_len): (*mut T, usize),
    ) -> nmfvar_status {
        status(|buffers| {
            let (model, out) = (buffers.auto_model(model)?, buffers.slots(out, out_len)?);
            let Outline { n_vars, n_covariates, .. } = *model.outline();
            ensure(out.len() >= n_covariates * n_vars, ErrorKind::OutputTooShort)?;
            let effects =
                || (0..n_covariates).flat_map(|e| (0..n_vars).map(move |p| model.effect(p, e)));
            // A refusal changes no output, so every effect is tried before any is written.
            effects().try_for_each(|effect| effect.map(drop))?;
            fill(out, n_covariates * n_vars, effects().map_while(Result::ok))
        })
    }
);

/* A table in one precision, with the inputs that the cases derive from it. */

#include <math.h>
#include <stdlib.h>

#include "cases.h"

const real_model *REAL(fitted_model)(panel *p, bool full) {
    real_model *model = &p->models[full];
    if (model->basis) return model;
    real_extras extras = {
        .covariates = full ? &p->covariates : NULL, .correct_residuals = full, .noise = full};
    size_t len = CALL(extended_params_len)(p->P, &p->options, &extras);
    size_t bytes = CALL(fit_extended_work_bytes)(p->T, p->P, &p->options, &extras);
    void *work = allocate(bytes);
    p->params[full] = allocate(len * sizeof(real));
    nmfvar_status status =
        CALL(fit_extended)(&p->series, &p->options, &extras, p->params[full], len, NULL, 0, work,
                           bytes, model, NULL, NULL);
    require(status == NMFVAR_OK, p->name, FUNCTION(nmfvar_status_message)(status));
    free(work);
    return model;
}

void REAL(compare_table)(const table *source) {
    size_t T = source->n_times, P = source->n_vars;
    real *values = allocate((2 * T * P + (T + HORIZON) * N_COVARIATES) * sizeof(real));
    real *with_gaps = values + T * P, *covariates = with_gaps + T * P;
    for (size_t i = 0; i < T * P; i++) {
        values[i] = (real)source->values[i];
        with_gaps[i] = i % 37 == 20 ? (real)NAN : values[i];
    }
    for (size_t t = 0; t < T + HORIZON; t++) {
        covariates[t * N_COVARIATES] = (real)(t % 7 == 0);
        covariates[t * N_COVARIATES + 1] = (real)(1 + cos(0.3 * (double)t));
    }
    panel p = {.name = source->name,
               .T = T,
               .P = P,
               .Q = source->rank,
               .D = source->lags,
               .wide = source->wide,
               .series = row_major(values, T, P),
               .with_gaps = row_major(with_gaps, T, P),
               .covariates = row_major(covariates, T, N_COVARIATES),
               .options = FUNCTION(nmfvar_default_options)(source->rank, source->lags)};
    REAL(compare_fits)(&p);
    REAL(compare_forecasts)(&p);
    REAL(compare_analysis)(&p);
    REAL(compare_inference)(&p);
    REAL(compare_streams)(&p);
    /* The first release has no automatic model. */
    if (both_export("nmfvar_auto_fit")) REAL(compare_automatic)(&p);
    for (int full = 0; full < 2; full++) free(p.params[full]);
    free(values);
}

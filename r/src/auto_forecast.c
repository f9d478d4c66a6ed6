/* Running an automatic model through a series. Each routine works on a copy of a running state, so
 * that a state is an ordinary R value. */

#include <string.h>

#include "bridge.h"

nmfvar_status open_state(SEXP bytes, SEXP saved, nmfvar_auto_model *model, double **state) {
    nmfvar_status status = load_auto(bytes, model);
    if (status != NMFVAR_OK) return status;
    size_t len = nmfvar_auto_state_len(model);
    *state = doubles(len, 1);
    if (Rf_isNull(saved)) return nmfvar_auto_start(model, *state, len);
    if (TYPEOF(saved) != REALSXP || (size_t)XLENGTH(saved) != len) {
        return NMFVAR_ERROR_NOT_THIS_MODELS_STATE;
    }
    memcpy(*state, as_doubles(saved, "state"), len * sizeof **state);
    return NMFVAR_OK;
}

/* Returns the state after the rows of `y`. */
SEXP r_auto_extend(SEXP bytes, SEXP saved, SEXP y, SEXP r_covariates) {
    nmfvar_series series = as_series(y, "y");
    const nmfvar_series *covariates = as_optional_series(r_covariates, "covariates");
    nmfvar_auto_model model;
    double *state;
    nmfvar_status status = open_state(bytes, saved, &model, &state);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    size_t len = nmfvar_auto_state_len(&model);
    nmfvar_report report = blank_report();
    status = nmfvar_auto_extend(&model, state, len, &series, covariates, &report);
    return status == NMFVAR_OK ? from_columns(state, len, 1) : refusal(status, &report);
}

SEXP r_auto_predict(SEXP bytes, SEXP saved, SEXP r_covariates, SEXP r_horizon, SEXP level) {
    const nmfvar_series *covariates = as_optional_series(r_covariates, "covariates");
    size_t horizon = as_size(r_horizon, "n.ahead");
    nmfvar_auto_model model;
    double *state;
    nmfvar_status status = open_state(bytes, saved, &model, &state);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    double *parts[3] = {NULL};
    for (int i = 0; i < (Rf_isNull(level) ? 1 : 3); i++) parts[i] = doubles(horizon, model.n_vars);
    status = nmfvar_auto_predict(&model, state, nmfvar_auto_state_len(&model), covariates, horizon,
                                 as_number(level, "level"), parts[0], parts[1], parts[2],
                                 horizon * model.n_vars);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    return from_forecast(parts, horizon, model.n_vars);
}

/* A call that writes a row for each row of a series. */
typedef nmfvar_status row_writer(const nmfvar_auto_model *, const nmfvar_series *,
                                 const nmfvar_series *, double *, size_t, void *, size_t,
                                 nmfvar_report *);

static SEXP write_rows(row_writer *write, SEXP bytes, SEXP y, SEXP r_covariates) {
    nmfvar_series series = as_series(y, "y");
    const nmfvar_series *covariates = as_optional_series(r_covariates, "covariates");
    nmfvar_auto_model model;
    nmfvar_status status = load_auto(bytes, &model);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    size_t rows = series.n_times, work_bytes = nmfvar_auto_work_bytes(&model);
    double *out = doubles(rows, model.n_vars);
    nmfvar_report report = blank_report();
    status = write(&model, &series, covariates, out, rows * model.n_vars, workspace(work_bytes),
                   work_bytes, &report);
    return status == NMFVAR_OK ? from_rows(out, rows, model.n_vars) : refusal(status, &report);
}

SEXP r_auto_fitted(SEXP bytes, SEXP y, SEXP covariates) {
    return write_rows(nmfvar_auto_fitted, bytes, y, covariates);
}

SEXP r_auto_standardize(SEXP bytes, SEXP y, SEXP covariates) {
    return write_rows(nmfvar_auto_standardize, bytes, y, covariates);
}

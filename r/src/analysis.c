/* Reading a model. */

#include "bridge.h"

SEXP r_stability(SEXP r_model) {
    nmfvar_model model = as_model(r_model);
    size_t work_bytes = nmfvar_corrected_radius_work_bytes(model.n_vars, model.rank, model.lags);
    nmfvar_stability stability;
    nmfvar_status status =
        nmfvar_corrected_radius(&model, workspace(work_bytes), work_bytes, &stability);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    const char *names[] = {"radius", "lower", "upper", "stationary", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, Rf_ScalarReal(stability.radius));
    SET_VECTOR_ELT(out, 1, Rf_ScalarReal(stability.lower));
    SET_VECTOR_ELT(out, 2, Rf_ScalarReal(stability.upper));
    SET_VECTOR_ELT(out, 3, Rf_ScalarLogical(stability.stationary != 0));
    UNPROTECT(1);
    return out;
}

SEXP r_coefficients(SEXP r_model, SEXP y, SEXP covariates) {
    nmfvar_model model = as_model(r_model);
    nmfvar_series series = as_series(y, "y");
    size_t rows = series.n_times > model.lags ? series.n_times - model.lags : 0;
    double *out = doubles(rows, model.rank);
    /* By rows, the library can pass over the lags that have no weights. */
    series.data = by_rows(y, "y", series.n_times, series.n_vars);
    series.time_stride = series.n_vars;
    series.var_stride = 1;
    nmfvar_report report = blank_report();
    nmfvar_status status =
        nmfvar_coefficients(&model, &series, as_optional_series(covariates, "covariates"), out,
                            rows * model.rank, &report);
    return status == NMFVAR_OK ? from_rows(out, rows, model.rank) : refusal(status, &report);
}

SEXP r_var_matrices(SEXP r_model) {
    nmfvar_model model = as_model(r_model);
    size_t inputs = n_inputs(&model);
    double *out = doubles(model.n_vars, inputs);
    nmfvar_status status = nmfvar_var_matrices(&model, out, model.n_vars * inputs);
    return status == NMFVAR_OK ? from_rows(out, model.n_vars, inputs) : refusal(status, NULL);
}

/* Returns the matrices of all the lags, one below another. */
SEXP r_transitions(SEXP r_model) {
    nmfvar_model model = as_model(r_model);
    size_t rows = product(model.lags, model.rank);
    double *out = doubles(rows, model.rank);
    nmfvar_status status = nmfvar_transitions(&model, out, rows * model.rank);
    return status == NMFVAR_OK ? from_rows(out, rows, model.rank) : refusal(status, NULL);
}

SEXP r_parameter_count(SEXP r_model) {
    nmfvar_model m = as_model(r_model);
    return Rf_ScalarReal((double)nmfvar_parameter_count(m.n_vars, m.rank, m.lags, m.n_covariates));
}

static SEXP from_clusters(const double *memberships, const uint32_t *labels, size_t count,
                          size_t rank) {
    const char *names[] = {"membership", "cluster", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_rows(memberships, count, rank));
    int *clusters = INTEGER(SET_VECTOR_ELT(out, 1, Rf_allocVector(INTSXP, (R_xlen_t)count)));
    for (size_t i = 0; i < count; i++) {
        clusters[i] = labels[i] == NMFVAR_NO_CLUSTER ? NA_INTEGER : (int)labels[i] + 1;
    }
    UNPROTECT(1);
    return out;
}

SEXP r_clusters(SEXP r_weights) {
    nmfvar_series weights = as_series(r_weights, "weights");
    size_t count = weights.n_times, rank = weights.n_vars;
    double *memberships = doubles(count, rank);
    uint32_t *labels = scratch(count, sizeof *labels);
    nmfvar_status status =
        nmfvar_clusters(&weights, memberships, count * rank, labels, count, NULL);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    return from_clusters(memberships, labels, count, rank);
}

SEXP r_variable_clusters(SEXP r_model) {
    nmfvar_model model = as_model(r_model);
    size_t count = model.n_vars;
    double *memberships = doubles(count, model.rank);
    uint32_t *labels = scratch(count, sizeof *labels);
    nmfvar_status status =
        nmfvar_variable_clusters(&model, memberships, count * model.rank, labels, count);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    return from_clusters(memberships, labels, count, model.rank);
}

SEXP r_impulse_response(SEXP r_model, SEXP r_shock, SEXP r_horizon) {
    nmfvar_model model = as_model(r_model);
    const double *shock = as_doubles(r_shock, "shock");
    size_t horizon = as_size(r_horizon, "n.ahead");
    size_t work_bytes = nmfvar_impulse_response_work_bytes(&model);
    double *out = doubles(horizon + 1, model.n_vars);
    nmfvar_status status =
        nmfvar_impulse_response(&model, shock, (size_t)XLENGTH(r_shock), horizon, out,
                                (horizon + 1) * model.n_vars, workspace(work_bytes), work_bytes);
    return status == NMFVAR_OK ? from_rows(out, horizon + 1, model.n_vars) : refusal(status, NULL);
}

SEXP r_long_run_mean(SEXP r_model, SEXP r_covariates) {
    nmfvar_model model = as_model(r_model);
    const double *covariates = as_doubles(r_covariates, "covariates");
    size_t count = (size_t)XLENGTH(r_covariates);
    size_t work_bytes = nmfvar_long_run_mean_work_bytes(&model);
    double *out = doubles(model.n_vars, 1);
    nmfvar_status status = nmfvar_long_run_mean(&model, count > 0 ? covariates : NULL, count, out,
                                                model.n_vars, workspace(work_bytes), work_bytes);
    return status == NMFVAR_OK ? from_columns(out, model.n_vars, 1) : refusal(status, NULL);
}

SEXP r_cross_correlations(SEXP y, SEXP reference, SEXP r_max_lag) {
    nmfvar_series series = as_series(y, "y");
    size_t max_lag = as_size(r_max_lag, "lag.max"), rows = 2 * max_lag + 1;
    double *out = doubles(rows, series.n_vars);
    nmfvar_report report = blank_report();
    nmfvar_status status = nmfvar_cross_correlations(
        &series, as_size(reference, "reference"), max_lag, 1, out, rows * series.n_vars, &report);
    return status == NMFVAR_OK ? from_rows(out, rows, series.n_vars) : refusal(status, &report);
}

/* Forecasts, fitted values and simulated paths, all in the user's units. */

#include "bridge.h"

SEXP r_forecast(SEXP r_model, SEXP y, SEXP r_context, SEXP r_horizon, SEXP level) {
    nmfvar_model model = as_model(r_model);
    nmfvar_series history = as_series(y, "y");
    nmfvar_context context = as_context(r_context);
    size_t horizon = as_size(r_horizon, "n.ahead");
    size_t work_bytes = nmfvar_forecast_work_bytes(&model, horizon);
    double *parts[3] = {NULL};
    int n_parts = model.noise && !Rf_isNull(level) ? 3 : 1;
    for (int i = 0; i < n_parts; i++) parts[i] = doubles(horizon, model.n_vars);

    nmfvar_report report = blank_report();
    nmfvar_status status = nmfvar_forecast(
        &model, &history, &context, horizon, as_number(level, "level"), parts[0], parts[1],
        parts[2], horizon * model.n_vars, workspace(work_bytes), work_bytes, &report);
    if (status != NMFVAR_OK) return refusal(status, &report);
    return from_forecast(parts, horizon, model.n_vars);
}

SEXP r_one_step(SEXP r_model, SEXP y, SEXP r_context) {
    nmfvar_model model = as_model(r_model);
    nmfvar_series series = as_series(y, "y");
    nmfvar_context context = as_context(r_context);
    size_t lead_in = model.lags + model.differences;
    size_t rows = series.n_times > lead_in ? series.n_times - lead_in : 0;
    size_t work_bytes = nmfvar_forecast_work_bytes(&model, 0);
    double *out = doubles(rows, model.n_vars);

    nmfvar_report report = blank_report();
    nmfvar_status status = nmfvar_one_step(&model, &series, &context, out, rows * model.n_vars,
                                           workspace(work_bytes), work_bytes, &report);
    return status == NMFVAR_OK ? from_rows(out, rows, model.n_vars) : refusal(status, &report);
}

SEXP r_simulate(SEXP r_model, SEXP y, SEXP r_context, SEXP r_horizon, SEXP r_seed, SEXP nsim) {
    nmfvar_model model = as_model(r_model);
    nmfvar_series history = as_series(y, "y");
    nmfvar_context context = as_context(r_context);
    size_t horizon = as_size(r_horizon, "n.ahead");
    uint64_t seed = as_seed(r_seed);
    uint32_t n_paths = as_u32(nsim, "nsim");
    size_t work_bytes = nmfvar_forecast_work_bytes(&model, 0);
    void *work = workspace(work_bytes);
    double *values = doubles(horizon, model.n_vars);

    SEXP paths = PROTECT(Rf_allocVector(VECSXP, n_paths));
    for (uint32_t path = 0; path < n_paths; path++) {
        nmfvar_report report = blank_report();
        nmfvar_status status =
            nmfvar_simulate(&model, &history, &context, horizon, seed, path, 1, values,
                            horizon * model.n_vars, work, work_bytes, &report);
        if (status != NMFVAR_OK) {
            UNPROTECT(1);
            return refusal(status, &report);
        }
        SET_VECTOR_ELT(paths, path, from_rows(values, horizon, model.n_vars));
        R_CheckUserInterrupt();
    }
    UNPROTECT(1);
    return paths;
}

/* Fitting the automatic model, and reading what it chose. R holds a model as its saved bytes, which
 * every later release reads, and whose checksum shows any damage. */

#include "job.h"

enum { VARIABLE_COLUMNS = 8 };

typedef struct {
    nmfvar_series series;
    const nmfvar_series *covariates;
    nmfvar_auto_options options;
    double *params;
    size_t params_len;
    nmfvar_auto_model model;
    nmfvar_auto_report report;
} fitting;

static nmfvar_status run_fit(void *data, const task *task) {
    fitting *fit = data;
    fit->options.progress = task->options.progress;
    fit->options.progress_context = task->options.progress_context;
    fit->report.fit = *task->report;
    nmfvar_status status =
        nmfvar_auto_fit(&fit->series, fit->covariates, &fit->options, fit->params, fit->params_len,
                        task->work, task->work_bytes, &fit->model, &fit->report);
    *task->report = fit->report.fit;
    return status;
}

static nmfvar_auto_options as_auto_options(SEXP settings, size_t n_vars) {
    return (nmfvar_auto_options){
        .horizon = SIZE_FIELD(settings, "n.ahead"),
        .seasons = {SIZE_FIELD(settings, "first_season"), SIZE_FIELD(settings, "second_season")},
        .rank = SIZE_FIELD(settings, "rank"),
        .lags = SIZE_FIELD(settings, "lags"),
        .without_factors = !U32_FIELD(settings, "use_factors"),
        .variables = scratch(n_vars, sizeof(nmfvar_auto_variable)),
        .variables_len = n_vars,
    };
}

static SEXP from_variables(const nmfvar_auto_variable *variables, size_t n_vars) {
    double *rows = doubles(n_vars, VARIABLE_COLUMNS), *out = rows;
    for (const nmfvar_auto_variable *found = variables; found < variables + n_vars; found++) {
        *out++ = found->error;
        *out++ = found->last_value_error;
        *out++ = found->seasonal_error;
        *out++ = (double)found->count;
        *out++ = found->power;
        *out++ = found->season_share;
        *out++ = found->trend_share;
        *out++ = found->trust;
    }
    return from_rows(rows, n_vars, VARIABLE_COLUMNS);
}

static SEXP from_auto_report(const fitting *fit) {
    const nmfvar_auto_report *report = &fit->report;
    const char *names[] = {"season_evidence", "layer_errors", "theta_margin", "n_origins",
                           "variables",       "factors",      ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_rows(report->season_evidence, 2, 1));
    SET_VECTOR_ELT(out, 1, from_rows(report->layer_errors, 3, 1));
    SET_VECTOR_ELT(out, 2, Rf_ScalarReal(report->theta_margin));
    SET_VECTOR_ELT(out, 3, Rf_ScalarReal((double)report->n_origins));
    SET_VECTOR_ELT(out, 4, from_variables(fit->options.variables, fit->model.n_vars));
    SET_VECTOR_ELT(out, 5, from_report(&report->fit));
    UNPROTECT(1);
    return out;
}

SEXP r_auto_fit(SEXP y, SEXP settings, SEXP progress) {
    fitting fit = {.series = as_series(y, "y")};
    size_t n_times = fit.series.n_times, n_vars = fit.series.n_vars;
    fit.covariates = as_optional_series(field(settings, "covariates"), "covariates");
    fit.options = as_auto_options(settings, n_vars);
    size_t n_covariates = fit.covariates ? fit.covariates->n_vars : 0;
    fit.params_len = nmfvar_auto_params_len(n_times, n_vars, n_covariates, &fit.options);
    fit.params = doubles(fit.params_len, 1);
    job job = {.run = run_fit, .data = &fit, .n_tasks = 1};
    job.work_bytes = nmfvar_auto_fit_work_bytes(n_times, n_vars, n_covariates, &fit.options);

    nmfvar_report report;
    nmfvar_status status = run_job(&job, 1, progress, &report);
    if (status != NMFVAR_OK) return refusal(status, &report);

    const char *names[] = {"model", "report", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, save_auto(&fit.model, sizeof(double)));
    SET_VECTOR_ELT(out, 1, from_auto_report(&fit));
    UNPROTECT(1);
    return out;
}

/* Returns a model's outline, the NMF-VAR inside it, and its covariates' effects. */
SEXP r_auto_describe(SEXP bytes) {
    nmfvar_auto_model model;
    nmfvar_model inner;
    nmfvar_status status = load_auto(bytes, &model);
    if (status == NMFVAR_OK) status = nmfvar_auto_factors(&model, &inner);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    double *effects = doubles(model.n_covariates, model.n_vars);
    status = nmfvar_auto_effects(&model, effects, model.n_covariates * model.n_vars);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    const double seasons[] = {(double)model.seasons[0], (double)model.seasons[1]};
    const char *names[] = {"seasons", "horizon", "factor_use",    "inner",
                           "effects", "lags",    "seasonal_lags", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_columns(seasons, 2, 1));
    SET_VECTOR_ELT(out, 1, Rf_ScalarReal((double)model.horizon));
    SET_VECTOR_ELT(out, 2, Rf_ScalarReal(model.factors));
    SET_VECTOR_ELT(out, 3, from_model(&inner));
    SET_VECTOR_ELT(out, 4, from_columns(effects, model.n_vars, model.n_covariates));
    SET_VECTOR_ELT(out, 5, Rf_ScalarInteger((int)model.lags));
    SET_VECTOR_ELT(out, 6, Rf_ScalarInteger((int)model.seasonal_lags));
    UNPROTECT(1);
    return out;
}

/* Choosing the rank and the lags. */

#include "job.h"

enum { TASKS_PER_CORE = 4 };

static nmfvar_validation as_validation(SEXP grid) {
    SEXP ranks = field(grid, "ranks"), lags = field(grid, "lags");
    nmfvar_validation validation = {
        .ranks = as_sizes(ranks, "rank"),
        .lags = as_sizes(lags, "lags"),
        .folds = SIZE_FIELD(grid, "folds"),
        .scheme = U32_FIELD(grid, "rolling") ? NMFVAR_SCHEME_ROLLING_ORIGIN : NMFVAR_SCHEME_BLOCKS,
    };
    validation.n_ranks = (size_t)XLENGTH(ranks);
    validation.n_lags = (size_t)XLENGTH(lags);
    return validation;
}

typedef struct {
    nmfvar_series series;
    nmfvar_validation validation;
    size_t count, share;
    nmfvar_score *scores;
} validating;

static nmfvar_status run_share(void *data, const task *task) {
    const validating *v = data;
    nmfvar_validation part = v->validation;
    part.first_candidate = task->number * v->share;
    size_t left = v->count - part.first_candidate;
    part.n_candidates = left < v->share ? left : v->share;
    return nmfvar_validate(&v->series, &task->options, &part, v->scores + part.first_candidate,
                           part.n_candidates, task->work, task->work_bytes, NULL, task->report);
}

/* Returns each candidate's mean squared error and its standard error, in a row. */
SEXP r_validate(SEXP y, SEXP settings, SEXP grid, SEXP progress) {
    validating v = {.series = as_series(y, "y"), .validation = as_validation(grid)};
    v.count = product(v.validation.n_ranks, v.validation.n_lags);
    if (v.count == 0) return refusal(NMFVAR_ERROR_INVALID_GRID, NULL);
    v.scores = scratch(v.count, sizeof *v.scores);
    /* Each share computes the moments again, so one core takes the grid whole. */
    size_t cores = SIZE_FIELD(grid, "cores"), shares = cores > 1 ? cores * TASKS_PER_CORE : 1;
    v.share = (v.count + shares - 1) / shares;

    job job = {.run = run_share, .data = &v, .options = as_options(settings)};
    job.counts = COUNT_STARTS;
    job.n_tasks = (v.count + v.share - 1) / v.share;
    job.work_bytes =
        nmfvar_validate_work_bytes(v.series.n_times, v.series.n_vars, &job.options, &v.validation);
    nmfvar_report report;
    nmfvar_status status = run_job(&job, cores, progress, &report);
    if (status != NMFVAR_OK) return refusal(status, &report);

    double *errors = doubles(v.count, 2);
    for (size_t i = 0; i < v.count; i++) {
        errors[2 * i] = v.scores[i].mse;
        errors[2 * i + 1] = v.scores[i].standard_error;
    }
    return from_rows(errors, v.count, 2);
}

/* nmfvar_validate takes no extras. With them, each fold of each candidate is one backtest. */
typedef struct {
    nmfvar_series series;
    size_t folds, longest_lag;
    const size_t *edges;
    nmfvar_options *options;
    nmfvar_extras *extras;
    double *errors;
} refitting;

static nmfvar_series rows_of(nmfvar_series series, size_t first, size_t end) {
    series.data += first;
    series.n_times = end - first;
    return series;
}

static nmfvar_status run_fold(void *data, const task *task) {
    const refitting *r = data;
    size_t candidate = task->number / r->folds, fold = task->number % r->folds;
    nmfvar_options options = r->options[candidate];
    options.progress = task->options.progress;
    options.progress_context = task->options.progress_context;

    /* Every candidate is fitted to the same targets. */
    size_t first = r->longest_lag - options.lags, end = r->edges[fold + 1];
    nmfvar_series series = rows_of(r->series, first, end), covariates;
    nmfvar_extras extras = r->extras[candidate];
    if (extras.covariates) {
        covariates = rows_of(*extras.covariates, first, end);
        extras.covariates = &covariates;
    }
    nmfvar_backtest_plan plan = {.first_origin = r->edges[fold] - first, .horizon = 1};
    nmfvar_backtest_score result = {0};
    nmfvar_status status = nmfvar_backtest(&series, &options, &extras, &plan, &result, 1,
                                           task->work, task->work_bytes, task->report);
    r->errors[task->number] = result.rmse;
    if (task->report->error_time != NMFVAR_NO_POSITION) task->report->error_time += first;
    return status;
}

/* Returns the one-step RMSE of each candidate, in a row, on the rows between each two edges. */
SEXP r_validate_refitting(SEXP y, SEXP candidates, SEXP grid, SEXP progress) {
    SEXP edges = field(grid, "edges");
    refitting r = {.series = as_series(y, "y"), .edges = as_sizes(edges, "edges")};
    if (TYPEOF(candidates) != VECSXP || XLENGTH(edges) < 2) {
        return refusal(NMFVAR_ERROR_INVALID_GRID, NULL);
    }
    size_t count = (size_t)XLENGTH(candidates), n_times = r.series.n_times;
    r.folds = (size_t)XLENGTH(edges) - 1;
    r.options = scratch(count, sizeof *r.options);
    r.extras = scratch(count, sizeof *r.extras);
    r.errors = doubles(count, r.folds);

    job job = {.run = run_fold, .data = &r, .n_tasks = count * r.folds, .counts = COUNT_TASKS};
    for (size_t i = 0; i < count; i++) {
        SEXP settings = VECTOR_ELT(candidates, (R_xlen_t)i);
        r.options[i] = as_options(settings);
        r.extras[i] = as_extras(settings, r.series.n_vars, &r.options[i]);
        if (r.extras[i].covariates && r.extras[i].covariates->n_times != n_times) {
            return refusal(NMFVAR_ERROR_COVARIATE_ROWS, NULL);
        }
        if (r.options[i].lags > r.longest_lag) r.longest_lag = r.options[i].lags;
        size_t bytes =
            nmfvar_backtest_work_bytes(n_times, r.series.n_vars, &r.options[i], &r.extras[i], 1);
        if (bytes > job.work_bytes) job.work_bytes = bytes;
    }
    for (size_t i = 0; i <= r.folds; i++) {
        if (r.edges[i] <= r.longest_lag || r.edges[i] > n_times) {
            return refusal(NMFVAR_ERROR_TOO_FEW_ROWS, NULL);
        }
    }
    nmfvar_report report;
    nmfvar_status status = run_job(&job, SIZE_FIELD(grid, "cores"), progress, &report);
    return status == NMFVAR_OK ? from_rows(r.errors, count, r.folds) : refusal(status, &report);
}

/* Takes the rank, lags, error and standard error of each candidate, and the model's other
 * dimensions. Returns the parameter counts and the two choices. */
SEXP r_choose(SEXP table) {
    SEXP ranks = field(table, "rank");
    const size_t *rank = as_sizes(ranks, "rank"), *lags = as_sizes(field(table, "lags"), "lags");
    nmfvar_series errors = as_series(field(table, "errors"), "errors");
    size_t count = errors.n_times;
    if ((size_t)XLENGTH(ranks) != count || (size_t)XLENGTH(field(table, "lags")) != count ||
        errors.n_vars != 2) {
        return refusal(NMFVAR_ERROR_SHAPE_MISMATCH, NULL);
    }
    size_t n_vars = SIZE_FIELD(table, "n_vars"), n_covariates = SIZE_FIELD(table, "n_covariates");
    nmfvar_score *scores = scratch(count, sizeof *scores);
    double *parameters = doubles(count, 1);
    for (size_t i = 0; i < count; i++) {
        scores[i].parameters = nmfvar_parameter_count(n_vars, rank[i], lags[i], n_covariates);
        scores[i].mse = errors.data[i];
        scores[i].standard_error = errors.data[count + i];
        parameters[i] = (double)scores[i].parameters;
    }
    nmfvar_selection selection;
    nmfvar_status status = nmfvar_choose(scores, count, &selection);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    const char *names[] = {"parameters", "best", "simplest", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_columns(parameters, count, 1));
    SET_VECTOR_ELT(out, 1, Rf_ScalarReal((double)selection.best + 1));
    SET_VECTOR_ELT(out, 2, Rf_ScalarReal((double)selection.simplest + 1));
    UNPROTECT(1);
    return out;
}

SEXP r_ic_p(SEXP sse, SEXP n_rows, SEXP n_vars, SEXP rank) {
    double criteria[3];
    nmfvar_status status = nmfvar_ic_p(as_number(sse, "sse"), as_size(n_rows, "n_rows"),
                                       as_size(n_vars, "n_vars"), as_size(rank, "rank"), criteria);
    return status == NMFVAR_OK ? from_columns(criteria, 3, 1) : refusal(status, NULL);
}

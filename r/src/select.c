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
    const nmfvar_extras *extras; /* NULL for the paper's model */
    size_t count, share;
    nmfvar_score *scores;
} validating;

static nmfvar_status run_share(void *data, const task *task) {
    const validating *v = data;
    nmfvar_validation part = v->validation;
    part.first_candidate = task->number * v->share;
    size_t left = v->count - part.first_candidate;
    part.n_candidates = left < v->share ? left : v->share;
    nmfvar_score *scores = v->scores + part.first_candidate;
    if (v->extras) {
        return nmfvar_validate_extended(&v->series, &task->options, v->extras, &part, scores,
                                        part.n_candidates, task->work, task->work_bytes, NULL,
                                        task->report);
    }
    return nmfvar_validate(&v->series, &task->options, &part, scores, part.n_candidates, task->work,
                           task->work_bytes, NULL, task->report);
}

/* Takes the settings of the grid's largest model. Returns each candidate's mean squared error and
 * its standard error, in a row. */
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
    size_t n_times = v.series.n_times, n_vars = v.series.n_vars;
    nmfvar_extras extras = as_extras(settings, n_vars, &job.options);
    if (U32_FIELD(grid, "extended")) v.extras = &extras;
    job.work_bytes =
        v.extras ? nmfvar_validate_extended_work_bytes(n_times, n_vars, &job.options, v.extras,
                                                       &v.validation)
                 : nmfvar_validate_work_bytes(n_times, n_vars, &job.options, &v.validation);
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

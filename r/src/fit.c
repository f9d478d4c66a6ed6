/* Fitting NMF-VAR and its relatives. */

#include "job.h"

typedef struct {
    nmfvar_series series;
    nmfvar_extras extras;
    double *params;
    size_t params_len;
    nmfvar_model model;
} fitting;

static nmfvar_status run_fit(void *data, const task *task) {
    fitting *fit = data;
    return nmfvar_fit_extended(&fit->series, &task->options, &fit->extras, fit->params,
                               fit->params_len, NULL, 0, task->work, task->work_bytes, &fit->model,
                               task->report, NULL);
}

SEXP r_fit(SEXP y, SEXP settings, SEXP progress) {
    fitting fit = {.series = as_series(y, "y")};
    size_t n_times = fit.series.n_times, n_vars = fit.series.n_vars;
    job job = {.run = run_fit, .data = &fit, .n_tasks = 1, .options = as_options(settings)};
    fit.extras = as_extras(settings, n_vars, &job.options);
    fit.extras.noise = 1;
    job.work_bytes = nmfvar_fit_extended_work_bytes(n_times, n_vars, &job.options, &fit.extras);
    fit.params_len = nmfvar_extended_params_len(n_vars, &job.options, &fit.extras);
    fit.params = doubles(fit.params_len, 1);

    nmfvar_report report;
    nmfvar_status status = run_job(&job, 1, progress, &report);
    if (status != NMFVAR_OK) return refusal(status, &report);

    const char *names[] = {"model", "report", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_model(&fit.model));
    SET_VECTOR_ELT(out, 1, from_report(&report));
    UNPROTECT(1);
    return out;
}

/* Plain NMF has no Theta, and a weight for each factor in place of one for each regime. */
typedef struct {
    nmfvar_series series;
    nmfvar_tri_options tri;
    double *basis, *theta, *weights;
} factoring;

static nmfvar_status run_factoring(void *data, const task *task) {
    factoring *f = data;
    size_t rank = task->options.rank, basis_len = f->series.n_vars * rank;
    size_t weights_len = f->series.n_times * f->tri.regimes;
    if (!f->theta) {
        return nmfvar_nmf(&f->series, &task->options, f->basis, basis_len, f->weights, weights_len,
                          task->work, task->work_bytes, task->report);
    }
    return nmfvar_tri_nmf(&f->series, &task->options, &f->tri, f->basis, basis_len, f->theta,
                          rank * f->tri.regimes, f->weights, weights_len, task->work,
                          task->work_bytes, task->report);
}

static SEXP factor(SEXP y, SEXP settings, SEXP progress, int has_theta) {
    factoring f = {.series = as_series(y, "y")};
    job job = {.run = run_factoring, .data = &f, .n_tasks = 1, .options = as_options(settings)};
    size_t n_times = f.series.n_times, n_vars = f.series.n_vars, rank = job.options.rank;
    if (has_theta) {
        f.tri.regimes = SIZE_FIELD(settings, "regimes");
        f.tri.orthogonal = U32_FIELD(settings, "orthogonal");
        f.theta = doubles(rank, f.tri.regimes);
        job.work_bytes = nmfvar_tri_nmf_work_bytes(n_times, n_vars, &job.options, &f.tri);
    } else {
        f.tri.regimes = rank;
        job.work_bytes = nmfvar_nmf_work_bytes(n_times, n_vars, &job.options);
    }
    f.basis = doubles(n_vars, rank);
    f.weights = doubles(n_times, f.tri.regimes);

    nmfvar_report report;
    nmfvar_status status = run_job(&job, 1, progress, &report);
    if (status != NMFVAR_OK) return refusal(status, &report);

    const char *names[] = {"basis", "theta", "weights", "report", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_columns(f.basis, n_vars, rank));
    if (has_theta) SET_VECTOR_ELT(out, 1, from_rows(f.theta, rank, f.tri.regimes));
    SET_VECTOR_ELT(out, 2, from_rows(f.weights, n_times, f.tri.regimes));
    SET_VECTOR_ELT(out, 3, from_report(&report));
    UNPROTECT(1);
    return out;
}

SEXP r_nmf(SEXP y, SEXP settings, SEXP progress) { return factor(y, settings, progress, 0); }

SEXP r_tri_nmf(SEXP y, SEXP settings, SEXP progress) { return factor(y, settings, progress, 1); }

SEXP r_kernel(SEXP r_points, SEXP r_centres, SEXP beta) {
    nmfvar_series points = as_series(r_points, "points"), centres = as_series(r_centres, "centres");
    double *out = doubles(points.n_times, centres.n_times);
    nmfvar_status status = nmfvar_gaussian_kernel(&points, &centres, as_number(beta, "beta"), out,
                                                  points.n_times * centres.n_times);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    return from_rows(out, points.n_times, centres.n_times);
}

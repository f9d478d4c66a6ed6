/* Every argument of a fit, valid and in guarded buffers, for a test to change one of. */

#ifndef PROBLEM_H
#define PROBLEM_H

#include "harness.h"
#include "precision.h"

typedef REAL(nmfvar_model) real_model;

typedef struct {
    real *values; /* what `series` views */
    real_series series;
    nmfvar_options options;
    real *params;
    size_t params_len;
    void *work;
    size_t work_bytes;
    real_model *model;
    nmfvar_report *report;
} problem;

/* Two noisy cycles, mixed differently into each variable. Values lie between 0 and 10. */
static inline real *new_cycles(size_t n_times, size_t n_vars) {
    real *values = NEW(real, n_times * n_vars);
    uint64_t random = 1;
    for (size_t t = 0; t < n_times; t++)
        for (size_t p = 0; p < n_vars; p++) {
            double share = (double)p / (double)n_vars;
            double slow = 4 + 4 * sin(0.2 * (double)t), fast = 3 + 3 * cos(0.55 * (double)t);
            values[t * n_vars + p] =
                (real)(share * slow + (1 - share) * fast + random_unit(&random));
        }
    return values;
}

static inline problem new_problem(size_t n_times, size_t n_vars, size_t rank, size_t lags) {
    problem p;
    p.values = new_cycles(n_times, n_vars);
    p.series = row_major(p.values, n_times, n_vars);
    p.options = nmfvar_default_options(rank, lags);
    p.params_len = nmfvar_params_len(n_vars, &p.options);
    p.params = NEW(real, p.params_len);
    p.work_bytes = REAL(nmfvar_fit_work_bytes)(n_times, n_vars, &p.options);
    p.work = new_work(p.work_bytes);
    p.model = NEW(real_model, 1);
    p.report = NEW(nmfvar_report, 1);
    return p;
}

static inline void resize_work(problem *p, size_t bytes) {
    p->work_bytes = bytes;
    p->work = new_work(bytes);
}

static inline size_t least_work(const problem *p) {
    return REAL(nmfvar_fit_min_work_bytes)(p->series.n_times, p->series.n_vars, &p->options);
}

static inline nmfvar_status fit(const problem *p) {
    return REAL(nmfvar_fit)(&p->series, &p->options, p->params, p->params_len, p->work,
                            p->work_bytes, p->model, p->report);
}

static inline bool same_params(const problem *a, const problem *b) {
    return a->params_len == b->params_len &&
           !memcmp(a->params, b->params, a->params_len * sizeof(real));
}

static inline bool all_finite_and_non_negative(const real *values, size_t len) {
    for (size_t i = 0; i < len; i++)
        if (!(values[i] >= 0) || isinf(values[i])) return false;
    return true;
}

/* The SSE of a model, from the layouts that the header documents and nothing else. */
static inline double own_sse(const real_model *model, const real_series *series) {
    size_t P = model->n_vars, D = model->lags;
    double sse = 0;
    for (size_t t = D; t < series->n_times; t++)
        for (size_t p = 0; p < P; p++) {
            const real *now = series->data + t * series->time_stride;
            double residual = now[p * series->var_stride];
            for (size_t q = 0; q < model->rank; q++) {
                const real *theta = model->theta + q * (P * D + 1);
                double factor = theta[P * D];
                for (size_t d = 1; d <= D; d++)
                    for (size_t j = 0; j < P; j++)
                        factor += (double)theta[(d - 1) * P + j] *
                                  (now - d * series->time_stride)[j * series->var_stride];
                residual -= model->basis[q * P + p] * factor;
            }
            sse += residual * residual;
        }
    return sse;
}

static inline nmfvar_stability stability_of(const real_model *model) {
    nmfvar_stability stability = {0};
    size_t bytes = REAL(nmfvar_spectral_radius_work_bytes)(model->rank, model->lags);
    CHECK_OK(REAL(nmfvar_spectral_radius)(model, new_work(bytes), bytes, &stability));
    return stability;
}

#endif

/* What the cases share. Each file of this folder is compiled once for each precision. */

#ifndef CASES_H
#define CASES_H

#include "../../../tests/c/precision.h"
#include "../compare.h"

typedef REAL(nmfvar_model) real_model;
typedef REAL(nmfvar_extras) real_extras;

#define CALL(name) FUNCTION(REAL(nmfvar_##name))
#define SIZE(name, ...) note_size(EACH(CALL(name)(__VA_ARGS__)))
#define WORKSPACE(name, ...) new_workspace(EACH(CALL(name)(__VA_ARGS__)), 1)

enum { HORIZON = 12, N_COVARIATES = 2 };

typedef struct {
    const char *name;
    size_t T, P, Q, D;
    bool wide;
    real_series series, with_gaps;
    real_series covariates; /* T rows, which HORIZON more follow in memory */
    nmfvar_options options;
    real_model models[2]; /* see plain_model and full_model */
    real *params[2];
} panel;

static inline bool begin(const panel *p, const char *name) {
    return begin_case(BY_PRECISION("f64", "f32"), p->name, name);
}

static inline real_series future_covariates(const panel *p) {
    return row_major(p->covariates.data + p->T * N_COVARIATES, HORIZON, N_COVARIATES);
}

/* The old build's fit, which both builds then use, so that a change in the fit shows only in the
 * cases that fit. The full model has covariates, a correction and noise. */
const real_model *REAL(fitted_model)(panel *p, bool full);
#define plain_model(p) REAL(fitted_model)(p, false)
#define full_model(p) REAL(fitted_model)(p, true)

void REAL(compare_fits)(panel *p);
void REAL(compare_forecasts)(panel *p);
void REAL(compare_analysis)(panel *p);
void REAL(compare_inference)(panel *p);
void REAL(compare_streams)(panel *p);
void REAL(compare_automatic)(panel *p);

#endif

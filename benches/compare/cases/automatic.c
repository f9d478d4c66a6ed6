/* The automatic model. */

#include <stdlib.h>

#include "cases.h"

typedef REAL(nmfvar_auto_model) auto_model;

static const nmfvar_auto_options DEFAULTS;

static void fit(panel *p, const char *name, const real_series *y, const real_series *covariates) {
    if (!begin(p, name)) return;
    size_t E = covariates ? N_COVARIATES : 0;
    nmfvar_auto_options o = {.variables = RECORDS(nmfvar_auto_variable, p->P),
                             .variables_len = p->P};
    size_t len = SIZE(auto_params_len, p->T, p->P, E, &o);
    workspace work = WORKSPACE(auto_fit_work_bytes, p->T, p->P, E, &o);
    real *params = OUTPUT(real, len);
    nmfvar_auto_report *report = RECORDS(nmfvar_auto_report, 1);
    auto_model model;
    COMPARE check(CALL(auto_fit)(y, covariates, &o, params, len, WORK(work), &model, report));
}

/* Begins a case that uses the old build's fit. `*params` keeps that for the cases that follow. */
static bool begin_with(panel *p, const char *name, auto_model *model, real **params) {
    if (!begin(p, name)) return false;
    if (*params) return true;
    size_t len = CALL(auto_params_len)(p->T, p->P, 0, &DEFAULTS);
    size_t bytes = CALL(auto_fit_work_bytes)(p->T, p->P, 0, &DEFAULTS);
    *params = allocate(len * sizeof(real));
    nmfvar_status status =
        CALL(auto_fit)(&p->series, NULL, &DEFAULTS, *params, len, scratch(bytes), bytes, model,
                       NULL);
    require(status == NMFVAR_OK, p->name, FUNCTION(nmfvar_status_message)(status));
    return true;
}

static void uses(panel *p) {
    const real_series *y = &p->with_gaps;
    size_t P = p->P, len = HORIZON * P;
    auto_model m;
    real *params = NULL;
    if (begin_with(p, "auto forecast", &m, &params)) {
        workspace work = WORKSPACE(auto_work_bytes, &m);
        real *mean = OUTPUT(real, len), *lower = OUTPUT(real, len), *upper = OUTPUT(real, len);
        COMPARE check(CALL(auto_forecast)(&m, y, NULL, HORIZON, 0.9, mean, lower, upper, len,
                                          WORK(work), NULL));
    }
    if (begin_with(p, "auto fitted", &m, &params)) {
        workspace work = WORKSPACE(auto_work_bytes, &m);
        real *fitted = OUTPUT(real, p->T * P), *standard = OUTPUT(real, p->T * P);
        COMPARE {
            check(CALL(auto_fitted)(&m, y, NULL, fitted, p->T * P, WORK(work), NULL));
            check(CALL(auto_standardize)(&m, y, NULL, standard, p->T * P, WORK(work), NULL));
        }
    }
    if (begin_with(p, "auto backtest", &m, &params)) {
        nmfvar_backtest_plan plan = {.first_origin = p->T - 24, .horizon = 4};
        workspace work = WORKSPACE(auto_backtest_work_bytes, &m, plan.horizon);
        nmfvar_backtest_score *scores = RECORDS(nmfvar_backtest_score, plan.horizon);
        COMPARE check(CALL(auto_backtest)(&m, y, NULL, &plan, scores, plan.horizon, WORK(work),
                                          NULL));
    }
    if (begin_with(p, "auto push", &m, &params)) {
        workspace state = new_workspace(EACH(CALL(auto_state_len)(&m)), sizeof(real));
        real *mean = OUTPUT(real, P);
        COMPARE {
            check(CALL(auto_start)(&m, WORK(state)));
            for (size_t t = 0; t < p->T; t++)
                check(CALL(auto_push)(&m, WORK(state), y->data + t * P, NULL));
            check(CALL(auto_predict)(&m, WORK(state), NULL, 1, 0.9, mean, NULL, NULL, P));
        }
    }
    if (begin_with(p, "auto predict", &m, &params)) {
        workspace states[2];
        for (int build = OLD; build <= NEW; build++) {
            states[build] = new_workspace(EACH(CALL(auto_state_len)(&m)), sizeof(real));
            side = build;
            CALL(auto_start)(&m, WORK(states[side]));
            CALL(auto_extend)(&m, WORK(states[side]), y, NULL, NULL);
        }
        real *mean = OUTPUT(real, len), *lower = OUTPUT(real, len), *upper = OUTPUT(real, len);
        COMPARE check(CALL(auto_predict)(&m, WORK(states[side]), NULL, HORIZON, 0.9, mean, lower,
                                         upper, len));
    }
    if (begin_with(p, "auto save and load", &m, &params)) {
        size_t bytes = SIZE(auto_save_bytes, &m, NMFVAR_WIDTH_SAME);
        uint8_t *file = OUTPUT(uint8_t, bytes);
        real *values = OUTPUT(real, m.params_len);
        auto_model loaded;
        COMPARE {
            check(CALL(auto_save)(&m, NMFVAR_WIDTH_SAME, file, bytes));
            check(CALL(auto_load)(file, bytes, values, m.params_len, &loaded));
        }
    }
    free(params);
}

void REAL(compare_automatic)(panel *p) {
    /* The longest fits take seconds. */
    if (p->T * p->P > 50000) return;
    fit(p, "auto fit", &p->series, NULL);
    if (!p->wide) fit(p, "auto fit missing and covariates", &p->with_gaps, &p->covariates);
    uses(p);
}

/* Forecasts, fitted values and saved files. */

#include "cases.h"

static void predict(panel *p, const char *name, size_t horizon) {
    if (!begin(p, name)) return;
    const real_model *model = plain_model(p);
    size_t len = horizon * p->P;
    real *out = OUTPUT(real, len);
    COMPARE check(CALL(predict)(model, &p->series, horizon, out, len));
}

/* `name` is fitted, residuals or coefficients, which has `width` values for each row. */
#define OVER_ROWS(name, width)                                             \
    if (begin(p, #name)) {                                                 \
        const real_model *model = plain_model(p);                          \
        size_t len = (p->T - p->D) * (width);                              \
        real *out = OUTPUT(real, len);                                     \
        COMPARE check(CALL(name)(model, &p->series, NULL, out, len, NULL)); \
    }

static void full_forecasts(panel *p, uint32_t missing) {
    const real_series *y = missing ? &p->with_gaps : &p->series;
    real_series future = future_covariates(p);
    REAL(nmfvar_context) context = {&p->covariates, &future, missing, {0}};
    size_t len = HORIZON * p->P;
    if (begin(p, missing ? "forecast intervals missing" : "forecast intervals")) {
        const real_model *model = full_model(p);
        workspace work = WORKSPACE(forecast_work_bytes, model, HORIZON);
        real *mean = OUTPUT(real, len), *lower = OUTPUT(real, len), *upper = OUTPUT(real, len);
        COMPARE check(CALL(forecast)(model, y, &context, HORIZON, 0.9, mean, lower, upper, len,
                                     WORK(work), NULL));
    }
    if (begin(p, missing ? "simulate missing" : "simulate")) {
        const real_model *model = full_model(p);
        workspace work = WORKSPACE(forecast_work_bytes, model, HORIZON);
        real *paths = OUTPUT(real, 4 * len);
        COMPARE check(CALL(simulate)(model, y, &context, HORIZON, 5, 0, 4, paths, 4 * len,
                                     WORK(work), NULL));
    }
    if (begin(p, missing ? "one-step missing" : "one-step")) {
        const real_model *model = full_model(p);
        workspace work = WORKSPACE(forecast_work_bytes, model, 1);
        size_t n = (p->T - p->D) * p->P;
        real *out = OUTPUT(real, n);
        COMPARE check(CALL(one_step)(model, y, &context, out, n, WORK(work), NULL));
    }
}

static void files(panel *p) {
    if (begin(p, "save and load")) {
        const real_model *model = full_model(p);
        size_t bytes = SIZE(save_bytes, model, NMFVAR_WIDTH_SAME), len = bytes / sizeof(real);
        uint8_t *file = OUTPUT(uint8_t, bytes);
        real *params = OUTPUT(real, len);
        real_model loaded;
        COMPARE {
            check(CALL(save)(model, NMFVAR_WIDTH_SAME, file, bytes));
            check(CALL(load)(file, bytes, params, len, &loaded));
        }
    }
    if (!p->wide && begin(p, "save as C")) {
        const real_model *model = full_model(p);
        size_t bytes = SIZE(c_source_bytes, model, "model", NMFVAR_WIDTH_F32);
        char *text = OUTPUT(char, bytes);
        COMPARE check(CALL(c_source)(model, "model", NMFVAR_WIDTH_F32, text, bytes));
    }
}

void REAL(compare_forecasts)(panel *p) {
    predict(p, "predict one step", 1);
    predict(p, "predict many steps", 48);
    OVER_ROWS(fitted, p->P)
    OVER_ROWS(residuals, p->P)
    OVER_ROWS(coefficients, p->Q)
    if (begin(p, "forecast mean")) {
        const real_model *model = plain_model(p);
        workspace work = WORKSPACE(forecast_work_bytes, model, HORIZON);
        real *mean = OUTPUT(real, HORIZON * p->P);
        COMPARE check(CALL(forecast)(model, &p->series, NULL, HORIZON, 0.9, mean, NULL, NULL,
                                     HORIZON * p->P, WORK(work), NULL));
    }
    full_forecasts(p, 0);
    full_forecasts(p, 1);
    files(p);
}

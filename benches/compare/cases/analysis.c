/* What is read from a model, and the preparation of a series. */

#include <string.h>

#include "cases.h"

static void radius(panel *p, bool corrected) {
    if (!begin(p, corrected ? "radius corrected" : "radius")) return;
    const real_model *model = corrected ? full_model(p) : plain_model(p);
    workspace work = corrected ? WORKSPACE(corrected_radius_work_bytes, p->P, p->Q, p->D)
                               : WORKSPACE(spectral_radius_work_bytes, p->Q, p->D);
    double *out = OUTPUT(double, 4);
    nmfvar_stability s = {0};
    COMPARE {
        check((corrected ? CALL(corrected_radius) : CALL(spectral_radius))(model, WORK(work), &s));
        out[0] = s.radius, out[1] = s.lower, out[2] = s.upper, out[3] = s.stationary;
    }
}

static void dynamics(panel *p) {
    size_t P = p->P, Q = p->Q, D = p->D;
    if (begin(p, "analysis matrices")) {
        const real_model *model = plain_model(p);
        real *var = OUTPUT(real, P * (P * D + 1)), *transitions = OUTPUT(real, D * Q * Q);
        COMPARE {
            check(CALL(var_matrices)(model, var, P * (P * D + 1)));
            check(CALL(transitions)(model, transitions, D * Q * Q));
        }
    }
    if (begin(p, "analysis impulse")) {
        const real_model *model = full_model(p);
        workspace work = WORKSPACE(impulse_response_work_bytes, model);
        size_t len = (HORIZON + 1) * P;
        real *out = OUTPUT(real, len);
        COMPARE check(CALL(impulse_response)(model, p->series.data, P, HORIZON, out, len,
                                             WORK(work)));
    }
    if (begin(p, "analysis long-run mean")) {
        /* Halving Theta makes every fit here stationary. */
        real_model model = *plain_model(p);
        real *theta = scratch(Q * (P * D + 1) * sizeof(real)), *out = OUTPUT(real, P);
        for (size_t i = 0; i < Q * (P * D + 1); i++) theta[i] = model.theta[i] / 2;
        model.theta = theta;
        workspace work = WORKSPACE(long_run_mean_work_bytes, &model);
        COMPARE check(CALL(long_run_mean)(&model, NULL, 0, out, P, WORK(work)));
    }
    if (begin(p, "analysis clusters")) {
        const real_model *model = plain_model(p);
        size_t N = p->T - D;
        real *of_times = OUTPUT(real, N * Q), *of_vars = OUTPUT(real, P * Q);
        uint32_t *labels = OUTPUT(uint32_t, N + P);
        COMPARE {
            check(CALL(time_clusters)(model, &p->series, NULL, of_times, N * Q, labels, N, NULL));
            check(CALL(variable_clusters)(model, of_vars, P * Q, labels + N, P));
        }
    }
    if (begin(p, "analysis correlations")) {
        real *out = OUTPUT(real, 7 * P);
        COMPARE check(CALL(cross_correlations)(&p->with_gaps, 0, 3, 1, out, 7 * P, NULL));
    }
}

static void preparation(panel *p) {
    size_t P = p->P, len = (p->T - 1) * P;
    if (begin(p, "prepare and undo")) {
        real *scaling = OUTPUT(real, 2 * P), *prepared = OUTPUT(real, len);
        real *forecast = OUTPUT(real, len), *fitted = OUTPUT(real, len);
        REAL(nmfvar_preparation) steps = {NMFVAR_TRANSFORM_LOG1P, 1, scaling, {0}};
        real_series first = row_major(p->series.data, 1, P);
        COMPARE {
            check(CALL(min_max)(&p->series, steps.transform, 1, 0, scaling, 2 * P, NULL));
            check(CALL(prepare)(&steps, &p->series, 0, prepared, len, NULL));
            memcpy(forecast, prepared, len * sizeof(real));
            memcpy(fitted, prepared, len * sizeof(real));
            check(CALL(undo_forecast)(&steps, &first, 0, forecast, len, NULL));
            check(CALL(undo_fitted)(&steps, &p->series, 0, fitted, len, NULL));
        }
    }
    if (begin(p, "prepare moving average")) {
        real *out = OUTPUT(real, len);
        COMPARE check(CALL(moving_average)(&p->with_gaps, 7, 1, out, len, NULL));
    }
    if (begin(p, "check series")) {
        nmfvar_report *report = RECORDS(nmfvar_report, 1);
        COMPARE check(CALL(check_series)(&p->series, 0, report));
    }
}

void REAL(compare_analysis)(panel *p) {
    radius(p, false);
    if (!p->wide) radius(p, true);
    dynamics(p);
    preparation(p);
}

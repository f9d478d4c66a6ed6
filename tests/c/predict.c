/* Forecasts and the radius of a model that is written down, with answers worked out by hand. */

#include "harness.h"
#include "precision.h"

enum { P = 2, Q = 1, D = 2, HORIZON = 2 };

/* b(t) = y1(t-1) + 0.5 y2(t-2) + 4, and y(t) = (0.25, 0.75) b(t). */
static const real BASIS[] = {0.25, 0.75}, THETA[] = {1, 0, 0, 0.5, 4};
static const REAL(nmfvar_model) MODEL = {
    .n_vars = P, .rank = Q, .lags = D, .basis = BASIS, .theta = THETA};
static const real HISTORY[] = {9, 9, 1, 8, 4, 2};

/* Forecasts after `change` to the model, the history or the output, and expects a refusal. */
#define REFUSED(change, status) \
    do { \
        REAL(nmfvar_model) model = MODEL; \
        real *theta = new_copy(THETA, sizeof THETA), *values = new_copy(HISTORY, sizeof HISTORY); \
        real_series history = row_major(values, 3, P); \
        size_t horizon = HORIZON, len = HORIZON * P; \
        real *buffer = NEW(real, 2000 * P), *out = buffer; \
        model.theta = theta; \
        change; \
        CHECK_STATUS(REAL(nmfvar_predict)(&model, &history, horizon, out, len), \
                     NMFVAR_ERROR_##status); \
        CHECK(untouched(buffer)); \
    } while (0)

static void a_forecast_continues_from_the_end_of_any_layout(void) {
    static const real by_column[] = {9, 1, 4, 9, 8, 2}, expected[] = {3, 9, 2, 6};
    real_series histories[] = {
        row_major(HISTORY, 3, P),
        row_major(HISTORY + P, D, P),
        {.data = by_column, .n_times = 3, .n_vars = P, .time_stride = 1, .var_stride = 3}};
    for (size_t i = 0; i < COUNT(histories); i++) {
        real *out = NEW(real, HORIZON * P);
        CHECK_OK(REAL(nmfvar_predict)(&MODEL, &histories[i], HORIZON, out, HORIZON * P));
        CHECK(!memcmp(out, expected, sizeof expected));
    }
}

static void a_long_forecast_settles_at_the_fixed_point(void) {
    enum { LONG = 500 };
    real_series history = row_major(HISTORY, 3, P);
    real *out = NEW(real, LONG * P);
    CHECK_OK(REAL(nmfvar_predict)(&MODEL, &history, LONG, out, LONG * P));
    CHECK_NEAR(out[LONG * P - 1], 0.75 * 4 / (1 - 0.25 - 0.375), 64 * REAL_EPSILON);
}

static void a_horizon_of_zero_writes_nothing(void) {
    real_series history = row_major(HISTORY, 3, P);
    CHECK_OK(REAL(nmfvar_predict)(&MODEL, &history, 0, NULL, 0));
}

static void fitted_values_are_one_step_forecasts(void) {
    real_series series = row_major(HISTORY, 3, P), before = row_major(HISTORY, D, P);
    real *fitted = NEW(real, P), *residuals = NEW(real, P), *next = NEW(real, P), factor;
    CHECK_OK(REAL(nmfvar_fitted)(&MODEL, &series, NULL, fitted, P, NULL));
    CHECK_OK(REAL(nmfvar_residuals)(&MODEL, &series, NULL, residuals, P, NULL));
    CHECK_OK(REAL(nmfvar_coefficients)(&MODEL, &series, NULL, &factor, 1, NULL));
    CHECK_OK(REAL(nmfvar_predict)(&MODEL, &before, 1, next, P));
    CHECK(factor == 9.5 && !memcmp(fitted, next, P * sizeof(real)));
    CHECK(residuals[0] == 4 - 2.375 && residuals[1] == 2 - 7.125);
}

static void the_var_matrices_are_the_product_of_the_factors(void) {
    static const real expected[] = {0.25, 0, 0, 0.125, 1, 0.75, 0, 0, 0.375, 3};
    real *out = NEW(real, COUNT(expected));
    CHECK_STATUS(REAL(nmfvar_var_matrices)(&MODEL, out, COUNT(expected) - 1),
                 NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    CHECK(untouched(out));
    CHECK_OK(REAL(nmfvar_var_matrices)(&MODEL, out, COUNT(expected)));
    CHECK(!memcmp(out, expected, sizeof expected));
    CHECK_SIZE(nmfvar_parameter_count(P, Q, D, 0), COUNT(BASIS) + COUNT(THETA));
}

static void a_bad_history_is_refused(void) {
    REFUSED(history.n_vars = 1, HISTORY_WIDTH);
    REFUSED(history = row_major(values, 2, 3), HISTORY_WIDTH);
    REFUSED(history.n_times = D - 1, HISTORY_TOO_SHORT);
    REFUSED(history.n_times = 0, HISTORY_TOO_SHORT);
    REFUSED(values[5] = -1, NEGATIVE_VALUE);
    REFUSED(values[2] = NAN, NAN_VALUE);
    REFUSED(values[4] = INFINITY, INFINITE_VALUE);
    REFUSED(history.data = NULL, NULL_POINTER);
    REFUSED(history.time_stride = SIZE_MAX / 2, SIZE_OVERFLOW);
}

static void a_bad_output_is_refused(void) {
    REFUSED(len--, OUTPUT_TOO_SHORT);
    REFUSED(out = NULL, NULL_POINTER);
    REFUSED(out = (void *)((char *)out + 1), MISALIGNED_POINTER);
    REFUSED(out = values + 2, OVERLAPPING_BUFFERS);
    REFUSED(out = theta, OVERLAPPING_BUFFERS);
    REFUSED(horizon = NMFVAR_MAX_TIMES, OUTPUT_TOO_SHORT);
    REFUSED(horizon = SIZE_MAX / P + 2, SIZE_OVERFLOW);
}

static void a_bad_model_is_refused(void) {
    REFUSED(model.rank = 0, RANK_ZERO);
    REFUSED(model.lags = 0, LAGS_ZERO);
    REFUSED(model.lags = NMFVAR_MAX_LAGS + 1, DIMENSION_TOO_LARGE);
    REFUSED(model.lags = SIZE_MAX, SIZE_OVERFLOW);
    REFUSED(model.basis = NULL, NULL_POINTER);
    REFUSED(model.reserved[0] = 1, RESERVED_NOT_ZERO);
    REFUSED(theta[1] = NAN, INVALID_MODEL);
    REFUSED(theta[1] = -1, INVALID_MODEL);
}

static void a_forecast_that_overflows_late_writes_none_of_its_steps(void) {
    REFUSED((theta[0] = 8, horizon = 2000, len = 2000 * P), FORECAST_OVERFLOW);
    REFUSED((theta[0] = 8, values[4] = REAL_MAX, horizon = 1), FORECAST_OVERFLOW);
}

static void the_radius_is_the_root_of_the_characteristic_equation(void) {
    /* r^2 = 0.25 r + 0.375 */
    size_t bytes = REAL(nmfvar_spectral_radius_work_bytes)(Q, D);
    nmfvar_stability *stability = NEW(nmfvar_stability, 1);
    CHECK_STATUS(REAL(nmfvar_spectral_radius)(&MODEL, new_work(bytes), bytes - 1, stability),
                 NMFVAR_ERROR_WORK_TOO_SMALL);
    CHECK_STATUS(REAL(nmfvar_spectral_radius)(&MODEL, new_work(bytes), bytes, NULL),
                 NMFVAR_ERROR_NULL_POINTER);
    CHECK_STATUS(REAL(nmfvar_spectral_radius)(NULL, new_work(bytes), bytes, stability),
                 NMFVAR_ERROR_NULL_POINTER);
    CHECK(untouched(stability));
    CHECK_OK(REAL(nmfvar_spectral_radius)(&MODEL, new_work(bytes), bytes, stability));
    CHECK(stability->lower <= 0.75 && 0.75 <= stability->upper && stability->stationary == 1);
    CHECK_NEAR(stability->radius, 0.75, BY_PRECISION(1e-12, 1e-5));
}

int main(void) {
    RUN(a_forecast_continues_from_the_end_of_any_layout);
    RUN(a_long_forecast_settles_at_the_fixed_point);
    RUN(a_horizon_of_zero_writes_nothing);
    RUN(fitted_values_are_one_step_forecasts);
    RUN(the_var_matrices_are_the_product_of_the_factors);
    RUN(a_bad_history_is_refused);
    RUN(a_bad_output_is_refused);
    RUN(a_bad_model_is_refused);
    RUN(a_forecast_that_overflows_late_writes_none_of_its_steps);
    RUN(the_radius_is_the_root_of_the_characteristic_equation);
    return finish();
}

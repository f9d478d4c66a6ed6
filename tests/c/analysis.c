/* Forecasts, preparation and analysis from C, on cases that can be done by hand. */

#include "harness.h"
#include "precision.h"

typedef REAL(nmfvar_model) real_model;
typedef REAL(nmfvar_preparation) real_preparation;

/* Three variables on two factors, with one lag. */
static const real BASIS[] = {0.5, 0.5, 0, 0, 0, 1};
static const real THETA[] = {0.5, 0.5, 0, 2, 0.25, 0.25, 0.5, 0};
static const real_model MODEL = {.n_vars = 3, .rank = 2, .lags = 1, .basis = BASIS, .theta = THETA};
static const real ROWS[] = {4, 8, 2, 0, 0, 8, 6, 6, 0};

#define CHECK_VALUES(actual, ...) \
    do { \
        const double expected[] = {__VA_ARGS__}; \
        for (size_t i = 0; i < COUNT(expected); i++) \
            CHECK_NEAR((actual)[i], expected[i], 64 * REAL_EPSILON); \
    } while (0)

static void a_forecast_feeds_on_itself(void) {
    real_series history = row_major(ROWS, 3, 3);
    real *out = NEW(real, 6);
    CHECK_OK(REAL(nmfvar_predict)(&MODEL, &history, 2, out, 6));
    CHECK_VALUES(out, 4, 4, 3, 3, 3, 3.5);
    CHECK_OK(REAL(nmfvar_predict)(&MODEL, &history, 0, NULL, 0));

    real_model noisy = MODEL;
    noisy.noise = ROWS;
    CHECK_OK(REAL(nmfvar_predict)(&noisy, &history, 1, out, 3));
}

static void a_refused_forecast_changes_nothing(void) {
    real_series history = row_major(ROWS, 3, 3), narrow = row_major(ROWS, 3, 2);
    real *out = NEW(real, 3000);
    CHECK_STATUS(REAL(nmfvar_predict)(NULL, &history, 1, out, 3), NMFVAR_ERROR_NULL_POINTER);
    CHECK_STATUS(REAL(nmfvar_predict)(&MODEL, &narrow, 1, out, 3), NMFVAR_ERROR_HISTORY_WIDTH);
    CHECK_STATUS(REAL(nmfvar_predict)(&MODEL, &history, 2, out, 5), NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    real_series inside = row_major(out, 1, 3);
    CHECK_STATUS(REAL(nmfvar_predict)(&MODEL, &inside, 1, out, 3),
                 NMFVAR_ERROR_OVERLAPPING_BUFFERS);

    real_model richer[] = {MODEL, MODEL, MODEL, MODEL, MODEL};
    richer[0].n_covariates = 1;
    richer[1].correction = ROWS;
    richer[2].scaling = ROWS;
    richer[3].transform = NMFVAR_TRANSFORM_LOG;
    richer[4].differences = 1;
    for (size_t i = 0; i < COUNT(richer); i++)
        CHECK_STATUS(REAL(nmfvar_predict)(&richer[i], &history, 1, out, 3),
                     NMFVAR_ERROR_NEEDS_FORECAST);

    const real explosive[] = {9, 9, 9, 9, 9, 9, 9, 9};
    real_model model = MODEL;
    model.theta = explosive;
    CHECK_STATUS(REAL(nmfvar_predict)(&model, &history, 1000, out, 3000),
                 NMFVAR_ERROR_FORECAST_OVERFLOW);
    CHECK(untouched(out));
}

static void the_model_is_read_off_a_series(void) {
    real_series series = row_major(ROWS, 3, 3);
    real *out = NEW(real, 6), *b = NEW(real, 4), *xi = NEW(real, 12);
    CHECK_OK(REAL(nmfvar_fitted)(&MODEL, &series, NULL, out, 6, NULL));
    CHECK_VALUES(out, 4, 4, 4, 1, 1, 4);
    CHECK_OK(REAL(nmfvar_residuals)(&MODEL, &series, NULL, out, 6, NULL));
    CHECK_VALUES(out, -4, -4, 4, 5, 5, -4);
    CHECK_OK(REAL(nmfvar_coefficients)(&MODEL, &series, NULL, b, 4, NULL));
    CHECK_VALUES(b, 8, 4, 2, 4);
    CHECK_OK(REAL(nmfvar_var_matrices)(&MODEL, xi, 12));
    CHECK_VALUES(xi, 0.25, 0.25, 0, 1, 0.25, 0.25, 0, 1, 0.25, 0.25, 0.5, 0);
    CHECK_SIZE(nmfvar_parameter_count(47, 4, 7, 0), 1508);
    CHECK_SIZE(nmfvar_parameter_count(47, 0, 7, 0), 0);
}

static void covariates_may_stand_in_for_lags(void) {
    const real one[] = {1}, weights[] = {2, 1}, spoiled[] = {1, -1, 1};
    real_model model = {.n_vars = 1, .rank = 1, .n_covariates = 1, .basis = one, .theta = weights};
    real_series series = row_major(ROWS, 3, 1), bad = row_major(spoiled, 3, 1);
    real *out = NEW(real, 3);
    nmfvar_report report = {0};
    CHECK_STATUS(REAL(nmfvar_fitted)(&model, &series, &bad, out, 3, &report),
                 NMFVAR_ERROR_INVALID_COVARIATE);
    CHECK_SIZE(report.error_time, 1);
    CHECK(untouched(out));
    CHECK_OK(REAL(nmfvar_fitted)(&model, &series, &series, out, 3, NULL));
    CHECK_VALUES(out, 9, 17, 5);
}

static void a_preparation_is_applied_and_undone(void) {
    const real levels[] = {-3, 1, 3, 9};
    real_series series = row_major(levels, 4, 1);
    real *scaling = NEW(real, 2), *values = NEW(real, 3);
    CHECK_OK(REAL(nmfvar_min_max)(&series, NMFVAR_TRANSFORM_NONE, 1, 0, scaling, 2, NULL));
    CHECK_VALUES(scaling, 2, 4);
    real_preparation steps = {.differences = 1, .scaling = scaling};
    CHECK_OK(REAL(nmfvar_prepare)(&steps, &series, 0, values, 3, NULL));
    CHECK_VALUES(values, 0.5, 0, 1);
    CHECK_OK(REAL(nmfvar_undo_forecast)(&steps, &series, 0, values, 3, NULL));
    CHECK_VALUES(values, 13, 15, 21);
    memset(values, 0, 3 * sizeof *values);
    CHECK_OK(REAL(nmfvar_undo_fitted)(&steps, &series, 0, values, 3, NULL));
    CHECK_VALUES(values, -1, 3, 5);
    CHECK_OK(REAL(nmfvar_moving_average)(&series, 2, 0, values, 2, NULL));
    CHECK_VALUES(values, 0.5, 4);
}

static void a_refused_preparation_names_the_value(void) {
    real_series series = row_major(ROWS, 3, 3);
    real *out = NEW(real, 9);
    nmfvar_report report = {0};
    real_preparation steps = {.transform = NMFVAR_TRANSFORM_LOG}, unknown = {.transform = 3};
    CHECK_STATUS(REAL(nmfvar_prepare)(&steps, &series, 0, out, 9, &report),
                 NMFVAR_ERROR_OUTSIDE_DOMAIN);
    CHECK(report.error_time == 1 && report.error_var == 0);
    CHECK_STATUS(REAL(nmfvar_prepare)(&unknown, &series, 0, out, 9, NULL),
                 NMFVAR_ERROR_INVALID_OPTION);
    CHECK_STATUS(REAL(nmfvar_prepare)(&steps, &series, 2, out, 9, NULL),
                 NMFVAR_ERROR_INVALID_OPTION);
    steps.reserved[0] = 1;
    CHECK_STATUS(REAL(nmfvar_prepare)(&steps, &series, 0, out, 9, NULL),
                 NMFVAR_ERROR_RESERVED_NOT_ZERO);
    CHECK_STATUS(REAL(nmfvar_moving_average)(&series, 4, 0, out, 9, NULL),
                 NMFVAR_ERROR_INVALID_WINDOW);
    CHECK(untouched(out));
}

static void times_variables_and_any_weights_are_clustered(void) {
    real_series series = row_major(ROWS, 3, 3), weights = row_major(ROWS + 1, 3, 2);
    real *shares = NEW(real, 6);
    uint32_t *labels = NEW(uint32_t, 3);
    CHECK_STATUS(REAL(nmfvar_variable_clusters)(&MODEL, shares, 6, labels, 2),
                 NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    CHECK(untouched(shares) && untouched(labels));
    CHECK_OK(REAL(nmfvar_variable_clusters)(&MODEL, shares, 6, NULL, 0));
    CHECK_VALUES(shares, 1, 0, 1, 0, 0, 1);
    CHECK_OK(REAL(nmfvar_time_clusters)(&MODEL, &series, NULL, shares, 4, labels, 2, NULL));
    CHECK_VALUES(shares, 2. / 3, 1. / 3, 1. / 3, 2. / 3);
    CHECK(labels[0] == 0 && labels[1] == 1);
    CHECK_OK(REAL(nmfvar_clusters)(&weights, shares, 6, labels, 3, NULL));
    CHECK_VALUES(shares, 0.8, 0.2, 0.5, 0.5, 4. / 7, 3. / 7);
    CHECK(labels[1] == NMFVAR_NO_CLUSTER);
}

static void the_dynamics_are_read_off_the_model(void) {
    real *out = NEW(real, 9);
    CHECK_OK(REAL(nmfvar_transitions)(&MODEL, out, 4));
    CHECK_VALUES(out, 0.5, 0, 0.25, 0.5);

    const real shock[] = {4, 0, 0};
    size_t bytes = REAL(nmfvar_impulse_response_work_bytes)(&MODEL);
    CHECK_OK(REAL(nmfvar_impulse_response)(&MODEL, shock, 3, 2, out, 9, new_work(bytes), bytes));
    CHECK_VALUES(out, 4, 0, 0, 1, 1, 1, 0.5, 0.5, 1);

    bytes = REAL(nmfvar_long_run_mean_work_bytes)(&MODEL);
    CHECK_STATUS(REAL(nmfvar_long_run_mean)(&MODEL, NULL, 0, out, 3, new_work(bytes), bytes - 1),
                 NMFVAR_ERROR_WORK_TOO_SMALL);
    CHECK_OK(REAL(nmfvar_long_run_mean)(&MODEL, NULL, 0, out, 3, new_work(bytes), bytes));
    CHECK_VALUES(out, 2, 2, 2);
    CHECK_SIZE(REAL(nmfvar_long_run_mean_work_bytes)(NULL), 0);

    const real correction[] = {1, 0, 0, 1, 1, 0, 0, 1, 0.5, 0, 0, 0};
    real_model corrected = MODEL;
    corrected.correction = correction;
    bytes = REAL(nmfvar_long_run_mean_work_bytes)(&corrected);
    CHECK_OK(REAL(nmfvar_long_run_mean)(&corrected, NULL, 0, out, 3, new_work(bytes), bytes));
    CHECK_VALUES(out, 4, 4, 4. / 3);
}

static void a_delayed_copy_correlates_at_its_delay(void) {
    const real pairs[] = {1, 0, 5, 1, 2, 5, 7, 2};
    real_series series = row_major(pairs, 4, 2);
    real *out = NEW(real, 6);
    CHECK_OK(REAL(nmfvar_cross_correlations)(&series, 0, 1, 0, out, 6, NULL));
    CHECK_VALUES(out + 2, 1);
    CHECK_VALUES(out + 5, 1);
    CHECK(out[1] < 0.99 && out[3] < 0.99);
}

int main(void) {
    RUN(a_forecast_feeds_on_itself);
    RUN(a_refused_forecast_changes_nothing);
    RUN(the_model_is_read_off_a_series);
    RUN(covariates_may_stand_in_for_lags);
    RUN(a_preparation_is_applied_and_undone);
    RUN(a_refused_preparation_names_the_value);
    RUN(times_variables_and_any_weights_are_clustered);
    RUN(the_dynamics_are_read_off_the_model);
    RUN(a_delayed_copy_correlates_at_its_delay);
    return finish();
}

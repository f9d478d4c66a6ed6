/* The spectral radius, the extended fit, the full forecast, the backtest and the bootstrap. */

#include "harness.h"
#include "precision.h"

enum { ROWS = 240, P = 3, Q = 1, D = 2, H = 5, FACTOR_PARAMS = Q * P + Q * (P * D + 1) };

typedef REAL(nmfvar_model) real_model;
typedef REAL(nmfvar_extras) real_extras;
typedef REAL(nmfvar_context) real_context;

static const real_extras everything = {
    .missing = 1, .correct_residuals = 1, .noise = 1, .max_radius = 0.95};
static const real_context gaps = {.missing = 1};

/* Three persistent variables, with every 17th value missing. */
static real_series holed_series(void) {
    real *y = NEW(real, ROWS * P), level[P] = {10, 20, 30};
    uint64_t state = 1;
    for (size_t i = 0; i < ROWS * P; i++) {
        size_t p = i % P;
        level[p] = (real)(0.8 * level[p] + 2.0 * (p + 1) + random_unit(&state));
        y[i] = i % 17 == 16 ? (real)NAN : level[p];
    }
    return row_major(y, ROWS, P);
}

static bool fit(const real_series *series, real_model *model) {
    nmfvar_options options = nmfvar_default_options(Q, D);
    size_t len = REAL(nmfvar_extended_params_len)(P, &options, &everything);
    size_t bytes = REAL(nmfvar_fit_extended_work_bytes)(ROWS, P, &options, &everything);
    return CHECK_OK(REAL(nmfvar_fit_extended)(series, &options, &everything, NEW(real, len), len,
                                              NULL, 0, new_work(bytes), bytes, model, NULL, NULL));
}

static void the_size_macro_covers_the_function(void) {
    for (size_t q = 1; q < 12; q++)
        for (size_t d = 0; d < 400; d += 1 + d / 4) {
            size_t exact = REAL(nmfvar_spectral_radius_work_bytes)(q, d);
            size_t constant = REAL_MACRO(NMFVAR_SPECTRAL_RADIUS_WORK_BYTES)(q, d);
            CHECK(exact > 0 && exact <= constant && constant <= exact + 12);
        }
    CHECK_SIZE(REAL(nmfvar_spectral_radius_work_bytes)(0, 1), 0);
    CHECK_SIZE(REAL(nmfvar_spectral_radius_work_bytes)(SIZE_MAX, SIZE_MAX), 0);
    CHECK_SIZE(REAL(nmfvar_corrected_radius_work_bytes)(SIZE_MAX, 1, 1), 0);
}

static void the_radius_of_a_written_model(void) {
    static const real basis[] = {1}, theta[] = {0, 0.25f, 1}, correction[] = {1, -0.75f, 0.75f, 0};
    static unsigned char work[REAL_MACRO(NMFVAR_SPECTRAL_RADIUS_WORK_BYTES)(1, 2)];
    real_model model = {.n_vars = 1, .rank = 1, .lags = 2, .basis = basis, .theta = theta};
    nmfvar_stability *found = NEW(nmfvar_stability, 1);
    CHECK_STATUS(REAL(nmfvar_spectral_radius)(&model, work, 8, found), NMFVAR_ERROR_WORK_TOO_SMALL);
    CHECK(untouched(found));
    CHECK_STATUS(REAL(nmfvar_spectral_radius)(&model, work, sizeof work, NULL),
                 NMFVAR_ERROR_NULL_POINTER);
    CHECK_OK(REAL(nmfvar_spectral_radius)(&model, work, sizeof work, found));
    CHECK(found->lower <= 0.5 && 0.5 <= found->upper && found->stationary == 1);
    CHECK_NEAR(found->radius, 0.5, 4 * REAL_EPSILON);

    model.correction = correction;
    CHECK(REAL(nmfvar_spectral_radius)(&model, work, sizeof work, found) != NMFVAR_OK);
    size_t bytes = REAL(nmfvar_corrected_radius_work_bytes)(1, 1, 2);
    CHECK_OK(REAL(nmfvar_corrected_radius)(&model, new_work(bytes), bytes, found));
    CHECK(found->lower <= 0.75 && 0.75 <= found->upper && found->stationary == 1);
    CHECK_NEAR(found->radius, 0.75, BY_PRECISION(1e-9, 1e-3));
}

static void a_fit_fills_its_gaps_and_reports(void) {
    real_series series = holed_series();
    nmfvar_options options = nmfvar_default_options(Q, D);
    CHECK_SIZE(REAL(nmfvar_extended_params_len)(P, &options, NULL), FACTOR_PARAMS);
    size_t len = REAL(nmfvar_extended_params_len)(P, &options, &everything);
    size_t bytes = REAL(nmfvar_fit_extended_min_work_bytes)(ROWS, P, &options, &everything);
    real *params = NEW(real, len), *filled = NEW(real, ROWS * P);
    real_model model;
    nmfvar_report report;
    nmfvar_extended_report more;
    CHECK_STATUS(REAL(nmfvar_fit_extended)(&series, &options, NULL, params, len, filled, ROWS * P,
                                           new_work(bytes), bytes, &model, &report, &more),
                 NMFVAR_ERROR_NAN_VALUE);
    CHECK(report.error_time == 5 && report.error_var == 1 && untouched(params) && untouched(filled));
    REQUIRE(CHECK_OK(REAL(nmfvar_fit_extended)(&series, &options, &everything, params, len, filled,
                                               ROWS * P, new_work(bytes), bytes, &model, &report,
                                               &more)));
    CHECK_SIZE(more.n_missing, ROWS * P / 17);
    CHECK(report.sse < more.factor_sse && model.correction && model.noise);

    real *fitted = NEW(real, (ROWS - D) * P);
    bytes = REAL(nmfvar_forecast_work_bytes)(&model, 0);
    CHECK_OK(REAL(nmfvar_one_step)(&model, &series, &gaps, fitted, (ROWS - D) * P, new_work(bytes),
                                   bytes, NULL));
    for (size_t i = D * P; i < ROWS * P; i++)
        CHECK(filled[i] == (isnan(series.data[i]) ? fitted[i - D * P] : series.data[i]));

    real_extras warm = everything;
    real_model again;
    nmfvar_report second;
    warm.start = &model;
    bytes = REAL(nmfvar_fit_extended_work_bytes)(ROWS, P, &options, &warm);
    CHECK_STATUS(REAL(nmfvar_fit_extended)(&series, &options, &warm, params, len, NULL, 0,
                                           new_work(bytes), bytes, &again, NULL, NULL),
                 NMFVAR_ERROR_OVERLAPPING_BUFFERS);
    CHECK_OK(REAL(nmfvar_fit_extended)(&series, &options, &warm, NEW(real, len), len, NULL, 0,
                                       new_work(bytes), bytes, &again, &second, NULL));
    CHECK_NEAR(second.sse, report.sse, 1e-3 * report.sse);
    warm.noise = 2;
    CHECK_SIZE(REAL(nmfvar_extended_params_len)(P, &options, &warm), 0);
}

static void covariates_a_basis_and_a_mask_are_passed_on(void) {
    static const real a[] = {1, 9, 2, 4, 3, 7, 4, 1, 5, 0}, y[] = {3, 5, 7, 9}, basis[] = {2};
    static const uint8_t mask[] = {1, 0, 1};
    real_series series = row_major(y, 4, 1), known = row_major(a, 4, 2);
    real_series future = row_major(a + 8, 1, 2);
    real_extras extras = {.covariates = &known, .basis = basis, .mask = mask};
    real_context context = {.future_covariates = &future};
    nmfvar_options options = nmfvar_default_options(1, 0);
    size_t bytes = REAL(nmfvar_fit_extended_work_bytes)(4, 1, &options, &extras);
    real_model model;
    real next;
    REQUIRE(CHECK_OK(REAL(nmfvar_fit_extended)(&series, &options, &extras, NEW(real, 4), 4, NULL, 0,
                                               new_work(bytes), bytes, &model, NULL, NULL)));
    CHECK(model.basis[0] == 2 && model.theta[1] == 0);
    bytes = REAL(nmfvar_forecast_work_bytes)(&model, 1);
    CHECK_OK(REAL(nmfvar_forecast)(&model, &series, &context, 1, 0, &next, NULL, NULL, 1,
                                   new_work(bytes), bytes, NULL));
    CHECK_NEAR(next, 11, 1e-3);
}

static void a_set_of_lags_is_the_fit_of_its_mask(void) {
    enum { LONGEST = 40, WIDTH = P * LONGEST + 1, LEN = P + WIDTH };
    static const size_t set[] = {1, 2, LONGEST}, unsorted[] = {2, 1};
    uint8_t mask[WIDTH] = {0};
    for (size_t i = 0; i < WIDTH; i++) mask[i] = i < 2 * P || i >= P * (LONGEST - 1);
    real_series series = holed_series();
    nmfvar_options options = nmfvar_default_options(1, LONGEST);
    real_extras ways[] = {{.missing = 1, .use_lags = set, .n_use_lags = COUNT(set)},
                          {.missing = 1, .mask = mask}};
    real_model models[2];
    size_t bytes[2];
    for (size_t i = 0; i < 2; i++) {
        bytes[i] = REAL(nmfvar_fit_extended_work_bytes)(ROWS, P, &options, &ways[i]);
        REQUIRE(CHECK_OK(REAL(nmfvar_fit_extended)(&series, &options, &ways[i], NEW(real, LEN), LEN,
                                                   NULL, 0, new_work(bytes[i]), bytes[i], &models[i],
                                                   NULL, NULL)));
    }
    CHECK(models[0].lags == LONGEST && 4 * bytes[0] < bytes[1]);
    for (size_t i = 0; i + 1 < WIDTH; i++)
        CHECK_NEAR(models[0].theta[i], models[1].theta[i], mask[i] ? 1e-2 : 0);

    const struct {
        const size_t *lags;
        size_t count;
        nmfvar_status status;
    } bad[] = {{unsorted, 2, NMFVAR_ERROR_INVALID_LAG_SET},
               {set, 0, NMFVAR_ERROR_INVALID_LAG_SET},
               {NULL, 3, NMFVAR_ERROR_NULL_POINTER}};
    for (size_t i = 0; i < COUNT(bad); i++) {
        real_extras extras = {.missing = 1, .use_lags = bad[i].lags, .n_use_lags = bad[i].count};
        real *params = NEW(real, LEN);
        CHECK_STATUS(REAL(nmfvar_fit_extended)(&series, &options, &extras, params, LEN, NULL, 0,
                                               new_work(bytes[1]), bytes[1], models, NULL, NULL),
                     bad[i].status);
        CHECK(untouched(params));
    }
}

static void paths_fall_in_the_intervals(void) {
    enum { PATHS = 400, LEN = H * P };
    real_series series = holed_series();
    real_model model;
    REQUIRE(fit(&series, &model));
    real *mean = NEW(real, LEN), *lower = NEW(real, LEN), *upper = NEW(real, LEN);
    size_t bytes = REAL(nmfvar_forecast_work_bytes)(&model, H), inside = 0;
    void *work = new_work(bytes);
    CHECK_STATUS(REAL(nmfvar_forecast)(&model, &series, &gaps, H, 90, mean, lower, upper, LEN, work,
                                       bytes, NULL),
                 NMFVAR_ERROR_INVALID_LEVEL);
    CHECK_STATUS(REAL(nmfvar_forecast)(&model, &series, &gaps, H, 0.9, mean, lower, NULL, LEN, work,
                                       bytes, NULL),
                 NMFVAR_ERROR_NULL_POINTER);
    CHECK(untouched(mean) && untouched(lower) && untouched(upper));
    CHECK_OK(REAL(nmfvar_forecast)(&model, &series, &gaps, H, 0.9, mean, lower, upper, LEN, work,
                                   bytes, NULL));
    real *paths = NEW(real, PATHS * LEN);
    CHECK_OK(REAL(nmfvar_simulate)(&model, &series, &gaps, H, 7, 0, PATHS, paths, PATHS * LEN, work,
                                   bytes, NULL));
    for (size_t i = 0; i < PATHS * LEN; i++)
        inside += lower[i % LEN] <= paths[i] && paths[i] <= upper[i % LEN];
    CHECK_NEAR((double)inside / (PATHS * LEN), 0.9, 0.03);
}

static void both_backtests_agree(void) {
    real_series series = holed_series(), known = series;
    nmfvar_options options = nmfvar_default_options(Q, D);
    nmfvar_backtest_plan plan = {.first_origin = 200, .horizon = H, .season = 4};
    nmfvar_backtest_score *refitted = NEW(nmfvar_backtest_score, H), given[H];
    size_t bytes = REAL(nmfvar_backtest_work_bytes)(ROWS, P, &options, &everything, H);
    CHECK_STATUS(REAL(nmfvar_backtest)(&series, &options, &everything, &plan, refitted, H - 1,
                                       new_work(bytes), bytes, NULL),
                 NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    CHECK(untouched(refitted));
    REQUIRE(CHECK_OK(REAL(nmfvar_backtest)(&series, &options, &everything, &plan, refitted, H,
                                           new_work(bytes), bytes, NULL)));
    real_model model;
    known.n_times = plan.first_origin;
    REQUIRE(fit(&known, &model));
    bytes = REAL(nmfvar_backtest_model_work_bytes)(&model, H);
    REQUIRE(CHECK_OK(REAL(nmfvar_backtest_model)(&model, &series, &gaps, &plan, given, H,
                                                 new_work(bytes), bytes, NULL)));
    for (size_t h = 0; h < H; h++) {
        CHECK(given[h].count == refitted[h].count && given[h].mae <= given[h].rmse);
        CHECK_NEAR(given[h].rmse, refitted[h].rmse, 1e-3);
    }
    CHECK(given[0].rmse < given[0].seasonal_rmse);
}

static int32_t stop_after_twenty(const nmfvar_progress *progress, void *calls) {
    ++*(int *)calls;
    return progress->start == 19;
}

static void a_cancelled_bootstrap_is_summarised(void) {
    enum { REPLICATES = 30, LEN = REPLICATES * FACTOR_PARAMS };
    real_series series = holed_series();
    real_model model;
    REQUIRE(fit(&series, &model));
    int calls = 0;
    nmfvar_options options = nmfvar_default_options(Q, D);
    options.progress = stop_after_twenty;
    options.progress_context = &calls;
    nmfvar_bootstrap_plan plan = {.count = REPLICATES, .seed = 3};
    real *draws = NEW(real, LEN);
    size_t done, bytes = REAL(nmfvar_bootstrap_work_bytes)(ROWS, P, &options, &everything, &plan);
    REQUIRE(CHECK_OK(REAL(nmfvar_bootstrap)(&model, &series, &options, &everything, &plan, draws, LEN,
                                            new_work(bytes), bytes, &done, NULL)));
    REQUIRE(done == 20 && calls == 20);

    nmfvar_estimate *means = NEW(nmfvar_estimate, 2);
    bytes = REAL(nmfvar_summarize_work_bytes)(&model, done);
    for (size_t first = 2; first > 0; first--) {
        CHECK(untouched(means));
        CHECK_STATUS(REAL(nmfvar_summarize)(&model, draws, done * FACTOR_PARAMS,
                                            NMFVAR_STATISTIC_LONG_RUN_MEAN, 0.9, first, 2, means,
                                            new_work(bytes), bytes),
                     first == 2 ? NMFVAR_ERROR_SHAPE_MISMATCH : NMFVAR_OK);
    }
    for (size_t i = 0; i < 2; i++) {
        CHECK_NEAR(means[i].value, 22.5 + 10.0 * i, 0.5);
        CHECK(means[i].lower < means[i].upper && means[i].standard_error > 0);
        CHECK_SIZE(means[i].n_finite, 20);
    }
    plan.resampling = 9;
    CHECK_SIZE(REAL(nmfvar_bootstrap_work_bytes)(ROWS, P, &options, &everything, &plan), 0);
}

int main(void) {
    RUN(the_size_macro_covers_the_function);
    RUN(the_radius_of_a_written_model);
    RUN(a_fit_fills_its_gaps_and_reports);
    RUN(covariates_a_basis_and_a_mask_are_passed_on);
    RUN(a_set_of_lags_is_the_fit_of_its_mask);
    RUN(paths_fall_in_the_intervals);
    RUN(both_backtests_agree);
    RUN(a_cancelled_bootstrap_is_summarised);
    return finish();
}

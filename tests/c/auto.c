/* The automatic model through the C interface. */

#include "harness.h"
#include "precision.h"

/* What nmfvar_auto_c_source writes for the model in automatic_v2.nmfvar. */
#include "../fixtures/automatic.c"

typedef REAL(nmfvar_auto_model) auto_model;

enum { T = 84, P = 4, H = 14, SEASON = 7 };

static real price(size_t time) { return (real)(time * time % 5); }

/* A week, in units that differ a thousandfold. The price lowers all but the first variable, and the
 * last is negative. */
static real truth(size_t time, size_t var) {
    static const real sizes[P] = {1, 10, 1000, -1}, days[SEASON] = {9, 9, 10, 10, 12, 18, 7};
    return sizes[var] * (20 + days[(time + var) % SEASON] - (var > 0 ? price(time) : 0));
}

typedef struct {
    real_series series, known;
    nmfvar_auto_options options;
    nmfvar_auto_report report;
    auto_model model;
} problem;

static problem *new_problem(void) {
    real *y = NEW(real, T * P), *prices = NEW(real, T + H);
    uint64_t random = 1;
    for (size_t i = 0; i < T * P; i++)
        y[i] = truth(i / P, i % P) * (real)(0.995 + 0.01 * random_unit(&random));
    y[40 * P + 1] = NAN;
    for (size_t time = 0; time < T + H; time++) prices[time] = price(time);
    problem *it = NEW(problem, 1);
    *it = (problem){.series = row_major(y, T, P), .known = row_major(prices, T + H, 1)};
    return it;
}

/* `params` receives the buffer. The workspace is `spare` bytes larger than is asked for. */
static nmfvar_status fit(problem *it, int spare, real **params) {
    size_t len = nmfvar_auto_params_len(T, P, 1, &it->options);
    size_t bytes = REAL(nmfvar_auto_fit_work_bytes)(T, P, 1, &it->options) + (size_t)spare;
    real *buffer = NEW(real, len);
    if (params) *params = buffer;
    return REAL(nmfvar_auto_fit)(&it->series, &it->known, &it->options, buffer, len,
                                 new_work(bytes), bytes, &it->model, &it->report);
}

static void forecast(const auto_model *model, const problem *it, real out[3][H * P]) {
    size_t bytes = REAL(nmfvar_auto_work_bytes)(model);
    CHECK_OK(REAL(nmfvar_auto_forecast)(model, &it->series, &it->known, H, 0.9, out[0], out[1],
                                        out[2], H * P, new_work(bytes), bytes, NULL));
}

static void a_fit_finds_the_week_and_the_price(void) {
    problem *it = new_problem();
    nmfvar_auto_variable *variables = it->options.variables = NEW(nmfvar_auto_variable, P);
    it->options.variables_len = P;
    REQUIRE(CHECK_OK(fit(it, 0, NULL)));
    CHECK(it->model.seasons[0] == SEASON && it->model.seasons[1] == 0 && it->model.horizon == 12);
    CHECK(it->report.season_evidence[0] > 3 && it->report.n_missing == 1);
    CHECK(it->report.fit.error_time == NMFVAR_NO_POSITION && it->report.fit.r_squared > 0);
    for (size_t var = 0; var < P; var++)
        CHECK(variables[var].count > 0 && variables[var].error < variables[var].seasonal_error);

    real out[3][H * P], effects[P];
    forecast(&it->model, it, out);
    for (size_t i = 0; i < H * P; i++) {
        CHECK_NEAR(out[0][i] / truth(T + i / P, i % P), 1, 0.01);
        CHECK(out[1][i] < out[0][i] && out[0][i] < out[2][i]);
    }
    CHECK_OK(REAL(nmfvar_auto_effects)(&it->model, effects, P));
    CHECK_NEAR(effects[0], 0, 0.03);
    CHECK_NEAR(effects[2], -1000, 50);
    CHECK_NEAR(effects[3], 1, 0.05);
}

static void no_options_are_the_defaults_in_any_workspace(void) {
    problem *it = new_problem();
    REQUIRE(CHECK_OK(fit(it, 100000, NULL)));
    size_t len = REAL(nmfvar_auto_params_len)(T, P, 1, NULL);
    size_t bytes = REAL(nmfvar_auto_fit_work_bytes)(T, P, 1, NULL);
    auto_model model;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_fit)(&it->series, &it->known, NULL, NEW(real, len), len,
                                           new_work(bytes), bytes, &model, NULL)));
    CHECK(model.id == it->model.id && model.params_len == it->model.params_len);
    CHECK(!memcmp(model.params, it->model.params, model.params_len * sizeof(real)));
}

static void a_running_state_matches_the_whole_series(void) {
    problem *it = new_problem();
    REQUIRE(CHECK_OK(fit(it, 0, NULL)));
    const auto_model *model = &it->model;
    size_t len = REAL(nmfvar_auto_state_len)(model);
    real *state = NEW(real, len), whole[3][H * P], out[3][H * P];
    real_series early = row_major(it->series.data, 50, P), coming = row_major(it->known.data + T, H, 1);
#define PREDICT() \
    REAL(nmfvar_auto_predict)(model, state, len, &coming, H, 0.9, out[0], out[1], out[2], H * P)
    CHECK_STATUS(PREDICT(), NMFVAR_ERROR_NOT_THIS_MODELS_STATE);
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_start)(model, state, len)));
    CHECK_STATUS(PREDICT(), NMFVAR_ERROR_HISTORY_TOO_SHORT);
    CHECK_OK(REAL(nmfvar_auto_extend)(model, state, len, &early, &it->known, NULL));
    for (size_t time = 50; time < T; time++) {
        const real *row = it->series.data + time * P, unknown = NAN;
        CHECK_STATUS(REAL(nmfvar_auto_push)(model, state, len, row, &unknown),
                     NMFVAR_ERROR_COVARIATE_NOT_FINITE);
        CHECK_OK(REAL(nmfvar_auto_push)(model, state, len, row, it->known.data + time));
    }
    CHECK_OK(PREDICT());
    forecast(model, it, whole);
    CHECK(!memcmp(out, whole, sizeof out));
}

static void fitted_values_and_a_backtest_agree(void) {
    problem *it = new_problem();
    REQUIRE(CHECK_OK(fit(it, 0, NULL)));
    real *fitted = NEW(real, T * P);
    size_t bytes = REAL(nmfvar_auto_backtest_work_bytes)(&it->model, 1);
    CHECK_OK(REAL(nmfvar_auto_fitted)(&it->model, &it->series, &it->known, fitted, T * P,
                                      new_work(bytes), bytes, NULL));
    CHECK(isnan(fitted[SEASON * P]) && !isnan(fitted[(SEASON + 1) * P]));

    nmfvar_backtest_plan plan = {.first_origin = 60, .horizon = 1};
    nmfvar_backtest_score score;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_backtest)(&it->model, &it->series, &it->known, &plan, &score,
                                                1, new_work(bytes), bytes, NULL)));
    double sum = 0;
    for (size_t i = 60 * P; i < T * P; i++) sum += fabs(fitted[i] - it->series.data[i]);
    CHECK_NEAR(score.mae / (sum / ((T - 60) * P)), 1, 1e-5);
}

static void the_factors_are_a_model_of_the_standardized_series(void) {
    problem *it = new_problem();
    REQUIRE(CHECK_OK(fit(it, 0, NULL)));
    REAL(nmfvar_model) factors;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_factors)(&it->model, &factors)));
    real *values = NEW(real, T * P), *residuals = NEW(real, T * P);
    size_t bytes = REAL(nmfvar_auto_work_bytes)(&it->model), len = (T - factors.lags) * P;
    CHECK_OK(REAL(nmfvar_auto_standardize)(&it->model, &it->series, &it->known, values, T * P,
                                           new_work(bytes), bytes, NULL));
    real_series standard = row_major(values, T, P);
    REQUIRE(CHECK_OK(REAL(nmfvar_residuals)(&factors, &standard, NULL, residuals, len, NULL)));
    double sse = 0;
    for (size_t i = 0; i < len; i++) sse += residuals[i] * residuals[i];
    CHECK_NEAR(sse / it->report.fit.sse, 1, 1e-3);
}

/* Each variable follows the next one a week later. */
static void a_seasonal_lag_reaches_the_factors_the_file_and_the_state(void) {
    enum { ROWS = 400 };
    real *y = NEW(real, ROWS * P);
    uint64_t random = 2;
    for (size_t i = 0; i < ROWS * P; i++) {
        real earlier = i < SEASON * P ? 5 : y[(i / P - SEASON) * P + (i + 1) % P];
        y[i] = (real)(0.9 * earlier + random_unit(&random));
    }
    real_series series = row_major(y, ROWS, P);
    nmfvar_auto_options options = {.horizon = 2, .seasons = {SEASON}, .rank = P};
    size_t len = nmfvar_auto_params_len(ROWS, P, 0, &options);
    size_t bytes = REAL(nmfvar_auto_fit_work_bytes)(ROWS, P, 0, &options);
    auto_model fitted, model;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_fit)(&series, NULL, &options, NEW(real, len), len,
                                           new_work(bytes), bytes, &fitted, NULL)));
    bytes = REAL(nmfvar_auto_save_bytes)(&fitted, NMFVAR_WIDTH_SAME);
    void *saved = new_work(bytes);
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_save)(&fitted, NMFVAR_WIDTH_SAME, saved, bytes)));
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_load)(saved, bytes, NEW(real, len), len, &model)));
    CHECK(model.lags == 4 && model.seasonal_lags == 1 && model.params_len == fitted.params_len);
    CHECK(!memcmp(model.params, fitted.params, model.params_len * sizeof(real)));

    REAL(nmfvar_model) factors;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_factors)(&model, &factors)));
    CHECK_SIZE(factors.lags, SEASON);

    len = REAL(nmfvar_auto_state_len)(&model);
    real *state = NEW(real, len), next[P];
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_start)(&model, state, len)));
    CHECK_OK(REAL(nmfvar_auto_extend)(&model, state, len, &series, NULL, NULL));
    CHECK_OK(REAL(nmfvar_auto_predict)(&model, state, len, NULL, 1, 0, next, NULL, NULL, P));
    for (size_t var = 0; var < P; var++)
        CHECK_NEAR(next[var], 0.9 * y[(ROWS - SEASON) * P + (var + 1) % P] + 0.5, 0.2);

    /* There is no longer season, and no third. */
    for (model.seasonal_lags = 2; model.seasonal_lags < 6; model.seasonal_lags++)
        CHECK_STATUS(REAL(nmfvar_auto_factors)(&model, &factors), NMFVAR_ERROR_INVALID_OPTION);
}

static int32_t cancel_late(const nmfvar_progress *progress, void *calls) {
    ++*(int *)calls;
    return progress->start == 5;
}

static void a_refused_fit_changes_nothing_and_names_the_place(void) {
    problem *it = new_problem();
    real *params;
    CHECK_STATUS(fit(it, -1, &params), NMFVAR_ERROR_WORK_TOO_SMALL);
    it->options.variables = NEW(nmfvar_auto_variable, P);
    it->options.variables_len = P - 1;
    CHECK_STATUS(fit(it, 0, &params), NMFVAR_ERROR_OUTPUT_TOO_SHORT);

    int calls = 0;
    it->options.variables_len = P;
    it->options.progress = cancel_late;
    it->options.progress_context = &calls;
    CHECK_STATUS(fit(it, 0, &params), NMFVAR_ERROR_CANCELLED);
    CHECK(calls > T && untouched(params) && untouched(it->options.variables) && !it->model.params);

    ((real *)it->series.data)[30 * P + 2] = INFINITY;
    CHECK_STATUS(fit(it, 0, &params), NMFVAR_ERROR_INFINITE_VALUE);
    CHECK(it->report.fit.error_time == 30 && it->report.fit.error_var == 2);
    CHECK(it->report.fit.sse == 0 && it->report.n_origins == 0);
}

static void a_saved_model_forecasts_the_same(void) {
    problem *it = new_problem();
    REQUIRE(CHECK_OK(fit(it, 0, NULL)));
    size_t bytes = REAL(nmfvar_auto_save_bytes)(&it->model, NMFVAR_WIDTH_SAME);
    void *saved = new_work(bytes);
    nmfvar_saved_info info;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_save)(&it->model, NMFVAR_WIDTH_SAME, saved, bytes)));
    REQUIRE(CHECK_OK(nmfvar_inspect(saved, bytes, &info)));
    CHECK(info.content == NMFVAR_CONTENT_AUTOMATIC && info.params_len == it->model.params_len);

    auto_model model;
    real *params = NEW(real, info.params_len), before[3][H * P], after[3][H * P];
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_load)(saved, bytes, params, info.params_len, &model)));
    forecast(&it->model, it, before);
    forecast(&model, it, after);
    CHECK(!memcmp(before, after, sizeof before));
}

static void compiled_source_holds_the_saved_model(void) {
    size_t bytes;
    const unsigned char *fixture = read_fixture("tests/fixtures/automatic_v2.nmfvar", &bytes);
    unsigned char *saved = NEW(unsigned char, bytes);
    CHECK_OK(nmfvar_auto_save_f32(&automatic, NMFVAR_WIDTH_SAME, saved, bytes));
    CHECK(!memcmp(saved, fixture, bytes));
    CHECK_SIZE(automatic_STATE_LEN, nmfvar_auto_state_len_f32(&automatic));

    bytes = nmfvar_auto_c_source_bytes_f32(&automatic, "pump", NMFVAR_WIDTH_F64);
    char *text = NEW(char, bytes);
    REQUIRE(CHECK_OK(nmfvar_auto_c_source_f32(&automatic, "pump", NMFVAR_WIDTH_F64, text, bytes)));
    CHECK(strlen(text) == bytes - 1 && strstr(text, "const nmfvar_auto_model pump = {"));
}

/* tests/suite/standalone compiles and runs such files. */
static void a_standalone_forecaster_takes_only_its_own_state(void) {
    const size_t len = automatic_STATE_LEN;
    float *state = NEW(float, len);
    CHECK_STATUS(nmfvar_auto_standalone_source_f32(&automatic, state, len, "pump", 0, NULL, 0),
                 NMFVAR_ERROR_NOT_THIS_MODELS_STATE);
    REQUIRE(CHECK_OK(nmfvar_auto_start_f32(&automatic, state, len)));
    size_t bytes = nmfvar_auto_standalone_source_bytes_f32(&automatic, state, len, "pump", 0);
    char *text = NEW(char, bytes);
    REQUIRE(CHECK_OK(
        nmfvar_auto_standalone_source_f32(&automatic, state, len, "pump", 0, text, bytes)));
    CHECK(strlen(text) == bytes - 1 && strstr(text, "pump_resume"));
    CHECK_OK(nmfvar_auto_standalone_source_f32(&automatic, NULL, 0, "pump", 0, text, bytes));
    CHECK(strstr(text, "pump_intervals") && !strstr(text, "pump_resume"));
}

int main(void) {
    RUN(a_fit_finds_the_week_and_the_price);
    RUN(no_options_are_the_defaults_in_any_workspace);
    RUN(a_running_state_matches_the_whole_series);
    RUN(fitted_values_and_a_backtest_agree);
    RUN(the_factors_are_a_model_of_the_standardized_series);
    RUN(a_seasonal_lag_reaches_the_factors_the_file_and_the_state);
    RUN(a_refused_fit_changes_nothing_and_names_the_place);
    RUN(a_saved_model_forecasts_the_same);
    RUN(compiled_source_holds_the_saved_model);
    RUN(a_standalone_forecaster_takes_only_its_own_state);
    return finish();
}

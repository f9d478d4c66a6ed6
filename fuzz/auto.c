/* Every call of the automatic model, judged as in calls.c. A model comes from a fit, and is then
 * sometimes damaged, as is a running state. Built in each precision. */

#include "arguments.h"

typedef REAL(nmfvar_auto_model) auto_model;

/* A series as any other, sometimes moved down so that it has either sign. */
static const real_series *signed_series(size_t n_times) {
    if (!sometimes()) return series_of(n_times, P, missing);
    const real *sizes = any_values(n_times * P, P, any_unit(), missing);
    real *values = NEW(real, n_times * P);
    for (size_t i = 0; i < n_times * P; i++) values[i] = i % 3 ? sizes[i] : -sizes[i];
    real_series *series = NEW(real_series, 1);
    *series = row_major(watch(values, n_times * P * sizeof(real), INPUT), n_times, P);
    return series;
}

/* Each variable follows the next one `lag` rows later, so that a fit may take a season's lag. */
static const real_series *lagging_series(size_t lag) {
    real *values = NEW(real, T * P);
    uint32_t noise = byte();
    for (size_t i = 0; i < T * P; i++) {
        noise = noise * 1664525u + 1013904223u;
        real shock = (real)(noise >> 24);
        values[i] = i < lag * P ? shock : values[(i / P - lag) * P + (i + 1) % P] + shock / 16;
    }
    real_series *series = NEW(real_series, 1);
    *series = row_major(watch(values, T * P * sizeof(real), INPUT), T, P);
    return series;
}

static const nmfvar_auto_options *lagging_options(size_t lag) {
    nmfvar_auto_options *options = NEW(nmfvar_auto_options, 1);
    *options = (nmfvar_auto_options){.horizon = 1 + below(9), .seasons = {lag, below(T / 3)}};
    options->rank = P;
    return watch(options, sizeof *options, INPUT);
}

static const nmfvar_auto_options *any_auto_options(void) {
    if (!sometimes()) return NULL;
    nmfvar_auto_options *options = NEW(nmfvar_auto_options, 1);
    *options = (nmfvar_auto_options){.horizon = any_count(40), .reserved[7] = rarely()};
    for (size_t i = 0; i < 2; i++) options->seasons[i] = sometimes() ? any_count(T) : below(5);
    options->rank = sometimes() ? any_count(P + 2) : 0;
    options->lags = sometimes() ? any_count(T / 3 + 1) : 0;
    options->without_factors = sometimes() ? any_code(2) : 0;
    options->without_theta = sometimes() ? any_code(2) : 0;
    options->variables_len = length_for(P);
    if (sometimes()) options->variables = RESULTS(nmfvar_auto_variable, options->variables_len);
    if (sometimes() && sometimes()) {
        uint32_t *iterations = NEW(uint32_t, 1);
        *iterations = 2 * byte();
        options->progress = cancel_at;
        options->progress_context = iterations;
    }
    return watch(options, sizeof *options, INPUT);
}

/* Whatever a fit returns is a valid model. */
static const auto_model *fit(void) {
    size_t lag = T >= 32 && below(2) ? 3 + below(T / 8) : 0;
    const real_series *series = lag ? lagging_series(lag) : signed_series(T);
    const real_series *known = any_covariates(T);
    const nmfvar_auto_options *options = lag ? lagging_options(lag) : any_auto_options();
    size_t n_times = series->n_times, n_vars = series->n_vars, n_known = known ? known->n_vars : 0;
    size_t len = length_for(nmfvar_auto_params_len(n_times, n_vars, n_known, options));
    workspace work = work_of(REAL(nmfvar_auto_fit_work_bytes)(n_times, n_vars, n_known, options));
    auto_model *model = RESULT(auto_model);
    nmfvar_auto_report *report = sometimes() ? NULL : NEW(nmfvar_auto_report, 1);
    if (!CALL(auto_fit, series, known, options, OUT(len, FINITE), WORK(work), model, report))
        return NULL;
    CHECK(!report || (isfinite(report->fit.sse) && isfinite(report->layer_errors[0])));
    CHECK(REAL(nmfvar_auto_c_source_bytes)(model, "fitted", NMFVAR_WIDTH_SAME) > 0);
    return model;
}

static const auto_model *damaged(const auto_model *sound) {
    auto_model *model = new_copy(sound, sizeof *sound);
    real *params = new_copy(sound->params, sound->params_len * sizeof(real));
    for (size_t pokes = below(4); pokes > 0; pokes--)
        params[(256 * byte() + byte()) % model->params_len] = (real)special();
    model->params = watch(params, model->params_len * sizeof(real), INPUT);
    size_t *fields[] = {&model->rank,    &model->lags,    &model->seasons[0], &model->seasons[1],
                        &model->horizon, &model->n_steps, &model->n_times,    &model->reserved[0]};
    size_t *field = ONE_OF(fields);
    if (sometimes()) *field = any_count(9);
    if (sometimes()) model->seasonal_lags = any_code(4);
    if (sometimes()) model->factors = any_code(3);
    return watch(model, sizeof *model, INPUT);
}

static void whole_series(const auto_model *model) {
    size_t rows = sometimes() ? below(T + 9) : T, horizon = any_count(sometimes() ? 99 : 4);
    const real_series *series = signed_series(rows);
    const real_series *known = any_covariates(rows + (horizon < 99 ? horizon : 0));
    workspace work = work_of(REAL(nmfvar_auto_work_bytes)(model));
    size_t len = length_for(product(horizon, P)), cells = length_for(rows * P);
    bool bands = !sometimes();
    CALL(auto_forecast, model, series, known, horizon, any_double(0.9), output(len, FINITE),
         bands ? output(len, FINITE) : NULL, bands ? output(len, FINITE) : NULL, len, WORK(work),
         NULL);
    CALL(auto_fitted, model, series, known, OUT(cells, FINITE_OR_NAN), WORK(work), NULL);
    CALL(auto_standardize, model, series, known, OUT(cells, NON_NEGATIVE), WORK(work), NULL);

    nmfvar_backtest_plan plan = {.first_origin = rows - below(rows / 2), .horizon = any_count(4)};
    plan.step = any_count(3);
    plan.season = any_count(5);
    work = work_of(REAL(nmfvar_auto_backtest_work_bytes)(model, plan.horizon));
    len = length_for(plan.horizon);
    CALL(auto_backtest, model, series, known, &plan, RESULTS(nmfvar_backtest_score, len), len,
         WORK(work), NULL);
}

/* A forecast uses the state as workspace, so its bytes are not watched. */
static void running_state(const auto_model *model) {
    size_t len = length_for(REAL(nmfvar_auto_state_len)(model)), horizon = below(5);
    real *state = NEW(real, len);
    CALL(auto_start, model, state, len);
    CALL(auto_extend, model, state, len, signed_series(T), any_covariates(T), NULL);
    for (size_t steps = below(6); steps > 0; steps--) {
        if (len > 0 && sometimes() && sometimes())
            state[(256 * byte() + byte()) % len] = (real)special();
        CALL(auto_push, model, state, len, any_values(P + 2, P, any_unit(), missing),
             any_values(E + 2, 1, any_unit(), false));
        size_t cells = length_for(horizon * P);
        CALL(auto_predict, model, state, len, any_covariates(horizon), horizon, any_double(0.5),
             output(cells, FINITE_OR_NAN), output(cells, FINITE_OR_NAN),
             output(cells, FINITE_OR_NAN), cells);
    }

    uint32_t width = 4 * any_code(3);
    if (sometimes()) len = 0;
    size_t bytes = REAL(nmfvar_auto_standalone_source_bytes)(model, state, len, "model", width);
    bytes = length_for(bytes);
    char *text = watch(new_buffer(bytes), bytes, ANY_BYTES);
    if (CALL(auto_standalone_source, model, state, len, "model", width, text, bytes))
        CHECK(memchr(text, 0, bytes) && !strchr(text, '@'));
}

static void reading_and_saving(const auto_model *model) {
    CALL(auto_factors, model, RESULT(real_model));
    size_t len = length_for(E * P);
    CALL(auto_effects, model, OUT(len, FINITE));

    uint32_t width = 4 * any_code(3);
    size_t bytes = length_for(REAL(nmfvar_auto_save_bytes)(model, width));
    void *saved = watch(new_buffer(bytes), bytes, ANY_BYTES);
    auto_model again;
    if (CALL(auto_save, model, width, saved, bytes))
        CHECK(CALL(auto_load, saved, bytes, NEW(real, bytes), bytes, &again));
    bytes = length_for(REAL(nmfvar_auto_c_source_bytes)(model, "model", width));
    CALL(auto_c_source, model, "model", width, watch(new_buffer(bytes), bytes, ANY_BYTES), bytes);
}

static void fuzz(const uint8_t *bytes, size_t size) {
    static void (*const topics[])(const auto_model *) = {whole_series, running_state,
                                                         reading_and_saving};
    begin(bytes, size);
    T += sometimes() ? below(60) : 6;
    const auto_model *model = fit();
    if (model) ONE_OF(topics)(sometimes() ? damaged(model) : model);
}

/* A wrong choice of call is refused with a message that names the cure, and the cure works. */

#include "precision.h"
#include "problem.h"

enum { T = 60, P = 4, Q = 2, D = 2, H = 3 };

typedef REAL(nmfvar_extras) real_extras;

/* Expects a refusal whose message names `cure`. */
#define ADVISES(call, status, cure) \
    do { \
        CHECK_STATUS(call, NMFVAR_ERROR_##status); \
        CHECK(strstr(nmfvar_status_message(NMFVAR_ERROR_##status), cure)); \
    } while (0)

static nmfvar_status fit_with(const problem *p, real_extras extras) {
    size_t len = REAL(nmfvar_extended_params_len)(P, &p->options, &extras);
    size_t bytes = REAL(nmfvar_fit_extended_work_bytes)(T, P, &p->options, &extras);
    return REAL(nmfvar_fit_extended)(&p->series, &p->options, &extras, NEW(real, len), len, NULL, 0,
                                     new_work(bytes), bytes, p->model, NULL, NULL);
}

static nmfvar_status forecast(const problem *p, REAL(nmfvar_context) context, bool intervals) {
    size_t len = H * P, bytes = REAL(nmfvar_forecast_work_bytes)(p->model, H);
    real *lower = intervals ? NEW(real, len) : NULL, *upper = intervals ? NEW(real, len) : NULL;
    return REAL(nmfvar_forecast)(p->model, &p->series, &context, H, 0.9, NEW(real, len), lower,
                                 upper, len, new_work(bytes), bytes, NULL);
}

static const REAL(nmfvar_context) nothing;

static void a_corrected_model_is_sent_to_the_calls_that_take_it(void) {
    problem p = new_problem(T, P, Q, D);
    REQUIRE(CHECK_OK(fit_with(&p, (real_extras){.correct_residuals = 1})));
    size_t len = T * P, bytes = REAL(nmfvar_forecast_work_bytes)(p.model, 0);
    real *out = NEW(real, len);
    ADVISES(REAL(nmfvar_predict)(p.model, &p.series, H, out, len), NEEDS_FORECAST,
            "nmfvar_forecast");
    CHECK_OK(forecast(&p, nothing, false));

    ADVISES(REAL(nmfvar_fitted)(p.model, &p.series, NULL, out, len, NULL), NEEDS_FORECAST,
            "nmfvar_one_step");
    CHECK_OK(
        REAL(nmfvar_one_step)(p.model, &p.series, NULL, out, len, new_work(bytes), bytes, NULL));

    nmfvar_stability stability;
    bytes = REAL(nmfvar_corrected_radius_work_bytes)(P, Q, D);
    ADVISES(REAL(nmfvar_spectral_radius)(p.model, new_work(bytes), bytes, &stability),
            NEEDS_CORRECTED_RADIUS, "nmfvar_corrected_radius");
    CHECK_OK(REAL(nmfvar_corrected_radius)(p.model, new_work(bytes), bytes, &stability));
}

static nmfvar_status simulate(const problem *p) {
    size_t len = H * P, bytes = REAL(nmfvar_forecast_work_bytes)(p->model, 0);
    return REAL(nmfvar_simulate)(p->model, &p->series, NULL, H, 1, 0, 1, NEW(real, len), len,
                                 new_work(bytes), bytes, NULL);
}

static void intervals_and_simulation_ask_for_noise(void) {
    problem p = new_problem(T, P, Q, D);
    REQUIRE(CHECK_OK(fit(&p)));
    ADVISES(forecast(&p, nothing, true), INCOMPATIBLE_OPTIONS, "extras.noise");
    ADVISES(simulate(&p), INCOMPATIBLE_OPTIONS, "nmfvar_fit_extended");
    REQUIRE(CHECK_OK(fit_with(&p, (real_extras){.noise = 1})));
    CHECK_OK(forecast(&p, nothing, true));
    CHECK_OK(simulate(&p));
}

static void a_penalty_asks_for_the_default_solver(void) {
    problem p = new_problem(T, P, Q, D);
    p.options.solver = NMFVAR_SOLVER_MULTIPLICATIVE;
    ADVISES(fit_with(&p, (real_extras){.l1 = 1}), INCOMPATIBLE_OPTIONS, "options.solver");
    p.options.solver = nmfvar_default_options(Q, D).solver;
    CHECK_OK(fit_with(&p, (real_extras){.l1 = 1}));
}

static void a_gap_asks_for_missing_values(void) {
    problem p = new_problem(T, P, Q, D);
    p.values[T * P - 1] = NAN;
    ADVISES(fit(&p), NAN_VALUE, "extras.missing");
    REQUIRE(CHECK_OK(fit_with(&p, (real_extras){.missing = 1})));
    ADVISES(forecast(&p, nothing, false), NAN_VALUE, "with missing");
    CHECK_OK(forecast(&p, (REAL(nmfvar_context)){.missing = 1}, false));
}

static void covariates_ask_for_their_future(void) {
    problem p = new_problem(T, P, Q, D);
    const real *known = new_cycles(T + H, 1);
    real_series past = row_major(known, T, 1), future = row_major(known + T, H, 1);
    REQUIRE(CHECK_OK(fit_with(&p, (real_extras){.covariates = &past})));
    ADVISES(forecast(&p, nothing, false), COVARIATE_ROWS, "future_covariates");
    CHECK_OK(forecast(&p, (REAL(nmfvar_context)){.future_covariates = &future}, false));
}

static void a_growing_model_asks_for_a_cap(void) {
    enum { FAR = 9000 };
    problem p = new_problem(T, P, Q, D);
    for (size_t i = 0; i < T * P; i++) p.values[i] = (real)pow(1.1, (double)(i / P + i % P));
    REQUIRE(CHECK_OK(fit(&p)));
    size_t len = FAR * P, bytes = REAL(nmfvar_long_run_mean_work_bytes)(p.model);
    real *out = NEW(real, len);
    ADVISES(REAL(nmfvar_predict)(p.model, &p.series, FAR, out, len), FORECAST_OVERFLOW,
            "extras.max_radius");
    ADVISES(REAL(nmfvar_long_run_mean)(p.model, NULL, 0, out, P, new_work(bytes), bytes),
            NOT_STATIONARY, "extras.max_radius");
    REQUIRE(CHECK_OK(fit_with(&p, (real_extras){.max_radius = 0.95})));
    CHECK_OK(REAL(nmfvar_predict)(p.model, &p.series, FAR, out, len));
    CHECK_OK(REAL(nmfvar_long_run_mean)(p.model, NULL, 0, out, P, new_work(bytes), bytes));
}

static void each_kind_of_file_is_sent_to_its_own_load(void) {
    problem p = new_problem(T, P, Q, D);
    REQUIRE(CHECK_OK(fit(&p)));
    size_t bytes = REAL(nmfvar_save_bytes)(p.model, NMFVAR_WIDTH_SAME), len = 4096;
    size_t room = REAL(nmfvar_stream_bytes)(P, Q, D);
    void *saved = new_buffer(bytes), *stream = new_work(room);
    real *params = NEW(real, len);
    REAL(nmfvar_auto_model) automatic;

    CHECK_OK(REAL(nmfvar_save)(p.model, NMFVAR_WIDTH_SAME, saved, bytes));
    ADVISES(REAL(nmfvar_auto_load)(saved, bytes, params, len, &automatic), OTHER_KIND_OF_MODEL,
            "nmfvar_load");
    ADVISES(REAL(nmfvar_stream_load)(saved, bytes, stream, room), NOT_A_STREAM, "nmfvar_load");
    CHECK_OK(REAL(nmfvar_load)(saved, bytes, params, len, p.model));

    saved = read_fixture("tests/fixtures/automatic_v2.nmfvar", &bytes);
    ADVISES(REAL(nmfvar_load)(saved, bytes, params, len, p.model), OTHER_KIND_OF_MODEL,
            "nmfvar_auto_load");
    CHECK_OK(REAL(nmfvar_auto_load)(saved, bytes, params, len, &automatic));

    CHECK_OK(REAL(nmfvar_stream_init)(stream, room, P, &p.options, NULL));
    bytes = REAL(nmfvar_stream_save_bytes)(stream, room);
    CHECK_OK(REAL(nmfvar_stream_save)(stream, room, saved = new_buffer(bytes), bytes));
    ADVISES(REAL(nmfvar_load)(saved, bytes, params, len, p.model), NOT_SAVED_MODEL,
            "nmfvar_stream_load");
    CHECK_OK(REAL(nmfvar_stream_load)(saved, bytes, stream, room));
}

static void a_stream_asks_for_each_step_in_turn(void) {
    problem p = new_problem(T, P, Q, D);
    size_t room = REAL(nmfvar_stream_bytes)(P, Q, D);
    void *stream = new_buffer(room);
    real out[P];
    ADVISES(REAL(nmfvar_stream_push_series)(stream, room, &p.series, NULL, 0, NULL), NOT_A_STREAM,
            "nmfvar_stream_init");
    CHECK_OK(REAL(nmfvar_stream_init)(stream, room, P, &p.options, NULL));
    CHECK_OK(REAL(nmfvar_stream_push_series)(stream, room, &p.series, NULL, 0, NULL));
    ADVISES(REAL(nmfvar_stream_predict)(stream, room, 1, out, P), NO_MODEL_YET,
            "nmfvar_stream_refit");
    CHECK_OK(REAL(nmfvar_stream_refit)(stream, room, 0, NULL, NULL));
    CHECK_OK(REAL(nmfvar_stream_predict)(stream, room, 1, out, P));
}

static void a_running_state_asks_to_be_started(void) {
    size_t bytes, len = 4096;
    const void *saved = read_fixture("tests/fixtures/automatic_v2.nmfvar", &bytes);
    REAL(nmfvar_auto_model) model;
    REQUIRE(CHECK_OK(REAL(nmfvar_auto_load)(saved, bytes, NEW(real, len), len, &model)));
    len = REAL(nmfvar_auto_state_len)(&model);
    real *state = NEW(real, len), *row = new_cycles(1, model.n_vars + model.n_covariates);
    ADVISES(REAL(nmfvar_auto_push)(&model, state, len, row, row + model.n_vars),
            NOT_THIS_MODELS_STATE, "nmfvar_auto_start");
    CHECK_OK(REAL(nmfvar_auto_start)(&model, state, len));
    CHECK_OK(REAL(nmfvar_auto_push)(&model, state, len, row, row + model.n_vars));
}

int main(void) {
    RUN(a_corrected_model_is_sent_to_the_calls_that_take_it);
    RUN(intervals_and_simulation_ask_for_noise);
    RUN(a_penalty_asks_for_the_default_solver);
    RUN(a_gap_asks_for_missing_values);
    RUN(covariates_ask_for_their_future);
    RUN(a_growing_model_asks_for_a_cap);
    RUN(each_kind_of_file_is_sent_to_its_own_load);
    RUN(a_stream_asks_for_each_step_in_turn);
    RUN(a_running_state_asks_to_be_started);
    return finish();
}

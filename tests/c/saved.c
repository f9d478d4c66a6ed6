/* Saved models and emitted source through the C interface. */

#include "harness.h"
#include "precision.h"

/* What nmfvar_c_source writes for the model in complete_v1.nmfvar. */
#include "../fixtures/complete.c"

typedef REAL(nmfvar_model) real_model;

static const real basis[] = {0.25, 0.75}, theta[] = {0.5, 0.25, 1};
static const real_model plain = {.n_vars = 2, .rank = 1, .lags = 1, .basis = basis, .theta = theta};

static void a_model_survives_in_every_width(void) {
    const uint32_t widths[] = {NMFVAR_WIDTH_SAME, NMFVAR_WIDTH_F32, NMFVAR_WIDTH_F64};
    for (size_t i = 0; i < COUNT(widths); i++) {
        size_t bytes = REAL(nmfvar_save_bytes)(&plain, widths[i]);
        void *saved = new_work(bytes);
        REQUIRE(CHECK_OK(REAL(nmfvar_save)(&plain, widths[i], saved, bytes)));

        nmfvar_saved_info info;
        REQUIRE(CHECK_OK(nmfvar_inspect(saved, bytes, &info)));
        CHECK(info.content == NMFVAR_CONTENT_MODEL && info.bytes == bytes);
        CHECK_SIZE(info.width, widths[i] == NMFVAR_WIDTH_SAME ? sizeof(real) : widths[i]);
        CHECK(info.n_vars == 2 && info.rank == 1 && info.lags == 1 && info.params_len == 5);

        real_model model;
        REQUIRE(CHECK_OK(REAL(nmfvar_load)(saved, bytes, NEW(real, 5), 5, &model)));
        CHECK(!memcmp(model.basis, basis, sizeof basis));
        CHECK(!memcmp(model.theta, theta, sizeof theta));
        CHECK(!model.correction && !model.noise && !model.scaling);
    }
}

static void compiled_source_holds_the_saved_model(void) {
    size_t bytes;
    const unsigned char *fixture = read_fixture("tests/fixtures/complete_v1.nmfvar", &bytes);
    unsigned char *saved = NEW(unsigned char, bytes);
    CHECK_SIZE(nmfvar_save_bytes(&complete, NMFVAR_WIDTH_SAME), bytes);
    CHECK_OK(nmfvar_save(&complete, NMFVAR_WIDTH_SAME, saved, bytes));
    CHECK(!memcmp(saved, fixture, bytes));

    nmfvar_model loaded;
    REQUIRE(CHECK_OK(nmfvar_load(fixture, bytes, NEW(double, 32), 32, &loaded)));
    static const double values[] = {3, 5, 4, 6, 4, 7, 5, 7, 6, 8, 6, 9};
    static const double zeros[6];
    const nmfvar_series history = {
        .data = values, .n_times = 6, .n_vars = 2, .time_stride = 2, .var_stride = 1};
    const nmfvar_series known = {.data = zeros, .n_times = 6, .n_vars = 1, .time_stride = 1};
    const nmfvar_series coming = {.data = zeros, .n_times = 2, .n_vars = 1, .time_stride = 1};
    const nmfvar_context context = {.covariates = &known, .future_covariates = &coming};
    double out[2][3][4];
    for (size_t i = 0; i < 2; i++) {
        const nmfvar_model *model = i ? &loaded : &complete;
        size_t work = nmfvar_forecast_work_bytes(model, 2);
        REQUIRE(CHECK_OK(nmfvar_forecast(model, &history, &context, 2, 0.9, out[i][0], out[i][1],
                                         out[i][2], 4, new_work(work), work, NULL)));
    }
    CHECK(!memcmp(out[0], out[1], sizeof out[0]) && out[0][1][0] < out[0][2][0]);
}

static void source_is_a_string_that_fills_its_buffer(void) {
    size_t bytes = REAL(nmfvar_c_source_bytes)(&plain, "pump", NMFVAR_WIDTH_F32);
    char *text = NEW(char, bytes);
    CHECK_STATUS(REAL(nmfvar_c_source)(&plain, "pump", NMFVAR_WIDTH_F32, text, bytes - 1),
                 NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    CHECK(untouched(text));
    REQUIRE(CHECK_OK(REAL(nmfvar_c_source)(&plain, "pump", NMFVAR_WIDTH_F32, text, bytes)));
    CHECK_SIZE(strlen(text), bytes - 1);
    CHECK(strstr(text, "const nmfvar_model_f32 pump = {") && strstr(text, "0x1p-2f, 0x1.8p-1f,"));
}

/* tests/suite/standalone compiles and runs such files. */
static void a_standalone_forecaster_is_a_string_too(void) {
    const real rows[] = {2, 8, -1, 8};
    const real_series good = row_major(rows, 1, 2), bad = row_major(rows, 2, 2);
#define EMIT(history, out, bytes) \
    REAL(nmfvar_standalone_source)(&plain, history, NULL, "pump", NMFVAR_WIDTH_F32, out, bytes)
    size_t bytes =
        REAL(nmfvar_standalone_source_bytes)(&plain, &good, NULL, "pump", NMFVAR_WIDTH_F32);
    char *text = NEW(char, bytes);
    CHECK_STATUS(EMIT(&good, text, bytes - 1), NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    CHECK_STATUS(EMIT(&bad, text, bytes), NMFVAR_ERROR_NEGATIVE_VALUE);
    CHECK(untouched(text));
    REQUIRE(CHECK_OK(EMIT(&good, text, bytes)));
    CHECK(strlen(text) == bytes - 1 && strstr(text, "/* pending */ {3.0f}"));
    REQUIRE(CHECK_OK(EMIT(NULL, text, bytes)));
    CHECK(strstr(text, "const float *sample") && !strstr(text, "pump_resume"));
    CHECK_SIZE(REAL(nmfvar_standalone_source_bytes)(&plain, &bad, NULL, "pump", 0), 0);
#undef EMIT
}

static void bad_names_are_refused(void) {
    char *endless = new_buffer_at(300, 0, 'n');
    const char *names[] = {"", "for", "a b", "caf\xc3\xa9", "\xff", endless};
    for (size_t i = 0; i < COUNT(names); i++) {
        CHECK_SIZE(REAL(nmfvar_c_source_bytes)(&plain, names[i], 0), 0);
        CHECK_STATUS(REAL(nmfvar_c_source)(&plain, names[i], 0, NULL, 0),
                     NMFVAR_ERROR_INVALID_NAME);
    }
    CHECK_STATUS(REAL(nmfvar_c_source)(&plain, NULL, 0, NULL, 0), NMFVAR_ERROR_NULL_POINTER);
}

static void a_refused_load_changes_nothing(void) {
    size_t bytes;
    unsigned char *saved = read_fixture("tests/fixtures/plain_v1.nmfvar", &bytes);
    REQUIRE(bytes == 72);
    real *params = NEW(real, 5);
    real_model *model = NEW(real_model, 1);
#define LOAD(from, bytes, len) REAL(nmfvar_load)(from, bytes, params, len, model)
    CHECK_STATUS(LOAD(NULL, bytes, 5), NMFVAR_ERROR_NULL_POINTER);
    CHECK_STATUS(LOAD(params, sizeof(real), 5), NMFVAR_ERROR_OVERLAPPING_BUFFERS);
    CHECK_STATUS(LOAD("time,a,b", 8, 5), NMFVAR_ERROR_NOT_SAVED_MODEL);
    CHECK_STATUS(LOAD(saved, bytes - 1, 5), NMFVAR_ERROR_TRUNCATED);
    CHECK_STATUS(LOAD(saved, bytes, 4), NMFVAR_ERROR_PARAMS_TOO_SHORT);
    saved[50] ^= 1;
    CHECK_STATUS(LOAD(saved, bytes, 5), NMFVAR_ERROR_DAMAGED);
    saved[4] = 2;
    CHECK_STATUS(LOAD(saved, bytes, 5), NMFVAR_ERROR_NEWER_FORMAT);
    CHECK(untouched(params) && untouched(model));
}

static void an_unknown_width_is_refused(void) {
    CHECK_SIZE(REAL(nmfvar_save_bytes)(&plain, 2), 0);
    CHECK_STATUS(REAL(nmfvar_save)(&plain, 2, NEW(char, 99), 99), NMFVAR_ERROR_INVALID_OPTION);
}

int main(void) {
    RUN(a_model_survives_in_every_width);
    RUN(compiled_source_holds_the_saved_model);
    RUN(source_is_a_string_that_fills_its_buffer);
    RUN(a_standalone_forecaster_is_a_string_too);
    RUN(bad_names_are_refused);
    RUN(a_refused_load_changes_nothing);
    RUN(an_unknown_width_is_refused);
    return finish();
}

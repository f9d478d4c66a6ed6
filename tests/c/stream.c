/* Streams through the C interface. */

#include "harness.h"
#include "precision.h"

enum { P = 4, Q = 2, D = 2, T = 300 };

typedef struct {
    void *memory;
    size_t bytes;
} stream;

/* The first two arguments of every call. */
#define OF(s) (s).memory, (s).bytes

static const real *simulate(uint64_t seed) {
    real *values = NEW(real, T * P);
    double levels[] = {20, 50};
    for (size_t i = 0; i < T * P; i++) {
        if (i % 2 == 0) levels[i % P / 2] = 5 + 0.8 * levels[i % P / 2] + random_unit(&seed);
        values[i] = (real)(levels[i % P / 2] + 0.2 * random_unit(&seed));
    }
    return values;
}

static stream blank(void) {
    size_t bytes = REAL(nmfvar_stream_bytes)(P, Q, D);
    stream made = {new_work(bytes), bytes};
    return made;
}

static stream fed(const real *values, size_t n_times, const nmfvar_stream_options *learning) {
    stream made = blank();
    nmfvar_options options = nmfvar_default_options(Q, D);
    real_series series = row_major(values, n_times, P);
    CHECK_OK(REAL(nmfvar_stream_init)(OF(made), P, &options, learning));
    CHECK_OK(REAL(nmfvar_stream_push_series)(OF(made), &series, NULL, 0, NULL));
    return made;
}

static double refit(stream s) {
    nmfvar_report report = {0};
    CHECK_OK(REAL(nmfvar_stream_refit)(OF(s), 0, NULL, &report));
    return report.sse;
}

static void the_macros_cover_the_functions(void) {
    nmfvar_options options = nmfvar_default_options(Q, D);
    stream s = fed(simulate(1), 0, NULL);
    CHECK_SIZE(REAL_MACRO(NMFVAR_STREAM_SAVE_BYTES)(P, Q, D),
               REAL(nmfvar_stream_save_bytes)(OF(s)));
    static unsigned char memory[REAL_MACRO(NMFVAR_STREAM_BYTES)(P, Q, D)];
    CHECK_OK(REAL(nmfvar_stream_init)(memory, sizeof memory, P, &options, NULL));
    for (size_t p = 1; p < 200; p += 1 + p / 3)
        for (size_t q = 1; q <= p; q += 1 + q / 2)
            for (size_t d = 1; d < 400; d += 1 + d / 2) {
                size_t needed = REAL(nmfvar_stream_bytes)(p, q, d);
                size_t macro = REAL_MACRO(NMFVAR_STREAM_BYTES)(p, q, d);
                REQUIRE(needed > 0 && needed <= macro && macro < needed + 256);
            }
    CHECK_SIZE(REAL(nmfvar_stream_bytes)(2, 3, 1), 0);
    CHECK_SIZE(REAL(nmfvar_stream_bytes)(SIZE_MAX, 1, SIZE_MAX), 0);
}

static void sliced_refits_reach_the_batch_fit(void) {
    const real *values = simulate(1);
    stream s = fed(values, 0, NULL);
    for (size_t t = 0; t < T; t++)
        CHECK_OK(REAL(nmfvar_stream_push)(OF(s), values + t * P, P, NULL));
    nmfvar_report report, batch;
    uint32_t done = 0, slices = 0;
    for (; !done; slices++) REQUIRE(CHECK_OK(REAL(nmfvar_stream_refit)(OF(s), 2, &done, &report)));
    CHECK(slices > 1 && report.converged);

    nmfvar_options options = nmfvar_default_options(Q, D);
    real_series series = row_major(values, T, P), history;
    size_t len = nmfvar_params_len(P, &options);
    size_t bytes = REAL(nmfvar_fit_work_bytes)(T, P, &options);
    REAL(nmfvar_model) model;
    CHECK_OK(REAL(nmfvar_fit)(&series, &options, NEW(real, len), len, new_work(bytes), bytes,
                              &model, &batch));
    CHECK_NEAR(report.sse, batch.sse, BY_PRECISION(1e-8, 1e-3) * batch.sse);

    real own[3 * P], by_views[3 * P];
    CHECK_OK(REAL(nmfvar_stream_predict)(OF(s), 3, own, 3 * P));
    CHECK_OK(REAL(nmfvar_stream_model)(OF(s), &model));
    CHECK_OK(REAL(nmfvar_stream_history)(OF(s), &history));
    CHECK_OK(REAL(nmfvar_predict)(&model, &history, 3, by_views, 3 * P));
    CHECK(!memcmp(own, by_views, sizeof own));
    CHECK(history.n_times == D);
    CHECK(!memcmp(history.data, values + (T - D) * P, D * P * sizeof(real)));

    CHECK_OK(REAL(nmfvar_stream_restart)(OF(s)));
    CHECK(refit(s) == report.sse);
}

static void a_sample_is_scored_or_refused(void) {
    const real *values = simulate(1);
    stream s = fed(values, T - 1, NULL);
    real *sample = new_copy(values + (T - 1) * P, P * sizeof(real));
    REAL(nmfvar_anomaly) score;
    CHECK_OK(REAL(nmfvar_stream_score)(OF(s), sample, P, &score));
    CHECK(!score.scored && score.overall == 0);
    refit(s);
    CHECK_OK(REAL(nmfvar_stream_score)(OF(s), sample, P, &score));
    CHECK(score.scored && score.overall < 3 && score.error_var == NMFVAR_NO_POSITION);

    const void *before = new_copy(OF(s));
    sample[2] = -1;
    CHECK_STATUS(REAL(nmfvar_stream_push)(OF(s), sample, P, &score), NMFVAR_ERROR_NEGATIVE_VALUE);
    CHECK_SIZE(score.error_var, 2);
    CHECK_STATUS(REAL(nmfvar_stream_push)(OF(s), sample, P - 1, NULL), NMFVAR_ERROR_SHAPE_MISMATCH);
    CHECK_STATUS(REAL(nmfvar_stream_push)(OF(s), NULL, P, NULL), NMFVAR_ERROR_NULL_POINTER);
    CHECK(!memcmp(before, OF(s)));

    sample[2] = 0;
    CHECK_OK(REAL(nmfvar_stream_push)(OF(s), sample, P, &score));
    CHECK(score.worst_var == 2 && score.worst < -10);
    CHECK_OK(REAL(nmfvar_stream_mark_gap)(OF(s)));
    CHECK_STATUS(REAL(nmfvar_stream_predict)(OF(s), 1, sample, P), NMFVAR_ERROR_HISTORY_TOO_SHORT);
}

static void a_saved_half_merges_with_the_other(void) {
    const real *values = simulate(1);
    stream first = fed(values, T / 2 + D, NULL), second = fed(values + T / 2 * P, T / 2, NULL);
    size_t bytes = REAL(nmfvar_stream_save_bytes)(OF(first));
    void *saved = new_work(bytes);
    CHECK_OK(REAL(nmfvar_stream_save)(OF(first), saved, bytes));
    nmfvar_saved_info file;
    CHECK_OK(nmfvar_inspect(saved, bytes, &file));
    CHECK(file.content == NMFVAR_CONTENT_STREAM && file.n_vars == P && file.lags == D);

    stream copy = blank();
    CHECK_OK(REAL(nmfvar_stream_load)(saved, bytes, OF(copy)));
    CHECK_OK(REAL(nmfvar_stream_merge)(OF(second), OF(copy)));
    CHECK_STATUS(REAL(nmfvar_stream_merge)(OF(copy), OF(copy)), NMFVAR_ERROR_OVERLAPPING_BUFFERS);
    double whole = refit(fed(values, T, NULL));
    CHECK_NEAR(refit(second), whole, BY_PRECISION(1e-8, 1e-3) * whole);

    REAL(nmfvar_model) model;
    CHECK_STATUS(REAL(nmfvar_stream_model)(OF(copy), &model), NMFVAR_ERROR_NO_MODEL_YET);
    CHECK_OK(REAL(nmfvar_stream_model)(OF(second), &model));
    CHECK_OK(REAL(nmfvar_stream_set_model)(OF(copy), &model));
    nmfvar_stream_info info;
    CHECK_OK(REAL(nmfvar_stream_describe)(OF(copy), &info));
    CHECK(info.pushed == T / 2 + D && info.learned == T / 2 && info.weight == T / 2);
    CHECK(info.rank == Q && info.history == D && info.has_model && !info.refitting);
}

static void a_silent_variable_is_located(void) {
    nmfvar_stream_options learning = nmfvar_default_stream_options();
    learning.allow_missing = 1;
    real *values = new_copy(simulate(1), T * P * sizeof(real));
    for (size_t t = 0; t < T; t++) values[t * P + 3] = NAN;
    stream s = fed(values, T, &learning);
    nmfvar_report report;
    CHECK_STATUS(REAL(nmfvar_stream_refit)(OF(s), 0, NULL, &report),
                 NMFVAR_ERROR_VARIABLE_NEVER_OBSERVED);
    CHECK_SIZE(report.error_var, 3);
}

static void bad_options_and_foreign_memory_are_refused(void) {
    size_t bytes = REAL(nmfvar_stream_bytes)(P, Q, D);
    stream s = {new_buffer(bytes), bytes};
    nmfvar_options options = nmfvar_default_options(Q, D);
    const nmfvar_stream_options zeroed = {0}, flag = {.forgetting = 1, .allow_missing = 2};
    const nmfvar_stream_options later = {.forgetting = 1, .reserved = {1}};
#define INIT(bytes, learning) REAL(nmfvar_stream_init)(s.memory, bytes, P, &options, learning)
    CHECK_STATUS(INIT(bytes - 1, NULL), NMFVAR_ERROR_WORK_TOO_SMALL);
    CHECK_STATUS(INIT(bytes, &zeroed), NMFVAR_ERROR_INVALID_FORGETTING);
    CHECK_STATUS(INIT(bytes, &flag), NMFVAR_ERROR_INVALID_OPTION);
    CHECK_STATUS(INIT(bytes, &later), NMFVAR_ERROR_RESERVED_NOT_ZERO);
    CHECK_STATUS(REAL(nmfvar_stream_mark_gap)(OF(s)), NMFVAR_ERROR_NOT_A_STREAM);
    CHECK_STATUS(REAL(nmfvar_stream_mark_gap)(NULL, bytes), NMFVAR_ERROR_NULL_POINTER);
    CHECK(untouched(s.memory));
    CHECK_OK(INIT(bytes, NULL));
    CHECK_STATUS(BY_PRECISION(nmfvar_stream_mark_gap_f32, nmfvar_stream_mark_gap)(OF(s)),
                 NMFVAR_ERROR_NOT_A_STREAM);
}

int main(void) {
    RUN(the_macros_cover_the_functions);
    RUN(sliced_refits_reach_the_batch_fit);
    RUN(a_sample_is_scored_or_refused);
    RUN(a_saved_half_merges_with_the_other);
    RUN(a_silent_variable_is_located);
    RUN(bad_options_and_foreign_memory_are_refused);
    return finish();
}

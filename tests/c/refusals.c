/* Bad input to a fit: each kind has its own status, and changes no output. */

#include "precision.h"
#include "problem.h"

enum { T = 30, P = 4, Q = 2, D = 3 };

/* Fits a valid problem `p` after `change`, and expects a refusal at that position. */
#define REFUSED_AT(change, status, time, var) \
    do { \
        const problem valid = new_problem(T, P, Q, D); \
        problem p = valid; \
        change; \
        CHECK_STATUS(fit(&p), NMFVAR_ERROR_##status); \
        CHECK(untouched(valid.params) && untouched(valid.model)); \
        CHECK(says_only(valid.report, time, var)); \
    } while (0)
#define REFUSED(change, status) REFUSED_AT(change, status, NMFVAR_NO_POSITION, NMFVAR_NO_POSITION)

/* A report that cannot safely be written is left alone; any other gets just the position. */
static bool says_only(nmfvar_report *report, size_t time, size_t var) {
    if (untouched(report)) return time == NMFVAR_NO_POSITION;
    bool located = report->error_time == time && report->error_var == var;
    memset(&report->error_time, BUFFER_FILL, sizeof report->error_time);
    memset(&report->error_var, BUFFER_FILL, sizeof report->error_var);
    return located && untouched(report);
}

static void *shifted(const void *pointer, size_t bytes) { return (char *)pointer + bytes; }

static void bad_values_are_located(void) {
    REFUSED_AT(p.values[0] = -1, NEGATIVE_VALUE, 0, 0);
    REFUSED_AT(p.values[7 * P + 2] = (real)-1e-30, NEGATIVE_VALUE, 7, 2);
    REFUSED_AT(p.values[T * P - 1] = NAN, NAN_VALUE, T - 1, P - 1);
    REFUSED_AT(p.values[11 * P + 1] = INFINITY, INFINITE_VALUE, 11, 1);
    REFUSED_AT(p.values[11 * P + 1] = -INFINITY, INFINITE_VALUE, 11, 1);
    REFUSED_AT((p.values[9 * P] = -1, p.values[5 * P + 3] = NAN), NAN_VALUE, 5, 3);
    REFUSED_AT((p.series.time_stride = 1, p.series.var_stride = T, p.values[2 * T + 7] = -1),
               NEGATIVE_VALUE, 7, 2);
}

static void the_message_for_negative_values_gives_the_cure(void) {
    CHECK(strstr(nmfvar_status_message(NMFVAR_ERROR_NEGATIVE_VALUE), "minimum"));
}

static void impossible_dimensions_are_named(void) {
    REFUSED(p.options.rank = 0, RANK_ZERO);
    REFUSED(p.options.rank = P + 1, RANK_TOO_LARGE);
    REFUSED(p.series.n_times = D + Q - 1, RANK_TOO_LARGE);
    REFUSED(p.options.lags = 0, LAGS_ZERO);
    REFUSED(p.series.n_times = D, TOO_FEW_ROWS);
    REFUSED(p.series.n_times = 0, TOO_FEW_ROWS);
    REFUSED(p.series.n_vars = 0, NO_VARIABLES);
}

static void bad_options_are_named(void) {
    REFUSED(p.options.solver = 2, UNKNOWN_SOLVER);
    REFUSED(p.options.solver = 256, UNKNOWN_SOLVER);
    REFUSED(p.options.intercept = 2, INVALID_OPTION);
    REFUSED(p.options.tolerance = -1e-9, INVALID_TOLERANCE);
    REFUSED(p.options.tolerance = NAN, INVALID_TOLERANCE);
    REFUSED(p.options.tolerance = INFINITY, INVALID_TOLERANCE);
    REFUSED(p.options.reserved[COUNT(p.options.reserved) - 1] = 1, RESERVED_NOT_ZERO);
    REFUSED(p.series.reserved[0] = 1, RESERVED_NOT_ZERO);
}

static void short_buffers_are_named(void) {
    REFUSED(p.params_len--, PARAMS_TOO_SHORT);
    REFUSED(resize_work(&p, least_work(&p) - 1), WORK_TOO_SMALL);
    REFUSED(p.work_bytes = 0, WORK_TOO_SMALL);
}

static void null_pointers_are_refused(void) {
    REFUSED(p.series.data = NULL, NULL_POINTER);
    REFUSED(p.params = NULL, NULL_POINTER);
    REFUSED(p.work = NULL, NULL_POINTER);
    REFUSED(p.model = NULL, NULL_POINTER);
    problem p = new_problem(T, P, Q, D);
    for (int series = 0; series < 2; series++)
        CHECK_STATUS(REAL(nmfvar_fit)(series ? &p.series : NULL, series ? NULL : &p.options,
                                      p.params, p.params_len, p.work, p.work_bytes, p.model, NULL),
                     NMFVAR_ERROR_NULL_POINTER);
    CHECK(untouched(p.params) && untouched(p.model));
}

static void misaligned_pointers_are_refused(void) {
    REFUSED(p.series.data = shifted(p.values, 1), MISALIGNED_POINTER);
    REFUSED(p.params = shifted(p.params, sizeof(real) / 2), MISALIGNED_POINTER);
    REFUSED(p.model = shifted(p.model, 1), MISALIGNED_POINTER);
    REFUSED(p.report = shifted(p.report, 2), MISALIGNED_POINTER);
}

static void overlapping_buffers_are_refused(void) {
    REFUSED(p.params = p.values + T * P - 1, OVERLAPPING_BUFFERS);
    REFUSED(p.work = shifted(p.values, T * P * sizeof(real) - 1), OVERLAPPING_BUFFERS);
    REFUSED(p.work = p.params + p.params_len - 1, OVERLAPPING_BUFFERS);
    REFUSED(p.model = (real_model *)p.params, OVERLAPPING_BUFFERS);
    REFUSED(p.report = (nmfvar_report *)p.params, OVERLAPPING_BUFFERS);
    REFUSED(p.report = (nmfvar_report *)p.model, OVERLAPPING_BUFFERS);
}

static void buffers_that_only_touch_are_accepted(void) {
    problem p = new_problem(T, P, Q, D);
    real *block = new_buffer((T * P + p.params_len) * sizeof(real) + p.work_bytes);
    p.series.data = memcpy(block, p.values, T * P * sizeof(real));
    p.params = block + T * P;
    p.work = p.params + p.params_len;
    CHECK_OK(fit(&p));
}

static void sizes_that_overflow_are_refused(void) {
    REFUSED(p.series.time_stride = SIZE_MAX / 2, SIZE_OVERFLOW);
    REFUSED(p.series.time_stride = (size_t)-P, SIZE_OVERFLOW);
    REFUSED(p.series.var_stride = SIZE_MAX / sizeof(real) + 2, SIZE_OVERFLOW);
    REFUSED(p.series.n_times = SIZE_MAX, SIZE_OVERFLOW);
    REFUSED(p.params_len = SIZE_MAX / sizeof(real) + 1 + p.params_len, SIZE_OVERFLOW);
    REFUSED(p.work_bytes = SIZE_MAX, SIZE_OVERFLOW);
    REFUSED(p.options.lags = SIZE_MAX, SIZE_OVERFLOW);
    REFUSED(p.series.time_stride = 0, ZERO_STRIDE);
    REFUSED(p.series.var_stride = 0, ZERO_STRIDE);
}

/* The buffers are far smaller than the dimensions say, so any work at all would crash. */
static void past_the_limits_the_refusal_is_immediate(void) {
    REFUSED(p.series.n_vars = NMFVAR_MAX_VARS + 1, DIMENSION_TOO_LARGE);
    REFUSED(p.options.lags = NMFVAR_MAX_LAGS + 1, DIMENSION_TOO_LARGE);
    if (SIZE_MAX > UINT32_MAX)
        REFUSED(p.series.n_times = (size_t)NMFVAR_MAX_TIMES + 1, DIMENSION_TOO_LARGE);
}

static void size_functions_answer_zero_to_what_a_fit_refuses(void) {
    const size_t many = NMFVAR_MAX_VARS;
    const struct {
        size_t n_vars, rank, lags;
    } cases[] = {{0, 1, 1},
                 {P, 0, D},
                 {P, Q, 0},
                 {P, P + 1, D},
                 {many + 1, 1, 1},
                 {P, Q, NMFVAR_MAX_LAGS + 1},
                 {many, NMFVAR_MAX_RANK + 1, 1},
                 {many, 1, NMFVAR_MAX_INPUTS / many + 1},
                 {SIZE_MAX, SIZE_MAX, SIZE_MAX}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        nmfvar_options options = nmfvar_default_options(cases[i].rank, cases[i].lags);
        CHECK_SIZE(nmfvar_params_len(cases[i].n_vars, &options), 0);
        CHECK_SIZE(REAL(nmfvar_fit_work_bytes)(1000000, cases[i].n_vars, &options), 0);
        CHECK_SIZE(REAL(nmfvar_fit_min_work_bytes)(1000000, cases[i].n_vars, &options), 0);
    }
    nmfvar_options options = nmfvar_default_options(Q, D);
    CHECK_SIZE(REAL(nmfvar_fit_work_bytes)(D, P, &options), 0);
    CHECK_SIZE(REAL(nmfvar_fit_work_bytes)(SIZE_MAX, P, &options), 0);
    CHECK_SIZE(REAL(nmfvar_fit_work_bytes)(T, P, NULL), 0);
    CHECK_SIZE(nmfvar_params_len(P, NULL), 0);
    CHECK_SIZE(REAL(nmfvar_spectral_radius_work_bytes)(0, D), 0);
    CHECK_SIZE(REAL(nmfvar_spectral_radius_work_bytes)(SIZE_MAX, SIZE_MAX), 0);
}

static void every_status_has_a_message_of_its_own(void) {
    const char *unknown = nmfvar_status_message(-1);
    CHECK(!strcmp(nmfvar_status_message(INT32_MAX), unknown));
    CHECK(!strcmp(nmfvar_status_message(256 + NMFVAR_ERROR_NULL_POINTER), unknown));
    for (nmfvar_status a = 0; a < 256; a++)
        for (nmfvar_status b = 0; b < a && strcmp(nmfvar_status_message(a), unknown); b++)
            REQUIRE(strcmp(nmfvar_status_message(a), nmfvar_status_message(b)));
    CHECK(!strcmp(nmfvar_version(), NMFVAR_VERSION));
}

int main(void) {
    RUN(bad_values_are_located);
    RUN(the_message_for_negative_values_gives_the_cure);
    RUN(impossible_dimensions_are_named);
    RUN(bad_options_are_named);
    RUN(short_buffers_are_named);
    RUN(null_pointers_are_refused);
    RUN(misaligned_pointers_are_refused);
    RUN(overlapping_buffers_are_refused);
    RUN(buffers_that_only_touch_are_accepted);
    RUN(sizes_that_overflow_are_refused);
    RUN(past_the_limits_the_refusal_is_immediate);
    RUN(size_functions_answer_zero_to_what_a_fit_refuses);
    RUN(every_status_has_a_message_of_its_own);
    return finish();
}

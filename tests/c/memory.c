/* Memory that was never initialised. `make valgrind-test` sees if any of it is used. */

#include "precision.h"
#include "problem.h"

enum { T = 50, P = 9, Q = 2, D = 2, H = 3 };

static void *uninitialised(size_t bytes) {
    void *memory = new_buffer_at(bytes, 0, 0xFF); /* NaNs */
    (void)VALGRIND_MAKE_MEM_UNDEFINED(memory, bytes);
    return memory;
}

/* The same values at other strides, with gaps that may not even be loaded. */
static real_series spread(const real *values, size_t time_stride, size_t var_stride) {
    size_t bytes = (T * time_stride + P * var_stride) * sizeof(real);
    real *data = uninitialised(bytes);
    (void)VALGRIND_MAKE_MEM_NOACCESS(data, bytes);
    for (size_t i = 0; i < T * P; i++) {
        real *cell = data + i / P * time_stride + i % P * var_stride;
        (void)VALGRIND_MAKE_MEM_UNDEFINED(cell, sizeof *cell);
        *cell = values[i];
    }
    real_series series = row_major(data, T, P);
    series.time_stride = time_stride;
    series.var_stride = var_stride;
    return series;
}

static void neither_outputs_nor_the_gaps_of_a_series_need_values(void) {
    problem dense = new_problem(T, P, Q, D);
    real expected[H * P];
    REQUIRE(CHECK_OK(fit(&dense)));
    REQUIRE(CHECK_OK(REAL(nmfvar_predict)(dense.model, &dense.series, H, expected, H * P)));

    const size_t strides[][2] = {{P + 3, 1}, {1, T + 3}, {2 * P + 1, 2}};
    for (size_t i = 0; i < COUNT(strides); i++) {
        problem p = new_problem(T, P, Q, D);
        p.series = spread(p.values, strides[i][0], strides[i][1]);
        p.params = uninitialised(p.params_len * sizeof(real));
        p.model = uninitialised(sizeof *p.model);
        p.report = uninitialised(sizeof *p.report);
        real *out = uninitialised(sizeof expected);
        REQUIRE(CHECK_OK(fit(&p)));
        REQUIRE(CHECK_OK(REAL(nmfvar_predict)(p.model, &p.series, H, out, H * P)));
        CHECK_NEAR(p.report->sse / dense.report->sse, 1, 1e-3);
        for (size_t j = 0; j < H * P; j++) CHECK_NEAR(out[j], expected[j], 1e-2);
    }
}

static void what_follows_a_saved_model_needs_no_values(void) {
    problem p = new_problem(T, P, Q, D);
    REQUIRE(CHECK_OK(fit(&p)));
    size_t page = REAL(nmfvar_save_bytes)(p.model, NMFVAR_WIDTH_SAME) + 100;
    void *saved = uninitialised(page);
    real *params = uninitialised(p.params_len * sizeof(real));
    REQUIRE(CHECK_OK(REAL(nmfvar_save)(p.model, NMFVAR_WIDTH_SAME, saved, page)));
    REQUIRE(CHECK_OK(REAL(nmfvar_load)(saved, page, params, p.params_len, p.model)));
    CHECK(!memcmp(params, p.params, p.params_len * sizeof(real)));
}

int main(void) {
    RUN(neither_outputs_nor_the_gaps_of_a_series_need_values);
    RUN(what_follows_a_saved_model_needs_no_values);
    return finish();
}

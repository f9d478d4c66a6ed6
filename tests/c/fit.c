/* A fit through C: its report, workspaces, layouts, warm starts and cancelling. */

#include "precision.h"
#include "problem.h"

enum { T = 90, P = 6, Q = 2, D = 3 };

#define SAME_OPTIMUM BY_PRECISION(1e-7, 1e-3)

static problem fitted(void) {
    problem p = new_problem(T, P, Q, D);
    CHECK_OK(fit(&p));
    return p;
}

static nmfvar_status refit(const problem *p, const real_model *start) {
    return REAL(nmfvar_refit)(&p->series, &p->options, start, p->params, p->params_len, p->work,
                              p->work_bytes, p->model, p->report);
}

static void the_report_describes_the_model_in_its_documented_layout(void) {
    problem p = fitted();
    CHECK(p.model->n_vars == P && p.model->rank == Q && p.model->lags == D);
    CHECK(p.model->basis == p.params && p.model->theta == p.params + P * Q);
    CHECK(p.report->converged == 1 && p.report->cancelled == 0 && p.report->iterations > 0);
    CHECK(p.report->starts_at_best >= 1 && p.report->starts_at_best <= p.report->starts);
    CHECK(p.report->error_time == NMFVAR_NO_POSITION && p.report->error_var == NMFVAR_NO_POSITION);
    CHECK_NEAR(p.report->sse / own_sse(p.model, &p.series), 1, BY_PRECISION(1e-12, 1e-5));
    CHECK(p.report->r_squared > 0.8 && p.report->kkt_violation < 1e-2);
}

static void the_report_is_optional_and_the_series_is_left_alone(void) {
    problem p = new_problem(T, P, Q, D), usual = fitted();
    p.report = NULL;
    CHECK_OK(fit(&p));
    CHECK(same_params(&p, &usual) && !memcmp(p.values, new_cycles(T, P), T * P * sizeof(real)));
}

static void spare_room_in_params_is_left_alone(void) {
    problem p = new_problem(T, P, Q, D);
    p.params = NEW(real, p.params_len += 3);
    CHECK_OK(fit(&p));
    CHECK(all_bytes_are(p.params + p.params_len - 3, 3 * sizeof(real), BUFFER_FILL));
}

static void without_an_intercept_it_is_zero(void) {
    problem p = new_problem(T, P, Q, D);
    p.options.intercept = 0;
    REQUIRE(CHECK_OK(fit(&p)));
    for (size_t q = 0; q < Q; q++) CHECK(p.model->theta[q * (P * D + 1) + P * D] == 0);
}

static void the_workspace_may_have_any_alignment_and_contents(void) {
    static const unsigned char fills[] = {0x00, 0xFF, 0x7F, 0x80, 0x3F};
    for (int least = 0; least < 2; least++) {
        problem first = new_problem(T, P, Q, D);
        first.options.n_starts = 1;
        if (least) resize_work(&first, least_work(&first));
        REQUIRE(CHECK_OK(fit(&first)));
        for (size_t offset = 0; offset < 33; offset++) {
            problem p = first;
            p.params = NEW(real, p.params_len);
            p.work = new_buffer_at(p.work_bytes, offset, fills[offset % COUNT(fills)]);
            REQUIRE(CHECK_OK(fit(&p)) && same_params(&p, &first));
        }
    }
}

static void every_size_of_workspace_reaches_the_same_optimum(void) {
    problem usual = fitted();
    size_t least = least_work(&usual);
    REQUIRE(0 < least && least <= usual.work_bytes);
    for (size_t eighths = 0; eighths <= 10; eighths++) {
        problem p = new_problem(T, P, Q, D);
        resize_work(&p, least + (usual.work_bytes - least) * eighths / 8);
        REQUIRE(CHECK_OK(fit(&p)));
        CHECK_NEAR(p.report->sse / usual.report->sse, 1, SAME_OPTIMUM);
    }
}

static void strides_do_not_change_the_fit(void) {
    static const size_t strides[][2] = {{1, T}, {1, T + 3}, {P + 1, 1}, {3 * P, 2}};
    problem usual = fitted();
    for (size_t i = 0; i < COUNT(strides); i++) {
        problem p = new_problem(T, P, Q, D);
        size_t down = p.series.time_stride = strides[i][0];
        size_t across = p.series.var_stride = strides[i][1];
        real *spread = NEW(real, (T - 1) * down + (P - 1) * across + 1);
        for (size_t at = 0; at < T * P; at++)
            spread[at / P * down + at % P * across] = p.values[at];
        p.series.data = spread;
        REQUIRE(CHECK_OK(fit(&p)));
        CHECK_NEAR(p.report->sse / usual.report->sse, 1, SAME_OPTIMUM);
    }
}

static void the_macros_cover_the_functions_and_waste_little(void) {
    static const size_t sizes[] = {1, 2, 3, 7, 8, 47, 365};
    static char is_constant[NMFVAR_PARAMS_LEN(P, Q, D) +
                            REAL_MACRO(NMFVAR_FIT_MIN_WORK_BYTES)(P, Q, D) +
                            REAL_MACRO(NMFVAR_SPECTRAL_RADIUS_WORK_BYTES)(Q, D)];
    CHECK(sizeof is_constant > 0);
    for (size_t i = 0; i < COUNT(sizes); i++)
        for (size_t j = 0; j <= i; j++)
            for (size_t k = 0; k < COUNT(sizes); k++) {
                /* Sums as arguments catch a macro that lacks parentheses. */
                size_t p = sizes[i] - 1, q = sizes[j] - 1, d = sizes[k] - 1;
                nmfvar_options options = nmfvar_default_options(q + 1, d + 1);
                REQUIRE(NMFVAR_PARAMS_LEN(p + 1, q + 1, d + 1) ==
                        nmfvar_params_len(p + 1, &options));

                size_t macro = REAL_MACRO(NMFVAR_FIT_MIN_WORK_BYTES)(p + 1, q + 1, d + 1);
                size_t least = REAL(nmfvar_fit_min_work_bytes)(1000, p + 1, &options);
                REQUIRE(0 < least && least <= macro && macro < least + 512);
                REQUIRE(REAL(nmfvar_fit_min_work_bytes)(1000000, p + 1, &options) == least);

                macro = REAL_MACRO(NMFVAR_SPECTRAL_RADIUS_WORK_BYTES)(q + 1, d + 1);
                least = REAL(nmfvar_spectral_radius_work_bytes)(q + 1, d + 1);
                REQUIRE(0 < least && least <= macro && macro <= least + 12);
            }
}

static void a_warm_start_from_the_optimum_stays_there(void) {
    problem cold = fitted(), warm = new_problem(T, P, Q, D);
    REQUIRE(CHECK_OK(refit(&warm, cold.model)));
    CHECK(warm.report->starts == 1 && cold.report->starts > 1);
    CHECK(warm.report->converged && warm.report->iterations < cold.report->iterations);
    CHECK_NEAR(warm.report->sse / cold.report->sse, 1, SAME_OPTIMUM);
}

static void a_model_can_be_refitted_in_place_as_rows_arrive(void) {
    problem p = new_problem(T, P, Q, D);
    p.series.n_times = T - 20;
    REQUIRE(CHECK_OK(fit(&p)));
    p.series.n_times = T;
    REQUIRE(CHECK_OK(refit(&p, p.model)));
    CHECK_NEAR(p.report->sse / fitted().report->sse, 1, SAME_OPTIMUM);
}

static void a_bad_warm_start_is_refused(void) {
    problem p = new_problem(T, P, Q, D), other = fitted();
    real_model start = *other.model;
    CHECK_STATUS(refit(&p, NULL), NMFVAR_ERROR_NULL_POINTER);
    start.lags--;
    CHECK_STATUS(refit(&p, &start), NMFVAR_ERROR_SHAPE_MISMATCH);
    other.params[P * Q + 1] = NAN;
    CHECK_STATUS(refit(&p, other.model), NMFVAR_ERROR_INVALID_MODEL);
    CHECK(untouched(p.params) && untouched(p.model));
}

static void a_refused_refit_in_place_keeps_the_old_model(void) {
    problem p = fitted(), copy = fitted();
    p.values[T * P - 1] = -1;
    CHECK_STATUS(refit(&p, p.model), NMFVAR_ERROR_NEGATIVE_VALUE);
    CHECK(same_params(&p, &copy) && p.model->basis == p.params);
}

typedef struct {
    uint32_t calls, cancel_at;
    double sse;
    bool rose;
} watcher;

static int32_t watch(const nmfvar_progress *progress, void *context) {
    watcher *w = context;
    w->rose |= w->calls > 0 && progress->sse > w->sse;
    w->sse = progress->sse;
    return ++w->calls == w->cancel_at ? INT32_MIN : 0;
}

static void watching_does_not_change_the_fit(void) {
    problem p = new_problem(T, P, Q, D), usual = fitted();
    watcher w = {0};
    p.options.progress = watch;
    p.options.progress_context = &w;
    CHECK_OK(fit(&p));
    CHECK(same_params(&p, &usual));
    CHECK_SIZE(w.calls, p.report->iterations);
    CHECK(!w.rose);
}

static void cancelling_leaves_the_best_model_so_far(void) {
    for (uint32_t solver = 0; solver <= NMFVAR_SOLVER_MULTIPLICATIVE; solver++)
        for (uint32_t calls = 1; calls <= 3; calls++) {
            problem p = new_problem(T, P, Q, D);
            watcher w = {.cancel_at = calls};
            p.options.solver = solver;
            p.options.progress = watch;
            p.options.progress_context = &w;
            REQUIRE(CHECK_OK(fit(&p)));
            CHECK(w.calls == calls && p.report->cancelled == 1 && p.report->converged == 0);
            CHECK(all_finite_and_non_negative(p.params, p.params_len));
            CHECK(own_sse(p.model, &p.series) <= w.sse * (1 + SAME_OPTIMUM));
        }
}

static void running_out_of_iterations_is_no_error(void) {
    problem p = new_problem(T, P, Q, D);
    p.options.n_starts = p.options.max_iterations = 1;
    REQUIRE(CHECK_OK(fit(&p)));
    CHECK(p.report->iterations == 1 && p.report->converged == 0 && p.report->cancelled == 0);
    CHECK_NEAR(p.report->sse / own_sse(p.model, &p.series), 1, SAME_OPTIMUM);
}

int main(void) {
    RUN(the_report_describes_the_model_in_its_documented_layout);
    RUN(the_report_is_optional_and_the_series_is_left_alone);
    RUN(spare_room_in_params_is_left_alone);
    RUN(without_an_intercept_it_is_zero);
    RUN(the_workspace_may_have_any_alignment_and_contents);
    RUN(every_size_of_workspace_reaches_the_same_optimum);
    RUN(strides_do_not_change_the_fit);
    RUN(the_macros_cover_the_functions_and_waste_little);
    RUN(a_warm_start_from_the_optimum_stays_there);
    RUN(a_model_can_be_refitted_in_place_as_rows_arrive);
    RUN(a_bad_warm_start_is_refused);
    RUN(a_refused_refit_in_place_keeps_the_old_model);
    RUN(watching_does_not_change_the_fit);
    RUN(cancelling_leaves_the_best_model_so_far);
    RUN(running_out_of_iterations_is_no_error);
    return finish();
}

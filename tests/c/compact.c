/* The compact fit through C: its sizes, its result beside nmfvar_fit's, warm starts and refusals. */

#include "precision.h"
#include "problem.h"

/* There are more inputs than the least workspace has slots. */
enum { T = 90, P = 6, Q = 2, D = 5 };

#define SAME_OPTIMUM BY_PRECISION(1e-7, 1e-3)

static problem in_least_work(void) {
    problem p = new_problem(T, P, Q, D);
    resize_work(&p, REAL(nmfvar_fit_compact_min_work_bytes)(T, P, &p.options));
    return p;
}

static nmfvar_status compact(const problem *p) {
    return REAL(nmfvar_fit_compact)(&p->series, &p->options, p->params, p->params_len, p->work,
                                    p->work_bytes, p->model, p->report);
}

static nmfvar_status refit(const problem *p, const real_model *start) {
    return REAL(nmfvar_refit_compact)(&p->series, &p->options, start, p->params, p->params_len,
                                      p->work, p->work_bytes, p->model, p->report);
}

static void it_reaches_the_usual_optimum_in_uninitialised_memory(void) {
    problem usual = new_problem(T, P, Q, D);
    REQUIRE(CHECK_OK(fit(&usual)));
    for (size_t times = 1; times <= 4; times *= 2) {
        problem p = in_least_work();
        resize_work(&p, times * p.work_bytes);
        (void)VALGRIND_MAKE_MEM_UNDEFINED(p.work, p.work_bytes);
        (void)VALGRIND_MAKE_MEM_UNDEFINED(p.params, p.params_len * sizeof(real));
        REQUIRE(CHECK_OK(compact(&p)));
        CHECK(p.model->basis == p.params && p.model->theta == p.params + P * Q);
        CHECK(p.report->converged == 1 && all_finite_and_non_negative(p.params, p.params_len));
        CHECK_NEAR(p.report->sse / usual.report->sse, 1, SAME_OPTIMUM);
        CHECK_NEAR(p.report->sse / own_sse(p.model, &p.series), 1, BY_PRECISION(1e-12, 1e-5));
    }
}

static void a_refit_goes_on_from_a_model_here_or_elsewhere(void) {
    problem cold = in_least_work(), warm = in_least_work();
    REQUIRE(CHECK_OK(compact(&cold)));
    double sse = cold.report->sse;
    const problem *refitted[] = {&warm, &cold};
    for (size_t i = 0; i < COUNT(refitted); i++) {
        REQUIRE(CHECK_OK(refit(refitted[i], cold.model)));
        CHECK(refitted[i]->report->starts == 1 && refitted[i]->report->iterations < 20);
        CHECK_NEAR(refitted[i]->report->sse / sse, 1, SAME_OPTIMUM);
    }
}

static void a_refusal_names_its_cause_and_leaves_params_alone(void) {
    problem p = in_least_work();
    p.work_bytes--;
    CHECK(compact(&p) == NMFVAR_ERROR_WORK_TOO_SMALL);
    p.work_bytes++;
    p.options.solver = NMFVAR_SOLVER_MULTIPLICATIVE;
    CHECK(compact(&p) == NMFVAR_ERROR_INCOMPATIBLE_OPTIONS);
    CHECK(REAL(nmfvar_fit_compact_min_work_bytes)(T, P, &p.options) == 0);
    p.options.solver = NMFVAR_SOLVER_AUTO;
    p.values[40 * P + 2] = -1;
    CHECK(compact(&p) == NMFVAR_ERROR_NEGATIVE_VALUE);
    CHECK(p.report->error_time == 40 && p.report->error_var == 2);
    CHECK(all_bytes_are(p.params, p.params_len * sizeof(real), BUFFER_FILL));
}

static void the_macro_covers_the_function_and_wastes_little(void) {
    static const size_t sizes[] = {1, 2, 3, 7, 8, 47, 365};
    static char is_constant[REAL_MACRO(NMFVAR_FIT_COMPACT_MIN_WORK_BYTES)(P, Q, D)];
    CHECK(sizeof is_constant > 0);
    for (size_t i = 0; i < COUNT(sizes); i++)
        for (size_t j = 0; j <= i; j++)
            for (size_t k = 0; k < COUNT(sizes); k++) {
                /* Sums as arguments catch a macro that lacks parentheses. */
                size_t p = sizes[i] - 1, q = sizes[j] - 1, d = sizes[k] - 1;
                nmfvar_options options = nmfvar_default_options(q + 1, d + 1);
                size_t macro = REAL_MACRO(NMFVAR_FIT_COMPACT_MIN_WORK_BYTES)(p + 1, q + 1, d + 1);
                size_t least = REAL(nmfvar_fit_compact_min_work_bytes)(1000, p + 1, &options);
                REQUIRE(0 < least && least <= macro && macro < least + 128);
            }
}

int main(void) {
    RUN(it_reaches_the_usual_optimum_in_uninitialised_memory);
    RUN(a_refit_goes_on_from_a_model_here_or_elsewhere);
    RUN(a_refusal_names_its_cause_and_leaves_params_alone);
    RUN(the_macro_covers_the_function_and_wastes_little);
    return finish();
}

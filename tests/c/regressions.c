/* What the fuzzers have found, each cut down to its cause. */

#include "precision.h"
#include "problem.h"

enum { T = 40, P = 6, Q = 2 };

static void plain_nmf_ignores_what_its_workspace_held(void) {
    problem p = new_problem(T, P, Q, 1);
    p.options.n_starts = 1;
    p.options.max_iterations = 3;
    size_t bytes = REAL(nmfvar_nmf_work_bytes)(T, P, &p.options);
    void *works[] = {new_buffer_at(bytes, 0, 0), new_work(bytes)};
    real *bases[] = {NEW(real, P * Q), NEW(real, P * Q)};
    for (size_t i = 0; i < COUNT(works); i++)
        CHECK_OK(REAL(nmfvar_nmf)(&p.series, &p.options, bases[i], P * Q, NEW(real, T * Q), T * Q,
                                  works[i], bytes, NULL));
    CHECK(!memcmp(bases[0], bases[1], P * Q * sizeof(real)));
}

static void errors_too_large_to_square_give_no_infinite_score(void) {
    const real basis[] = {1}, theta[] = {0, (real)BY_PRECISION(1e160, 1e25)};
    real_model model = {.n_vars = 1, .rank = 1, .lags = 1, .basis = basis, .theta = theta};
    real_series series = row_major(new_cycles(T, 1), T, 1);
    nmfvar_backtest_plan plan = {.first_origin = T / 2, .horizon = 1};
    nmfvar_backtest_score *score = NEW(nmfvar_backtest_score, 1);
    size_t bytes = REAL(nmfvar_backtest_model_work_bytes)(&model, 1);
    nmfvar_status status = REAL(nmfvar_backtest_model)(&model, &series, NULL, &plan, score, 1,
                                                       new_work(bytes), bytes, NULL);
    if (status == NMFVAR_OK)
        CHECK_NEAR(score->rmse / theta[1], 1, 1e-3);
    else
        CHECK(
            (status == NMFVAR_ERROR_FORECAST_OVERFLOW || status == NMFVAR_ERROR_RESULT_OVERFLOW) &&
            untouched(score));
}

int main(void) {
    RUN(plain_nmf_ignores_what_its_workspace_held);
    RUN(errors_too_large_to_square_give_no_infinite_score);
    return finish();
}

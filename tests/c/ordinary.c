/* Data that look degenerate but are ordinary: both solvers fit them, in any workspace. */

#include "precision.h"
#include "problem.h"

enum { T = 60, P = 5, Q = 2, D = 2, HORIZON = 3 };

static void check_sound(const problem *p) {
    const nmfvar_report *report = p->report;
    size_t n_vars = p->series.n_vars;
    CHECK(all_finite_and_non_negative(p->params, p->params_len));
    CHECK(isfinite(report->sse) && report->sse >= 0 && isfinite(report->kkt_violation));
    CHECK(report->r_squared >= 0 && report->r_squared <= 1 && isfinite(report->r_squared_centered));
    for (size_t q = 0; q < p->model->rank; q++) {
        double sum = 0;
        for (size_t var = 0; var < n_vars; var++) sum += p->model->basis[q * n_vars + var];
        CHECK_NEAR(sum, 1, 8 * REAL_EPSILON);
    }
    nmfvar_stability stability = stability_of(p->model);
    CHECK(stability.lower <= stability.radius && stability.radius <= stability.upper);
    CHECK(isfinite(stability.upper));
    real *forecast = NEW(real, HORIZON * n_vars);
    if (CHECK_OK(REAL(nmfvar_predict)(p->model, &p->series, HORIZON, forecast, HORIZON * n_vars)))
        CHECK(all_finite_and_non_negative(forecast, HORIZON * n_vars));
}

/* Leaves in `p` the fit of the default solver in its usual workspace. */
static bool fits_soundly(problem *p) {
    for (int way = 3; way >= 0; way--) {
        p->options.solver = way & 2 ? NMFVAR_SOLVER_MULTIPLICATIVE : NMFVAR_SOLVER_AUTO;
        p->options.max_iterations = way & 2 ? 50 : 0;
        resize_work(p, way & 1 ? least_work(p)
                               : REAL(nmfvar_fit_work_bytes)(p->series.n_times, p->series.n_vars,
                                                             &p->options));
        if (!CHECK_OK(fit(p))) return false;
        check_sound(p);
    }
    return CHECK(p->report->converged);
}

static real next_value(const problem *p, size_t var) {
    real *next = NEW(real, p->series.n_vars);
    CHECK_OK(REAL(nmfvar_predict)(p->model, &p->series, 1, next, p->series.n_vars));
    return next[var];
}

static void an_all_zero_variable_is_forecast_as_zero(void) {
    problem p = new_problem(T, P, Q, D);
    for (size_t t = 0; t < T; t++) p.values[t * P + 1] = 0;
    REQUIRE(fits_soundly(&p));
    CHECK(next_value(&p, 1) == 0);
}

static void a_constant_variable_fits(void) {
    problem p = new_problem(T, P, Q + 1, D);
    for (size_t t = 0; t < T; t++) p.values[t * P + 1] = 50;
    REQUIRE(fits_soundly(&p));
    CHECK_NEAR(next_value(&p, 1), 50, 0.5);
}

static void a_constant_series_is_forecast_as_it_is(void) {
    problem p = new_problem(T, P, Q, D);
    for (size_t i = 0; i < T * P; i++) p.values[i] = 7;
    REQUIRE(fits_soundly(&p));
    CHECK_NEAR(next_value(&p, 0), 7, 1e-4);
}

static void duplicated_variables_get_the_same_forecast(void) {
    problem p = new_problem(T, P, Q, D);
    for (size_t t = 0; t < T; t++) p.values[t * P + 3] = p.values[t * P];
    REQUIRE(fits_soundly(&p));
    CHECK_NEAR(next_value(&p, 3), next_value(&p, 0), 1e-3);
}

static void a_long_run_of_zero_rows_fits(void) {
    problem p = new_problem(T, P, Q, D);
    for (size_t i = 0; i < 45 * P; i++) p.values[i] = 0;
    REQUIRE(fits_soundly(&p));
    CHECK(p.report->r_squared > 0.7);
}

static void an_all_zero_series_uses_no_factor(void) {
    problem p = new_problem(T, P, Q, D);
    for (size_t i = 0; i < T * P; i++) p.values[i] = 0;
    REQUIRE(fits_soundly(&p));
    CHECK(p.report->sse == 0 && p.report->unused_factors == Q && next_value(&p, 0) == 0);
}

static void negative_zero_is_zero(void) {
    problem p = new_problem(T, P, Q, D);
    p.values[T * P - 1] = p.values[3] = (real)-0.0;
    CHECK(fits_soundly(&p));
}

static void more_covariates_than_rows_fit(void) {
    problem p = new_problem(14, 9, Q, 8);
    REQUIRE(fits_soundly(&p));
    CHECK(p.report->r_squared > 0.7);
}

static void the_smallest_problem_is_fitted_exactly(void) {
    problem p = new_problem(2, 1, 1, 1);
    REQUIRE(fits_soundly(&p));
    CHECK_NEAR(own_sse(p.model, &p.series), 0, 1e-8);
}

static void the_rank_may_equal_the_number_of_variables(void) {
    problem full = new_problem(T, P, P, D), low = new_problem(T, P, Q, D);
    REQUIRE(fits_soundly(&full) && fits_soundly(&low));
    CHECK(full.report->sse <= low.report->sse);
}

static void factors_that_the_data_do_not_support_are_reported(void) {
    problem p = new_problem(T, P, 3, D);
    for (size_t i = 0; i < T * P; i++)
        if (i % P != 2) p.values[i] = 0;
    REQUIRE(fits_soundly(&p));
    CHECK_SIZE(p.report->unused_factors, 2);
    for (size_t i = P * D + 1; i < 3 * (P * D + 1); i++) REQUIRE(p.model->theta[i] == 0);
}

static void units_change_neither_r_squared_nor_the_radius(void) {
    problem plain = new_problem(T, P, Q, D);
    REQUIRE(fits_soundly(&plain));
    const double units[] = {BY_PRECISION(1e-100, 1e-15), 1e-6, 3e7, BY_PRECISION(1e100, 1e15)};
    for (size_t i = 0; i < COUNT(units); i++) {
        problem p = new_problem(T, P, Q, D);
        for (size_t at = 0; at < T * P; at++) p.values[at] *= (real)units[i];
        REQUIRE(fits_soundly(&p));
        CHECK_NEAR(p.report->r_squared, plain.report->r_squared, BY_PRECISION(1e-8, 1e-4));
        CHECK_NEAR(p.report->sse / units[i] / units[i] / plain.report->sse, 1,
                   BY_PRECISION(1e-8, 1e-3));
        CHECK_NEAR(stability_of(p.model).radius, stability_of(plain.model).radius,
                   BY_PRECISION(1e-6, 1e-3));
    }
}

int main(void) {
    RUN(an_all_zero_variable_is_forecast_as_zero);
    RUN(a_constant_variable_fits);
    RUN(a_constant_series_is_forecast_as_it_is);
    RUN(duplicated_variables_get_the_same_forecast);
    RUN(a_long_run_of_zero_rows_fits);
    RUN(an_all_zero_series_uses_no_factor);
    RUN(negative_zero_is_zero);
    RUN(more_covariates_than_rows_fit);
    RUN(the_smallest_problem_is_fitted_exactly);
    RUN(the_rank_may_equal_the_number_of_variables);
    RUN(factors_that_the_data_do_not_support_are_reported);
    RUN(units_change_neither_r_squared_nor_the_radius);
    return finish();
}

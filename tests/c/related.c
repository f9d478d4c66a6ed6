/* Plain, kernel and three-factor NMF from C, read through the layouts that the header documents. */

#include "problem.h"

enum { T = 60, P = 5, Q = 2, R = 3 };

/* The SSE of X times the coefficients b[t * Q + q]. */
static double sse_of(const problem *p, const real *basis, const real *b) {
    double sse = 0;
    for (size_t i = 0; i < T * P; i++) {
        double residual = p->values[i];
        for (size_t q = 0; q < Q; q++) residual -= basis[q * P + i % P] * b[i / P * Q + q];
        sse += residual * residual;
    }
    return sse;
}

static void plain_nmf_fits_better_than_lags_do(void) {
    problem p = new_problem(T, P, Q, 1);
    real *basis = NEW(real, P * Q), *b = NEW(real, T * Q);
    size_t bytes = REAL(nmfvar_nmf_work_bytes)(T, P, &p.options);
    nmfvar_report report;
    CHECK_STATUS(REAL(nmfvar_nmf)(&p.series, &p.options, basis, P * Q, b, T * Q, new_work(bytes), bytes - 1, &report),
                 NMFVAR_ERROR_WORK_TOO_SMALL);
    CHECK(untouched(basis) && untouched(b));
    CHECK_OK(REAL(nmfvar_nmf)(&p.series, &p.options, basis, P * Q, b, T * Q, new_work(bytes), bytes, &report));
    CHECK_NEAR(sse_of(&p, basis, b) / report.sse, 1, 1e-4);
    CHECK_OK(fit(&p));
    CHECK(report.converged && report.sse < p.report->sse);
}

static void three_factors_multiply_to_the_reported_fit(void) {
    problem p = new_problem(T, P, Q, 1);
    for (uint32_t orthogonal = 0; orthogonal <= 1; orthogonal++) {
        nmfvar_tri_options tri = {.regimes = R, .orthogonal = orthogonal};
        real *basis = NEW(real, P * Q), *theta = NEW(real, Q * R), *a = NEW(real, T * R), b[T * Q] = {0};
        size_t bytes = REAL(nmfvar_tri_nmf_work_bytes)(T, P, &p.options, &tri);
        REQUIRE(CHECK_OK(REAL(nmfvar_tri_nmf)(&p.series, &p.options, &tri, basis, P * Q, theta, Q * R, a,
                                              T * R, new_work(bytes), bytes, p.report)));
        for (size_t i = 0; i < T * Q; i++)
            for (size_t r = 0; r < R; r++) b[i] += theta[i % Q * R + r] * a[i / Q * R + r];
        CHECK_NEAR(sse_of(&p, basis, b) / p.report->sse, 1, 1e-4);
    }
}

static void the_kernel_has_a_row_for_each_point(void) {
    static const real times[] = {-1, 0, 2};
    real_series points = row_major(times, 3, 1), centres = row_major(times + 1, 2, 1);
    real *out = NEW(real, 6);
    CHECK_STATUS(REAL(nmfvar_gaussian_kernel)(&points, &centres, 0.5, out, 5), NMFVAR_ERROR_OUTPUT_TOO_SHORT);
    CHECK(untouched(out));
    CHECK_OK(REAL(nmfvar_gaussian_kernel)(&points, &centres, 0.5, out, 6));
    CHECK_NEAR(out[1], exp(-4.5), 1e-6);
    CHECK_NEAR(out[4], exp(-2), 1e-6);
}

int main(void) {
    RUN(plain_nmf_fits_better_than_lags_do);
    RUN(three_factors_multiply_to_the_reported_fit);
    RUN(the_kernel_has_a_row_for_each_point);
    return finish();
}

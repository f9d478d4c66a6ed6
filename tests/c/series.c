/* Views of a series, and the check that locates a bad value. */

#include "harness.h"
#include "precision.h"

enum { T = 37, P = 5 };

static real *ones(void) {
    real *values = NEW(real, T * P);
    for (size_t i = 0; i < T * P; i++) values[i] = 1;
    return values;
}

static void a_bad_value_is_located_in_either_layout(void) {
    const struct {
        real value;
        nmfvar_status status;
    } cases[] = {{-1, NMFVAR_ERROR_NEGATIVE_VALUE},
                 {NAN, NMFVAR_ERROR_NAN_VALUE},
                 {INFINITY, NMFVAR_ERROR_INFINITE_VALUE}};
    real *values = ones();
    real_series layouts[] = {row_major(values, T, P), row_major(values, T, P)};
    layouts[1].time_stride = 1;
    layouts[1].var_stride = T;

    for (const real_series *series = layouts; series < layouts + COUNT(layouts); series++)
        for (size_t i = 0; i < COUNT(cases); i++)
            for (size_t cell = 0; cell < T * P; cell++) {
                size_t t = cell / P, p = cell % P;
                real *value = values + t * series->time_stride + p * series->var_stride;
                nmfvar_report report;
                *value = cases[i].value;
                REQUIRE(REAL(nmfvar_check_series)(series, 0, &report) == cases[i].status);
                REQUIRE(report.error_time == t && report.error_var == p);
                *value = 1;
            }
}

static void nan_passes_only_as_a_missing_value(void) {
    real *values = ones();
    real_series series = row_major(values, T, P);
    values[7] = NAN;
    CHECK_OK(REAL(nmfvar_check_series)(&series, 1, NULL));
    CHECK_STATUS(REAL(nmfvar_check_series)(&series, 0, NULL), NMFVAR_ERROR_NAN_VALUE);
}

static void values_between_the_strides_are_not_read(void) {
    real *values = ones();
    real_series series = row_major(values, T, P);
    series.n_vars = P - 1;
    for (size_t t = 0; t < T; t++) values[t * P + P - 1] = -1;
    CHECK_OK(REAL(nmfvar_check_series)(&series, 0, NULL));
}

int main(void) {
    RUN(a_bad_value_is_located_in_either_layout);
    RUN(nan_passes_only_as_a_missing_value);
    RUN(values_between_the_strides_are_not_read);
    return finish();
}

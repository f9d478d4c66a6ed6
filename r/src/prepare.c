/* Preparing a series. NA is always a missing value here. */

#include "bridge.h"

SEXP r_min_max(SEXP y, SEXP r_preparation) {
    nmfvar_series series = as_series(y, "y");
    nmfvar_preparation steps = as_preparation(r_preparation, series.n_vars);
    double *out = doubles(series.n_vars, 2);
    nmfvar_report report = blank_report();
    nmfvar_status status = nmfvar_min_max(&series, steps.transform, steps.differences, 1, out,
                                          2 * series.n_vars, &report);
    return status == NMFVAR_OK ? from_columns(out, series.n_vars, 2) : refusal(status, &report);
}

SEXP r_prepare(SEXP y, SEXP r_preparation) {
    nmfvar_series series = as_series(y, "y");
    nmfvar_preparation steps = as_preparation(r_preparation, series.n_vars);
    size_t rows = series.n_times > steps.differences ? series.n_times - steps.differences : 0;
    double *out = doubles(rows, series.n_vars);
    nmfvar_report report = blank_report();
    nmfvar_status status = nmfvar_prepare(&steps, &series, 1, out, rows * series.n_vars, &report);
    return status == NMFVAR_OK ? from_rows(out, rows, series.n_vars) : refusal(status, &report);
}

SEXP r_moving_average(SEXP y, SEXP r_window) {
    nmfvar_series series = as_series(y, "y");
    size_t window = as_size(r_window, "window"), lost = window / 2 * 2;
    size_t rows = series.n_times > lost ? series.n_times - lost : 0;
    double *out = doubles(rows, series.n_vars);
    nmfvar_report report = blank_report();
    nmfvar_status status =
        nmfvar_moving_average(&series, window, 1, out, rows * series.n_vars, &report);
    return status == NMFVAR_OK ? from_rows(out, rows, series.n_vars) : refusal(status, &report);
}

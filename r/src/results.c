/* Scratch memory, and the library's results as R objects. */

#include <limits.h>
#include <string.h>

#include "bridge.h"

NORET static void too_large(void) { Rf_errorcall(R_NilValue, "the result is too large"); }

size_t product(size_t a, size_t b) {
    if (b != 0 && a > (size_t)R_XLEN_T_MAX / b) too_large();
    return a * b;
}

void *workspace(size_t bytes) { return R_alloc(bytes > 0 ? bytes : 1, 1); }

void *scratch(size_t count, size_t size) {
    return memset(workspace(product(count, size)), 0, count * size);
}

double *doubles(size_t rows, size_t columns) {
    return workspace(product(product(rows, columns), sizeof(double)));
}

SEXP new_matrix(size_t rows, size_t columns) {
    if (rows > INT_MAX || columns > INT_MAX) too_large();
    return Rf_allocMatrix(REALSXP, (int)rows, (int)columns);
}

SEXP from_rows(const double *values, size_t rows, size_t columns) {
    SEXP matrix = new_matrix(rows, columns);
    double *out = REAL(matrix);
    for (size_t j = 0; j < columns; j++) {
        for (size_t i = 0; i < rows; i++) {
            double value = values[i * columns + j];
            out[j * rows + i] = ISNAN(value) ? NA_REAL : value;
        }
    }
    return matrix;
}

SEXP from_columns(const double *values, size_t rows, size_t columns) {
    SEXP matrix = new_matrix(rows, columns);
    if (XLENGTH(matrix) > 0) memcpy(REAL(matrix), values, rows * columns * sizeof *values);
    return matrix;
}

SEXP from_forecast(double *const parts[3], size_t rows, size_t columns) {
    const char *names[] = {"mean", "lower", "upper", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    for (int i = 0; i < 3; i++) {
        if (parts[i]) SET_VECTOR_ELT(out, i, from_rows(parts[i], rows, columns));
    }
    UNPROTECT(1);
    return out;
}

static SEXP from_preparation(const nmfvar_model *model) {
    if (!model->transform && !model->differences && !model->scaling) return R_NilValue;
    const char *names[] = {"logarithm", "differences", "scaling", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, Rf_ScalarInteger((int)model->transform));
    SET_VECTOR_ELT(out, 1, Rf_ScalarInteger((int)model->differences));
    if (model->scaling) SET_VECTOR_ELT(out, 2, from_columns(model->scaling, model->n_vars, 2));
    UNPROTECT(1);
    return out;
}

SEXP from_model(const nmfvar_model *model) {
    const char *names[] = {"basis",      "theta", "rank",        "lags", "n_covariates",
                           "correction", "noise", "preparation", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, from_columns(model->basis, model->n_vars, model->rank));
    SET_VECTOR_ELT(out, 1, from_rows(model->theta, model->rank, n_inputs(model)));
    SET_VECTOR_ELT(out, 2, Rf_ScalarInteger((int)model->rank));
    SET_VECTOR_ELT(out, 3, Rf_ScalarInteger((int)model->lags));
    SET_VECTOR_ELT(out, 4, Rf_ScalarInteger((int)model->n_covariates));
    if (model->correction) SET_VECTOR_ELT(out, 5, from_rows(model->correction, model->n_vars, 4));
    if (model->noise) {
        SET_VECTOR_ELT(out, 6, from_columns(model->noise, model->n_vars, model->noise_rank + 1));
    }
    SET_VECTOR_ELT(out, 7, from_preparation(model));
    UNPROTECT(1);
    return out;
}

SEXP from_report(const nmfvar_report *report) {
    const char *names[] = {"sse",        "r_squared",      "r_squared_centered", "kkt_violation",
                           "cap_cost",   "iterations",     "unused_factors",     "converged",
                           "starts",     "starts_at_best", ""};
    const double numbers[] = {report->sse,           report->r_squared, report->r_squared_centered,
                              report->kkt_violation, report->cap_cost,  report->iterations,
                              report->unused_factors};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    for (int i = 0; i < 7; i++) SET_VECTOR_ELT(out, i, Rf_ScalarReal(numbers[i]));
    SET_VECTOR_ELT(out, 7, Rf_ScalarLogical(report->converged != 0));
    SET_VECTOR_ELT(out, 8, Rf_ScalarReal((double)report->starts));
    SET_VECTOR_ELT(out, 9, Rf_ScalarReal((double)report->starts_at_best));
    UNPROTECT(1);
    return out;
}

nmfvar_report blank_report(void) {
    return (nmfvar_report){.error_time = NMFVAR_NO_POSITION, .error_var = NMFVAR_NO_POSITION};
}

/* The statuses that R words in its own terms. */
static const char *status_name(nmfvar_status status) {
    switch (status) {
    case NMFVAR_ERROR_NEGATIVE_VALUE: return "negative";
    case NMFVAR_ERROR_NAN_VALUE: return "missing";
    case NMFVAR_ERROR_COVARIATE_NOT_FINITE:
    case NMFVAR_ERROR_INVALID_COVARIATE: return "covariate";
    case NMFVAR_ERROR_FORECAST_OVERFLOW: return "overflow";
    case NMFVAR_ERROR_NOT_STATIONARY: return "not_stationary";
    case NMFVAR_ERROR_NO_MODEL_YET: return "no_model";
    case NMFVAR_ERROR_NOT_THIS_MODELS_STATE: return "state";
    case NMFVAR_ERROR_INTERNAL: return "internal";
    default: return "other";
    }
}

static SEXP from_position(size_t position) {
    return Rf_ScalarReal(position == NMFVAR_NO_POSITION ? NA_REAL : (double)position + 1);
}

SEXP refusal(nmfvar_status status, const nmfvar_report *report) {
    nmfvar_report where = report ? *report : blank_report();
    const char *names[] = {"status", "kind", "message", "row", "column", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, Rf_ScalarInteger(status));
    SET_VECTOR_ELT(out, 1, Rf_mkString(status_name(status)));
    SET_VECTOR_ELT(out, 2, Rf_mkString(nmfvar_status_message(status)));
    SET_VECTOR_ELT(out, 3, from_position(where.error_time));
    SET_VECTOR_ELT(out, 4, from_position(where.error_var));
    Rf_setAttrib(out, R_ClassSymbol, PROTECT(Rf_mkString("nmfvar_refusal")));
    UNPROTECT(2);
    return out;
}

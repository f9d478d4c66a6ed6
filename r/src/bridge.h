/* R objects as the library's structs, and its results as R objects.
 *
 * Every reader checks the type and size of what it reads, so that no object can make the library
 * read out of bounds; the library checks the values. Scratch memory comes from R_alloc, which R
 * reclaims when the .Call ends, by an error too. */

#ifndef NMFVAR_R_BRIDGE_H
#define NMFVAR_R_BRIDGE_H

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>

#include "nmfvar.h"

/* arguments.c */

SEXP field(SEXP list, const char *name); /* R_NilValue if there is none */
double as_number(SEXP value, const char *what);
size_t as_size(SEXP value, const char *what);
uint32_t as_u32(SEXP value, const char *what);
uint64_t as_seed(SEXP value);
size_t *as_sizes(SEXP values, const char *what);
const double *as_doubles(SEXP values, const char *what);
const void *as_bytes(SEXP bytes, const char *what);
const double *by_rows(SEXP matrix, const char *what, size_t rows, size_t columns); /* a copy */
nmfvar_series as_series(SEXP matrix, const char *what);
const nmfvar_series *as_optional_series(SEXP matrix, const char *what);
nmfvar_preparation as_preparation(SEXP preparation, size_t n_vars);
nmfvar_model as_model(SEXP model);
nmfvar_options as_options(SEXP settings);
nmfvar_extras as_extras(SEXP settings, size_t n_vars, const nmfvar_options *options);
nmfvar_context as_context(SEXP context);

#define NUMBER_FIELD(list, name) as_number(field(list, name), name)
#define SIZE_FIELD(list, name) as_size(field(list, name), name)
#define U32_FIELD(list, name) as_u32(field(list, name), name)

/* The columns of Theta. */
size_t n_inputs(const nmfvar_model *model);

/* results.c */

size_t product(size_t a, size_t b);      /* an R error if it overflows */
void *scratch(size_t count, size_t size); /* zeroed, and never NULL */
void *workspace(size_t bytes);            /* uninitialised, and never NULL */
double *doubles(size_t rows, size_t columns);
SEXP new_matrix(size_t rows, size_t columns);
SEXP from_rows(const double *values, size_t rows, size_t columns); /* NaN becomes NA */
SEXP from_columns(const double *values, size_t rows, size_t columns);
SEXP from_forecast(double *const parts[3], size_t rows, size_t columns); /* a part may be NULL */
SEXP from_model(const nmfvar_model *model);
SEXP from_report(const nmfvar_report *report);
nmfvar_report blank_report(void);

/* What a routine returns in place of its result; R turns it into an error. `report` may be NULL. */
SEXP refusal(nmfvar_status status, const nmfvar_report *report);

/* deferred.c */

void register_deferred(DllInfo *dll);

/* auto_forecast.c */

/* Loads a model, with a copy of the state `saved`, or with NULL a state that has no history. */
nmfvar_status open_state(SEXP bytes, SEXP saved, nmfvar_auto_model *model, double **state);

/* saved.c */

nmfvar_status load_auto(SEXP bytes, nmfvar_auto_model *model);
SEXP save_auto(const nmfvar_auto_model *model, uint32_t width);

/* Each registered routine, with the number of its arguments. */
#define ROUTINES(X)                                                                        \
    X(fit, 3) X(nmf, 3) X(tri_nmf, 3) X(kernel, 3) X(defer, 2)                             \
    X(forecast, 5) X(one_step, 3) X(simulate, 6)                                           \
    X(validate, 4) X(choose, 1) X(ic_p, 4)                                             \
    X(backtest, 4) X(backtest_model, 4) X(bootstrap, 5) X(summarize, 4)                    \
    X(stability, 1) X(coefficients, 3) X(var_matrices, 1) X(transitions, 1)                \
    X(parameter_count, 1) X(clusters, 1) X(variable_clusters, 1) X(impulse_response, 3)    \
    X(long_run_mean, 2) X(cross_correlations, 3)                                           \
    X(min_max, 2) X(prepare, 2) X(moving_average, 2)                                       \
    X(save, 2) X(c_source, 3) X(inspect, 1) X(load, 1)                                     \
    X(stream_new, 3) X(stream_push, 2) X(stream_gap, 1) X(stream_merge, 2)                 \
    X(stream_refit, 3) X(stream_describe, 1)                                               \
    X(auto_fit, 3) X(auto_describe, 1) X(auto_extend, 4) X(auto_predict, 5)                \
    X(auto_fitted, 3) X(auto_standardize, 3) X(auto_backtest, 4)                           \
    X(auto_save, 2) X(auto_c_source, 3) X(standalone, 5) X(auto_standalone, 4)

#define ARGUMENTS_1 SEXP
#define ARGUMENTS_2 SEXP, SEXP
#define ARGUMENTS_3 SEXP, SEXP, SEXP
#define ARGUMENTS_4 SEXP, SEXP, SEXP, SEXP
#define ARGUMENTS_5 SEXP, SEXP, SEXP, SEXP, SEXP
#define ARGUMENTS_6 SEXP, SEXP, SEXP, SEXP, SEXP, SEXP
#define DECLARE(name, count) SEXP r_##name(ARGUMENTS_##count);
ROUTINES(DECLARE)

#endif

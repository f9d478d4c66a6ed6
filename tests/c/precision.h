/* One source for both precisions. A test that includes this file is built twice: `real` is double
 * and then float, and REAL(nmfvar_fit) is nmfvar_fit and then nmfvar_fit_f32. */

#ifndef PRECISION_H
#define PRECISION_H

#include <float.h>

#include "nmfvar.h"

#ifdef SINGLE_PRECISION
typedef float real;
#define REAL(name) name##_f32
#define REAL_MACRO(name) name##_F32
#define BY_PRECISION(in_double, in_float) (in_float)
#else
typedef double real;
#define REAL(name) name
#define REAL_MACRO(name) name
#define BY_PRECISION(in_double, in_float) (in_double)
#endif

#define REAL_EPSILON BY_PRECISION(DBL_EPSILON, FLT_EPSILON)
#define REAL_MAX BY_PRECISION(DBL_MAX, FLT_MAX)

typedef REAL(nmfvar_series) real_series;

/* A view of rows that lie one after another. */
static inline real_series row_major(const real *data, size_t n_times, size_t n_vars) {
    real_series series = {
        .data = data, .n_times = n_times, .n_vars = n_vars, .time_stride = n_vars, .var_stride = 1};
    return series;
}

#endif

/* A character vector that is computed when it is first read. A model with a season of a thousand rows
 * has more names than its fit has time for, and few of them are ever looked at. */

#include "bridge.h"

#include <R_ext/Altrep.h>

/* Its first datum is a list of the call and the length. The second is the value, once there is one. */
static R_altrep_class_t deferred_class;

static R_xlen_t deferred_length(SEXP x) { return (R_xlen_t)REAL(VECTOR_ELT(R_altrep_data1(x), 1))[0]; }

static SEXP forced(SEXP x) {
    if (Rf_isNull(R_altrep_data2(x))) {
        PROTECT(x);
        SEXP value = PROTECT(Rf_eval(VECTOR_ELT(R_altrep_data1(x), 0), R_BaseEnv));
        if (TYPEOF(value) != STRSXP || XLENGTH(value) != deferred_length(x)) {
            Rf_errorcall(R_NilValue, "deferred names must be strings of the length promised");
        }
        R_set_altrep_data2(x, value);
        UNPROTECT(2);
    }
    return R_altrep_data2(x);
}

static SEXP deferred_element(SEXP x, R_xlen_t i) { return STRING_ELT(forced(x), i); }

static void set_deferred_element(SEXP x, R_xlen_t i, SEXP value) {
    PROTECT(value);
    SET_STRING_ELT(forced(x), i, value);
    UNPROTECT(1);
}

static void *deferred_data(SEXP x, Rboolean writeable) {
    (void)writeable;
    return (void *)STRING_PTR_RO(forced(x));
}

void register_deferred(DllInfo *dll) {
    deferred_class = R_make_altstring_class("deferred_names", "nmfvar", dll);
    R_set_altrep_Length_method(deferred_class, deferred_length);
    R_set_altvec_Dataptr_method(deferred_class, deferred_data);
    R_set_altstring_Elt_method(deferred_class, deferred_element);
    R_set_altstring_Set_elt_method(deferred_class, set_deferred_element);
}

SEXP r_defer(SEXP call, SEXP length) {
    SEXP promise = PROTECT(Rf_allocVector(VECSXP, 2));
    SET_VECTOR_ELT(promise, 0, call);
    SET_VECTOR_ELT(promise, 1, Rf_ScalarReal((double)as_size(length, "length")));
    SEXP out = R_new_altrep(deferred_class, promise, R_NilValue);
    UNPROTECT(1);
    return out;
}

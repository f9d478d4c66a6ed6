#include "bridge.h"

#include <R_ext/Visibility.h>

/* The cast through void (*)(void) is the one that compilers know to be deliberate. */
#define REGISTER(name, count) {#name, (DL_FUNC)(void (*)(void))r_##name, count},

static const R_CallMethodDef routines[] = {ROUTINES(REGISTER){NULL, NULL, 0}};

attribute_visible void R_init_nmfvar(DllInfo *dll) {
    R_registerRoutines(dll, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(dll, FALSE);
    R_forceSymbols(dll, TRUE);
    register_deferred(dll);
}

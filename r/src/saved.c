/* Models as bytes and as C source. */

#include "bridge.h"

SEXP r_save(SEXP r_model, SEXP r_width) {
    nmfvar_model model = as_model(r_model);
    uint32_t width = as_u32(r_width, "width");
    size_t bytes = nmfvar_save_bytes(&model, width);
    SEXP out = PROTECT(Rf_allocVector(RAWSXP, (R_xlen_t)bytes));
    nmfvar_status status = nmfvar_save(&model, width, RAW(out), bytes);
    UNPROTECT(1);
    return status == NMFVAR_OK ? out : refusal(status, NULL);
}

SEXP r_c_source(SEXP r_model, SEXP r_name, SEXP r_width) {
    nmfvar_model model = as_model(r_model);
    uint32_t width = as_u32(r_width, "width");
    if (TYPEOF(r_name) != STRSXP || XLENGTH(r_name) != 1 || STRING_ELT(r_name, 0) == NA_STRING) {
        return refusal(NMFVAR_ERROR_INVALID_NAME, NULL);
    }
    const char *name = CHAR(STRING_ELT(r_name, 0));
    size_t bytes = nmfvar_c_source_bytes(&model, name, width);
    char *source = workspace(bytes);
    nmfvar_status status = nmfvar_c_source(&model, name, width, source, bytes);
    return status == NMFVAR_OK ? Rf_mkString(source) : refusal(status, NULL);
}

/* Returns whether the bytes hold a stream rather than a model. */
SEXP r_inspect(SEXP bytes) {
    const void *saved = as_bytes(bytes, "bytes");
    nmfvar_saved_info info;
    nmfvar_status status = nmfvar_inspect(saved, (size_t)XLENGTH(bytes), &info);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    return Rf_ScalarLogical(info.content == NMFVAR_CONTENT_STREAM);
}

SEXP r_load(SEXP bytes) {
    const void *saved = as_bytes(bytes, "bytes");
    nmfvar_saved_info info;
    nmfvar_status status = nmfvar_inspect(saved, (size_t)XLENGTH(bytes), &info);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    nmfvar_model model;
    status = nmfvar_load(saved, info.bytes, doubles(info.params_len, 1), info.params_len, &model);
    return status == NMFVAR_OK ? from_model(&model) : refusal(status, NULL);
}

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

/* Anything but one string is the empty name, which the library refuses. */
static const char *as_name(SEXP name) {
    int is_string = TYPEOF(name) == STRSXP && XLENGTH(name) == 1;
    return is_string && STRING_ELT(name, 0) != NA_STRING ? CHAR(STRING_ELT(name, 0)) : "";
}

SEXP r_c_source(SEXP r_model, SEXP r_name, SEXP r_width) {
    nmfvar_model model = as_model(r_model);
    uint32_t width = as_u32(r_width, "width");
    const char *name = as_name(r_name);
    size_t bytes = nmfvar_c_source_bytes(&model, name, width);
    char *source = workspace(bytes);
    nmfvar_status status = nmfvar_c_source(&model, name, width, source, bytes);
    return status == NMFVAR_OK ? Rf_mkString(source) : refusal(status, NULL);
}

SEXP r_standalone(SEXP r_model, SEXP y, SEXP r_covariates, SEXP r_name, SEXP r_width) {
    nmfvar_model model = as_model(r_model);
    const nmfvar_series *history = as_optional_series(y, "y");
    const nmfvar_series *known = as_optional_series(r_covariates, "covariates");
    uint32_t width = as_u32(r_width, "width");
    const char *name = as_name(r_name);
    size_t bytes = nmfvar_standalone_source_bytes(&model, history, known, name, width);
    char *source = workspace(bytes);
    nmfvar_status status =
        nmfvar_standalone_source(&model, history, known, name, width, source, bytes);
    return status == NMFVAR_OK ? Rf_mkString(source) : refusal(status, NULL);
}

/* Returns what the bytes hold: "stream", "automatic" or "model". */
SEXP r_inspect(SEXP bytes) {
    const void *saved = as_bytes(bytes, "bytes");
    nmfvar_saved_info info;
    nmfvar_status status = nmfvar_inspect(saved, (size_t)XLENGTH(bytes), &info);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    if (info.content == NMFVAR_CONTENT_STREAM) return Rf_mkString("stream");
    return Rf_mkString(info.content == NMFVAR_CONTENT_AUTOMATIC ? "automatic" : "model");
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

nmfvar_status load_auto(SEXP bytes, nmfvar_auto_model *model) {
    const void *saved = as_bytes(bytes, "model");
    nmfvar_saved_info info;
    nmfvar_status status = nmfvar_inspect(saved, (size_t)XLENGTH(bytes), &info);
    if (status != NMFVAR_OK) return status;
    return nmfvar_auto_load(saved, info.bytes, doubles(info.params_len, 1), info.params_len, model);
}

SEXP save_auto(const nmfvar_auto_model *model, uint32_t width) {
    size_t bytes = nmfvar_auto_save_bytes(model, width);
    SEXP out = PROTECT(Rf_allocVector(RAWSXP, (R_xlen_t)bytes));
    nmfvar_status status = nmfvar_auto_save(model, width, RAW(out), bytes);
    UNPROTECT(1);
    return status == NMFVAR_OK ? out : refusal(status, NULL);
}

SEXP r_auto_save(SEXP bytes, SEXP width) {
    nmfvar_auto_model model;
    nmfvar_status status = load_auto(bytes, &model);
    return status == NMFVAR_OK ? save_auto(&model, as_u32(width, "width")) : refusal(status, NULL);
}

SEXP r_auto_c_source(SEXP saved, SEXP r_name, SEXP r_width) {
    nmfvar_auto_model model;
    nmfvar_status status = load_auto(saved, &model);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    uint32_t width = as_u32(r_width, "width");
    const char *name = as_name(r_name);
    size_t bytes = nmfvar_auto_c_source_bytes(&model, name, width);
    char *source = workspace(bytes);
    status = nmfvar_auto_c_source(&model, name, width, source, bytes);
    return status == NMFVAR_OK ? Rf_mkString(source) : refusal(status, NULL);
}

SEXP r_auto_standalone(SEXP saved, SEXP r_state, SEXP r_name, SEXP r_width) {
    nmfvar_auto_model model;
    double *state;
    nmfvar_status status = open_state(saved, r_state, &model, &state);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    if (Rf_isNull(r_state)) state = NULL;
    size_t len = state ? nmfvar_auto_state_len(&model) : 0;
    uint32_t width = as_u32(r_width, "width");
    const char *name = as_name(r_name);
    size_t bytes = nmfvar_auto_standalone_source_bytes(&model, state, len, name, width);
    char *source = workspace(bytes);
    status = nmfvar_auto_standalone_source(&model, state, len, name, width, source, bytes);
    return status == NMFVAR_OK ? Rf_mkString(source) : refusal(status, NULL);
}

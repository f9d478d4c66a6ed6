/* Reads R objects, trusting none of them. */

#include <limits.h>
#include <math.h>
#include <string.h>

#include "bridge.h"

NORET static void wrong(const char *what, const char *expected) {
    Rf_errorcall(R_NilValue, "`%s` must be %s", what, expected);
}

SEXP field(SEXP list, const char *name) {
    if (Rf_isNull(list)) return R_NilValue;
    if (TYPEOF(list) != VECSXP) wrong(name, "an element of a list");
    SEXP names = Rf_getAttrib(list, R_NamesSymbol);
    if (TYPEOF(names) != STRSXP) return R_NilValue;
    for (R_xlen_t i = 0; i < XLENGTH(names) && i < XLENGTH(list); i++) {
        if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
    }
    return R_NilValue;
}

/* NULL is zero, which the library reads as the default. */
double as_number(SEXP value, const char *what) {
    if (Rf_isNull(value)) return 0;
    if (!Rf_isNumeric(value) || XLENGTH(value) != 1) wrong(what, "one number");
    return Rf_asReal(value);
}

static size_t whole(double number, const char *what) {
    if (!(number >= 0 && number <= INT_MAX) || number != floor(number)) {
        wrong(what, "a whole number from 0 to 2147483647");
    }
    return (size_t)number;
}

size_t as_size(SEXP value, const char *what) { return whole(as_number(value, what), what); }

uint32_t as_u32(SEXP value, const char *what) { return (uint32_t)as_size(value, what); }

uint64_t as_seed(SEXP value) {
    double seed = as_number(value, "seed");
    if (!(fabs(seed) <= 0x1p53) || seed != floor(seed)) wrong("seed", "a whole number");
    return (uint64_t)(int64_t)seed;
}

const double *as_doubles(SEXP values, const char *what) {
    if (TYPEOF(values) != REALSXP) wrong(what, "of type double");
    /* R's pointer to an empty vector is not aligned. */
    return XLENGTH(values) > 0 ? REAL_RO(values) : doubles(0, 0);
}

const void *as_bytes(SEXP bytes, const char *what) {
    if (TYPEOF(bytes) != RAWSXP) wrong(what, "a raw vector");
    return XLENGTH(bytes) > 0 ? RAW_RO(bytes) : scratch(0, 1);
}

size_t *as_sizes(SEXP values, const char *what) {
    const double *numbers = as_doubles(values, what);
    size_t *sizes = scratch((size_t)XLENGTH(values), sizeof *sizes);
    for (R_xlen_t i = 0; i < XLENGTH(values); i++) sizes[i] = whole(numbers[i], what);
    return sizes;
}

/* A file can hold a `dim` that disagrees with the length, since readRDS does not check it. */
static void read_dimensions(SEXP matrix, SEXPTYPE type, const char *what, size_t *rows,
                            size_t *columns) {
    const char *expected = type == LGLSXP ? "a logical matrix" : "a matrix of doubles";
    if ((SEXPTYPE)TYPEOF(matrix) != type) wrong(what, expected);
    SEXP dim = Rf_getAttrib(matrix, R_DimSymbol);
    if (TYPEOF(dim) != INTSXP || XLENGTH(dim) != 2) wrong(what, expected);
    *rows = whole(INTEGER(dim)[0], what);
    *columns = whole(INTEGER(dim)[1], what);
    if (product(*rows, *columns) != (size_t)XLENGTH(matrix)) wrong(what, expected);
}

static void expect_shape(SEXP matrix, SEXPTYPE type, const char *what, size_t rows,
                         size_t columns) {
    size_t has_rows, has_columns;
    read_dimensions(matrix, type, what, &has_rows, &has_columns);
    if (has_rows != rows || has_columns != columns) {
        Rf_errorcall(R_NilValue, "`%s` must be %.0f x %.0f, not %.0f x %.0f", what, (double)rows,
                     (double)columns, (double)has_rows, (double)has_columns);
    }
}

nmfvar_series as_series(SEXP matrix, const char *what) {
    nmfvar_series series = {.time_stride = 1};
    read_dimensions(matrix, REALSXP, what, &series.n_times, &series.n_vars);
    series.data = as_doubles(matrix, what);
    series.var_stride = series.n_times > 0 ? series.n_times : 1;
    return series;
}

const nmfvar_series *as_optional_series(SEXP matrix, const char *what) {
    if (Rf_isNull(matrix)) return NULL;
    nmfvar_series *series = scratch(1, sizeof *series);
    *series = as_series(matrix, what);
    return series;
}

static const double *by_columns(SEXP matrix, const char *what, size_t rows, size_t columns) {
    if (Rf_isNull(matrix)) return NULL;
    expect_shape(matrix, REALSXP, what, rows, columns);
    return as_doubles(matrix, what);
}

const double *by_rows(SEXP matrix, const char *what, size_t rows, size_t columns) {
    const double *values = by_columns(matrix, what, rows, columns);
    if (!values) return NULL;
    double *copy = doubles(rows, columns);
    for (size_t j = 0; j < columns; j++) {
        for (size_t i = 0; i < rows; i++) copy[i * columns + j] = values[j * rows + i];
    }
    return copy;
}

nmfvar_preparation as_preparation(SEXP preparation, size_t n_vars) {
    return (nmfvar_preparation){
        .transform = U32_FIELD(preparation, "logarithm"),
        .differences = U32_FIELD(preparation, "differences"),
        .scaling = by_columns(field(preparation, "scaling"), "scaling", n_vars, 2),
    };
}

size_t n_inputs(const nmfvar_model *model) {
    return model->n_vars * model->lags + model->n_covariates + 1;
}

nmfvar_model as_model(SEXP object) {
    nmfvar_series basis = as_series(field(object, "basis"), "basis");
    nmfvar_series theta = as_series(field(object, "theta"), "theta");
    nmfvar_model model = {
        .n_vars = basis.n_times,
        .rank = basis.n_vars,
        .lags = SIZE_FIELD(object, "lags"),
        .n_covariates = SIZE_FIELD(object, "n_covariates"),
        .basis = basis.data,
    };
    if (product(model.n_vars, model.lags) + model.n_covariates + 1 != theta.n_vars) {
        wrong("theta", "as wide as the model has lagged values, covariates and an intercept");
    }
    model.theta = by_rows(field(object, "theta"), "theta", model.rank, theta.n_vars);
    model.correction = by_rows(field(object, "correction"), "correction", model.n_vars, 4);

    SEXP noise = field(object, "noise");
    if (!Rf_isNull(noise)) {
        size_t columns = as_series(noise, "noise").n_vars;
        model.noise_rank = columns > 0 ? columns - 1 : 0;
        model.noise = by_columns(noise, "noise", model.n_vars, model.noise_rank + 1);
    }
    nmfvar_preparation preparation = as_preparation(field(object, "preparation"), model.n_vars);
    model.transform = preparation.transform;
    model.differences = preparation.differences;
    model.scaling = preparation.scaling;
    return model;
}

nmfvar_options as_options(SEXP settings) {
    nmfvar_options options =
        nmfvar_default_options(SIZE_FIELD(settings, "rank"), SIZE_FIELD(settings, "lags"));
    options.seed = as_seed(field(settings, "seed"));
    options.tolerance = NUMBER_FIELD(settings, "tolerance");
    options.n_starts = U32_FIELD(settings, "n_starts");
    options.max_iterations = U32_FIELD(settings, "max_iterations");
    options.intercept = U32_FIELD(settings, "intercept");
    options.solver =
        U32_FIELD(settings, "multiplicative") ? NMFVAR_SOLVER_MULTIPLICATIVE : NMFVAR_SOLVER_AUTO;
    return options;
}

static const uint8_t *as_mask(SEXP matrix, size_t rank, size_t inputs) {
    if (Rf_isNull(matrix)) return NULL;
    expect_shape(matrix, LGLSXP, "mask", rank, inputs);
    uint8_t *mask = scratch(product(rank, inputs), 1);
    for (size_t k = 0; k < inputs; k++) {
        for (size_t q = 0; q < rank; q++) {
            mask[q * inputs + k] = LOGICAL_RO(matrix)[k * rank + q] != 0;
        }
    }
    return mask;
}

nmfvar_extras as_extras(SEXP settings, size_t n_vars, const nmfvar_options *options) {
    nmfvar_extras extras = {
        .covariates = as_optional_series(field(settings, "covariates"), "covariates"),
        .basis = by_columns(field(settings, "basis"), "basis", n_vars, options->rank),
        .l1 = NUMBER_FIELD(settings, "l1"),
        .l2 = NUMBER_FIELD(settings, "l2"),
        .max_radius = NUMBER_FIELD(settings, "max_radius"),
        .missing = U32_FIELD(settings, "missing"),
        .correct_residuals = U32_FIELD(settings, "correct_residuals"),
    };
    size_t n_covariates = extras.covariates ? extras.covariates->n_vars : 0;
    size_t inputs = product(n_vars, options->lags) + n_covariates + 1;
    extras.mask = as_mask(field(settings, "mask"), options->rank, inputs);
    SEXP use_lags = field(settings, "use_lags");
    if (!Rf_isNull(use_lags)) {
        extras.use_lags = as_sizes(use_lags, "use_lags");
        extras.n_use_lags = (size_t)XLENGTH(use_lags);
    }
    if (!Rf_isNull(field(settings, "start"))) {
        nmfvar_model *start = scratch(1, sizeof *start);
        *start = as_model(field(settings, "start"));
        extras.start = start;
    }
    return extras;
}

nmfvar_context as_context(SEXP context) {
    return (nmfvar_context){
        .covariates = as_optional_series(field(context, "past"), "past_covariates"),
        .future_covariates = as_optional_series(field(context, "future"), "covariates"),
        .missing = U32_FIELD(context, "missing"),
    };
}

//! The paper's model in C, with any covariates, correction and preparation. It follows
//! `forecast/full/filter.rs`.

use super::{factors, frame, math};

pub(in crate::standalone) const FILE: &[&str] = &[
    TITLE,
    frame::OPENING,
    STATE,
    factors::FIELDS,
    FIELDS,
    frame::CALLS,
    CALLS,
    frame::GROUNDWORK,
    math::FUNCTIONS,
    factors::CODE,
    CODE,
    frame::CLOSING,
];

const TITLE: &str = r#"/* $: a standalone NMF-VAR forecaster, written by nmfvar.
 *
 * Variables: @n_vars@. Factors: @rank@. Lags: @lags@. Covariates: @n_covariates@. Weights kept: @n_weights@.
@if prepared@
 * Each sample is prepared, and each forecast restored, by these steps:
@if transformed@
 *   - the logarithm@?log1p  of 1 + y@
@end@
@if differenced@
 *   - differences of order @differences@
@end@
@if scaled@
 *   - an offset and a range for each variable
@end@
@end@
@if corrected@
 * Each variable's forecast is corrected by its own last value and last forecast.
@end@
"#;

const STATE: &str = r#"/* All that is remembered of the history. It holds no address, so it may be copied. */
typedef struct {
"#;

const FIELDS: &str = r#"@if differenced@
    /* Each variable's last level, and its differences below the model's order. */
    REAL sums[$_N_VARS][@differences@];
@end@
@if corrected@
    /* The coefficients that forecast the last row, and that row as the model saw it. */
    REAL earlier[$_RANK], last[$_N_VARS];
@end@
} $_state;
"#;

const CALLS: &str = r#"
/* Appends a sample of $_N_VARS values@?covariates , with the covariates of the same time@. */
$_status $_push($_state *state, const REAL *sample@?covariates , const REAL *covariates@);

/* The same, where NaN is a missing value and the model's forecast stands in for it. A time with no
 * sample is a row of NaN. During the warm-up there is no forecast, so NaN gives $_NOT_READY. */
$_status $_push_with_gaps($_state *state, const REAL *sample@?covariates , const REAL *covariates@);
"#;

const CODE: &str = r#"@if corrected@

/* The correction. With f the factors' forecast, a variable's is max(0, c0 f + c1 f' + c2 y' + c3),
 * where ' marks the row before. */

static const REAL $_correction[$_N_VARS][4] $_FLASH = @correction@;

/* What a row carries over to the next: c1 f' + c2 y' + c3. */
static REAL $_carry(size_t var, REAL forecast, REAL value) {
    const REAL *c = $_correction[var];
    return $_VALUE(c[1]) * forecast + $_VALUE(c[2]) * value + $_VALUE(c[3]);
}

/* Corrects the factors' forecast, and moves `carried` on. An overflow is not cut at zero. */
static void $_correct(REAL *row, REAL *carried) {
    for (size_t var = 0; var < $_N_VARS; var++) {
        REAL value = $_VALUE($_correction[var][0]) * row[var] + carried[var];
        if (value < 0 && $_is_finite(value)) value = 0;
        carried[var] = $_carry(var, row[var], value);
        row[var] = value;
    }
}
@end@
@if prepared@

/* The preparation: from the user's values to those that the model sees, and back. */
@if differenced@

#define $_DIFFERENCES @differences@
@end@
@if scaled@

/* Each variable's offset and range. */
static const REAL $_scaling[$_N_VARS][2] $_FLASH = @scaling@;
@end@

static REAL $_prepare(@?differenced REAL *sums, @@?scaled size_t var, @REAL value) {
@if transformed@
    value = $_log@?log1p 1p@(value);
@end@
@if differenced@
    for (size_t order = 0; order < $_DIFFERENCES; order++) {
        const REAL before = sums[order];
        sums[order] = value;
        value -= before;
    }
@end@
@if scaled@
    value = (value - $_VALUE($_scaling[var][0])) / $_VALUE($_scaling[var][1]);
@end@
    return value;
}

static REAL $_restore(@?differenced REAL *sums, @@?scaled size_t var, @REAL value) {
@if scaled@
    value = value * $_VALUE($_scaling[var][1]) + $_VALUE($_scaling[var][0]);
@end@
@if differenced@
    for (size_t order = $_DIFFERENCES; order-- > 0;) value = sums[order] += value;
@end@
@if transformed@
    if ($_is_finite(value)) value = $_exp@?log1p m1@(value);
@end@
    return value;
}
@end@

/* Pushing and forecasting. */
@if tests_signs@

/* Whether `count` values, at least one, are all finite and not negative. -0 is zero. */
static int $_are_nonnegative(const REAL *value, size_t count) {
    const REAL *const end = value + count;
    do {
        const $_bits bits = $_bits_of(*value);
        if (bits >= $_INFINITY_BITS && bits != $_SIGN_BIT) return 0;
    } while (++value != end);
    return 1;
}
@end@

static int $_accepts(REAL value) {
    return $_is_finite(value)@?unprepared  && value >= 0@@?log  && value > 0@@?log1p  && value > -1@;
}

/* Writes the next rows as the model sees them. Returns the sum of the factors' forecasts. */
static REAL $_run(const $_state *state, size_t horizon, @?covariates const REAL *covariates, @REAL *out) {
    REAL b[$_RANK], total = 0;
@if corrected@
    REAL carried[$_N_VARS];
    $_spread(state->earlier, carried);
    for (size_t var = 0; var < $_N_VARS; var++)
        carried[var] = $_carry(var, carried[var], state->last[var]);
@end@
    for (size_t step = 0; step < horizon; step++) {
        $_find_coefficients(state, step, out, @?covariates covariates + step * $_N_COVARIATES, @b);
        total += $_spread(b, out + step * $_N_VARS);
@if corrected@
        $_correct(out + step * $_N_VARS, carried);
@end@
    }
    return total;
}

/* Appends a row as the model sees it. */
static void $_append($_state *state, const REAL *row@?reads_covariates , const REAL *covariates@) {
@if corrected@
    $_find_coefficients(state, 0, row, @?covariates covariates, @state->earlier);
    for (size_t var = 0; var < $_N_VARS; var++) state->last[var] = row[var];
@end@
    $_take_in(state, row);
    if (state->rows != $_WARM_UP) state->rows++;
}

$_status $_push($_state *state, const REAL *sample@?covariates , const REAL *covariates@) {
    if (!state || !sample@?covariates  || !covariates@) return $_BAD_ARGUMENT;
@if covariates@
    if (!$_are_nonnegative(covariates, $_N_COVARIATES)) return $_BAD_COVARIATE;
@end@
@if prepared@
    for (size_t var = 0; var < $_N_VARS; var++)
        if (!$_accepts(sample[var])) return $_BAD_SAMPLE;

    REAL row[$_N_VARS];
    for (size_t var = 0; var < $_N_VARS; var++)
        row[var] = $_prepare(@?differenced state->sums[var], @@?scaled var, @sample[var]);
    $_append(state, row@?reads_covariates , covariates@);
@else@
    if (!$_are_nonnegative(sample, $_N_VARS)) return $_BAD_SAMPLE;
    $_append(state, sample@?reads_covariates , covariates@);
@end@
    return $_OK;
}

$_status $_push_with_gaps($_state *state, const REAL *sample@?covariates , const REAL *covariates@) {
    if (!state || !sample@?covariates  || !covariates@) return $_BAD_ARGUMENT;
    if ($_are_finite(sample, $_N_VARS)) return $_push(state, sample@?covariates , covariates@);
@if covariates@
    if (!$_are_nonnegative(covariates, $_N_COVARIATES)) return $_BAD_COVARIATE;
@end@
    for (size_t var = 0; var < $_N_VARS; var++)
        if (!$_accepts(sample[var]) && !$_is_nan(sample[var])) return $_BAD_SAMPLE;
    if (state->rows != $_WARM_UP) return $_NOT_READY;

    REAL row[$_N_VARS];
    $_run(state, 1, @?covariates covariates, @row);
    for (size_t var = 0; var < $_N_VARS; var++) {
        if (!$_is_nan(sample[var]))
@if prepared@
            row[var] = $_prepare(@?differenced state->sums[var], @@?scaled var, @sample[var]);
@else@
            row[var] = sample[var];
@end@
@if differenced@
        else
            $_restore(state->sums[var], @?scaled var, @row[var]); /* moves the sums on */
@end@
    }
    $_append(state, row@?reads_covariates , covariates@);
    return $_OK;
}

$_status $_forecast(const $_state *state, size_t horizon, @?covariates const REAL *covariates,
    @REAL *out) {
    if (!state || !out@?covariates  || !covariates@) return $_BAD_ARGUMENT;
@if covariates@
    if (horizon > 0 && !$_are_nonnegative(covariates, horizon * $_N_COVARIATES))
        return $_BAD_COVARIATE;
@end@
    if (state->rows != $_WARM_UP) return $_NOT_READY;

@if factors_alone@
    if ($_is_finite($_run(state, horizon, @?covariates covariates, @out))) return $_OK;
@else@
    $_run(state, horizon, @?covariates covariates, @out);
@end@
@if prepared@
    for (size_t var = 0; var < $_N_VARS; var++) {
@if differenced@
        REAL sums[$_DIFFERENCES];
        for (size_t order = 0; order < $_DIFFERENCES; order++)
            sums[order] = state->sums[var][order];
@end@
        for (size_t at = var; at < horizon * $_N_VARS; at += $_N_VARS)
            out[at] = $_restore(@?differenced sums, @@?scaled var, @out[at]);
    }
@end@
    const size_t count = horizon * $_N_VARS;
    return $_are_finite(out, count) ? $_OK : $_spoil(out, count);
}
"#;

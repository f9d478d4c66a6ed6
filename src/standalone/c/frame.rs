//! What every standalone forecaster starts and ends with.

/// Ends the opening comment, and goes as far as the state's type.
pub(crate) const OPENING: &str = r#" *
 * It is C99, is also valid as C++, and needs no library and no heap. Samples and forecasts are in
 * the units of the series that was fitted.
 *
 *     static $_state state;
 *     REAL sample[$_N_VARS], ahead[3 * $_N_VARS];
@if covariates@
 *     REAL known[$_N_COVARIATES], planned[3 * $_N_COVARIATES];
@end@
 *
 *     $_init(&state);
 *     ...then, with each new sample:
 *     if ($_push(&state, sample@?covariates , known@) != $_OK) ...
 *     if ($_forecast(&state, 3, @?covariates planned, @ahead) == $_OK) ...
 *
 * Compile this file once, or include it in one other. Further files get its declarations by:
 *
 *     #define $_DECLARATIONS_ONLY
 *     #include "$.c"
 */

#ifndef $_DECLARED
#define $_DECLARED

#include <float.h>
#include <stddef.h>
#include <stdint.h>

@if single@
#if FLT_RADIX != 2 || FLT_MANT_DIG != 24 || FLT_MAX_EXP != 128
#error "$ needs a float of IEEE 754 single precision"
#endif
@else@
#if FLT_RADIX != 2 || DBL_MANT_DIG != 53 || DBL_MAX_EXP != 1024
#error "$ needs a double of 64 bits, which this compiler lacks: emit it in single precision"
#endif
@end@

#ifdef __cplusplus
extern "C" {
#endif

/* The values in a sample, and the covariates that go with it. */
#define $_N_VARS @n_vars@
#define $_N_COVARIATES @n_covariates@
/* The samples that must be pushed before the first forecast. */
#define $_WARM_UP @warm_up@
@if factors@
/* The factors. */
#define $_RANK @rank@
@end@

typedef REAL $_real;

/* Any status but $_OK is a refusal, which leaves the state as it was. */
typedef enum {
    $_OK = 0,
@if automatic@
    $_BAD_ARGUMENT = 1,  /* a null pointer, or a level that is not between 0 and 1 */
    $_BAD_SAMPLE = 2,    /* a value is infinite, or some 1e15 times the size of those fitted */
    $_BAD_COVARIATE = 3, /* a covariate is NaN, infinite or as large as that */
    $_NOT_READY = 4,     /* too few samples so far, or a variable has had no value */
@else@
    $_BAD_ARGUMENT = 1,  /* a null pointer */
    $_BAD_SAMPLE = 2,    /* a value is not finite@?unprepared , or is negative@@?log , or is not above 0@@?log1p , or is not above -1@ */
    $_BAD_COVARIATE = 3, /* a covariate is not finite, or is negative */
    $_NOT_READY = 4,     /* too few samples so far */
@end@
    $_OVERFLOW = 5       /* a forecast is too large for a REAL: the output is all NaN */
} $_status;

"#;

/// The calls that both kinds of model have.
pub(crate) const CALLS: &str = r#"
/* Empties the history. A state that is all zero bytes is empty too. */
void $_init($_state *state);

@if resumes@
/* Sets the state to the end of the history that this file was written with. The next sample must be
 * the one that follows that history. */
void $_resume($_state *state);

@end@
/* Writes step h of variable p to out[h * $_N_VARS + p], for each h below `horizon`.@?covariates  The
 * `covariates` are a row of $_N_COVARIATES values for each step, and may not overlap `out`.@ */
$_status $_forecast(const $_state *state, size_t horizon, @?covariates const REAL *covariates,
    @REAL *out);
"#;

/// Ends the declarations, and starts the definitions.
pub(crate) const GROUNDWORK: &str = r#"
#ifdef __cplusplus
}
#endif

#endif

#if !defined($_DECLARATIONS_ONLY) && !defined($_DEFINED)
#define $_DEFINED

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "$ must see NaN and infinity to refuse them: add -fno-fast-math for this file"
#endif

/* A place in a table. */
typedef uint@index_bits@_t $_index;

/* An AVR would copy constants to its RAM, unless they are marked and read in its own way. */
#ifdef __AVR__
@if wide_indices@
#error "$ has tables that are too long for an AVR: fit a smaller model"
@end@
#include <avr/pgmspace.h>
#define $_FLASH PROGMEM
#define $_VALUE(entry) pgm_read_float(&(entry))
#define $_INDEX(entry) ((size_t)pgm_read_@index_reader@(&(entry)))
#define $_BYTE(entry) pgm_read_byte(&(entry))
#else
#define $_FLASH
#define $_VALUE(entry) (entry)
#define $_INDEX(entry) ((size_t)(entry))
#define $_BYTE(entry) (entry)
#endif

/* Values are tested by their bits, which is quick on a chip with no floating-point unit. */
@if single@
typedef uint32_t $_bits;
#define $_FRACTION_BITS 23
#define $_BIAS 127
@else@
typedef uint64_t $_bits;
#define $_FRACTION_BITS 52
#define $_BIAS 1023
@end@
#define $_SIGN_BIT (($_bits)(2 * $_BIAS + 2) << $_FRACTION_BITS)
#define $_INFINITY_BITS (($_bits)(2 * $_BIAS + 1) << $_FRACTION_BITS)

typedef union {
    REAL value;
    $_bits bits;
} $_number;

static $_bits $_bits_of(REAL value) {
    $_number number;
    number.value = value;
    return number.bits;
}

static REAL $_value_of($_bits bits) {
    $_number number;
    number.bits = bits;
    return number.value;
}

static int $_is_finite(REAL value) {
    return ($_bits_of(value) & ($_SIGN_BIT - 1)) < $_INFINITY_BITS;
}

static int $_is_nan(REAL value) {
    return ($_bits_of(value) & ($_SIGN_BIT - 1)) > $_INFINITY_BITS;
}

static int $_are_finite(const REAL *values, size_t count) {
    for (size_t at = 0; at < count; at++)
        if (!$_is_finite(values[at])) return 0;
    return 1;
}

/* Leaves nothing that could be taken for a forecast. */
static $_status $_spoil(REAL *out, size_t count) {
    for (size_t at = 0; at < count; at++) out[at] = $_value_of($_SIGN_BIT - 1);
    return $_OVERFLOW;
}

/* `volatile` keeps a compiler from calling memset in its place. */
static void $_clear(void *memory, size_t bytes) {
    volatile unsigned char *byte = (volatile unsigned char *)memory;
    while (bytes-- > 0) *byte++ = 0;
}
"#;

pub(crate) const CLOSING: &str = r#"
void $_init($_state *state) {
    if (state) $_clear(state, sizeof *state);
}
@if resumes@

static const $_state $_start $_FLASH = @start@;

void $_resume($_state *state) {
    const unsigned char *from = (const unsigned char *)&$_start;
    volatile unsigned char *to = (volatile unsigned char *)state;
    for (size_t at = 0; state && at < sizeof *state; at++) to[at] = $_BYTE(from[at]);
}
@end@
@if long_tables@

#ifdef __AVR__
#error "$ has tables that are too long for an AVR: fit a smaller model"
#endif
@end@

#endif
"#;

//! The elementary functions that a model needs, so that it links no libm.

pub(crate) const FUNCTIONS: &str = r#"@if logarithms@

/* Elementary functions, each good to a few units in the last place. */

/* ln 2 in two parts. The first times any exponent is exact. */
#define $_LN2_HIGH 0.693145751953125~
#define $_LN2_LOW 1.4286068203094173e-6~

/* 2^k, for a k in the normal range. */
static REAL $_two_to(int k) {
    return $_value_of(($_bits)(k + $_BIAS) << $_FRACTION_BITS);
}

/* Returns the m in [1, 2) and sets the k for which a positive, finite x is m * 2^k. */
static REAL $_split(REAL x, int *k) {
    const int shift = $_bits_of(x) >> $_FRACTION_BITS == 0 ? $_FRACTION_BITS : 0;
    const $_bits bits = $_bits_of(x * $_two_to(shift));
    *k = (int)(bits >> $_FRACTION_BITS) - $_BIAS - shift;
    return $_value_of((bits & ((($_bits)1 << $_FRACTION_BITS) - 1)) | $_bits_of(1));
}

/* ln x for a positive, finite x. With s = (m - 1) / (m + 1), ln m = 2 (s + s^3/3 + s^5/5 + ...). */
static REAL $_log(REAL x) {
    int k;
    REAL m = $_split(x, &k);
    if (m > 1.41421356~) {
        m /= 2;
        k++;
    }
    const REAL f = m - 1, s = f / (m + 1), t = s * s;
@if single@
    const REAL tail = t * (2.0~ / 3 + t * (2.0~ / 5 + t * (2.0~ / 7 + t * (2.0~ / 9))));
@else@
    REAL tail = 2.0 / 13 + t * (2.0 / 15 + t * (2.0 / 17 + t * (2.0 / 19 + t * (2.0 / 21))));
    tail = t * (2.0 / 3 + t * (2.0 / 5 + t * (2.0 / 7 + t * (2.0 / 9 + t * (2.0 / 11 + t * tail)))));
@end@
    /* 2s = f - s f, in which the larger term is exact. */
    return (REAL)k * $_LN2_HIGH + (f - (s * (f - tail) - (REAL)k * $_LN2_LOW));
}
@end@
@if log1p@

/* ln(1 + x). The second term puts back what the sum rounded away. */
static REAL $_log1p(REAL x) {
    const REAL sum = 1 + x;
    return $_log(sum) + (x - (sum - 1)) / sum;
}
@end@
@if transformed@

/* e^x@?log1p  - 1@ for a finite x. With x = k ln 2 + r, e^r - 1 = r + r^2/2! + r^3/3! + ... */
static REAL $_exp@?log1p m1@(REAL x) {
    /* Past this limit, e^x is zero or infinite anyway. */
    const REAL limit = $_BIAS;
    x = x > limit ? limit : x < -limit ? -limit : x;
    const int k = (int)(x * 1.44269504~ + (x < 0 ? -0.5~ : 0.5~));
    const REAL r = (x - (REAL)k * $_LN2_HIGH) - (REAL)k * $_LN2_LOW;
@if single@
    REAL sum = 1.0~ / 720 + r * (1.0~ / 5040 + r * (1.0~ / 40320));
@else@
    REAL sum = 1 / 3628800.0 + r * (1 / 39916800.0 + r * (1 / 479001600.0 + r / 6227020800.0));
    sum = 1.0 / 720 + r * (1.0 / 5040 + r * (1.0 / 40320 + r * (1.0 / 362880 + r * sum)));
@end@
    sum = r + r * r * (1.0~ / 2 + r * (1.0~ / 6 + r * (1.0~ / 24 + r * (1.0~ / 120 + r * sum))));
@if log1p@
    if (-$_FRACTION_BITS < k && k < $_FRACTION_BITS)
        return ($_two_to(k) - 1) + $_two_to(k) * sum;
@end@
    return (1 + sum) * $_two_to(k / 2) * $_two_to(k - k / 2)@?log1p  - 1@;
}
@end@
@if automatic@

/* The square root of an x that is not negative, by Newton's method on its mantissa. */
static REAL $_sqrt(REAL x) {
    if (!(x > 0) || !$_is_finite(x)) return x;
    int k;
    REAL m = $_split(x, &k);
    if (k % 2 != 0) {
        m *= 2;
        k--;
    }
    /* This line is within 3% of the root on [1, 4], and each round doubles the digits. */
    REAL root = 0.686~ + 0.343~ * m;
@if single@
    for (int rounds = 3; rounds > 0; rounds--) root = 0.5~ * (root + m / root);
@else@
    for (int rounds = 4; rounds > 0; rounds--) root = 0.5~ * (root + m / root);
@end@
    return root * $_two_to(k / 2);
}
@end@
"#;

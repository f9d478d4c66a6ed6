/* Sizes for static buffers, as constant expressions. They do not check their arguments. */

/** nmfvar_params_len. */
#define NMFVAR_PARAMS_LEN(P, Q, D) ((size_t)(Q) * ((size_t)(P) * ((D) + 1) + 1))

/** At least nmfvar_fit_min_work_bytes for the default solver, and less than 512 bytes more. */
#define NMFVAR_FIT_MIN_WORK_BYTES(P, Q, D) NMFVAR_FIT_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 8)
/** NMFVAR_FIT_MIN_WORK_BYTES in single precision. */
#define NMFVAR_FIT_MIN_WORK_BYTES_F32(P, Q, D) NMFVAR_FIT_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 4)

/* Names that end in an underscore are not part of the interface. */
#define NMFVAR_FIT_BYTES_(P, Q, D, SIZE) \
  NMFVAR_FIT_SUM_(P, Q, D, (P * D < 3 * Q + 8 ? P * D : 3 * Q + 8), (P * D > 3 * Q + 8), SIZE)
#define NMFVAR_FIT_SUM_(P, Q, D, K, POOLED, SIZE)                                                \
  (SIZE * (P * (8 * (((D + 23) / 8) | 1) + 2) + (Q + 3) * P * (D + 1) + POOLED * Q * (P * D + 1) \
           + Q * (3 * P + 6 * Q + 111) + 10 + K * (P + K + 5 * Q + 6) + K * (K + 1) / 2          \
           - (sizeof(size_t) < 8) * 7 * (Q * (Q + 17) / 2 - 4)) /* no room for vectors */        \
   + 8 * (Q * (K + 1) + POOLED * (K - Q)) + 122 * sizeof(size_t) + 336)

/** At least nmfvar_fit_compact_min_work_bytes, and less than 128 bytes more. A constant expression. */
#define NMFVAR_FIT_COMPACT_MIN_WORK_BYTES(P, Q, D) NMFVAR_COMPACT_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 8)
/** NMFVAR_FIT_COMPACT_MIN_WORK_BYTES in single precision. */
#define NMFVAR_FIT_COMPACT_MIN_WORK_BYTES_F32(P, Q, D) NMFVAR_COMPACT_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 4)

#define NMFVAR_LESSER_(A, B) ((A) < (B) ? (A) : (B))
#define NMFVAR_GREATER_(A, B) ((A) > (B) ? (A) : (B))
#define NMFVAR_COMPACT_BYTES_(P, Q, D, SIZE) NMFVAR_COMPACT_SLOTS_(P, Q, D, NMFVAR_LESSER_(P * D + 1, 5 * Q + 9), SIZE)
#define NMFVAR_COMPACT_SLOTS_(P, Q, D, S, SIZE) \
  NMFVAR_COMPACT_SUM_(P, Q, D, S, NMFVAR_LESSER_(S, 4 + 2 * S / (Q + 1)), NMFVAR_GREATER_(S / 4 * 4, 32), SIZE)
#define NMFVAR_COMPACT_SOLVE_(N) (N * (N + 17) / 2 * (sizeof(size_t) < 8 ? 1 : 8) + 3 * N)
#define NMFVAR_COMPACT_SUM_(P, Q, D, S, N, L, SIZE)                                                          \
  (SIZE * (S * (P + S + 2 * Q + 1) + P * (2 * D + 3 * Q + 3) + Q * (2 * Q + 5) + NMFVAR_COMPACT_SOLVE_(Q)    \
           + NMFVAR_GREATER_(NMFVAR_GREATER_(Q * (P * D + 2 * L + 1) + L + D, 8 * (P + S) + 5 * L),          \
                             N * (N + 3) + NMFVAR_COMPACT_SOLVE_(N) + P + 3 * S))                            \
   + 5 * S + 4 * N + 128)

/** At least nmfvar_stream_bytes, as a constant expression. On a 64-bit target it is less than 256
 * bytes more. */
#define NMFVAR_STREAM_BYTES(P, Q, D) NMFVAR_STREAM_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 8)
/** NMFVAR_STREAM_BYTES in single precision. */
#define NMFVAR_STREAM_BYTES_F32(P, Q, D) \
  NMFVAR_STREAM_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 4)

/** nmfvar_stream_save_bytes, as a constant expression. */
#define NMFVAR_STREAM_SAVE_BYTES(P, Q, D) \
  (92 + 8 * NMFVAR_STREAM_SAVED_((size_t)(P), (size_t)(Q), (size_t)(D)))
/** NMFVAR_STREAM_SAVE_BYTES in single precision. */
#define NMFVAR_STREAM_SAVE_BYTES_F32(P, Q, D) \
  (92 + 4 * NMFVAR_STREAM_SAVED_((size_t)(P), (size_t)(Q), (size_t)(D)))

#define NMFVAR_STREAM_SAVED_(P, Q, D) (P * (D + 1) * (P * (D + 1) + Q + 4) + P + Q + 5)
#define NMFVAR_STREAM_BYTES_(P, Q, D, SIZE)                                                \
  (SIZE * (NMFVAR_STREAM_SAVED_(P, Q, D) + P * (D + 1) * (P * D + 2 * Q + 3)               \
           + P * D * (P * D + 10 * Q + 13) / 2 + P * (3 * Q + 1) + Q * (6 * Q + 78) + 18) \
   + 8 * Q * (P * D + 1) + 96 * sizeof(size_t) + 368)

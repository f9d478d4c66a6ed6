/* Constant expressions for static buffers: at least nmfvar_spectral_radius_work_bytes(Q, D) and its
 * _f32 form, and at most 12 bytes more. */
#define NMFVAR_SPECTRAL_RADIUS_WORK_BYTES(Q, D) (32 + 8 * ((size_t)(D) + 1) * (Q) * ((Q) + 1))
#define NMFVAR_SPECTRAL_RADIUS_WORK_BYTES_F32(Q, D) (44 + 4 * ((size_t)(D) + 1) * (Q) * ((Q) + 1))
